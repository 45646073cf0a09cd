"""Work whose value is all that it gives: done once for all who ask, and in a compute process."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import wire
from pfbox_dashboard.model.attempt import Attempt, Overdue, Work, explained
from pfbox_dashboard.model.pool import pool
from pfbox_dashboard.model.store import key_of, store

_UNKNOWN_SIZE = 2 * 2**20  # bytes, for a value that cannot be pickled
_lock = threading.Lock()
_flights: dict[Hashable, "_Flight"] = {}


class _Flight:
    """Work under way, and the attempts that wait for it."""

    def __init__(self, key: Hashable | None, lasting: bool) -> None:
        self.key, self._lasting = key, lasting
        self.waiting: list[Attempt] = []
        self.number: int | None = None  # in the pool
        self.news: dict[str, Any] = {}  # so far, for those who come late
        self.ended = self.has_value = self.given_back = False
        self.value: Any = None
        self.error: Exception | None = None

    def tell(self, **news: Any) -> None:
        with _lock:
            self.news |= news
            for attempt in self.waiting:
                attempt.tell(**news)

    def succeed(self, value: Any, size: int) -> None:
        if self.key is not None and value is not None:
            store.put(self.key, value, size, self._lasting)
        self.value, self.has_value = value, True
        self.end()

    def fail(self, error: Exception) -> None:
        self.error = error
        self.end()

    def give_back(self) -> None:
        self.given_back = True
        self.end()

    def end(self) -> None:
        """With neither a value nor an error, those who still wait start afresh."""
        with _lock:
            self._close()

    def leave(self, attempt: Attempt) -> None:
        """The work goes on for as long as anyone wants it."""
        with _lock:
            self.waiting.remove(attempt)
            if unwanted := not (self.waiting or self.ended):
                self._close()
        if unwanted and self.number is not None:
            pool.cancel(self.number)

    def _close(self) -> None:
        self.ended = True
        if _flights.get(self.key) is self:
            del _flights[self.key]
        for attempt in self.waiting:
            attempt.wake.set()


@dataclass(frozen=True)
class Task:
    """It is itself work, for a job or for other work to call with its `progress`.

    `work` may be run in another process, and again if that is killed. If it cannot be pickled it
    runs in the caller's thread. Those with one `key` share a value, so none may change it.
    """

    work: Work
    key: Hashable | None = None

    def __call__(self, progress: Progress | None = None) -> Any:
        if not isinstance(progress, Attempt):  # outside any job
            found = store.get(self.key)
            return self.work(progress or (lambda _: None)) if found is None else found
        if nested := progress.turn.held:
            progress.turn.leave()
        value = self._obtain(progress)
        if nested:
            progress.turn.take()
        return value

    def _obtain(self, attempt: Attempt) -> Any:
        may_travel = True
        while True:
            attempt.check()
            with _lock:
                if (value := store.get(self.key)) is not None:
                    return value
                flight = _flights.get(self.key)
                if leads := flight is None:
                    # What a slow model was paid for is kept when everyone has left.
                    flight = _Flight(self.key, lasting=attempt.terms.slow)
                assert flight is not None
                if self.key is not None:
                    _flights[self.key] = flight
                flight.waiting.append(attempt)
                if flight.news:
                    attempt.tell(**flight.news)
            try:
                if leads and may_travel:
                    flight.number = pool.submit(self.work, attempt.terms, flight)
                if leads and flight.number is None:
                    self._compute(attempt, flight)
                while not flight.ended:
                    attempt.wake.wait()
                    attempt.wake.clear()
                    attempt.check()
            finally:
                flight.leave(attempt)
            if flight.error is not None:
                raise flight.error
            if flight.has_value:
                return flight.value
            may_travel = may_travel and not flight.given_back

    def _compute(self, attempt: Attempt, flight: _Flight) -> None:
        try:
            value = attempt.compute(self.work, flight.tell)
            flight.succeed(value, 0 if self.key is None else _size(value))
        except (Overdue, Exception) as fault:
            flight.fail(explained(fault))
        finally:
            flight.end()


def shared(work: Work) -> Task:
    """A task that is known by its content, as far as `work` is a `partial` of plain arguments."""
    return work if isinstance(work, Task) else Task(work, key_of(work))


def asking(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Work:
    """The work of one library call. Unlike a lambda, it can be sent and compared."""
    return partial(_ask, function, arguments, dict(sorted(keywords.items())))


def _ask(
    function: Callable[..., Any], arguments: tuple, keywords: dict[str, Any], progress: Progress
) -> Any:
    return function(*arguments, progress=progress, **keywords)


def _size(value: Any) -> int:
    packed = wire.pack(value)
    return _UNKNOWN_SIZE if packed is None else len(packed)
