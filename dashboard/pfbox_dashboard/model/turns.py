"""All visitors' jobs take turns, since Python threads that compute at once slow each other."""

import threading
import time

_SLICE = 0.08  # seconds in one turn
_PATIENCE = 0.4  # seconds to wait for a job that overruns its turn


class Queue:
    def __init__(self) -> None:
        self.gate = threading.Lock()
        self.turnstile = threading.Lock()  # keeps a job from taking the gate straight back


class Turn:
    """One job's place in a queue. With no queue it only keeps time."""

    def __init__(self, queue: Queue | None) -> None:
        self._queue = queue
        self._held = False
        self._since = self._before = 0.0

    @property
    def used(self) -> float:
        """Seconds of work so far, waiting aside."""
        return self._before + time.monotonic() - self._since

    def share(self) -> None:
        """Let the others have a turn, if this one is over."""
        if time.monotonic() - self._since > _SLICE:
            self.__exit__()
            self.__enter__()

    def __enter__(self) -> None:
        if self._queue is not None:
            with self._queue.turnstile:
                self._held = self._queue.gate.acquire(timeout=_PATIENCE)
        self._since = time.monotonic()

    def __exit__(self, *_: object) -> None:
        self._before = self.used
        if self._queue is not None and self._held:
            self._held = False
            self._queue.gate.release()


QUICK, LONG = Queue(), Queue()  # apart, so that no preview waits behind an analysis
