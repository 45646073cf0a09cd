"""The double loop (de Angelis 2015, thesis, Eq. 4.4 and 4.5):

    upper bound = max pF(θ),    lower bound = min pF(θ),    over θ in Θ.

θ holds the imprecise parameters and the intervals, and Θ is the box of their ranges. The outer loop
searches Θ, starting at the conjugate states. The inner loop estimates pF(θ) = P(g ≤ 0 | θ).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.reuse.archive import Archive, PastEstimate
from pfbox.bounds.double_loop.reuse.thin_modes import thin_starts
from pfbox.bounds.double_loop.search.outer_loop import ExtremePoint, OuterLoop, Start
from pfbox.bounds.margins import margin_starts
from pfbox.bounds.problem import Budget, Problem
from pfbox.bounds.result import Bound
from pfbox.bounds.solver import Solver
from pfbox.errors import InputError
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.sides import Side


class DoubleLoop(Solver):
    """With `series`, several radii or θ are to come, so old lines may serve for new ones."""

    archive: Archive

    def __init__(self, problem: Problem, series: bool = False) -> None:
        require_parametric(problem.space)
        super().__init__(problem)
        self.series, self.archive = series, Archive(problem.space)
        self._outer = OuterLoop(problem, self.archive, self.warnings)
        self._bounds: dict[Side, Bound] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        calls, box = Budget(self.problem, budget), self._outer.begin(epsilon)
        if not box.dimension:
            return dict.fromkeys(sides, self.at(box, box.centre, budget, "single estimate"))
        extremes = self._outer.locate(sides, calls)  # the θ of Eq. 4.4 and 4.5
        return {
            side: self._conclude(side, extremes[side], calls.left / (len(sides) - done))
            for done, side in enumerate(sides)
        }

    def at(
        self, box: Box, theta: Array, budget: float, found_by: str, explore: bool = False
    ) -> Bound:
        """The inner loop: pF at one θ (Eq. 4.3), on random numbers that no search has seen."""
        problem, archive, options = self.problem, self.archive, self.problem.options
        at = problem.space.describe(theta, box.imprecise)
        reuses = self.series and box.dimension and options.lines is None
        if reuses and (reweighted := archive.reusable(theta, options.cov)):
            return Bound.of(reweighted, f"{found_by}; lines reweighted", at=at, theta=theta)
        # `auto` always explores: its stated error relies on that.
        explore = explore or options.method == "auto" or not (self.series and archive.one_mode)
        calls = Budget(problem, budget)
        start = archive.start(theta) + thin_starts(problem, archive, theta, budget)
        start += margin_starts(problem, theta, start)
        estimate = problem.estimate(problem.limit_state(theta), calls.left, start, explore)
        archive.runs.append(PastEstimate(theta, estimate, final=True))
        return Bound.of(estimate, found_by, at=at, theta=theta)

    def conjugate_bound(self, epsilon: float, side: Side) -> Bound:
        """pF at the conjugate state, for a caller that has its own way to check it."""
        box = self._outer.begin(epsilon)
        bound = self.at(box, box.theta(self._outer.conjugate(side)), np.inf, "conjugate state")
        return replace(bound, conjugate=True)

    def follow(self, side: Side, starts: Sequence[Start]) -> Bound:
        """The bound at the last radius after climbing from `starts` too, with no limit on calls."""
        extreme = self._outer.climb_from(starts, side)
        return self._conclude(side, extreme, np.inf) if extreme else self._bounds[side]

    def _conclude(self, side: Side, extreme: ExtremePoint, budget: float) -> Bound:
        box = self._outer.box
        # A search favours points at which a mode was missed, so its result is explored anew.
        explore = extreme.visit is not None
        bound = self.at(box, box.theta(extreme.cube), budget, extreme.found_by, explore)
        self._outer.confirm(side, extreme, bound)
        self._bounds[side] = replace(bound, conjugate=extreme.conjugate)
        return self._bounds[side]


def require_parametric(space: InputSpace) -> None:
    for variable in space.variables:
        if not variable.parametric:
            kind = "distribution-free p-box" if variable.kind == "distribution" else variable.kind
            raise InputError(
                "approach",
                f"the double loop searches over the parameters of distributions, and "
                f"'{variable.name}' is a {kind}, which no set of parameters describes; "
                "use the random-set approach",
            )
