"""Between what is typed in a field and the value of a key in a study file.

Text that cannot be read stays in the draft as it was typed, and `fault` says what is wrong.
"""

import re
from decimal import Decimal
from typing import Any, Literal

import numpy as np

Shape = Literal["text", "names", "flag", "number", "range", "pair", "values", "list", "rows"]

_SHAPES: dict[str, Shape] = {
    **dict.fromkeys(("title", "description", "unit", "time_unit", "damage_unit"), "text"),
    **dict.fromkeys(("between", "dist"), "names"),
    **dict.fromkeys(("size", "epsilon_factor"), "number"),
    **dict.fromkeys(("interval", "truncate"), "pair"),
    **dict.fromkeys(("fuzzy", "times"), "list"),
    **dict.fromkeys(("focal", "cdf"), "rows"),
    "free": "flag",
}
_FRACTIONS = ("cov", "epsilon", "allowable", "discount_rate", "p0")  # 5 % can only mean 0.05
_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?|inf)"
)
_PASTED = str.maketrans({"−": "-", "∞": "inf", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_EXAMPLES = {
    "number": "one number, such as 2.5",
    "range": "a number or a range, such as 20 or 18 to 22",
    "pair": "a range, such as 90 to 110",
    "values": "a number, or a list such as 1, 2, 3",
    "list": "a list such as 1, 2, 3",
    "rows": "three numbers on each line, such as 1, 2, 0.5",
}


def shape_of(path: tuple[str | int, ...]) -> Shape:
    section, key = path[0], str(path[-1])
    if section == "model":
        return "number" if path[1:] == ("steps",) else "text"
    if section == "constants":
        return "values"
    return _SHAPES.get(key, "range" if section in ("inputs", "correlation") else "number")


def read(text: str, path: tuple[str | int, ...]) -> Any:
    """The value that `text` stands for at `path`, or else the text itself."""
    try:
        return _read(text.strip(), path)
    except ValueError:
        return text.strip()


def fault(value: Any, path: tuple[str | int, ...]) -> str | None:
    """Why `value` is still text where numbers belong."""
    if not isinstance(value, str) or shape_of(path) in ("text", "names", "flag"):
        return None
    try:
        _read(value, path)
    except ValueError as error:
        return str(error)
    return None


def show(value: Any, path: tuple[str | int, ...]) -> str:
    """Text that `read` turns back into exactly `value`."""
    shape = shape_of(path)
    if not isinstance(value, list):
        return _number_text(value)
    if shape == "rows" and all(isinstance(row, list) for row in value):
        return "\n".join(", ".join(map(_number_text, row)) for row in value)
    if shape == "values" and len(value) == 1:
        return f"[{_number_text(value[0])}]"
    joint = " to " if shape in ("range", "pair") and len(value) == 2 else ", "
    return joint.join(map(_number_text, value))


def _number_text(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if value and not 1e-3 <= abs(value) < 1e6:
        return np.format_float_scientific(value, trim="-", exp_digits=1).replace("e+", "e")
    return repr(value).removesuffix(".0")


def _read(text: str, path: tuple[str | int, ...]) -> Any:
    shape = shape_of(path)
    if shape == "text":
        return text
    if shape == "flag":
        return text == "true"
    if shape == "names":
        return re.findall(r"[^\s,;]+", text)
    text = text.translate(_PASTED).lower()
    if re.search(r"\d,\d", text):
        raise ValueError("write decimals with a point, and put a space after a comma")
    try:
        if shape == "rows":
            return _rows(text)
        return _numbers(text, shape, path[0] != "constants" and path[-1] in _FRACTIONS)
    except ValueError:
        raise ValueError(f"write {_EXAMPLES[shape]}") from None


def _rows(text: str) -> list[list[int | float]]:
    lines = filter(None, (re.findall(r"[^\s,;\[\]]+", line) for line in text.splitlines()))
    rows = [[_plain(_decimal(part)) for part in line] for line in lines]
    if {len(row) for row in rows} != {3}:
        raise ValueError
    return rows


def _numbers(text: str, shape: Shape, fraction: bool) -> Any:
    bracketed = text.startswith("[") and text.endswith("]")
    text = text[1:-1] if bracketed else text
    is_range = shape in ("range", "pair")
    if is_range and len(parts := re.split(r"±|\+/?-", text)) == 2:
        centre, spread = _decimal(parts[0], fraction), _decimal(parts[1], True)
        if not (centre.is_finite() and spread.is_finite()):
            raise ValueError
        if "%" in parts[1]:
            if fraction:  # a share of the value, or percentage points?
                raise ValueError
            spread *= abs(centre)
        return [_plain(centre - spread), _plain(centre + spread)]
    parts = re.split(r"to|\.{2,3}|[…–,;]" if is_range else r"[,;\t\n]", text)
    values = [_plain(_decimal(part, fraction)) for part in parts]
    if len(values) not in {"number": [1], "range": [1, 2], "pair": [2]}.get(shape, [len(values)]):
        raise ValueError
    is_list = len(values) > 1 or shape == "list" or (bracketed and shape == "values")
    return values if is_list else values[0]


def _decimal(text: str, percent: bool = False) -> Decimal:
    """Decimal, so that 0.3 ± 0.1 is 0.2 to 0.4 to the last digit."""
    digits = text.strip().removesuffix("%" * percent).rstrip()
    if not _NUMBER.fullmatch(digits):
        raise ValueError
    return Decimal(digits) / 100 if "%" in text else Decimal(digits)


def _plain(number: Decimal) -> int | float:
    value = float(number)
    return int(value) if value.is_integer() and abs(value) < 1e6 else value
