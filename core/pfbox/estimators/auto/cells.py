"""The cells into which the modes divide space, so that no failure is counted on two lines."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from pfbox.arrays import Array, Indices
from pfbox.numerics.design_point.branches import Branches

_MOST_REBALANCED = 12  # with more branches each has too few lines to be judged
_SLIGHTED = 10  # a mode that holds this many times its plane's share needs a larger cell
_WORTH_REDRAWING = 0.5  # the least move of a cell's wall that pays for starting again


def stretches_inside(branches: Branches, feet: Array, branch: Indices) -> tuple[Array, Array]:
    """Where each line enters and leaves its own cell, which is convex."""
    if len(branches) == 1:
        return np.full(len(feet), -np.inf), np.full(len(feet), np.inf)
    normals, offsets = branches.cell_planes()
    own = np.arange(len(feet)), branch
    scores, rates = feet @ normals.T - offsets, (branches.directions @ normals.T)[branch]
    lead, closing = scores - scores[own][:, None], rates[own][:, None] - rates
    level = lead / np.where(np.abs(closing) < 1e-9, 1e-9, closing)
    level[own] = -np.inf
    leaving = closing <= -1e-9
    return (
        np.where(leaving, -np.inf, level).max(axis=1),
        np.where(leaving, level, np.inf).min(axis=1),
    )


def rebalance(branches: Branches, probabilities: Array) -> bool:
    """Redraw the cells if the planes misjudge the modes' probabilities. True if it did."""
    if branches.has_core:
        return False
    total, planes = probabilities.sum(), np.exp(log_ndtr(-branches.offsets))
    index = -ndtri(np.clip(probabilities, 1e-300, 0.5))
    offsets = np.maximum(branches.offsets, -ndtri(np.clip(total, 1e-300, 0.5)) - 0.5)
    if len(branches) <= _MOST_REBALANCED and planes.sum() > 0:
        slighted = probabilities / total > np.maximum(_SLIGHTED * planes / planes.sum(), 0.03)
        if slighted.any():
            offsets = np.where(probabilities > 0, np.minimum(offsets, index + 0.2), offsets)
    moves = offsets - branches.offsets
    if np.abs(moves).max() > _WORTH_REDRAWING:
        branches.offsets = offsets
    return bool(np.ptp(moves) > _WORTH_REDRAWING)
