"""Which rows of measurements are classes, as in a histogram, and which are merely vague.

A count in a class is a sample like any other, wherever its values lie within the class. An interval
that is no class may have been placed round its value in any way, so nothing is assumed about it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pfbox.arrays import Array, Mask
from pfbox.data.measurements import Measurements, on_lines

_OFF_LATTICE = 0.02  # of a step, so that midpoints written as 0.33, 0.67 and 1 still count
_NOISE = 1e-9  # of a width, by which ends that should meet may differ
# Rounding matters once it adds this many standard errors to the variance.
_ROUNDING_MATTERS = 0.25
INDEPENDENT_CENSORING = (
    "Censoring is assumed to be independent of the value: no unit was withdrawn, and no limit set, "
    "because of the value that it would have had."
)


class Grouping(NamedTuple):
    data: Measurements  # with each class as an interval
    classes: bool = False  # whether its finite intervals are classes
    notes: tuple[str, ...] = ()

    @property
    def plain(self) -> bool:
        """Whether it has neither classes nor open ends."""
        return not (self.classes or is_open(self.data).any())


def grouped(data: Measurements) -> Grouping:
    exact, closed, counted = data.low == data.high, is_interval(data), len(data) > len(data.low)
    if closed.any():
        return _classes(data, closed) if counted or is_open(data).any() else Grouping(data)
    values, counts = tally(data.low[exact], data.counts[exact])
    step = _lattice_step(values)
    if not step or not (counts.max() > 1 if counted else _is_coarse(values, counts, step)):
        return Grouping(data)
    place = np.round((data.low - values[0]) / step)
    low = np.where(exact, values[0] + (place - 0.5) * step, data.low)
    high = np.where(exact, values[0] + (place + 0.5) * step, data.high)
    note = (
        f"The values repeat in steps of {step:.6g}, so each was taken as the middle of a class "
        "that wide. If they are not middles, give both ends of each class."
    )
    return Grouping(_joined(replace(data, low=low, high=high), step), True, (note,))


def tied(grouping: Grouping) -> list[str]:
    """Counted values off a lattice may be the middles of unequal classes."""
    data = grouping.data
    exact = data.low == data.high
    counts = tally(data.low[exact], data.counts[exact])[1]
    if len(data) == len(data.low) or counts.sum() <= 3 * len(counts):
        return []
    return [
        f"The counted values on {rows_named(data, exact)} are not evenly spaced, and were taken as "
        "exact. If they stand for classes, give both ends of each, or the box is too narrow."
    ]


def is_open(data: Measurements) -> Mask:
    return np.isinf(data.high - data.low)


def is_interval(data: Measurements) -> Mask:
    """The rows with two different, finite ends."""
    return (data.low < data.high) & ~is_open(data)


def places(data: Measurements) -> Array:
    """The middle of each row, or its limit if it is open."""
    limits = np.where(np.isinf(data.low), data.high, data.low)
    return np.where(is_open(data), limits, data.middle)


def tally(values: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct values in rising order, and the total count of each."""
    distinct, index = np.unique(values, return_inverse=True)
    return distinct, np.bincount(index, counts, len(distinct)).astype(float)


def tally_pairs(low: Array, high: Array, counts: Array) -> tuple[Array, Array, Array]:
    """The distinct intervals, by their lower ends, and the total count of each."""
    order = np.lexsort((high, low))
    low, high = low[order], high[order]
    first = np.ones(len(low), bool)
    first[1:] = (low[1:] != low[:-1]) | (high[1:] != high[:-1])
    return low[first], high[first], np.bincount(first.cumsum() - 1, counts[order]).astype(float)


def rows_named(data: Measurements, which: Mask | None = None) -> str:
    """Such as "lines 3, 8", for a message."""
    lines = np.unique(data.lines if which is None else data.lines[which])
    word = "line" if data.name else "row"
    if len(lines) > 2 and lines[-1] - lines[0] == len(lines) - 1:
        return f"{word}s {lines[0]} to {lines[-1]}"
    return on_lines(lines, word)


def quantiles(values: Array, counts: Array, levels: ArrayLike) -> Array:
    """Those of the sample in which each value stands `counts` times."""
    return np.quantile(values, np.asarray(levels), weights=counts, method="inverted_cdf")


def _lattice_step(values: Array) -> float:
    """The step of which all gaps are multiples and most gaps are one; else zero."""
    if len(values) < 3:
        return 0.0
    gaps = np.diff(values)
    steps = np.round(gaps / gaps.min())
    step = (values[-1] - values[0]) / steps.sum()
    off = np.abs((values[1:] - values[0]) / step - steps.cumsum())
    return float(step) if off.max() < _OFF_LATTICE and (steps == 1).mean() >= 0.5 else 0.0


def _is_coarse(values: Array, counts: Array, step: float) -> bool:
    """Whether values that were listed one by one are rounded enough to mislead."""
    n = counts.sum()
    variance = np.average((values - np.average(values, weights=counts)) ** 2, weights=counts)
    added = step**2 / 12 / variance  # Sheppard's correction
    return n >= 3 * len(values) and added > _ROUNDING_MATTERS * np.sqrt(2 / n)


def _classes(data: Measurements, closed: Mask) -> Grouping:
    low, high, _ = tally_pairs(data.low[closed], data.high[closed], data.counts[closed])
    gaps, width = low[1:] - high[:-1], (high - low).min()
    gap = gaps.min() if len(gaps) else 0.0
    if abs(gap) <= _NOISE * width:
        return Grouping(_joined(data, width), True)
    # Classes such as 10-19 and 20-29 hold rounded values, and meet at 19.5.
    if not 0 < gap <= width or np.isclose(gaps, gap, atol=0).sum() < max(2, len(gaps) / 2):
        return Grouping(data)
    # An open class is written either way: 30+ or >29.
    low = data.low - gap / 2 * (closed | np.isclose(data.low, high[-1] + gap, 0, gap / 4))
    low += gap / 2 * (is_open(data) & (data.low == high[-1]))
    start = data.low[closed].min()
    high = data.high + gap / 2 * (closed | np.isclose(data.high, start - gap, 0, gap / 4))
    high -= gap / 2 * (is_open(data) & (data.high == start))
    note = f"The classes are {gap:.6g} apart, so they were widened to meet halfway."
    return Grouping(_joined(replace(data, low=low, high=high), width), True, (note,))


def _joined(data: Measurements, width: float) -> Measurements:
    """With ends made equal where only rounding parts them, as it does 0.1 + 0.2 from 0.3."""
    ends, index = np.unique(np.r_[data.low, data.high], return_inverse=True)
    first = np.r_[True, np.diff(ends) > _NOISE * width]
    ends = np.where(np.abs(ends) < _NOISE * width, 0.0, ends)
    low, high = ends[first][first.cumsum() - 1][index].reshape(2, -1)
    return replace(data, low=low, high=high)
