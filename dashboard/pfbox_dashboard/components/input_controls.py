"""What is known about one input at a time: its ranges and its own radius."""

import math
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param

from pfbox import InputError
from pfbox.inputs.variables import Parametrised, Random, Range, Variable
from pfbox_dashboard.components import fields
from pfbox_dashboard.components.fields import WIDE, Component, Form, number, written
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.widgets import column, explain, html, row
from pfbox_dashboard.editor.words import family_words
from pfbox_dashboard.model.inputs import InputRange, chosen, ranges, variables
from pfbox_dashboard.model.state import State

_MOST_BUTTONS, _MOST_LETTERS = 4, 26  # more inputs, or longer names, get a list
_SEARCH_FROM = 10
_MOST_LISTED = 300
_SIGNED = ("mean", "interval", "lower", "mode", "upper", "location", "log_mean")


class InputControls(Component):
    """The same few widgets serve every input, so hundreds of inputs cost no more than two."""

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._form = form = Form(state, self._show)
        choose = partial(setattr, state, "input")
        buttons = pn.widgets.RadioButtonGroup(css_classes=["switch", "inputs"], **WIDE)
        self._buttons = form.bind(buttons, choose, TERMS["input"])
        self._list = form.bind(fields.select("", "input", {}), choose, TERMS["input"])
        self._find = explain(fields.text("", "find", styles={"--field": "100%"}), TERMS["find"])
        self._find.param.watch(self._found, "value_input")
        self._about = html()
        self._ranges = column(gap=4)
        factor = fields.text("Own radius, × ε", "factor")
        self._factor = form.bind(factor, self._set_factor, TERMS["factor"])
        parts = (self._find, self._buttons, self._list, self._about, self._ranges, self._factor)
        self.panel = column(*parts, form.message.pane, gap=6)
        self._show()

    def _matches(self) -> list[str]:
        word = (self._find.value_input or "").strip().casefold() if self._find.visible else ""
        known = variables(self.state).items()
        return [name for name, v in known if word in f"{name} {v.description}".casefold()]

    def _found(self, _: Any) -> None:
        matches = self._matches()
        self._form.message.show(None if matches else "No input matches.")
        if matches and chosen(self.state).name not in matches:
            self.state.input = matches[0]
        self._show()

    @param.depends("state.study", "state.input", watch=True)
    def _show(self) -> None:
        put, known, variable = self._form.put, variables(self.state), chosen(self.state)
        few = len(known) <= _MOST_BUTTONS and len("".join(known)) <= _MOST_LETTERS
        many = len(known) >= _SEARCH_FROM
        put(self._find, visible=many, placeholder=f"Find among {len(known)} inputs")
        names = list(dict.fromkeys([*self._matches()[:_MOST_LISTED], variable.name]))
        if few:
            put(self._buttons, options=names, value=variable.name)
        else:
            put(self._list, options={_label(known[x]): x for x in names}, value=variable.name)
        self._buttons.visible, self._list.visible = few, not few
        self._about.object = f'<p class="about">{escape(_about(variable))}</p>'
        for place in range(len(self._ranges), len(ranges(variable))):
            self._ranges.append(_RangeField(self._form, InputRange(state=self.state, place=place)))
        widens = isinstance(variable, Parametrised)
        put(self._factor, visible=widens, value=written(variable.epsilon_factor))

    def _set_factor(self, text: str) -> None:
        name, factor = chosen(self.state).name, number(text, "own radius")
        self.state.edit_input(name, epsilon_factor=1 if factor is None else factor)


class _RangeField(pn.viewable.Viewer):
    """Two typed ends over a range slider."""

    bounds = param.ClassSelector(class_=InputRange, constant=True)

    def __init__(self, form: Form, bounds: InputRange) -> None:
        super().__init__(bounds=bounds)
        self._form, self._scaled_for = form, ("", "")
        ends, key, place = bounds.param.ends, bounds.param.key, bounds.place
        low = fields.text(key, f"low{place}")
        high = fields.text("to", f"high{place}", sizing_mode=None, width=96)
        for end, field in enumerate((low, high)):
            shown = pn.bind(lambda pair, end: written(pair[end]), ends, end)
            form.link(field, ends, shown, partial(self._typed, end))
        bar = fields.slider("Range", f"range{place}", pn.widgets.RangeSlider)
        self._slider = form.bind(bar, partial(setattr, bounds, "ends"), ends.doc)
        self._panel = column(row(low, high), bar, gap=1, visible=pn.bind(bool, key))
        self._show()

    def __panel__(self) -> Any:
        return self._panel

    @param.depends("bounds.param", watch=True)
    def _show(self) -> None:
        """The slider takes a new scale, unless it is being dragged."""
        name, key, ends = self.bounds.input, self.bounds.key, self.bounds.ends
        if self._scaled_for != (name, key) or not all(map(math.isclose, self._slider.value, ends)):
            self._form.put(self._slider, **_scale(key, ends), value=ends)
        self._scaled_for = name, key

    def _typed(self, end: int, text: str) -> Range:
        if (value := number(text, self.bounds.key)) is None:
            raise InputError(self.bounds.key, "needs a number at each end")
        low, high = self.bounds.ends  # the typed end pushes the other before it
        return (min(low, value), value) if end else (value, max(high, value))


def _scale(key: str, ends: Range) -> dict[str, float]:
    """Round ends and a round step for a slider with `ends` well inside it."""
    low, high = ends
    size = max(abs(low), abs(high))
    room = max(1.5 * (high - low), size * (0.15 if key in ("mean", "interval") else 0.5)) or 1.0
    step = 10.0 ** math.floor(math.log10(room / 20))
    start = math.floor((low - room) / step) * step
    if low > 0 and key not in _SIGNED:
        start = max(start, min(step, low))
    return {"start": start, "end": math.ceil((high + room) / step) * step, "step": step}


def _label(variable: Variable) -> str:
    return variable.name + (f" ({variable.size})" if variable.size else "")


def _about(variable: Variable) -> str:
    kind = variable.kind
    if isinstance(variable, Random):
        kind = " or ".join(map(family_words, variable.families))
        kind += " bounds, any shape" * variable.free
    copies = f"{variable.size} independent copies" if variable.size else ""
    facts = ", ".join(filter(None, [kind, variable.unit and f"in {variable.unit}", copies]))
    words = (
        f"{variable.description.rstrip('.')}: {facts}"
        if variable.description
        else facts[0].upper() + facts[1:]
    )
    return words + ("." if ranges(variable) else ". Edit it in the Study tab.")
