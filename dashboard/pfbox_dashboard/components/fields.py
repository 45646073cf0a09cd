"""Controls that show a value of the state and report the user's changes to it."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn

from pfbox.errors import InputError
from pfbox_dashboard.components.widgets import Message, explain
from pfbox_dashboard.model.state import State

_WIDE = {"margin": 0, "sizing_mode": "stretch_width"}
_MOST_CHOICES = 1000


class Slider(pn.widgets.FloatSlider):
    _debounce = 1  # ms; Panel's 50 would be a third of the time to redraw


class RangeSlider(pn.widgets.RangeSlider):
    _debounce = 1


class TextField(pn.widgets.TextInput):
    def _process_event(self, event: Any) -> None:
        """Enter already sends the value. Panel would set it again, after it has sprung back."""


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


class Form:
    """A group of controls with one place for an error.

    `show` is called after each change by the user, and must `put` the state's values in the
    controls. So a value that is refused springs back, and the answer belongs to what is shown.
    """

    def __init__(self, show: Callable[[], None], together: Callable[[], Any]) -> None:
        self.message = Message()
        self._show = show
        self._together = together
        self._putting = False

    @classmethod
    def of(cls, state: State, show: Callable[[], None]) -> "Form":
        """A form on the state itself, whose error goes once anything else changes."""
        form = cls(show, state.jobs.together)
        state.param.watch(lambda *_: form.message.show(None), ["study", "options"])
        return form

    def put(self, widget: Any, **values: Any) -> None:
        """Set a control without taking it for the user's doing."""
        changed = {key: value for key, value in values.items() if getattr(widget, key) != value}
        before, self._putting = self._putting, True
        try:
            if changed:
                widget.param.update(**changed)
        finally:
            self._putting = before

    def bind(self, widget: Any, action: Callable[[Any], None], tip: str) -> Any:
        def changed(event: Any) -> None:
            if not self._putting:
                with self._together():
                    with self.message.catching():
                        action(event.new)
                    self._show()

        widget.param.watch(changed, "value")
        return explain(widget, tip)

    def text(
        self, label: str, name: str, action: Callable[[str], None], tip: str, **params: Any
    ) -> Any:
        classes = ["inline", *name.split()]
        widget = TextField(label=label, css_classes=classes, **_WIDE | params)
        return self.bind(widget, action, tip)

    def select(
        self, label: str, name: str, titles: Mapping[str, str], action: Callable, tip: str
    ) -> Any:
        options = {title: value for value, title in titles.items()}
        classes = ["inline", name] if label else [name]
        widget = pn.widgets.Select(label=label, options=options, css_classes=classes, **_WIDE)
        return self.bind(widget, action, tip)

    def slider(
        self, label: str, name: str, action: Callable, tip: str, kind: type = Slider, **params: Any
    ) -> Any:
        style = {"css_classes": ["slider", name], "show_value": False, "height": 20}
        return self.bind(kind(label=label, **style | _WIDE | params), action, tip)


class Chooser:
    """A small list beside a plot's title, whose choices follow the study."""

    def __init__(
        self, state: State, view: str, name: str, choices: Callable[[State], list[str]], tip: str
    ) -> None:
        self._state, self._choices = state, choices
        self._callbacks: list[Callable[[], None]] = []
        self._form = Form.of(state, lambda: None)
        widget = pn.widgets.Select(css_classes=["small", name], margin=0, width=130)
        self.widget = self._form.bind(widget, self._chosen, tip)
        state.follow(view, self._show)

    @property
    def value(self) -> str | None:
        return self.widget.value if self.widget.options else None

    def on_change(self, callback: Callable[[], None]) -> None:
        """Called when the user chooses, and not when the study does."""
        self._callbacks.append(callback)

    def _chosen(self, _: str) -> None:
        for callback in self._callbacks:
            callback()

    def _show(self) -> None:
        names = self._choices(self._state)[:_MOST_CHOICES]
        value = self.value if self.value in names else next(iter(names), None)
        self._form.put(self.widget, options=names, value=value, visible=bool(names))
