"""The empirical CDF of exact or interval measurements, and Kolmogorov-Smirnov distances to it."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
from scipy.special import smirnovi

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
    def of(cls, low: Array, high: Array, most: int) -> "Empirical":
        """From sorted ends. Thinning to `most` points can only shorten a distance."""
        x = np.unique(np.r_[low, high])
        if len(x) > most:
            x = x[np.linspace(0, len(x) - 1, most).round().astype(int)]
        n = len(low)
        return cls(x, np.searchsorted(high, x, "right") / n, np.searchsorted(low, x, "left") / n)

    def distance(self, cdf: Array, before: Array | None = None) -> Array:
        """How far CDFs at `x` stray outside it. `before` is their value just before `x`."""
        before = cdf if before is None else before
        return np.maximum(self.floor - cdf, before - self.ceiling).max(axis=-1).clip(0)

    def steps(self) -> tuple[Array, Array, Array]:
        """The corners of its two staircases: x, the lower CDF and the upper CDF."""
        lower, upper = np.r_[0, self.floor], np.r_[self.ceiling, 1]
        return np.repeat(self.x, 2), np.repeat(lower, 2)[1:-1], np.repeat(upper, 2)[1:-1]


def staircases(data: Measurements) -> tuple[Array, Array, Array]:
    """The steps of the empirical CDF, few enough to draw."""
    return Empirical.of(np.sort(data.low), np.sort(data.high), 500).steps()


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
