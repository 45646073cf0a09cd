"""The least and greatest g over focal elements, in batches.

A pilot learns in which inputs g is monotone. Those sit at the right end of their interval, so a
monotone g costs one call an element in any dimension, and only the others are searched. An audit
may widen the search. A dip that is found in one element is looked for in all the others.
"""

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.bounds.probing.prober import probe_count
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.random_set.dips import Dip
from pfbox.inputs.focal_cube import at_share, focal_cube
from pfbox.numerics import box_search
from pfbox.numerics.box_search import Comb, Minimum, Objective, best_of, latin_hypercube, most_calls
from pfbox.sides import SIGN, Side

_TOLERANCE = 0.003  # of g's slope: an error in β of this size is let pass
_ROUNDS = 7
_SAMPLE, _CALLS_A_LEVEL = (3, 12), 200  # elements of a pilot or audit, and what limits them
_FEW = 20  # coordinates, up to which the pilot is finer and an idle one is still searched
_MOST_DIPS = 6  # on each side


class FocalSearch:
    """Searches a cube with one coordinate for each imprecise input and imprecise correlation."""

    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.problem, self.epsilon = problem, epsilon
        space = problem.space
        theta = space.box(epsilon)
        wide = np.zeros(len(space.labels))
        for slot in space.slots:
            moves = any((theta.upper > theta.lower)[c].any() for c in slot.coordinates.values())
            wide[slot.columns] = moves or not (slot.coordinates or slot.variable.parametric)
        self.box = focal_cube(space, epsilon, wide)
        self._rho_moves = bool((self.box.imprecise >= len(wide)).any())
        m = self.box.dimension
        interval = ~np.isin(self.box.imprecise, space.random) & (self.box.imprecise < len(wide))
        self._comb = Comb(np.flatnonzero(interval), problem.evaluator.model.slow)
        self.elements = 0
        self.rising = np.zeros(m)  # 1 where g rises with the coordinate, else 0
        self.searched = np.ones(m, bool)
        self.thorough = space.dimension == 0
        self.dips: dict[Side, list[Dip]] = {"lower": [], "upper": []}
        self.slope = 0.0  # a usual change of g over one standard deviation
        self.sample_size = int(np.clip(_CALLS_A_LEVEL // max(m, 1), *_SAMPLE))
        if m and space.dimension:
            self._pilot()

    def extreme(self, u: Array, side: Side) -> Array:
        """The greatest g over each focal element for the lower bound; the least for the upper."""
        self.elements += len(u)
        return SIGN[side] * self.search(u, side).value

    def search(self, u: Array, side: Side) -> Minimum:
        """Where in each element SIGN · g is least, by the usual search."""
        first = np.tile(self.corner(side), (len(u), 1))
        f = self._objective(u, side)
        if not u.shape[1] and (m := self.box.dimension):
            # With intervals alone the one element decides everything, so it gets the finest search.
            count = probe_count(self.problem, 0, self.problem.remaining)
            cubes = np.vstack([first[:1], latin_hypercube(m, count, self.problem.rng(DESIGN))])
            first = best_of(f, np.tile(cubes, (len(u), 1, 1))).point
            return self._combed(u, side, self._descend(f, first, self.searched, True))
        point, value = self._descend(f, first, self.searched, self.thorough)
        for dip in self.dips[side]:
            found = dip.search(f, u, _TOLERANCE * self.slope / 3)
            point = np.where((found.value < value)[:, None], found.point, point)
            value = np.minimum(found.value, value)
        return Minimum(point, value)

    def full_search(self, u: Array, side: Side, usual: Minimum) -> Minimum:
        """On from the `usual` result, finely and in every coordinate."""
        first, every = self._combed(u, side, usual).point, np.ones_like(self.searched)
        return self._descend(self._objective(u, side), first, every, thorough=True)

    def at(self, u: Array, cubes: Array) -> Array:
        """g at one point of the cube in each focal element."""
        return self._objective(u, "upper")(np.arange(len(u)), cubes)

    def corner(self, side: Side) -> Array:
        """Where the extreme lies if g is monotone."""
        return self.rising if side == "lower" else 1 - self.rising

    def misses(self, u: Array, values: Array, side: Side) -> Mask:
        """In which elements the usual search falls short of these values of SIGN · g."""
        return self.search(u, side).value - values > self.clear_miss

    def add(self, dip: Dip, side: Side) -> None:
        """Look for this dip in every element from now on."""
        if len(self.dips[side]) < _MOST_DIPS:
            self.dips[side].append(dip)

    @property
    def clear_miss(self) -> float:
        """A shortfall in g that the tolerance of two searches cannot explain."""
        return 5 * _TOLERANCE * self.slope

    @property
    def cost(self) -> int:
        """The most model calls that one element can take."""
        dips = max(sum(dip.cost for dip in dips) for dips in self.dips.values())
        return self._descent_cost(int(self.searched.sum()), self.thorough) + dips

    @property
    def audit_cost(self) -> int:
        """The most that searching `sample_size` elements in both ways can take."""
        full = self._descent_cost(self.box.dimension, True) + self._comb.calls
        return self.sample_size * (2 * full + self.cost) if self.box.dimension else 0

    def _descent_cost(self, m: int, thorough: bool) -> int:
        return 1 + len(self._starts(m, thorough)) + most_calls(m, _levels(m, thorough), _ROUNDS)

    def _pilot(self) -> None:
        m, d = self.box.dimension, self.problem.space.dimension
        rng = self.problem.rng(DESIGN)
        spread = np.sqrt(1 + 6 / d)  # out to where failure usually lies
        u = spread * ndtri(latin_hypercube(d, self.sample_size, rng))
        self.elements += len(u)
        f = self._objective(u, "upper")
        at = best_of(f, latin_hypercube(m, len(u), rng).round()[:, None])
        grid = np.tile(np.linspace(0, 1, 5 if m <= _FEW else 3), (len(u), m, 1))
        values = box_search.scan(f, np.arange(len(u)), at, grid)
        typical = np.median(np.abs(at.value - np.median(at.value))) / spread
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
        self.searched |= self.box.rounded | ((most == least).all(axis=0) & (m <= _FEW))
        turns = (np.diff(np.sign(np.diff(values, axis=2)), axis=2) != 0).sum(axis=2) > 1
        self.thorough = bool(turns[:, self.searched].any())

    def _combed(self, u: Array, side: Side, start: Minimum) -> Minimum:
        """Look along each interval for a narrow dip, one element at a time."""
        found = []
        for i in range(len(u)):
            own = Minimum(start.point[[i]], start.value[[i]])
            found.append(self._comb(self._objective(u[[i]], side), own)[0])
        return Minimum(*map(np.concatenate, zip(*found, strict=True)))

    def _descend(self, f: Objective, first: Array, searched: Mask, thorough: bool) -> Minimum:
        """Minimise over the `searched` coordinates, the others staying as in `first`."""
        m, part = int(searched.sum()), box_search.restricted(f, first, searched)
        starts = np.tile(self._starts(m, thorough), (len(first), 1, 1))
        start = best_of(part, np.concatenate([first[:, None, searched], starts], axis=1))
        levels, gain = _levels(m, thorough), _TOLERANCE * self.slope / 3
        found = box_search.minimise(part, start, levels=levels, rounds=_ROUNDS, tolerance=gain)
        point = first.copy()
        point[:, searched] = found.point
        return Minimum(point, found.value)

    def _starts(self, m: int, thorough: bool) -> Array:
        if m < 2:
            return np.empty((0, m))
        points = box_search.spread_points(m, 32 if thorough else 8, self.problem.rng(DESIGN))
        more = [latin_hypercube(m, 32, self.problem.rng(DESIGN))] if thorough else []
        return np.vstack([points, *more])

    def _objective(self, u: Array, side: Side) -> Objective:
        place = self.placer(u)
        return lambda rows, cubes: SIGN[side] * self.problem.g(place(rows, cubes))

    def placer(self, u: Array) -> Objective:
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
            return at_share(low, high, share)

        return place


def _levels(m: int, thorough: bool) -> int:
    """Values at which to scan each of m coordinates: fewer for more, to keep an element's cost."""
    if thorough:
        return 33 if m <= 2 else 17 if m <= 6 else 5 if m <= 30 else 3
    return 5 if m <= 8 else 3
