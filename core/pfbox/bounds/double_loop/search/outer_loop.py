"""The outer loop: where in the box each bound lies, by the search that the user chose."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.conjugate import conjugate_state, unchecked
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.double_loop.reuse.archive import Archive
from pfbox.bounds.double_loop.search.climb import MANY_COORDINATES
from pfbox.bounds.double_loop.search.summits import SummitSearch
from pfbox.bounds.double_loop.search.visits import Visit
from pfbox.bounds.double_loop.search.zoom import zoomed
from pfbox.bounds.problem import Budget, BudgetSpentError, Problem
from pfbox.bounds.result import Bound, clearly_apart
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inputs.box import Box
from pfbox.sides import Side

Start = tuple[Array, Array | None]  # a point of the cube, and any u that is known to fail there

_SLIGHT = 0.1  # in β: among many coordinates a few idle ones always move, to no more effect
_CAVEATS = {
    "conjugate": unchecked("pF"),
    "local": "A local search stops at the first extreme it meets, so the true bounds may be wider.",
    "lhs": "Scattered points seldom come near an extreme, so the true bounds are likely wider.",
}
_OUT_OF_CALLS = (
    "The search ran out of model calls, so the true bounds may be wider; raise max_evaluations."
)


class ExtremePoint(NamedTuple):
    cube: Array
    found_by: str
    conjugate: bool | None = None  # as in `Bound`
    visit: Visit | None = None


class _Widest(NamedTuple):
    """What a full search found at the widest radius so far."""

    epsilon: float
    box: Box  # the one that `cube` is a point of
    cube: Array
    conjugate: bool = False
    nearly_conjugate: bool = False

    def within(self, box: Box) -> Array:
        """The point of a narrower box's cube that is nearest to the extreme."""
        low, high, wide_low, wide_high = (
            ends[box.imprecise] for ends in (box.lower, box.upper, self.box.lower, self.box.upper)
        )
        moved = (wide_low + self.cube * (wide_high - wide_low) - low) / (high - low)
        return np.where((low == wide_low) & (high == wide_high), self.cube, moved.clip(0, 1))


class OuterLoop:
    """Searches the box that `begin` sets, and adds its doubts to `warnings`."""

    def __init__(self, problem: Problem, archive: Archive, warnings: list[Diagnostic]) -> None:
        self._problem, self._archive, self._warnings = problem, archive, warnings
        self._widest: dict[Side, _Widest] = {}

    def begin(self, epsilon: float) -> Box:
        self._epsilon, self.box = epsilon, self._problem.space.box(epsilon)
        self._search = SummitSearch(self._problem, self._archive, self.box)
        self._found: dict[Side, ExtremePoint] = {}
        return self.box

    def conjugate(self, side: Side) -> Array:
        archive, box = self._archive, self.box
        if archive.plane is None:
            archive.plane, archive.centre = Plane.measure(self._problem, box), box.centre
        return conjugate_state(archive.plane, box, side)

    def locate(self, sides: Sequence[Side], budget: Budget) -> dict[Side, ExtremePoint]:
        """The extreme on each side. Half of the budget is left for the estimates there."""
        kind = self._problem.options.search
        if kind in _CAVEATS:
            self._warnings.append(Diagnostic(Code.UNCHECKED_SEARCH, _CAVEATS[kind]))
        corners = {side: self.conjugate(side) for side in sides if kind in ("auto", "conjugate")}
        if kind == "conjugate":
            return {side: ExtremePoint(corners[side], "conjugate state", True) for side in sides}
        self._search.visits.budget = Budget(self._problem, budget.left / 2)
        try:
            found = self._from_conjugates(corners) if corners else self._by_textbook(kind, sides)
        except BudgetSpentError:
            self._warnings.append(Diagnostic(Code.BUDGET, _OUT_OF_CALLS))
            return {side: self._best_so_far(side) for side in sides}
        self._warnings += self._search.climber.warnings
        for side, extreme in found.items():
            if kind != "lhs" and extreme.visit and not extreme.visit.settled:
                self._warnings.append(_not_settled(side))
        return found

    def climb_from(self, starts: Sequence[Start], side: Side) -> ExtremePoint | None:
        """The best summit above these starts, or None if the extreme found before stands."""
        search, visits, earlier = self._search, self._search.visits, self._found.get(side)
        summits = [earlier.visit or visits.at(earlier.cube)] if earlier else []
        for cube, u in starts:
            start = visits.at(cube) if u is None else visits.at_failure(cube, u)
            summits.append(search.climber.climb(start, side))
        best = search.best(summits, side)
        if earlier and best.estimate is summits[0].estimate and not best.gap(summits[0]):
            return None
        lapsed = (Code.NOT_SETTLED, Code.MISSED_MODE)  # they were about the earlier extreme
        self._warnings[:] = [w for w in self._warnings if w.side != side or w.code not in lapsed]
        self._warnings += [] if best.settled else [_not_settled(side)]
        self._warnings += search.climber.warnings
        widest = self._widest[side].epsilon if side in self._widest else 0
        self._widest[side] = _Widest(max(self._epsilon, widest), self.box, best.cube)
        return self._named(zoomed(search, best, side))

    def confirm(self, side: Side, extreme: ExtremePoint, final: Bound) -> None:
        """Hold the search's own rough estimate at an extreme against the final one."""
        self._found[side], rough = extreme, extreme.visit and extreme.visit.estimate
        if rough and rough.ci and clearly_apart(rough.ci, final.span):
            text = (
                f"The search saw about {rough.pf:.2g} at the {side} bound, which the final "
                "estimate does not confirm; one of them has missed part of the failure region."
            )
            self._warnings.append(Diagnostic(Code.MISSED_MODE, text, side))

    def _from_conjugates(self, corners: dict[Side, Array]) -> dict[Side, ExtremePoint]:
        """The default search. It is thorough unless a wider box has been searched already."""
        search, box, visits = self._search, self.box, self._search.visits
        found, fresh = {}, {}
        for side, corner in corners.items():
            wider = self._widest.get(side)
            if wider is None or wider.epsilon < self._epsilon or len(wider.cube) != box.dimension:
                fresh[side] = corner
            elif wider.conjugate and self._archive.one_mode:
                name = "conjugate state, checked at a wider radius"
                found[side] = ExtremePoint(corner, name, True)
            elif wider.nearly_conjugate and self._archive.one_mode:
                found[side] = ExtremePoint(wider.cube, "search at a wider radius", False)
            else:
                starts = [visits.at(cube) for cube in (corner, wider.within(box))]
                found[side] = self._named(search.from_starts(starts, side, probed=True), corner)
        for side, visit in (search.thorough(fresh) if fresh else {}).items():
            found[side], start = self._named(visit, fresh[side]), visits.at(fresh[side])
            slight = box.dimension > MANY_COORDINATES and abs(visit.beta - start.beta) < _SLIGHT
            conjugate = np.array_equal(visit.cube, start.cube)
            self._widest[side] = _Widest(self._epsilon, box, visit.cube, conjugate, slight)
        for side, extreme in found.items():
            if extreme.visit and not extreme.conjugate:
                found[side] = self._named(zoomed(search, extreme.visit, side))
        return found

    def _by_textbook(self, kind: str, sides: Sequence[Side]) -> dict[Side, ExtremePoint]:
        """The searches that are there to be compared with the default one."""
        search, visits, name = self._search, self._search.visits, f"{kind} search"
        if kind == "lhs":
            search.latin_hypercube()
            name = f"best of {len(visits.made)} Latin-hypercube points"
            found = [visits.ranked(side)[0] for side in sides]
        elif kind == "local":
            centre = visits.at(np.full(self.box.dimension, 0.5))
            found = [search.from_starts([centre], side) for side in sides]
        else:
            found = [search.divide(side) for side in sides]
        return {s: ExtremePoint(v.cube, name, visit=v) for s, v in zip(sides, found, strict=True)}

    def _best_so_far(self, side: Side) -> ExtremePoint:
        corner, visits = self.conjugate(side), self._search.visits
        if any(np.array_equal(visit.cube, corner) for visit in visits.made):
            return ExtremePoint(visits.ranked(side)[0].cube, "unfinished search")
        return ExtremePoint(corner, "conjugate state", True)

    def _named(self, visit: Visit, corner: Array | None = None) -> ExtremePoint:
        box, cube = self.box, visit.cube
        if corner is not None and np.array_equal(cube, corner):
            return ExtremePoint(cube, "conjugate state, checked", True, visit)
        inside = (cube > 0) & (cube < 1) & ~box.discrete[box.imprecise] & ~box.rounded
        place = "interior" if inside.any() else "boundary"
        return ExtremePoint(cube, f"search: {place}", False, visit)


def _not_settled(side: Side) -> Diagnostic:
    text = (
        f"The search for the {side} bound did not settle, so the true bound may lie further out, "
        "by more than the sampling error."
    )
    return Diagnostic(Code.NOT_SETTLED, text, side)
