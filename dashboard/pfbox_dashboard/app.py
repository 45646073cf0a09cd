"""Puts one visitor's page together."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import panel as pn

from pfbox.study.files import examples, load
from pfbox.study.study import Study
from pfbox_dashboard.shell import Shell
from pfbox_dashboard.state import OPENING, State


@cache
def opening(source: str) -> Study:
    """The study that was named on the command line, read once for all visitors."""
    return load(source)


def page(source: str = OPENING, machine: Mapping[str, Any] | None = None) -> pn.Template:
    """The dashboard, open on a study file or a bundled example."""
    state = State(opening(source), machine, example=source if source in examples() else "")
    shell = Shell(state)
    if find_spec("pfbox_dashboard.studio"):
        import_module("pfbox_dashboard.studio").start(shell)
    shell.start()
    if pn.state.curdoc and pn.state.curdoc.session_context:
        pn.state.on_session_destroyed(lambda _: state.close())
    return shell.template
