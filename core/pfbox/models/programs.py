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
from typing import Any

STDOUT, STDERR = "stdout.log", "stderr.log"
# For Popen: Ctrl+C does not reach such a process, and it can be killed with all that it starts.
if sys.platform == "win32":
    OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    OWN_GROUP: dict[str, Any] = {"start_new_session": True}

_DYING = 0.2  # s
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
            **OWN_GROUP,
        )
        _running[process] = folder
    late = threading.Event()

    def stop() -> None:
        late.set()
        kill_group(process)

    # `wait(timeout)` polls, which would add up to 50 ms to every call.
    alarm = threading.Timer(min(timeout, threading.TIMEOUT_MAX), stop)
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
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_DYING)  # Windows removes no file that is still open
        shutil.rmtree(folder, ignore_errors=True)


def kill_group(process: subprocess.Popen[bytes]) -> None:
    """Kill a process that has its `OWN_GROUP`, and all that it started."""
    # Windows finds them by their parent, whose number may be another's once it has ended.
    if sys.platform != "win32" or process.poll() is None:
        kill_all_of(process.pid)


def kill_all_of(leader: int) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def how_it_ended(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    # Windows reports a crash by a code that is known in hexadecimal, such as 0xc0000005.
    return f"ended with exit status {status if status < 2**31 else hex(status)}"


def end_of(log: Path) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, 2) - 4000))
            return file.read().decode("utf-8", "replace")
    except OSError:
        return ""
