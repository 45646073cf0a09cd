"""The coordinates of a place in a focal element: what the random set searches in place of θ."""

import numpy as np

from pfbox.arrays import Array
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace


def focal_cube(space: InputSpace, epsilon: float, wide: Array | None = None) -> Box:
    """A share of each scalar input's focal interval, and then the correlations.

    `wide` is 1 for the inputs whose interval has a width, and 0 for the rest. By default all have.
    """
    theta = space.box(epsilon)
    wide = np.ones(len(space.labels)) if wide is None else wide
    lower, upper = np.r_[0 * wide, theta.lower[space.rho]], np.r_[wide, theta.upper[space.rho]]
    return Box(lower, upper, np.zeros(len(lower), bool), space.linked(space.labels))


def at_share(low: Array, high: Array, share: Array) -> Array:
    """Points at these shares of their intervals. Rounding never takes one outside."""
    return np.clip((1 - share) * low + share * high, low, high)
