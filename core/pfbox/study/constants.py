"""The table `[constants]`, and the numbers elsewhere in a study that are formulas of them."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Values
from pfbox.models.notation import refuse_notation
from pfbox.models.parser import canonical, parse
from pfbox.validation import SEPARATORS, Number, Table, has_separator

_MAX_VALUES = 10_000
_MAX_CHARACTERS = 300_000  # of definitions, counted at each use: seconds of reading


class ConstantTable(Table):
    value: Annotated[
        tuple[Number, ...],
        Field(min_length=1, max_length=_MAX_VALUES),
        BeforeValidator(lambda x: x if isinstance(x, list) else [x]),
    ]
    unit: str = ""
    description: str = ""


def read_constant(name: str, data: Any) -> dict[str, Any]:
    """As a table with `value`, `unit` and `description`, even if it is only a number or a list."""
    table, field = data if isinstance(data, Mapping) else {"value": data}, f"constants.{name[:60]}"
    if isinstance(value := table.get("value"), list | tuple) and not 0 < len(value) <= _MAX_VALUES:
        raise InputError(field, f"a list takes from 1 to {_MAX_VALUES:,} numbers")
    try:
        read = ConstantTable.read(table, field)
    except InputError as error:
        raise InputError(error.field if table is data else field, error.cause) from None
    return read.model_dump() | {"value": np.array(table["value"], float)}


class ConstantFormulas:
    """Works out formulas of the constants, which may go through the model's named formulas.

    Each formula sees only the names behind it, so that thousands of them take linear time.
    """

    def __init__(self, constants: Values, define: Mapping[str, str], inputs: Collection[str]):
        self._sizes = {name: len(c) if c.ndim else None for name, c in constants.items()}
        self._define, self._inputs = define, set(map(canonical, inputs))
        self._written = {canonical(name): name for name in (*constants, *define)}
        self._models: dict[str, FormulaModel] = {}
        self._used: dict[str, list[str]] = {}  # the constants behind each formula
        self._characters = 0

    def model(self, text: str, field: str) -> FormulaModel:
        """Call it with no inputs, and with values of the constants."""
        if text not in self._models:
            names = self._behind(text, field)
            define = {name: self._define[name] for name in names if name in self._define}
            sizes = {name: self._sizes[name] for name in names if name in self._sizes}
            try:
                self._models[text] = FormulaModel(text, define, sizes, field)
            except InputError:  # again with every constant, for the message to suggest one
                FormulaModel(text, define, self._sizes, field)
                raise
            if slips := self._models[text].slips:
                raise InputError(field, slips[0])
            self._used[text] = list(sizes)
        return self._models[text]

    def used_by(self, texts: Collection[str]) -> frozenset[str]:
        """The constants in these formulas, each of which has been worked out before."""
        return frozenset(name for text in texts for name in self._used[text])

    def value(self, text: str, field: str, constants: Values) -> float:
        if text not in self._models:
            if has_separator(text):
                raise InputError(field, f"cannot read {text[:60]!r}; {SEPARATORS}")
            refuse_notation(text, field)
        model = self.model(text, field)
        value = float(model({}, {name: constants[name] for name in self._used[text]})[0])
        if not math.isfinite(value):
            raise InputError(field, f"{text[:60]!r} is not a finite number with these constants")
        return value

    def _behind(self, text: str, field: str) -> list[str]:
        """The constants and definitions that a formula needs, as the study spells them."""
        found: dict[str, None] = {}
        waiting = parse(text, field)[:]
        while waiting:
            if (step := waiting.pop()).kind != "name":
                continue
            if step.text in self._inputs:
                raise InputError(field, f"may use only constants, but '{step.text}' is an input")
            if (name := self._written.get(step.text)) and name not in found:
                found[name] = None
                if name in self._define:
                    self._characters += len(self._define[name])
                    waiting += parse(self._define[name], f"model.define.{name}")
            if self._characters > _MAX_CHARACTERS:
                cause = f"formulas of constants go through more than {_MAX_CHARACTERS:,} characters"
                raise InputError(field, f"{cause} of definitions; make some of those constants")
        return list(found)
