"""Advanced Line Sampling: line sampling whose direction turns to each nearer root.

The ray along the present direction α meets the limit state at the distance d_α. When a line meets
it at a point p = foot + d α that is nearer to the origin,

    α ← p / |p|,   d_α ← |p|      Eq. 8

The lines are averaged just as they are in LS (Eq. 9). The method is that of M. de Angelis,
E. Patelli and M. Beer, "Advanced Line Sampling for efficient robust reliability analysis" (2015),
§3.3; equations are numbered as in `ls`.

That paper takes the lines in nearest-neighbour order while it turns, which biases the estimate.
Here they keep their random order, and the direction turns only between batches.
"""

import numpy as np

from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.lines.ls import LineSampling
from pfbox.numerics.counter import LimitState
from pfbox.numerics.normal import FARTHEST
from pfbox.numerics.roots import LineSearch

_LEAST_GAIN = 2e-3  # in distance, on top of the root's error: rounding must not turn the direction


class AdvancedLineSampling(LineSampling):
    method = "als"
    turns = True

    def turn(self, search: LineSearch) -> None:
        """Turn to the batch's nearest root, if it is surely nearer than the ray's."""
        aim, roots, points = self.aims[-1], search.roots(), search.root_points()
        if not len(points) or np.isnan(self.origin):
            return
        distances = np.linalg.norm(points, axis=1)  # |p|
        best = int(np.argmin(distances + 2 * roots.error))
        to_beat = abs(aim.distance) - 2 * roots.error[best] - _LEAST_GAIN
        if 0 < distances[best] < min(to_beat, FARTHEST):
            distance = float(distances[best] if self.origin > 0 else -distances[best])
            direction = points[best] / distance  # Eq. 8
            self.aims.append(aim.turned(direction, distance, abs(roots.falls()[best])))


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Average lines whose direction turns to each nearer point of the limit state."""
    return AdvancedLineSampling(g, dimension, rng, settings).run()
