"""Advanced Line Sampling (de Angelis, Patelli and Beer, 2015)."""

import numpy as np

from pfbox.estimators.estimate import Estimate, LimitState, Settings
from pfbox.estimators.lines.one_direction import sample_lines


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Average lines whose direction turns to each nearer point of the limit state."""
    return sample_lines(g, dimension, rng, settings, "als")
