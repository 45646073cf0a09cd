"""Enclose one end of the bounds on a sample: with sampling error, but with no search error."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

from pfbox.arrays import Array, Mask
from pfbox.diagnostics import Side
from pfbox.enclosure import cells, focal
from pfbox.enclosure.cover import Cover
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import tails
from pfbox.enclosure.paving import reach_for
from pfbox.enclosure.result import End

CONFIDENCE = 0.99
_TAIL = 0.002  # the chance that an outer limit is wrong; the inner ones take a tenth of it
_LOOSE = 20_000  # trials, beyond which a cover by pieces is tried
_FEW = 4  # coordinates of t in a margin, up to which a cover by pieces can help
_MOST_NUMBERS = 4_000_000  # drawn in one batch
_ENOUGH, _CLOSED = 100, 0.15  # failures, and the share of them in doubt
_ROUGH_POINTS, _ROUGH_CASES = 1500, 16
_PILOT = 3000  # trials that show how many points will need work
_PAVING, _DRAWING = 0.25, 0.3  # shares of the work
_LOOKS = 12  # that each undecided point is expected to need


@dataclass(frozen=True, eq=False)
class Sample:
    """Points of a cover, each standing for the probability `mass / trials`."""

    u: Array
    trials: int
    mass: float
    outside: float
    only: Array | None  # the one t whose failures it covers, if not those of every t

    def probability(self, failures: int) -> float:
        return self.mass * failures / self.trials

    def at_least(self, failures: int, tail: float = _TAIL) -> float:
        """Clopper and Pearson's limits."""
        if not failures:
            return 0.0
        return self.mass * float(betaincinv(failures, self.trials - failures + 1, tail))

    def at_most(self, failures: int, tail: float = _TAIL) -> float:
        safe = self.trials - failures
        share = float(betaincinv(failures + 1, safe, 1 - tail)) if safe else 1.0
        return min(self.mass * share + self.outside, 1.0)


@dataclass(frozen=True, eq=False)
class Finding:
    """What a sample shows of one bound."""

    side: Side
    sample: Sample
    outer: int  # failures that no t can pass
    failing: Mask  # the points that fail at `t`
    t: Array  # the best found; for a random set, a column for each point

    @property
    def inner(self) -> int:
        return int(self.failing.sum())

    @property
    def closed(self) -> bool:
        """Whether it has enough failures, and few enough in doubt, to stand in for a search."""
        return self.inner >= _ENOUGH and abs(self.outer - self.inner) <= _CLOSED * self.inner

    def beats(self, other: "Finding", margin: float) -> bool:
        """Whether it is further out than another t on the same sample, by more than chance."""
        lead = focal.SIGN[self.side] * (self.inner - other.inner)
        apart = np.count_nonzero(self.failing != other.failing)
        return bool(lead > 0 and lead >= max(margin * other.inner, apart**0.5))

    @property
    def end(self) -> End:
        sample = self.sample
        confidence = CONFIDENCE if sample.mass or sample.outside else 1.0
        # The best of many t is flattered by the sample, which a smaller tail allows for.
        if self.side == "upper":
            return End(
                sample.at_most(self.outer), sample.at_least(self.inner, _TAIL / 10), confidence
            )
        return End(sample.at_least(self.outer), sample.at_most(self.inner, _TAIL / 10), confidence)


def rough_upper(glass: GlassBox, rng: np.random.Generator) -> float:
    """About the greatest pF at a few scattered t, or less, from a sample of wide spread."""
    spread = (1 + 9 / glass.d) ** 0.5  # out to where failure usually lies
    u = spread * rng.standard_normal((glass.d, _ROUGH_POINTS))
    weights = np.exp(glass.d * np.log(spread) - (1 - spread**-2) * (u * u).sum(axis=0) / 2)
    strata = rng.permuted(np.tile(np.linspace(-1, 1, _ROUGH_CASES), (glass.m, 1)), axis=1)
    t = glass.probe(glass.low[:, None], glass.high[:, None], strata)
    fails = glass.fails(np.tile(u, _ROUGH_CASES), t.repeat(_ROUGH_POINTS, axis=1), "upper")
    # The heaviest points are left out, since a guess that is too high would starve the sample.
    parts = np.sort(weights * fails.reshape(_ROUGH_CASES, -1), axis=1)[:, :-2]
    return float(parts.sum(axis=1).max() / _ROUGH_POINTS)


def draw(
    glass: GlassBox,
    side: Side,
    only: Array | None,
    guess: float,
    failures: int,
    work: float,
    rng: np.random.Generator,
    searched: bool,
) -> Sample:
    """A sample that should hold so many `failures` if the bound is near `guess`.

    If it is to be `searched` over t, most of the work is left for that.
    """
    glass.tally.rounds_outwards = not guess  # a cover with nothing in it is a proof
    reach = reach_for(glass.d, guess)
    covers = _covers(glass, side, only, reach, max(guess, 1e-300) / failures, _PAVING * work)
    mass = sum(cover.mass for cover in covers)

    # As many trials as the failures call for and the work allows. The pilot that tells is not kept.
    wanted = failures * max(mass / guess, 1) if guess else np.inf
    pilot = int(min(_PILOT, wanted / 4, _MOST_NUMBERS / 20 / glass.d)) + 1
    u = _points(covers, only, pilot, rng)
    price = 0.6 * glass.d + (glass.sieve_cost if searched else glass.program.plain_cost) / 2
    most = min((_DRAWING if searched else 1) * work / price, _MOST_NUMBERS / glass.d)
    if searched:
        most = min(most, work / (_LOOKS * glass.point_cost) * pilot / (u.shape[1] + 0.1))
    trials = max(int(min(wanted, most)), pilot)
    return Sample(_points(covers, only, trials, rng), trials, mass, tails(glass.d, reach), only)


def at(glass: GlassBox, sample: Sample, side: Side, t: Array) -> Finding:
    """With t held still."""
    failing = glass.fails(sample.u, t, side)
    return Finding(side, sample, int(failing.sum()), failing, t)


def search(glass: GlassBox, sample: Sample, side: Side, start: Array, work: float) -> Finding:
    """Over every t. `start` is the best known so far, which a random set has no use for."""
    if not glass.m:
        return at(glass, sample, side, start)
    if glass.by_sets:
        outer, failing, t = focal.at_points(glass, sample.u, side, work)
        return Finding(side, sample, int(outer.sum()), failing, t)
    count, _, t = cells.search(glass, sample.u, side, start, work)
    # A sample of one t's failures limits pF from below at every t, but measures it at that one.
    return replace(at(glass, sample, side, t if sample.only is None else sample.only), outer=count)


def _covers(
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
    covers = [Cover(part, side, t, reach) for part in glass.parts]
    for number, cover in enumerate(covers):
        share = work / len(covers) ** 0.5
        cover.refine(sampling, share / 4)
        blurred = t is None and 0 < cover.glass.program.uses[glass.d :].sum() <= _FEW
        if blurred and cover.mass > _LOOSE * weight:
            rival = Cover(cover.glass, side, t, reach, by_pieces=True)
            rival.refine(_LOOKS * sampling, share / 2)
            covers[number] = min(cover, rival, key=lambda each: each.mass)
        covers[number].refine(sampling, share)
    return sorted(covers, key=lambda cover: cover.mass)


def _points(covers: list[Cover], t: Array | None, trials: int, rng: np.random.Generator) -> Array:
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
