"""A form as one Panel component. Hundreds of widgets would take seconds to lay out."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import param
from panel.custom import JSComponent

_STATIC = files("pfbox_dashboard") / "static"
_CSS = (_STATIC / "sheet.css").read_text(encoding="utf-8")


class Sheet(JSComponent):
    """Shows `markup`, changing only what differs, so that focus and typing survive an update.

    A control with `data-action` reports to `receive`. What arrives there is anyone's data.
    `_esm` and `_send_msg` are how Panel's manual says to write a component.
    """

    markup = param.String("")

    _esm = (_STATIC / "sheet.js").read_text(encoding="utf-8")

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**{"margin": 0, "stylesheets": [_CSS]} | params)
        self.on_msg(lambda event: receive(event.data))

    def tell(self, command: str, **arguments: Any) -> None:
        """Ask the browser for one of the commands in sheet.js."""
        self._send_msg({"command": command, **arguments})
