"""Probability paper: axes on which the fitted distribution is a straight line."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pfbox.analyses.empirical import thinned_ends
from pfbox.analyses.survival import likeliest_cdf
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.inputs.distribution import Distribution
from pfbox.inputs.variables import Range, Variable

_POINTS = 400
_TAILS = np.outer([1, 5, 2, 3], 10.0 ** -np.arange(1, 10)).ravel()
_TICKS = np.r_[0.5, np.c_[_TAILS, 1 - _TAILS].ravel()]  # the roundest first
_APART = 0.07  # of the axis, between two ticks
_MARGIN = 0.3  # standard normal units beyond the outermost points
Curve = tuple[Array, Array]  # values, and heights on the paper


class ProbabilityPaper(NamedTuple):
    points: Curve
    levels: Array  # the probability at each point
    curves: dict[str, Curve]  # the `left` and `right` edges of the p-box, and the `best` line
    ticks: list[tuple[float, float]]  # height and probability
    span: Range  # of the values worth showing, since a p-box can be far wider than the data
    log: bool  # whether the values need a logarithmic axis


def plotting_positions(data: Measurements) -> tuple[Array, Array]:
    """Values, and the probability that the measurements put below each.

    An exact value stands halfway up its step, which for a complete sample is Hazen's (i − ½) / n.
    A class stands at its upper end. A survivor has no point, but moves those beyond it.
    """
    x = thinned_ends(data, _POINTS)
    shown = data.high if np.isfinite(data.high).any() else data.low
    if data.below_limit and not data.survivors:
        shown = np.r_[data.low, shown[np.isfinite(data.low)]]
    if len(x) == _POINTS:  # spend the points on the failures, however few they are
        marks = np.unique(shown[np.isfinite(shown)])
        rank = np.r_[np.linspace(0, 1, _POINTS // 2) * (len(marks) - 1), np.arange(-10, 10)]
        x = np.union1d(x, marks[rank.astype(int) % len(marks)])
    at, before = likeliest_cdf(data, x)
    levels = (at + before) / 2
    kept = np.isin(x, shown) & (np.minimum(levels, 1 - levels) > 0.1 / len(data))
    return x[kept], levels[kept]


def probability_paper(
    data: Measurements, variable: Variable, best: Distribution | None, log: bool
) -> ProbabilityPaper:
    """The height of a probability is the best fit's quantile, or with no fit a normal one."""
    x, levels = plotting_positions(data)
    x, levels = (x[x > 0], levels[x > 0]) if log else (x, levels)

    def height(z: Array) -> Array:
        if best is None:
            return z
        return np.log(best.from_standard(z)) if log else best.from_standard(z)

    reach = ndtri(levels[[0, -1]]) if len(x) else np.zeros(2)
    z = np.linspace(reach[0] - _MARGIN, reach[1] + _MARGIN, 101)
    y, (left, right) = height(z), variable.focal(z, 0.0)
    curves = {"left": (left, y), "right": (right, y)}
    curves |= {} if best is None else {"best": (best.from_standard(z), y)}
    ticks: list[tuple[float, float]] = []
    for level in _TICKS[(ndtr(z[0]) <= _TICKS) & (ndtr(z[-1]) >= _TICKS)]:
        place = float(height(ndtri(level)))
        if all(abs(place - other) > _APART * (y[-1] - y[0]) for other, _ in ticks):
            ticks.append((place, float(level)))
    span = _span(np.r_[thinned_ends(data, 2), curves["best"][0] if best else x], log)
    return ProbabilityPaper((x, height(ndtri(levels))), levels, curves, sorted(ticks), span, log)


def _span(x: Array, log: bool) -> Range:
    x = np.log(x[x > 0]) if log else x
    margin = 0.1 * (np.ptp(x) or abs(x[0]) or 1)
    ends = np.array([x.min() - margin, x.max() + margin])
    low, high = np.exp(ends) if log else ends
    return float(low), float(high)
