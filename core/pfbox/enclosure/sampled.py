"""Enclose one end of the bounds on a sample: with sampling error, but with no search error."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

from pfbox.arrays import Array, Mask
from pfbox.enclosure import cells, elements
from pfbox.enclosure.boxes import centred
from pfbox.enclosure.cover import covers, points
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.half_space import outside_mass
from pfbox.enclosure.paving import reach_for
from pfbox.enclosure.result import End
from pfbox.sides import SIGN, Side

CONFIDENCE = 0.99
# The chance that one outer limit is wrong. At most three go into an enclosure, and a few inner
# limits, each of which takes a tenth of it.
_TAIL = 0.002
_MOST_NUMBERS = 4_000_000  # drawn in one batch
_ENOUGH = 100  # failures
_CLOSED: dict[Side, float] = {"upper": 0.18, "lower": 0.25}  # the share of them in doubt
_ROUGH_POINTS, _ROUGH_CASES = 1500, 16
_PILOT = 3000  # trials that show how many points will need work
_PAVING, _DRAWING, _REHEARSAL = 0.2, 0.25, 0.2  # shares of the work
_FEW_POINTS, _MANY_POINTS = 500, 2500  # a search of many is rehearsed on few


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
        return (
            self.inner >= _ENOUGH
            and abs(self.outer - self.inner) <= _CLOSED[self.side] * self.inner
        )

    def beats(self, other: "Finding", margin: float) -> bool:
        """Whether it is further out than another t on the same sample, by more than chance."""
        lead = SIGN[self.side] * (self.inner - other.inner)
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


class CoverSampler:
    """Draws samples that should hold so many `failures` if the bound is near `guess`.

    They cover what fails at the t given as `only`, or without one, all that can count.
    """

    def __init__(
        self,
        glass: GlassBox,
        side: Side,
        only: Array | None,
        guess: float,
        failures: int,
        work: float,
        rng: np.random.Generator,
    ) -> None:
        self._glass, self._side, self._only, self._work, self._rng = glass, side, only, work, rng
        self._guess, self._failures = max(guess, 1e-300), failures
        glass.tally.rounds_outwards = not guess  # a cover with nothing in it is a proof
        reach = reach_for(glass.d, guess)
        self._covers = covers(glass, side, only, reach, self._guess / failures, _PAVING * work)
        self._mass = sum(cover.mass for cover in self._covers)
        self._outside = outside_mass(*centred(glass.d, reach)).item()

    def at_one(self, t: Array) -> Finding:
        """With t held still, which takes no more work than drawing the sample."""
        return at(self._glass, self._draw(self._trials(self._work)), self._side, t)

    def over_all(self, start: Array) -> Finding:
        """Over every t. A pilot sizes the sample, and takes its place only if it cannot close."""
        glass, side, work = self._glass, self._side, self._work
        trials = self._trials(_DRAWING * work)
        pilot = self._draw(min(trials / 4, _PILOT))
        kept = (pilot.u.shape[1] + 0.1) / pilot.trials
        if kept * trials > _MANY_POINTS:
            # A search must go deep before it goes wide, or it would never reach a narrow peak.
            pilot, before = self._draw(_FEW_POINTS / kept), glass.boxes
            found = search(glass, pilot, side, start, _REHEARSAL * work)
            if abs(found.outer - found.inner) > _CLOSED[side] * found.inner + 2:
                return search(glass, pilot, side, start if glass.by_sets else found.t, work / 2)
            price = (glass.boxes - before) * glass.point_cost / pilot.trials
            if side == "upper" and (reached := pilot.at_least(found.inner, 0.2)) > self._guess:
                self._guess, start = reached, start if glass.by_sets else found.t
            trials = min(self._trials(_DRAWING * work), 0.8 * work / price)
        return search(glass, self._draw(trials), side, start, work)

    def _trials(self, work: float) -> float:
        """As many as the failures call for, and the work of drawing allows."""
        glass = self._glass
        price = (
            0.6 * glass.d
            + (glass.sieve_cost if self._only is None else glass.program.plain_cost) / 2
        )
        wanted = self._failures * max(self._mass / self._guess, 1)
        return min(wanted, work / price, _MOST_NUMBERS / glass.d)

    def _draw(self, trials: float) -> Sample:
        count = int(trials) + 1
        u = points(self._covers, self._only, count, self._rng)
        return Sample(u, count, self._mass, self._outside, self._only)


def at(glass: GlassBox, sample: Sample, side: Side, t: Array) -> Finding:
    """With t held still."""
    failing = glass.fails(sample.u, t, side)
    return Finding(side, sample, int(failing.sum()), failing, t)


def search(glass: GlassBox, sample: Sample, side: Side, start: Array, work: float) -> Finding:
    """Over every t. `start` is the best known so far, which a random set has no use for."""
    if not glass.m:
        return at(glass, sample, side, start)
    if glass.by_sets:
        outer, failing, t = elements.at_points(glass, sample.u, side, work)
        return Finding(side, sample, int(outer.sum()), failing, t)
    count, _, t = cells.extreme_count(glass, sample.u, side, start, work)
    # A sample of one t's failures limits pF from below at every t, but measures it at that one.
    return replace(at(glass, sample, side, t if sample.only is None else sample.only), outer=count)
