"""Enclose an expression over a batch of boxes: its range, and two planes that hold it.

A forward pass gives every node its interval. A backward pass, as in reverse differentiation, then
substitutes each node's line into the result. What strays from the lines is of second order in the
size of the box, also where a variable recurs and plain intervals are far too wide.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Any

import numpy as np

from pfbox.arrays import Array
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Node, Term
from pfbox.enclosure.intervals import ROUNDING, TINY, Intervals, Line, either, hull, point

_HUGE = 1e100  # stands for an infinite width where widths are only compared
_MOST_TIGHTENED = 8  # sums that get a backward pass of their own
_ROUGH = 100  # times the rounding of the final sums stands in for that of all the others
_STRAIGHT = 0.35  # the cost of a sum, or of a product with a number, beside that of a product


class Tape:
    """Which nodes vary over a box if the first `exact` variables do not, and which to tighten."""

    def __init__(self, results: Sequence[Term], exact: int) -> None:
        self.nodes, self.exact = needed(results), exact
        self.numbers: dict[Term, Intervals] = {
            term: point(np.float64(term))
            for term in (*results, *(term for node in self.nodes for term in node.arguments))
            if not isinstance(term, Node)
        }
        reach: dict[Term, int] = {}  # the variables behind each node, as bits
        cancelling: set[Term] = set()  # sums whose terms share a variable
        self.tightened: set[Term] = set()  # those of them that a curved operation takes
        costs = {}
        for node in self.nodes:
            bits = [reach[term] for term in node.arguments if term in reach]
            if node.operation is None and node.number >= exact:
                reach[node], costs[node] = 1 << node.number, _STRAIGHT
            elif node.operation and bits:
                reach[node], costs[node] = reduce(or_, bits), node.operation.cost
                scaled = node.operation is iv.MULTIPLY and len(bits) == 1
                scaled |= node.operation is iv.DIVIDE and node.arguments[1] not in reach
                if scaled or node.operation in (iv.ADD, iv.SUBTRACT, iv.NEGATE):
                    costs[node] = _STRAIGHT
                    if cancelling & set(node.arguments) or (len(bits) > 1 and bits[0] & bits[1]):
                        cancelling.add(node)
                elif len(self.tightened) < _MOST_TIGHTENED:
                    self.tightened |= cancelling & set(node.arguments)
        self.varying = set(reach)
        self.needs = {
            term: [node for node in needed([term]) if node in reach]
            for term in (*results, *self.tightened)
        }
        self.cost = sum(costs.values()) + 0.2 * sum(map(len, self.needs.values())) + 2


class Batch:
    """The forward pass over a batch of boxes. Without `lines` it gives plain intervals only."""

    def __init__(
        self, tape: Tape, low: Array, high: Array, rounded: bool, lines: bool = True
    ) -> None:
        self._tape, self._rounded = tape, rounded
        self._values: dict[Term, Any] = {}
        self._ranges = tape.numbers.copy()
        self._steps: dict[Node, _Linearised] = {}
        for node in tape.nodes:
            if node not in tape.varying:
                self._values[node] = (
                    plain_value(node, self._values) if node.operation else low[node.number]
                )
            elif node.operation is None:
                self._ranges[node] = Intervals(low[node.number], high[node.number])
            else:
                given = [self.interval(term) for term in node.arguments]
                own = self._ranges[node] = node.operation.enclose(given, rounded)
                if lines:
                    self._steps[node] = _Linearised(node, given, own, tape.varying, rounded)
                if lines and node in tape.tightened:
                    self._ranges[node] = self.substitute(node)[0]

    def interval(self, term: Term) -> Intervals:
        if term not in self._ranges:
            self._ranges[term] = point(self._values[term])
        return self._ranges[term]

    def substitute(
        self, term: Term, blamed: Array | None = None
    ) -> tuple[Intervals, dict[int, Array], Array, Array]:
        """The backward pass: a term's range, its slope by variable, and the offsets of its planes.

        If given, `blamed` is filled in with each variable's share of the gap between the planes.
        """
        own = self.interval(term)
        if term not in self._tape.varying:
            return own, {}, own.low, own.high
        weights: dict[Term, Any] = {term: 1.0}
        blames: dict[Term, Any] = {}
        slopes: dict[int, Array] = {}
        zero: Any = np.float64(0)
        below = above = shift = rounding = least = most = zero
        for node in reversed(self._tape.needs[term]):
            weight = weights.pop(node)
            if node.operation is None:
                slopes[node.number] = weight
                ends = _scaled(weight, *self._ranges[node][:2])
                least, most = least + ends[0], most + ends[1]
                rounding = rounding + ROUNDING * np.maximum(-ends[0], ends[1])
                if self._rounded:
                    rounding = rounding + TINY * self._ranges[node].size
                if blamed is not None:
                    blamed[node.number - self._tape.exact] = blames.get(node, 0.0)
                continue
            step = self._steps[node]
            if step.shift is not None:
                shift = shift + weight * step.shift
            if step.error is not None:
                ends = _scaled(weight, *step.error)
                below, above = below + ends[0], above + ends[1]
                if blamed is not None:
                    _add(blames, node, np.fmin(ends[1] - ends[0], _HUGE * (weight != 0)))
            if blamed is not None and step.starts_gaps is not False:
                _add(blames, node, _HUGE * (step.starts_gaps & own.gaps))
            if self._rounded:  # TINY, here and above, is what a weight may have lost to underflow
                rounding = rounding + (np.abs(weight) + TINY) * step.rounding
            for argument, slope in step.slopes:
                _add(weights, argument, _times(weight, slope))
            if node in blames:
                for (argument, _), share in zip(step.slopes, step.shares, strict=True):
                    _add(blames, argument, _times(blames[node], share))
        if not self._rounded:  # rough, but enough to keep a g of exactly 0 from passing as safe
            rounding = _ROUGH * (rounding + ROUNDING * (abs(below) + abs(above) + abs(shift)))
        # Each sum above has fewer terms than there are nodes, and each term one rounding.
        rounding = rounding * (len(self._tape.needs[term]) + 8)
        if (broken := ~np.isfinite(rounding + shift + most - least)).any():
            slopes = {number: np.where(broken, 0.0, slope) for number, slope in slopes.items()}
            rounding = np.where(broken, np.nan, rounding)
        below = np.fmax(below + shift - rounding, -np.inf)  # NaN: unknown
        above = np.fmin(above + shift + rounding, np.inf)
        low, high = np.fmax(own.low, below + least), np.fmin(own.high, above + most)
        return own._replace(low=low, high=high), slopes, below, above


class _Linearised:
    """One node over a batch: slopes × the arguments that vary + `shift` + what lies in `error`."""

    def __init__(
        self, node: Node, given: list[Intervals], own: Intervals, varying: set[Term], rounded: bool
    ) -> None:
        operation = node.operation
        assert operation is not None
        inherited = reduce(either, (argument.gaps for argument in given))
        self.starts_gaps = own.gaps is not inherited and own.gaps & ~np.asarray(inherited)
        line = operation.line(*given)
        self.error = self.shift = None
        if line.low is not None:
            line = _better_of(line, own)
            self.error = line.low, line.high
        self._line, self._given = line, given
        self._varying = [i for i, term in enumerate(node.arguments) if term in varying]
        self.slopes = [(node.arguments[i], line.slopes[i]) for i in self._varying]
        used = [i for i, slope in enumerate(line.slopes) if np.ndim(slope) or slope != 0]
        if fixed := [i for i in used if i not in self._varying]:
            self.shift = reduce(np.add, (_times(given[i].low, line.slopes[i]) for i in fixed))
        if rounded:  # the most that rounding can lose, of every term; 0 × ∞ is 0
            sizes = (np.fmax(np.abs(line.slopes[i]) * given[i].size, 0) for i in used)
            self.rounding = sum(sizes, own.size) * max(operation.accuracy, ROUNDING) + TINY

    @cached_property
    def shares(self) -> list[Any]:
        """How the blame for the node's width passes to its arguments."""
        line, given = self._line, self._given
        if len(self._varying) == 1:
            return [1.0]
        causes = [
            line.causes[i] if line.causes else _times(given[i].width, abs(line.slopes[i]) + 1e-99)
            for i in self._varying
        ]
        causes = [np.fmin(cause, _HUGE) for cause in causes]
        whole = sum(causes, 1e-300)
        return [cause / whole for cause in causes]


def _better_of(line: Line, own: Intervals) -> Line:
    """The line, or no slope at all wherever the plain range is as narrow."""
    good = line.high - line.low < own.width
    if good.all():
        return line
    slopes = [np.where(good, slope, 0.0) for slope in line.slopes]
    low, high = np.where(good, line.low, own.low), np.where(good, line.high, own.high)
    return Line(slopes, low, high, line.causes)


def _scaled(weight: Any, low: Array, high: Array) -> tuple[Array, Array]:
    if not isinstance(weight, float):
        return hull([weight * low, weight * high])
    low, high = _times(low, weight), _times(high, weight)
    return (low, high) if weight >= 0 else (high, low)


def _times(x: Any, factor: Any) -> Any:
    return x if isinstance(factor, float) and factor == 1 else x * factor


def _add(sums: dict[Term, Any], term: Term, more: Any) -> None:
    sums[term] = sums[term] + more if term in sums else more


def plain_value(node: Node, values: dict[Term, Any]) -> Array:
    """In plain arithmetic, given the `values` of its arguments."""
    assert node.operation is not None
    arguments = (values[a] if isinstance(a, Node) else np.float64(a) for a in node.arguments)
    return node.operation.value(*arguments)


def needed(terms: Sequence[Term]) -> list[Node]:
    """The nodes behind some terms, each after its arguments."""
    found: set[Node] = set()
    waiting = list(terms)
    while waiting:
        if isinstance(term := waiting.pop(), Node) and term not in found:
            found.add(term)
            waiting += term.arguments
    return sorted(found, key=lambda node: node.number)
