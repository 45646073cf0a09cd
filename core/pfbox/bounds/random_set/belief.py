"""Belief and plausibility (de Angelis 2015, thesis, Eq. 5.1 and 5.2, and Table 5.1).

Each standard normal point u stands for a focal element γ(u): a box that holds every value the
inputs may take at those probability levels. With x running over γ(u),

    upper bound = plausibility = P(min g(x) ≤ 0)    some of the element fails,
    lower bound = belief       = P(max g(x) ≤ 0)    all of it fails.

Each is an ordinary failure probability, whose limit state is that extreme, so any estimator serves.
The thesis's Eq. 5.5 swaps the two bounds.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from pfbox.bounds.problem import Budget, Problem
from pfbox.bounds.random_set.audit import Audit, audited_extremes
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import Bound
from pfbox.bounds.solver import Solver
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.gradient import Mode
from pfbox.sides import Side

_NAMES = {"lower": "belief", "upper": "plausibility"}


class RandomSet(Solver):
    """Each estimate starts from the failure modes of the one before."""

    elements: int = 0
    focal: FocalSearch  # at the last radius

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # Whether an estimate of plausibility is known to have missed nothing, which spares checks.
        self.is_complete: Callable[[Estimate], bool] = lambda estimate: False
        self._modes: dict[Side, tuple[Mode, ...]] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        calls, focal = Budget(self.problem, budget), FocalSearch(self.problem, epsilon)
        if not self.problem.space.dimension:
            bounds = {side: self._of_intervals(focal, side) for side in sides}
        elif not focal.box.dimension:
            estimate = self._estimate(focal, sides[0], calls.left)
            bounds = dict.fromkeys(sides, Bound.of(estimate, "single estimate"))
        else:
            bounds = {}
            for done, side in enumerate(sides):
                estimate = self._estimate(focal, side, calls.left / (len(sides) - done))
                bounds[side] = Bound.of(estimate, _NAMES[side])
        self.elements, self.focal = self.elements + focal.elements, focal
        return bounds

    def _estimate(self, focal: FocalSearch, side: Side, budget: float) -> Estimate:
        extreme_g = partial(focal.extreme, side=side)  # Eq. 5.2
        audit = Audit(focal, side, budget, self.is_complete, self.warnings)
        while not audit.over:
            # Belief has kinks that mislead a gradient, but lies inside plausibility.
            start = self._modes.get(side) or self._modes.get("upper", ())
            estimate = self.problem.estimate(audit.watch(extreme_g), audit.elements, start)  # 5.1
            self._modes[side] = audit.review(estimate) + estimate.trace.modes
        return estimate

    def _of_intervals(self, focal: FocalSearch, side: Side) -> Bound:
        """With intervals alone there is one focal element, and it fails or it does not."""
        x, g, _ = audited_extremes(focal, np.empty((1, 0)), side)
        space, pf = self.problem.space, float(g[0] <= 0)
        at = space.describe(x[0], space.box().imprecise)
        return Bound(pf, 0.0, (pf, pf), at, f"search of the intervals: g = {g[0]:.4g}", theta=x[0])
