"""Every range of one constant in which the upper bound meets the allowable probability.

The bound is computed at the study's own value, at each turn of the `trend`, and at the far ends.
Between those stations it is taken to cross the target at most once.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from pfbox.analyses.crossing import Crossing, Support
from pfbox.analyses.trend import turns
from pfbox.arrays import Array
from pfbox.bounds.result import index

MOST_TURNS = 12
_NOTHING = 1e-290  # a bound this small has underflowed, and so have its neighbours
_BEST_STEPS = 8  # bounds computed to place the best value


class Edge(NamedTuple):
    """A value at which the upper bound equals the allowable probability."""

    value: float
    ci: tuple[float, float]
    support: Support
    meets: str  # on which side: "above" or "below"


class Windows:
    """`values` rise and hold `start`, and `trend` is the rough index at each."""

    def __init__(self, crossing: Crossing, values: Array, trend: Array, start: float) -> None:
        self.crossing, self._start = crossing, start
        nearest = sorted(turns(trend), key=lambda i: abs(values[i] - start))
        # Nothing is said of what lies beyond a turn that is not looked at.
        self.cut_short = len(nearest) > MOST_TURNS
        left_out = [values[i] for i in nearest[MOST_TURNS:]]
        kept = values > max((x for x in left_out if x < start), default=-np.inf)
        kept &= values < min((x for x in left_out if x > start), default=np.inf)
        self.values, self.trend = values[kept], trend[kept]

    def edges(self) -> list[Edge]:
        """In rising order."""
        stations = sorted({int(np.searchsorted(self.values, self._start)), *turns(self.trend)})
        safest = max(stations, key=self._margin)  # which computes the bound at each
        if self._margin(safest) < 0:
            self._climb(safest)
        for end, station in ((0, stations[0]), (len(self.values) - 1, stations[-1])):
            if self._margin(station) >= 0 or self.trend[end] >= self.trend[station]:
                self._walk(station, end)
        pairs = [pair for pair in pairwise(self.tried()) if self.crossing.differ(*pair)]
        return [self._edge(*pair) for pair in pairs]

    def tried(self) -> list[float]:
        return sorted(x for x in self.crossing.bounds if self.values[0] <= x <= self.values[-1])

    def best(self) -> float | None:
        """The value with the least upper bound, unless that is 0 or goes on falling at an end."""
        tried, margin = self.tried(), self.crossing.margin
        top = max(tried, key=margin)
        least, *ends = (self.crossing.bounds[x] for x in (top, tried[0], tried[-1]))
        if least.pf < _NOTHING or least.span[1] >= min(end.span[0] for end in ends):
            return None
        self._maximise(tried[tried.index(top) - 1], tried[tried.index(top) + 1])
        top = max(self.tried(), key=margin)
        return top if self.crossing.bounds[top].pf >= _NOTHING else None

    def _margin(self, station: int) -> float:
        return self.crossing.margin(float(self.values[station]))

    def _climb(self, station: int) -> None:
        """The true peak lies a little off the trend's, and may meet a target that this misses."""
        if station in turns(self.trend) and self.crossing.bounds[self.values[station]].pf < 0.5:
            lower = np.flatnonzero(self.trend < self.trend[station] - 1)
            before, after = lower[lower < station], lower[lower > station]
            self._maximise(*self.values[[max(before, default=0), min(after, default=-1)]])

    def _maximise(self, low: float, high: float) -> None:
        options = {"maxiter": _BEST_STEPS, "xatol": (high - low) / 200}
        minimize_scalar(
            lambda x: -self.crossing.margin(float(x)), bounds=(low, high), options=options
        )

    def _walk(self, station: int, end: int) -> None:
        """Go to where the trend puts the next crossing, until one is passed or the end reached."""
        met, least, way = self._margin(station) >= 0, 1, 1 if end > station else -1
        while station != end and (self._margin(station) >= 0) == met:
            bound = self.crossing.bounds[self.values[station]]
            offset = index(bound.pf) - self.trend[station] if 0 < bound.pf < 1 else 0.0
            ahead = np.arange(station + way, end + way, way)
            crossed = (self.trend[ahead] + offset >= index(self.crossing.allowable)) != met
            steps = max(int(np.argmax(crossed)) + 1, least) if crossed.any() else len(ahead)
            station, least = int(ahead[min(steps, len(ahead)) - 1]), 2 * least

    def _edge(self, low: float, high: float) -> Edge:
        crossing = self.crossing
        # False position needs a probability at both ends, and ends of a like size.
        while len(inside := self.values[(low < self.values) & (self.values < high)]) and (
            any(crossing.bounds[end].pf in (0, 1) for end in (low, high))
            or high - low > min(abs(low), abs(high))
        ):
            middle = float(inside[len(inside) // 2])
            low, high = (low, middle) if crossing.differ(low, middle) else (middle, high)
        meets = "above" if crossing.margin(high) >= 0 else "below"
        return Edge(*crossing.solve(low, high), meets)
