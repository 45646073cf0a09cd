"""The input that a visitor has chosen, and the bounds on its parameters."""

import param

from pfbox.inputs.variables import Interval, Parametrised, Range, Variable
from pfbox_dashboard.model.state import Dependent, State


def variables(state: State) -> dict[str, Variable]:
    """The study's own inputs, without those that its model adds."""
    added = {variable.name for variable in state.study.model.auxiliary}
    return {v.name: v for v in state.study.space.variables if v.name not in added}


def chosen(state: State) -> Variable:
    known = variables(state)
    return known.get(state.input) or next(iter(known.values()))


def ranges(variable: Variable) -> dict[str, Range]:
    if isinstance(variable, Interval):
        return {"interval": variable.bounds}
    return dict(variable.parameters) if isinstance(variable, Parametrised) else {}


class InputRange(Dependent):
    """One of the `ranges` of the chosen input. Setting `ends` edits the study, or is refused.

    >>> mean = InputRange(state=State(), place=0)
    >>> mean.ends = (290, 310)
    >>> mean.key, mean.state.study.to_dict()["inputs"]["strength"]["mean"]
    ('mean', [290.0, 310.0])
    """

    place = param.Integer(bounds=(0, None), constant=True, doc="Which of the ranges this is.")
    input = param.String(doc="The name of the chosen input.")
    key = param.String(doc="Such as mean or std. It is empty if the input has too few ranges.")
    ends = param.Range(
        (0.0, 0.0),
        doc="The least and the greatest value that this parameter can have. Equal ends make it "
        "precise. ε widens it further.",
    )

    @param.depends("state.study", "state.input", watch=True, on_init=True)
    def _read(self) -> None:
        variable = chosen(self.state)
        places = dict(enumerate(ranges(variable).items()))
        key, self._in_study = places.get(self.place, ("", (0.0, 0.0)))
        self.param.update(input=variable.name, key=key, ends=self._in_study)

    @param.depends("ends", watch=True)
    def _write(self) -> None:
        if self.ends != self._in_study:
            low, high = (float(f"{end:.12g}") for end in self.ends)
            value = low if low == high and self.key != "interval" else [low, high]
            try:
                self.state.edit_input(self.input, **{self.key: value})
            finally:
                self._read()
