"""Branch and bound over θ on one fixed sample, for the double loop.

The points that may fail somewhere in a cell of t bound the count of failures at every t in it. The
cell with the highest ceiling is halved, and only its undecided points pass to the halves. The
lower side does the same with the points that may be safe.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.enclosure.boxes import sums_by
from pfbox.enclosure.glass_box import GlassBox
from pfbox.sides import SIGN, Side

# Between the outer count and one that a t reaches: the search stops at the first gap, or at the
# second once it has taken so much work.
_GAPS, _PATIENCE = (0.08, 0.12), 2.5e6
_FEW = 8  # failures, below which a floor is as good as zero
_BATCH = 6000  # pairs of a cell and a point
_MOST_CELLS = 64  # halved in one round


class Counts(NamedTuple):
    """Failures in a sample: a limit for every t, and the number at the best t found."""

    outer: int
    inner: int
    t: Array


@dataclass(frozen=True, eq=False)
class _Part:
    low: Array
    high: Array
    failed: int  # points that fail throughout it
    undecided: Indices
    axis: int = -1  # to cut it across; −1 if no cut can help

    def outer(self, side: Side) -> int:
        return self.failed + len(self.undecided) * (side == "upper")


def extreme_count(glass: GlassBox, u: Array, side: Side, start: Array, work: float) -> Counts:
    """`start` is the best t known so far."""
    sign, limit = SIGN[side], glass.work + work
    best = int(glass.fails(u, start, side).sum()), start
    fresh = [_Part(glass.low, glass.high, 0, np.arange(u.shape[1]))]
    cells: list[_Part] = []
    while fresh:
        narrowed, reached = _narrow(glass, u, fresh, side)
        best = max([best, *reached], key=lambda pair: sign * pair[0])
        cells = sorted(cells + narrowed, key=lambda cell: -sign * cell.outer(side))
        gap = np.interp(glass.work - limit + work, (_PATIENCE / 4, _PATIENCE), _GAPS)
        closed = sign * best[0] + gap * best[0] + 1
        if side == "lower" and best[0] < _FEW:  # it has moved off the sample, so nothing will close
            break
        near_top = (closed + sign * cells[0].outer(side)) / 2
        pairs, chosen = 0, []
        for cell in cells[:_MOST_CELLS]:
            height = sign * cell.outer(side)
            if height <= closed or cell.axis < 0 or pairs > _BATCH * (1 + 3 * (height > near_top)):
                break
            pairs += 2 * len(cell.undecided)
            if glass.work + pairs * glass.point_cost > limit:
                break
            chosen.append(cell)
        cells, fresh = cells[len(chosen) :], _halved(glass, chosen)
    outer = max([best[0], *(cell.outer(side) for cell in cells[:1])], key=lambda n: sign * n)
    return Counts(outer, *best)


def _halved(glass: GlassBox, cells: list[_Part]) -> list[_Part]:
    if not cells:
        return []
    low, high, parent = glass.halves(
        np.transpose([cell.low for cell in cells]),
        np.transpose([cell.high for cell in cells]),
        np.array([cell.axis for cell in cells]),
    )
    return [
        _Part(low[:, i], high[:, i], cells[p].failed, cells[p].undecided)
        for i, p in enumerate(parent)
    ]


@np.errstate(all="ignore")
def _narrow(
    glass: GlassBox, u: Array, cells: list[_Part], side: Side
) -> tuple[list[_Part], list[tuple[int, Array]]]:
    """The cells with their points decided, and the failures at some t in each."""
    count = len(cells)
    low, high = np.transpose([c.low for c in cells]), np.transpose([c.high for c in cells])
    points = np.concatenate([cell.undecided for cell in cells])
    owner = np.arange(count).repeat([len(cell.undecided) for cell in cells])
    # `take` keeps each row contiguous, where indexing would leave a transpose to be paid for.
    relaxed = glass.relax(u.take(points, 1), None, low.take(owner, 1), high.take(owner, 1))
    sure = relaxed.failed(side)
    failed = np.bincount(owner[sure], minlength=count) + [cell.failed for cell in cells]
    kept = ~(sure | relaxed.safe(side))
    slopes, blame = (x[:, kept] for x in relaxed.governing())
    points, owner = points[kept], owner[kept]

    # Each point has one vote, shared out by what makes its g uncertain.
    pulls = -SIGN[side] * slopes * (high - low)[:, owner]
    votes = np.nan_to_num(1 / (blame + np.abs(pulls)).sum(axis=0), posinf=0.0)
    pull, unrest, bend = (sums_by(owner, x * votes, count) for x in (pulls, abs(pulls), blame))
    # A coordinate is worth a cut if the points disagree on its worse end, or if it bends g.
    # In a ball, where no corner is allowed, so is one on which they agree.
    scores = bend + unrest - np.where(glass.in_ball, 0.8, 0.99)[:, None] * abs(pull)
    scores += 1e-9 * (high - low) / (glass.high - glass.low)[:, None]
    scores *= glass.splittable(low, high)
    agreed = (abs(pull) > unrest / 2) & (unrest > bend)
    reached, undecided = [], u.take(points, 1)
    for towards in (np.sign(pull), np.sign(pull) * agreed):
        t = glass.probe(low, high, towards)
        failing = glass.fails(undecided, t.take(owner, 1), side)
        fails = np.bincount(owner[failing], minlength=count)
        reached += list(zip((failed + fails).tolist(), t.T, strict=True))
    members = np.split(points, np.searchsorted(owner, np.arange(1, count)))
    axes = np.where(scores.any(axis=0), scores.argmax(axis=0), -1)
    narrowed = [
        _Part(low[:, i], high[:, i], int(failed[i]), members[i], int(axes[i])) for i in range(count)
    ]
    return narrowed, reached
