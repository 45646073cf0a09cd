"""Batches of boxes, one a column."""

import numpy as np

from pfbox.arrays import Array, Indices


def centred(dimension: int, reach: float) -> tuple[Array, Array]:
    """The one box from −reach to reach on every axis."""
    return np.full((dimension, 1), -reach), np.full((dimension, 1), reach)


def halves(low: Array, high: Array, axis: Indices) -> tuple[Array, Array]:
    """Each box cut in two across its `axis`, the halves side by side."""
    first = 2 * np.arange(len(axis))
    low, high = low.repeat(2, axis=1), high.repeat(2, axis=1)
    high[axis, first] = low[axis, first + 1] = (low[axis, first] + high[axis, first]) / 2
    return low, high


def pieces(low: Array, high: Array, scores: Array, most: int) -> tuple[Array, Array, Indices]:
    """Each box halved where it scores highest, and again while that makes no more than `most`.

    A batch has a price of its own, so a few boxes are worth cutting finely. Also gives each parent.
    """
    parent = np.arange(low.shape[1])
    while True:
        axis = scores.argmax(axis=0)
        (low, high), parent = halves(low, high, axis), parent.repeat(2)
        if not 0 < 2 * len(parent) <= most:
            return low, high, parent
        scores = scores.repeat(2, axis=1)
        scores[axis.repeat(2), np.arange(len(parent))] /= 3  # between first and second order


def sums_by(owner: Indices, rows: Array, count: int) -> Array:
    """Each row, summed over the columns of each of `count` owners."""
    return np.array([np.bincount(owner, row, count) for row in rows], float).reshape(-1, count)
