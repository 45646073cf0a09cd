"""A bounded record of what a sampling method saw, for its trace."""

from collections.abc import Sequence

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.estimators.estimate import Points

_MOST_POINTS = 4000
_MOST_NUMBERS = 1_000_000


class Recorder:
    """Keeps every k-th failing point and every m-th safe one, doubling k or m as it fills.

    Failures are thinned separately because they are rare and carry the estimate.
    """

    def __init__(self, dimension: int) -> None:
        room = max(50, min(_MOST_POINTS, _MOST_NUMBERS // dimension) // 2)
        self._failing = _Thinned(dimension, room)
        self._safe = _Thinned(dimension, room)

    def add(
        self, u: Array, values: Array, weights: Array | float, stage: Indices | int = 0
    ) -> None:
        columns = np.broadcast_arrays(values, weights, stage)
        self._failing.add(u, columns, np.flatnonzero(values <= 0))
        self._safe.add(u, columns, np.flatnonzero(values > 0))

    def points(self, pf: float) -> Points:
        """The kept points, their weights scaled so that those of the failures sum to `pf`."""
        parts = (self._safe, self._failing)
        values, weights, stage = np.vstack([part.columns for part in parts]).T
        weights = weights * np.where(values <= 0, self._failing.stride, self._safe.stride)
        failing, total = weights[values <= 0].sum(), weights.sum()
        if total > 0:
            weights = weights / failing * pf if failing > 0 else weights / total
        return Points(np.vstack([part.u for part in parts]), values, weights, stage.astype(np.intp))


class _Thinned:
    def __init__(self, dimension: int, room: int) -> None:
        self.u = np.empty((0, dimension))
        self.columns = np.empty((0, 3))
        self.stride = 1
        self._room = room
        self._seen = 0

    def add(self, u: Array, columns: Sequence[Array], rows: Indices) -> None:
        while self._seen + len(rows) > self._room * self.stride:
            self.stride *= 2
            self.u, self.columns = self.u[::2], self.columns[::2]
        kept = rows[-self._seen % self.stride :: self.stride]
        self._seen += len(rows)
        if len(kept):
            self.u = np.vstack([self.u, u[kept]])
            self.columns = np.vstack([self.columns, np.column_stack([c[kept] for c in columns])])
