"""The samples outside a sphere that may shrink while they are drawn."""

import numpy as np

from pfbox.arrays import Array, Mask


class OuterSample:
    """Independent points outside a sphere, each kept as its tail probability and its outcome."""

    def __init__(self, outside: float) -> None:
        self.outside = outside
        self._rows = np.empty((0, 2))
        self._spare = np.empty((0, 2))
        self._spare_outside = 0.0

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def failures(self) -> int:
        return int(self._rows[:, 1].sum())

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """The tail probabilities of the points to evaluate, so that the sample grows by `size`.

        A draw that falls outside the previous sphere is replaced by a point taken there before.
        """
        tails = self.outside * (1 - rng.random(size))
        old = np.flatnonzero(tails <= self._spare_outside)[: len(self._spare)]
        self._rows = np.vstack([self._rows, self._spare[: len(old)]])
        self._spare = self._spare[len(old) :]
        return np.delete(tails, old)

    def add(self, tails: Array, failed: Mask) -> None:
        self._rows = np.vstack([self._rows, np.column_stack([tails, failed])])

    def move(self, rng: np.random.Generator, outside: float) -> None:
        """Change the sphere, keeping what can be used again."""
        if outside > self.outside:
            self._spare, self._spare_outside = rng.permutation(self._rows), self.outside
            self._rows = self._rows[:0]
        else:
            self._rows = self._rows[self._rows[:, 0] <= outside]
            self._spare = self._spare[self._spare[:, 0] <= outside]
        self.outside = outside
