"""Controls that show a value of a model and hand the user's changes to it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel as pn

from pfbox import InputError
from pfbox.targets import stated, unit_of
from pfbox_dashboard.components.widgets import ErrorLine, explain
from pfbox_dashboard.model.state import Dependent, State
from pfbox_dashboard.runtime.workarounds import undelayed

WIDE: dict[str, Any] = {"margin": 0, "sizing_mode": "stretch_width"}
MOST_CHOICES = 1000


class Component(Dependent, pn.viewable.Viewer):
    """A part of the page that follows a state."""

    panel: Any

    def __panel__(self) -> Any:
        return self.panel


def number(text: str, field: str) -> float | None:
    """What the user typed, or None for nothing."""
    text = text.strip().replace("−", "-")
    try:
        return float(text) if text else None
    except ValueError:
        raise InputError(field, f"'{text[:30]}' is not a number") from None


def written(value: float | None) -> str:
    if value is None:
        return ""
    return str(value) if isinstance(value, int) else f"{value:.10g}".replace("e-0", "e-")


def text(label: Any, name: str, **params: Any) -> Any:
    classes = ["inline", *name.split()]
    widget = pn.widgets.TextInput(label=label, css_classes=classes, **WIDE | params)
    # On Enter, Panel takes what was last typed, even if it was refused or has been replaced.
    events = ["value", "enter_pressed"]
    widget.param.watch(lambda *_: widget.param.update(value_input=widget.value), events)
    return widget


def select(label: str, name: str, titles: Mapping[Any, str], **params: Any) -> Any:
    options = {title: value for value, title in titles.items()}
    classes = ["inline" if label else "unlabelled", name]
    label = label or name.capitalize()  # for a screen reader
    return pn.widgets.Select(label=label, options=options, css_classes=classes, **WIDE | params)


def slider(label: str, name: str, kind: type = pn.widgets.FloatSlider, **params: Any) -> Any:
    style = {"css_classes": ["slider", name], "show_value": False, "tooltips": False, "height": 20}
    return undelayed(kind(label=label, **style | WIDE | params))


class Form:
    """A group of controls with one place for an error, which goes once anything else changes.

    A value that is refused springs back, so the answer belongs to what is shown. `from_param`
    has no place to show the refusal, so it serves only for parameters that refuse nothing.
    """

    def __init__(self, state: State, show: Callable[[], None] = lambda: None) -> None:
        self.message = ErrorLine()
        self._state, self._show = state, show
        self._putting = False
        state.param.watch(lambda *_: self.message.show(None), ["study", "options"])

    @contextmanager
    def acting(self) -> Iterator[None]:
        """Send what the user's action changes as one message, or show why it is refused."""
        with self._state.jobs.together(), self.message.catching():
            yield

    def link(self, widget: Any, parameter: Any, shown: Any = None, read: Any = None) -> Any:
        """Tie a widget to a parameter. `shown`, from `pn.bind`, is the value that it shows, and
        `read` turns the widget's value into the parameter's.
        """
        shown = shown or pn.bind(lambda value: value, parameter)
        # Not `value=shown`: Panel assigns a field's value on Enter, which would end that reference.
        show = pn.bind(partial(setattr, widget, "value"), shown, watch=True)
        show()

        def changed(event: Any) -> None:
            if event.new != shown():
                with self.acting():
                    try:
                        value = read(event.new) if read else event.new
                        setattr(parameter.owner, parameter.name, value)
                    finally:
                        show()

        widget.param.watch(changed, "value")
        return explain(widget, parameter.doc)

    def number(self, name: str, classes: str = "", shown: Any = None, **params: Any) -> Any:
        """A field for the state's parameter of that name."""
        parameter = self._state.param[name]
        widget = text(parameter.label, f"{name} {classes}", **params)
        shown = shown or pn.bind(written, parameter)
        return self.link(widget, parameter, shown, partial(_typed, name))

    def target(self, **params: Any) -> Any:
        """The field for the allowable probability, which keeps the unit that it is given in."""
        state, given = self._state, self._state.param
        look = {"placeholder": "none", "styles": {"--field": "96px"}}
        widget = text(given.allowable.label, "allowable", **look | params)
        # A new unit alone is no change of `allowable`.
        shown = pn.bind(lambda *_: _stated(state.allowable), given.options, given.study)
        return self.link(widget, given.allowable, shown, lambda typed: typed.strip() or None)

    def slider(self, name: str, **params: Any) -> Any:
        """A slider for the state's parameter of that name."""
        parameter = self._state.param[name]
        widget = slider(parameter.label, name, **params)

        def shown(value: float) -> float:  # to send back a rounded value would jolt a drag
            return widget.value if math.isclose(value, widget.value, rel_tol=1e-9) else value

        return self.link(widget, parameter, pn.bind(shown, parameter), lambda x: float(f"{x:.10g}"))

    def bind(self, widget: Any, action: Callable[[Any], None], tip: str) -> Any:
        """For a control that is no one parameter. The form's `show` must `put` its value."""

        def changed(event: Any) -> None:
            if not self._putting:
                with self.acting():
                    try:
                        action(event.new)
                    finally:
                        self._show()

        widget.param.watch(changed, "value")
        return explain(widget, tip)

    def put(self, widget: Any, **values: Any) -> None:
        """Set a control without taking it for the user's doing."""
        changed = {key: value for key, value in values.items() if getattr(widget, key) != value}
        before, self._putting = self._putting, True
        try:
            widget.param.update(**changed)
        finally:
            self._putting = before


def _stated(allowable: float | None) -> str:
    return stated(allowable, digits=10) if allowable and unit_of(allowable) else written(allowable)


def _typed(name: str, text: str) -> float | None:
    # A long seed must not pass through a float.
    return int(text.strip()[:100]) if text.strip().isdecimal() else number(text, name)


class Chooser:
    """A small list beside a plot's title, whose choices follow the study."""

    def __init__(
        self, state: State, view: str, name: str, choices: Callable[[State], list[str]], tip: str
    ) -> None:
        self._state, self._choices, self._tip = state, choices, tip
        self._form = Form(state)
        self.widget = select("", name, {}, sizing_mode=None, width=120)
        self.widget.css_classes = [*self.widget.css_classes, "small"]
        state.follow(view, self.refresh)

    @property
    def value(self) -> str | None:
        return self.widget.value if self.widget.options else None

    def on_change(self, callback: Callable[[], None]) -> None:
        """Called when the user chooses, and not when the study does."""
        self._form.bind(self.widget, lambda _: callback(), self._tip)

    def refresh(self) -> None:
        names = self._choices(self._state)[:MOST_CHOICES]
        value = self.value if self.value in names else next(iter(names), None)
        self._form.put(self.widget, options=names, value=value, visible=bool(names))
