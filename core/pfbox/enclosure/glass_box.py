"""A formula study as one expression of u and t, the opposite of a black box.

`u` is standard normal space. `t` holds whatever is imprecise: the coordinates of θ that have a
range, the unit ball behind each ellipsoid, and for a random set, the place in each focal interval.
Batches are columns here, so that each variable is one contiguous row.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure import variables
from pfbox.enclosure.boxes import halves
from pfbox.enclosure.expression import Graph, Term, apply, are_affine, margins, total
from pfbox.enclosure.formula import translate
from pfbox.enclosure.intervals import within
from pfbox.enclosure.program import Program
from pfbox.enclosure.relaxed import Relaxed
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval, Random
from pfbox.models.formula import FormulaModel
from pfbox.sides import Side

_ROUNDING = 0.8  # the share that rounding outwards adds to the work
_CALL = 700  # boxes that cost as much as starting a batch


@dataclass
class Tally:
    """Work is counted in products of intervals, so it follows the time taken but not the clock."""

    work: float = 0.0
    boxes: int = 0
    gaps: bool = False  # whether g has yet been possibly undefined in any box
    rounds_outwards: bool = True  # dear, and of no matter beside sampling error


class GlassBox:
    """With `by_sets`, t may take a new value at each u. `tick` is called before each batch."""

    def __init__(
        self,
        model: FormulaModel,
        constants: Mapping[str, Array],
        space: InputSpace,
        epsilon: float,
        by_sets: bool,
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        for variable in space.variables:
            variables.check_enclosable(variable, epsilon)
        self.by_sets, self.d, self._tick = by_sets or not space.dimension, space.dimension, tick
        self.box = box = space.box(epsilon)
        spanned = [
            slot for slot in space.slots if by_sets and variables.is_spanned(slot.variable, epsilon)
        ]
        own = box.upper > box.lower
        for where in (where for slot in spanned for where in slot.coordinates.values()):
            own[where] = False
        self._coordinates = np.flatnonzero(own)  # those of θ that come first in t
        shares = np.zeros(sum(slot.variable.count for slot in spanned), bool)
        self.in_ball = np.r_[box.rounded[own[box.imprecise]], shares]
        self.discrete = np.r_[box.discrete[own], shares]
        self.low = np.where(self.in_ball, -1.0, np.r_[box.lower[own], shares])
        self.high = np.where(self.in_ball, 1.0, np.r_[box.upper[own], ~shares])
        if by_sets:  # a focal interval spans all the candidate families
            self.high[self.discrete], self.discrete = 1, np.zeros_like(self.discrete)
        self.m = len(self.low)
        self._balls = [np.flatnonzero(np.isin(self._coordinates, c)) for c, _ in box.ellipsoids]
        graph = Graph(self.d + self.m)
        values = self._inputs(space, graph, epsilon, {slot.variable.name for slot in spanned})
        self._x = [term for terms in values.values() for term in terms]
        linked = {axis for group in space.groups for axis in group.axes.tolist()}
        self._shifted = [
            term
            for slot in space.slots
            if variables.only_shifts(slot.variable, epsilon)
            for axis, term in enumerate(values[slot.variable.name], slot.axes.start)
            if axis not in linked
        ]
        for name, value in constants.items():
            values[name] = [float(x) for x in np.ravel(value)]
        self.tally = Tally()
        self._compile(margins(translate(model, values)))

    def _compile(self, terms: list[Term]) -> None:
        self.program = Program(terms, self.d + self.m, self.d)
        rows = (len(terms) + 1) / 5
        self.box_cost = self.program.cost(at_points=False) + rows * (self.d + self.m)
        self.point_cost = self.program.cost(at_points=True) + rows * self.m + self.d / 10
        self.sieve_cost = self.program.plain_cost + self.point_cost / 6

    @cached_property
    def parts(self) -> list["GlassBox"]:
        """One for each margin, on the same tally. g fails where any of them does."""
        parts = [copy(self) for _ in self.program.margins]
        for part, margin in zip(parts, self.program.margins, strict=True):
            part._compile([margin])
        return parts

    @property
    def has_one_valley(self) -> bool:
        """Whether every local minimum of pF over θ, short of 1, is the least.

        That holds where g is safe between planes, in θ and in variables of log-concave density,
        since 1 − pF is then log-concave in θ (Prékopa's theorem).
        """
        if self.by_sets or self.discrete.any():
            return False
        return are_affine(self.program.margins, self._shifted)

    @property
    def work(self) -> float:
        return self.tally.work

    @property
    def boxes(self) -> int:
        return self.tally.boxes

    def relax(self, u_low: Array, u_high: Array | None, t_low: Array, t_high: Array) -> Relaxed:
        """Over boxes of u, or without `u_high` at sample points, each with a box of t."""
        count = u_low.shape[1]
        self._tick()
        self.tally.boxes += count
        cost = self.point_cost if u_high is None else self.box_cost
        self.tally.work += (count + _CALL) * cost * (1 + _ROUNDING * self.tally.rounds_outwards)
        low = _stacked(u_low, t_low)
        high = _stacked(u_low if u_high is None else u_high, t_high)
        d = 0 if u_high is None else self.d
        found = self.program.relax(low, high, u_high is None, self.tally.rounds_outwards)
        self.tally.gaps |= bool(found.gaps.any())
        slopes = found.slopes[:, d:]
        least, most = slopes * low[self.d :], slopes * high[self.d :]
        least, most = np.minimum(least, most), np.maximum(least, most)
        for ball in filter(len, self._balls):  # a plane's reach in a ball, if that is less
            reach = np.linalg.norm(slopes[:, ball], axis=1) * (1 + 1e-14)
            ends = least[:, ball].sum(axis=1), most[:, ball].sum(axis=1)
            least[:, ball] = most[:, ball] = 0
            least[:, ball[0]] = np.maximum(ends[0], -reach)
            most[:, ball[0]] = np.minimum(ends[1], reach)
        return Relaxed(found, d, least.sum(axis=1), most.sum(axis=1))

    def sieve(self, u: Array) -> Mask:
        """The sample points that are not plainly safe for every t."""
        self._tick()
        self.tally.work += (u.shape[1] + _CALL) * self.sieve_cost
        return ~self.program.safe(_stacked(u, self.low), _stacked(u, self.high))

    def g(self, u: Array, t: Array) -> Array:
        """In plain arithmetic; NaN where it is undefined."""
        self.tally.work += (u.shape[1] + _CALL) * self.program.plain_cost
        return self.program.values(_stacked(u, t)).min(axis=0)

    def physical(self, u: Array, t: Array) -> Array:
        """The inputs' values, one point a row, as a model takes them."""
        return Program(self._x, self.d + self.m, self.d).values(_stacked(u, t)).T

    def fails(self, u: Array, t: Array, side: Side) -> Mask:
        g = self.g(u, t)
        return ~(g > 0) if side == "upper" else g <= 0

    def probe(self, low: Array, high: Array, towards: Array) -> Array:
        """An allowed t in each box: its centre, moved by `towards` half widths."""
        t = np.where(towards >= 1, high, np.clip(low + (1 + towards) / 2 * (high - low), low, high))
        t[self.discrete] = np.floor(t[self.discrete])
        for ball in self._balls:
            t[ball] = _into_ball(t[ball], np.clip(0, low[ball], high[ball]))
        return t

    def halves(self, low: Array, high: Array, axis: Indices) -> tuple[Array, Array, Indices]:
        """The halves of boxes of t that hold an allowed value, and the box that each came from."""
        low, high = halves(low, high, axis)
        whole = np.flatnonzero(self.discrete[axis])
        high[axis[whole], 2 * whole] = np.floor(high[axis[whole], 2 * whole])
        low[axis[whole], 2 * whole + 1] = high[axis[whole], 2 * whole] + 1
        allowed = np.ones(low.shape[1], bool)
        for ball in self._balls:
            allowed &= np.linalg.norm(np.clip(0, low[ball], high[ball]), axis=0) <= 1 + 1e-14
        return low[:, allowed], high[:, allowed], np.flatnonzero(allowed) // 2

    def splittable(self, low: Array, high: Array) -> Mask:
        return high - low > 1e-11 * np.maximum(np.abs(low), np.abs(high)) + 1e-200

    def cube(self, t: Array) -> Array:
        """The point of the double loop's unit cube that stands for t."""
        return (t - self.low + self.discrete / 2) / (self.high - self.low + self.discrete)

    def theta(self, t: Array) -> Array:
        return self.box.theta(self.cube(t))

    def t_of(self, theta: Array) -> Array:
        box = self.box
        t = theta.copy()
        for coordinates, ellipsoid in box.ellipsoids:
            radius = (box.upper - box.lower)[coordinates] / 2
            wide = radius > 0
            scaled = (theta - box.lower)[coordinates][wide] / radius[wide] - 1
            shape = ellipsoid.stretch(np.eye(len(coordinates)))[np.ix_(wide, wide)]
            t[coordinates[wide]] = np.linalg.lstsq(shape, scaled)[0]
        t = t[box.imprecise, None]
        return self.probe(t, t, np.zeros_like(t))[:, 0]

    def _inputs(
        self, space: InputSpace, graph: Graph, epsilon: float, spanned: set[str]
    ) -> dict[str, list[Term]]:
        box = self.box
        z: list[Term] = list(graph.nodes[: self.d])
        leaves = iter(graph.nodes[self.d :])
        theta: list[Term] = box.lower.tolist()
        for coordinate in self._coordinates:
            theta[coordinate] = next(leaves)
        for coordinates, ellipsoid in box.ellipsoids:
            wide = coordinates[box.upper[coordinates] > box.lower[coordinates]]
            ball, size = [theta[i] for i in wide], len(coordinates)
            own, other = ellipsoid.stretch(np.eye(size))[0, :2].tolist()
            common = other * total(ball) if other else 0.0
            for i, leaf in zip(wide, ball, strict=True):
                low, high = float(box.lower[i]), float(box.upper[i])
                x = (low + high) / 2 + (high - low) / 2 * ((own - other) * leaf + common)
                theta[i] = apply(within(low, high), x)
        for group in space.groups:
            axes = group.axes.tolist()
            linked = variables.correlated(group, theta[space.rho], [z[axis] for axis in axes])
            for axis, term in zip(axes, linked, strict=True):
                z[axis] = term
        values: dict[str, list[Term]] = {}
        for slot in space.slots:
            variable, terms = slot.variable, values.setdefault(slot.variable.name, [])
            for i in range(variable.count):
                given = {key: theta[where.start + i] for key, where in slot.coordinates.items()}
                if isinstance(variable, Interval):
                    terms.append(given[""])
                elif variable.name in spanned:
                    level = z[slot.axes.start + i]
                    terms.append(variables.focal_value(variable, level, next(leaves), epsilon))
                else:
                    assert isinstance(variable, Random)
                    level = z[slot.axes.start + i]
                    terms.append(variables.random_input(variable, given, level, self.by_sets))
        return values


@np.errstate(all="ignore")
def _into_ball(t: Array, inner: Array) -> Array:
    """Points outside the unit ball, moved onto it along the line to a point `inner` inside it.

    Moving towards the origin could leave the box, and what is known of a box holds only in it.
    """
    step = t - inner
    a, b, c = (step * step).sum(axis=0), (step * inner).sum(axis=0), (inner * inner).sum(axis=0) - 1
    share = (np.sqrt(np.maximum(b * b - a * c, 0)) - b) / a
    t = np.where(share < 1, inner + np.maximum(share, 0) * step, t)
    return t / np.maximum(np.linalg.norm(t, axis=0) * (1 + 1e-14), 1)  # rounding must not undo it


def _stacked(u: Array, t: Array) -> Array:
    v = np.empty((len(u) + len(t), u.shape[1]))
    v[: len(u)], v[len(u) :] = u, t[:, None] if t.ndim == 1 else t
    return v
