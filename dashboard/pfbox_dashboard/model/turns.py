"""The jobs of one process take turns, since Python threads that compute at once slow each other.

An answer that someone is waiting for goes first. Among equals, each visitor has a turn in order.
"""

import threading
import time

_SLICE = 0.1  # seconds in one turn
_PATIENCE = 0.4  # seconds to wait for a job that overruns its turn
_COURTESY = 1.0  # seconds for which a preview or a plot lets other visitors' answers pass
_URGENT_FOR = 2.0  # seconds of work; a longer answer would starve everyone else's plots


class Queue:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: list[Turn] = []
        self._holder: Turn | None = None
        self._since = 0.0

    def wait(self, turn: "Turn") -> None:
        """Go to the back, and return when the turn has come."""
        with self._lock:
            turn.called.clear()
            turn.outranked = False
            self._waiting.append(turn)
            if self._holder is None or self._holder is turn:
                self._call_next()
            elif turn.rank < self._holder.rank:
                self._holder.outranked = True
        while not turn.called.wait(_PATIENCE):
            with self._lock:
                if self._waiting and time.monotonic() - self._since > _PATIENCE:
                    self._call_next()

    def leave(self, turn: "Turn") -> None:
        with self._lock:
            if self._holder is turn:
                self._call_next()

    def let_pass(self, visitor: int) -> None:
        """Wait, though not for long, until no other visitor has an answer under way here."""
        deadline = time.monotonic() + _COURTESY
        while time.monotonic() < deadline:
            with self._lock:
                turns = [*self._waiting, *filter(None, [self._holder])]
            if not any(turn.rank == 1 and turn.visitor != visitor for turn in turns):
                return
            time.sleep(_SLICE / 5)

    def _call_next(self) -> None:
        first = self._holder = min(self._waiting, key=lambda turn: turn.rank, default=None)
        if first is not None:
            self._waiting.remove(first)
            self._waiting.sort(key=lambda turn: turn.visitor == first.visitor)
            self._since = time.monotonic()
            first.called.set()


class Turn:
    """One job's place in a queue. With no queue it only keeps time."""

    def __init__(self, queue: Queue | None, visitor: int = 0, urgent: bool = False) -> None:
        self._queue, self.visitor, self._urgent = queue, visitor, urgent
        self.called = threading.Event()
        self.outranked = self.stopped = False
        self._since: float | None = None
        self._before = 0.0

    @property
    def held(self) -> bool:
        return self._since is not None

    @property
    def used(self) -> float:
        """Seconds of work so far, waiting aside."""
        since = self._since
        return self._before + (0.0 if since is None else time.monotonic() - since)

    @property
    def rank(self) -> int:
        """The least goes first. A stopped job needs its turn only to end."""
        return 0 if self.stopped else 1 if self._urgent and self.used < _URGENT_FOR else 2

    def take(self) -> None:
        self._before, self._since = self.used, None
        if self._queue is not None:
            self._queue.wait(self)
        self._since = time.monotonic()

    def share(self) -> None:
        """Let the others have a turn, if this one is over."""
        since = self._since
        if since is not None and (self.outranked or time.monotonic() - since > _SLICE):
            self.take()

    def leave(self) -> None:
        self._before, self._since = self.used, None
        if self._queue is not None:
            self._queue.leave(self)


QUICK, LONG = Queue(), Queue()  # apart, so that no preview waits behind an analysis
