"""Find where g fails along many lines at once.

The search keeps every call, sorted along its line, and looks at neighbouring calls for three
reasons to make another: a change of sign not yet pinned down, an end at which g still heads for
zero, and a dip that may hide a pair of roots. Each pass is one batch for all the lines. Effort
follows probability, so a root far in the tail, or on a line that adds little, is left rough.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.numerics.counter import Counter, batch_limit
from pfbox.numerics.lines import Lines
from pfbox.numerics.normal import FARTHEST, density, gaussian_mass

_NEGLIGIBLE = 1e-3  # of a typical line's probability: no call is made where less is left
_OVERSHOOT = 0.015  # steps aim past the root, so that the next call brackets it
_BEND = 0.25  # g''/2g' assumed while a line has only two calls
_SMOOTH = 0.4  # neighbouring secants that differ by more than this share mark a jump or a kink
_SCAN_STEP = 0.8
_MOST_PASSES = 60
OFF_ROOT = 0.004  # added to a first guess, as an exact hit could not be told from a plateau


class Roots(NamedTuple):
    """Changes of sign, in order along each line."""

    line: Indices
    distance: Array
    slope: Array
    entering: Mask
    error: Array  # of the distance
    smooth: Mask  # False at a jump or the edge of a plateau
    trial: Array  # where the next call would go

    def falls(self) -> Array:
        """The fall of g per unit of distance, or NaN where it is not smooth."""
        return np.where(self.smooth, -self.slope, np.nan)


def search_limit(mass: Array | float) -> Array:
    """The distance beyond which failure is negligible beside the probability `mass`."""
    return np.minimum(-ndtri(_NEGLIGIBLE * np.minimum(mass, 0.5)), FARTHEST)


def root_tolerance(cov: float) -> float:
    """The error allowed in a line's probability: small beside the sampling error."""
    return min(0.007, cov / 7)


class LineSearch:
    """Lines `feet[i] + c * directions[direction[i]]`, on which `cell` limits what counts.

    `slope` is the expected fall of g per unit of c, or NaN. `typical` is the failing probability
    that would make a line an average one, and `tolerance` the error allowed relative to it.
    """

    def __init__(
        self,
        model: Counter,
        feet: Array,
        directions: Array,
        direction: Indices,
        *,
        slope: Array | float,
        typical: Array | float,
        tolerance: float,
        cell: tuple[Array, Array] | None = None,
    ) -> None:
        size = len(feet)
        self.model, self.feet, self.directions, self.direction = model, feet, directions, direction
        self.slope = np.zeros(size) + slope
        self.typical = np.zeros(size) + typical
        self.tolerance = tolerance
        self.cell = cell or (np.full(size, -np.inf), np.full(size, np.inf))
        farthest = np.where(_NEGLIGIBLE * self.typical < 1, search_limit(self.typical), 0.0)
        self.low = np.maximum(self.cell[0], -farthest)
        self.high = np.minimum(self.cell[1], farthest)
        self.line: Indices = np.empty(0, dtype=np.intp)
        self.distance: Array = np.empty(0)
        self.value: Array = np.empty(0)
        self.unsettled = np.zeros(size, dtype=bool)
        self.strict = False  # trust no interpolation, because g is known to be rough
        self._found: Roots | None = None

    def call(self, distances: Array) -> None:
        """Call g at a row of distances on each line, held within reach. NaN skips a call."""
        distances = distances.reshape(len(self.feet), -1).T
        inside = np.minimum(np.maximum(distances, self.low), self.high)
        wanted = ~np.isnan(inside) & (self.low < self.high)
        wanted[1:] &= inside[1:] != inside[:-1]
        self._evaluate(np.nonzero(wanted)[1], inside[wanted])

    def scan(self, rng: np.random.Generator, start: Array | None = None, fineness: int = 1) -> None:
        """Call g all along every line, on randomly shifted grids, to find any number of roots."""
        low = self.low if start is None else np.maximum(self.low, start)
        span = np.maximum(self.high - low, 0.0)
        count = fineness * np.clip(np.ceil(span / _SCAN_STEP), 2, 24)[:, None]
        place = (np.arange(count.max()) + rng.random((len(span), 1))) / count
        self.call(np.where(place < 1, low[:, None] + place * span[:, None], np.nan))

    def record(self, line: Indices, distance: Array, value: Array) -> None:
        """Add values of g that are already known."""
        line = np.concatenate([self.line, line])
        distance = np.concatenate([self.distance, distance])
        order = np.lexsort((distance, line))
        line, distance = line[order], distance[order]
        fresh = np.ones(len(line), dtype=bool)
        fresh[1:] = (line[1:] != line[:-1]) | (distance[1:] - distance[:-1] > 1e-13)
        self.line, self.distance = line[fresh], distance[fresh]
        self.value = np.concatenate([self.value, value])[order[fresh]]
        self._found = None

    def solve(self) -> None:
        """Call g until every line is settled, or the budget ends and `unsettled` marks the rest."""
        for count in range(_MOST_PASSES + 1):
            with np.errstate(all="ignore"):
                line, distance = self._next_calls(count)
            if not len(line) or not self.model.remaining or count == _MOST_PASSES:
                break
            self._evaluate(line, distance)
        self.unsettled = (self.low < self.high) & (self._calls() == 0)
        self.unsettled[line] = True

    def roots(self) -> Roots:
        if self._found is None:
            with np.errstate(all="ignore"):
                self._found = self._roots(*self._secants())
        return self._found

    def root_points(self) -> Array:
        """The roots as points of standard normal space."""
        line, distance = self.roots()[:2]
        return self.feet[line] + distance[:, None] * self.directions[self.direction[line]]

    def errors(self) -> Array:
        """How far each line's probability may be off, because its roots are not exact."""
        roots = self.roots()
        errors = roots.error * density(roots.distance)
        return np.bincount(roots.line, errors, len(self.feet)).astype(float)

    def lines(self) -> Lines:
        """The result, each line with weight 1 and in a group of its own."""
        roots, size = self.roots(), len(self.feet)
        from_start, to_end = self._failing_ends()
        line = np.concatenate([from_start, roots.line[roots.entering]])
        start = np.concatenate([self.cell[0][from_start], roots.distance[roots.entering]])
        ending = np.concatenate([roots.line[~roots.entering], to_end])
        end = np.concatenate([roots.distance[~roots.entering], self.cell[1][to_end]])
        order = np.argsort(line, kind="stable")
        return Lines(
            directions=self.directions,
            direction=self.direction,
            feet=self.feet,
            weights=np.ones(size),
            group=np.arange(size),
            stretch_line=line[order],
            stretch_start=start[order],
            stretch_end=end[np.argsort(ending, kind="stable")],
            root_line=roots.line,
            root=roots.distance,
            root_slope=roots.slope,
            call_line=self.line,
            call_distance=self.distance,
            call_value=self.value,
        )

    def _calls(self) -> Indices:
        return np.bincount(self.line, minlength=len(self.feet))

    def _evaluate(self, line: Indices, distance: Array) -> None:
        line, distance = line[: self.model.remaining], distance[: self.model.remaining]
        value = np.empty(len(line))
        most = batch_limit(self.feet.shape[1])
        for first in range(0, len(line), most):
            part = slice(first, first + most)
            points = self.directions.take(self.direction[line[part]], 0) * distance[part, None]
            points += self.feet.take(line[part], 0)  # several times as quick as an index
            value[part] = self.model(points)
        self.record(line, distance, value)

    def _failing_ends(self) -> tuple[Indices, Indices]:
        """The lines whose first call fails, and those whose last does."""
        edge = np.ones(len(self.line) + 1, dtype=bool)
        edge[1:-1] = self.line[1:] != self.line[:-1]
        failing = self.value <= 0
        return self.line[edge[:-1] & failing], self.line[edge[1:] & failing]

    def _secants(self) -> tuple[Array, Array]:
        """Width and slope of the gap before each call and after the last; NaN between lines."""
        width = np.full(len(self.line) + 1, np.nan)
        secant = width.copy()
        same = self.line[1:] == self.line[:-1]
        width[1:-1] = np.where(same, self.distance[1:] - self.distance[:-1], np.nan)
        secant[1:-1] = (self.value[1:] - self.value[:-1]) / width[1:-1]
        return width, secant

    def _roots(self, width: Array, secant: Array) -> Roots:
        c, v = self.distance, self.value
        failing = v <= 0
        gap = np.nonzero((failing[1:] != failing[:-1]) & (width[1:-1] > 0))[0] + 1
        line, w, across = self.line[gap], width[gap], secant[gap]
        left = np.abs(v[gap - 1]) < np.abs(v[gap])
        near, inward = gap - left, np.where(left, 1.0, -1.0)
        anchor, step = c[near], np.abs(v[near] / across)
        # A second opinion on the slope comes from the next gap, or else from other lines.
        outer = np.where(left, gap - 1, gap + 1)
        one_sided = np.isnan(width[outer])
        inner = 2 * gap - outer
        one_sided |= width[outer] > 4 * (w + width[inner])
        third = np.where(one_sided, inner, outer)
        alone = np.isnan(width[third])
        ratio = np.where(alone, -self.slope[line], secant[third]) / across
        mismatch = np.fmin(np.abs(ratio - 1) / np.maximum(np.abs(ratio), 1), 1.0)
        bend = np.where(alone, 0.0, (ratio - 1) * (third - gap) / (w + width[third]))
        # A value very near zero may be a plateau, or the gentle side of a kink, not a lucky hit.
        smooth = (mismatch < _SMOOTH) & ((step > 0.03 * w) | ~(alone | one_sided))
        smooth &= not self.strict
        shift = np.where(smooth, bend * step * (w - step), 0.0)
        shift = shift / (1 + bend * inward * (2 * step - w))
        shift = np.where(smooth, shift, 0.0)
        error = np.where(alone, (_BEND + mismatch / w) * step * (w - step), np.abs(shift))
        error = np.where(smooth, error, w / 2)
        estimate = np.minimum(np.maximum(step + inward * shift, 0.0), w)
        # Dekker's rule: the secant on the near side is exact at a kink, halving is safe at a jump.
        beside = np.where(alone | one_sided, step, step / ratio)
        trial = np.where(
            smooth, estimate, np.where((beside >= 0) & (beside < w / 2), beside, w / 2)
        )
        trial = np.maximum(trial + np.minimum(0.02 * trial, 0.1 * _OVERSHOOT), 0.004 * w)
        estimate = np.where((mismatch < _SMOOTH) | alone, estimate, w / 2)
        root, trial = anchor + inward * estimate, anchor + inward * trial
        slope = np.where(smooth, across * (1 + bend * inward * (2 * estimate - w)), across)
        return Roots(line, root, slope, failing[gap], error, smooth, trial)

    def _next_calls(self, count: int) -> tuple[Indices, Array]:
        width, secant = self._secants()
        roots = self._found = self._roots(width, secant)
        own = 1 / (np.abs(roots.distance) + 0.8)  # a tail's probability over its density
        if len(roots.line) > 1:
            apart = np.where(roots.line[1:] == roots.line[:-1], np.diff(roots.distance), np.inf)
            own[1:] = np.minimum(own[1:], apart)
            own[:-1] = np.minimum(own[:-1], apart)
        shared = 0.5 * np.minimum(self.typical[roots.line], 0.5) / density(roots.distance)
        rough = roots.error > np.maximum(self.tolerance * np.maximum(own, shared), 1e-11)
        trial = roots.trial
        if count > 4 and count % 2:  # halve now and then, whatever the secants promise
            failing = self.value <= 0
            gap = np.nonzero((failing[1:] != failing[:-1]) & (width[1:-1] > 0))[0]
            trial = np.where(roots.smooth, trial, self.distance[gap] + width[gap + 1] / 2)
        ends, dips = self._ends(roots, width, secant), self._dips(width, secant)
        return (
            np.concatenate([roots.line[rough], ends[0], dips[0]]),
            np.concatenate([trial[rough], ends[1], dips[1]]),
        )

    def _ends(self, roots: Roots, width: Array, secant: Array) -> tuple[Indices, Array]:
        """Steps outwards, from an end where g heads for zero or the expected root must lie."""
        edge = np.isnan(width)
        first, last = np.nonzero(edge[:-1])[0], np.nonzero(edge[1:])[0]
        end, inner = np.concatenate([first, last]), np.concatenate([first + 1, last])
        outward = np.ones(len(end))
        outward[: len(first)] = -1
        line, c, v, single = self.line[end], self.distance[end], self.value[end], edge[inner]
        step = -outward * v / np.where(single, -self.slope[line], secant[inner])
        room = np.where(outward > 0, self.high[line] - c, c - self.low[line])
        entered = np.zeros(len(self.feet), dtype=bool)
        entered[roots.line[roots.entering]] = True
        expected = np.where(outward > 0, (v > 0) & ~entered[line], v <= 0)
        heading = step > 0
        go = (expected | (heading & (step < room))) & (room > 1e-9)
        if not go.any():
            return line[:0], c[:0]
        gap = np.where(single, 0.3, width[inner])
        # Secants fall short on a convex g, so later steps overshoot more.
        step = np.where(single, 1.08 * step, np.maximum(1.2 * step, 0.25 * np.minimum(gap, 1.0)))
        step = np.where(heading, step + _OVERSHOOT, np.where(single, 0.5, 2 + 2 * gap))
        step = np.minimum(np.minimum(step, 3 + 2 * gap), room)
        return line[go], (c + outward * step)[go]

    def _dips(self, width: Array, secant: Array) -> tuple[Indices, Array]:
        """Calls beside a local minimum of |g| which, if g is convex there, could reach zero."""
        side = np.where(self.value > 0, 1.0, -1.0)
        at = np.nonzero((side * secant[:-1] < 0) & (side * secant[1:] > 0))[0]
        if not len(at):
            return at, np.empty(0)
        line, c = self.line[at], self.distance[at]
        before, after = width[at], width[at + 1]
        fall, rise = np.abs(secant[at]), np.abs(secant[at + 1])
        possible = np.abs(self.value[at]) < np.maximum(fall * after, rise * before)
        typical = np.minimum(self.typical[line], 0.5)
        matters = gaussian_mass(c - before, c + after) > 3 * self.tolerance * typical
        go = possible & matters & (before + after > 1e-6)
        vertex = (before + after) / 2 * fall / (fall + rise) - before / 2
        wider = np.where(after > before, after, -before)
        step = np.where(np.abs(vertex) > 0.15 * np.abs(wider), vertex, 0.3 * wider)
        return line[go], (c + step)[go]
