"""A second search, close round an extreme, where the box is many deviations wide.

A search steps by shares of the box. But pF changes over one deviation of an input, and ε = 0.01 on
a part of 50 ± 0.03 is thirty of those. A valley, such as the middle of a window that a gap must lie
in, is then narrower than the finest step, and a wider box would give a higher lower bound.
"""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.search.climb import MANY_COORDINATES
from pfbox.bounds.double_loop.search.summits import SummitSearch
from pfbox.bounds.double_loop.search.visits import SAME, Visit
from pfbox.sides import Side

_COARSE = 8.0  # deviations across a range, beyond which the finest step can cost 5 % of pF
_CLOSE = 1.0  # deviations on either side of the extreme, in the second search


def zoomed(search: SummitSearch, summit: Visit, side: Side) -> Visit:
    """The summit again, or a better one next to it that the search was too coarse to see."""
    box, problem = search.box, search.problem
    if box.dimension > MANY_COORDINATES or not 0 < summit.estimate.pf < 1:
        return summit
    across = _deviations_across(search, summit.cube)
    coarse = across > _COARSE
    if not coarse.any():
        return summit
    reach = np.where(coarse, _CLOSE / np.maximum(across, 1), 1.0)
    low, high = np.clip([summit.cube - reach, summit.cube + reach], 0, 1)
    narrowed = np.isin(np.arange(len(box.lower)), box.imprecise[coarse])
    lower, upper = np.where(narrowed, box.theta(np.array([low, high])), [box.lower, box.upper])
    closer = SummitSearch(problem, search.visits.archive, replace(box, lower=lower, upper=upper))
    closer.visits.budget = search.visits.budget
    start = Visit((summit.cube - low) / (high - low), summit.beta, summit.error, summit.estimate)
    closer.visits.made.append(start)
    found = closer.from_starts([start], side)
    if np.array_equal(found.cube, start.cube):
        return summit
    cube = low + found.cube * (high - low)
    return Visit(cube, found.beta, found.error, found.estimate, summit.settled)


@np.errstate(all="ignore")
def _deviations_across(search: SummitSearch, cube: Array) -> Array:
    """How far each coordinate's range moves the median of its input, in deviations of that."""
    box, space = search.box, search.problem.space
    levels = np.outer([-1.0, 0.0, 1.0], np.ones(space.dimension))
    below, median, above = space.transform(box.theta(cube)).quantiles(levels)
    cubes = cube + np.diag(np.where(cube < 0.5, SAME, -SAME))
    moved = space.transform(box.theta(cubes)).quantiles(np.zeros((len(cube), space.dimension)))
    shifts = np.where(above > below, 2 * np.abs(moved - median) / (above - below), 0.0)
    return np.where(box.discrete[box.imprecise], 0.0, shifts.max(axis=1) / SAME)
