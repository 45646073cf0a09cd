"""How standard normal space is flattened onto the page, and the slice of g drawn behind it."""

import math

import numpy as np

from pfbox.arrays import Array
from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import Compass, rounded
from pfbox.geometry.regions import Region, trace_region
from pfbox.numerics.normal import FARTHEST
from pfbox.sides import Side

_CORE = 3.2  # the window always holds this many standard deviations around the origin
_OUTSKIRTS = np.array([1.1, 1.2, 1.35, 1.5, 1.7, 2.0, 2.5])
_GRID_NUMBERS = 300_000  # a coarser grid keeps many inputs quick


class Projection:
    """The slice is `origin + (s, t) @ basis`. The page shows (s, t), or two physical inputs.

    With one random input, t is the value of the first imprecise interval, if there is one.
    """

    def __init__(self, cases: Cases, side: Side, physical: bool, compass: Compass) -> None:
        self.cases, self.side, self.physical = cases, side, physical
        space = cases.space
        self.dimension = d = space.dimension
        self.basis, self.origin = compass.basis, np.zeros(d)
        axes = np.arange(min(d, 2))
        self._anchor = next(iter(cases.design_points(side)), self.origin)
        if physical and d > 2:
            axes = np.sort(np.argsort(-np.abs(compass.basis[0]), kind="stable")[:2])
            self.basis = (axes[:, None] == np.arange(d)).astype(float)
            self.origin = self._anchor - self._anchor @ self.basis.T @ self.basis
        self.columns = [cases.axis_columns()[axis] for axis in axes]  # of the inputs on the axes
        self._range = (-1.0, 1.0)
        if d == 1 and not cases.by_sets:
            self._add_interval()
        self.window = self._window()
        # Far enough along any line to leave the window.
        self.reach = float(np.abs(self.window[: min(d, 2)]).max()) * 1.7

    def _add_interval(self) -> None:
        box = self.cases.box
        for slot in self.cases.space.slots:
            where = slot.coordinates.get("")
            if where and box.lower[where.start] < box.upper[where.start]:
                self.columns.append(slot.columns.start)
                self._range = float(box.lower[where.start]), float(box.upper[where.start])
                return

    def _window(self) -> Array:
        """The range of s and of t, in whole half units so that it seldom changes."""
        points = [self.cases.design_points(side) @ self.basis.T for side in self.cases.sides]
        if not any(map(len, points)):
            points = [np.array([[-3.0, -3.0], [3.0, 3.0]])]
        st = np.vstack(points)
        low = np.minimum(np.floor(2 * st.min(axis=0) - 2.4) / 2, -_CORE)
        high = np.maximum(np.ceil(2 * st.max(axis=0) + 2.4) / 2, _CORE)
        window = np.c_[low, high]
        if self.dimension == 1:
            window[1] = self._range
        return window

    def page(self, u: Array, side: Side | None = None) -> Array:
        """Where standard normal points, along the last axis, are drawn."""
        flat = u.reshape(-1, self.dimension)
        xy = flat @ self.basis.T
        if len(flat) and (self.physical or len(self.columns) > self.dimension):
            x = self.cases.transform(side or self.side).to_physical(flat)
            first = 0 if self.physical else 1
            xy[:, first : len(self.columns)] = x[:, self.columns[first:]]
        return xy.reshape(*u.shape[:-1], 2)

    def limits(self) -> Array:
        """The range of each axis of the page."""
        if not self.physical:
            limits = self.window.copy()
        else:
            corners = np.stack(np.meshgrid(*self.window), axis=-1).reshape(-1, 2)
            xy = np.vstack([self.page(self._lift(corners), side) for side in self.cases.sides])
            limits = np.c_[xy.min(axis=0), xy.max(axis=0)]
        if self.dimension == 1:
            limits[1] = self.window[1] + 0.08 * np.ptp(self.window[1]) * np.array([-1, 1])
        return limits

    def region(self, side: Side, fine: bool) -> Region:
        """The failure region of one bound in the slice."""
        return self.on_page(side, trace_region(lambda st: self._g(side, st), *self.grid(fine)))

    def on_page(self, side: Side, region: Region) -> Region:
        """From the coordinates of the slice."""
        return region.mapped(lambda st: self._slice_on_page(side, st)) if self.physical else region

    def grid(self, fine: bool) -> tuple[Array, Array]:
        """Values of s and t, wide enough for a plot of any shape."""
        size = min(7000 if fine else 1000, _GRID_NUMBERS // len(self.cases.space.labels))
        count = max(12, math.isqrt(size // (3 if self.cases.by_sets else 1)))
        middle, span = self.window.mean(axis=1), np.ptp(self.window, axis=1)
        if self.dimension == 1:
            s = _nodes(middle[0], 0.6 * span[0], 4 * count)
            t = np.linspace(
                self._range[0], self._range[1], count // 3 if len(self.columns) > 1 else 2
            )
        else:
            s = _nodes(middle[0], 0.8 * span.max(), count)
            t = _nodes(middle[1], 0.6 * span.max(), count * 4 // 5)
        return s, t

    def place(self, side: Side, st: Array) -> Array:
        """The physical points behind points of the slice."""
        x = self.cases.place(side, self._lift(st))
        if len(self.columns) > self.dimension:
            x[:, self.columns[1]] = st[:, 1]
        return x

    def rings(self, radii: Array, side: Side | None = None) -> Array:
        """Circles about the origin of the slice, as (circles, points, 2) on the page."""
        angle = np.linspace(0, 2 * np.pi, 49)
        circle = np.c_[np.cos(angle), np.sin(angle)] @ self.basis
        return self.page(radii[:, None, None] * circle, side)

    def hyperplane(self, direction: Array, distance: float = 0.0) -> Array:
        """Where a hyperplane, `distance` from the origin along its normal, cuts the slice."""
        s, t = self.basis @ direction
        if self.dimension == 1 or self.origin.any() or not (s or t):
            return np.empty((0, 2))
        across = np.array([-t, s]) / math.hypot(s, t) @ self.basis
        nearest = distance * np.array([s, t]) / (s * s + t * t) @ self.basis
        return self.page(nearest + np.linspace(-1, 1, self.points)[:, None] * self.reach * across)

    @property
    def points(self) -> int:
        """How many points it takes to draw a straight line of standard normal space."""
        return 14 if self.physical else 2

    def direction_to(self, x: float, y: float) -> tuple[float, ...]:
        """The direction from the origin towards a point of the page."""
        if not self.physical:
            return rounded(np.array([x, y]) @ self.basis)
        transform = self.cases.transform(self.side)
        point = transform.to_physical(self._anchor[None])
        point[0, self.columns] = [x, y][: len(self.columns)]
        return rounded(transform.to_standard(point)[0])

    def _lift(self, st: Array) -> Array:
        return self.origin + st @ self.basis

    def _g(self, side: Side, st: Array) -> Array:
        if len(self.columns) <= self.dimension:
            return self.cases.g(side, self._lift(st))
        return self.cases.g_physical(self.place(side, st))

    def _slice_on_page(self, side: Side, st: Array) -> Array:
        xy = self.page(self._lift(st), side)
        return np.c_[xy[:, 0], st[:, 1]] if self.dimension == 1 else xy


def _nodes(middle: float, half: float, count: int) -> Array:
    """Close together over the window, and sparse out to wherever the axes may have been left."""
    nodes = middle + half * np.r_[-_OUTSKIRTS[::-1], np.linspace(-1, 1, count), _OUTSKIRTS]
    return np.unique(np.clip(nodes, -FARTHEST, FARTHEST))
