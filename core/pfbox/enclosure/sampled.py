"""Enclose one end of the bounds on a sample: with sampling error, but with no search error."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

from pfbox.arrays import Array, Mask
from pfbox.diagnostics import Side
from pfbox.enclosure import cells, focal
from pfbox.enclosure.cover import Cover, Region
from pfbox.enclosure.glass_box import GlassBox, Look, Planes
from pfbox.enclosure.paving import reach_for
from pfbox.enclosure.result import End

CONFIDENCE = 0.99
_TAIL = 0.002  # the chance that an outer limit is wrong; the inner ones take a tenth of it
_BLURRED = 60  # times the bound: a cover this loose is tried again in pieces of t
_FEW = 3  # coordinates of t, up to which that can help
_MOST_NUMBERS = 4_000_000  # drawn in one batch
_ENOUGH, _CLOSED = 100, 0.15  # failures, and the share of them in doubt
_ROUGH_POINTS, _ROUGH_CASES = 1500, 16
_PILOT = 3000  # trials that show how many points will need work
_PAVING, _DRAWING = 0.15, 0.3  # shares of the work
_LOOKS = 10  # that each undecided point is expected to need
_PIECES = 30  # of t, for each box of a cover of a random set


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
    glass.rounded_outwards = not guess  # a cover with nothing in it is a proof
    cover = _cover(glass, side, only, guess, failures, _PAVING * work)
    trials = _trials(glass, cover, side, searched, failures, guess, work, rng)
    u = cover.draw(trials, rng)
    return Sample(glass.sieve(u) if searched else u, trials, cover.mass, cover.outside, only)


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


def _cover(
    glass: GlassBox, side: Side, t: Array | None, guess: float, failures: int, work: float
) -> Cover:
    """Of what can fail at `t`, or without one, of all that can count towards the bound."""

    def plainly(low: Array, high: Array) -> tuple[Planes, Look]:
        look = glass.look(low, high, *((glass.low, glass.high) if t is None else (t, t)))
        return look.may_fail(side), look

    def by_pieces(low: Array, high: Array) -> tuple[Planes, Look]:
        outer, inner, look = focal.in_boxes(glass, low, high, side, _PIECES)
        return outer if side == "upper" else inner, look

    def paved(region: Region) -> Cover:
        cover = Cover(glass, region, reach_for(glass.d, guess))
        cover.refine(failures * (glass.d + glass.sieve_cost) / max(guess, 1e-300), work)
        return cover

    if t is not None or not glass.m:
        return paved(plainly)
    if side == "lower":
        return paved(by_pieces)
    # Splitting t as well is dear, and pays only where a wide t blurs g.
    cover = paved(plainly)
    if cover.mass > _BLURRED * guess and glass.m <= _FEW:
        return min(cover, paved(by_pieces), key=lambda each: each.mass)
    return cover


def _trials(
    glass: GlassBox,
    cover: Cover,
    side: Side,
    searched: bool,
    failures: int,
    guess: float,
    work: float,
    rng: np.random.Generator,
) -> int:
    """As many as the failures call for and the work allows. The pilot that tells is thrown away."""
    wanted = failures * max(cover.mass / guess, 1) if guess else np.inf
    pilot = int(min(_PILOT, wanted / 4, _MOST_NUMBERS / 20 / glass.d)) + 1
    u = cover.draw(pilot, rng)
    kept = (u.shape[1] + 1) / pilot
    price = 0.6 * glass.d + kept * (glass.sieve_cost if searched else glass.program.plain_cost)
    most = min(_DRAWING * work / price * (1 if searched else 4), _MOST_NUMBERS / glass.d)
    if searched and u.shape[1]:
        look = glass.look(u, None, glass.low, glass.high)
        undecided = np.count_nonzero(~(look.safe(side) | look.failed(side))) / pilot
        most = min(most, work / (_LOOKS * glass.point_cost * undecided + 1e-9))
    return max(int(min(wanted, most)), pilot)
