"""Work for compute processes, which must be able to import it. Files stand in for events."""

import os
import time


def held(folder, name, progress):
    """It notes each start, and goes on until the file `go` is there. Its value is its process."""
    with (folder / name).open("a") as starts:
        starts.write(f"{os.getpid()}\n")
    try:
        while not (folder / "go").exists():
            progress(7)
            time.sleep(0.002)
    finally:
        (folder / f"{name}.ended").touch()
    return os.getpid()


def crash(_):
    os._exit(3)


def counting(_):
    yield from (1, 2, 3)


def closure(_):
    pid = os.getpid()
    return lambda: pid


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
