"""Who is on this server, and the compute processes and the memory that follow their number."""

import asyncio
import ctypes
import gc
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import panel as pn

from pfbox_dashboard.model import limits, wire
from pfbox_dashboard.model.pool import pool
from pfbox_dashboard.model.settings import VIEWS
from pfbox_dashboard.model.store import store
from pfbox_dashboard.plots import portable
from pfbox_dashboard.runtime import workarounds

_VISITORS_A_PROCESS = 4
_MOST_PROCESSES = 8  # one web process cannot keep more of them busy
_TIDY_AFTER = 6  # seconds after the last of a group has left, when Bokeh has let go too
_MOST_UNTIDY = 50  # visitors who have left, before memory is freed whoever is still here
_A_CLASS = 4  # more visitors at once than this leave enough behind to start afresh for


class Visitors:
    def __init__(self) -> None:
        self.count = self._most = self._left = 0
        self._tidying: asyncio.TimerHandle | None = None

    @property
    def is_full(self) -> bool:
        return self.count >= limits.visitors()

    def enter(self, close: Callable[[], None]) -> None:
        """Count the visitor whose page is being made, and call `close` when they have gone."""

        def leave(_: object) -> None:
            self.count -= 1
            self._left += 1
            close()
            if self._tidying:
                self._tidying.cancel()
            wait = _TIDY_AFTER if self._left < _MOST_UNTIDY else 0
            self._tidying = asyncio.get_running_loop().call_later(wait, self._tidy)

        self.count += 1
        self._most = max(self._most, self.count)
        pn.state.on_session_destroyed(leave)
        pool.grow(min(math.ceil(self.count / _VISITORS_A_PROCESS), _cores(), _MOST_PROCESSES))

    def _tidy(self) -> None:
        """A page is full of cycles, and glibc keeps freed memory unless told to hand it back."""
        if self.count > _A_CLASS and self._left < _MOST_UNTIDY:
            return  # a collection holds everyone up, so it waits until it is worth that
        self._left = 0
        if not self.count and self._most > _A_CLASS:
            self._most = 0
            pool.renew()
            store.sweep()
            wire.study_from.cache_clear()
        gc.collect()
        # Each name in Python's cache of attributes would hold on to a page of memory.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        with suppress(AttributeError, OSError, TypeError):
            ctypes.CDLL(None).malloc_trim(0)


visitors = Visitors()


def start(private: bool = False) -> None:
    """Make this process a server, unless it is one. A `private` one serves its own machine."""
    if pool.modules:
        return
    limits.seconds(), limits.visitors()  # so that a bad setting is refused now
    limits.slow_line.places = math.inf if private else limits.SLOW_VISITORS
    pool.modules = [portable.__name__, *(f"pfbox_dashboard.views.{name}" for name in VIEWS)]
    pool.grow(1)
    workarounds.take_short_cuts()
    # A page is tens of thousands of objects that stay, so the collector need seldom walk them.
    gc.set_threshold(20_000, 10, 50)
    # The event loop lets go of the interpreter at every write, and must get it back soon.
    sys.setswitchinterval(0.001)


@contextmanager
def running(private: bool) -> Iterator[None]:
    """A server from `start` to the end of the block, which leaves no process behind."""
    start(private)
    try:
        yield
    finally:
        pool.close()
        pool.modules = ()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
