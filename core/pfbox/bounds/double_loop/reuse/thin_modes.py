"""Keep hold of thin failure modes, such as islands and resonance bands, from one θ to the next.

A design point carried to another θ falls beside a thin mode as often as in it, and the estimate
then loses the mode. So points from its middle are carried too, and checked before they are used.
"""

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.double_loop.reuse.archive import Archive
from pfbox.bounds.probing.hits import mode_through
from pfbox.bounds.problem import Problem
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.box_search import best_of, minimise, most_calls
from pfbox.numerics.gradient import Mode
from pfbox.numerics.normal import gaussian_mass

_THIN = 1.0  # length in u of a failing stretch, below which a warm start may step over it
_SHARE = 0.25  # of pF in thin stretches, from which on they are worth keeping
_RUNS, _POINTS = 2, 4  # the nearest runs that had thin modes, and the points taken from each
_ROUNDS, _RADIUS = 4, 0.5  # of the search in u for a mode that has moved
_MOST_SEARCHED = 12  # inputs


def thin_points(estimate: Estimate) -> Array | None:
    """The middles of the likeliest thin failing stretches; None if those matter little."""
    lines = estimate.trace.lines
    if lines is None or not estimate.pf or lines.feet.shape[1] == 1:  # one line is scanned whole
        return None
    start, end = lines.stretch_start, lines.stretch_end
    mass = lines.weights[lines.stretch_line] * gaussian_mass(start, end)
    thin = np.flatnonzero(end - start < _THIN)
    if mass[thin].sum() <= _SHARE * mass.sum():
        return None
    u = lines.points(lines.stretch_line[thin], (start[thin] + end[thin]) / 2)
    # Weights would favour lines that were drawn rarely, and not those through the thick of it.
    density = np.log(end[thin] - start[thin]) - (u**2).sum(axis=1) / 2
    return u[np.argsort(-density)[:_POINTS]]


def thin_starts(
    problem: Problem, archive: Archive, theta: Array, budget: float
) -> tuple[Mode, ...]:
    """A warm start in a thin mode of the runs nearest θ, if one of them is still there."""
    d, transform = problem.space.dimension, problem.space.transform
    candidates = []
    for _, run in archive.nearest(theta):
        if (u := thin_points(run.estimate)) is not None:
            # The mode stays put in u if only intervals move, and in x if only distributions do.
            candidates += [u, transform(theta).to_standard(transform(run.theta).to_physical(u))]
        if len(candidates) == 2 * _RUNS:
            break
    if not candidates or budget < 10 * (2 * _RUNS * _POINTS + most_calls(d, 3, _ROUNDS)):
        return ()
    u, g = np.vstack(candidates), problem.limit_state(theta)
    # Farther out than any were found, a point is of no use, and the model may be undefined.
    bound = np.abs(np.vstack(candidates[::2])).max() + 2 * _RADIUS

    def f(rows: Indices, cubes: Array) -> Array:
        return g(bound * (2 * cubes - 1))

    found = best_of(f, (np.clip(u / bound, -1, 1)[None] + 1) / 2)
    radius = _RADIUS / (2 * bound)
    for _ in range(_ROUNDS if d <= _MOST_SEARCHED else 0):
        if found.value[0] <= 0:
            break
        found = minimise(f, found, levels=3, rounds=1, tolerance=0, radius=radius)
        radius /= 2
    return (mode_through(bound * (2 * found.point[0] - 1)),) if found.value[0] <= 0 else ()
