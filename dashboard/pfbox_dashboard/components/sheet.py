"""A form as one Panel component. Hundreds of widgets would take seconds to lay out."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent

from pfbox_dashboard.components.markup import asset


class Sheet(JSComponent):
    """Shows `markup`, changing only what differs, so that focus and typing survive an update.

    A control with `data-action` reports to `receive`. What arrives there is anyone's data.
    `_esm` and `_send_msg` are how Panel's manual says to write a component.
    """

    markup = param.String("")

    _esm = asset("sheet.js")

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**{"margin": 0, "stylesheets": [asset("sheet.css")]} | params)
        self.on_msg(lambda event: receive(event.data))

    def tell(self, command: str, **arguments: Any) -> None:
        """Ask the browser for one of the commands in sheet.js."""
        self._send_msg({"command": command, **arguments})
