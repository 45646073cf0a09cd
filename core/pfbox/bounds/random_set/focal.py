"""The least and greatest g over focal elements, in batches.

A pilot learns in which inputs g is monotone. Those sit at the right end of their interval, so a
monotone g costs one call an element in any dimension, and only the others are searched. An audit
repeats some elements with a full search, and widens the search if that finds more. A dip that is
found in one element is looked for in all the others.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.bounds.double_loop.probes import probe_count
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.random_set.dips import Dip
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inputs.box import Box
from pfbox.numerics.box_search import (
    MOST_COMBED,
    Minimum,
    Objective,
    best_of,
    comb,
    comb_calls,
    comb_levels,
    latin_hypercube,
    minimise,
    most_calls,
    scan,
    spread_points,
)
from pfbox.sides import SIGN, Side

_TOLERANCE = 0.003  # of g's slope: an error in β of this size is let pass
_ROUNDS = 7
_MOST_DIPS = 6  # on each side
ATTEMPTS = 4  # at passing the audit


class Realisations(NamedTuple):
    x: Array
    g: Array
    warnings: tuple[Diagnostic, ...]


def unconfirmed(side: Side) -> Diagnostic:
    return Diagnostic(
        Code.MISSED_EXTREME,
        f"The extremes of g over the focal elements could not be confirmed, so the {side} bound "
        "may be too narrow.",
        side,
    )


class FocalSearch:
    """Searches a cube with one coordinate for each imprecise input and imprecise correlation."""

    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.problem, self.epsilon = problem, epsilon
        space = problem.space
        theta = space.box(epsilon)
        wide = np.zeros(len(space.labels))
        for slot in space.slots:
            moves = any((theta.upper > theta.lower)[c].any() for c in slot.coordinates.values())
            wide[slot.columns] = moves or not slot.coordinates
        lower, upper = np.r_[0 * wide, theta.lower[space.rho]], np.r_[wide, theta.upper[space.rho]]
        self.box = Box(lower, upper, np.zeros(len(lower), bool), space.linked(space.labels))
        self._rho_moves = bool((self.box.imprecise >= len(wide)).any())
        m = self.box.dimension
        intervals = np.flatnonzero(
            ~np.isin(self.box.imprecise, space.random) & (self.box.imprecise < len(wide))
        )
        self._combed = intervals if len(intervals) <= MOST_COMBED else intervals[:0]
        self._comb_levels = comb_levels(problem.evaluator.model.slow)
        self.elements = 0
        self.rising = np.zeros(m)  # 1 where g rises with the coordinate, else 0
        self.searched = np.ones(m, bool)
        self.thorough = space.dimension == 0
        self.dips: dict[Side, list[Dip]] = {"lower": [], "upper": []}
        self.slope = 0.0  # a usual change of g over one standard deviation
        self._sample = int(np.clip(200 // max(m, 1), 3, 12))
        if m and space.dimension:
            self._pilot()

    def extreme(self, u: Array, side: Side) -> Array:
        """The greatest g over each focal element for the lower bound; the least for the upper."""
        self.elements += len(u)
        return SIGN[side] * self._solve(u, side).value

    def at(self, u: Array, cubes: Array) -> Array:
        """g at one point of the cube in each focal element."""
        return self._objective(u, "upper")(np.arange(len(u)), cubes)

    def corner(self, side: Side) -> Array:
        """Where the extreme lies if g is monotone."""
        return self.rising if side == "lower" else 1 - self.rising

    def misses(self, u: Array, values: Array, side: Side) -> Mask:
        """In which elements the usual search falls short of these values of SIGN · g."""
        return self._solve(u, side).value - values > 5 * _TOLERANCE * self.slope

    def add(self, dip: Dip, side: Side) -> None:
        """Look for this dip in every element from now on."""
        if len(self.dips[side]) < _MOST_DIPS:
            self.dips[side].append(dip)

    def realisations(self, u: Array, side: Side) -> Realisations:
        """Where in each focal element the extreme lies, audited."""
        if not u.shape[1] and len(u) > 1:  # intervals alone have one element
            x, g, warnings = self.realisations(u[:1], side)
            return Realisations(x.repeat(len(u), axis=0), g.repeat(len(u)), warnings)
        for _ in range(ATTEMPTS):
            self.elements += len(u)
            found = self._solve(u, side)
            if confirmed := self.audit(u, found.value, side):
                break
        warnings = () if confirmed else (unconfirmed(side),)
        x = self._placer(u)(np.arange(len(u)), found.point)
        return Realisations(x, SIGN[side] * found.value, warnings)

    @property
    def cost(self) -> int:
        """The most model calls that one element can take."""
        m = int(self.searched.sum())
        return (
            1
            + len(self._starts(m, self.thorough))
            + most_calls(m, _levels(m, self.thorough), _ROUNDS)
            + max(sum(dip.cost for dip in dips) for dips in self.dips.values())
        )

    @property
    def audit_cost(self) -> int:
        m = self.box.dimension
        full = 1 + len(self._starts(m, True)) + most_calls(m, _levels(m, True), _ROUNDS)
        full += comb_calls(len(self._combed), self._comb_levels)
        return self._sample * (2 * full + self.cost) if m else 0

    def audit(self, u: Array, values: Array, side: Side) -> bool:
        """Whether a full search agrees at some of these elements. If not, the search widens."""
        if not self.box.dimension or not u.shape[1]:
            return True
        u = u[_telling(u, values, self._sample)]
        usual = self._solve(u, side)
        combed, every = self._comb(u, side, usual).point, np.ones_like(self.searched)
        full = self._descend(self._objective(u, side), combed, every, thorough=True)
        missed = usual.value - full.value > 5 * _TOLERANCE * self.slope
        if not missed.any():
            return True
        moved = usual.point != full.point
        self.searched |= moved[missed].any(axis=0)
        # Searching more inputs is the cheap cure. If that will not do, g has dips or rival corners.
        missed[missed] = self.misses(u[missed], full.value[missed], side)
        if missed.any():
            worst = int(np.argmax(np.where(missed, usual.value - full.value, 0)))
            point = full.point[worst]
            self.add(Dip(u[worst], point, (point > 0) & (point < 1)), side)
            self.thorough = True
        return False

    def _pilot(self) -> None:
        m, d = self.box.dimension, self.problem.space.dimension
        rng = self.problem.rng(DESIGN)
        reach = np.sqrt(1 + 6 / d)  # out to where failure usually lies
        u = reach * ndtri(latin_hypercube(d, self._sample, rng))
        self.elements += len(u)
        f = self._objective(u, "upper")
        at = best_of(f, latin_hypercube(m, len(u), rng).round()[:, None])
        grid = np.tile(np.linspace(0, 1, 5 if m <= 20 else 3), (len(u), m, 1))
        values = scan(f, np.arange(len(u)), at, grid)
        typical = np.median(np.abs(at.value - np.median(at.value))) / reach
        self.slope = float(min(typical or np.inf, np.median(np.ptp(values, axis=(1, 2))) or np.inf))
        self.slope = self.slope if np.isfinite(self.slope) else 0.0
        # What would be lost, at worst, by taking each coordinate as rising or as falling.
        least, most = values.min(axis=2), values.max(axis=2)
        ends = values[..., 0], values[..., -1]
        losses = [np.maximum(a - least, most - b).max(axis=0) for a, b in (ends, ends[::-1])]
        self.rising = (losses[0] <= losses[1]).astype(float)
        loss = np.minimum(*losses)
        order = np.argsort(loss)
        self.searched[order] = np.cumsum(loss[order]) > _TOLERANCE * self.slope
        # An input with no effect so far may yet have one, in a mode that the pilot did not see.
        self.searched |= self.box.rounded | ((most == least).all(axis=0) & (m <= 20))
        turns = (np.diff(np.sign(np.diff(values, axis=2)), axis=2) != 0).sum(axis=2) > 1
        self.thorough = bool(turns[:, self.searched].any())

    def _solve(self, u: Array, side: Side) -> Minimum:
        first = np.tile(self.corner(side), (len(u), 1))
        f = self._objective(u, side)
        if not u.shape[1] and (m := self.box.dimension):
            # With intervals alone the one element decides everything, so it gets the finest search.
            count = probe_count(self.problem, 0, self.problem.remaining)
            cubes = np.vstack([first[:1], latin_hypercube(m, count, self.problem.rng(DESIGN))])
            first = best_of(f, np.tile(cubes, (len(u), 1, 1))).point
            return self._comb(u, side, self._descend(f, first, self.searched, True))
        point, value = self._descend(f, first, self.searched, self.thorough)
        for dip in self.dips[side]:
            found = dip.search(f, u, _TOLERANCE * self.slope / 3)
            point = np.where((found.value < value)[:, None], found.point, point)
            value = np.minimum(found.value, value)
        return Minimum(point, value)

    def _comb(self, u: Array, side: Side, start: Minimum) -> Minimum:
        """Look along each interval for a narrow dip, one element at a time."""
        found = [
            comb(
                self._objective(u[[i]], side),
                Minimum(start.point[[i]], start.value[[i]]),
                self._combed,
                self._comb_levels,
            )[0]
            for i in range(len(u))
        ]
        return Minimum(*map(np.concatenate, zip(*found, strict=True)))

    def _descend(self, f: Objective, first: Array, searched: Mask, thorough: bool) -> Minimum:
        """Minimise over the `searched` coordinates, the others staying as in `first`."""
        m = int(searched.sum())

        def partial(rows: Indices, cubes: Array) -> Array:
            whole = first[rows]
            whole[:, searched] = cubes
            return f(rows, whole)

        starts = np.tile(self._starts(m, thorough), (len(first), 1, 1))
        found = minimise(
            partial,
            best_of(partial, np.concatenate([first[:, None, searched], starts], axis=1)),
            levels=_levels(m, thorough),
            rounds=_ROUNDS,
            tolerance=_TOLERANCE * self.slope / 3,
        )
        point = first.copy()
        point[:, searched] = found.point
        return Minimum(point, found.value)

    def _starts(self, m: int, thorough: bool) -> Array:
        if m < 2:
            return np.empty((0, m))
        points = spread_points(m, 32 if thorough else 8, self.problem.rng(DESIGN))
        return (
            np.vstack([points, latin_hypercube(m, 32, self.problem.rng(DESIGN))])
            if thorough
            else points
        )

    def _objective(self, u: Array, side: Side) -> Objective:
        place = self._placer(u)
        return lambda rows, cubes: SIGN[side] * self.problem.g(place(rows, cubes))

    def _placer(self, u: Array) -> Objective:
        """Maps points of the cube to physical points in the focal elements at `u`."""
        space = self.problem.space
        columns = len(space.labels)
        # Quantiles are dear, so each focal box is worked out once.
        boxes = space.focal(u, self.epsilon, self.box.lower[columns:])

        def place(rows: Indices, cubes: Array) -> Array:
            share, rho = np.hsplit(self.box.theta(cubes), [columns])
            low, high = boxes[0][rows], boxes[1][rows]
            if self._rho_moves:
                low, high = space.focal(u[rows], self.epsilon, rho, (low, high))
            return np.clip((1 - share) * low + share * high, low, high)

        return place


def _levels(m: int, thorough: bool) -> int:
    if thorough:
        return 33 if m <= 2 else 17 if m <= 6 else 5 if m <= 30 else 3
    return 5 if m <= 8 else 3


def _telling(u: Array, values: Array, count: int) -> Indices:
    """Likely elements far apart from each other, a third of them near the limit state.

    No more than that, because an element whose dip was missed seems to be far from it.
    """
    chosen = [int(np.argmin(np.abs(values)))]
    near = np.abs(values) <= np.median(np.abs(values))
    likely = np.linalg.norm(u, axis=1) <= np.linalg.norm(u[chosen[0]]) + 2
    gap = np.full(len(u), np.inf)
    for number in range(1, min(count, len(u))):
        gap = np.minimum(gap, np.linalg.norm(u - u[chosen[-1]], axis=1))
        chosen.append(int(np.argmax(gap * likely * (near | (number % 3 != 0)))))
    return np.unique(chosen)
