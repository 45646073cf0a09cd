"""How well simulated outputs agree with the observations.

Each measure takes sorted outputs, with one row for each θ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special as sp

from pfbox.analyses.empirical import Empirical, critical_distance
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements

Measure = Callable[[Array], Array]
_POINTS = 500  # at which CDFs are compared
_RESAMPLES = 4_000


class Screening(NamedTuple):
    """A distance between CDFs, and the limit that the true θ stays within."""

    distance: Measure
    limit: float
    bandwidth: float = 0.0  # the outputs are to be blurred by normal noise of this size


def empirical_screen(data: Measurements, samples: int, confidence: float) -> Screening:
    empirical = Empirical.of(data, _POINTS)
    limit = critical_distance(len(data), confidence) * _allowance(len(data), samples)
    return Screening(_distance_to(empirical), limit)


def kernel_screen(
    data: Measurements, samples: int, confidence: float, rng: np.random.Generator
) -> Screening:
    """Compares CDFs that are both smoothed by the same Gaussian kernel, so neither is biased.

    Smoothing shortens the distance, so the limit comes from resampling the observations.
    """
    n = len(data)
    low, high = (_representatives(ends) for ends in (data.low, data.high))
    middle = (low + high) / 2
    width = 0.9 * float(_spread(middle)) * n**-0.2  # Silverman's rule
    if not width:
        return empirical_screen(data, samples, confidence)
    x = np.unique(np.quantile(np.r_[low - width, high + width, middle], np.linspace(0, 1, 100)))
    floor, ceiling = (sp.ndtr((x - ends[:, None]) / width).mean(axis=0) for ends in (high, low))
    # Resampled from the smoothed data: a small sample's own gaps and tails are too narrow.
    blurred = _representatives(np.add.outer(middle, width * sp.ndtri(np.arange(0.05, 1, 0.1))))
    kernels = sp.ndtr((x - blurred[:, None]) / width)
    shares = rng.multinomial(n, np.full(len(blurred), 1 / len(blurred)), _RESAMPLES) / n
    strays = np.abs(shares @ kernels - kernels.mean(axis=0)).max(axis=1)
    limit = float(np.quantile(strays, confidence)) * _allowance(n, samples)
    return Screening(_distance_to(Empirical(x, floor, ceiling)), limit, width)


def kernel_likelihood(data: Measurements) -> Measure:
    """The log-likelihood under a kernel density of the outputs; per unit width for an interval."""
    ends = np.c_[data.low, data.high]
    scale = float(_spread(np.sort(data.middle))) or float(np.abs(ends).max()) or 1.0
    if len(data) > 100:  # rounding adds 0.02 % to the variance, and leaves about 100 values
        ends = np.round(ends * 20 / scale) * scale / 20
    ends, counts = np.unique(ends, axis=0, return_counts=True)
    low, high = ends.T
    exact = not data.intervals

    def one(outputs: Array) -> float:
        m = len(outputs)
        spread = max(float(_spread(outputs)), 1e-6 * scale)
        width = 0.9 * spread * m**-0.2
        # Drawn in, so that smoothing does not add to the variance.
        mean = outputs.mean()
        centres = mean + (outputs - mean) * outputs.std() / np.hypot(outputs.std(), width)
        # A logistic kernel K has K(b) − K(a) = K(b) K(−a) (1 − exp(a − b)).
        unit = width * np.sqrt(3) / np.pi
        rise = np.exp(np.clip((centres - high[:, None]) / unit, -300, 300))
        fall = 1 / rise if exact else np.exp(np.clip((low[:, None] - centres) / unit, -300, 300))
        density = (1 / ((1 + rise) * (1 + fall))).mean(axis=1) * sp.exprel((low - high) / unit)
        # One more, heavy-tailed, kernel stands for what so few outputs did not reach.
        beyond = 1 / (np.pi * spread * (1 + (((low + high) / 2 - outputs[m // 2]) / spread) ** 2))
        return counts @ np.log((m * density / unit + beyond) / (m + 1) + 1e-300)

    def measure(outputs: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.array([one(row) for row in outputs])

    return measure


def approximate_likelihood(data: Measurements) -> Measure:
    """−Σδ² / (2σ²), where δ is the gap between the two empirical CDFs at each observation.

    The gaps form a Brownian bridge, whose largest principal variance is 1/π². With that for σ²,
    the posterior is no narrower than the data warrant in any direction.
    """
    low, high = np.sort(data.low), np.sort(data.high)
    level = (np.arange(len(data)) + 0.5) / len(data)

    def measure(outputs: Array) -> Array:
        gaps = np.maximum(level - _cdfs(outputs, high, "right"), _cdfs(outputs, low) - level)
        variance = _allowance(len(data), outputs.shape[1]) ** 2 / np.pi**2
        total = (gaps.clip(0) ** 2).sum(axis=1) + len(data) * _apart(outputs, low[0], high[-1])
        return -total / (2 * variance)

    return measure


def _distance_to(empirical: Empirical) -> Measure:
    def measure(outputs: Array) -> Array:
        x = empirical.x
        distance = empirical.distance(_cdfs(outputs, x, "right"), _cdfs(outputs, x))
        return distance + _apart(outputs, x[0], x[-1])

    return measure


def _apart(outputs: Array, least: float, most: float) -> Array:
    """Zero unless outputs and observations do not overlap, where it shows a search the way."""
    gap = np.maximum(outputs[:, 0] - most, least - outputs[:, -1]).clip(0)
    return np.log1p(gap / (most - least + np.ptp(outputs, axis=1) + 1e-6 * gap + 1e-300))


def _cdfs(outputs: Array, x: Array, side: str = "left") -> Array:
    counts = [row.searchsorted(x, side) for row in outputs]
    return np.array(counts) / outputs.shape[1]


def _allowance(observations: int, samples: int) -> float:
    """Widens a limit for the error in the simulated CDF, as the two-sample test does."""
    return float(np.sqrt(1 + observations / samples))


def _spread(ordered: Array) -> float:
    """The lesser of the standard deviation and its estimate from the quartiles."""
    quartiles = (ordered[3 * len(ordered) // 4] - ordered[len(ordered) // 4]) / 1.34
    return min(ordered.std(), quartiles) or ordered.std()


def _representatives(values: Array) -> Array:
    """The sorted values, or evenly spaced ones among them if they are many."""
    ordered = np.sort(values, axis=None)
    count = min(len(ordered), _POINTS)
    return ordered[((np.arange(count) + 0.5) * len(ordered) / count).astype(int)]
