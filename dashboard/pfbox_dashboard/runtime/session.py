"""A visitor's session with Panel's server: handing results to its page, and clearing up after."""

import asyncio
import ctypes
import gc
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import partial
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from pfbox_dashboard.model.jobs import Host
from pfbox_dashboard.runtime import batch

_TIDY_AFTER = 6  # seconds after the last of a group has left, when Bokeh has let go too
_tidying: list[asyncio.TimerHandle] = []


class Session(Host):
    is_page = True

    def __init__(self, document: Any) -> None:
        self._document = document

    def is_loading(self) -> bool:
        return not pn.state.loaded

    def call_soon(self, callback: Callable[[], None]) -> None:
        self._document.add_next_tick_callback(partial(callback))  # Bokeh takes no callback twice

    def when_loaded(self, callback: Callable[[], None]) -> None:
        pn.state.onload(callback)

    def together(self, building: bool) -> AbstractContextManager[None]:
        return batch.together(self._document, building)


def current_host() -> Host:
    document = pn.state.curdoc
    return Session(document) if document and document.session_context else Host()


def on_leaving(close: Callable[[], None]) -> None:
    """Call `close` when the visitor has gone, and hand their memory back soon after."""

    def leave(_: Any) -> None:
        close()
        while _tidying:
            _tidying.pop().cancel()
        _tidying.append(asyncio.get_running_loop().call_later(_TIDY_AFTER, _free_memory))

    if current_host().is_page:
        pn.state.on_session_destroyed(leave)


def _free_memory() -> None:
    """A page is full of cycles, and glibc keeps freed memory unless told to hand it back."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves in the middle of a message is no fault, so it gets no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_worth_logging)
