"""Line Sampling: parallel lines through random feet on a hyperplane."""

import numpy as np

from pfbox.estimators.estimate import Estimate, LimitState, Settings
from pfbox.estimators.lines.one_direction import sample_lines


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Average the failing probability of lines in one fixed direction."""
    return sample_lines(g, dimension, rng, settings, "ls")
