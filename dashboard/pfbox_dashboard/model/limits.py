"""How much of the server one visitor may have, and how many may come."""

import math
import os
import threading
from collections import Counter

from pfbox import InputError

MAX_AT_ONCE = 3  # long jobs of one visitor, beside the answer itself; others wait
SLOW_VISITORS = 2  # who may be running a slow model at once
SLOW_FACTOR = 5  # times the limit for one job, after which a slow run makes way
_SECONDS, _VISITORS = 120, 150


def seconds() -> float:
    """Of work, for one job."""
    return _setting("PFBOX_TIME_LIMIT", _SECONDS)


def visitors() -> float:
    """Open pages, for one web process."""
    return _setting("PFBOX_VISITORS", _VISITORS)


def _setting(name: str, default: float) -> float:
    text = os.environ.get(name) or str(default)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not value > 0:
        raise InputError(name, f"must be a number above 0, not '{text[:40]}'")
    return value


class SlowLine:
    """The visitors who are running a slow model, and those who wait to, in order."""

    def __init__(self) -> None:
        self.places = math.inf  # until the server is open to others
        self._lock = threading.Lock()
        self._runs: Counter[int] = Counter()  # by visitor, in order of arrival

    def join(self, visitor: int) -> None:
        with self._lock:
            self._runs[visitor] += 1

    def leave(self, visitor: int) -> None:
        with self._lock:
            self._runs -= Counter([visitor])

    def admits(self, visitor: int) -> bool:
        with self._lock:
            return list(self._runs).index(visitor) < self.places

    @property
    def is_crowded(self) -> bool:
        return len(self._runs) > self.places


slow_line = SlowLine()
