"""Minimise many functions over the unit cube at once, in wide batches and without derivatives.

Each round scans every coordinate, fits a parabola to each scan, and tries all the best moves
together. A monotone function is settled by one scan from the right corner.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices, Mask

# Given which function each point belongs to, and the points (n, m), it returns n values.
Objective = Callable[[Indices, Array], Array]

_SHRINKAGE = 0.35  # of the scans in each round: slow enough for coupled coordinates to drift
_MOST_COMBED = 16  # coordinates
_DIPS, _ZOOMS = 4, 5  # that a comb follows along each coordinate, and the rounds for each


class Minimum(NamedTuple):
    point: Array  # (functions, m)
    value: Array  # (functions,)


def best_of(f: Objective, candidates: Array) -> Minimum:
    """The best of each function's candidate points, given as (functions, candidates, m)."""
    count, each, m = candidates.shape
    values = f(np.repeat(np.arange(count), each), candidates.reshape(count * each, m))
    values = values.reshape(count, each)
    return Minimum(candidates[np.arange(count), values.argmin(axis=1)], values.min(axis=1))


def restricted(f: Objective, points: Array, free: Mask) -> Objective:
    """`f` of its `free` coordinates alone. The others stay as in each function's own point."""

    def part(rows: Indices, values: Array) -> Array:
        whole = points[rows]
        whole[:, free] = values
        return f(rows, whole)

    return part


def spread_points(m: int, count: int, rng: np.random.Generator) -> Array:
    """Starting points: the centre, up to `count` corners and as many Latin-hypercube points."""
    if m < 20 and 2**m <= count:
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=m)))
    else:
        corners = latin_hypercube(m, count, rng).round()
    return np.vstack([np.full(m, 0.5), corners, latin_hypercube(m, len(corners), rng)[1:]])


def latin_hypercube(m: int, count: int, rng: np.random.Generator) -> Array:
    # scipy.stats.qmc has this too, but importing it takes longer than most whole analyses.
    strata = rng.permuted(np.tile(np.arange(count), (m, 1)), axis=1).T
    return (strata + rng.random((count, m))) / count


def scan(f: Objective, rows: Indices, at: Minimum, grid: Array) -> Array:
    """Values (functions, m, levels) with one coordinate at a time moved to each level of `grid`."""
    values = np.tile(at.value[:, None, None], (1, *grid.shape[1:]))
    moved = np.argwhere(grid != at.point[:, :, None])
    width = max(1, 2**20 // grid.shape[1])
    for start in range(0, len(moved), width):
        row, coordinate, level = moved[start : start + width].T
        points = at.point[row]
        points[np.arange(len(row)), coordinate] = grid[row, coordinate, level]
        values[row, coordinate, level] = f(rows[row], points)
    return values


def minimise(
    f: Objective,
    start: Minimum,
    *,
    levels: int,
    rounds: int,
    tolerance: float,
    radius: float = 1.0,
) -> Minimum:
    """Descend from `start`, first scanning `radius` either side of it, until gains are small."""
    point, value = start.point.copy(), start.value.copy()
    rows = np.arange(len(point) if point.shape[1] else 0)
    low, high = np.maximum(point - radius, 0), np.minimum(point + radius, 1)
    for _ in range(rounds):
        if not len(rows):
            break
        here = Minimum(point[rows], value[rows])
        ends = (
            np.maximum(here.point - radius, low[rows]),
            np.minimum(here.point + radius, high[rows]),
        )
        grid = np.linspace(*ends, levels, axis=-1)
        found, hoped = _step(f, rows, here, grid, scan(f, rows, here, grid))
        point[rows], value[rows] = found
        rows = rows[np.maximum(here.value - found.value, hoped) > tolerance]
        # Alone, a coordinate's optimum is now within one level; coupled ones may still drift.
        radius *= min(0.5, 1 / (levels - 1)) if point.shape[1] == 1 else _SHRINKAGE
        levels = min(levels, 5 if point.shape[1] <= 2 else 3)
    return Minimum(point, value)


class Comb:
    """A search along each of a few coordinates in turn, for dips far narrower than a scan.

    A coarse scan that is not monotone is repeated finely, and its deepest dips are each followed
    to the bottom. `calls` limits the values that it asks for, and is 0 if it has nothing to do.
    """

    def __init__(self, coordinates: Indices, slow: bool) -> None:
        self._coordinates = coordinates if len(coordinates) <= _MOST_COMBED else coordinates[:0]
        self._levels = (9, 33) if slow else (17, 257)
        self.calls = len(self._coordinates) * (sum(self._levels) + _DIPS * most_calls(1, 5, _ZOOMS))

    def __call__(self, f: Objective, start: Minimum) -> tuple[Minimum, float]:
        """The least value of one function, and how far below the fine scan a dip went."""
        point, value, hidden = start.point[0].copy(), float(start.value[0]), 0.0
        for coordinate in self._coordinates:
            free = np.arange(len(point)) == coordinate
            along = restricted(lambda rows, x: f(0 * rows, x), np.tile(point, (_DIPS, 1)), free)
            for count in self._levels:
                grid = np.linspace(0, 1, count)[:, None]
                values = along(np.zeros(count, int), grid)
                steps = np.diff(values)
                if monotone := min(steps.max(), -steps.min()) <= 1e-3 * np.abs(steps).mean():
                    break
            lowest = np.flatnonzero(np.r_[True, steps < 0] & np.r_[steps >= 0, True])
            dips = lowest[np.argsort(values[lowest])[:_DIPS]]
            found, spacing = Minimum(grid[dips], values[dips]), float(grid[1, 0])
            if not monotone:
                found = minimise(along, found, levels=5, rounds=_ZOOMS, tolerance=0, radius=spacing)
                hidden = max(hidden, float((values[dips] - found.value).max()))
            if found.value.min() < value:
                point[coordinate], value = found.point[found.value.argmin(), 0], found.value.min()
        return Minimum(point[None], np.array([value])), hidden


def most_calls(m: int, levels: int, rounds: int) -> int:
    """An upper limit on the values that `minimise` asks of one function."""
    return rounds * (m * levels + 3) if m else 0


def _step(
    f: Objective, rows: Indices, here: Minimum, grid: Array, values: Array
) -> tuple[Minimum, Array]:
    """The best point that the scans lead to, and how much more there may be to gain."""
    target, promised = _vertices(grid, values)
    gains = np.maximum(here.value[:, None] - promised, 0)
    target = np.where(gains > 0, target, here.point)
    each = np.arange(len(rows))

    # The best single move is already paid for.
    coordinate, level = np.divmod(values.reshape(len(rows), -1).argmin(axis=1), grid.shape[2])
    scanned = here.point.copy()
    scanned[each, coordinate] = grid[each, coordinate, level]
    better = values[each, coordinate, level] < here.value
    point = np.where(better[:, None], scanned, here.point)
    value = np.where(better, values[each, coordinate, level], here.value)

    single = here.point.copy()
    single[each, gains.argmax(axis=1)] = target[each, gains.argmax(axis=1)]
    coupled = (single != target).any(axis=1)
    trials = np.stack([target, single, (here.point + target) / 2], axis=1)
    new = (trials != here.point[:, None]).any(axis=2) & (trials != scanned[:, None]).any(axis=2)
    new[:, 1:] &= coupled[:, None]
    tried = np.full(new.shape, np.inf)
    if new.any():
        tried[new] = f(rows[np.nonzero(new)[0]], trials[new])
    better = (tried.min(axis=1) <= value) & (tried.min(axis=1) < here.value)
    point[better] = trials[each, tried.argmin(axis=1)][better]
    # A parabola that misses the present value, either way, has met a kink or a narrow dip.
    doubt = np.abs(here.value[:, None] - promised).sum(axis=1)
    return Minimum(point, np.minimum(value, tried.min(axis=1))), doubt


def _vertices(grid: Array, values: Array) -> tuple[Array, Array]:
    """Where the parabola through each scan's lowest three levels is least, and its value there."""
    last = grid.shape[2] - 1
    # Among equal values take the one nearest an end: a step function says no more than that.
    order = np.argsort(-np.abs(np.arange(last + 1) - last / 2), kind="stable")
    lowest = order[values[..., order].argmin(axis=2)][..., None]
    middle = np.clip(lowest, 1, last - 1)
    left, centre, right = (np.take_along_axis(values, middle + k, 2) for k in (-1, 0, 1))
    bend, slope = left - 2 * centre + right, (right - left) / 2
    inside = (bend > 0) & (np.abs(slope) < bend) & (np.minimum(left, right) != centre)
    offset = np.where(inside, -slope / np.where(inside, bend, 1), 0)
    vertex = np.take_along_axis(grid, middle, 2) + offset * (grid[..., 1:2] - grid[..., :1])
    return (
        np.where(inside, vertex, np.take_along_axis(grid, lowest, 2))[..., 0],
        np.where(inside, centre + slope * offset / 2, values.min(axis=2, keepdims=True))[..., 0],
    )
