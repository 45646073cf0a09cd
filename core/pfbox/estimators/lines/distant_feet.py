"""A check that lines with rare, distant feet do not carry more than the stated error.

A limit state can be nearly flat over the feet that a short run meets, and turn towards the origin
beyond them. The lines then agree closely with each other, and all miss the same part of pF.
"""

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.estimators.counter import Counter
from pfbox.estimators.rays import mass_outside, radius_of

_TAILS = np.array([2e-3, 2e-4, 2e-5])  # the chance of a foot beyond each radius probed
_LEAST_RISE = 2.0  # over the mean line's probability, so that a plane never fails a probe
_SAMPLED_TAIL = 0.05  # the share of widened feet that should pass a radius found to matter


def spread_needed(
    model: Counter,
    direction: Array,
    feet: Array,
    masses: Array,
    spreads: Array,
    *,
    pf: float,
    stake: float,
) -> float:
    """The standard deviation that feet need to reach every tail holding more than `stake`, or 1.

    Feet beyond a radius have the probability p. They hold at least `stake` if their lines fail
    from the distance c on, where p Φ(−c) = stake, so one call at c tests each radius and side.
    `feet`, `masses` and `spreads` describe the lines so far.
    """
    free = len(direction) - 1
    radii = np.array([radius_of(free, tail) for tail in _TAILS])
    mass = np.maximum(stake / _TAILS, _LEAST_RISE * pf)
    widths, counts = np.unique(spreads, return_counts=True)
    drawn = np.array([counts @ [mass_outside(free, r / w) for w in widths] for r in radii])
    probed = (mass < 0.5) & (drawn < 1)  # a tail that the lines reach shows in their scatter
    sides = _sides(direction, feet, masses)
    radii, along = (np.repeat(each[probed], len(sides)) for each in (radii, -ndtri(mass)))
    probes = radii[:, None] * np.tile(sides, (probed.sum(), 1)) + np.outer(along, direction)
    failing = np.flatnonzero(model(probes[: model.remaining]) <= 0)
    return float(radii[failing].max() / radius_of(free, _SAMPLED_TAIL)) if len(failing) else 1.0


def _sides(direction: Array, feet: Array, masses: Array) -> Array:
    """The two unit vectors along the axis on which the feet of the likelier lines lie."""
    feet = feet - np.outer(feet @ direction, direction)
    excess = np.maximum(masses / masses.max() - np.median(masses) / masses.max(), 1e-9)
    weighted = feet * excess[:, None]
    axis = weighted[np.argmax(excess)]
    for _ in range(8):  # power iteration, which needs no matrix of the dimension squared
        axis = weighted.T @ (weighted @ axis)
        axis /= np.linalg.norm(axis)
    return np.array([axis, -axis])
