"""Puts one visitor's page together, and serves it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from importlib.resources import files
from typing import Any

import panel as pn
from panel.theme import Design

from pfbox import Study, examples, load
from pfbox_dashboard import views
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.state import OPENING
from pfbox_dashboard.model.store import store
from pfbox_dashboard.page.shell import Shell
from pfbox_dashboard.page.toolbar import Toolbar
from pfbox_dashboard.runtime import hosting, server, session, workarounds
from pfbox_dashboard.state import State

_LONGEST_WARM_UP = 10  # seconds


@cache
def opening(source: str) -> Study:
    """The study that was named on the command line, read once for all visitors."""
    return load(source)


def page(source: str = OPENING, machine: Mapping[str, Any] | None = None) -> pn.Template:
    """The dashboard, open on a study file or a bundled example."""
    if served := session.current_host().is_page:
        hosting.start()
        pn.config.design = Design  # any other gives every part two more style sheets to load
        workarounds.keep_styles_local(pn.state.curdoc)
        if hosting.visitors.is_full:
            return pn.Template((files(__package__) / "templates/full.html").read_text("utf-8"))
    state = State(opening(source), machine, example=source if source in examples() else "")
    if served:
        hosting.visitors.enter(state.close)
    shell = Shell(state)

    def fill() -> None:
        shell.start()
        toolbar = Toolbar(state, shell.pictures)
        shell.toolbar.append(toolbar.sheet)
        shell.strip.append(toolbar.strip)

    state.jobs.later(fill)
    return shell.template


def serve(source: str, machine: Mapping[str, Any], **where: Any) -> None:
    """Serve `page` until interrupted. `where` holds the keywords of `server.serve`."""
    answers.check(opening(source), machine)
    server.serve(lambda: page(source, machine), partial(_warm_up, source, machine), **where)


def _warm_up(source: str, machine: Mapping[str, Any]) -> None:
    """Do the work that is the same for every visitor before the first one comes."""
    study = opening(source)
    if study.model.slow:
        views.modules()
        return
    # One unseen visit imports what a page needs, and leaves the opening results in store.
    state = State(study, machine)
    Shell(state).start()
    with suppress(TimeoutError):
        state.jobs.wait(_LONGEST_WARM_UP)
    state.close()
    store.keep_all()
