"""Undo and redo."""

import time
from typing import Generic, TypeVar

T = TypeVar("T")

MOST_STEPS = 100
_MOST_WEIGHT = 200_000  # so that a huge study keeps fewer steps
_PAUSE = 1.0  # seconds within which changes to one thing, such as a drag, make a single step


class History(Generic[T]):
    """The moments before and after the present one."""

    def __init__(self, present: T, weight: int = 0) -> None:
        self._moments = [(present, weight)]
        self._index = 0
        self._last: tuple[object, float] = (None, 0.0)

    @property
    def present(self) -> T:
        return self._moments[self._index][0]

    def can_move(self, steps: int) -> bool:
        return 0 <= self._index + steps < len(self._moments)

    def move(self, steps: int) -> T:
        """Go back (-1) or forward (1) if there is a moment there, and return the present."""
        if self.can_move(steps):
            self._index += steps
        self._last = (None, 0.0)
        return self.present

    def record(self, moment: T, subject: object = None, weight: int = 0) -> None:
        """Add a step, or extend the last if that had the same `subject` just now."""
        now = time.monotonic()
        extends = subject is not None and subject == self._last[0] and now - self._last[1] < _PAUSE
        self._last = (subject, now)
        moments = [*self._moments[: self._index + (not extends)], (moment, weight)]
        moments = moments[-MOST_STEPS - 1 :]
        while len(moments) > 2 and sum(weight for _, weight in moments) > _MOST_WEIGHT:
            del moments[0]
        self._moments, self._index = moments, len(moments) - 1
