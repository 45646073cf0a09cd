"""The double loop: find the θ at which pF is extreme, then estimate pF there afresh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop import doubts
from pfbox.bounds.double_loop.archive import Archive, Run
from pfbox.bounds.double_loop.climb import MANY
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.double_loop.search import Search
from pfbox.bounds.double_loop.thin_modes import thin_starts
from pfbox.bounds.double_loop.visits import OutOfCallsError, Visit
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import InputError
from pfbox.estimators.estimate import Estimate
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.sides import SIGN, Side

CAVEATS = {
    "conjugate": "The conjugate states were not checked. They give the bounds only if pF is "
    "monotone in every imprecise parameter; otherwise the true bounds are wider.",
    "local": "A local search stops at the first extreme it meets, so the true bounds may be wider.",
    "lhs": "Scattered points seldom come near an extreme, so the true bounds are likely wider.",
}

# Warnings about one extreme, which lapse when another takes its place.
_OF_A_POINT = (Code.NOT_SETTLED, Code.MISSED_MODE)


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
    box: Box  # the one that `cube` is a point of
    cube: Array
    conjugate: bool
    nearly_conjugate: bool

    def within(self, box: Box) -> Array:
        """The point of a narrower box's cube that is nearest to the extreme."""
        low, high, wide_low, wide_high = (
            ends[box.imprecise] for ends in (box.lower, box.upper, self.box.lower, self.box.upper)
        )
        moved = (wide_low + self.cube * (wide_high - wide_low) - low) / (high - low)
        return np.where((low == wide_low) & (high == wide_high), self.cube, moved.clip(0, 1))


class DoubleLoop:
    """Bounds at one radius after another, each building on the last.

    With `series` set, several radii or θ are to come: an estimate may then be reweighted from an
    earlier one.
    """

    def __init__(self, problem: Problem, series: bool = False) -> None:
        require_parametric(problem.space)
        self.problem, self.series = problem, series
        self.archive = Archive(problem.space)
        self.warnings: list[Diagnostic] = []
        self._searched: dict[Side, _Searched] = {}
        # What `follow` builds on: the last search, and what it gave on each side.
        self._search: Search | None = None
        self._found: dict[Side, tuple[Extreme, Bound]] = {}
        self._epsilon: float | None = None

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        problem = self.problem
        limit = problem.calls + budget
        box = problem.space.box(epsilon)
        self._begin(epsilon)
        if box.dimension == 0:
            bound = self.at(box, box.centre, budget, "single estimate")
            self._found = dict.fromkeys(sides, (Extreme(np.empty(0), bound.found_by), bound))
            return dict.fromkeys(sides, bound)
        extremes = self._locate(box, epsilon, sides, limit)
        bounds = {}
        for done, side in enumerate(sides):
            share = (limit - problem.calls) / (len(sides) - done)
            bounds[side] = self._conclude(box, side, extremes[side], share)
        return bounds

    def follow(
        self,
        epsilon: float,
        side: Side,
        starts: Sequence[tuple[Array, Array | None]],
        budget: float,
    ) -> Bound:
        """The bound after climbing from `starts` too; the earlier one if none of them beats it.

        Each start is a point of the box's unit cube, and a standard normal point that is known
        to fail there, or None. Call it after `bounds` at the same radius.
        """
        problem, box = self.problem, self.problem.space.box(epsilon)
        limit = problem.calls + budget
        if epsilon != self._epsilon:
            self._begin(epsilon)
        search = self._search = self._search or Search(problem, self.archive, box, 0)
        search.visits.allow(budget / 2)
        earlier, bound = self._found.get(side, (None, None))
        candidates = [earlier.visit] if earlier and earlier.visit else []
        best: Visit | None
        try:
            if earlier and not candidates:
                candidates.append(search.visits.at(earlier.cube))
            for cube, u in starts:
                start = search.visits.at(cube) if u is None else search.visits.at_failure(cube, u)
                candidates.append(start)  # kept if the calls run out during its climb
                candidates[-1] = search.climber.climb(start, side) if box.dimension else start
            best = search.best(candidates, side)
            finished = True
        except OutOfCallsError:
            self._warn(doubts.OUT_OF_CALLS)
            best = min(candidates, key=lambda visit: SIGN[side] * visit.beta, default=None)
            finished = False
        if bound and (best is None or _same(best, candidates[0])):
            return bound
        extreme = Extreme(starts[0][0], "unfinished search")
        if best is not None:
            extreme = Extreme(best.cube, _place(best.cube, box), best)
        self.warnings[:] = [w for w in self.warnings if w.side != side or w.code not in _OF_A_POINT]
        if finished and best and box.dimension and not best.settled:
            self._warn(doubts.not_settled(side))
        if search.climber.sharp:
            self._warn(doubts.SHARP)
        wider = self._searched.get(side)
        self._searched[side] = _Searched(
            max(epsilon, wider.epsilon if wider else 0), box, extreme.cube, False, False
        )
        return self._conclude(box, side, extreme, limit - problem.calls)

    def conjugate_bound(self, epsilon: float, side: Side) -> Bound:
        """pF at the conjugate state, for a caller that has its own way to check it."""
        box = self.problem.space.box(epsilon)
        self._begin(epsilon)
        return self.at(box, box.theta(self._conjugate(box, side)), np.inf, "conjugate state")

    def _begin(self, epsilon: float) -> None:
        self._epsilon, self._search, self._found = epsilon, None, {}

    def _warn(self, warning: Diagnostic) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _conclude(self, box: Box, side: Side, extreme: Extreme, budget: float) -> Bound:
        cube, found_by, visit = extreme
        # A search favours points at which a mode was missed, so its result is explored anew.
        bound = self.at(box, box.theta(cube), budget, found_by, visit is not None)
        if visit and _disagree(visit.estimate, bound):
            self._warn(doubts.unconfirmed(side, visit.estimate))
        self._found[side] = extreme, bound
        return bound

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
        limit = problem.calls + budget
        start = archive.start(theta) + thin_starts(problem, archive, theta, budget)
        g = problem.limit_state(theta)
        estimate = problem.estimate(g, limit - problem.calls, start, explore)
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
            self.warnings.append(Diagnostic(Code.UNCHECKED_SEARCH, CAVEATS[kind]))
        conjugates = {s: self._conjugate(box, s) for s in sides if kind in ("auto", "conjugate")}
        if kind == "conjugate":
            return {side: Extreme(cube, "conjugate state") for side, cube in conjugates.items()}
        search = Search(self.problem, self.archive, box, (limit - self.problem.calls) / 2)
        self._search = search
        try:
            if kind == "auto":
                extremes = self._auto(search, epsilon, conjugates)
            else:
                extremes = _classroom(search, kind, sides)
        except OutOfCallsError:
            self.warnings.append(doubts.OUT_OF_CALLS)
            return {side: self._best_so_far(search, side) for side in sides}
        if search.climber.sharp:
            self.warnings.append(doubts.SHARP)
        if search.climber.unexplained:
            self.warnings.append(doubts.UNEXPLAINED)
        for side, extreme in extremes.items():
            if kind != "lhs" and extreme.visit and not extreme.visit.settled:
                self.warnings.append(doubts.not_settled(side))
        return extremes

    def _best_so_far(self, search: Search, side: Side) -> Extreme:
        corner = self._conjugate(search.box, side)
        if any(np.array_equal(visit.cube, corner) for visit in search.visits.made):
            return Extreme(search.visits.ranked(side)[0].cube, "unfinished search")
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
                starts = [search.visits.at(cube) for cube in (corner, wider.within(box))]
                visit = search.from_starts(starts, side, probed=True)
                extremes[side] = _named(visit, corner, box)
        for side, visit in (search.thorough(fresh) if fresh else {}).items():
            extremes[side] = _named(visit, fresh[side], box)
            start = search.visits.at(fresh[side])
            # Among hundreds of coordinates a few idle ones always move, to no real effect.
            slight = box.dimension > MANY and abs(visit.beta - start.beta) < 0.1
            conjugate = np.array_equal(visit.cube, start.cube)
            self._searched[side] = _Searched(epsilon, box, visit.cube, conjugate, slight)
        return extremes


def _classroom(search: Search, kind: str, sides: Sequence[Side]) -> dict[Side, Extreme]:
    """The searches that are there to be compared with the default one."""
    if kind == "lhs":
        search.latin_hypercube()
        name = f"best of {len(search.visits.made)} Latin-hypercube points"
        found = {side: search.visits.ranked(side)[0] for side in sides}
    elif kind == "local":
        centre = search.visits.at(np.full(search.box.dimension, 0.5))
        name, found = "local search", {side: search.from_starts([centre], side) for side in sides}
    else:
        name, found = "global search", {side: search.divide(side) for side in sides}
    return {side: Extreme(visit.cube, name, visit) for side, visit in found.items()}


def _named(visit: Visit, conjugate: Array, box: Box) -> Extreme:
    if np.array_equal(visit.cube, conjugate):
        return Extreme(visit.cube, "conjugate state, checked", visit)
    return Extreme(visit.cube, _place(visit.cube, box), visit)


def _same(first: Visit, second: Visit) -> bool:
    return first.estimate is second.estimate and not first.gap(second)


def _place(cube: Array, box: Box) -> str:
    if not box.dimension:
        return "single estimate"
    inside = (cube > 0) & (cube < 1) & ~box.discrete[box.imprecise] & ~box.rounded
    return "search: interior" if inside.any() else "search: boundary"


def _disagree(rough: Estimate, bound: Bound) -> bool:
    if rough.ci is None:
        return False
    return bound.span[1] * 1.5 < rough.ci[0] or bound.span[0] > rough.ci[1] * 1.5
