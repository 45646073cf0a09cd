"""What is known about one input at a time: its ranges and its own radius."""

import math
from functools import partial
from html import escape
from typing import Any

import panel as pn

from pfbox.errors import InputError
from pfbox.inputs.variables import Interval, Random, Range, Variable
from pfbox_dashboard.components.fields import Form, RangeSlider, number, written
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.widgets import column, html, row
from pfbox_dashboard.model.state import State

_MOST_BUTTONS, _MOST_LETTERS = 4, 26  # more inputs, or longer names, get a list
_SEARCH_FROM = 10
_MOST_LISTED = 300


class InputControls:
    """The same few widgets serve every input, so hundreds of inputs cost no more than two."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._form = form = Form.of(state, self._show)
        choose = partial(setattr, state, "input")
        buttons = pn.widgets.RadioButtonGroup(
            css_classes=["switch", "inputs"], margin=0, sizing_mode="stretch_width"
        )
        self._buttons = form.bind(buttons, choose, TERMS["input"])
        self._list = form.select("", "input", {}, choose, TERMS["input"])
        self._find = form.text(
            "", "find", lambda _: None, TERMS["find"], styles={"--field": "100%"}
        )
        self._find.param.watch(self._found, "value_input")
        self._about = html()
        self._ranges: list[_RangeField] = []
        self._holder = column(gap=4)
        self._factor = form.text("Own radius, × ε", "factor", self._set_factor, TERMS["factor"])
        parts = (self._find, self._buttons, self._list, self._about, self._holder, self._factor)
        self.panel = column(*parts, form.message.pane, gap=6)
        state.param.watch(self._show, ["study", "input"], precedence=1)
        self._show()

    def _variables(self) -> dict[str, Variable]:
        study = self._state.study
        added = {variable.name for variable in study.model.auxiliary}
        return {v.name: v for v in study.space.variables if v.name not in added}

    def _variable(self) -> Variable:
        variables = self._variables()
        return variables.get(self._state.input) or next(iter(variables.values()))

    def _matches(self) -> list[str]:
        word = (self._find.value_input or "").strip().casefold() if self._find.visible else ""
        variables = self._variables().items()
        return [name for name, v in variables if word in f"{name} {v.description}".casefold()]

    def _found(self, _: Any) -> None:
        matches = self._matches()
        self._form.message.show(None if matches else "No input matches.")
        if matches and self._variable().name not in matches:
            self._state.input = matches[0]
        self._show()

    def _show(self, *_: Any) -> None:
        put, variables, variable = self._form.put, self._variables(), self._variable()
        few = len(variables) <= _MOST_BUTTONS and len("".join(variables)) <= _MOST_LETTERS
        many = len(variables) >= _SEARCH_FROM
        put(self._find, visible=many, placeholder=f"Find among {len(variables)} inputs")
        names = list(dict.fromkeys([*self._matches()[:_MOST_LISTED], variable.name]))
        if few:
            put(self._buttons, options=names, value=variable.name)
        else:
            labels = {_label(variables[name]): name for name in names}
            put(self._list, options=labels, value=variable.name)
        self._buttons.visible, self._list.visible = few, not few
        self._about.object = f'<p class="about">{escape(_about(variable))}</p>'

        ranges = _ranges(variable)
        while len(self._ranges) < len(ranges):
            self._ranges.append(_RangeField(self._form, self._state, len(self._ranges)))
            self._holder.append(self._ranges[-1].panel)
        for field, key in zip(self._ranges, [*ranges, *[None] * len(self._ranges)], strict=False):
            field.panel.visible = key is not None
            if key is not None:
                field.show(variable.name, key, ranges[key])
        widens = isinstance(variable, Random)
        put(self._factor, visible=widens, value=written(variable.epsilon_factor))

    def _set_factor(self, text: str) -> None:
        factor = number(text, "own radius")
        self._state.edit_input(
            self._variable().name, epsilon_factor=1 if factor is None else factor
        )


class _RangeField:
    """Two typed ends over a range slider."""

    def __init__(self, form: Form, state: State, place: int) -> None:
        self._form, self._state = form, state
        self._target = ("", "")
        self._ends: Range = (0.0, 0.0)
        self._low = form.text("", f"low{place}", partial(self._typed, 0), TERMS["range"])
        self._high = form.text(
            "to",
            f"high{place}",
            partial(self._typed, 1),
            TERMS["range"],
            sizing_mode=None,
            width=96,
        )
        self._slider = form.slider("Range", f"range{place}", self._set, TERMS["range"], RangeSlider)
        self.panel = column(row(self._low, self._high), self._slider, gap=1)

    def show(self, name: str, key: str, ends: Range) -> None:
        put, slider = self._form.put, self._slider
        put(self._low, label=key, value=written(ends[0]))
        put(self._high, value=written(ends[1]))
        dragged = all(map(math.isclose, slider.value, ends))
        if self._target != (name, key) or not dragged:
            put(slider, **_scale(key, ends), value=ends)
        self._target, self._ends = (name, key), ends

    def _typed(self, end: int, text: str) -> None:
        value = number(text, self._target[1])
        if value is None:
            raise InputError(self._target[1], "needs a number at each end")
        low, high = self._ends  # the typed end pushes the other before it
        self._set((min(low, value), value) if end else (value, max(high, value)))

    def _set(self, ends: Any) -> None:
        name, key = self._target
        low, high = (float(f"{end:.12g}") for end in ends)
        value = low if low == high and key != "interval" else [low, high]
        self._state.edit_input(name, **{key: value})


def _ranges(variable: Variable) -> dict[str, Range]:
    if isinstance(variable, Interval):
        return {"interval": variable.bounds}
    return dict(variable.parameters) if isinstance(variable, Random) else {}


def _scale(key: str, ends: Range) -> dict[str, float]:
    """Round ends and a round step for a slider with `ends` well inside it."""
    low, high = ends
    size = max(abs(low), abs(high))
    room = max(1.5 * (high - low), size * (0.15 if key in ("mean", "interval") else 0.5)) or 1.0
    step = 10.0 ** math.floor(math.log10(room / 20))
    start = math.floor((low - room) / step) * step
    if low > 0 and key not in ("mean", "interval", "lower", "upper", "location", "log_mean"):
        start = max(start, min(step, low))
    return {"start": start, "end": math.ceil((high + room) / step) * step, "step": step}


def _label(variable: Variable) -> str:
    return variable.name + (f" ({variable.size})" if variable.size else "")


def _about(variable: Variable) -> str:
    kind = variable.kind
    if isinstance(variable, Random):
        kind = " or ".join(variable.families) + (" bounds, any shape" if variable.free else "")
    copies = f"{variable.size} independent copies" if variable.size else ""
    facts = ", ".join(filter(None, [kind, variable.unit and f"in {variable.unit}", copies]))
    words = (
        f"{variable.description.rstrip('.')}: {facts}"
        if variable.description
        else facts[0].upper() + facts[1:]
    )
    return words + ("." if _ranges(variable) else ". Edit it in the Study tab.")
