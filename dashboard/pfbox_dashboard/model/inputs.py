"""The input or constant that a visitor has chosen, and the numbers of it that can be changed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import param

from pfbox import Study
from pfbox.geometry.spans import Span, constant_span, parameter_span
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Interval, Parametrised, Range, Variable
from pfbox.models.formula import definitions_behind, names_in
from pfbox.models.parser import canonical
from pfbox_dashboard.model.state import Dependent, State

MOST_ELEMENTS = 5  # of a list of constants; a longer one is left to the Study tab
_MOST_BEHIND = 2  # constants that get a slider under a formula; the chooser has the rest


class Dial(NamedTuple):
    """One row of controls: a key of an input's table, a constant, or a formula to be read."""

    label: str = ""
    ends: Range = (0.0, 0.0)
    key: str = ""
    constant: str = ""  # what the row changes, if not `key`
    element: int = 0  # of a constant that is a list
    is_range: bool = False
    formula: str = ""


def variables(state: State) -> dict[str, Variable]:
    """The study's own inputs, without those that its model adds."""
    added = {variable.name for variable in state.study.model.auxiliary}
    return {v.name: v for v in state.study.space.variables if v.name not in added}


def chosen(state: State) -> str:
    """The name of an input or a constant."""
    known = variables(state)
    is_known = state.input in known or state.input in state.study.constants
    return state.input if is_known else next(iter(known))


def pictured(study: Study, name: str) -> str:
    """The input to draw: for a constant, the first that it shapes."""
    if name not in study.space.constants:
        return name
    tables = study.to_dict()["inputs"]
    for variable in study.space.variables:
        table = tables.get(variable.name, {})
        if name in _behind(study, [table.get(key) for key in _quantities(variable, table)]):
            return variable.name
    return name


def dials(study: Study, name: str) -> list[Dial]:
    if name in study.constants:
        return _of_constant(study, name)
    table, rows = study.to_dict()["inputs"][name], list[Dial]()
    for key, (ends, is_range) in _quantities(_variable(study, name), table).items():
        if not (texts := _texts(table.get(key))):
            rows.append(Dial(key, ends, key, is_range=is_range))
            continue
        behind = _behind(study, table[key])
        if behind and isinstance(table[key], str) and canonical(behind[0]) == canonical(texts[0]):
            rows.append(_of_constant(study, behind[0])[0]._replace(label=f"{key} = {behind[0]}"))
            continue
        text = table[key] if isinstance(table[key], str) else ", ".join(map(str, table[key]))
        rows.append(Dial(key, ends, key, formula=text if text == table[key] else f"[{text}]"))
        shown = {row.constant for row in rows}
        scalars = [x for x in behind if x not in shown and not study.constants[x].ndim]
        rows += [_of_constant(study, x)[0] for x in scalars[:_MOST_BEHIND]]
    return rows


def _variable(study: Study, name: str) -> Variable:
    return next(v for v in study.space.variables if v.name == name)


def _quantities(variable: Variable, table: dict[str, Any]) -> dict[str, tuple[Range, bool]]:
    """By key of the table: the ends, and whether they may differ."""
    if isinstance(variable, Toleranced):
        nominal, (low, high) = variable.nominal, variable.limits
        sides = {"plus": high - nominal, "minus": nominal - low}
        limits = {"tolerance": variable.half_width} if "tolerance" in table else sides
        numbers = {"nominal": nominal, **limits, "drift": variable.drift}
        # As written, since a difference of limits has lost digits.
        numbers |= {x: table[x] for x in numbers if x in table and not _texts(table[x])}
        found = {key: ((float(x), float(x)), False) for key, x in numbers.items()}
        return found | ({"cp": (variable.cp, True)} if variable.families == ("normal",) else {})
    if isinstance(variable, Interval):
        return {"interval": (variable.bounds, True)}
    parameters = variable.parameters if isinstance(variable, Parametrised) else {}
    return {key: (ends, True) for key, ends in parameters.items()}


def _of_constant(study: Study, name: str) -> list[Dial]:
    values, unit = study.constants[name], study.units[name]
    if values.size > MOST_ELEMENTS:
        return []
    labels = [f"{name}[{i}]" for i in range(values.size)] if values.ndim else [name]
    return [
        Dial(f"{label} ({unit})" if unit else label, (x, x), constant=name, element=i)
        for i, (label, x) in enumerate(zip(labels, values.ravel().tolist(), strict=True))
    ]


def _texts(value: Any) -> list[str]:
    if isinstance(value, list):
        return [text for item in value for text in _texts(item)]
    return [value.strip()] if isinstance(value, str) else []


def _behind(study: Study, value: Any) -> list[str]:
    """The constants in the formulas of `value`, also through the model's named formulas."""
    define = getattr(study.model, "define", {})

    def names() -> Iterator[str]:
        for text in _texts(value):
            for each in (text, *definitions_behind(text, define, "").values()):
                yield from names_in(each)

    constants = {canonical(name): name for name in study.space.constants}
    return [constants[name] for name in dict.fromkeys(names()) if name in constants]


class InputRange(Dependent):
    """One of the `dials` of what is chosen. Setting `ends` edits the study, or is refused.

    >>> mean = InputRange(state=State(), place=0)
    >>> mean.ends = (290, 310)
    >>> mean.dial.key, mean.state.study.to_dict()["inputs"]["strength"]["mean"]
    ('mean', [290.0, 310.0])
    """

    place = param.Integer(bounds=(0, None), constant=True, doc="Which of the dials this is.")
    input = param.String(doc="The name of the chosen input or constant.")
    dial = param.ClassSelector(class_=Dial, doc="Its label is empty if there are too few.")
    ends = param.Range(
        (0.0, 0.0),
        doc="The least and the greatest value that this parameter can have. Equal ends make it "
        "precise. ε widens it further.",
    )

    def span(self) -> Span:
        study, dial = self.state.study, self.dial
        if dial.constant:
            return constant_span(study, dial.constant, dial.element)
        return parameter_span(_variable(study, self.input), dial.key, dial.ends)

    @param.depends("state.study", "state.input", watch=True, on_init=True)
    def _read(self) -> None:
        name = chosen(self.state)
        dial = dict(enumerate(dials(self.state.study, name))).get(self.place, Dial())
        self.param.update(input=name, dial=dial, ends=dial.ends)

    @param.depends("ends", watch=True)
    def _write(self) -> None:
        dial = self.dial
        if self.ends == dial.ends:
            return
        low, high = (float(f"{end:.12g}") for end in self.ends)
        try:
            if dial.constant:
                values = self.state.study.constants[dial.constant]
                values.flat[dial.element] = low
                self.state.edit_constants(**{dial.constant: values.tolist()})
            elif dial.key and not dial.formula:
                value = low if low == high and dial.key != "interval" else [low, high]
                self.state.edit_input(self.input, **{dial.key: value})
        finally:
            self._read()
