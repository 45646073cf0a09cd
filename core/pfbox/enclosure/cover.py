"""Sample all of standard normal space that can fail, and next to nothing else.

A coarse paving proves most of the space safe. What is left of each box lies behind a plane, and is
sampled by rejection from a normal density that is shifted towards the plane. Every point that is
kept then stands for the same probability, so a count of failures has an exact binomial interval,
and no failure region can hide.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfbox.arrays import Array, Indices
from pfbox.enclosure.glass_box import GlassBox, Look, Planes, pieces
from pfbox.enclosure.half_space import NARROWEST, box_mass, chernoff, tails, unit

# Given boxes of u: planes that hold all of them that can fail, and what to blame for the slack.
Region = Callable[[Array, Array], tuple[Planes, Look]]

_SHARE = 0.8  # of the cover, whose boxes are halved in one round
_LEAST_SPLITS, _SMALL_BATCH = 48, 400


class Cover:
    """`mass` is at least the probability of the region inside the cube, and `outside` the rest."""

    def __init__(self, glass: GlassBox, region: Region, reach: float) -> None:
        self._glass, self._region = glass, region
        self.outside = tails(glass.d, reach)
        corner = np.full((glass.d, 1), reach)
        self._boxes = self._assess(-corner, corner)

    @property
    def mass(self) -> float:
        return float(self._boxes["mass"].sum())

    def refine(self, sampling: float, work: float) -> None:
        """Halve boxes until that has cost as much as is left to save, or the work is spent.

        `sampling` is the work that each unit of `mass` will take to sample.
        """
        glass, start, price = self._glass, self._glass.work, self._glass.box_cost
        while (room := int((start + min(work, sampling * self.mass) - glass.work) / price / 2)) > 0:
            boxes, before = self._boxes, glass.work
            mass = boxes["mass"].sum(axis=0) * boxes["scores"].any(axis=0)
            order = np.argsort(-mass)[: np.count_nonzero(mass)]
            count = np.searchsorted(np.cumsum(mass[order]), _SHARE * mass.sum()) + 1
            chosen = order[: min(max(count, _LEAST_SPLITS), room)]
            if not len(chosen):
                return
            low, high, scores = (boxes[key][:, chosen] for key in ("low", "high", "scores"))
            low, high, _ = pieces(low, high, scores, min(_SMALL_BATCH, 2 * room))
            fresh = self._assess(low, high)
            self._boxes = {
                key: np.concatenate([np.delete(old, chosen, axis=-1), fresh[key]], axis=-1)
                for key, old in boxes.items()
            }
            price = max(glass.box_cost, (glass.work - before) / max(low.shape[1], 1000))

    def draw(self, trials: int, rng: np.random.Generator) -> Array:
        """The points that so many trials give. Each stands for `mass / trials`."""
        boxes = self._boxes
        if not self.mass:
            return np.empty((self._glass.d, 0))
        margins, owners = np.nonzero(boxes["mass"])
        counts = rng.multinomial(trials, boxes["mass"][margins, owners] / self.mass)
        margins, owners, counts = (x[counts > 0] for x in (margins, owners, counts))
        tilts, slopes = boxes["tilt"][margins, owners], boxes["slopes"][margins, :, owners].T
        shift = tilts * slopes
        low, high = boxes["low"][:, owners] + shift, boxes["high"][:, owners] + shift
        u = _truncated_normal(low, high, counts, rng) - shift.repeat(counts, axis=1)
        margin, owner = margins.repeat(counts), owners.repeat(counts)
        height = (slopes.repeat(counts, axis=1) * u).sum(axis=0) + boxes["offsets"][margin, owner]
        kept = (height <= 0) & (-rng.standard_exponential(trials) <= tilts.repeat(counts) * height)
        for earlier in range(margins.max()):  # where two half-spaces overlap, the first one counts
            rows = np.flatnonzero(kept & (margin > earlier))
            height = (boxes["slopes"][earlier][:, owner[rows]] * u[:, rows]).sum(axis=0)
            kept[rows] = height + boxes["offsets"][earlier, owner[rows]] > 0
        return u[:, kept]

    @np.errstate(all="ignore")
    def _assess(self, low: Array, high: Array) -> dict[str, np.ndarray]:
        planes, look = self._region(low, high)
        slopes, offsets = np.zeros_like(planes.slopes), np.full_like(planes.offsets, np.inf)
        mass, tilt = np.zeros((2, *offsets.shape))
        whole = box_mass(low, high)
        for i, own in enumerate(planes.offsets):
            cut = np.isfinite(own)
            normal, offsets[i, cut] = unit(planes.slopes[i][:, cut], own[cut])
            tilt[i, cut], log_mass = chernoff(normal, offsets[i, cut], low[:, cut], high[:, cut])
            slopes[i][:, cut], mass[i, cut] = normal, np.exp(log_mass)
            mass[i, own == -np.inf] = whole[own == -np.inf]
            self._glass.work += 3 * normal.size
        steep, blame = (x[: len(low)] for x in look.governing(mass.argmax(axis=0)))
        scores = (blame + (0.02 * np.abs(steep) + 1e-200) * (high - low)) * (high - low > NARROWEST)
        scores *= ~look.failed("upper")
        # Where the planes save nothing, the box is sampled whole.
        plain = mass.sum(axis=0) >= whole
        slopes[..., plain], offsets[:, plain], tilt[:, plain], mass[:, plain] = 0, np.inf, 0, 0
        offsets[0, plain], mass[0, plain] = 0, whole[plain]
        found = {"low": low, "high": high, "scores": scores}
        found |= {"slopes": slopes, "offsets": offsets, "tilt": tilt, "mass": mass}
        return {key: x[..., mass.any(axis=0)] for key, x in found.items()}


def _truncated_normal(low: Array, high: Array, counts: Indices, rng: np.random.Generator) -> Array:
    """So many draws between each pair of ends, by inversion from the nearer tail."""
    side = np.where(low > 0, -1.0, 1.0)
    top, bottom = (log_ndtr(pick(side * low, side * high)) for pick in (np.maximum, np.minimum))
    share = np.expm1(bottom - top).repeat(counts, axis=1)
    level = top.repeat(counts, axis=1) + np.log1p(share * (1 - rng.random(share.shape)))
    return side.repeat(counts, axis=1) * ndtri_exp(level)
