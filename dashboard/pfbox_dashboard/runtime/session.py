"""A visitor's session with Panel's server: handing results to its page."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import panel as pn
from tornado.websocket import WebSocketClosedError

from pfbox_dashboard.model.jobs import Host
from pfbox_dashboard.runtime import batch

_FETCHING = 0.1  # seconds before each page is built, in which the server answers everyone else
_STARTING = 0.01  # and in which the building is sure to have begun
_building = asyncio.Lock()


class Session(Host):
    is_page = True

    def __init__(self, document: Any) -> None:
        self._document = document

    def is_loading(self) -> bool:
        return not pn.state.loaded

    def call_soon(self, callback: Callable[[], None]) -> None:
        self._document.add_next_tick_callback(partial(callback))  # Bokeh takes no callback twice

    def when_sent(self, callback: Callable[[], None]) -> None:
        """The browser spends half a second on its scripts before it connects. What is built
        meanwhile comes in one piece, and is laid out once.
        """

        def build() -> None:
            if self._document.session_context.session.connection_count:
                pn.state.onload(partial(self.call_soon, callback))
            else:
                callback()

        async def in_turn() -> None:
            async with _building:  # or a crowd would all wait for the last one's page
                await asyncio.sleep(_FETCHING)
                if self._document.session_context:
                    self.call_soon(build)
                    await asyncio.sleep(_STARTING)

        async def queue() -> None:  # on the event loop, which a page may be made outside
            self._waiting = asyncio.create_task(in_turn())

        self._document.add_next_tick_callback(queue)

    def together(self, building: bool) -> AbstractContextManager[None]:
        return batch.together(self._document, building)


def current_host() -> Host:
    document = pn.state.curdoc
    return Session(document) if document and document.session_context else Host()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A visitor who leaves in the middle of a message is no fault, so it gets no traceback."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_worth_logging)
