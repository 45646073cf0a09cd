"""The double loop: find the θ at which pF is extreme, then estimate pF there afresh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.archive import Archive, Run
from pfbox.bounds.plane import Plane
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound, Side
from pfbox.bounds.search import MANY, OutOfCallsError, Search, Visit
from pfbox.errors import InputError
from pfbox.estimators.estimate import Estimate, Remark
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace

CAVEATS = {
    "conjugate": "The conjugate states were not checked. They give the bounds only if pF is "
    "monotone in every imprecise parameter; otherwise the true bounds are wider.",
    "local": "A local search stops at the first extreme it meets, so the true bounds may be wider.",
    "lhs": "Scattered points seldom come near an extreme, so the true bounds are likely wider.",
}

_SHARP = Remark(
    "pF has a very narrow peak along an interval. It was followed to its top, but a second peak "
    "as narrow could have been missed: split the interval to check."
)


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


class Extreme(NamedTuple):
    cube: Array
    found_by: str
    visit: Visit | None = None


class _Searched(NamedTuple):
    """What a full search found at the widest radius so far."""

    epsilon: float
    cube: Array
    conjugate: bool
    nearly_conjugate: bool


class DoubleLoop:
    """Bounds at one radius after another, each building on the last.

    With `series` set, several radii or θ are to come: an estimate may then be reweighted from an
    earlier one.
    """

    def __init__(self, problem: Problem, series: bool = False) -> None:
        require_parametric(problem.space)
        self.problem, self.series = problem, series
        self.archive = Archive(problem.space)
        self.warnings: list[str] = []
        self._searched: dict[Side, _Searched] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        problem = self.problem
        limit = problem.calls + budget
        box = problem.space.box(epsilon)
        if box.dimension == 0:
            bound = self.at(box, box.centre, budget, "single estimate")
            return dict.fromkeys(sides, bound)
        extremes = self._locate(box, epsilon, sides, limit)
        bounds = {}
        for done, side in enumerate(sides):
            cube, found_by, visit = extremes[side]
            share = (limit - problem.calls) / (len(sides) - done)
            # A search favours points at which a mode was missed, so its result is explored anew.
            bounds[side] = self.at(box, box.theta(cube), share, found_by, visit is not None)
            if visit and _disagree(visit.estimate, bounds[side]):
                self.warnings.append(
                    f"The search saw about {visit.estimate.pf:.2g} at the {side} bound, which the "
                    "final estimate does not confirm; one of them has missed part of the "
                    "failure region."
                )
        return bounds

    def at(
        self, box: Box, theta: Array, budget: float, found_by: str, explore: bool = False
    ) -> Bound:
        """The failure probability at one θ, from old lines if they are good enough."""
        problem, archive = self.problem, self.archive
        where = problem.space.describe(theta, box.imprecise)
        if self.series and box.dimension and problem.options.lines is None:
            for estimate, source in archive.reweighted(theta):
                # New lines usually beat the target, and are worth their price if far more precise.
                if (estimate.cov or 0) <= min(
                    0.7 * problem.options.cov, 3 * (source.estimate.cov or 0)
                ):
                    return Bound.of(estimate, f"{found_by}; lines reweighted", where, theta)
        # `auto` always explores: its stated error relies on that.
        explore = (
            explore or problem.options.method == "auto" or not (self.series and archive.one_mode)
        )
        estimate = problem.estimate(
            problem.limit_state(theta), budget, archive.start(theta), explore
        )
        archive.runs.append(Run(theta, estimate, final=True))
        return Bound.of(estimate, found_by, where, theta)

    def _conjugate(self, box: Box, side: Side) -> Array:
        if self.archive.plane is None:
            self.archive.plane, self.archive.centre = Plane.measure(self.problem, box), box.centre
        return self.archive.plane.conjugate(box, side)

    def _locate(
        self, box: Box, epsilon: float, sides: Sequence[Side], limit: float
    ) -> dict[Side, Extreme]:
        kind = self.problem.options.search
        if kind in CAVEATS:
            self.warnings.append(Remark(CAVEATS[kind]))
        conjugates = {s: self._conjugate(box, s) for s in sides if kind in ("auto", "conjugate")}
        if kind == "conjugate":
            return {side: Extreme(cube, "conjugate state") for side, cube in conjugates.items()}
        search = Search(self.problem, self.archive, box, (limit - self.problem.calls) / 2)
        try:
            if kind == "auto":
                extremes = self._auto(search, epsilon, conjugates)
            else:
                extremes = _classroom(search, kind, sides)
        except OutOfCallsError:
            self.warnings.append(
                "The search ran out of model calls, so the true bounds may be wider; "
                "raise max_evaluations."
            )
            return {side: self._best_so_far(search, side) for side in sides}
        if search.sharp:
            self.warnings.append(_SHARP)
        for side, extreme in extremes.items():
            if kind != "lhs" and extreme.visit and not extreme.visit.settled:
                self.warnings.append(
                    f"The search for the {side} bound did not settle, so the true bound may lie "
                    "further out, by more than the sampling error."
                )
        return extremes

    def _best_so_far(self, search: Search, side: Side) -> Extreme:
        corner = self._conjugate(search.box, side)
        if any(np.array_equal(visit.cube, corner) for visit in search.visits):
            return Extreme(search.ranked(side)[0].cube, "unfinished search")
        return Extreme(corner, "conjugate state")

    def _auto(
        self, search: Search, epsilon: float, conjugates: dict[Side, Array]
    ) -> dict[Side, Extreme]:
        box = search.box
        extremes, fresh = {}, {}
        for side, corner in conjugates.items():
            wider = self._searched.get(side)
            if wider is None or wider.epsilon < epsilon or len(wider.cube) != box.dimension:
                fresh[side] = corner
            elif wider.conjugate and self.archive.one_mode:
                extremes[side] = Extreme(corner, "conjugate state, checked at a wider radius")
            elif wider.nearly_conjugate and self.archive.one_mode:
                extremes[side] = Extreme(wider.cube, "search at a wider radius")
            else:
                # The wider box has been searched, so its extreme shows where else to look.
                starts = [search.visit(cube) for cube in (corner, wider.cube)]
                visit = search.choose([search.climb(start, side) for start in starts], side)
                extremes[side] = _named(visit, corner, box)
        for side, visit in (search.thorough(fresh) if fresh else {}).items():
            extremes[side] = _named(visit, fresh[side], box)
            start = search.visit(fresh[side])
            # Among hundreds of coordinates a few idle ones always move, to no real effect.
            slight = box.dimension > MANY and abs(visit.beta - start.beta) < 0.1
            self._searched[side] = _Searched(epsilon, visit.cube, visit is start, slight)
        return extremes


def _classroom(search: Search, kind: str, sides: Sequence[Side]) -> dict[Side, Extreme]:
    """The searches that are there to be compared with the default one."""
    if kind == "lhs":
        search.latin_hypercube()
        name = f"best of {len(search.visits)} Latin-hypercube points"
        found = {side: search.ranked(side)[0] for side in sides}
    elif kind == "local":
        centre = search.visit(np.full(search.box.dimension, 0.5))
        name, found = "local search", {side: search.climb(centre, side) for side in sides}
    else:
        name, found = "global search", {side: search.divide(side) for side in sides}
    return {side: Extreme(visit.cube, name, visit) for side, visit in found.items()}


def _named(visit: Visit, conjugate: Array, box: Box) -> Extreme:
    if np.array_equal(visit.cube, conjugate):
        return Extreme(visit.cube, "conjugate state, checked", visit)
    inside = (visit.cube > 0) & (visit.cube < 1) & ~box.discrete[box.imprecise] & ~box.rounded
    return Extreme(visit.cube, "search: interior" if inside.any() else "search: boundary", visit)


def _disagree(rough: Estimate, bound: Bound) -> bool:
    if rough.ci is None:
        return False
    return bound.span[1] * 1.5 < rough.ci[0] or bound.span[0] > rough.ci[1] * 1.5
