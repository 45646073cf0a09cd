"""One go at a piece of work, in a thread of the web process or of a compute process."""

import logging
import math
import threading
import time
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

from pfbox import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import limits, turns

Work = Callable[[Progress], Any]

_REPORT_EVERY = 0.4  # seconds between reports of progress
_LOOK_EVERY = 0.2  # seconds between looks at the line for a slow model
_log = logging.getLogger(__name__)


class Stopped(BaseException):
    """Raised from `progress`. It is no `Exception`, so that it cannot pass for a model's fault."""


class Overdue(Stopped):
    """The work has had its time. The argument says so to the visitor."""


class Terms(NamedTuple):
    """Whose work it is, and what it may take."""

    visitor: int = 0
    quick: bool = False
    urgent: bool = False
    slow: bool = False  # it may run a slow model
    limit: float = math.inf  # seconds


class Attempt:
    """It is the `progress` that the work is given, and stops the work by raising there.

    `tell` hears, by keyword, the `calls` so far, that it is `waiting` for a slow model, and each
    `part` that a generator yields.
    """

    def __init__(self, terms: Terms, tell: Callable[..., None]) -> None:
        self.terms = terms
        self.tell = self._tell = tell  # the second also reaches those who share the work
        self.wake = threading.Event()  # set when it is stopped, and by what it waits for
        # A slow model mostly waits for other processes, so it takes no turns.
        queue = None if terms.slow else turns.QUICK if terms.quick else turns.LONG
        self.turn = turns.Turn(queue, terms.visitor, terms.urgent)
        self._reported = time.monotonic()
        self._in_line = False

    def stop(self) -> None:
        self.turn.stopped = True
        self.wake.set()

    def check(self) -> None:
        if self.turn.stopped:
            raise Stopped

    def __call__(self, calls: int) -> None:
        self.turn.share()
        self.check()
        limit = self.terms.limit
        if self.terms.slow and not self.terms.quick:
            self._keep_place(limits.SLOW_FACTOR * limit)
        elif self.turn.used > limit and not self.terms.slow:
            raise Overdue(
                f"Stopped at this server's limit of {limit:g} s for one job. Ask for less "
                "accuracy, or run it from the command line."
            )
        if (now := time.monotonic()) - self._reported > _REPORT_EVERY:
            self._reported = now
            self._tell(calls=calls)

    def compute(self, work: Work, tell: Callable[..., None] | None = None) -> Any:
        """The value of `work`, worked out in this thread. That of a generator is its last part."""
        before, self._tell = self._tell, tell or self.tell
        if self.terms.quick:
            turns.LONG.let_pass(self.terms.visitor)
        self.turn.take()
        self._reported = time.monotonic()
        try:
            self.check()
            value = work(self)
            if not isinstance(value, Generator):
                return value
            part = None
            for part in value:
                self._tell(part=part)
            return part
        finally:
            self._tell = before
            self.turn.leave()
            if self._in_line:
                self._in_line = False
                limits.slow_line.leave(self.terms.visitor)

    def _keep_place(self, limit: float) -> None:
        line, visitor = limits.slow_line, self.terms.visitor
        if not self._in_line:
            self._in_line = True
            line.join(visitor)
            if not line.admits(visitor):
                self._tell(waiting=True)
                self.turn.leave()
                while not line.admits(visitor):
                    time.sleep(_LOOK_EVERY)
                    self.check()
                self.turn.take()
                self._tell(waiting=False)
        if self.turn.used > limit and line.is_crowded:
            raise Overdue(
                f"Stopped after {limit:g} s, because other visitors are waiting to run the model. "
                "Ask again to wait for another turn, or run it from the command line."
            )


def explained(fault: BaseException) -> Exception:
    """What a visitor is told of whatever ended the work. A fault of pfbox's own is logged too."""
    if isinstance(fault, Stopped):
        return AnalysisError(str(fault))
    if isinstance(fault, InputError | AnalysisError):
        return fault.with_traceback(None)
    _log.error("A job failed", exc_info=fault)
    return AnalysisError(f"pfbox itself failed here ({type(fault).__name__}: {fault}).")
