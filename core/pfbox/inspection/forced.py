"""Forced Monte Carlo: paths at each extreme θ, simulated once and weighed for any plan."""

from dataclasses import dataclass

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.inspection.extremes import Search
from pfbox.inspection.mixture import draws
from pfbox.inspection.paths import Paths, join
from pfbox.inspection.plan import Plan
from pfbox.inspection.proposal import PLAIN_SHARE, Proposal
from pfbox.inspection.result import Run, Schedule, summarise
from pfbox.inspection.simulator import Simulator
from pfbox.inspection.specimens import Specimens
from pfbox.numerics.confidence import upper_limit

_REPLICATES = 16
_SIZE, _MAX_SIZE = 512, 8192  # paths in a replicate
_STEPS = 127  # at which the damage is kept, for inspections at other times; at most 33 MB


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Paths at the values of θ that are extreme for one plan."""

    states: tuple[Paths, ...]
    run: Run

    @property
    def size(self) -> int:
        return sum(len(paths.weights) for paths in self.states)

    def specimens(self, plan: Plan) -> Specimens:
        """Paths to draw, from the state that holds the plan's upper bound."""
        return Specimens.of(max(self.states, key=lambda paths: paths.price(plan).pf[1].mean()))

    def price(self, plan: Plan) -> Schedule:
        """Any plan's risk and cost, with no model call.

        Under imprecision another plan may have its extremes elsewhere, so its bounds are a preview.
        """
        return summarise(plan, [paths.price(plan) for paths in self.states], self.run, self)


def simulate(simulator: Simulator, plan: Plan, stream: int = 0, upper_cov: float = 1.0) -> Ensemble:
    """Find the plan's extremes, then sample them on numbers that the search has not seen."""
    proposals = Search(simulator, plan, simulator.rng(stream, 0)).all()
    return sample(simulator, plan, proposals, stream, upper_cov)


def sample(
    simulator: Simulator,
    plan: Plan,
    proposals: list[Proposal],
    stream: int = 0,
    upper_cov: float = 1.0,
) -> Ensemble:
    """Paths from each proposal, until both bounds meet the options' target for the error."""
    cov, random = simulator.options.cov, simulator.space.dimension > 0
    room = simulator.room / (_REPLICATES * len(proposals))
    usual = _SIZE * (1 if simulator.box.dimension or simulator.encloses else 4)
    size = 2 ** int(np.log2(np.clip(room, 16, usual))) if random else 1
    states = [_sample(simulator, plan, proposal, size, stream) for proposal in proposals]
    while random and (short := _short(simulator, plan, states, (cov, min(cov, upper_cov)))):
        number, size = short
        states[number] = _sample(simulator, plan, proposals[number], size, stream)

    warnings = []
    pf = np.array([paths.price(plan).pf[1].mean() for paths in states])
    scouted = proposals[int(pf.argmax())].scouted
    if scouted and scouted.ci and scouted.ci[0] > 1.5 * pf.max():
        warnings.append(
            Diagnostic(
                Code.MISSED_MODE,
                f"A second method put the failure probability at {scouted.pf:.2g}, well above this "
                "result, so the paths may miss a way of failing. "
                "Check it with pfbox run --method subset.",
            )
        )
    plain = int(PLAIN_SHARE * min(len(paths.weights) for paths in states))
    unseen = upper_limit(plain) if random else 0.0
    run = Run.of(simulator, "auto", [paths.theta for paths in states], unseen, warnings)
    return Ensemble(tuple(states), run)


def _sample(simulator: Simulator, plan: Plan, proposal: Proposal, size: int, stream: int) -> Paths:
    rng = simulator.rng(stream, size)
    pairs, weights = [], []
    for _ in range(_REPLICATES):
        u, ratios = proposal.mixture.sample(draws(simulator.space.dimension, size, rng))
        pairs.append(
            simulator(u, proposal.theta, plan, _STEPS if size < _MAX_SIZE else _STEPS // 2)
        )
        weights.append(ratios / size)
    return Paths(
        proposal.theta, join(pairs), np.concatenate(weights), _REPLICATES, plan.mission_time
    )


def _short(
    simulator: Simulator, plan: Plan, states: list[Paths], targets: tuple[float, float]
) -> tuple[int, int] | None:
    """A state that holds a bound whose error is too large, and a size that should mend it."""
    pf = np.array([paths.price(plan).pf for paths in states])
    means = pf.mean(axis=2)
    for side, number in ((1, means[:, 1].argmax()), (0, means[:, 0].argmin())):
        if means[number, side] > 0:
            cov = (pf[number, side] / means[number, side]).std(ddof=1) / _REPLICATES**0.5
            size = len(states[number].weights) // _REPLICATES
            wanted = size * 2 ** np.ceil(1.7 * np.log2(max(cov / targets[side], 1)))
            allowed = 2 ** int(np.log2(np.clip(simulator.room / _REPLICATES, 1, _MAX_SIZE)))
            if min(wanted, allowed) > size:
                return int(number), int(min(wanted, allowed))
    return None
