"""Sample all of standard normal space that can fail, and next to nothing else.

A coarse paving proves most of the space safe. What is left of each box lies behind a plane, and is
sampled by rejection from a normal density that is shifted towards the plane. Every point that is
kept then stands for the same probability, so a count of failures has an exact binomial interval,
and no failure region can hide.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfbox.arrays import Array, Indices, Mask
from pfbox.enclosure import elements
from pfbox.enclosure.boxes import centred, pieces
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import NARROWEST, box_mass, chernoff, unit_planes
from pfbox.sides import Side

_SHARE = 0.8  # of the cover, whose boxes are halved in one round
_LEAST_SPLITS, _SMALL_BATCH = 48, 400
_PIECES = 24  # of t, for each box
_LOOSE = 20_000  # trials, beyond which a cover by pieces is tried
_FEW = 4  # coordinates of t in a margin, up to which a cover by pieces can help
_MOST_PAIRS = 2**20  # of a point and a box, compared in one batch
_STRAIGHT = 0.02  # how much a straight slope counts towards a cut, beside a bend


class Cover:
    """Of what can fail at one t, or else at any. `mass` is at least its probability in the cube.

    With `by_pieces`, t is split inside each box, which is dear but sees through a wide t. On the
    lower side it then covers only what can fail at the safest t of each box.
    """

    def __init__(
        self, glass: GlassBox, side: Side, t: Array | None, reach: float, by_pieces: bool = False
    ) -> None:
        self.glass, self._side, self._by_pieces, self.work = glass, side, by_pieces, 0.0
        self._price = glass.box_cost * (1 + by_pieces * _PIECES / 2)
        low, high = (glass.low, glass.high) if t is None else (t, t)
        self._boxes = self._assess(*centred(glass.d, reach), low[:, None], high[:, None])

    @property
    def mass(self) -> float:
        return float(self._boxes["mass"].sum())

    def refine(self, sampling: float, work: float) -> None:
        """Halve boxes until that has cost as much as is left to save, or `work` in all.

        `sampling` is the work that each unit of `mass` will take to sample.
        """
        while (room := int((min(work, sampling * self.mass) - self.work) / self._price)) > 1:
            boxes, before = self._boxes, self.glass.work
            mass = boxes["mass"].sum(axis=0) * boxes["scores"].any(axis=0)
            order = np.argsort(-mass)[: np.count_nonzero(mass)]
            count = np.searchsorted(np.cumsum(mass[order]), _SHARE * mass.sum()) + 1
            chosen = order[: min(max(count, _LEAST_SPLITS), room // 2)]
            if not len(chosen):
                return
            low, high, scores = (boxes[key][:, chosen] for key in ("low", "high", "scores"))
            small = min(_SMALL_BATCH // (4 if self._by_pieces else 1), room)
            low, high, parent = pieces(low, high, scores, small)
            fresh = self._assess(
                low, high, *(boxes[key][:, chosen[parent]] for key in ("t_low", "t_high"))
            )
            self._boxes = {
                key: np.concatenate([np.delete(old, chosen, axis=-1), fresh[key]], axis=-1)
                for key, old in boxes.items()
            }
            self.work += self.glass.work - before

    def draw(self, trials: int, rng: np.random.Generator) -> Array:
        """The points that so many trials give. Each stands for `mass / trials`."""
        boxes = self._boxes
        if not (self.mass and trials):
            return np.empty((self.glass.d, 0))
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
            kept[rows] = self._height(earlier, owner[rows], u[:, rows]) > 0
        return u[:, kept]

    def holds(self, u: Array) -> Mask:
        """Which of these points `draw` could have given."""
        low, high, held = self._boxes["low"], self._boxes["high"], np.zeros(u.shape[1], bool)
        step = max(_MOST_PAIRS // max(low.shape[1], 1), 1)
        cut = np.flatnonzero(np.ptp(low, axis=1) if low.size else [])  # axes on which boxes differ
        for start in range(0, len(held), step):
            inside = np.ones((len(held[start : start + step]), low.shape[1]), bool)
            for axis in cut:
                x = u[axis, start : start + step, None]
                inside &= (low[axis] <= x) & (x < high[axis])
            rows, owner = np.nonzero(inside)
            rows += start
            within = ((low[:, owner] <= u[:, rows]) & (u[:, rows] <= high[:, owner])).all(axis=0)
            for margin in range(len(self._boxes["mass"])):
                held[rows[within & (self._height(margin, owner, u[:, rows]) <= 0)]] = True
        self.glass.tally.work += len(held) * low.shape[1] * len(cut) / 100
        return held

    def _height(self, margin: int, owner: Indices, u: Array) -> Array:
        slopes, offsets = self._boxes["slopes"][margin], self._boxes["offsets"][margin]
        return (slopes[:, owner] * u).sum(axis=0) + offsets[owner]

    @np.errstate(all="ignore")
    def _assess(self, low: Array, high: Array, t_low: Array, t_high: Array) -> dict[str, Array]:
        glass, side = self.glass, self._side
        if not self._by_pieces:
            relaxed = glass.relax(low, high, t_low, t_high)
            planes = relaxed.may_fail(side)
        else:
            regions = elements.in_boxes(glass, low, high, t_low, t_high, side, _PIECES)
            planes, relaxed = regions.inner, regions.at_best
            if side == "upper":
                planes, t_low, t_high = regions.outer, regions.t_low, regions.t_high
        slopes, offsets = np.zeros_like(planes.slopes), np.full_like(planes.offsets, np.inf)
        mass, tilt = np.zeros((2, *offsets.shape))
        whole = box_mass(low, high)
        for i, own in enumerate(planes.offsets):
            cut = np.isfinite(own)
            normal, offsets[i, cut] = unit_planes(planes.slopes[i][:, cut], own[cut])
            tilt[i, cut], log_mass = chernoff(normal, offsets[i, cut], low[:, cut], high[:, cut])
            slopes[i][:, cut], mass[i, cut] = normal, np.exp(log_mass)
            mass[i, own == -np.inf] = whole[own == -np.inf]
            glass.tally.work += 3 * normal.size
        steep, blame = (x[: len(low)] for x in relaxed.governing(mass.argmax(axis=0)))
        scores = blame + (_STRAIGHT * np.abs(steep) + 1e-200) * (high - low)
        scores *= (
            (high - low > NARROWEST)
            & glass.program.uses[: glass.d, None]
            & ~relaxed.failed("upper")
        )
        # Where the planes save nothing, the box is sampled whole.
        plain = mass.sum(axis=0) >= whole
        slopes[..., plain], offsets[:, plain], tilt[:, plain], mass[:, plain] = 0, np.inf, 0, 0
        offsets[0, plain], mass[0, plain] = 0, whole[plain]
        found = {"low": low, "high": high, "t_low": t_low, "t_high": t_high, "scores": scores}
        found |= {"slopes": slopes, "offsets": offsets, "tilt": tilt, "mass": mass}
        return {key: x[..., mass.any(axis=0)] for key, x in found.items()}


def covers(
    glass: GlassBox, side: Side, t: Array | None, reach: float, weight: float, work: float
) -> list[Cover]:
    """Of what can fail at `t`, or without one, of all that can count towards the bound.

    `weight` is the probability that each point of the sample is meant to stand for.
    """
    sampling = (glass.d + glass.sieve_cost) / weight
    if t is None and side == "lower":
        cover = Cover(glass, side, None, reach, by_pieces=True)
        cover.refine(sampling, work)
        return [cover]
    # Each margin has few inputs and a shape of its own, so it is paved alone.
    found = [Cover(part, side, t, reach) for part in glass.parts]
    for number, cover in enumerate(found):
        share = work / len(found) ** 0.5
        cover.refine(sampling, share / 4)
        blurred = t is None and 0 < cover.glass.program.uses[glass.d :].sum() <= _FEW
        if blurred and cover.mass > _LOOSE * weight:
            rival = Cover(cover.glass, side, t, reach, by_pieces=True)
            rival.refine(_PIECES / 2 * sampling, share / 2)
            found[number] = min(cover, rival, key=lambda each: each.mass)
            # What such a cover leaves is dear too, since each point has to be searched over t.
            found[number].refine(_PIECES / 2 * sampling, 2 * share)
        else:
            cover.refine(sampling, share)
    return sorted(found, key=lambda cover: cover.mass)


def points(covers: list[Cover], t: Array | None, trials: int, rng: np.random.Generator) -> Array:
    """What so many trials give that may fail. Where covers overlap, the first one counts."""

    def may_fail(cover: Cover, u: Array) -> Mask:
        return cover.glass.sieve(u) if t is None else cover.glass.fails(u, t, "upper")

    masses = np.array([cover.mass for cover in covers])
    counts = rng.multinomial(trials, masses / masses.sum()) if masses.any() else 0 * masses
    found = []
    for number, cover in enumerate(covers):
        u = cover.draw(int(counts[number]), rng)
        u = u[:, may_fail(cover, u)] if u.size else u
        for earlier in covers[:number] if u.size else ():
            shared = np.flatnonzero(may_fail(earlier, u))
            u = np.delete(u, shared[earlier.holds(u[:, shared])], axis=1)
        found.append(u)
    return np.concatenate(found, axis=1)


def _truncated_normal(low: Array, high: Array, counts: Indices, rng: np.random.Generator) -> Array:
    """So many draws between each pair of ends, by inversion from the nearer tail."""
    side = np.where(low > 0, -1.0, 1.0)
    top, bottom = (log_ndtr(pick(side * low, side * high)) for pick in (np.maximum, np.minimum))
    share = np.expm1(bottom - top).repeat(counts, axis=1)
    level = top.repeat(counts, axis=1) + np.log1p(share * (1 - rng.random(share.shape)))
    return side.repeat(counts, axis=1) * ndtri_exp(level)
