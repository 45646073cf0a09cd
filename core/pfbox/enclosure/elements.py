"""Branch and bound inside focal elements, where each u has a t of its own.

The upper side asks whether some t fails, and the lower whether some t is safe. Such a t is a
witness; a box of t that cannot hold one is dropped.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.relaxed import Planes, Relaxed
from pfbox.sides import SIGN, Side

_MOST_PIECES = 200_000
_FINE_ENOUGH = 0.03  # of a plane's span over a box of u: an error that is not worth a split of t


class Witnesses:
    """The best t found for each u so far. Where g is undefined, it serves either side."""

    def __init__(self, glass: GlassBox, u: Array, side: Side) -> None:
        self._glass, self._u, self._side = glass, u, side
        self.value = np.full(u.shape[1], np.inf)  # SIGN × g
        self.t = np.repeat(
            glass.probe(glass.low, glass.high, 0 * glass.low)[:, None], u.shape[1], 1
        )

    def try_in(self, owner: Indices, low: Array, high: Array, slopes: Array) -> None:
        """Try the centre of each box of t, and its best corner by `slopes`."""
        glass, sign = self._glass, SIGN[self._side]
        for towards in (0 * slopes, -sign * np.sign(slopes)):
            t = glass.probe(low, high, towards)
            value = np.fmax(sign * glass.g(self._u[:, owner], t), -np.inf)
            np.minimum.at(self.value, owner, value)
            best = value == self.value[owner]
            self.t[:, owner[best]] = t[:, best]

    @property
    def found(self) -> Mask:
        return self.value <= 0 if self._side == "upper" else self.value < 0


def at_points(glass: GlassBox, u: Array, side: Side, work: float) -> tuple[Mask, Mask, Array]:
    """Which points count towards the bound by its outer and its inner limit, and their best t."""
    witnesses = Witnesses(glass, u, side)

    def is_open(owner: Indices, relaxed: Relaxed) -> Mask:
        return ~(_ruled_out(relaxed, side) | witnesses.found[owner])

    possible = _left_open(glass, u, witnesses, is_open, work) | witnesses.found
    if side == "upper":
        return possible, witnesses.found, witnesses.t
    return ~possible, ~witnesses.found, witnesses.t


def extreme_values(
    glass: GlassBox, u: Array, side: Side, known: Array, tolerance: float, work: float
) -> tuple[Mask, Array, Mask]:
    """The elements in which g passes its `known` extreme, the t there, and those left in doubt."""
    witnesses, sign = Witnesses(glass, u, side), SIGN[side]
    witnesses.value = sign * known - tolerance / 4

    def is_open(owner: Indices, relaxed: Relaxed) -> Mask:
        reach = (relaxed.found.low if side == "upper" else relaxed.found.high).min(axis=0)
        return (sign * reach < witnesses.value[owner] - tolerance) | relaxed.found.gaps.any(axis=0)

    doubted = _left_open(glass, u, witnesses, is_open, work, by_value=True)
    return witnesses.value < sign * known - tolerance / 4, witnesses.t, doubted


def _left_open(
    glass: GlassBox,
    u: Array,
    witnesses: Witnesses,
    is_open: Callable[[Indices, Relaxed], Mask],
    work: float,
    by_value: bool = False,
) -> Mask:
    """Halve the open pieces of t at each point while the work lasts. Gives the points left open."""
    limit = glass.work + work
    owner = np.arange(u.shape[1])
    low, high = (np.repeat(end[:, None], len(owner), axis=1) for end in (glass.low, glass.high))
    left = np.zeros(u.shape[1], bool)
    while len(owner):
        relaxed = glass.relax(u[:, owner], None, low, high)
        slopes, blame = relaxed.governing(relaxed.found.low.argmin(axis=0) if by_value else None)
        kept = is_open(owner, relaxed)
        witnesses.try_in(owner[kept], low[:, kept], high[:, kept], slopes[:, kept])
        kept = is_open(owner, relaxed)
        scores = _scores(glass, blame, slopes, low, high)
        split = _affordable(owner, kept & scores.any(0), (limit - glass.work) / glass.point_cost)
        left[owner[kept & ~split]] = True
        owner, low, high = _halved(glass, owner, low, high, scores, split)
    return left


class FailureRegions(NamedTuple):
    """For boxes of u: the outer and the inner failure region, and g at the best t."""

    outer: Planes
    inner: Planes
    at_best: Relaxed
    t_low: Array  # outside this box of t, there is no witness
    t_high: Array


def in_boxes(
    glass: GlassBox,
    u_low: Array,
    u_high: Array,
    t_low: Array,
    t_high: Array,
    side: Side,
    pieces: int,
) -> FailureRegions:
    """Split t until it blurs g no more than each box of u does, or `pieces` a box are spent."""
    count, d, sign = u_low.shape[1], glass.d, SIGN[side]
    witnesses, limit = Witnesses(glass, (u_low + u_high) / 2, side), glass.boxes + pieces * count
    owner, low, high = np.arange(count), t_low, t_high
    least, most = t_high.T.copy(), t_low.T.copy()
    finished: list[tuple[Indices, Planes]] = []
    while len(owner):
        relaxed = glass.relax(u_low[:, owner], u_high[:, owner], low, high)
        slopes, blame = relaxed.governing()
        kept = ~_ruled_out(relaxed, side)
        witnesses.try_in(owner[kept], low[:, kept], high[:, kept], slopes[d:, kept])
        span = (np.abs(slopes[:d]) * (u_high - u_low)[:, owner]).sum(axis=0)
        scores = _scores(glass, blame[d:], slopes[d:], low, high)
        blurred = scores.sum(axis=0) > blame[:d].sum(axis=0) + _FINE_ENOUGH * span
        # Well past the limit state at the best t, the whole box is likely to count anyway.
        blurred &= witnesses.value[owner] > -span - blame[:d].sum(axis=0)
        split = _affordable(owner, kept & blurred, limit - glass.boxes)
        kept &= ~split
        finished.append((owner[kept], relaxed.outer(side).take(kept)))
        np.minimum.at(least, owner[kept], low.T[kept])
        np.maximum.at(most, owner[kept], high.T[kept])
        owner, low, high = _halved(glass, owner, low, high, scores, split)
    best = glass.relax(u_low, u_high, witnesses.t, witnesses.t)
    # The planes of all the pieces are moved under one set of slopes, so that they can be merged.
    slopes = best.found.slopes[:, :d]
    offsets = np.full((count, len(slopes)), np.inf)
    for owner, planes in finished:
        turn = sign * (planes.slopes - slopes[..., owner])
        ends = turn * u_low[:, owner], turn * u_high[:, owner]
        shift = np.minimum(*ends).sum(axis=1) - 1e-14 * np.abs(ends).sum(axis=(0, 2))
        np.minimum.at(offsets, owner, (sign * planes.offsets + shift).T)
    return FailureRegions(Planes(slopes, sign * offsets.T), best.inner(side), best, least.T, most.T)


def _ruled_out(relaxed: Relaxed, side: Side) -> Mask:
    return relaxed.safe(side) if side == "upper" else relaxed.failed(side)


def _scores(glass: GlassBox, blame: Array, slopes: Array, low: Array, high: Array) -> Array:
    """What a split of each coordinate stands to gain. A straight slope matters only in a ball."""
    straight = np.abs(slopes) * (high - low) * np.where(glass.in_ball, 0.2, 1e-3)[:, None]
    return (blame + straight) * glass.splittable(low, high)


def _affordable(owner: Indices, wanted: Mask, boxes: float) -> Mask:
    """Those to split if so many boxes are left. Elements with few pieces come first."""
    most = int(min(max(boxes, 0) / 3, _MOST_PIECES / 2))
    if wanted.sum() <= most:
        return wanted
    pieces = np.bincount(owner[wanted], minlength=owner.max() + 1)
    order = np.argsort(pieces, kind="stable")
    return wanted & np.isin(owner, order[np.cumsum(pieces[order]) <= most])


def _halved(
    glass: GlassBox, owner: Indices, low: Array, high: Array, scores: Array, split: Mask
) -> tuple[Indices, Array, Array]:
    if not split.any():
        return owner[split], low[:, split], high[:, split]
    low, high, parent = glass.halves(low[:, split], high[:, split], scores[:, split].argmax(axis=0))
    return owner[split][parent], low, high
