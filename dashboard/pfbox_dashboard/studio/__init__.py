"""The toolbar and the lesson strip, and the keeping of a visitor's work."""

from typing import TYPE_CHECKING

# Here, so that the server has imported them before the first visitor comes.
from pfbox_dashboard.components.toolbar import Toolbar

if TYPE_CHECKING:
    from pfbox_dashboard.components.shell import Shell


def start(shell: "Shell") -> None:
    """Add them to the page, once its first plot is on screen."""
    opening, example = shell.state.study, shell.state.example

    def build() -> None:
        toolbar = Toolbar(shell.state, shell.pictures, opening, example)
        shell.toolbar.append(toolbar.sheet)
        shell.strip.append(toolbar.strip)

    shell.later(build)
