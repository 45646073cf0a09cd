"""Paths at each extreme θ, as many as the target error calls for."""

from dataclasses import dataclass

import numpy as np

from pfbox.bounds.result import clearly_below
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inspection.extremes import ExtremeSearch
from pfbox.inspection.forced import Paths, join_pairs
from pfbox.inspection.plan import Plan
from pfbox.inspection.proposal import PLAIN_SHARE, Proposal
from pfbox.inspection.result import Provenance, Schedule, summarise
from pfbox.inspection.simulator import Simulator
from pfbox.inspection.specimens import Specimens
from pfbox.numerics.confidence import upper_limit
from pfbox.numerics.mixture import draws

_REPLICATES = 16
_SIZE, _MAX_SIZE = 512, 8192  # paths in a replicate
_STEPS = 127  # at which the damage is kept, for inspections at other times; at most 33 MB
_ORDER = 1.7  # Sobol points need about this power of a gain in error, where random ones need 2


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Paths at the values of θ that are extreme for one plan."""

    states: tuple[Paths, ...]
    provenance: Provenance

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
        return summarise(plan, [paths.price(plan) for paths in self.states], self.provenance, self)


def simulate(simulator: Simulator, plan: Plan, stream: int = 0, upper_cov: float = 1.0) -> Ensemble:
    """Find the plan's extremes, then sample them on numbers that the search has not seen."""
    proposals = ExtremeSearch(simulator, plan, simulator.rng(stream, 0)).all()
    return sample_proposals(simulator, plan, proposals, stream, upper_cov)


def sample_proposals(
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
    if scouted and scouted.ci and clearly_below((0, pf.max()), scouted.ci):
        text = (
            f"A second method put the failure probability at {scouted.pf:.2g}, well above this "
            "result, so the paths may miss a way of failing. Check it with pfbox run "
            "--method subset."
        )
        warnings.append(Diagnostic(Code.MISSED_MODE, text))
    plain = int(PLAIN_SHARE * min(len(paths.weights) for paths in states))
    unseen = upper_limit(plain) if random else 0.0
    thetas = [paths.theta for paths in states]
    return Ensemble(tuple(states), simulator.provenance("auto", thetas, unseen, *warnings))


def _sample(simulator: Simulator, plan: Plan, proposal: Proposal, size: int, stream: int) -> Paths:
    rng = simulator.rng(stream, size)
    pairs, weights, steps = [], [], _STEPS if size < _MAX_SIZE else _STEPS // 2
    for _ in range(_REPLICATES):
        u, ratios = proposal.mixture.sample(draws(simulator.space.dimension, size, rng))
        pairs.append(simulator(u, proposal.theta, plan, steps))
        weights.append(ratios / size)
    return Paths(
        proposal.theta, join_pairs(pairs), np.concatenate(weights), _REPLICATES, plan.mission_time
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
            wanted = size * 2 ** np.ceil(_ORDER * np.log2(max(cov / targets[side], 1)))
            allowed = 2 ** int(np.log2(np.clip(simulator.room / _REPLICATES, 1, _MAX_SIZE)))
            if min(wanted, allowed) > size:
                return int(number), int(min(wanted, allowed))
    return None
