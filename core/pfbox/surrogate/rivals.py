"""Whether the lower bound could lie somewhere else, where the stand-in wrongly predicts failure.

The points that fail at the lower bound are moved to other θ, or to other places in their focal
elements. Whatever may be safe there, though predicted to fail, could lower the bound.
"""

import numpy as np
from scipy.special import ndtr

from pfbox.arrays import Array
from pfbox.surrogate.band import DoubtBand
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.stand_in import StandIn

_RIVALS, _POINTS = 24, 96


class Rivals:
    def __init__(self, band: DoubtBand, reach: Reach, rng: np.random.Generator) -> None:
        self._by_sets, self._rng = reach.by_sets, rng
        rows = band.failing(_POINTS)
        u, own = band.u[rows], band.x[rows]
        moved = []
        for _ in range(_RIVALS):
            other = reach.place(u, np.tile(rng.random(reach.coordinates), (len(u), 1)))
            columns = rng.random(own.shape[1]) < max(rng.random() ** 2, 1.5 / own.shape[1])
            moved.append(own + (other - own) * columns * rng.uniform(0.2, 1))
        self.x = np.vstack(moved)

    def update(self, stand_in: StandIn, rows: Array, caution: float) -> None:
        """Sets `doubt`, on the scale of a band's."""
        scores = stand_in.scores(rows).reshape(_RIVALS, -1)
        wrong = np.where(scores <= 0, ndtr(scores / caution), 0.0)
        # Belief needs failure all over an element; the double loop takes one θ for every point.
        worst = wrong.argmax(axis=0) if self._by_sets else wrong.sum(axis=1).argmax()
        self._wrong = (wrong * (np.arange(_RIVALS)[:, None] == worst)).ravel()
        self.doubt = 2.5 * float(self._wrong.sum()) / _POINTS

    def doubtful(self) -> Array:
        return self.x[np.argsort(-self._wrong)[: _POINTS // 2]]
