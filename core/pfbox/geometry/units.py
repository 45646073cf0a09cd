"""Probabilities as numbers in the unit of a target."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.targets import PARTS


def expressed(probability: ArrayLike, unit: str) -> Array:
    """`unit` is one of `targets.UNITS`. A β is infinite at 0 and at 1."""
    values = np.asarray(probability, float)
    return 0.0 - ndtri(values) if unit == "β" else values * PARTS[unit]
