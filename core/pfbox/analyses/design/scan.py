"""Which values of a constant to scan, and how far the scan goes."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pfbox.analyses.design.range_check import Checks
from pfbox.analyses.design.trend import SAMPLES, Trend
from pfbox.analyses.design.windows import Windows
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import Problem
from pfbox.diagnostics import Code, Diagnostic

_SCAN, _SLOW_SCAN = 121, 13  # values of the constant, for a fast model and for a slow one
_REACHES = (10.0, 1e4)  # how many times larger and smaller than the study's own value they go
_LEAST_SHARE = 1e-3  # of its largest value: how near zero a range that holds zero is scanned
SHARE = 0.2  # of the calls that are left: for the scan, and for each bound
_LEAST_TO_SCAN = 60  # calls, with a stand-in: at most half go to the scan
_NO_SCAN = Diagnostic(
    Code.BUDGET,
    "Too few model calls were allowed to scan the constant, so only one crossing of the target was "
    "sought, and a gap in the range could be missed. Allow more evaluations.",
)


def scan(
    problem: Problem,
    constant: str,
    windows: Windows,
    between: Sequence[float] | None,
    checks: Checks,
) -> tuple[list[float], list[str]]:
    """Place the stations. Gives the values meant to be scanned, and why the scan fell short."""
    start, size = windows.values[0], _scan_size(problem)
    if size < _SLOW_SCAN:
        if between is None:
            windows.step_to_an_edge()
        else:
            windows.take([*between, start])
        checks.doubts.append(_NO_SCAN)
        return [math.nan], []
    trend = Trend(problem, constant, start)
    for values in _spans(start, between, size):
        windows.follow(*trend.scan(values, start, len(values) + size, between is not None))
        near_zero = min(windows.tried(), key=abs)
        if between is None and values[0] * values[-1] > 0 and windows.margin(near_zero) >= 0:
            smaller = near_zero * np.geomspace(0.5, 1e-3, 10)
            onward = [*smaller, 0.0, *sorted(-np.array(values), key=abs)]
            values = sorted([*values, *trend.while_safe(onward)])
            windows.follow(*trend.scan(values, start, len(values) + size))
        checks.run(windows)
        if windows.edges():
            break
    return values, _stops(trend, constant, *windows.values[[0, -1]])


def _stops(trend: Trend, constant: str, low: float, high: float) -> list[str]:
    below = max((value for value in trend.invalid if value < low), default=None)
    above = min((value for value in trend.invalid if value > high), default=None)
    return [
        f"The scan ends at {constant} = {end:.6g}, since at {value:.6g} an input is invalid "
        f"({str(trend.invalid[value]).rstrip('.')})"
        for end, value in ((low, below), (high, above))
        if value is not None
    ]


def is_dear(problem: Problem) -> bool:
    """Whether model calls take long, or are meant to be few."""
    return problem.evaluator.model.slow or has_stand_in(problem)


def _scan_size(problem: Problem) -> int:
    if has_stand_in(problem) and problem.remaining >= _LEAST_TO_SCAN:
        return _SLOW_SCAN
    usual = _SLOW_SCAN if is_dear(problem) else _SCAN
    return int(min(usual, SHARE * problem.remaining / (2 * SAMPLES)))


def _spans(start: float, between: Sequence[float] | None, size: int) -> Iterator[list[float]]:
    """Values to scan, ever wider. Most constants are sizes, so they pass zero only at need."""
    if between is not None:
        yield _filling(between[0], between[1], start, size)
        return
    for reach in _REACHES:
        sizes = (start or 1.0) * np.geomspace(1 / reach, reach, size)
        if start:
            yield sorted(sizes.tolist())
    yield sorted([*sizes.tolist(), 0.0, *(-sizes).tolist()])


def _filling(low: float, high: float, start: float, size: int) -> list[float]:
    """Even steps, and even ratios towards zero, where a step would be coarse beside the value."""
    even, step = np.linspace(low, high, size), (high - low) / (size - 1)
    largest = max(abs(low), abs(high))
    least = min(abs(low), abs(high))
    if low <= 0 <= high:
        least = min(abs(start) / _REACHES[0] or math.inf, _LEAST_SHARE * largest)
    sizes = np.geomspace(least, largest, size)
    sizes = sizes[:-1][np.diff(sizes) < step / 2]
    values = np.r_[even, sizes, -sizes]
    return np.unique(values[(low <= values) & (values <= high)]).tolist()
