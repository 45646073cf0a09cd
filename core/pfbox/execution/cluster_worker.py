"""Inside a Dask worker, which hands each call to a process of its own.

So a model need not be thread-safe, its crash does not bring the Dask worker down, and a cancelled
analysis can stop it in mid-call.
"""

import functools
import hashlib
import pickle
import socket
import threading
from collections import Counter
from pathlib import Path

from pfbox.errors import AnalysisError
from pfbox.execution.calls import CallOutcome
from pfbox.execution.processes import Workers

OTHER_PFBOX = "has another pfbox than this one. Install the same there, and restart the worker"
_IDLE = 600.0  # s after which the processes of an analysis that has gone quiet are ended

# The tables are by analysis.
_workers: dict[str, Workers] = {}
_busy: Counter[str] = Counter()
_timers: dict[str, threading.Timer] = {}
_finished: set[str] = set()
_lock = threading.Lock()


@functools.cache
def build() -> str:
    """A digest of this pfbox's source, since many states of it share one version number."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"), key=Path.as_posix)
    lines = (line for file in files for line in file.read_bytes().splitlines())
    return hashlib.sha256(b"\n".join(lines)).hexdigest()


def evaluate(analysis: str, expected: str, packed: bytes, call: bytes) -> CallOutcome | None:
    if build() != expected:  # it has only just joined, and the analysis has not yet noticed
        raise AnalysisError(f"A Dask worker on {socket.gethostname()} {OTHER_PFBOX}.")
    with _lock:
        if analysis in _finished:
            return None
        if timer := _timers.pop(analysis, None):
            timer.cancel()
        workers = _workers.setdefault(analysis, Workers(packed))
        _busy[analysis] += 1
    try:
        return workers.run(pickle.loads(call))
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
