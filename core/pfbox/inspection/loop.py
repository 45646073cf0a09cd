"""Forced Monte Carlo as the default double loop for inspected damage, in every analysis.

With inspections, failure needs both fast damage and bad luck, so each mode's design point lies on
a corner, where lines are slow to converge. Forced sampling integrates the luck out instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.errors import InputError
from pfbox.estimators.estimate import Estimate, Points, Trace
from pfbox.execution.evaluator import Progress
from pfbox.inspection.damage import DamageModel
from pfbox.inspection.extremes import Search
from pfbox.inspection.forced import sample
from pfbox.inspection.mixture import draws
from pfbox.inspection.plan import Plan
from pfbox.inspection.proposal import Proposal
from pfbox.inspection.simulator import MAX_COORDINATES, Simulator
from pfbox.models.model import Model
from pfbox.numerics.gradient import Mode
from pfbox.sides import SIDES, Side

_CALLS, _CALLS_A_COORDINATE = 60_000, 25_000  # a smaller budget is better spent on lines
_SHOWN = 1024  # points kept for pictures
# What leaves the choice of method to pfbox, and the model in this process.
_OPEN = Options().model_dump(
    include={"method", "search", "lines", "direction", "workers", "scheduler", "cache"}
)


def forced_loop(
    model: Model, progress: Progress | None
) -> Callable[[Problem, bool], DoubleLoop] | None:
    """What to use in place of `DoubleLoop` for this model, if anything."""
    if isinstance(model, DamageModel) and model.auxiliary:
        return partial(ForcedLoop, model, progress)
    return None


class ForcedLoop(DoubleLoop):
    def __init__(
        self, model: DamageModel, progress: Progress | None, problem: Problem, series: bool
    ) -> None:
        super().__init__(problem, series)
        self._model, self._progress = model, progress
        # By side: the widest radius surveyed, and the last extreme, where the next search starts.
        self._summits: dict[Side, tuple[float, Array]] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        problem = self.problem
        dimension = problem.space.box(epsilon).dimension
        if (
            problem.options.model_dump(include=set(_OPEN)) != _OPEN
            or dimension > MAX_COORDINATES
            or budget < _CALLS + _CALLS_A_COORDINATE * dimension
        ):
            return super().bounds(epsilon, sides, budget)
        before, evaluator = problem.calls, problem.evaluator

        def count(calls: int) -> None:
            evaluator.calls = before + calls
            if self._progress:
                self._progress(evaluator.calls)

        most = int(budget / 2) if np.isfinite(budget) else None
        options = problem.options.but(epsilon=epsilon, max_evaluations=most)
        simulator = Simulator(replace(problem, options=options), self._model, count)
        try:
            return self._forced(simulator, sides)
        except InputError as error:
            if error.field != "max_evaluations":
                raise
            return super().bounds(epsilon, sides, budget - simulator.calls)

    def _forced(self, simulator: Simulator, sides: Sequence[Side]) -> dict[Side, Bound]:
        plan, box, epsilon = self._model.plan, simulator.box, simulator.options.epsilon
        search = Search(simulator, plan, simulator.rng(0, 0))
        proposals = {}
        for side in sides:
            radius, start = self._summits.get(side, (-1.0, np.zeros(0)))
            known = epsilon <= radius and len(start) == box.dimension
            point, proposals[side] = search.risk(SIDES.index(side), start if known else None)
            self._summits[side] = max(radius, epsilon) if known else epsilon, point
        distinct = list({id(proposal): proposal for proposal in proposals.values()}.values())
        result = sample(simulator, plan, distinct).price(plan)
        self.warnings += result.warnings
        traces = {id(proposal): _trace(simulator, plan, proposal) for proposal in distinct}
        bounds = {}
        for side in sides:
            bound = getattr(result, side)
            proposal = next(
                p for p in distinct if simulator.space.describe(p.theta, box.imprecise) == bound.at
            )
            trace = traces[id(proposal)]
            estimate = Estimate(bound.pf, bound.cov, bound.ci, simulator.calls, "is", trace=trace)
            found_by = f"{'search; ' * bool(box.dimension)}forced Monte Carlo"
            bounds[side] = Bound.of(estimate, found_by, bound.at, self._theta(simulator, proposal))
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
