"""Numbers in quotes, as programs and spreadsheets write them, where only a number can be meant."""

import math
import re
from collections.abc import Mapping
from typing import Any, get_args

from pfbox.bounds.options import StudyOptions
from pfbox.study.constants import ConstantTable
from pfbox.study.damage_table import DamageTable, InspectionTable
from pfbox.study.dependence_tables import CorrelationTable, EllipsoidTable
from pfbox.study.external_table import ExternalTable
from pfbox.study.input_table import InputTable
from pfbox.study.python_table import PythonTable
from pfbox.validation import Table

# With no comma, space or _ among the digits: "1,500" has two readings, so it stays text.
_WHOLE = re.compile(r"[-+]?[0-9]{1,60}")
_DECIMAL = re.compile(r"[-+]?(?:[0-9]{1,60}(?:\.[0-9]{0,60})?|\.[0-9]{1,60})(?:[eE][-+]?[0-9]+)?")

# Where numbers belong: True for a number or lists of them, or else a table of such places by key.
_Places = bool | dict[str, "_Places"]
_ANY_KEY = "*"


def _is_numeric(annotation: Any) -> bool:
    return annotation in (int, float) or any(map(_is_numeric, get_args(annotation)))


def _numeric_keys(*tables: type[Table]) -> dict[str, _Places]:
    fields = (item for table in tables for item in table.model_fields.items())
    return {key: True for key, field in fields if _is_numeric(field.annotation)}


_STUDY: _Places = {
    "format": True,
    "model": _numeric_keys(DamageTable, ExternalTable, PythonTable),
    "constants": {_ANY_KEY: True},
    "inputs": {_ANY_KEY: _numeric_keys(InputTable)},
    "correlation": _numeric_keys(CorrelationTable),
    "ellipsoid": _numeric_keys(EllipsoidTable),
    "inspection": _numeric_keys(InspectionTable),
    "design": {"vary": {_ANY_KEY: True}},
    "analysis": _numeric_keys(StudyOptions),
}
_CONSTANT = _numeric_keys(ConstantTable)  # the one number that may also be a table


def unquoted(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A study's plain tables, valid or not, with 1.5 for "1.5". Formulas and words stay text."""
    return _within(dict(tables), _STUDY)


def _within(value: Any, places: _Places) -> Any:
    if isinstance(value, str):
        return _number(value) if places is True else value
    if isinstance(value, list):
        return [_within(item, places) for item in value]
    if not isinstance(value, dict):
        return value
    keys = places if isinstance(places, dict) else _CONSTANT
    every = keys.get(_ANY_KEY)
    return {
        key: _within(item, inner) if (inner := every or keys.get(key)) else item
        for key, item in value.items()
    }


def _number(text: str) -> int | float | str:
    digits = text.strip().replace("−", "-")
    if _WHOLE.fullmatch(digits):
        return int(digits)
    return float(digits) if _DECIMAL.fullmatch(digits) and math.isfinite(float(digits)) else text
