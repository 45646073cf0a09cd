"""The compute processes of one web process. With none, as in a notebook, work stays in threads.

They are started afresh, never forked, and end when their pipe closes, however the server ends.
"""

import atexit
import itertools
import json
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, Protocol

from pfbox import AnalysisError
from pfbox_dashboard.model import wire
from pfbox_dashboard.model.attempt import Terms, Work

_LARGEST_WORK = 16 * 2**20  # bytes; copying more would cost the web process more than it saves
_MOST_CRASHES = 3  # that one job is blamed for, or in a row while starting, before giving up
_START = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "  # Ctrl+C is for the server
    "import json, sys; sys.path[:], modules = json.loads(sys.argv[1]); "
    "from pfbox_dashboard.model.worker import ComputeProcess; "
    "ComputeProcess().serve(modules)"
)
_log = logging.getLogger(__name__)


class Listener(Protocol):
    """Hears of one piece of work, in a thread of the pool."""

    def tell(self, **news: Any) -> None: ...
    def succeed(self, value: Any, size: int) -> None: ...
    def fail(self, error: Exception) -> None: ...
    def give_back(self) -> None: ...


@dataclass(eq=False)
class _Order:
    number: int
    terms: Terms
    packed: bytes
    listener: Listener
    crashes: int = 0


class _Process:
    def __init__(self, modules: Sequence[str]) -> None:
        search_path = [os.fspath(entry) for entry in sys.path]
        self.popen = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps([search_path, modules])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows' own way
        )
        self.ready = False
        self.orders: dict[int, _Order] = {}  # the one last heard of comes last
        self.outbox: SimpleQueue[tuple | None] = SimpleQueue()  # so that no sender ever waits
        threading.Thread(target=self._write, name="pfbox-pool", daemon=True).start()

    def load(self, terms: Terms) -> tuple:
        """How long such work would wait here. Background work makes way for any other."""
        others = [order.terms for order in self.orders.values()]
        ahead = sum(other.quick or other.urgent for other in others)
        return not self.ready, ahead if terms.quick or terms.urgent else 0, len(others)

    def _write(self) -> None:
        assert self.popen.stdin
        with suppress(OSError), self.popen.stdin as pipe:
            while message := self.outbox.get():
                pickle.dump(message, pipe)
                pipe.flush()


class ComputePool:
    def __init__(self) -> None:
        self.modules: Sequence[str] = ()  # that each process loads before it takes work
        self._lock = threading.RLock()
        self._processes: list[_Process] = []
        self._numbers = itertools.count(1)
        self._failed_starts = 0
        atexit.register(self.close)

    @property
    def pids(self) -> list[int]:
        return [process.popen.pid for process in self._processes]

    def grow(self, size: int) -> None:
        """Have at least so many processes."""
        with self._lock:
            while len(self._processes) < size and self._failed_starts < _MOST_CRASHES:
                try:
                    process = _Process(self.modules)
                except OSError as error:
                    self._failed_starts += 1
                    _log.warning("A compute process cannot be started: %s", error)
                    continue
                self._processes.append(process)
                threading.Thread(
                    target=self._read, args=(process,), name="pfbox-pool", daemon=True
                ).start()

    def renew(self) -> None:
        """Go back to one fresh process, and so hand back all memory. Their work starts again."""
        with self._lock:
            old, self._processes = self._processes, []
            self.grow(min(1, len(old)))
        for process in old:
            process.popen.kill()

    def close(self) -> None:
        with self._lock:
            old, self._processes = self._processes, []
            for process in old:
                process.orders.clear()
        for process in old:
            process.popen.kill()
            process.popen.wait()

    def submit(self, work: Work, terms: Terms, listener: Listener) -> int | None:
        """A number for `cancel`, or None if the caller must do the work itself."""
        packed = wire.pack(work) if self._processes else None
        if packed is None or len(packed) > _LARGEST_WORK:
            return None
        # What can travel has no slow model in it, whatever else its visitor has open.
        order = _Order(next(self._numbers), terms._replace(slow=False), packed, listener)
        return order.number if self._place(order) else None

    def cancel(self, number: int) -> None:
        with self._lock:
            for process in self._processes:
                if process.orders.pop(number, None):
                    process.outbox.put((number, None, None))

    def _place(self, order: _Order) -> bool:
        with self._lock:
            if not self._processes:
                return False
            process = min(self._processes, key=lambda each: each.load(order.terms))
            process.orders = {order.number: order} | process.orders
            process.outbox.put((order.number, order.terms, order.packed))
            return True

    def _read(self, process: _Process) -> None:
        assert process.popen.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), process.popen.stdout as pipe:
            while True:
                self._hear(process, *pickle.load(pipe))
        process.outbox.put(None)
        process.popen.kill()
        process.popen.wait()
        self._replace(process)

    def _hear(self, process: _Process, number: int, kind: str, body: bytes | None) -> None:
        with self._lock:
            if kind == "ready":
                process.ready, self._failed_starts = True, 0
            if (order := process.orders.pop(number, None)) is None:
                return
            if kind in ("started", "news"):
                process.orders[number] = order
        if kind == "started":
            return
        try:
            content = pickle.loads(body or b"")
        except Exception:  # it could not travel, one way or the other
            if kind != "news":
                order.listener.give_back()
            return
        if kind == "news":
            order.listener.tell(**content)
        elif kind == "error":
            order.listener.fail(content)
        else:
            order.listener.succeed(content, len(body or b""))

    def _replace(self, process: _Process) -> None:
        """Start another in place of one that has ended, and hand out its work again."""
        with self._lock:
            orders = list(process.orders.values())
            if process in self._processes:
                _log.warning("A compute process ended with status %s.", process.popen.returncode)
                self._processes.remove(process)
                self._failed_starts += not process.ready
                self.grow(len(self._processes) + 1)
                if orders and process.ready:
                    orders[-1].crashes += 1
        for order in orders:
            if order.crashes >= _MOST_CRASHES:
                words = "The process that worked on this ended each time, perhaps out of memory."
                order.listener.fail(AnalysisError(f"{words} Ask for less, or try again."))
            elif not self._place(order):
                order.listener.give_back()


pool = ComputePool()
