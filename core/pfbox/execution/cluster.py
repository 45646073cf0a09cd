"""Model calls on a Dask cluster.

A Dask worker hands each call to a process of its own. So a model need not be thread-safe, its
crash does not bring the Dask worker down, and a cancelled analysis can stop it in mid-call.
"""

import contextlib
import logging
import threading
import uuid
from collections import Counter
from concurrent.futures import Future

from pfbox.errors import AnalysisError, InputError
from pfbox.execution.calls import Call, Caller, CallOutcome
from pfbox.execution.processes import Workers, pack

_CONNECT = 10  # s to wait for the scheduler
_IDLE = 600.0  # s after which a Dask worker ends the processes of an analysis that has gone quiet
_log = logging.getLogger("pfbox")


class ClusterPool:
    capacity = 1024  # calls handed over at once; a long queue tells an adaptive cluster to grow

    def __init__(self, caller: Caller, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "scheduler",
                "needs Dask; install the extra pfbox[cluster], or: pip install distributed",
            ) from None
        packed = pack(caller)
        if not address.strip():
            raise InputError("scheduler", "must be an address, such as tcp://127.0.0.1:8786")
        try:
            self._client = Client(address, timeout=_CONNECT, set_as_default=False)
        except Exception as error:
            raise InputError(
                "scheduler",
                f"no Dask scheduler answers at '{address[:100]}' ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints",
            ) from None
        if not self._client.nthreads():
            _log.warning("The scheduler has no workers yet. Waiting for `dask worker %s`.", address)
        self._address, self._analysis = address, uuid.uuid4().hex
        # A task rather than scattered data, so that it is made again if its worker dies.
        self._packed = self._client.submit(bytes, packed, pure=False)
        self._executor = self._client.get_executor(pure=False)

    def submit(self, call: Call) -> Future[CallOutcome]:
        try:
            return self._executor.submit(evaluate, self._analysis, self._packed, _WrappedCall(call))
        except Exception as error:
            raise self._lost(error) from None

    def result(self, future: Future[CallOutcome]) -> CallOutcome:
        try:
            return future.result()
        except (InputError, AnalysisError):
            raise
        except Exception as error:
            raise self._lost(error) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.run(finish, self._analysis, on_error="ignore", callback_timeout=5)
        # Closing while Dask tries to reach a lost scheduler would log a traceback.
        chatter, mute = logging.getLogger("distributed.client"), logging.Filter("nothing")
        chatter.addFilter(mute)
        try:
            self._client.close()
        finally:
            chatter.removeFilter(mute)

    def _lost(self, error: Exception) -> AnalysisError:
        cause = f"{type(error).__name__}: {error}".strip(": ")[:300]
        return AnalysisError(
            f"The cluster at {self._address} could not finish a model call ({cause}). "
            "Check that it is running, and that its workers have this version of pfbox."
        )


class _WrappedCall:
    """Keeps Dask from searching a call's tuple and dictionary for tasks."""

    def __init__(self, call: Call) -> None:
        self.call = call


# What follows runs on the Dask workers. The tables are by analysis.
_workers: dict[str, Workers] = {}
_busy: Counter[str] = Counter()
_timers: dict[str, threading.Timer] = {}
_finished: set[str] = set()
_lock = threading.Lock()


def evaluate(analysis: str, packed: bytes, wrapped: _WrappedCall) -> CallOutcome | None:
    with _lock:
        if analysis in _finished:
            return None
        if timer := _timers.pop(analysis, None):
            timer.cancel()
        workers = _workers.setdefault(analysis, Workers(packed))
        _busy[analysis] += 1
    try:
        return workers.run(wrapped.call)
    finally:
        with _lock:
            _busy[analysis] -= 1
            if not _busy[analysis] and analysis in _workers:
                # An analysis that is killed never says that it has finished.
                timer = _timers[analysis] = threading.Timer(_IDLE, _release, [analysis])
                timer.daemon = True
                timer.start()


def finish(analysis: str) -> None:
    with _lock:
        _finished.add(analysis)
    _release(analysis)


def _release(analysis: str) -> None:
    with _lock:
        if _busy[analysis] and analysis not in _finished:
            return
        workers = _workers.pop(analysis, None)
        if timer := _timers.pop(analysis, None):
            timer.cancel()
    if workers:
        workers.close()
