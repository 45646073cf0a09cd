"""What the command line does to its process while it runs: Ctrl+C, and the streams' encoding."""

import codecs
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn

from pfbox.spelling import in_ascii

_SPELL = "pfbox.spell"


@contextmanager
def spelling_streams() -> Iterator[None]:
    """Whatever is written, by a model too, has its letters spelled out where it must."""
    codecs.register_error(_SPELL, _spell)
    with ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                restore.callback(_restore, stream, stream.errors)
                stream.reconfigure(errors=_SPELL)
        yield


def _restore(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(OSError, ValueError):  # its reader has gone, as in `pfbox examples | head`
        stream.reconfigure(errors=errors)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(in_ascii, error.object[error.start : error.end])), error.end


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl+C ends the block with KeyboardInterrupt, whatever a library makes of it on the way.

    A second one ends the process at once. Workers then see their pipes close, and tidy up.
    """
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    interrupted, report = False, sys.unraisablehook

    def interrupt(*_: Any) -> NoReturn:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, _abort)
        raise KeyboardInterrupt

    def unraisable(lost: Any) -> None:
        """Python drops an interrupt that comes within a finaliser, as imports often run."""
        (_abort if isinstance(lost.exc_value, KeyboardInterrupt) else report)(lost)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    try:
        yield
    except Exception:
        if interrupted:  # a compiled module that is loading turns it into an ImportError
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = report
        if not interrupted:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _abort(*_: Any) -> NoReturn:
    os.write(2, b"\nAborted!\n")
    os._exit(1)
