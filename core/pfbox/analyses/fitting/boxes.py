"""A box of parameters for any measurements: from pivots where they exist, else by likelihood."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfbox.analyses.fitting.candidates import CANDIDATES
from pfbox.analyses.fitting.likelihood import Likelihood, NoBound, ParameterBox
from pfbox.analyses.fitting.pivots import PIVOTS
from pfbox.analyses.fitting.sample import CondensedSample
from pfbox.analyses.grouping import Grouping, is_interval, places, quantiles
from pfbox.arrays import Array, Mask
from pfbox.data.measurements import Measurements
from pfbox.inputs.variables import Range

_MOST_REPEATED = 1_000  # counted measurements that are listed one by one for the pivots
_REFINEMENTS = 3  # of a triangular's peak


def domain(name: str, support: Range | None) -> Range:
    """The ends that every member of a candidate keeps within."""
    if name == "beta":
        return support or (0.0, 1.0)
    return (0.0, np.inf) if CANDIDATES[name].positive else support or (-np.inf, np.inf)


def outside(name: str, given: Measurements, grouping: Grouping, ends: Range) -> Mask:
    """The rows that a candidate with this domain cannot give."""
    # A zero that was written down is no class, unless it came with a count.
    data = grouping.data if len(given) > len(given.low) else given
    wrong = (data.high <= ends[0]) | (data.low >= ends[1])
    if name == "exponential":
        wrong &= (data.low != 0) | (data.high != 0)
    if not grouping.classes:
        wrong |= is_interval(data) & ((data.low < ends[0]) | (data.high > ends[1]))
    return wrong


def within(name: str, grouping: Grouping, ends: Range) -> Grouping:
    """With an interval that reaches an end of the domain read as censored."""
    data = grouping.data
    if name == "exponential" and grouping.plain:  # its pivot takes a zero
        return grouping
    low = np.where((data.low <= ends[0]) & is_interval(data), -np.inf, data.low)
    high = np.where(
        (data.high >= ends[1]) & np.isfinite(low) & is_interval(data), np.inf, data.high
    )
    return grouping._replace(data=replace(data, low=low, high=high))


def _has_pivots(name: str, grouping: Grouping) -> bool:
    data = grouping.data
    return name in PIVOTS and grouping.plain and len(data) <= max(len(data.low), _MOST_REPEATED)


def parameter_box(name: str, grouping: Grouping, confidence: float, ends: Range) -> ParameterBox:
    """Raises `NoBound` if the measurements leave a parameter without a limit."""
    data, candidate = grouping.data, CANDIDATES[name]
    if _has_pivots(name, grouping):
        low, high = (np.sort(x.repeat(data.counts.astype(int))) for x in (data.low, data.high))
        with np.errstate(all="ignore"):
            return PIVOTS[name](low, high, confidence)

    def box(low: Array, high: Array) -> ParameterBox:
        sample = CondensedSample.of(low, high, data.counts)
        if name == "triangular" and len(sample.exact) < len(np.unique(low[low == high])):
            for _ in range(_REFINEMENTS):  # condensing blurs the peak, so close in on it
                rough = likelihood(name, sample, ends)
                mode = rough.estimate(rough.maximise(tolerance=0.02)[0])["mode"]
                sample = CondensedSample.of(low, high, data.counts, kink=mode)
        return likelihood(name, sample, ends).box(confidence)

    boxes = [box(data.low, data.high)]
    if not grouping.classes and (vague := is_interval(data)).any():
        for x in _placings(data, vague, len(candidate.axes)):
            boxes.append(box(np.where(vague, x, data.low), np.where(vague, x, data.high)))
    sides = {key: np.array([each.ranges[key] for each in boxes]) for key in boxes[0].ranges}
    ranges = {key: (float(pairs.min()), float(pairs.max())) for key, pairs in sides.items()}
    return ParameterBox(boxes[0].estimate, ranges)


def likelihood(name: str, sample: CondensedSample, ends: Range) -> Likelihood:
    """Raises `NoBound` where it is plain without a search that there is no maximum."""
    candidate = CANDIDATES[name]
    inside = ((sample.ends > ends[0]) & (sample.ends < ends[1])).sum()
    one_value_fits = sample.most <= sample.least and len(candidate.axes) > 1
    if one_value_fits or inside < min(len(candidate.axes), 2) or not sample.informative:
        raise NoBound
    return Likelihood(candidate, sample, ends)


def _placings(data: Measurements, vague: Mask, parameters: int) -> Iterator[Array]:
    """Values within the intervals that make the centre, the scatter and the skew extreme."""
    low, high = np.where(vague, data.low, 0), np.where(vague, data.high, 0)
    yield from (low, high)
    if parameters == 1:
        return
    x = places(data)  # censored rows count at their limits, which tells the two sides apart
    first, centre, third = quantiles(x, data.counts, [0.16, 0.5, 0.84])
    yield from (np.where(x < centre, low, high), np.clip(centre, low, high))
    if parameters > 2:
        tails = (x < first) | (x > third)
        yield from (np.where(tails, high, low), np.where(tails, low, high))
