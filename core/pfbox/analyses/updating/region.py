"""The part of the unit cube where a misfit stays within a limit, and how far it reaches."""

from functools import partial

import numpy as np

from pfbox.analyses.updating.tmcmc import Score, Walk, cloud_steps
from pfbox.arrays import Array, Mask

_KEPT = 0.2  # the share that goes on to the next level
_MAX_LEVELS = 40
_MAX_ROUNDS = 30
_TRIALS = 8  # for each face in a round


def descend(
    misfit: Score, limit: float, points: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Move a sample of the cube into the region, level by level as subset simulation does.

    Plain screening finds nothing once the data are many and the region is small. If the region
    is empty, this ends near the least misfit.
    """
    values, walk = misfit(points), Walk(rng)
    previous = np.inf
    for _ in range(_MAX_LEVELS):
        level = max(limit, np.quantile(values, _KEPT, method="higher"))
        if level == limit or previous - level < 0.02 * (level - limit):
            break
        chosen = np.resize(np.flatnonzero(values <= level), len(points))
        points, values = walk(misfit, points[chosen], values[chosen], partial(_below, level))
        previous = level
    return points, values


def _below(level: float, new: Array, old: Array) -> Mask:
    return new <= level


def stretch(
    misfit: Score, limit: float, sample: Array, values: Array, rng: np.random.Generator
) -> Array:
    """The points of `sample` in the region, and others that reach its ends in each coordinate.

    A sample misses the tips of a region, so the box round it would cut off values that fit.
    """
    points, dimension = sample[values <= limit], sample.shape[1]
    axis, side = np.tile(np.arange(dimension), 2), np.repeat([0, 1], dimension)
    length = np.ones(2 * dimension)  # of the steps at each face, relative to the region
    cloud = points if len(points) >= 8 else sample
    for turn in range(_MAX_ROUNDS):
        tips = np.r_[points.argmin(axis=0), points.argmax(axis=0)]
        active = np.flatnonzero((points[tips, axis] != side) & (length > 0.02))
        if not len(active):
            break
        face = np.repeat(active, _TRIALS)
        rows, along, outward = np.arange(len(face)), axis[face], 2 * side[face] - 1
        move = cloud_steps(cloud, len(face), rng)
        # The line from a point inside through the tip follows a ridge, even a tilted one.
        onward = points[tips[face]] - points[rng.integers(len(points), size=len(face))]
        move[::2] = 0.3 * rng.random((len(face) // 2, 1)) * onward[::2] + 0.1 * move[::2]
        move *= (length[face] * np.where(move[rows, along] * outward < 0, -1, 1))[:, None]
        trials = (points[tips[face]] + move).clip(0, 1)
        if turn == 0:  # most coordinates are not narrowed at all, which one jump shows
            trials = points[rng.integers(len(points), size=len(face))]
            trials[rows, along] = side[face]
        inside = misfit(trials) <= limit
        gained = inside.reshape(-1, _TRIALS).any(axis=1)
        length[active] *= np.where(gained, 1.2, 0.6) if turn else 1
        points = np.concatenate([points, trials[inside]])
    return points


def bounding_box(points: Array, discrete: Mask) -> tuple[Array, Array]:
    """The box round `points`, with a margin for the last steps that `stretch` did not take."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.02 * (high - low) * ~discrete
    return (low - margin).clip(0), (high + margin).clip(max=1)
