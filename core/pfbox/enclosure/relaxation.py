"""Evaluate a graph over a batch of boxes: the range of each margin, and two planes that hold it.

A forward pass gives every node its interval. A backward pass, as in reverse differentiation, then
substitutes each node's line into the margin. What strays from the lines is of second order in the
size of the box, also where a variable recurs and plain intervals are far too wide.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.enclosure.expression import Node, Term
from pfbox.enclosure.intervals import (
    ADD,
    MULTIPLY,
    NEGATE,
    ROUNDING,
    SUBTRACT,
    Interval,
    Line,
    either,
    hull,
    point,
)

_HUGE = 1e100  # stands for an infinite width where widths are only compared
_NUMBERS = 400_000  # nodes × boxes in one pass, to stay near the processor's cache
_LEAST_BATCH = 1024
_MOST_TIGHTENED = 8  # sums that get a backward pass of their own
_PLAIN = 15  # plain values that cost as much as one enclosure


class Relaxation(NamedTuple):
    """By margin, then variable, then box. Where it is defined, each margin lies between `low` and
    `high`, and between `below + slopes · v` and `above + slopes · v`.
    """

    low: Array
    high: Array
    below: Array
    above: Array
    slopes: Array
    blame: Array  # how much of the gap between the planes each variable causes
    gaps: Mask  # the margin may be undefined somewhere in the box
    void: Mask  # it is undefined throughout


class Program:
    """The nodes that some margins need, in order. The first `d` of the variables are u."""

    def __init__(self, margins: Sequence[Term], variables: int, d: int) -> None:
        self.margins, self.variables, self._d = list(margins), variables, d
        self.nodes = _needed(margins)
        self._batch = max(_NUMBERS // max(len(self.nodes), 1), _LEAST_BATCH)
        self._over_boxes, self._at_points = (_Plan(self, exact) for exact in (0, d))
        self.plain_cost = sum(n.operation.cost for n in self.nodes if n.operation) / _PLAIN + 1

    def cost(self, at_points: bool) -> float:
        """Of relaxing one box, counted in products."""
        return (self._at_points.cost + self.plain_cost) if at_points else self._over_boxes.cost

    @np.errstate(all="ignore")
    def values(self, v: Array) -> Array:
        """Each margin at each column of `v`, in plain arithmetic."""
        g = np.empty((len(self.margins), v.shape[1]))
        for part in self._parts(v.shape[1], 4):
            values: dict[Term, Any] = {}
            for node in self.nodes:
                values[node] = _value(node, values) if node.operation else v[node.number, part]
            for i, margin in enumerate(self.margins):
                g[i, part] = values.get(margin, margin)
        return g

    @np.errstate(all="ignore")
    def safe(self, low: Array, high: Array) -> Mask:
        """The sample points that plain intervals show to be safe, which is far cheaper."""
        safe = np.ones(low.shape[1], bool)
        for part in self._parts(len(safe), 3):
            batch = _Batch(self._at_points, low[:, part], high[:, part], lines=False)
            for margin in map(batch.interval, self.margins):
                safe[part] &= (margin.low > 0) & ~np.asarray(margin.gaps)
        return safe

    @np.errstate(all="ignore")
    def relax(self, low: Array, high: Array, at_points: bool = False) -> Relaxation:
        """Over the boxes from `low` to `high`, one a column.

        With `at_points`, u is a sample point. It gets no slope, and what depends on it alone is
        worked out in plain arithmetic.
        """
        plan = self._at_points if at_points else self._over_boxes
        count, width, free = len(self.margins), low.shape[1], self.variables - plan.exact
        found = Relaxation(
            *np.empty((4, count, width)),
            *np.zeros((2, count, free, width)),
            *np.empty((2, count, width), bool),
        )
        for part in self._parts(width, 1):
            batch = _Batch(plan, low[:, part], high[:, part], lines=True)
            for i, margin in enumerate(self.margins):
                own, slopes, below, above = batch.substitute(margin, found.blame[i, :, part])
                found.low[i, part], found.high[i, part] = own.low, own.high
                found.gaps[i, part], found.void[i, part] = own.gaps, own.void
                found.below[i, part], found.above[i, part] = below, above
                for number, slope in slopes.items():
                    found.slopes[i, number - plan.exact, part] = slope
        return found

    def _parts(self, count: int, batches: int) -> list[slice]:
        step = batches * self._batch
        return [slice(start, start + step) for start in range(0, count, step)]


class _Plan:
    """Which nodes vary over a box if the first `exact` variables do not, and which to tighten."""

    def __init__(self, program: Program, exact: int) -> None:
        self.nodes, self.exact = program.nodes, exact
        reach: dict[Term, int] = {}  # the variables behind each node, as bits
        cancelling: set[Term] = set()  # sums whose terms share a variable
        self.tightened: set[Term] = set()
        for node in self.nodes:
            bits = [reach[term] for term in node.arguments if term in reach]
            if node.operation is None and node.number >= exact:
                reach[node] = 1 << node.number
            elif bits:
                reach[node] = reduce(or_, bits)
                if node.operation in (ADD, SUBTRACT, NEGATE) or (
                    node.operation is MULTIPLY and len(bits) == 1
                ):
                    if cancelling & set(node.arguments) or (len(bits) > 1 and bits[0] & bits[1]):
                        cancelling.add(node)
                elif len(self.tightened) < _MOST_TIGHTENED:
                    self.tightened |= cancelling & set(node.arguments)
        self.varying = set(reach)
        self.needs = {
            term: [node for node in _needed([term]) if node in reach]
            for term in (*program.margins, *self.tightened)
        }
        forward = sum(
            node.operation.cost for node in self.nodes if node.operation and node in reach
        )
        self.cost = 0.6 * forward + 0.4 * sum(map(len, self.needs.values())) + 2


class _Batch:
    """The forward pass over a batch of boxes."""

    def __init__(self, plan: _Plan, low: Array, high: Array, lines: bool) -> None:
        self._plan = plan
        self._values: dict[Term, Any] = {}
        self._ranges: dict[Term, Interval] = {}
        self._steps: dict[Node, _Step] = {}
        for node in plan.nodes:
            if node not in plan.varying:
                self._values[node] = (
                    _value(node, self._values) if node.operation else low[node.number]
                )
            elif node.operation is None:
                self._ranges[node] = Interval(low[node.number], high[node.number])
            else:
                given = [self.interval(term) for term in node.arguments]
                self._ranges[node] = node.operation.enclose(*given)
                if lines:
                    self._steps[node] = _Step(node, given, self._ranges[node], plan.varying)
                if lines and node in plan.tightened:
                    self._ranges[node] = self.substitute(node)[0]

    def interval(self, term: Term) -> Interval:
        if isinstance(term, Node):
            return self._ranges[term] if term in self._ranges else point(self._values[term])
        return point(np.float64(term))

    def substitute(
        self, term: Term, blamed: Array | None = None
    ) -> tuple[Interval, dict[int, Array], Array, Array]:
        """The backward pass: a term's range, its slope by variable, and the offsets of its planes.

        If given, `blamed` is filled in for each variable.
        """
        own = self.interval(term)
        if term not in self._plan.varying:
            return own, {}, own.low, own.high
        weights: dict[Term, Any] = {term: 1.0}
        blames: dict[Term, Any] = {}
        slopes: dict[int, Array] = {}
        zero: Any = np.float64(0)
        below = above = rounding = least = most = zero
        for node in reversed(self._plan.needs[term]):
            weight, blame = weights.pop(node), blames.pop(node, 0.0)
            if node.operation is None:
                slopes[node.number] = weight
                ends = hull([weight * end for end in self._ranges[node][:2]])
                least, most = least + ends[0], most + ends[1]
                rounding = rounding + ROUNDING * np.maximum(-ends[0], ends[1])
                if blamed is not None:
                    blamed[node.number - self._plan.exact] = blame
                continue
            step = self._steps[node]
            if step.offset is not None:
                ends = hull([weight * end for end in step.offset])
                below, above = below + ends[0], above + ends[1]
                if blamed is not None and step.bends:
                    blame = blame + np.fmin(ends[1] - ends[0], _HUGE * (weight != 0))
            if step.starts_gaps is not False:
                blame = blame + _HUGE * (step.starts_gaps & own.gaps)
            rounding = rounding + np.abs(weight) * step.magnitude
            for argument, slope, share in step.arguments:
                _add(weights, argument, weight * slope)
                if blamed is not None:
                    _add(blames, argument, blame * share)
        # Each sum above has fewer terms than there are nodes, and each term one rounding.
        rounding = rounding * (len(self._plan.needs[term]) + 8)
        if (broken := ~np.isfinite(rounding)).any():
            slopes = {number: np.where(broken, 0.0, slope) for number, slope in slopes.items()}
        below, above = np.fmax(below - rounding, -np.inf), np.fmin(above + rounding, np.inf)
        low, high = np.fmax(own.low, below + least), np.fmin(own.high, above + most)
        return own._replace(low=low, high=high), slopes, below, above


def _add(sums: dict[Term, Any], term: Term, value: Any) -> None:
    sums[term] = sums[term] + value if term in sums else value


class _Step:
    """One node over a batch of boxes: its line in the arguments that vary."""

    def __init__(self, node: Node, given: list[Interval], own: Interval, vary: set[Term]) -> None:
        operation = node.operation
        assert operation is not None
        inherited: Any = False
        for argument in given:
            inherited = either(inherited, argument.gaps)
        self.starts_gaps = own.gaps is not inherited and own.gaps & ~np.asarray(inherited)
        line = operation.line(*given)
        straight = isinstance(line.low, float) and line.low == line.high == 0
        self.bends = not straight
        if self.bends:
            line = _better_of(line, own)
        low, high, magnitude = line.low, line.high, own.size
        varying = []
        for number, (term, slope) in enumerate(zip(node.arguments, line.slopes, strict=True)):
            argument, idle = given[number], isinstance(slope, float) and slope == 0
            if not idle:
                magnitude = magnitude + np.fmax(np.abs(slope) * argument.size, 0)  # 0 × ∞ is 0
            if term in vary:
                varying.append(number)
            elif not idle:
                low, high, straight = low + slope * argument.low, high + slope * argument.low, False
        self.offset = None if straight else (low, high)
        self.magnitude = magnitude * max(operation.accuracy, ROUNDING)  # what rounding can lose
        shares = _shares(line, given, varying)
        self.arguments = [
            (node.arguments[i], line.slopes[i], share)
            for i, share in zip(varying, shares, strict=True)
        ]


def _better_of(line: Line, own: Interval) -> Line:
    """The line, or no slope at all wherever the plain range is as narrow."""
    good = line.high - line.low < own.width
    if good.all():
        return line
    slopes = [np.where(good, slope, 0.0) for slope in line.slopes]
    low, high = np.where(good, line.low, own.low), np.where(good, line.high, own.high)
    return Line(slopes, low, high, line.causes)


def _shares(line: Line, given: list[Interval], varying: list[int]) -> list[Any]:
    """How the blame for a node's width passes to its arguments."""
    if len(varying) == 1:
        return [1.0]
    causes = [
        line.causes[i] if line.causes else (np.abs(line.slopes[i]) + 1e-9) * given[i].width
        for i in varying
    ]
    causes = [np.fmin(cause, _HUGE) for cause in causes]
    whole = sum(causes) + 1e-300
    return [cause / whole for cause in causes]


def _value(node: Node, values: dict[Term, Any]) -> Array:
    assert node.operation is not None
    arguments = (values[a] if isinstance(a, Node) else np.float64(a) for a in node.arguments)
    return node.operation.value(*arguments)


def _needed(terms: Sequence[Term]) -> list[Node]:
    found: set[Node] = set()
    waiting = list(terms)
    while waiting:
        if isinstance(term := waiting.pop(), Node) and term not in found:
            found.add(term)
            waiting += term.arguments
    return sorted(found, key=lambda node: node.number)
