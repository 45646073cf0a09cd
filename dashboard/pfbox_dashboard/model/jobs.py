"""Computing off the event loop: the latest request wins, and each visitor's work is capped."""

import asyncio
import logging
import os
import queue
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import param

from pfbox import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import turns

Work = Callable[[Progress], Any]

MAX_AT_ONCE = 3  # long jobs of one visitor, beside the answer itself; others wait
_TIME_LIMIT = 120  # seconds for one job, unless PFBOX_TIME_LIMIT says otherwise
_REPORT_EVERY = 0.4  # seconds between reports of progress
_PREVIEW_WAIT = 0.025  # seconds
_log = logging.getLogger(__name__)


class Stopped(BaseException):
    """Raised from `progress`. It is no `Exception`, so that it cannot pass for a model's fault."""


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

    def when_loaded(self, callback: Callable[[], None]) -> None:
        callback()

    def together(self, building: bool) -> AbstractContextManager[None]:
        return nullcontext()


class Runner(param.Parameterized):
    """One visitor's jobs. Results are handed over on the thread that owns the page.

    Without a page or an event loop, as in a script, they are handed over by `wait`.
    """

    busy = param.Boolean(False, doc="Whether any job is waiting or running.")
    limited = param.Boolean(True, doc="Whether the time limit applies.")

    find_host: ClassVar[Callable[[], Host]] = Host  # `pfbox_dashboard.state` adds Panel's pages

    def __init__(self) -> None:
        super().__init__()
        self._places = threading.Semaphore(MAX_AT_ONCE)
        self._jobs: list[Job] = []
        self._inbox: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._closed = False
        self._later: list[Callable[[], None]] = []
        self._host = Runner.find_host()

    def job(self, quick: bool = False, urgent: bool = False) -> "Job":
        """A new lane for one kind of work. A quick or `urgent` one is outside the cap."""
        job = Job(self, quick, nullcontext() if quick or urgent else self._places)
        job.param.watch(self._count, "running")
        self._jobs.append(job)
        return job

    def post(self, callback: Callable[[], None]) -> None:
        """From any thread: run `callback` where it may change the page."""
        if not self._closed:
            self._inbox.put(callback)
            self._host.call_soon(self._deliver)

    def later(self, callback: Callable[[], None]) -> None:
        """Call `callback` once the page has been drawn: at once if it has, or if there is none."""
        if not self._host.is_loading():
            callback()
            return
        if not self._later:
            self._host.when_loaded(partial(self.post, self._catch_up))
        self._later.append(callback)
        self._count()

    def _catch_up(self) -> None:
        try:
            with self.together(building=True):
                for callback in self._later:
                    callback()
        finally:
            self._later.clear()
            self._count()

    def together(self, building: bool = False) -> AbstractContextManager[None]:
        """Send the changes made inside as one message. `building` suits adding many parts."""
        return self._host.together(building)

    def await_preview(self) -> None:
        """Give a quick job a moment to finish, so that its result joins the present message.

        Every message costs the browser a layout of the whole page, which takes longer than this.
        """
        drawn = self._host.is_page and not self._host.is_loading()
        if drawn and any(job.quick and job.running for job in self._jobs):
            with suppress(queue.Empty):
                self._inbox.get(timeout=_PREVIEW_WAIT)()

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
        self._later.clear()

    def _deliver(self) -> None:
        with self.together():
            while not self._closed and not self._inbox.empty():
                self._inbox.get()()

    def _count(self, *_: Any) -> None:
        self.busy = bool(self._later) or any(job.running for job in self._jobs)


@dataclass(eq=False)
class _Request:
    work: Work
    done: Callable[[Any], None]
    delay: float
    free: bool
    stop: threading.Event = field(default_factory=threading.Event)


class Job(param.Parameterized):
    """Runs one piece of work at a time in a thread. A new request stops the one before.

    A `quick` job lets the running request finish and be shown, then goes on to the newest, so
    that a drag keeps redrawing however fast its events come.
    """

    running = param.Boolean(False)
    calls = param.Integer(0, doc="Model calls so far; 0 until the work has taken a moment.")
    free = param.Boolean(False, doc="Whether the work is on a stand-in, whose calls those are.")
    error = param.ClassSelector(class_=Exception, doc="Why the last request failed.")
    cancelled = param.Boolean(False, doc="Whether the user stopped the last request.")

    def __init__(self, runner: Runner, quick: bool, place: AbstractContextManager) -> None:
        super().__init__()
        self._runner = runner
        self.quick = quick
        self._place = place
        self._lock = threading.Lock()
        self._open: list[_Request] = []  # not yet handed over, oldest first
        self._next: _Request | None = None
        self._working = False

    def run(
        self, work: Work, done: Callable[[Any], None], delay: float = 0.0, free: bool = False
    ) -> None:
        """Call `work(progress)` in a thread after `delay` seconds, then `done` with its value.

        `work` must pass `progress` to the library, and must not touch the page.
        """
        if not self.quick:
            self.abandon()
        request = _Request(work, done, delay, free)
        self._open.append(request)
        self.param.update(running=True, calls=0, free=free, error=None, cancelled=False)
        with self._lock:
            self._next = request
            start, self._working = not self._working, True
        if start:
            threading.Thread(target=self._work, name="pfbox-job", daemon=True).start()

    def stop(self) -> None:
        """Drop the work, because it is no longer wanted."""
        self.abandon()
        self.param.update(running=False, calls=0, error=None, cancelled=False)

    def cancel(self) -> None:
        """Drop the work, at the user's wish."""
        self.abandon()
        self.param.update(running=False, calls=0, cancelled=self.running or self.cancelled)

    def abandon(self) -> None:
        """Stop the thread and forget its results, without telling the page."""
        for request in self._open:
            request.stop.set()
        self._open.clear()

    def _work(self) -> None:
        while True:
            with self._lock:
                request, self._next = self._next, None
                if request is None:
                    self._working = False
                    return
            if request.stop.wait(request.delay):
                continue
            with self._place:
                self._attempt(request)

    def _attempt(self, request: _Request) -> None:
        reported = time.monotonic()
        limited = self._runner.limited or request.free
        limit = float(os.environ.get("PFBOX_TIME_LIMIT", _TIME_LIMIT) if limited else "inf")
        # A slow model mostly waits for other processes, so it takes no turns.
        turn = turns.Turn((turns.QUICK if self.quick else turns.LONG) if limited else None)

        def progress(calls: int) -> None:
            nonlocal reported
            turn.share()
            if request.stop.is_set() or turn.used > limit:
                raise Stopped
            if (now := time.monotonic()) - reported > _REPORT_EVERY:
                reported = now
                self._runner.post(partial(self._report, request, calls))

        value = None
        error: Exception | None = None
        try:
            with turn:
                progress(0)
                value = request.work(progress)
        except Stopped:
            error = AnalysisError(
                f"Stopped at this server's limit of {limit:g} s for one job. Ask for less "
                "accuracy, or run it from the command line."
            )
        except (InputError, AnalysisError) as fault:
            error = fault.with_traceback(None)
        except Exception as fault:
            _log.exception("A job failed")
            error = AnalysisError(f"pfbox itself failed here ({type(fault).__name__}: {fault}).")
        if not request.stop.is_set():
            self._runner.post(partial(self._finish, request, value, error))

    def _report(self, request: _Request, calls: int) -> None:
        if request in self._open:
            self.calls = calls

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
                self.param.update(running=False, calls=0)
