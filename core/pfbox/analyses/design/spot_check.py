"""Single real calls along the ranges that meet the target on a stand-in.

A stand-in is smooth in the constant, so searching it cannot find a resonance between its calls.
The real margins are followed at one adverse point instead, and looked into where they sag.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfbox.analyses.crossing import allowable_of
from pfbox.analyses.design.shaped import checked_at
from pfbox.analyses.design.trend import at_corners, in_scatters
from pfbox.arrays import Array
from pfbox.bounds.learnt import guessed
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.result import index
from pfbox.errors import InputError
from pfbox.numerics.normal import random_directions

_CALLS, _LEAST_CALLS = 32, 8  # in all the ranges together, and in each
_KEPT = 48  # calls under a limit, for the bounds that follow
_CANDIDATES = 256  # for the adverse point, at the target's β
# On the scale asinh(margin / scatter), which makes a line of any power of the constant:
_SAG, _DEEP = 0.03, 0.2  # below the neighbours' mean: worth following, and worth a bound
_LOW = 1.0  # a trough below this may miss the target, however gentle it is
_FOLLOWED, _HALVINGS = 3, 3
_WIDE = 3.0  # a range that spans more than this factor is stepped in ratios


class Dent(NamedTuple):
    sag: float
    values: Array  # of the constant: the dip's, between its neighbours
    levels: Array  # of the margin there
    margin: int

    @property
    def is_trough(self) -> bool:
        return bool(self.levels[1] < min(self.levels[0], self.levels[2], _LOW))


class SpotCheck:
    """`start` is a value at which the stand-in has been learnt."""

    def __init__(self, problem: Problem, constant: str, start: float) -> None:
        self._problem, self._constant = problem, constant
        space, rng = problem.space, problem.rng(DESIGN)
        beta = max(index(allowable_of(problem.options)), 1.0)
        u = beta * random_directions(rng, _CANDIDATES, space.dimension)
        ends, first = rng.random((len(u), len(space.labels))) < 0.5, problem.at({constant: start})
        margins = guessed(first, at_corners(first, u, ends))
        assert margins is not None
        self._scatter = margins.std(axis=0)
        worst = [in_scatters(margins, self._scatter).min(axis=1).argmin()]
        self._u, self._ends = u[worst], ends[worst]
        self._done: list[tuple[float, float]] = []
        self.calls = 0
        self.skipped = False  # a range, for want of calls
        self.unfollowed = False  # there were more deep dips than could be followed

    def suspects(self, ranges: Sequence[tuple[float, float]]) -> list[float]:
        """Values that may miss the target. No range is called twice."""
        new = [(a, b) for a, b in ranges if not any(c <= a and b <= d for c, d in self._done)]
        dips, undefined = list[Dent](), list[float]()
        for low, high in new:
            count = max(_CALLS // len(new), _LEAST_CALLS)
            if self._problem.remaining < count + _KEPT:
                self.skipped = True
                continue
            wide = low * high > 0 and max(low / high, high / low) > _WIDE
            values = (np.geomspace if wide else np.linspace)(low, high, count)
            levels = np.array([self._levels(value) for value in values])
            dips += _dips(values, levels)
            undefined += values[np.isnan(levels).any(axis=1)].tolist()[:1]
            self._done.append((low, high))
        dips.sort(key=lambda dip: (not dip.is_trough, -dip.sag))
        self.unfollowed |= any(dip.is_trough or dip.sag > _DEEP for dip in dips[_FOLLOWED:])
        bottoms = [(dip, *self._bottom(dip)) for dip in dips[:_FOLLOWED]]
        return undefined + [value for dip, sag, value in bottoms if dip.is_trough or sag > _DEEP]

    def _bottom(self, dip: Dent) -> tuple[float, float]:
        """The greatest sag below the line between the dip's neighbours, and where it is."""

        def sag(value: float) -> float:
            line = np.interp(value, dip.values[::2], dip.levels[::2])
            return float(np.nan_to_num(line - self._levels(value)[dip.margin], nan=np.inf))

        best, step = (dip.sag, float(dip.values[1])), float(np.diff(dip.values).min())
        for _ in range(_HALVINGS if self._problem.remaining > _KEPT else 0):
            step /= 2
            best = max(best, *((sag(value), value) for value in (best[1] - step, best[1] + step)))
        return best

    def _levels(self, value: float) -> Array:
        """Of each margin, by a real call. NaN where an input is invalid, or g has no value."""
        try:
            problem = checked_at(self._problem, self._constant, value)
        except InputError:
            return np.full(len(self._scatter), np.nan)
        self.calls += 1
        x = at_corners(problem, self._u, self._ends)
        margins = problem.evaluator.margins(x, problem.constants)[0]
        return np.arcsinh(in_scatters(margins, self._scatter))


def _dips(values: Array, levels: Array) -> list[Dent]:
    """At most one for each value, and none on the flank of another."""
    sags = np.nan_to_num((levels[:-2] + levels[2:]) / 2 - levels[1:-1])
    found: dict[int, Dent] = {}
    for margin, own in enumerate(sags.T):
        for i, sag in enumerate(own.tolist()):
            dip = Dent(sag, values[i : i + 3], levels[i : i + 3, margin], margin)
            counts = dip.is_trough or (sag > _SAG and sag == own[max(i - 1, 0) : i + 2].max())
            if counts and (i not in found or sag > found[i].sag):
                found[i] = dip
    return list(found.values())
