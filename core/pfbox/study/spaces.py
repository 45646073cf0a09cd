"""From a study's tables to its input space, at the study's own constants or at others."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from pfbox.errors import InputError
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Variable
from pfbox.models.model import Values
from pfbox.study.constants import ConstantFormulas
from pfbox.study.dependence_tables import MEASURES, read_correlation, read_ellipsoid
from pfbox.study.input_table import NUMBERS, read_input

TAKE_FORMULAS = NUMBERS | {*MEASURES}  # the keys of inputs and links that may hold one
INFINITE = re.compile(r"[-+]?inf(inity)?")  # as text, where a truncation is open


class SpaceTables:
    """The inputs and their links as they were written, with formulas in place of some numbers."""

    def __init__(
        self,
        inputs: Mapping[str, Any],
        correlations: Sequence[Any],
        ellipsoids: Sequence[Any],
        formulas: ConstantFormulas,
        constants: Values,
    ) -> None:
        self._inputs, self._correlations, self._ellipsoids = inputs, correlations, ellipsoids
        self._formulas = formulas
        self._texts: dict[str, set[str]] = {}  # by the field of each table that has a formula
        self.variables = [self._variable(name, constants) for name in inputs]
        self._uses = {field: sorted(formulas.used_by(t)) for field, t in self._texts.items()}
        self._last: dict[str, tuple[list[bytes], Variable]] = {}

    @property
    def constants(self) -> frozenset[str]:
        """Those on which the space depends."""
        return self._formulas.used_by(set().union(*self._texts.values()))

    def space(self, auxiliary: Sequence[Variable], constants: Values) -> InputSpace:
        variables = [
            self._again(v.name, constants) if f"inputs.{v.name}" in self._texts else v
            for v in self.variables
        ]
        resolved = partial(self.resolved, constants=constants)
        correlations = [
            read_correlation(i, resolved(table, f"correlation[{i}]"))
            for i, table in enumerate(self._correlations)
        ]
        ellipsoids = [
            read_ellipsoid(i, resolved(table, f"ellipsoid[{i}]"))
            for i, table in enumerate(self._ellipsoids)
        ]
        return InputSpace([*variables, *auxiliary], correlations, ellipsoids, self.constants)

    def resolved(self, table: Any, field: str, constants: Values) -> Any:
        """The table with a number for each formula."""

        def number(key: str, text: str) -> float:
            if key == "truncate" and INFINITE.fullmatch(end := "".join(text.lower().split())):
                return float(end)
            value = self._formulas.value(text, f"{field}.{key}", constants)
            self._texts.setdefault(field, set()).add(text)
            return value

        if not isinstance(table, Mapping):
            raise InputError(field, "must be a table")
        return {
            key: _each_text(value, partial(number, key)) if key in TAKE_FORMULAS else value
            for key, value in table.items()
        }

    def _again(self, name: str, constants: Values) -> Variable:
        """A search moves one constant at a time, which leaves most inputs as they last were."""
        key = [constants[used].tobytes() for used in self._uses[f"inputs.{name}"]]
        if (last := self._last.get(name)) is None or last[0] != key:
            last = self._last[name] = key, self._variable(name, constants)
        return last[1]

    def _variable(self, name: str, constants: Values) -> Variable:
        return read_input(name, self.resolved(self._inputs[name], f"inputs.{name}", constants))


def _each_text(value: Any, number: Callable[[str], float]) -> Any:
    if isinstance(value, list | tuple):
        return [_each_text(item, number) for item in value]
    return number(value) if isinstance(value, str) else value
