"""Counting model calls against a budget."""

from collections.abc import Callable

import numpy as np

from pfbox.arrays import Array

LimitState = Callable[[Array], Array]  # g on a batch of standard normal points
_BATCH_NUMBERS = 2_000_000  # 16 MB of points


class OutOfBudgetError(Exception):
    """A batch did not fit in the budget. Estimators catch this; it never reaches a user."""


class Counter:
    """A limit state that counts its calls and refuses, whole, a batch that exceeds the budget.

    Counters nest: `Counter(counter, 100)` gives one stage of a method a budget of its own.
    """

    def __init__(self, g: LimitState, budget: int) -> None:
        self._g = g
        self.budget = min(budget, g.remaining) if isinstance(g, Counter) else budget
        self.used = 0
        self.failures = 0

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    def __call__(self, points: Array) -> Array:
        if len(points) > self.remaining:
            raise OutOfBudgetError
        if len(points) == 0:
            return np.empty(0)
        values = np.asarray(self._g(points), dtype=float)
        self.used += len(points)
        self.failures += int(np.count_nonzero(values <= 0))
        return values

    def at(self, point: Array) -> float:
        """The value at one point."""
        return float(self(point[None, :])[0])


def batch_limit(dimension: int) -> int:
    """The most points to hold in one batch, which bounds memory in high dimension."""
    return max(16, _BATCH_NUMBERS // dimension)
