"""The pieces that views are made of, in the dashboard's own look."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any, TypeVar

import markupsafe
import panel as pn

from pfbox.errors import AnalysisError, InputError
from pfbox_dashboard.components.markup import asset
from pfbox_dashboard.model.jobs import Job
from pfbox_dashboard.runtime.workarounds import Html

T = TypeVar("T")

_MOST_COLUMNS = 4  # of a table on a phone


def explain(component: T, text: str) -> T:
    """Give any Panel component an explanation, shown on hover and on keyboard focus."""
    viewable: Any = component
    viewable.styles = viewable.styles | {"--tip": json.dumps(text, ensure_ascii=False)}
    return component


def term(words: str, explanation: str) -> str:
    """HTML for words that explain themselves. Both arguments are escaped."""
    return (
        f'<span class="term" tabindex="0" data-tip="{escape(explanation)}">{escape(words)}</span>'
    )


def html(markup: str = "", *classes: str, **params: Any) -> pn.pane.HTML:
    """A pane of trusted markup: pass whatever a user wrote through `html.escape`."""
    defaults = {"margin": 0, "sizing_mode": "stretch_width", "disable_math": True}
    return Html(markup, css_classes=list(classes), **defaults | params)


def paragraph(words: object, kind: str = "note") -> str:
    """HTML for a "note", a "lead" or an "error". `words` are text unless they are `Markup`."""
    role = ' role="alert"' if kind == "error" else ""
    return f'<p class="{kind}"{role}>{markupsafe.escape(words)}</p>'


def figures(head: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """HTML for a table whose cells are trusted markup."""
    head = list(head)
    kind, starts = "figures", ["<td>"] * len(head)
    if len(head) > _MOST_COLUMNS:  # on a phone each row is a block, whose cells carry their heads
        words = (markupsafe.Markup(name).striptags() for name in head)
        kind, starts = "figures wide", [f'<td data-head="{escape(name)}">' for name in words]
    cells = (zip(starts, texts, strict=True) for texts in rows)
    body = "".join(f"<tr>{''.join(f'{td}{text}</td>' for td, text in row)}</tr>" for row in cells)
    return f'<table class="{kind}"><tr><th>{"</th><th>".join(head)}</th></tr>{body}</table>'


def heading(words: str, explanation: str = "") -> pn.pane.HTML:
    return html(f"<h2>{term(words, explanation) if explanation else escape(words)}</h2>")


def button(
    label: str, action: Callable[[], Any], tip: str = "", primary: bool = False, **params: Any
) -> pn.widgets.Button:
    classes = ["primary" if primary else "plain", *params.pop("css_classes", ())]
    widget = pn.widgets.Button(label=label, css_classes=classes, **{"margin": 0} | params)
    widget.on_click(lambda _: action())
    return explain(widget, tip) if tip else widget


def switch(owner: Any, name: str, labels: dict[str, Any], tip: str = "") -> Any:
    """A small row of buttons that sets, and follows, the parameter `name` of `owner`."""
    look = {"options": labels, "margin": 0, "css_classes": ["switch", name]}
    widget = pn.widgets.RadioButtonGroup.from_param(owner.param[name], description=None, **look)
    return explain(widget, tip) if tip else widget


def row(*objects: Any, gap: int = 8, **params: Any) -> pn.Row:
    styles = {"gap": f"{gap}px", "align-items": "center"} | params.pop("styles", {})
    return pn.Row(*objects, styles=styles, **{"sizing_mode": "stretch_width"} | params)


def column(*objects: Any, gap: int = 8, **params: Any) -> pn.Column:
    styles = {"gap": f"{gap}px"} | params.pop("styles", {})
    if params.get("sizing_mode") == "stretch_both":  # on a page that scrolls, it has none to fill
        params["css_classes"] = [*params.get("css_classes", ()), "fill"]
    return pn.Column(*objects, styles=styles, **{"sizing_mode": "stretch_width"} | params)


def card(*objects: Any, **params: Any) -> pn.Column:
    """A box with an edge."""
    return column(*objects, css_classes=["card", *params.pop("css_classes", ())], **params)


def reveal(component: Any, shown: bool, display: str = "") -> None:
    """Show or hide by style. Setting `visible` or `disabled` has Bokeh lay out every plot again.

    A `grid` can only be hidden in this way, and is shown with `display="grid"`.
    """
    styles = component.styles | {"display": display if shown else "none"}
    if styles != component.styles:
        component.styles = styles


def placed(component: Any, area: str) -> Any:
    """Give a component its place in a `grid`."""
    component.styles = component.styles | {"grid-area": area}
    return component


def grid(template: str, **areas: Any) -> pn.Column:
    """A CSS grid that fills the view. `template` is a `grid-template` that names the areas.

    On a narrow screen the template does not apply, and the areas are stacked in the order given.
    """
    styles = {"display": "grid", "grid-template": template, "align-items": "stretch"}
    parts = [placed(component, area) for area, component in areas.items()]
    look = {"styles": styles, "css_classes": ["grid"], "stylesheets": [asset("grid.css")]}
    return column(*parts, gap=10, sizing_mode="stretch_both", **look)


class ErrorLine:
    """A place for an error beside a control. `pane` takes no room while there is none."""

    def __init__(self) -> None:
        self.pane = html(visible=False)

    def show(self, error: Exception | str | None) -> None:
        markup = paragraph(error, "error") if error else ""
        if markup != self.pane.object:
            self.pane.param.update(object=markup, visible=bool(error))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show a user's mistake made inside the block, and clear the last one otherwise."""
        try:
            yield
        except (InputError, AnalysisError) as error:
            self.show(error)
        else:
            self.show(None)


def job_status(job: Job, errors: bool = True, compact: bool = False) -> pn.Row:
    """Progress with a Cancel button while `job` takes long, and then its error if it has one.

    A `compact` one fits beside a title, and leaves errors to its caller.
    """
    sizing = None if compact else "stretch_width"
    text = html(sizing_mode=sizing)
    cancel = button("Cancel", job.cancel, "Stop this.", css_classes=["small"])

    def update(*_: Any) -> None:
        reveal(cancel, long := job.running and (job.calls > 0 or job.waiting))
        if long:
            words = "On the stand-in" if job.free else f"{job.calls:,} model calls"
            words = "Waiting for other visitors' runs of the model" if job.waiting else words
            text.object = f'<p class="working" role="status">{words}</p>'
        elif job.error and errors and not compact:
            text.object = paragraph(job.error, "error")
        else:
            text.object = paragraph("Cancelled.") if job.cancelled else ""

    job.param.watch(update, ["running", "calls", "waiting", "error", "cancelled"])
    update()
    return row(text, cancel, sizing_mode=sizing)
