"""Probabilities in standard normal space: along a line, and by distance from the origin."""

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri, ndtr

from pfbox.arrays import Array

FARTHEST = 37.0  # Φ(−37) is near the smallest floating-point number
ORDINARY = 8.0  # Φ(−8) = 6e-16: a search goes beyond this distance only when it has a reason to


def density(distance: Array) -> Array:
    """The standard normal density."""
    return np.exp(-0.5 * distance * distance) / np.sqrt(2 * np.pi)


def tail(distance: float) -> float:
    """The smaller of the two probabilities either side of `distance`, never zero."""
    return max(float(ndtr(-abs(distance))), 1e-300)


def gaussian_mass(start: Array, end: Array) -> Array:
    """Φ(end) − Φ(start), taken from the nearer tail so that it keeps its relative accuracy."""
    flip = start > 0
    return ndtr(np.where(flip, -start, end)) - ndtr(np.where(flip, -end, start))


def random_directions(rng: np.random.Generator, count: int, dimension: int) -> Array:
    z = rng.standard_normal((count, dimension))
    return z / np.linalg.norm(z, axis=1, keepdims=True)


def mass_outside(dimension: int, radius: float) -> float:
    """The probability that a standard normal point lies beyond `radius`."""
    return float(chdtrc(dimension, radius * radius))


def radius_of(dimension: int, outside: float) -> float:
    """The radius beyond which lies the probability `outside`."""
    return float(np.sqrt(chdtri(dimension, outside)))


def shell_mass(dimension: int, inner: Array, outer: Array) -> Array:
    """The probability between two radii, from the nearer tail to keep its relative accuracy."""
    low, high = inner * inner, outer * outer
    return np.where(
        low > dimension,
        chdtrc(dimension, low) - chdtrc(dimension, high),
        chdtr(dimension, high) - chdtr(dimension, low),
    )
