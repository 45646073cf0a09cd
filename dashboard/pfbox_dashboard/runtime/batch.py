"""Sends many changes to the browser as one message, in an order that Bokeh can draw."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from pfbox_dashboard.runtime.workarounds import ensure_delivery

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
            _open.last = []
            stack.callback(_close)
            ensure_delivery(document)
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


def _close() -> None:
    waiting, _open.last = _open.last, None
    for callback in waiting:
        callback()
