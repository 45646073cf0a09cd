"""Run a program with no shell, under a time limit, and leave none of its processes behind."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

STDOUT, STDERR = "stdout.log", "stderr.log"

_running: dict[subprocess.Popen[bytes], Path] = {}
_lock = threading.Lock()


def run(command: Sequence[str], folder: Path, timeout: float) -> int | None:
    """The exit status, or None after `timeout` seconds. The output goes to logs in `folder`."""
    with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err, _lock:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
        _running[process] = folder
    late = threading.Event()

    def stop() -> None:
        late.set()
        kill_group(process)

    # `wait(timeout)` polls, which would add up to 50 ms to every call.
    alarm = threading.Timer(timeout, stop)
    alarm.start()
    try:
        process.wait()
        return None if late.is_set() else process.returncode
    finally:
        alarm.cancel()
        kill_group(process)
        process.wait()
        with _lock:
            del _running[process]


def abandon() -> None:
    """Kill the running programs and remove their folders, just before this process exits."""
    _lock.acquire()  # for good, so that no other program starts
    for process, folder in _running.items():
        kill_group(process)
        shutil.rmtree(folder, ignore_errors=True)


def kill_group(process: subprocess.Popen[bytes]) -> None:
    """Kill a process that leads its own session, and all that it started."""
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def how_it_ended(status: int) -> str:
    if status >= 0:
        return f"ended with exit status {status}"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"
