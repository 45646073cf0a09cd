"""Combination Line Sampling: ALS, with less weight on the lines of its early, poor directions.

Direction k had N_k lines, whose mean is p_k, and its ray meets the limit state at the distance d_k:

    pF ≈ Σ w_k p_k                          Eq. 12
    w_k = N_k Φ(−d_k) / Σ N_j Φ(−d_j)       Eq. 20

So each single line counts in proportion to Φ(−d_k). The method and the equation numbers are those
of I. Papaioannou and D. Straub, "Combination line sampling for structural reliability analysis".
"""

import numpy as np

from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.lines.aim import Aim
from pfbox.estimators.lines.als import AdvancedLineSampling
from pfbox.numerics.counter import LimitState
from pfbox.numerics.normal import tail


class CombinationLineSampling(AdvancedLineSampling):
    method = "cls"

    def weight(self, aim: Aim) -> float:
        """Φ(−d_k), or 0 for a direction whose ray misses the limit state."""
        return tail(aim.distance) if np.isfinite(aim.distance) else 0.0  # Eq. 20


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Draw lines as ALS does, and weight each by how good its direction was."""
    return CombinationLineSampling(g, dimension, rng, settings).run()
