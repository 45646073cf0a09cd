"""What enclosing g over a batch of boxes says of where it fails."""

from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure.program import Relaxation
from pfbox.sides import Side


class Planes(NamedTuple):
    """In each box, the points u at which `slopes · u + offsets <= 0` for some margin."""

    slopes: Array  # (margins, d, boxes)
    offsets: Array  # (margins, boxes): −inf for the whole box, inf for none of it

    @property
    def empty(self) -> Mask:
        """The boxes of which they hold nothing."""
        return (self.offsets == np.inf).all(axis=0)

    @property
    def whole(self) -> Mask:
        """The boxes of which they hold everything."""
        return (self.offsets == -np.inf).any(axis=0)

    def take(self, boxes: Indices | Mask) -> "Planes":
        return Planes(self.slopes[..., boxes], self.offsets[..., boxes])


class Relaxed(NamedTuple):
    """g over a batch of boxes. An undefined g fails on the upper side, and is safe on the lower."""

    found: Relaxation
    d: int  # rows of the slopes that belong to u
    least: Array  # of the terms in t, by margin
    most: Array

    def may_fail(self, side: Side) -> Planes:
        """These hold every u that fails for some t."""
        found = self.found
        offsets = self._decided(found.below + self.least)
        if side == "upper":
            offsets = np.where(found.gaps, -np.inf, offsets)
        else:
            offsets = np.where(found.void.any(axis=0), np.inf, offsets)
        return Planes(found.slopes[:, : self.d], offsets)

    def must_fail(self, side: Side) -> Planes:
        """Every u in these fails for every t."""
        found = self.found
        offsets = self._decided(found.above + self.most)
        if side == "upper":
            offsets = np.where(found.void, -np.inf, offsets)
        else:
            offsets = np.where(found.gaps.any(axis=0), np.inf, offsets)
        return Planes(found.slopes[:, : self.d], offsets)

    def _decided(self, offsets: Array) -> Array:
        if not self.d:  # a point is in or out
            offsets = np.where(offsets <= 0, -np.inf, np.inf)
        found = self.found
        return np.where(found.high <= 0, -np.inf, np.where(found.low > 0, np.inf, offsets))

    def outer(self, side: Side) -> Planes:
        """The failure region that limits the bound on this side from outside."""
        return self.may_fail(side) if side == "upper" else self.must_fail(side)

    def inner(self, side: Side) -> Planes:
        """The one that limits it from inside, if t is a single point."""
        return self.must_fail(side) if side == "upper" else self.may_fail(side)

    def safe(self, side: Side) -> Mask:
        """The boxes in which nothing fails."""
        return self.may_fail(side).empty

    def failed(self, side: Side) -> Mask:
        """The boxes in which everything does."""
        return self.must_fail(side).whole

    @np.errstate(all="ignore")
    def governing(self, margin: Indices | None = None) -> tuple[Array, Array]:
        """The slopes and blame of one margin in each box: by default, the nearest to failing."""
        found = self.found
        if len(found.low) == 1:
            return found.slopes[0], found.blame[0]
        if margin is None:
            nearness = np.nan_to_num(found.low / (found.high - found.low), nan=-0.5)
            margin = np.where(found.gaps, -np.inf, nearness).argmin(axis=0)
        boxes = np.arange(len(margin))
        return found.slopes[margin, :, boxes].T, found.blame[margin, :, boxes].T
