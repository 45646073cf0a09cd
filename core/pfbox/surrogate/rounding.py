"""A solver prints few digits, so a margin may move in steps."""

import numpy as np

from pfbox.arrays import Array

_LEVELS = 4  # values on one grid, which show rounding


def halfway(g: Array) -> float:
    """Between the two printed values next to zero, if those near it are whole steps apart."""
    levels = np.unique(g)
    levels = np.sort(levels[np.argsort(np.abs(levels))[:_LEVELS]])
    if len(levels) < _LEVELS:
        return 0.0
    step, nearest = np.diff(levels).min(), levels[np.abs(levels).argmin()]
    steps = (levels - nearest) / step
    if np.abs(steps).max() > 1e6 or np.abs(steps - steps.round()).max() > 1e-6:
        return 0.0
    # Only a call can tell on which side a printed limit itself lies.
    return float(nearest + (step if nearest <= 0 else -step) / 2) * bool(abs(nearest) < 0.99 * step)
