"""A design point to many digits: by iteration where calls are free, or from the roots of lines."""

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import LimitState
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.lines import Lines
from pfbox.numerics.normal import FARTHEST

_STEP = 1e-4  # in deviations: wide enough for a 50 mm part with a spread of a micron
_SETTLED = 1e-4
_MOST_STEPS = 40
_LONGEST = 3.0  # of one step, lest a shallow slope throw it past the limit state
_FITS = 0.02  # roots that scatter more about a fitted surface do not place its nearest point
_SPARE = 3  # roots beyond the terms of a fit, without which its scatter shows nothing


@np.errstate(all="ignore")
def iterated(g: LimitState, u: Array) -> Mode | None:
    """The design point that tangent planes lead to from `u`. None if they do not settle."""
    d, pace, last = len(u), 1.0, np.zeros(len(u))
    steps = _STEP * np.vstack([np.eye(d), -np.eye(d), np.zeros(d)])
    for _ in range(_MOST_STEPS):
        values = g(u + steps)
        gradient = (values[:d] - values[d:-1]) / (2 * _STEP)
        if not np.isfinite(gradient).all() or not (slope := length(gradient)):
            return None
        direction = -gradient / slope
        distance = float(direction @ u + values[-1] / slope)
        move = distance * direction - u
        if (size := length(move)) < _SETTLED:
            return Mode(direction, distance, slope)
        if move @ last < -0.5 * (last @ last):  # it swings about the point
            pace /= 2
        u, last = u + pace * min(1.0, _LONGEST / size) * move, move
        if not length(u) < FARTHEST:
            return None
    return None


def through_roots(mode: Mode, lines: Lines) -> Mode | None:
    """The design point of a plane or a quadric through the roots of the mode's own lines."""
    own = (lines.directions @ mode.direction > 1 - 1e-9)[lines.direction[lines.root_line]]
    own &= lines.root_slope < 0
    feet, roots = lines.feet[lines.root_line[own]], lines.root[own]
    count, d = feet.shape
    if count <= _SPARE:
        return None
    rows, columns = np.triu_indices(d if d * (d + 1) / 2 + _SPARE <= count else 0)

    def terms(foot: Array, curved: bool) -> Array:
        squares = [foot[:, rows] * foot[:, columns]] if curved else []
        return np.column_stack([np.ones(len(foot)), foot, *squares])

    for curved in (True, False) if len(rows) else (False,):
        basis = terms(feet, curved)
        fit, _, rank, _ = np.linalg.lstsq(basis, roots, rcond=1e-8)
        weights: Array = fit.astype(float)
        if count < rank + _SPARE:
            break
        if np.linalg.norm(basis @ weights - roots) > _FITS * np.sqrt(count - rank):
            break

        def surface(u: Array, weights: Array = weights, curved: bool = curved) -> Array:
            along = u @ mode.direction
            return terms(u - np.outer(along, mode.direction), curved) @ weights - along

        if found := iterated(surface, mode.distance * mode.direction):
            return found
    flat = np.ptp(roots) < _FITS  # too few to fit, but they all lie on the mode's own plane
    return Mode(mode.direction, float(roots.mean()), mode.slope) if flat else None
