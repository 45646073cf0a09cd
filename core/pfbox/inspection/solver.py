"""Inspected damage as a model that brings its own solver, for every analysis to use.

With inspections, failure needs both fast damage and bad luck, so each mode's design point lies on
a corner, where lines are slow to converge. Forced sampling integrates the luck out instead.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.bounds.options import Options
from pfbox.bounds.problem import TooFewCallsError
from pfbox.bounds.result import Bound
from pfbox.bounds.solver import ModelWithSolver, Solver
from pfbox.estimators.estimate import Estimate, Points, Trace
from pfbox.inputs.variables import Random
from pfbox.inspection.damage import LUCK, DamageModel, inspected_margin
from pfbox.inspection.ensemble import sample_proposals
from pfbox.inspection.extremes import ExtremeSearch
from pfbox.inspection.plan import Plan
from pfbox.inspection.proposal import Proposal
from pfbox.inspection.simulator import MAX_COORDINATES, Simulator
from pfbox.models.model import Values
from pfbox.numerics.gradient import Mode
from pfbox.numerics.mixture import draws
from pfbox.sides import SIDES, Side

_CALLS, _CALLS_A_COORDINATE = 60_000, 25_000  # a smaller budget is better spent on lines
_SHOWN = 1024  # points kept for pictures
# What leaves the choice of method to pfbox, and the model in this process.
_OPEN = Options().model_dump(
    include={"method", "search", "lines", "direction", "workers", "scheduler", "cache"}
)


class InspectedModel(DamageModel, ModelWithSolver):
    """Failure within the mission, in spite of the plan's inspections.

    One more standard normal input stands for the luck of detection: every inspection before
    failure misses when it lies below Φ⁻¹ of the probability that they all do. So any estimator
    gives the failure probability with inspections.
    """

    auxiliary = (
        Random(
            name=LUCK,
            description="Low when inspections miss the damage",
            families=("normal",),
            parameters={"mean": (0.0, 0.0), "std": (1.0, 1.0)},
            epsilon_factor=0.0,
        ),
    )

    @np.errstate(all="ignore")
    def __call__(self, inputs: Values, constants: Values) -> Array:
        damage, failure_time, margin, *_ = self.histories(inputs, constants)
        return inspected_margin(self.plan, damage.T, failure_time, margin, inputs[LUCK])

    def solver(self, usual: Solver) -> Solver:
        chosen = usual.problem.options.model_dump(include=set(_OPEN)) != _OPEN
        return usual if chosen else ForcedSolver(self, usual)


class ForcedSolver(Solver):
    """Forced Monte Carlo at the extreme θ. It leaves a large box or a small budget to `usual`."""

    def __init__(self, model: DamageModel, usual: Solver) -> None:
        super().__init__(usual.problem)
        self._model, self._usual = model, usual
        self.warnings, self.archive = usual.warnings, usual.archive
        # By side: the widest radius surveyed, and the last extreme, where the next search starts.
        self._summits: dict[Side, tuple[float, Array]] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        problem = self.problem
        dimension = problem.space.box(epsilon).dimension
        if dimension > MAX_COORDINATES or budget < _CALLS + _CALLS_A_COORDINATE * dimension:
            return self._usual.bounds(epsilon, sides, budget)
        before = problem.calls

        def count(calls: int) -> None:
            problem.evaluator.calls = before + calls
            problem.evaluator.report()

        most = int(budget / 2) if np.isfinite(budget) else None
        simulator = Simulator(
            problem.but(epsilon=epsilon, max_evaluations=most), self._model, count
        )
        try:
            return self._forced(simulator, sides)
        except TooFewCallsError:
            return self._usual.bounds(epsilon, sides, budget - simulator.calls)

    def _forced(self, simulator: Simulator, sides: Sequence[Side]) -> dict[Side, Bound]:
        plan, box, epsilon = self._model.plan, simulator.box, simulator.options.epsilon
        search = ExtremeSearch(simulator, plan, simulator.rng(0, 0))
        proposals = {}
        for side in sides:
            radius, start = self._summits.get(side, (-1.0, np.zeros(0)))
            known = epsilon <= radius and len(start) == box.dimension
            point, proposals[side] = search.extreme(SIDES.index(side), start if known else None)
            self._summits[side] = max(radius, epsilon) if known else epsilon, point
        distinct = list(dict.fromkeys(proposals.values()))
        ensemble = sample_proposals(simulator, plan, distinct)
        result = ensemble.price(plan)
        self.warnings += result.warnings
        traces = [_trace(simulator, plan, proposal) for proposal in distinct]
        bounds, found_by = {}, f"{'search; ' * bool(box.dimension)}forced Monte Carlo"
        for side in sides:
            bound = getattr(result, side)
            state = ensemble.provenance.places.index(bound.at)
            trace, theta = traces[state], self._theta(simulator, distinct[state])
            estimate = Estimate(bound.pf, bound.cov, bound.ci, simulator.calls, "is", trace=trace)
            bounds[side] = Bound.of(estimate, found_by, at=bound.at, theta=theta)
        return bounds

    def _theta(self, simulator: Simulator, proposal: Proposal) -> Array:
        """The proposal's θ in the study's space, which also has the luck of detection."""
        space = self.problem.space
        theta = space.box().centre
        theta[np.isin(space.theta_labels, simulator.space.theta_labels)] = proposal.theta
        return theta


def _trace(simulator: Simulator, plan: Plan, proposal: Proposal) -> Trace:
    """Points for pictures. Each path that would fail is given luck bad enough to let it."""
    rng = simulator.rng(0, 2)
    u, weights = proposal.mixture.sample(draws(simulator.space.dimension, _SHOWN, rng))
    worst = simulator(u, proposal.theta, plan).worst
    fails = np.isfinite(worst.failure_time)
    share = np.where(fails, worst.risk(plan), 1)
    u = np.c_[u, ndtri((share * rng.random(_SHOWN)).clip(1e-300))]
    weights = weights * share / _SHOWN
    points = Points(u, worst.margin, weights, np.zeros(_SHOWN, int))
    centre, pf = weights[fails] @ u[fails], weights[fails].sum()
    if not 0 < pf < 1 or not (length := np.linalg.norm(centre / pf)):
        return Trace(points=points)
    return Trace((Mode(centre / pf / length, -float(ndtri(pf))),), points=points)
