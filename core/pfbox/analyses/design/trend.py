"""How safety varies along one constant, roughly and for few model calls.

The trend is mean(g) / std(g) on one small, wide sample. Unlike a probability, it still has a slope
where everything fails, so it leads to a narrow window. It only says where to compute the bounds.
A stand-in gives each margin's std at the start, and then one real call a value is enough.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from pfbox.analyses.design.shaped import checked_at
from pfbox.arrays import Array, Mask
from pfbox.bounds.learnt import guessed
from pfbox.bounds.problem import DESIGN, Problem, TooFewCallsError
from pfbox.errors import InputError

SAMPLES = 16
_WIDE = 2.0  # times the usual spread, so that a rare mode of failure shows
_RELEVANT = 10.0  # an index beyond which no target lies, so that its exact course is no matter
# On the scale asinh(index): the largest step left between neighbours, and beside a turn.
_COARSEST, _FINEST = 0.5, 0.05
LEAST_TURN = 0.1  # a smaller rise or fall is taken for a ripple
_MOST_HALVINGS = 24
_TO_THE_LIMIT = 10  # halvings towards a value at which an input is invalid


def at_corners(problem: Problem, u: Array, ends: Mask) -> Array:
    """Physical points: for each u, the corner of its focal element that has these lower `ends`."""
    space = problem.space
    return np.where(ends, *space.focal(u, problem.options.epsilon, space.box().centre[space.rho]))


def in_scatters(margins: Array, scatter: Array) -> Array:
    """Margins over their scatter. Of one that has none, only the sign is left."""
    margins = np.clip(margins, -1e150, 1e150)
    return margins / (scatter + 1e-9 * np.abs(margins) + 1e-300)


class Trend:
    def __init__(self, problem: Problem, constant: str, start: float) -> None:
        self._problem, self._constant = problem, constant
        space, rng = problem.space, problem.rng(DESIGN)
        half = _WIDE * rng.standard_normal((SAMPLES // 2, space.dimension))
        ends = rng.random((SAMPLES // 2, len(space.labels))) < 0.5
        self._u, self._ends = np.vstack([half, -half]), np.vstack([ends, ~ends])
        self._x = at_corners(problem, self._u, self._ends)
        first = problem.at({constant: start})
        margins = guessed(first, at_corners(first, self._u, self._ends))
        self._scatter = None if margins is None else margins.std(axis=0)
        self._known: dict[float, float] = {}
        self.invalid: dict[float, InputError] = {}  # the values that an input cannot take

    def index(self, value: float) -> float:
        """Roughly the reliability index at this value of the constant; NaN if there is none."""
        if value not in self._known:
            self._known[value] = self._index(value)
        return self._known[value]

    def _index(self, value: float) -> float:
        try:
            variant = checked_at(self._problem, self._constant, value)
        except InputError as error:
            self.invalid[value] = error
            return np.nan
        same = variant.space is self._problem.space
        x = self._x if same else at_corners(variant, self._u, self._ends)
        with variant.if_defined(may_stop=False):
            if self._scatter is not None:
                return self._at_centre(variant, x, self._scatter)
            g = variant.evaluator(x, variant.constants)
            g = g[np.isfinite(g)]
            g = g / (np.abs(g).max(initial=0.0) or 1.0)
            return _WIDE * g.mean() / (g.std() + 1e-12) if len(g) > 1 else np.nan
        return np.nan

    def _at_centre(self, variant: Problem, x: Array, scatter: Array) -> float:
        """A real call, since a stand-in is least to be trusted along a constant that is new."""
        if variant.remaining < 1:
            raise TooFewCallsError.under(variant.options)
        margins = variant.evaluator.margins(np.median(x, axis=0)[None], variant.constants)
        return _WIDE * float(in_scatters(margins, scatter).min())

    def scan(
        self, values: Iterable[float], start: float, most: int, past_gaps: bool = False
    ) -> tuple[Array, Array]:
        """The stretch of `values` about `start` on which g is defined, and the index along it.

        Steep parts and turns are filled in, up to `most` values in all. With `past_gaps`, the
        stretch goes on over values at which g is undefined, if it is defined again beyond them.
        """
        values = sorted(values)
        kept = [start]
        for side in ([x for x in values if x > start], [x for x in values[::-1] if x < start]):
            defined = [i for i, x in enumerate(side) if past_gaps and not np.isnan(self.index(x))]
            for i, (last, value) in enumerate(pairwise([start, *side])):
                if np.isnan(self.index(value)) and i > max(defined, default=-1):
                    kept.append(self._last_valid(last, value))
                    break
                kept.append(value)
        for _ in range(_MOST_HALVINGS):
            x, index = self._along(kept)
            steps = np.abs(np.diff(np.arcsinh(index)))
            relevant = np.minimum(index[1:], index[:-1]) < _RELEVANT
            relevant &= np.maximum(index[1:], index[:-1]) > -_RELEVANT
            rough = relevant & (steps > _COARSEST)
            for turn in turns(index):
                rough[turn - 1 : turn + 1] |= steps[turn - 1 : turn + 1].max() > _FINEST
            middles = ((x[1:] + x[:-1]) / 2)[rough][: max(most - len(kept), 0)]
            if not len(middles):
                break
            kept += middles.tolist()
        return self._along(kept)

    def while_safe(self, values: Iterable[float]) -> Iterator[float]:
        """These values, up to the first at which failure is likely or g is undefined."""
        for value in values:
            yield float(value)
            if not self.index(float(value)) > 0:
                return

    def _last_valid(self, valid: float, beyond: float) -> float:
        for _ in range(_TO_THE_LIMIT if beyond in self.invalid else 0):
            middle = (valid + beyond) / 2
            valid, beyond = (valid, middle) if np.isnan(self.index(middle)) else (middle, beyond)
        return valid

    def _along(self, values: list[float]) -> tuple[Array, Array]:
        x = np.unique(values)
        return x, np.nan_to_num([self.index(value) for value in x.tolist()], nan=-_RELEVANT)


def turns(index: Array, least: float = LEAST_TURN) -> list[int]:
    """Where the index has a peak or a trough, leaving out ripples lower than `least`."""
    level, found = np.arcsinh(index), []
    heading, high, low = 0, 0, 0  # up or down, and the extremes since the last turn
    for i in range(1, len(level)):
        high, low = (i if level[i] > level[high] else high), (i if level[i] < level[low] else low)
        if heading >= 0 and level[i] < level[high] - least:
            found += [high] * (heading > 0)
            heading, low = -1, i
        elif heading <= 0 and level[i] > level[low] + least:
            found += [low] * (heading < 0)
            heading, high = 1, i
    return found
