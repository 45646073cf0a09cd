"""A distribution-free p-box: a band that holds the whole true CDF."""

from typing import NamedTuple

import numpy as np

from pfbox.analyses.empirical import Empirical, critical_distance, outwards, product_limit_band
from pfbox.analyses.grouping import rows_named
from pfbox.data.measurements import Measurements
from pfbox.errors import InputError
from pfbox.inputs.variables import Range

_STEPS = 200
_ROUNDED = 1e5  # probabilities have five decimals


class FreeBand(NamedTuple):
    rows: list[list[float]]  # x, lower CDF, upper CDF
    width: float | None  # Kolmogorov's, or None for a band round the product-limit estimate
    warnings: list[str]


def free_band(
    given: Measurements, data: Measurements, confidence: float, support: Range | None
) -> FreeBand:
    """`data` are the `given` measurements with their classes written out."""
    doubts = []
    if support is None:
        support = _assumed_support(given, data)
        doubts.append(
            f"No support was given, so values are assumed to lie between {support[0]:g} and "
            f"{support[1]:g}, up to one sample range beyond the data. Give the physical limits."
        )
    _check_support(given, support)
    width = None
    if found := product_limit_band(data, confidence, _STEPS):
        band = found[1]
    else:
        plain, width = Empirical.of(data, _STEPS), critical_distance(len(data), confidence)
        band = Empirical(plain.x, plain.floor - width, plain.ceiling + width)
    x, lower, upper = band.steps()
    x = np.r_[support[0], x.clip(*support), support[1]]
    lower = np.floor(_ROUNDED * np.r_[0, lower, lower[-1]]).clip(0) / _ROUNDED
    upper = np.ceil(_ROUNDED * np.r_[upper[0], upper, 1]).clip(max=_ROUNDED) / _ROUNDED
    below, above = f"{100 * upper[0]:.3g} %", f"{100 * (1 - lower[-1]):.3g} %"
    where = f"{below} of the probability sit at " + (
        "either end of its range"
        if below == above
        else f"the lower end of its range, and {above} at the upper"
    )
    tails = (
        f"Measurements say nothing about what lies beyond them: the band lets up to {where}. "
        "If an end fails, the upper bound on the failure probability will be large."
    )
    rows = [*np.c_[x, lower, upper].tolist(), [float(support[1]), 1.0, 1.0]]
    return FreeBand(rows, width, [tails, *doubts])


def _assumed_support(given: Measurements, data: Measurements) -> Range:
    ends = np.r_[data.low, data.high]
    least, most = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    positive = (given.low[np.isfinite(given.low)] >= 0).all() and given.high.min() >= 0
    unknown = (data.high == np.inf) | ((data.low == -np.inf) & ~(positive & (data.high > 0)))
    if unknown.any() or least == most:
        raise InputError(
            "support",
            f"is needed, since nothing says how far the open ends on "
            f"{rows_named(data, unknown if unknown.any() else None)} reach. Give the physical "
            "limits, or fit a family",
        )
    start = 0.0 if data.below_limit else least - (most - least)
    return outwards(max(start, 0) if positive else start, most + (most - least))


def _check_support(data: Measurements, support: Range) -> None:
    low = np.where(data.low == -np.inf, np.nextafter(data.high, -np.inf), data.low)
    high = np.where(data.high == np.inf, np.nextafter(data.low, np.inf), data.high)
    if (wrong := (low < support[0]) | (high > support[1])).any():
        raise InputError(
            "support",
            f"must hold every measurement, but they run from {low.min():g} to {high.max():g}. "
            f"Widen it, or check {rows_named(data, wrong)}",
        )
