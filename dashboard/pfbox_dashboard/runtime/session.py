"""A visitor's session with Panel's server: handing results to its page."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from pfbox_dashboard.model.jobs import Host
from pfbox_dashboard.runtime import batch

_FETCHING = 100  # ms after its page that a browser takes to fetch the scripts


class Session(Host):
    is_page = True

    def __init__(self, document: Any) -> None:
        self._document = document

    def is_loading(self) -> bool:
        return not pn.state.loaded

    def call_soon(self, callback: Callable[[], None]) -> None:
        self._document.add_next_tick_callback(partial(callback))  # Bokeh takes no callback twice

    def when_sent(self, callback: Callable[[], None]) -> None:
        def unless_connected() -> None:
            if not self._document.session_context.session.connection_count:
                callback()

        # The browser spends half a second on its scripts before it connects. What is built
        # meanwhile comes with the rest, and is laid out once.
        self._document.add_timeout_callback(unless_connected, _FETCHING)
        pn.state.onload(partial(self.call_soon, callback))

    def together(self, building: bool) -> AbstractContextManager[None]:
        return batch.together(self._document, building)


def current_host() -> Host:
    document = pn.state.curdoc
    return Session(document) if document and document.session_context else Host()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves in the middle of a message is no fault, so it gets no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_worth_logging)
