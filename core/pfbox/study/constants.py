"""The table `[constants]`, and the numbers elsewhere in a study that are formulas of them."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel, definitions_behind, names_in
from pfbox.models.model import Values
from pfbox.models.parser import canonical
from pfbox.validation import Number, Table

_MAX_VALUES = 10_000
_NUMBER = r"[0-9.]{1,30}(?:[eE][-+]?[0-9]{1,3})?"
# Valid arithmetic, but far more likely a tolerance: 50.3 +-0.1, and +0.1/-0.05.
_TOLERANCE = re.compile(rf"±|\+ ?/? ?-|[-+] ?{_NUMBER} ?/ ?[-+]")
_SUM = re.compile(rf"[-+]?{_NUMBER}(?: ?[-+] ?{_NUMBER}){{1,2}}")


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
    try:
        read = ConstantTable.read(table, field)
    except InputError as error:
        raise InputError(error.field if table is data else field, error.cause) from None
    return read.model_dump() | {"value": np.array(table["value"], float)}


class ConstantFormulas:
    """Works out formulas of the constants, which may go through the model's named formulas."""

    def __init__(self, constants: Values, define: Mapping[str, str], inputs: Collection[str]):
        self._sizes = {name: len(c) if c.ndim else None for name, c in constants.items()}
        self._define, self._inputs = define, set(map(canonical, inputs))
        self._models: dict[str, FormulaModel] = {}

    def model(self, text: str, field: str) -> FormulaModel:
        """Call it with no inputs, and with values of the constants."""
        if text not in self._models:
            needed = definitions_behind(text, self._define, field)
            names = (name for each in (text, *needed.values()) for name in names_in(each, field))
            if found := next((name for name in names if name in self._inputs), None):
                raise InputError(field, f"may use only constants, but '{found}' is an input")
            self._models[text] = FormulaModel(text, needed, self._sizes, field)
        return self._models[text]

    def used_by(self, texts: Collection[str]) -> frozenset[str]:
        """The constants in these formulas, each of which has been worked out before."""
        used = {name for text in texts for name in self._models[text].used}
        return frozenset(name for name in self._sizes if canonical(name) in used)

    def value(self, text: str, field: str, constants: Values) -> float:
        if text not in self._models:
            _refuse_notation(" ".join(text.replace("−", "-").replace("–", "-").split()), field)
        value = float(self.model(text, field)({}, constants)[0])
        if not math.isfinite(value):
            raise InputError(field, f"{text[:60]!r} is not a finite number with these constants")
        return value


def _refuse_notation(text: str, field: str) -> None:
    if _TOLERANCE.search(text):
        raise InputError(
            field,
            f"{text[:60]!r} looks like a tolerance. Give the input a nominal with a tolerance, or "
            "with plus and minus; a range of values is [low, high]",
        )
    if _SUM.fullmatch(text):
        raise InputError(
            field,
            f"{text[:60]!r} could be a range, a tolerance or a sum. Write [low, high], or a "
            "nominal with plus and minus, or the one number",
        )
