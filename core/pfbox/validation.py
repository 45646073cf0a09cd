"""Check tables of user input with pydantic, and word its first complaint as an InputError."""

import functools
import inspect
import re
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Self, TypeVar, cast

import numpy as np
import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, Strict

from pfbox.errors import InputError, suggest

Function = TypeVar("Function", bound=Callable[..., Any])
SEPARATORS = "write decimals with a point, and thousands with no separator: 1.5, or 1500"


def has_separator(value: Any) -> bool:
    """Whether it is a number in quotes with a comma or the like among its digits, as in "1,500"."""
    pattern = r"\s*[-+−]?\d[\d.]*+(?:[,'’_\s][\d.]++)++(?:[eE][-+]?\d+)?\s*"
    return isinstance(value, str) and re.fullmatch(pattern, value) is not None


def _pair(value: Any) -> Any:
    if isinstance(value, list | tuple):
        if len(value) != 2:
            raise ValueError("must be one number, or [low, high]; write decimals with a point")
        return value
    return value, value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] <= pair[1]:
        raise ValueError(f"the bounds are reversed; write [{pair[1]:g}, {pair[0]:g}]")
    return pair


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Whole = Annotated[int, Strict(), BeforeValidator(_whole)]
Flag = Annotated[bool, Strict()]
Bounds = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
OpenBounds = Annotated[tuple[float, float], AfterValidator(_ordered)]  # may reach ±inf
Imprecise = Annotated[Bounds, BeforeValidator(_pair)]  # a number or [low, high]
Names = Annotated[tuple[str, ...], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]

_WORDING = {
    "missing": "is missing",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "dict_type": "must be a table",
    "tuple_type": "must be a list in square brackets",
    "list_type": "must be a list in square brackets",
}


class Table(pydantic.BaseModel):
    """An immutable table that refuses unknown keys. Nested tables are read one at a time."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def read(cls, table: Any, field: str) -> Self:
        """Validate `table`, whose dotted path is `field`."""
        if not isinstance(table, Mapping):
            raise InputError(field, "must be a table")
        try:
            return cls.model_validate(plain(table))
        except pydantic.ValidationError as error:
            # A misspelt key also makes the right one missing, and is the better thing to say.
            fault = min(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        path = ".".join([field, *(key[:60] for key in fault["loc"] if isinstance(key, str))])
        if fault["type"] == "extra_forbidden":
            cause = f"unknown key. {suggest(str(fault['loc'][-1]), cls.model_fields)}"
        elif fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            cause = "has too few values" if isinstance(fault["loc"][-1], int) else "is missing"
        else:
            rule = _WORDING.get(fault["type"], fault["msg"].replace("Input should", "must"))
            cause = f"{rule}, not {str(fault['input'])[:60]!r}"
            if fault["type"] in ("float_type", "int_type") and has_separator(fault["input"]):
                cause += f"; {SEPARATORS}"
        raise InputError(path.strip("."), cause)


def checked_keywords(
    inapplicable: Collection[str] = (), skip_none: bool = True
) -> Callable[[Function], Function]:
    """Refuse a keyword that a function lacks as a table refuses a key, and not with a TypeError.

    With `skip_none`, one whose value is None counts as not given.
    """

    def decorate(function: Function) -> Function:
        known = [name for name in inspect.signature(function).parameters if name != "self"]

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            for key in [key for key in keywords if key not in known]:
                if keywords.pop(key) is None and skip_none:
                    continue
                if key in inapplicable:
                    raise InputError(key, "does not apply to this analysis")
                raise InputError(key[:60], f"unknown key. {suggest(key, known)}")
            return function(*arguments, **keywords)

        return cast(Function, checked)

    return decorate


def plain(value: Any, depth: int = 0) -> Any:
    """A deep copy in which tuples and NumPy values have become lists and Python numbers."""
    if type(value) in (str, float, int):  # the most, and a slider's every move comes through here
        return value
    if depth > 20:
        raise InputError("", "tables and lists are nested more than 20 deep")
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
