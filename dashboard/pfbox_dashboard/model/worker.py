"""Inside a compute process: run each piece of work that comes in a thread, until the pipe closes.

In come (number, terms, work) and (number, None, None), which stops it. Out go (number, kind, body).
"""

import gc
import os
import pickle
import sys
import threading
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any

from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import wire
from pfbox_dashboard.model.attempt import Attempt, Overdue, Stopped, Terms, explained

_NICENESS = 5  # the web process goes first, since every visitor waits for that


class _Unloadable(Stopped):
    """What was sent does not load here, so the web process must do the work itself."""


class ComputeProcess:
    def __init__(self) -> None:
        # The pipes move out of the way, so that what a model prints goes to standard error.
        self._in, self._out = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._lock = threading.Lock()
        self._attempts: dict[int, Attempt] = {}

    def serve(self, modules: list[str]) -> None:
        for name in modules:
            import_module(name)
        gc.freeze()
        if sys.platform != "win32":
            os.nice(_NICENESS)
        self._send(0, "ready")
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._take(*pickle.load(self._in))
        os._exit(0)

    def _take(self, number: int, terms: Terms | None, packed: bytes) -> None:
        if terms is not None:
            self._attempts[number] = Attempt(terms, partial(self._tell, number))
            threading.Thread(target=self._run, args=(number, packed), daemon=True).start()
        elif attempt := self._attempts.get(number):
            attempt.stop()

    def _run(self, number: int, packed: bytes) -> None:
        def work(progress: Progress) -> Any:
            self._send(number, "started")
            try:
                loaded = pickle.loads(packed)
            except Exception:
                raise _Unloadable from None
            return loaded(progress)

        try:
            self._send(number, "value", wire.pack(self._attempts[number].compute(work)))
        except _Unloadable:
            self._send(number, "value", None)
        except (Overdue, Exception, SystemExit) as fault:
            self._send(number, "error", wire.pack(explained(fault)))
        except Stopped:
            pass
        finally:
            del self._attempts[number]

    def _tell(self, number: int, **news: Any) -> None:
        self._send(number, "news", wire.pack(news))

    def _send(self, number: int, kind: str, body: bytes | None = None) -> None:
        with self._lock, suppress(OSError):
            pickle.dump((number, kind, body), self._out)
            self._out.flush()
