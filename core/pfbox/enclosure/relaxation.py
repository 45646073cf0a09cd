"""Evaluate a graph over a batch of boxes: the range of each margin, and two planes that hold it.

A forward pass gives every node its interval. A backward pass, as in reverse differentiation, then
substitutes each node's line into the margin. What strays from the lines is of second order in the
size of the box, also where a variable recurs and plain intervals are far too wide.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.enclosure.expression import Node, Term
from pfbox.enclosure.intervals import ROUNDING, Interval, Line, either, point

_HUGE = 1e100  # stands for an infinite width where widths are only compared
_NUMBERS = 400_000  # nodes × boxes in one pass, to stay near the processor's cache
_LEAST_BATCH = 1024


class Relaxation(NamedTuple):
    """By margin, then variable, then box. Where it is defined, each margin lies between `low` and
    `high`, and between `below + slopes · v` and `above + slopes · v`.
    """

    low: Array
    high: Array
    slopes: Array
    below: Array
    above: Array
    blame: Array  # how much of the gap between the planes each variable causes
    gaps: Mask  # the margin may be undefined somewhere in the box
    void: Mask  # it is undefined throughout


class Program:
    """The nodes that some margins need, in order."""

    def __init__(self, margins: Sequence[Term], variables: int) -> None:
        self.margins, self.variables = list(margins), variables
        self._needs = [_needed([margin]) for margin in margins]
        self.nodes = _needed(margins)
        self._batch = max(_NUMBERS // max(len(self.nodes), 1), _LEAST_BATCH)

    @np.errstate(all="ignore")
    def value(self, v: Array) -> Array:
        """The least margin at each column of `v`."""
        g = np.full(v.shape[1], np.inf)
        for start in range(0, len(g), 4 * self._batch):
            part = slice(start, start + 4 * self._batch)
            values: dict[Term, Any] = {}
            for node in self.nodes:
                values[node] = _value(node, values) if node.operation else v[node.number, part]
            for margin in self.margins:
                g[part] = np.minimum(g[part], values.get(margin, margin))
        return g

    @np.errstate(all="ignore")
    def relax(self, low: Array, high: Array, exact: int = 0) -> Relaxation:
        """Over the boxes from `low` to `high`, one a column.

        The first `exact` variables are sample points. They get no slope, and what depends on them
        alone is worked out in plain arithmetic.
        """
        parts = [
            self._relax(low[:, i : i + self._batch], high[:, i : i + self._batch], exact)
            for i in range(0, max(low.shape[1], 1), self._batch)
        ]
        if len(parts) == 1:
            return parts[0]
        return Relaxation(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))

    def _relax(self, low: Array, high: Array, exact: int) -> Relaxation:
        values: dict[Term, Any] = {}
        ranges: dict[Term, Interval] = {}
        steps: dict[Node, _Step] = {}
        for node in self.nodes:
            if node.operation is None and node.number >= exact:
                ranges[node] = Interval(low[node.number], high[node.number])
            elif node.operation is None:
                values[node] = low[node.number]
            elif any(argument in ranges for argument in node.arguments):
                steps[node] = _Step(node, ranges, values)
                ranges[node] = steps[node].range
            else:
                values[node] = _value(node, values)
        count, width = len(self.margins), low.shape[1]
        found = Relaxation(
            *np.empty((2, count, width)),
            np.zeros((count, self.variables - exact, width)),
            *np.empty((2, count, width)),
            np.zeros((count, self.variables - exact, width)),
            *np.empty((2, count, width), bool),
        )
        for i, margin in enumerate(self.margins):
            own = _interval(margin, ranges, values)
            found.gaps[i], found.void[i] = own.gaps, own.void
            below, above = own.low, own.high
            if margin in ranges:
                below, above = self._substitute(i, steps, own, exact, found)
            ends = found.slopes[i] * low[exact:], found.slopes[i] * high[exact:]
            found.below[i], found.above[i] = np.fmax(below, -np.inf), np.fmin(above, np.inf)
            found.low[i] = np.fmax(own.low, below + np.minimum(*ends).sum(axis=0))
            found.high[i] = np.fmin(own.high, above + np.maximum(*ends).sum(axis=0))
        return found

    def _substitute(
        self, i: int, steps: dict[Node, "_Step"], own: Interval, exact: int, found: Relaxation
    ) -> tuple[Array, Array]:
        """Fill in the slopes and blame of margin `i`, and give the offsets of its planes."""
        weights: dict[Term, Any] = {self.margins[i]: 1.0}
        blames: dict[Term, Any] = {}
        below = above = rounding = np.float64(0)
        for node in reversed(self._needs[i]):
            if node not in weights:
                continue
            weight, blame = weights.pop(node), blames.pop(node, 0.0)
            if node.operation is None:
                found.slopes[i, node.number - exact] = weight
                found.blame[i, node.number - exact] = blame
                continue
            step = steps[node]
            if step.offset is not None:
                ends = weight * step.offset[0], weight * step.offset[1]
                least, most = np.minimum(*ends), np.maximum(*ends)
                below, above = below + least, above + most
                blame = blame + np.fmin(most - least, _HUGE * (weight != 0))
            if step.starts_gaps is not False:
                blame = blame + _HUGE * (step.starts_gaps & own.gaps)
            rounding = rounding + np.abs(weight) * step.magnitude
            for argument, slope, share in step.arguments:
                weights[argument] = weights.get(argument, 0.0) + weight * slope
                blames[argument] = blames.get(argument, 0.0) + blame * share
        # Each sum above has fewer terms than there are nodes, and each term one rounding.
        rounding = rounding * (len(self._needs[i]) + 8)
        broken = ~np.isfinite(rounding + found.slopes[i].sum(axis=0))
        found.slopes[i, :, broken] = 0
        rounding = np.where(broken, np.inf, rounding)
        return below - rounding, above + rounding


class _Step:
    """One node over a batch of boxes: its range, and its line in the arguments that vary."""

    def __init__(self, node: Node, ranges: dict[Term, Interval], values: dict[Term, Any]) -> None:
        operation = node.operation
        assert operation is not None
        given = [_interval(term, ranges, values) for term in node.arguments]
        self.range = own = operation.enclose(*given)
        inherited: Any = False
        for argument in given:
            inherited = either(inherited, argument.gaps)
        self.starts_gaps = own.gaps is not inherited and own.gaps & ~np.asarray(inherited)
        line = operation.line(*given)
        straight = isinstance(line.low, float) and line.low == line.high == 0
        if not straight:
            line = _better_of(line, own)
        low, high, magnitude = line.low, line.high, own.size
        varying = []
        for number, (term, slope) in enumerate(zip(node.arguments, line.slopes, strict=True)):
            argument, idle = given[number], isinstance(slope, float) and slope == 0
            if not idle:
                magnitude = magnitude + np.fmax(np.abs(slope) * argument.size, 0)  # 0 × ∞ is 0
            if term in ranges:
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


def _interval(term: Term, ranges: dict[Term, Interval], values: dict[Term, Any]) -> Interval:
    if isinstance(term, Node):
        return ranges[term] if term in ranges else point(values[term])
    return point(np.float64(term))


def _needed(terms: Sequence[Term]) -> list[Node]:
    found: set[Node] = set()
    waiting = list(terms)
    while waiting:
        if isinstance(term := waiting.pop(), Node) and term not in found:
            found.add(term)
            waiting += term.arguments
    return sorted(found, key=lambda node: node.number)
