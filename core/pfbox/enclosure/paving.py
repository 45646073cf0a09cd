"""Prove one end of the bounds by paving standard normal space with boxes.

In each box, planes hold the limit state between them, and the probability behind each plane is
bounded. The boxes with the most probability in doubt are halved. For the double loop, each cell of
t has a paving of its own, and a cell is halved when t blurs its limit more than the boxes do.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure import elements
from pfbox.enclosure.boxes import centred, pieces, sums_by
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import NARROWEST, masses, outside_mass
from pfbox.enclosure.result import UNKNOWN_LOWER, UNKNOWN_UPPER, End
from pfbox.sides import SIGN, Side

WIDEST_REACH = 39.0  # the probability beyond it is under 1e-300, which counts as zero
_TAIL_SHARE = 1e-3  # of the probability, that may be left outside the paved cube
_DOUBT_SHARE = 0.7  # of a cell's doubt, whose boxes are halved in one round
_LEADING = 0.7  # of the greatest excess: a cell further behind may close with no work of its own
_SMALL_BATCH = 100  # boxes, each with its convolutions
_LARGEST_ROUND = 500_000  # boxes, which bounds the memory
_LEAST_SPLITS = 32  # in a round, since a batch has a price of its own
_AGREED = 0.6  # how one-sided the boxes' pull on a coordinate must be to probe at its end
_OVERLAP = 0.2  # of a plane's span, that is in doubt where two margins cross one box
_PIECES = 60  # of t, for each box of a random set
_BINS_A_NODE = 3.0  # bins of a convolution that cost as much as one node of one box


def reach_for(dimension: int, probability: float) -> float:
    """The half width of a cube whose outside is negligible beside this probability."""
    return float(min(-ndtri(_TAIL_SHARE * probability / (2 * max(dimension, 1))), WIDEST_REACH))


@dataclass
class _Boxes:
    cell: Indices
    low: Array
    high: Array
    outer: Array  # the probability that counts towards the outer limit
    inner: Array  # and towards the inner one, at the cell's probe
    gains: Array  # (d + m, boxes): the doubt that each variable is to blame for
    pulls: Array  # (m, boxes): the way in which each coordinate of t widens the bound

    def take(self, chosen: Mask | Indices) -> "_Boxes":
        return _Boxes(*(getattr(self, field.name)[..., chosen] for field in fields(self)))

    def joined(self, other: "_Boxes") -> "_Boxes":
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return _Boxes(*(np.concatenate(pair, axis=-1) for pair in pairs))


class Paving:
    """`end` holds at any time. `guess` is the expected size of the bound, and only saves work."""

    def __init__(self, glass: GlassBox, side: Side, guess: float = 1e-3) -> None:
        self.glass, self.side, self._sign = glass, side, SIGN[side]
        self.end = UNKNOWN_UPPER if side == "upper" else UNKNOWN_LOWER
        self.best = glass.low  # the t that reaches the inner limit
        self.boxes = 0
        self.work = 0.0
        self._reach = reach_for(glass.d, guess)
        self._boxes: _Boxes | None = None

    def refine(
        self,
        gap: float,
        work: float,
        boxes: float = np.inf,
        done: Callable[[End], bool] = lambda _: False,
    ) -> End:
        """Go on until `done`, or until the limits are within `gap`, or the totals reach a cap."""
        glass = self.glass
        glass.tally.rounds_outwards = True
        while not (self.end.within(gap) or done(self.end)):
            price = self.work / self.boxes if self.boxes else glass.box_cost
            room = min(boxes - self.boxes, (work - self.work) / price)
            if room < (1 if self._boxes is None else 2):
                break
            before = glass.work
            if self._boxes is None:
                self._start()
            elif not self._round(self._boxes, gap, int(min(room, _LARGEST_ROUND))):
                break
            self.work += glass.work - before
            self._update()
        return self.end

    def _start(self) -> None:
        glass = self.glass
        self._low, self._high = glass.low[:, None], glass.high[:, None]
        self._probes = glass.probe(self._low, self._high, 0 * self._low)
        self._live = np.ones(1, bool)
        cube = centred(glass.d, self._reach)
        self._outside = outside_mass(*cube).item()
        self._boxes = self._assess(np.zeros(1, int), *cube)

    def _limits(self, boxes: _Boxes) -> tuple[Array, Array]:
        """Each cell's outer limit, and the inner limit at its probe."""
        outside = self._outside
        outer, inner = self._by_cell(boxes, np.array([boxes.outer, boxes.inner]))
        return (outer + outside, inner) if self.side == "upper" else (outer, inner + outside)

    def _by_cell(self, boxes: _Boxes, rows: Array) -> Array:
        return sums_by(boxes.cell, rows, len(self._live))

    def _update(self) -> None:
        assert self._boxes is not None
        sign, (outer, inner) = self._sign, self._limits(self._boxes)
        reached = np.where(self._live, sign * inner, -np.inf)
        if reached.max() > sign * self.end.inner:
            self.best = self._probes[:, reached.argmax()]
        furthest = sign * max(sign * outer[self._live])
        self.end = End(
            float(np.clip(sign * min(sign * furthest, sign * self.end.outer), 0, 1)),
            float(np.clip(sign * max(reached.max(), sign * self.end.inner), 0, 1)),
            1.0,
        )
        outside = self._outside
        if 0 < self.end.span[1] < outside / (5 * _TAIL_SHARE) and self._reach < WIDEST_REACH:
            # The tails have come to matter, so pave a wider cube.
            inside = self.end.span[1] - outside
            guess = inside / 30 if inside > outside else outside**2
            self._reach, self._boxes = reach_for(self.glass.d, guess), None

    def _round(self, boxes: _Boxes, gap: float, room: int) -> bool:
        """Assess at most `room` more boxes. False if no split that fits could help."""
        d, cells = self.glass.d, len(self._live)
        # Work on the cells that stand furthest beyond what is known to be reached.
        outer, reached = self._limits(boxes)[0], self.end.inner
        excess = np.where(self._live, self._sign * (outer - reached), 0.0)
        open_ = excess > gap * (reached if self.side == "upper" else outer)
        chosen = open_ & (excess >= _LEADING * excess.max())

        gains = boxes.gains[:d].max(axis=0, initial=0.0)
        by_u = np.bincount(boxes.cell, gains, cells)
        by_t = self._by_cell(boxes, boxes.gains[d:]) * self.glass.splittable(self._low, self._high)
        cut = chosen & (by_t.max(axis=0, initial=0.0) > by_u)
        order = np.argsort(-excess)
        sizes = 2 * np.bincount(boxes.cell, minlength=cells) * cut
        affordable = np.empty(cells, bool)
        affordable[order] = np.cumsum(sizes[order]) <= room
        halved = _largest(gains * (chosen & ~cut)[boxes.cell], boxes.cell)
        cut &= affordable
        halved = halved[: (room - sizes[cut].sum()) // 2]
        if not len(halved) and not cut.any():
            return False

        spare = min(_SMALL_BATCH, room - sizes[cut].sum())
        few = boxes.take(halved)
        low, high, parent = pieces(few.low, few.high, few.gains[:d], spare)
        parts = [(few.cell[parent], low, high)]
        if cut.any():
            parts.append(self._cut(boxes, np.flatnonzero(cut), by_t))
        kept = self._live[boxes.cell]
        kept[halved] = False
        fresh = self._assess(
            *(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
        )
        self._boxes = boxes.take(kept).joined(fresh)
        return True

    def _cut(self, boxes: _Boxes, cut: Indices, by_t: Array) -> tuple[Indices, Array, Array]:
        """Halve these cells of t. Each half inherits the boxes."""
        glass, cells = self.glass, len(self._live)
        pull, whole = (self._by_cell(boxes, x)[:, cut] for x in (boxes.pulls, abs(boxes.pulls)))
        towards = np.sign(pull) * (np.abs(pull) > _AGREED * whole)
        low, high, parent = glass.halves(
            self._low[:, cut], self._high[:, cut], by_t[:, cut].argmax(0)
        )
        self._low, self._high = np.c_[self._low, low], np.c_[self._high, high]
        self._probes = np.c_[self._probes, glass.probe(low, high, towards[:, parent])]
        self._live = np.r_[self._live, np.ones(len(parent), bool)]
        self._live[cut] = False
        order = np.argsort(boxes.cell, kind="stable")
        starts = np.searchsorted(boxes.cell[order], np.arange(cells + 1))
        members = [order[starts[cell] : starts[cell + 1]] for cell in cut[parent]]
        inherited = np.concatenate(members)
        cell = cells + np.arange(len(members)).repeat([len(each) for each in members])
        return cell, boxes.low[:, inherited], boxes.high[:, inherited]

    @np.errstate(all="ignore")
    def _assess(self, cell: Indices, low: Array, high: Array) -> _Boxes:
        glass, side, d = self.glass, self.side, self.glass.d
        self.boxes += len(cell)
        t_low, t_high, probes = self._low[:, cell], self._high[:, cell], self._probes[:, cell]
        if glass.by_sets and glass.m:
            outer_planes, inner_planes, relaxed, *_ = elements.in_boxes(
                glass, low, high, t_low, t_high, side, _PIECES
            )
        else:
            relaxed = glass.relax(low, high, t_low, t_high)
            at_probes = glass.relax(low, high, probes, probes) if glass.m else relaxed
            outer_planes, inner_planes = relaxed.outer(side), at_probes.inner(side)
        outer = masses(outer_planes, low, high, at_most=side == "upper")
        inner = masses(inner_planes, low, high, at_most=side == "lower")
        glass.tally.work += (outer.work + inner.work) / _BINS_A_NODE

        doubts = np.abs(outer.by_margin - inner.by_margin)
        slopes, blame = relaxed.governing(doubts.argmax(axis=0))
        crossed = np.isfinite(outer_planes.offsets).sum(axis=0) > 1
        lost = np.where(crossed, _OVERLAP, max(outer.coarseness, inner.coarseness, 1e-6))
        blame[:d] += lost * np.abs(slopes[:d]) * (high - low) + 1e-200 * (high - low)
        blame[:d] *= high - low > NARROWEST
        pulls = -self._sign * slopes[d:]
        if glass.by_sets:
            blame[d:] = 0
        else:  # the outer limit lets each box have its own worst t, and the probe does not
            blame[d:] += np.abs(pulls * (np.where(pulls > 0, t_high, t_low) - probes))
        weight = np.nan_to_num(np.abs(outer.total - inner.total) / blame.sum(axis=0), posinf=0.0)
        found = _Boxes(cell, low, high, outer.total, inner.total, blame * weight, pulls * weight)
        needed = outer.total > 0 if side == "upper" else inner.total > 0
        if side == "lower" and not glass.by_sets:  # safe at this probe, but not at a later one
            needed = ~relaxed.safe(side)
        return found.take(needed)


def _largest(gains: Array, cell: Indices) -> Indices:
    """The boxes that hold most of each cell's gain, the largest first."""
    order = np.lexsort((-gains, cell))
    order = order[gains[order] > 0]
    whole = np.bincount(cell, gains)[cell[order]]
    running = np.cumsum(gains[order] / whole)
    first = np.searchsorted(cell[order], cell[order])
    before = running - gains[order] / whole
    wanted = before - before[first] < _DOUBT_SHARE
    if wanted.sum() < _LEAST_SPLITS:
        wanted |= (before - before[first] < 0.99) & (np.arange(len(order)) - first < _LEAST_SPLITS)
    order = order[wanted]
    return order[np.argsort(-gains[order], kind="stable")]
