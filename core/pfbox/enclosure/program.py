"""The margins of g, ready to be evaluated or enclosed on batches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.enclosure.expression import Term
from pfbox.enclosure.relaxation import Batch, Tape, needed, plain_value

_NUMBERS = 200_000  # nodes × boxes in one pass, to stay near the processor's cache
_LEAST_BATCH = 4096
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
        self.margins, self.variables = list(margins), variables
        self.nodes = needed(margins)
        self.uses = np.isin(np.arange(variables), [node.number for node in self.nodes])
        self._batch = max(_NUMBERS // max(len(self.nodes), 1), _LEAST_BATCH)
        self._over_boxes, self._at_points = (Tape(self.margins, exact) for exact in (0, d))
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
                values[node] = plain_value(node, values) if node.operation else v[node.number, part]
            for i, margin in enumerate(self.margins):
                g[i, part] = values.get(margin, margin)
        return g

    @np.errstate(all="ignore")
    def safe(self, low: Array, high: Array) -> Mask:
        """The sample points that plain intervals show to be safe, which is far cheaper."""
        safe = np.ones(low.shape[1], bool)
        for part in self._parts(len(safe), 3):
            batch = Batch(self._at_points, low[:, part], high[:, part], False, lines=False)
            for margin in map(batch.interval, self.margins):
                safe[part] &= (margin.low > 0) & ~np.asarray(margin.gaps)
        return safe

    @np.errstate(all="ignore")
    def relax(
        self, low: Array, high: Array, at_points: bool = False, rounded: bool = True
    ) -> Relaxation:
        """Over the boxes from `low` to `high`, one a column.

        With `at_points`, u is a sample point. It gets no slope, and what depends on it alone is
        worked out in plain arithmetic. Only a proof needs its limits `rounded` outwards.
        """
        tape = self._at_points if at_points else self._over_boxes
        count, width, free = len(self.margins), low.shape[1], self.variables - tape.exact
        found = Relaxation(
            *np.empty((4, count, width)),
            *np.zeros((2, count, free, width)),
            *np.empty((2, count, width), bool),
        )
        for part in self._parts(width, 1):
            batch = Batch(tape, low[:, part], high[:, part], rounded)
            for i, margin in enumerate(self.margins):
                own, slopes, below, above = batch.substitute(margin, found.blame[i, :, part])
                found.low[i, part], found.high[i, part] = own.low, own.high
                found.gaps[i, part], found.void[i, part] = own.gaps, own.void
                found.below[i, part], found.above[i, part] = below, above
                for number, slope in slopes.items():
                    found.slopes[i, number - tape.exact, part] = slope
        return found

    def _parts(self, count: int, batches: int) -> list[slice]:
        step = batches * self._batch
        return [slice(start, start + step) for start in range(0, count, step)]
