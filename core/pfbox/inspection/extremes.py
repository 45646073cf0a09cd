"""The search for the values of θ at which a plan's risk and cost are least and greatest.

No corner can be assumed: faster damage fails sooner, but is also easier to find. Every θ tried
gives all the quantities at once, so the searches for their extremes share one pool of trials.
"""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.inspection.forced import HISTORY_STEPS, Growth, Paths
from pfbox.inspection.plan import Plan
from pfbox.inspection.proposal import Proposal, fit_proposal, refit_proposal
from pfbox.inspection.simulator import Simulator
from pfbox.numerics.box_search import best_of, latin_hypercube, minimise
from pfbox.numerics.mixture import draws

_SIZE = 1024  # paths for each θ, all on the same random numbers
_SCATTER = 8  # points across the box, for a hill that no climb would reach
_ROUNDS = 3  # of a descent, whose last parabola places a summit to a twentieth of the box
_EXACT_ROUNDS = 10  # without random inputs pF jumps where failure begins, and trials are cheap
_RESTARTS = 6  # from the whole box again, since one move can change which end of another is worse
_GAIN = 2e-3  # the least relative gain that is worth a move
_NOISE = 0.01  # about the error of a comparison
_NOTABLE = 0.02  # the least that is worth a sample of its own
_BLURS = (0.25, 0.1), (0.25, 0.03), (0.1, 0.03), (0.03, 0.01)  # of the interquartile ranges
_BIAS = 0.15  # the most that blurring may change pF
_MAX_STATES = 12
_EARLIER = [HISTORY_STEPS * k // 4 for k in (1, 2, 3)]
# Scores are logs, signed so that more is more extreme. Even ones are lower bounds, odd ones upper.
_RISK, _COST = (0, 1), (2, 3)


class ExtremeSearch:
    """Finds the θ that hold a plan's extremes, and fits a proposal at each."""

    def __init__(self, simulator: Simulator, plan: Plan, rng: np.random.Generator) -> None:
        self._simulator, self._plan, self._rng = simulator, plan, rng
        self._box, axes = simulator.box, simulator.space.dimension
        self._numbers = draws(axes, _SIZE if axes else 1, rng)

    @cached_property
    def _central(self) -> Proposal:
        return fit_proposal(self._simulator, self._plan, self._box.centre, self._rng)

    @cached_property
    def _pool(self) -> "_Pool":
        pool = _Pool(self._simulator, self._plan, self._central, self._numbers)
        pool.survey(self._rng)
        return pool

    def extreme(self, side: int, start: Array | None = None) -> tuple[Array, Proposal]:
        """The point of the unit cube at which pF is least (side 0) or greatest (side 1).

        `start` is where a search of a wider box ended.
        """
        simulator, plan, box = self._simulator, self._plan, self._box
        if not box.dimension:
            return np.zeros(0), self._central
        known = start is not None
        start = self._pool.best(side) if start is None else start
        # Far from the centre other failure modes may matter, so scout again before climbing.
        proposal = fit_proposal(simulator, plan, box.theta(start), self._rng)
        end = _Pool(simulator, plan, proposal, self._numbers).climb(side, start, known)
        if not np.array_equal(start, end):
            proposal = fit_proposal(simulator, plan, box.theta(end), self._rng)
        return end, proposal

    def all(self) -> list[Proposal]:
        """A proposal for each extreme of pF, pF(t), a repair probability or the cost."""
        if not self._box.dimension:
            return [self._central]
        pool, ends = self._pool, [self.extreme(side) for side in _RISK]
        found = {point.tobytes(): proposal for point, proposal in ends}
        chosen = [point for point, _ in ends]
        for goal in range(len(_RISK), pool.scores(np.array(chosen)).shape[1]):
            point = pool.best(goal)
            if goal in _COST and self._plan.has_costs:
                point = pool.climb(goal, point)
            scores = pool.scores(np.array([point, *chosen]))[:, goal]
            enough = _GAIN if goal in _COST else _NOTABLE
            if scores[0] > scores[1:].max() + enough and len(found) < _MAX_STATES:
                found[point.tobytes()] = refit_proposal(
                    self._simulator, self._plan, self._box.theta(point), ends[1][1], self._rng
                )
                chosen.append(point)
        return list(found.values())


class _Pool:
    """The points of the unit cube tried so far, with their scores."""

    def __init__(
        self, simulator: Simulator, plan: Plan, proposal: Proposal, numbers: Array
    ) -> None:
        self._simulator, self._plan = simulator, plan
        self._proposal, self._numbers = proposal, numbers
        self._tried: dict[bytes, Array] = {}
        self._widths: tuple[float, float] | None = None

    def scores(self, points: Array) -> Array:
        new = {point.tobytes(): point for point in points if point.tobytes() not in self._tried}
        if new:
            thetas = self._simulator.box.theta(np.array(list(new.values())))
            mixtures = self._proposal.moved(self._simulator, self._plan, thetas)
            for key, theta, mixture in zip(new, thetas, mixtures, strict=True):
                self._tried[key] = self._score(theta, *mixture.sample(self._numbers))
        return np.array([self._tried[point.tobytes()] for point in points])

    def _score(self, theta: Array, u: Array, weights: Array) -> Array:
        plan = self._plan
        pair = self._simulator(u, theta, plan)
        paths = Paths(theta, pair, weights / len(u), 1, plan.mission_time)
        price = paths.price(plan)
        # One choice of widths serves the whole pool, or scores could not be compared.
        self._widths = self._widths or _widths(pair.worst, weights, plan)
        price.pf[:, 0] = [paths.weights @ _soft_risk(c, plan, *self._widths) for c in pair]
        # The extremes without inspections are those that other plans tend to need.
        bare = paths.price(replace(plan, times=())).pf
        values = np.hstack(
            [
                price.pf,
                price.costs(plan)["total"],
                bare,
                price.repairs,
                price.history[:, _EARLIER, 0],
                price.repair[..., 0],
            ]
        )
        scores = np.log(values.clip(1e-300))
        # Where nothing fails, or all does, the margins still show the way.
        scores[:, 0] -= [1e-2 * np.tanh(growth.margin.min() / 10) for growth in pair]
        scores[:, 0] -= (values[:, 0] == 0) * np.array([growth.margin.min() for growth in pair])
        return (scores * [[-1], [1]]).T.ravel()

    def best(self, goal: int) -> Array:
        return np.frombuffer(max(self._tried, key=lambda key: self._tried[key][goal]))

    def survey(self, rng: np.random.Generator) -> None:
        """Try the centre's neighbours, the corner they point to for each goal, and a scatter."""
        m = self._simulator.box.dimension
        levels = np.array([0.5, 0.0, 1.0])
        trials = np.where(np.eye(m, dtype=bool), levels[:, None, None], 0.5)
        scores = self.scores(trials.reshape(-1, m)).reshape(len(levels), m, -1)
        self.scores(np.vstack([levels[scores.argmax(axis=0)].T, latin_hypercube(m, _SCATTER, rng)]))

    def climb(self, goal: int, point: Array, brief: bool = False) -> Array:
        """The summit above `point`. A `brief` climb takes it that none lies just inside an end."""

        def f(rows: Indices, cubes: Array) -> Array:
            # Most extremes lie on the surface, and noise must not lure the search off it.
            inside = ((cubes > 0) & (cubes < 1)).sum(axis=1)
            return _NOISE * inside - self.scores(cubes)[:, goal]

        descend = partial(minimise, f, levels=3 if brief else 4, tolerance=_NOISE)
        rounds = _ROUNDS if self._simulator.space.dimension else _EXACT_ROUNDS
        here = best_of(f, point[None, None])
        for restart in range(_RESTARTS):
            found = descend(here, rounds=1 if restart else rounds)
            if found.value[0] > here.value[0] - _GAIN:
                break
            here = descend(found, rounds=rounds) if restart else found
        return here.point[0]


def _widths(growth: Growth, weights: Array, plan: Plan) -> tuple[float, float]:
    """The widest ramps, in the margin and in the failure time, that leave pF about the same."""
    times = growth.failure_time[np.isfinite(growth.failure_time)]
    sharp = 1e-12, 1e-12 * plan.mission_time
    if len(times):
        spreads = [np.ptp(np.percentile(values, [25, 75])) for values in (growth.margin, times)]
        pf = weights @ growth.risk(plan)
        for blur in _BLURS:
            margin, time = np.maximum(np.multiply(blur, spreads), sharp)
            if abs(weights @ _soft_risk(growth, plan, margin, time) - pf) < _BIAS * pf:
                return margin, time
    return sharp


def _soft_risk(growth: Growth, plan: Plan, margin: float, time: float) -> Array:
    """`Growth.risk` with its jumps made ramps, so that a small gain is not lost in their noise."""
    times = np.array(plan.times, float)
    intact = (0.5 + (growth.failure_time - times[:, None]) / time).clip(0, 1)
    missed = (1 - intact * (1 - plan.miss(growth.damage_at(times)))).prod(axis=0)
    return (0.5 - growth.margin / margin).clip(0, 1) * missed
