"""Computing off the event loop: the latest request wins, and each visitor's work is capped."""

import asyncio
import itertools
import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import param

from pfbox_dashboard.model import limits
from pfbox_dashboard.model.attempt import Attempt, Stopped, Terms, Work, explained
from pfbox_dashboard.model.limits import MAX_AT_ONCE
from pfbox_dashboard.model.store import store
from pfbox_dashboard.model.tasks import Task

__all__ = ["Host", "Job", "Runner", "Work"]

_PREVIEW_WAIT = 0.07  # seconds
_LULL = 1.0  # seconds with no change by another visitor
_IDLE = {"running": False, "calls": 0, "waiting": False}
_visitors = itertools.count(1)


class Host:
    """Where results are handed over when there is no page: on the event loop, if one runs."""

    is_page = False

    def is_loading(self) -> bool:
        """Whether there is a page that has not yet been drawn."""
        return False

    def __init__(self) -> None:
        self._loop: asyncio.AbstractEventLoop | None = None
        with suppress(RuntimeError):
            self._loop = asyncio.get_running_loop()

    def call_soon(self, callback: Callable[[], None]) -> None:
        if self._loop is not None and not self._loop.is_closed():
            self._loop.call_soon_threadsafe(callback)

    def when_sent(self, callback: Callable[[], None]) -> None:
        callback()

    def together(self, building: bool) -> AbstractContextManager[None]:
        return nullcontext()


class Runner(param.Parameterized):
    """One visitor's jobs. Results are handed over on the thread that owns the page.

    Without a page or an event loop, as in a script, they are handed over by `wait`.
    """

    busy = param.Boolean(False, doc="Whether any job is waiting or running.")
    limited = param.Boolean(True, doc="False for a slow model, which has limits of its own.")

    find_host: ClassVar[Callable[[], Host]] = Host  # `pfbox_dashboard.state` adds Panel's pages
    _last_change: ClassVar[tuple[int, float]] = 0, -math.inf  # by which visitor, and when
    _crowded_until: ClassVar[float] = -math.inf

    def __init__(self) -> None:
        super().__init__()
        self.visitor = next(_visitors)
        self._places = threading.Semaphore(MAX_AT_ONCE)
        self._jobs: list[Job] = []
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._closed = False
        self._host = Runner.find_host()

    @property
    def is_page(self) -> bool:
        return self._host.is_page

    def job(self, quick: bool = False, urgent: bool = False) -> "Job":
        """A new lane for one kind of work. A quick or `urgent` one goes first, uncapped.

        One that is both is waited for by `await_preview`.
        """
        job = Job(self, quick, urgent, nullcontext() if quick or urgent else self._places)
        job.param.watch(self._count, "running")
        self._jobs.append(job)
        return job

    def post(self, callback: Callable[[], None]) -> None:
        """From any thread: run `callback` where it may change the page."""
        if not self._closed:
            self._inbox.put(callback)
            self._host.call_soon(self._deliver)

    def later(self, build: Callable[[], None]) -> None:
        """Call `build` once the empty page has been sent, or at once if there is none."""

        def as_one_message() -> None:
            if not self._closed:
                with self.together(building=True):
                    build()

        if self._host.is_loading():
            self._host.when_sent(as_one_message)
        else:
            as_one_message()

    def together(self, building: bool = False) -> AbstractContextManager[None]:
        """Send the changes made inside as one message. `building` suits adding many parts."""
        return self._host.together(building)

    def await_preview(self) -> None:
        """Give a preview and its plots a moment to finish, so that they join the present message.

        Each further message costs the browser a repaint, which competes with the work to come.
        But the wait holds up the whole server, so it is left out while others use that.
        """
        (visitor, when), now = Runner._last_change, time.monotonic()
        if visitor != self.visitor and now - when < _LULL:
            Runner._crowded_until = now + _LULL
        Runner._last_change = self.visitor, now
        drawn = self._host.is_page and not self._host.is_loading()
        if not drawn or now < Runner._crowded_until:
            return
        with suppress(queue.Empty):
            while any(job.urgent and job.is_imminent for job in self._jobs):
                self._inbox.get(timeout=max(0, now + _PREVIEW_WAIT - time.monotonic()))()

    def wait(self, timeout: float = 60) -> None:
        """Block until every job, and every job that those start, has handed over its result."""
        deadline = time.monotonic() + timeout
        while self.busy or not self._inbox.empty():
            try:
                callback = self._inbox.get(timeout=max(0, deadline - time.monotonic()))
            except queue.Empty:
                raise TimeoutError(f"still computing after {timeout:g} s") from None
            callback()

    def close(self) -> None:
        """Stop everything, for good."""
        self._closed = True
        self._host = Host()
        for job in self._jobs:
            job.abandon()
        self._jobs.clear()

    def _deliver(self) -> None:
        with self.together():
            while not self._closed and not self._inbox.empty():
                self._inbox.get()()

    def _count(self, *_: Any) -> None:
        self.busy = any(job.running for job in self._jobs)


@dataclass(eq=False)
class _Request:
    work: Work
    done: Callable[[Any], None]
    delay: float
    each: Callable[[Any], None] | None
    attempt: Attempt = field(init=False)


class Job(param.Parameterized):
    """Runs one piece of work at a time. A new request stops the one before.

    A `Task` goes to a compute process if it can, and any other work runs in a thread.

    A `quick` job lets the running request finish and be shown, then goes on to the newest, so
    that a drag keeps redrawing however fast its events come.
    """

    running = param.Boolean(False)
    calls = param.Integer(0, doc="Model calls so far; 0 until the work has taken a moment.")
    waiting = param.Boolean(False, doc="Whether other visitors' runs of a slow model come first.")
    free = param.Boolean(False, doc="Whether the work is on a stand-in, whose calls those are.")
    error = param.ClassSelector(class_=Exception, doc="Why the last request failed.")
    cancelled = param.Boolean(False, doc="Whether the user stopped the last request.")

    def __init__(
        self, runner: Runner, quick: bool, urgent: bool, place: AbstractContextManager
    ) -> None:
        super().__init__()
        self._runner = runner
        self.quick, self.urgent = quick, urgent
        self._place = place
        self._lock = threading.Lock()
        self._open: list[_Request] = []  # not yet handed over, oldest first
        self._next: _Request | None = None
        self._working = False

    def run(
        self,
        work: Work,
        done: Callable[[Any], None],
        delay: float = 0.0,
        free: bool = False,
        each: Callable[[Any], None] | None = None,
    ) -> None:
        """Call `work(progress)` elsewhere after `delay` seconds, then `done` with its value.

        `work` must pass `progress` to the library, and must not touch the page. If it yields,
        `each` is called with every part, and the last is its value.
        """
        if not self.is_imminent:
            self.abandon()
        runner = self._runner
        if isinstance(work, Task) and store.get(work.key) is not None:
            delay = 0.0
        request = _Request(work, done, delay, each)
        slow = not (runner.limited or free)
        terms = Terms(runner.visitor, self.quick, self.urgent, slow, limits.seconds())
        request.attempt = Attempt(terms, partial(self._tell, request))
        self._open.append(request)
        self._put(**_IDLE | {"running": True}, free=free, error=None, cancelled=False)
        with self._lock:
            self._next = request
            start, self._working = not self._working, True
        if start:
            threading.Thread(target=self._work, name="pfbox-job", daemon=True).start()

    @property
    def is_imminent(self) -> bool:
        """Whether it has quick work that is not put off."""
        return self.quick and any(not request.delay for request in self._open)

    def postpone(self, delay: float) -> None:
        """Start the newest request afresh after `delay` seconds, if it is still open."""
        if self._open:
            last = self._open[-1]
            self.abandon()
            self.run(last.work, last.done, delay, self.free, last.each)

    def stop(self) -> None:
        """Drop the work, because it is no longer wanted."""
        self.abandon()
        self._put(**_IDLE, error=None, cancelled=False)

    def cancel(self) -> None:
        """Drop the work, at the user's wish."""
        self.abandon()
        self._put(**_IDLE, cancelled=self.running or self.cancelled)

    def abandon(self) -> None:
        """Stop the work and forget its results, without telling the page."""
        for request in self._open:
            request.attempt.stop()
        self._open.clear()

    def _put(self, **values: Any) -> None:
        """`param.update` is slow even where nothing changes, and a drag comes here ten times."""
        if changes := {name: x for name, x in values.items() if getattr(self, name) != x}:
            self.param.update(**changes)

    def _work(self) -> None:
        while True:
            with self._lock:
                request, self._next = self._next, None
                if request is None:
                    self._working = False
                    return
            if request.attempt.wake.wait(request.delay):
                continue
            with self._place:
                self._attempt(request)

    def _attempt(self, request: _Request) -> None:
        work, attempt = request.work, request.attempt
        value = error = None
        try:
            value = work(attempt) if isinstance(work, Task) else attempt.compute(work)
        except (Stopped, Exception) as fault:
            error = explained(fault)
        if not attempt.turn.stopped:
            self._runner.post(partial(self._finish, request, value, error))

    def _tell(self, request: _Request, **news: Any) -> None:
        self._runner.post(partial(self._report, request, **news))

    def _report(self, request: _Request, part: Any = None, **news: Any) -> None:
        if request in self._open:
            self.param.update(**news)
            if part is not None and request.each:
                request.each(part)

    def _finish(self, request: _Request, value: Any, error: Exception | None) -> None:
        if request not in self._open:
            return
        del self._open[: self._open.index(request) + 1]
        try:
            if error is None:
                request.done(value)
            elif not self._open:
                self.error = error
        finally:
            # Only now, so that the runner stays busy if `done` started more work.
            if not self._open:
                self._put(**_IDLE)
