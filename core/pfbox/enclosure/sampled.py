"""Enclose one end of the bounds on a sample: with sampling error, but with no search error."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv

from pfbox.arrays import Array
from pfbox.diagnostics import Side
from pfbox.enclosure import cells, focal
from pfbox.enclosure.cover import Cover, Region
from pfbox.enclosure.end import End
from pfbox.enclosure.glass_box import GlassBox, Look, Planes
from pfbox.enclosure.paving import reach_for

CONFIDENCE = 0.99
_TAIL = (1 - CONFIDENCE) / 2  # the chance that one end is wrong
_BLURRED = 60  # times the bound: a cover this loose is tried again in pieces of t
_FEW = 3  # coordinates of t, up to which that can help
_MOST_NUMBERS = 4_000_000  # drawn in one batch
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
    """One end, and the evidence for its inner limit."""

    end: End
    sample: Sample
    failing: np.ndarray  # which points of the sample fail at `t`, or count in a random set
    t: Array | None  # the best that was found for the double loop

    @property
    def failures(self) -> int:
        return int(self.failing.sum())


def enclose(
    glass: GlassBox,
    side: Side,
    guess: float,
    start: Array | None,
    failures: int,
    work: float,
    rng: np.random.Generator,
    *,
    fixed: bool = False,
) -> Finding:
    """Aim at so many `failures` if the bound is near `guess`, which a search found at t = `start`.

    With `fixed`, t stays there.
    """
    before = glass.boxes
    # The lower side needs only what fails at one t, since any part of a region is a lower limit.
    only = start if fixed or side == "lower" else None
    cover = _cover(glass, side, only, guess, failures, _PAVING * work)
    moves = bool(glass.m) and not fixed
    trials = _trials(glass, cover, side, moves, failures, guess, work, rng)
    u = cover.draw(trials, rng)
    sample = Sample(glass.sieve(u) if moves else u, trials, cover.mass, cover.outside)
    t = start
    if moves and glass.by_sets:
        outer, failing, _ = focal.at_points(glass, sample.u, side, work)
        count = int(outer.sum())
    elif moves:
        assert start is not None
        count, _, t = cells.search(glass, sample.u, side, start, work)
        failing = glass.fails(sample.u, t, side)
    else:
        failing = glass.fails(sample.u, glass.low if start is None else start, side)
        count = int(failing.sum())
    if side == "upper":
        # The best of many t is flattered by the sample, which a smaller tail allows for.
        limits = sample.at_most(count), sample.at_least(int(failing.sum()), _TAIL / (1 + 9 * moves))
    else:
        there = failing if start is None else glass.fails(sample.u, start, side)
        limits = sample.at_least(count), sample.at_most(int(there.sum()))
    confidence = CONFIDENCE if cover.mass else 1.0
    return Finding(End(*limits, confidence, glass.boxes - before), sample, failing, t)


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
    moves: bool,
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
    price = 0.6 * glass.d + kept * (glass.sieve_cost if moves else glass.program.plain_cost)
    most = min(_DRAWING * work / price * (1 if moves else 4), _MOST_NUMBERS / glass.d)
    if moves and u.shape[1]:
        look = glass.look(u, None, glass.low, glass.high)
        undecided = np.count_nonzero(~(look.safe(side) | look.failed(side))) / pilot
        most = min(most, work / (_LOOKS * glass.point_cost * undecided + 1e-9))
    return max(int(min(wanted, most)), pilot)
