"""The numbers of one input or one constant at a time."""

import math
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param

from pfbox import InputError, Study
from pfbox.inputs.variables import Parametrised, Random, Range, Variable
from pfbox_dashboard.components import fields
from pfbox_dashboard.components.fields import WIDE, Component, Form, number, written
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.widgets import column, explain, html, row, term
from pfbox_dashboard.editor.words import family_words
from pfbox_dashboard.model.inputs import Dial, InputRange, chosen, dials, variables
from pfbox_dashboard.model.state import RESCALE, State

_MOST_BUTTONS, _MOST_LETTERS = 4, 26  # more inputs, or longer names, get a list
_SEARCH_FROM = 15
_MOST_LISTED = 300
_EXPLAINED = ("constant", "nominal", "tolerance", "plus", "minus", "drift", "cp")


class InputControls(Component):
    """The same few widgets serve every input, so hundreds of inputs cost no more than two."""

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._form = form = Form(state, self._show)
        choose = partial(setattr, state, "input")
        buttons = pn.widgets.RadioButtonGroup(css_classes=["switch", "inputs"], **WIDE)
        self._buttons = form.bind(buttons, choose, TERMS["input"])
        self._list = form.bind(fields.select("", "input", {}), choose, TERMS["input"])
        find = fields.text("Find an input", "find unlabelled", styles={"--field": "100%"})
        self._find = explain(find, TERMS["find"])
        self._find.param.watch(self._found, "value_input")
        self._title, self._about = html("", "section"), html()
        self._ranges = column(gap=4)
        factor = fields.text("Multiply its ε by", "factor")
        self._factor = form.bind(factor, self._set_factor, TERMS["factor"])
        parts = (self._find, self._buttons, self._list, self._about, self._ranges, self._factor)
        self.panel = column(self._title, *parts, form.message.pane, gap=6)
        self._show()

    def _choices(self) -> dict[str, tuple[str, str]]:
        """The label and the description of each input and each constant, by name."""
        known = {name: (_label(v), v.description) for name, v in variables(self.state).items()}
        for name, given in self.state.study.to_dict().get("constants", {}).items():
            about = given.get("description", "") if isinstance(given, dict) else ""
            known[name] = f"{name} (constant)", about
        return known

    def _matches(self, known: dict[str, tuple[str, str]]) -> list[str]:
        word = (self._find.value_input or "").strip().casefold() if self._find.visible else ""
        return [name for name, words in known.items() if word in " ".join(words).casefold()]

    def _found(self, _: Any) -> None:
        matches = self._matches(self._choices())
        self._form.message.show(None if matches else "No input matches.")
        if matches and chosen(self.state) not in matches:
            self.state.input = matches[0]
        self._show()

    @param.depends("state.study", "state.input", watch=True)
    def _show(self) -> None:
        put, study, known = self._form.put, self.state.study, self._choices()
        name = chosen(self.state)
        variable, rows = variables(self.state).get(name), dials(study, name)
        title = "Inputs and constants" if study.constants else "Inputs"
        self._title.object = f"<h2>{term(title, TERMS['input'])}</h2>"
        few = len(known) <= _MOST_BUTTONS and len("".join(known)) <= _MOST_LETTERS
        many = len(known) >= _SEARCH_FROM
        put(self._find, visible=many, placeholder=f"Find among {len(known)}")
        names = list(dict.fromkeys([*self._matches(known)[:_MOST_LISTED], name]))
        if few:
            put(self._buttons, options=names, value=name)
        else:
            put(self._list, options={known[x][0]: x for x in names}, value=name)
        self._buttons.visible, self._list.visible = few, not few
        facts = _facts(variable) if variable else _constant_facts(study, name)
        about = _about(known[name][1], facts) + ("." if rows else ". Edit it in the Study tab.")
        self._about.object = f'<p class="about">{escape(about)}</p>'
        for place in range(len(self._ranges), len(rows)):
            self._ranges.append(_DialField(self._form, InputRange(state=self.state, place=place)))
        put(self._factor, visible=isinstance(variable, Parametrised))
        if variable:
            factor = study.to_dict()["inputs"][name].get("epsilon_factor")
            is_formula = isinstance(factor, str)
            shown = factor if is_formula else written(variable.epsilon_factor)
            put(self._factor, value=shown, disabled=is_formula)

    def _set_factor(self, text: str) -> None:
        factor = number(text, "factor on ε")
        self.state.edit_input(chosen(self.state), epsilon_factor=1 if factor is None else factor)


class _DialField(pn.viewable.Viewer):
    """Two typed ends over a range slider, or one number over a plain one, or a formula."""

    bounds = param.ClassSelector(class_=InputRange, constant=True)

    def __init__(self, form: Form, bounds: InputRange) -> None:
        super().__init__(bounds=bounds)
        self._form, self._scaled_for = form, ("", "")
        self._scaled_at = bounds.state.study, bounds.ends
        ends, place = bounds.param.ends, bounds.place
        self._low = fields.text("", f"low{place} dial")
        self._high = fields.text("to", f"high{place} high", sizing_mode=None, width=96)
        for end, field in enumerate((self._low, self._high)):
            shown = pn.bind(lambda pair, end: written(pair[end]), ends, end)
            form.link(field, ends, shown, partial(self._typed, end))
        bar = fields.slider("Range", f"range{place}", pn.widgets.RangeSlider)
        self._range = form.bind(bar, partial(setattr, bounds, "ends"), ends.doc)
        bar = fields.slider("Value", f"value{place}")
        self._single = form.bind(bar, lambda x: setattr(bounds, "ends", (x, x)), "")
        self._formula, self._fields = html(), row(self._low, self._high)
        self._panel = column(self._formula, self._fields, self._range, self._single, gap=1)
        self._show()

    def __panel__(self) -> Any:
        return self._panel

    @param.depends("bounds.dial", "bounds.input", watch=True)
    def _show(self) -> None:
        dial, put = self.bounds.dial, self._form.put
        turns = bool(dial.label) and not dial.formula
        put(self._panel, visible=bool(dial.label))
        put(self._formula, object=_formula(dial), visible=bool(dial.formula))
        put(self._fields, visible=turns)
        put(self._high, visible=dial.is_range)
        put(self._range, visible=turns and dial.is_range)
        put(self._single, visible=turns and not dial.is_range)
        scaled_for, self._scaled_for = self._scaled_for, (self.bounds.input, dial.label)
        if not turns:
            return
        slider = self._range if dial.is_range else self._single
        at = slider.value if dial.is_range else (slider.value,) * 2
        # The slider takes a new scale, unless it is being dragged.
        if scaled_for != self._scaled_for or not all(map(_close, at, dial.ends)):
            value = dial.ends if dial.is_range else dial.ends[0]
            put(slider, **self.bounds.span()._asdict(), value=value, label=dial.label)
            self._scaled_at = self.bounds.state.study, dial.ends
            put(self._low, label=dial.label)
            put(self._high, label=f"{dial.label}, upper end")
            key = "constant" if dial.constant else dial.key
            tip = TERMS[key] if key in _EXPLAINED else self.bounds.param.ends.doc
            for control in (self._low, self._high, slider):
                explain(control, tip)

    @param.depends("bounds.state.status", watch=True)
    def _rescale(self) -> None:
        """A slider that has not been moved follows a great change in the spread of the inputs."""
        state, dial, (study, ends) = self.bounds.state, self.bounds.dial, self._scaled_at
        if not state.settled or state.study is study or dial.ends != ends:
            return
        self._scaled_at = state.study, ends
        if dial.label and not dial.formula:
            slider, span = self._range if dial.is_range else self._single, self.bounds.span()
            if not 1 / RESCALE < (span.end - span.start) / (slider.end - slider.start) < RESCALE:
                self._form.put(slider, **span._asdict())

    def _typed(self, end: int, text: str) -> Range:
        dial = self.bounds.dial
        if (value := number(text, dial.constant or dial.key)) is None:
            cause = "needs a number" + " at each end" * dial.is_range
            raise InputError(dial.constant or dial.key, cause)
        if not math.isfinite(value):
            raise InputError(dial.constant or dial.key, "must be a finite number")
        if not dial.is_range:
            return value, value
        low, high = dial.ends  # the typed end pushes the other before it
        return (min(low, value), value) if end else (value, max(high, value))


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-11)


def _formula(dial: Dial) -> str:
    if not dial.formula:
        return ""
    value = " to ".join(dict.fromkeys(f"{end:.7g}" for end in dial.ends))
    words = escape(f"{dial.label} = {dial.formula[:200]} = {value}")
    return f'<p class="formula whole" data-tip="{TERMS["formula"]}">{words}</p>'


def _label(variable: Variable) -> str:
    return variable.name + (f" ({variable.size})" if variable.size else "")


def _facts(variable: Variable) -> list[str]:
    kind = variable.kind
    if isinstance(variable, Random):
        kind = " or ".join(map(family_words, variable.families))
        kind += " bounds, any shape" * variable.free
    copies = f"{variable.size} independent copies" if variable.size else ""
    return [kind, variable.unit and f"in {variable.unit}", copies]


def _constant_facts(study: Study, name: str) -> list[str]:
    values, unit = study.constants[name], study.units[name]
    kind = f"a list of {values.size:,} constants" if values.ndim else "a constant"
    return [kind, unit and f"in {unit}"]


def _about(description: str, facts: list[str]) -> str:
    words = ", ".join(filter(None, facts))
    return f"{description.rstrip('.')}: {words}" if description else words[0].upper() + words[1:]
