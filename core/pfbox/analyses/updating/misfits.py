"""How well simulated outputs agree with the observations.

Each measure takes sorted outputs, with one row for each θ.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special as sp

from pfbox.analyses.empirical import Empirical, critical_distance, product_limit_band, thinned_ends
from pfbox.analyses.grouping import Grouping, is_open, places, tally_pairs
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements

Measure = Callable[[Array], Array]
_POINTS = 500  # at which CDFs are compared
_RESAMPLES = 4_000
# Observations. More weigh as this many in a likelihood, or its own error would decide.
MOST_WEIGHED = 1_000
# More distinct values than this are rounded to so many steps a deviation. That adds 0.02 % to the
# variance, and leaves about as many.
_DISTINCT, _STEPS = 100, 20


class Screening(NamedTuple):
    """A distance between CDFs, and the limit that the true θ stays within."""

    distance: Measure
    limit: float
    bandwidth: float = 0.0  # the outputs are to be blurred by normal noise of this size
    assumes: bool = False  # that censoring is independent of the values


def empirical_screen(data: Measurements, samples: int, confidence: float) -> Screening:
    limit = critical_distance(len(data), confidence) * _allowance(len(data), samples)
    if not (found := product_limit_band(data, confidence, _POINTS)):
        return Screening(_distance_to(Empirical.of(data, _POINTS), data), limit)
    # That band is wider where few units are left, so each gap counts relative to its width there.
    (estimate, band), error = found, critical_distance(samples, confidence)
    below = np.where(band.floor > 0, np.hypot(estimate.floor - band.floor, error), np.inf)
    above = np.where(band.ceiling < 1, np.hypot(band.ceiling - estimate.ceiling, error), np.inf)
    distance = _distance_to(estimate, data, (limit / below, limit / above))
    return Screening(distance, limit, assumes=True)


def kernel_screen(
    grouping: Grouping, samples: int, confidence: float, rng: np.random.Generator
) -> Screening:
    """Compares CDFs that are both smoothed by the same Gaussian kernel, so neither is biased.

    Smoothing shortens the distance, so the limit comes from resampling the observations. It needs
    their values, and would only blur what classes and limits say, so those are left unsmoothed.
    """
    data, n = grouping.data, len(grouping.data)
    if not grouping.plain:
        return empirical_screen(data, samples, confidence)
    low, high = (_representatives(ends, data.counts) for ends in (data.low, data.high))
    middle = (low + high) / 2
    width = 0.9 * float(_spread(middle)) * n**-0.2  # Silverman's rule
    if not width:
        return empirical_screen(data, samples, confidence)
    x = np.unique(np.quantile(np.r_[low - width, high + width, middle], np.linspace(0, 1, 100)))
    floor, ceiling = (sp.ndtr((x - ends[:, None]) / width).mean(axis=0) for ends in (high, low))
    # Resampled from the smoothed data: a small sample's own gaps and tails are too narrow.
    blurred = np.add.outer(middle, width * sp.ndtri(np.arange(0.05, 1, 0.1))).ravel()
    blurred = _representatives(blurred, np.ones(len(blurred)))
    kernels = sp.ndtr((x - blurred[:, None]) / width)
    shares = rng.multinomial(n, np.full(len(blurred), 1 / len(blurred)), _RESAMPLES) / n
    strays = np.abs(shares @ kernels - kernels.mean(axis=0)).max(axis=1)
    limit = float(np.quantile(strays, confidence)) * _allowance(n, samples)
    return Screening(_distance_to(Empirical(x, floor, ceiling), data), limit, width)


def kernel_likelihood(data: Measurements) -> Measure:
    """The log-likelihood under a kernel density of the outputs; per unit width for an interval.

    It assumes that the ends of an interval, open or not, were set with no regard to its value.
    """
    x, opened = places(data), is_open(data)
    seen = ~opened if (~opened).any() else opened
    scale = float(_spread(_representatives(x[seen], data.counts[seen], MOST_WEIGHED)))
    scale = scale or float(np.abs(x).max()) or 1.0
    ends = np.c_[data.low, data.high]
    for kind in (opened, ~opened):
        if len(np.unique(x[kind])) > _DISTINCT:
            ends[kind] = np.round(ends[kind] * _STEPS / scale) * scale / _STEPS
    low, high, counts = tally_pairs(ends[:, 0], ends[:, 1], data.counts)
    counts = counts * min(1, MOST_WEIGHED / len(data))
    exact, closed = (low == high).all(), np.isfinite(high - low)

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
        mass = (1 / ((1 + rise) * (1 + fall))).mean(axis=1)
        mass *= np.where(closed, sp.exprel((low - high) / unit) / unit, 1)
        # One more, heavy-tailed, kernel stands for what so few outputs did not reach.
        start, end = (low - outputs[m // 2]) / spread, (high - outputs[m // 2]) / spread
        beyond = np.where(
            closed, 1 / (spread * (1 + ((start + end) / 2) ** 2)), np.arctan(end) - np.arctan(start)
        )
        return counts @ np.log((m * mass + beyond / np.pi) / (m + 1) + 1e-300)

    def measure(outputs: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.array([one(row) for row in outputs])

    return measure


def approximate_likelihood(data: Measurements) -> Measure:
    """−Σδ² / (2σ²), where δ is the gap between the two empirical CDFs at each observation.

    The gaps form a Brownian bridge, whose largest principal variance is 1/π². With that for σ²,
    the posterior is no narrower than the data warrant in any direction.
    """
    low, high = (_representatives(x, data.counts, MOST_WEIGHED) for x in (data.low, data.high))
    n, apart = len(low), _apart_from(data)
    level = (np.arange(n) + 0.5) / n

    def measure(outputs: Array) -> Array:
        gaps = np.maximum(level - _cdfs(outputs, high, "right"), _cdfs(outputs, low) - level)
        variance = _allowance(n, outputs.shape[1]) ** 2 / np.pi**2
        return -((gaps.clip(0) ** 2).sum(axis=1) + n * apart(outputs)) / (2 * variance)

    return measure


def _distance_to(
    empirical: Empirical, data: Measurements, weights: tuple[Array | int, Array | int] = (1, 1)
) -> Measure:
    """`weights` are those of a CDF that is too low at each point, and of one that is too high."""
    x, apart = empirical.x, _apart_from(data)

    def measure(outputs: Array) -> Array:
        below = weights[0] * (empirical.floor - _cdfs(outputs, x, "right"))
        above = weights[1] * (_cdfs(outputs, x) - empirical.ceiling)
        return np.maximum(below, above).max(axis=1).clip(0) + apart(outputs)

    return measure


def _apart_from(data: Measurements) -> Measure:
    """Zero unless outputs and observations do not overlap, where it shows a search the way."""
    (first, last), least, most = thinned_ends(data, 2)[[0, -1]], data.low.min(), data.high.max()

    def measure(outputs: Array) -> Array:
        gap = np.maximum(outputs[:, 0] - most, least - outputs[:, -1]).clip(0)
        return np.log1p(gap / (last - first + np.ptp(outputs, axis=1) + 1e-6 * gap + 1e-300))

    return measure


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


def _representatives(values: Array, counts: Array, most: int = _POINTS) -> Array:
    """The sorted sample, or evenly spaced values of it if they are more than `most`."""
    order, n = values.argsort(), counts.sum()
    count = int(min(n, most))
    return values[order][
        counts[order].cumsum().searchsorted((np.arange(count) + 0.5) * n / count, "right")
    ]
