"""Direct Monte Carlo, which throws dice at each inspection. It is the check on forced sampling."""

import numpy as np

from pfbox.arrays import Array
from pfbox.inspection.extremes import ExtremeSearch
from pfbox.inspection.forced import Growth, Price, history_times
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Schedule, summarise
from pfbox.inspection.simulator import Simulator
from pfbox.numerics.confidence import upper_limit

_REPLICATES, _BATCH = 32, 512
_MOST = 10_000_000  # model calls, unless the user sets a limit


def direct(simulator: Simulator, plan: Plan) -> Schedule:
    """The plan's risk and cost at the extreme values of θ that the usual search finds."""
    box, cov = simulator.box, simulator.options.cov
    thetas = [box.centre]
    if box.dimension:
        thetas = [
            found.theta for found in ExtremeSearch(simulator, plan, simulator.rng(0, 0)).all()
        ]
    room = simulator.room if np.isfinite(simulator.room) else _MOST / simulator.cost
    runs = [_components(simulator, plan, theta, cov, room / len(thetas)) for theta in thetas]
    unseen = upper_limit(min(count for _, count in runs))
    provenance = simulator.provenance("mc", thetas, unseen)
    return summarise(plan, [price for price, _ in runs], provenance, None)


def _components(
    simulator: Simulator, plan: Plan, theta: Array, cov: float, most: float
) -> tuple[Price, int]:
    """Components at one θ until the lower pF reaches `cov`, and how many that took."""
    rng = simulator.rng(0, 1)
    size = int(np.clip(most / _REPLICATES, 1, _BATCH))
    times = history_times(plan.mission_time)
    failed = np.zeros((2, len(times), _REPLICATES))
    found = np.zeros((2, len(plan.times), _REPLICATES))
    repairs = np.zeros((2, _REPLICATES))
    count = 0
    # The count of failures is Poisson at worst; the margin pays for the noise in the stated error.
    while not count or (failed[0, -1].sum() < 1.5 / cov**2 and count + _REPLICATES * size <= most):
        u = rng.standard_normal((_REPLICATES * size, simulator.space.dimension))
        dice = rng.random((len(plan.times), len(u)))
        best, worst = simulator(u, theta, plan)
        soon, late = _finds(best, plan, dice), _finds(worst, plan, dice)
        for side, (growth, finds, other) in enumerate(((best, soon, late), (worst, late, soon))):
            ends = np.where(finds.any(axis=0), np.inf, growth.failure_time).reshape(-1, size)
            failed[side] += np.array([np.searchsorted(np.sort(e), times, "right") for e in ends]).T
            found[side] += _count(other & (finds.cumsum(axis=0) == finds), size)
            repairs[side] += plan.discount() @ _count(other & (other.cumsum(axis=0) == 1), size)
        count += len(u)
    each = count / _REPLICATES
    return Price(failed / each, found / each, repairs / each), count


def _finds(growth: Growth, plan: Plan, dice: Array) -> np.ndarray:
    """(inspections, n): whether each would find the damage, were it still there."""
    times = np.array(plan.times, float)
    return (times[:, None] < growth.failure_time) & (dice >= plan.miss(growth.damage_at(times)))


def _count(events: np.ndarray, size: int) -> Array:
    return events.reshape(len(events), _REPLICATES, size).sum(axis=2)
