"""Worker processes on this machine.

They are started afresh rather than by `multiprocessing`, which would run the user's script again
and loses every call in flight when one worker dies. Here a crash costs only its own call.
"""

import contextlib
import json
import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from pfbox.errors import AnalysisError, InputError
from pfbox.execution.calls import Call, Caller, CallOutcome
from pfbox.models.model import describe
from pfbox.models.programs import OWN_GROUP, how_it_ended, kill_group

_GRACE = 1.0  # s for a worker to stop its program and tidy up
# Ctrl+C is for the analysis to act on. A solver would inherit SIG_IGN, but not a handler.
_START = (
    "import signal; signal.signal(signal.SIGINT, lambda *_: None); "
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop()); "
    "from pfbox.execution.worker import serve; serve()"
)


def pack(caller: Caller) -> bytes:
    """The model as bytes that a fresh process can load, even if its function has no file."""
    import cloudpickle

    try:
        return cloudpickle.dumps(caller)
    except Exception as error:
        raise InputError(
            "model.python",
            f"cannot be sent to workers: {describe(error)}. Put the function in a file of its "
            'own and name it as "file.py:name"',
        ) from None


class _Worker:
    def __init__(self) -> None:
        search_path = json.dumps([os.fspath(entry) for entry in sys.path])
        # In a group of its own it outlives a killed analysis for long enough to tidy up.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, search_path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            **OWN_GROUP,
        )

    def ask(self, message: Any) -> Any:
        """The worker's answer, or None if it has died."""
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()
            answer = pickle.load(self.process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def dismiss(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError):
            self.process.stdin.close()

    def end(self, deadline: float) -> None:
        assert self.process.stdout
        self.dismiss()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0.0, deadline - time.monotonic()))
        kill_group(self.process)
        self.process.wait()
        self.process.stdout.close()


class Workers:
    """As many processes as there are threads calling `run`."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()
        self._closed = False

    def run(self, call: Call) -> CallOutcome:
        worker = self._take()
        outcome = worker.ask(call)
        if outcome is None:
            ending = self._discard(worker)
            if len(call.x) > 1:
                raise AnalysisError(
                    f"The model's process {ending} on a batch of {len(call.x):,} points. "
                    "With vectorised = false, pfbox can tell which point is the cause."
                )
            return CallOutcome.crashed(1, f"the model's process {ending}")
        with self._lock:
            self._idle.append(worker)
        return outcome

    def close(self) -> None:
        """Stop every process, with whatever it is running."""
        with self._lock:
            self._closed = True
            workers, self._all, self._idle = self._all, set(), []
        for worker in workers:
            worker.dismiss()
        deadline = time.monotonic() + _GRACE
        for worker in workers:
            worker.end(deadline)

    def _take(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise AnalysisError("The analysis was stopped.")
            if self._idle:
                return self._idle.pop()
            self._all.add(worker := _Worker())
        if not worker.ask(self._packed):
            raise AnalysisError(f"A worker {self._discard(worker)} while loading the model.")
        return worker

    def _discard(self, worker: _Worker) -> str:
        with self._lock:
            self._all.discard(worker)
        worker.end(time.monotonic() + _GRACE)
        return how_it_ended(worker.process.returncode)


class LocalPool:
    """Runs up to `capacity` calls at once. None is queued, so a kill loses no more than that."""

    def __init__(self, caller: Caller, capacity: int) -> None:
        self.capacity = capacity
        self._workers = Workers(pack(caller))
        self._threads = ThreadPoolExecutor(capacity, "pfbox-worker")

    def submit(self, call: Call) -> Future[CallOutcome]:
        return self._threads.submit(self._workers.run, call)

    def watch(self) -> None:
        """A worker that dies here ends its own call, so there is nothing to look out for."""

    def result(self, future: Future[CallOutcome]) -> CallOutcome:
        try:
            return future.result()
        except OSError as error:
            raise AnalysisError(f"A worker cannot be started: {error.strerror}.") from None

    def close(self) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)
