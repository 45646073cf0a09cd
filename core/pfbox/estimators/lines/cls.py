"""Combination Line Sampling (Papaioannou and Straub)."""

import numpy as np

from pfbox.estimators.estimate import Estimate, LimitState, Settings
from pfbox.estimators.lines.one_direction import sample_lines


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Draw lines as ALS does, and weight each by how good its direction was."""
    return sample_lines(g, dimension, rng, settings, "cls")
