"""Puts one visitor's page together."""

import asyncio
import ctypes
import gc
import logging
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from pfbox.study.files import examples, load
from pfbox.study.study import Study
from pfbox_dashboard import studio
from pfbox_dashboard.components.shell import Shell
from pfbox_dashboard.model.state import OPENING, State

_TIDY_AFTER = 6  # seconds after the last of a group has left, when Bokeh has let go too
_tidying: list[asyncio.TimerHandle] = []


def _is_news(record: logging.LogRecord) -> bool:
    """A visitor who leaves in the middle of a message is no fault, so it gets no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_news)


@cache
def opening(source: str) -> Study:
    """The study that was named on the command line, read once for all visitors."""
    return load(source)


def page(source: str = OPENING, machine: Mapping[str, Any] | None = None) -> pn.Template:
    """The dashboard, open on a study file or a bundled example."""
    state = State(opening(source), machine, example=source if source in examples() else "")
    shell = Shell(state)
    studio.start(shell)
    shell.start()
    if pn.state.curdoc and pn.state.curdoc.session_context:
        pn.state.on_session_destroyed(lambda _: _leave(state))
    return shell.template


def _leave(state: State) -> None:
    state.close()
    while _tidying:
        _tidying.pop().cancel()
    _tidying.append(asyncio.get_running_loop().call_later(_TIDY_AFTER, _free_memory))


def _free_memory() -> None:
    """A page is full of cycles, and glibc keeps freed memory unless told to hand it back."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
