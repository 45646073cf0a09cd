"""Sends many changes to the browser as one message, in an order that Bokeh can draw."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import panel as pn
from panel.io import document as panel_document
from panel.io.state import set_curdoc

_RETRY = 0.05  # seconds
_open = threading.local()  # `last` is what the message being written on this thread must end with


@contextmanager
def together(document: Any, building: bool = False) -> Iterator[None]:
    """Bokeh walks the whole page whenever a part is added. With `building` it does so only once."""
    with ExitStack() as stack:
        stack.enter_context(set_curdoc(document))
        stack.enter_context(pn.io.unlocked())
        if building:
            stack.enter_context(document.models.freeze())
        if getattr(_open, "last", None) is None:
            stack.enter_context(_keeping_last())
            _watch_delivery(document)
        yield


def last(callback: Callable[[], None]) -> None:
    """Make a change at the end of the present message, or at once if there is none.

    New plot data must come last. The browser takes it in asynchronously, and a later change of
    layout in the same message would paint it half read.
    """
    waiting = getattr(_open, "last", None)
    if waiting is None:
        callback()
    else:
        waiting.append(callback)


def _watch_delivery(document: Any) -> None:
    """Panel 1.9 strands a message that is queued while a long one is being written."""
    queued: Any = getattr(panel_document, "_WRITE_MSGS", None)

    def wake() -> None:
        if document in queued:
            panel_document.schedule_write_events(document, [], [])
            loop.call_later(_RETRY, wake)

    if queued is not None:
        with suppress(RuntimeError):  # no loop runs, so nothing is being written
            loop = asyncio.get_running_loop()
            loop.call_later(_RETRY, wake)


@contextmanager
def _keeping_last() -> Iterator[None]:
    waiting: list[Callable[[], None]] = []
    _open.last = waiting
    try:
        yield
    finally:
        _open.last = None
        for callback in waiting:
            callback()
