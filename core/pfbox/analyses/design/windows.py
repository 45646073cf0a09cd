"""Every range of one constant in which the upper bound meets the allowable probability.

The bound is computed at the study's own value, at each turn of the `trend`, and at the far ends.
Between those stations it is taken to cross the target at most once, which `range_check` tests.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pfbox.analyses.crossing import Crossing, Support
from pfbox.analyses.design.trend import LEAST_TURN, turns
from pfbox.arrays import Array
from pfbox.bounds.problem import TooFewCallsError
from pfbox.bounds.result import index

MOST_TURNS = 12
CLEARLY = 1.02  # times the allowable: the ends of a range lie at it, to within rounding
_NOTHING = 1e-290  # a bound this small has underflowed, and so have its neighbours
_MOST_STEPS = 12  # towards an edge, without a scan
_LEAST_RIPPLE = 0.005  # on the trend's scale: about 5 % of a pF of 1e-3
_BEST_STEPS = 8  # bounds computed to place the best value


class Edge(NamedTuple):
    """A value at which the upper bound equals the allowable probability."""

    value: float
    ci: tuple[float, float]
    support: Support
    meets: str  # on which side: "above" or "below"


class Windows:
    """The stations at which the bound is known, and the edges between them.

    Where bounds are `cheap`, more of them are spent on looking for further windows.
    """

    def __init__(self, crossing: Crossing, start: float, cheap: bool) -> None:
        self.crossing, self.start, self._cheap = crossing, start, cheap
        self.values, self.trend = np.array([start]), np.zeros(1)
        self.cut_short = False  # the trend turns too often to be followed to the scan's ends
        self._stations: set[float] = set()
        self._edges: dict[tuple[float, float], Edge] = {}
        self.margin(start)

    def margin(self, value: float) -> float:
        """Make a station of this value. Positive where the target is met."""
        margin = self.crossing.margin(float(value))
        self._stations.add(float(value))
        return margin

    def follow(self, values: Array, trend: Array) -> None:
        """Place stations along a scan. `values` rise and hold the start; `trend` is its index."""
        nearest = sorted(turns(trend), key=lambda i: abs(values[i] - self.start))
        # Nothing is said of what lies beyond a turn that is not looked at.
        self.cut_short, left_out = len(nearest) > MOST_TURNS, values[nearest[MOST_TURNS:]]
        kept = values > left_out[left_out < self.start].max(initial=-np.inf)
        kept &= values < left_out[left_out > self.start].min(initial=np.inf)
        self.values, self.trend = values[kept], trend[kept]
        places = sorted({int(np.searchsorted(self.values, self.start)), *turns(self.trend)})
        safest = max(places, key=self._margin)  # which computes the bound at each
        for place in places if self._cheap else [safest]:
            if self._margin(place) < 0:
                self._climb(place)
        for place in self._ripples(places) if self._cheap else ():
            self._margin(place)
        for end, place in ((0, places[0]), (len(self.values) - 1, places[-1])):
            if self._margin(place) >= 0 or self.trend[end] >= self.trend[place]:
                self._walk(place, end)
            if self.trend[end] > 0:
                self._margin(end)

    def step_to_an_edge(self) -> None:
        """With no calls for a scan: go from the start towards the target, until it is passed."""
        start, margin = self.start, self.margin
        a, b = start, start + (0.1 * abs(start) or 1.0)
        for tried in range(_MOST_STEPS):
            if (margin(a) >= 0) != (margin(b) >= 0):
                break
            if abs(margin(b)) >= abs(margin(a)):
                a, b = b, a  # the wrong way, or no way shows yet: try further out on the other side
            onward = self.crossing.onward(a, b)
            # Most constants are sizes, so near zero before passing it.
            passes_zero = onward * start <= 0 < b * start and tried < _MOST_STEPS // 2
            a, b = b, b / 4 if passes_zero else onward
        self.take(self._stations)

    def take(self, values: Iterable[float]) -> None:
        """Make these the stations, with no scan."""
        self.values = np.array(sorted(values), float)
        for value in self.values:
            self.margin(value)

    def edges(self) -> list[Edge]:
        """In rising order."""
        pairs = [pair for pair in pairwise(self.tried()) if self.crossing.differ(*pair)]
        self._edges |= {pair: self._edge(*pair) for pair in pairs if pair not in self._edges}
        return [self._edges[pair] for pair in pairs]

    def met(self) -> list[tuple[float, float]]:
        """The ranges that meet the target, less what lies within the error of an edge."""
        tried = self.tried()
        ends = [edge.ci[edge.meets == "above"] for edge in self.edges()]
        ends = [tried[0]] * (self.margin(tried[0]) >= 0) + ends + [tried[-1]]
        return [(low, high) for low, high in zip(ends[::2], ends[1::2], strict=False) if low < high]

    def missed_within(self, ranges: Iterable[tuple[float, float]]) -> list[float]:
        """Values in these ranges whose bound, computed on the way, clearly misses the target."""
        bounds, limit = self.crossing.bounds, CLEARLY * self.crossing.allowable
        inside = (x for low, high in ranges for x in sorted(bounds) if low < x < high)
        return [x for x in inside if bounds[x].span[0] > limit]

    def tried(self) -> list[float]:
        return sorted(x for x in self._stations if self.values[0] <= x <= self.values[-1])

    def best(self) -> float | None:
        """The value with the least upper bound, unless that is 0 or goes on falling at an end."""
        tried, margin = self.tried(), self.crossing.margin
        top = max(tried, key=margin)
        least, *ends = (self.crossing.bounds[x] for x in (top, tried[0], tried[-1]))
        if least.pf < _NOTHING or least.span[1] >= min(end.span[0] for end in ends):
            return None
        with suppress(TooFewCallsError):  # the best so far will do
            self._maximise(tried[tried.index(top) - 1], tried[tried.index(top) + 1])
        top = max(self.tried(), key=margin)
        return top if self.crossing.bounds[top].pf >= _NOTHING else None

    def _margin(self, station: int) -> float:
        return self.margin(self.values[station])

    def _climb(self, station: int) -> None:
        """The true peak lies a little off the trend's, and may meet a target that this misses."""
        is_peak = station in turns(self.trend) and self.trend[station] >= self.trend[station + 1]
        if is_peak and self.crossing.bounds[self.values[station]].pf < 0.5:
            lower = np.flatnonzero(self.trend < self.trend[station] - 1)
            before, after = lower[lower < station], lower[lower > station]
            self._maximise(*self.values[[max(before, default=0), min(after, default=-1)]])

    def _ripples(self, places: list[int]) -> list[int]:
        """Small turns that may cross the target, going by the nearest of `places`."""
        target, near = np.arcsinh(index(self.crossing.allowable)), []
        for turn in set(turns(self.trend, _LEAST_RIPPLE)) - set(places):
            beta = self.trend[turn] + self._offset(min(places, key=lambda i: abs(i - turn)))
            if abs(np.arcsinh(beta) - target) < 2 * LEAST_TURN:
                near.append(turn)
        return sorted(near, key=lambda i: abs(self.values[i] - self.start))[:MOST_TURNS]

    def _offset(self, station: int) -> float:
        """The bound's β less the trend, at a station."""
        pf = self.crossing.bounds[self.values[station]].pf
        return index(pf) - self.trend[station] if 0 < pf < 1 else 0.0

    def _maximise(self, low: float, high: float) -> None:
        from scipy.optimize import minimize_scalar  # slow to import, and only a window needs it

        options = {"maxiter": _BEST_STEPS, "xatol": (high - low) / 200}
        minimize_scalar(lambda x: -self.margin(x), bounds=(low, high), options=options)

    def _walk(self, station: int, end: int) -> None:
        """Go to where the trend puts the next crossing, until one is passed or the end reached."""
        met, least, way = self._margin(station) >= 0, 1, 1 if end > station else -1
        while station != end and (self._margin(station) >= 0) == met:
            ahead, offset = np.arange(station + way, end + way, way), self._offset(station)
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
