"""The empirical CDF of measurements, and bands round it that hold the true one."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
from scipy.special import smirnovi

from pfbox.analyses.grouping import tally
from pfbox.analyses.survival import LifeTable
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.inputs.variables import Range


@dataclass(frozen=True, eq=False)
class Empirical:
    """At each `x`, the least that the CDF is there, and the most that it is just before."""

    x: Array
    floor: Array
    ceiling: Array

    @classmethod
    def of(cls, data: Measurements, most: int) -> "Empirical":
        """Assumes nothing of where a value lies in its interval, or beyond its limit.

        Thinning to `most` points can only shorten a distance.
        """
        x = thinned_ends(data, most)

        def share(ends: Array, before: bool) -> Array:
            values, counts = tally(ends, data.counts)
            passed = values.searchsorted(x, "left" if before else "right")
            return np.r_[0, counts.cumsum()][passed] / len(data)

        return cls(x, share(data.high, before=False), share(data.low, before=True))

    def distance(self, cdf: Array) -> float:
        """How far a continuous CDF at `x` strays outside it."""
        return float(np.maximum(self.floor - cdf, cdf - self.ceiling).max(initial=0))

    def steps(self) -> tuple[Array, Array, Array]:
        """The corners of its two staircases: x, the lower CDF and the upper CDF."""
        lower, upper = np.r_[0, self.floor], np.r_[self.ceiling, 1]
        return np.repeat(self.x, 2), np.repeat(lower, 2)[1:-1], np.repeat(upper, 2)[1:-1]


def thinned_ends(data: Measurements, most: int) -> Array:
    """The distinct finite ends of the rows, or `most` of them."""
    x = np.unique(np.r_[data.low, data.high])
    x = x[np.isfinite(x)]
    return x[np.linspace(0, len(x) - 1, most).round().astype(int)] if len(x) > most else x


def product_limit_band(
    data: Measurements, confidence: float, most: int
) -> tuple[Empirical, Empirical] | None:
    """Kaplan and Meier's CDF, and a band that holds the true one at all x at once.

    None unless censored rows lie among the others. Only then does it gain on `Empirical.of`, and
    for that it assumes that censoring is independent of the values.
    """
    x = thinned_ends(data, most)
    if (table := LifeTable.of(data, x)) is None or not table.interleaved:
        return None
    return Empirical(x, *table.estimate()), Empirical(x, *table.band(confidence))


def staircases(data: Measurements) -> tuple[Array, Array, Array]:
    """The steps of the empirical CDF, few enough to draw."""
    plain = Empirical.of(data, 500)
    table = LifeTable.of(data, plain.x)
    best = Empirical(plain.x, *table.estimate()) if table and table.interleaved else plain
    x, lower, upper = best.steps()
    # They stop at the outermost limit, beyond which nothing was seen.
    lower[0] = min(lower[1], upper[0]) if data.below_limit else 0
    upper[-1] = max(upper[-2], lower[-1]) if data.survivors else 1
    return x, lower, upper


def critical_distance(n: int, confidence: float) -> float:
    """The distance within which the true CDF stays, at this confidence or slightly more."""
    if n > 10_000:  # Dvoretzky, Kiefer and Wolfowitz
        return math.sqrt(math.log(2 / (1 - confidence)) / (2 * n))
    # Each side takes half the risk. Crossing both is so rare that this is exact to four digits.
    return float(smirnovi(n, (1 - confidence) / 2))


def outwards(low: float, high: float) -> Range:
    """The range rounded outwards, to the digits that its width and its ends call for."""
    if low == high:
        return float(low), float(high)

    def rounded(end: float, mode: str) -> float:
        place = math.floor(math.log10(min(high - low, 10 * abs(end) or math.inf))) - 3
        exact = Decimal(repr(float(end))).scaleb(-place)
        return float(exact.to_integral_value(mode).scaleb(place))

    return rounded(low, ROUND_FLOOR), rounded(high, ROUND_CEILING)
