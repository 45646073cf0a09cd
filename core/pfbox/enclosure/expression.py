"""Expressions as a graph, in which a repeated part is one node."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from pfbox.enclosure import functions as fn
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.intervals import Primitive

MOST_NODES = 8000
_MOST_MARGINS = 24
_DEEPEST_MARGIN = 40  # operations between g and a min that is taken apart


class NotEnclosableError(Exception):
    """The study cannot be enclosed, for the reason given."""


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on other terms, or with no operation, a variable."""

    graph: "Graph"
    number: int  # its place in the graph, after all of its arguments
    operation: Primitive | None
    arguments: tuple["Term", ...] = ()

    def __add__(self, other: "Term") -> "Term":
        return self if other == 0 else apply(iv.ADD, self, other)

    def __sub__(self, other: "Term") -> "Term":
        return apply(iv.SUBTRACT, self, other)

    def __rsub__(self, other: float) -> "Term":
        return apply(iv.SUBTRACT, other, self)

    def __neg__(self) -> "Term":
        return apply(iv.NEGATE, self)

    def __mul__(self, other: "Term") -> "Term":
        if other is self:
            return raised(self, 2.0)
        return self if other == 1 else apply(iv.MULTIPLY, self, other)

    def __truediv__(self, other: "Term") -> "Term":
        return divide(self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return divide(other, self)

    __radd__, __rmul__ = __add__, __mul__


Term = Node | float


class Graph:
    """Its first `variables` nodes are the variables."""

    def __init__(self, variables: int) -> None:
        self.nodes = [Node(self, number, None) for number in range(variables)]
        self._known: dict[tuple[Primitive, tuple[Term, ...]], Node] = {}

    def node(self, operation: Primitive, arguments: tuple[Term, ...]) -> Node:
        if operation in (iv.ADD, iv.MULTIPLY, iv.MINIMUM, iv.MAXIMUM):  # order is immaterial
            arguments = tuple(sorted(arguments, key=lambda term: getattr(term, "number", -1)))
        if (node := self._known.get((operation, arguments))) is None:
            if len(self.nodes) >= MOST_NODES:
                raise NotEnclosableError(f"over {MOST_NODES:,} operations are too many to enclose")
            node = Node(self, len(self.nodes), operation, arguments)
            self.nodes.append(node)
            self._known[operation, arguments] = node
        return node


@np.errstate(all="ignore")
def apply(operation: Primitive, *arguments: Term) -> Term:
    """A node, or a number if all the arguments are numbers."""
    for argument in arguments:
        if isinstance(argument, Node):
            return argument.graph.node(operation, arguments)
    return float(operation.value(*np.array(arguments, float)))


def divide(a: Term, b: Term) -> Term:
    return apply(iv.DIVIDE, a, b)


def raised(base: Term, exponent: Term) -> Term:
    if isinstance(exponent, Node) or not (isinstance(base, Node) and np.isfinite(exponent)):
        return apply(fn.RAISE, apply(fn.EXP, exponent * apply(fn.LOG, base)), base, exponent)
    if exponent < 0:
        return divide(1.0, raised(base, -exponent))
    return 1.0 if exponent == 0 else base if exponent == 1 else apply(fn.power(exponent), base)


def total(terms: list[Term]) -> Term:
    return sum(terms, 0.0)


def are_affine(terms: list[Term], leaves: Iterable[Term] = ()) -> bool:
    """Whether each term is a constant plus multiples of the variables, and of these `leaves`."""
    seen = set(leaves)
    waiting = [term for term in terms if isinstance(term, Node) and term not in seen]
    while waiting:
        node = waiting.pop()
        inner = [term for term in node.arguments if isinstance(term, Node)]
        if not (
            node.operation in (None, iv.ADD, iv.SUBTRACT, iv.NEGATE)
            or (node.operation is iv.MULTIPLY and len(inner) == 1)
            or (node.operation is iv.DIVIDE and not isinstance(node.arguments[1], Node))
        ):
            return False
        waiting += [term for term in inner if term not in seen]
        seen.update(inner)
    return True


def margins(g: Term) -> list[Term]:
    """Terms whose least is `g`.

    A series system is then enclosed one margin at a time, so the units of each do not matter.
    """

    @cache
    def parts(term: Term, least: bool, depth: int) -> list[Term]:
        """Terms whose least, or else greatest, is `term`."""
        if not isinstance(term, Node) or not depth:
            return [term]
        operation, (a, b) = term.operation, (*term.arguments, 0.0, 0.0)[:2]

        def of(argument: Term, same: bool = True) -> list[Term]:
            return parts(argument, least == same, depth - 1)

        found: list[Term] = [term]
        if operation is (iv.MINIMUM if least else iv.MAXIMUM):
            found = of(a) + of(b)
        elif operation is fn.ABS and not least:
            found = of(a) + [-part for part in of(a, False)]
        elif operation is iv.NEGATE:
            found = [-part for part in of(a, False)]
        elif operation is iv.MULTIPLY and not isinstance(a, Node) and 0 < abs(a) < np.inf:
            found = [a * part for part in of(b, a > 0)]
        elif operation is iv.DIVIDE and not isinstance(b, Node) and 0 < abs(b) < np.inf:
            found = [part / b for part in of(a, b > 0)]
        elif operation in (iv.ADD, iv.SUBTRACT):
            first, second = of(a), of(b, operation is iv.ADD)
            if len(first) * len(second) <= _MOST_MARGINS:
                found = [apply(operation, x, y) for x in first for y in second]
        return found if 1 < len(found) <= _MOST_MARGINS else [term]

    return list(dict.fromkeys(parts(g, True, _DEEPEST_MARGIN)))
