"""Between what is typed in a field and the value of a key in a study file.

Text that cannot be read stays in the draft as it was typed, and `fault` says what is wrong.
"""

import re
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from pfbox import InputError
from pfbox.models.parser import parse
from pfbox.study.spaces import TAKE_FORMULAS
from pfbox.targets import Target, read_target

Shape = Literal[
    "text", "names", "flag", "number", "range", "pair", "values", "list", "rows", "target"
]
PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-–]")
NOT_NAMES = ("inf", "infinity", "nan")

_SHAPES: dict[str, Shape] = {
    **dict.fromkeys(("title", "description", "unit", "time_unit", "damage_unit"), "text"),
    **dict.fromkeys(("between", "dist"), "names"),
    **dict.fromkeys(("epsilon_of", "minimise"), "text"),
    **dict.fromkeys(("size", "epsilon_factor", "drift"), "number"),
    **dict.fromkeys(("nominal", "tolerance", "plus", "minus"), "number"),
    **dict.fromkeys(("interval", "truncate"), "pair"),
    **dict.fromkeys(("fuzzy", "times"), "list"),
    **dict.fromkeys(("focal", "cdf"), "rows"),
    "free": "flag",
    "allowable": "target",
}
_FRACTIONS = ("cov", "epsilon", "drift", "discount_rate", "p0")  # 5 % can only mean 0.05
_NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})(?:e[-+]?[0-9]{1,3})?|inf)"
)
# Valid arithmetic, but as likely a range or a tolerance: 5-7, and 50.3 +0.15 -0.05.
_SUM = re.compile(rf"{_NUMBER.pattern}(?: ?[-+] ?{_NUMBER.pattern}){{1,2}}")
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
        return "values" if len(path) < 3 or key == "value" else "text"
    if path[:2] == ("design", "vary"):
        return "pair"
    return _SHAPES.get(key, "range" if section in ("inputs", "correlation") else "number")


def takes_formulas(path: tuple[str | int, ...]) -> bool:
    return path[0] in ("inputs", "correlation", "ellipsoid") and path[-1] in TAKE_FORMULAS


def is_formula(text: str) -> bool:
    try:
        parse(text, "")
    except InputError:
        return False
    return text.strip(" +-").lower() not in NOT_NAMES


def unpasted(text: str) -> str:
    return text.translate(_PASTED)


def outside_brackets(text: str) -> str:
    """`text` with _ for whatever stands in round brackets."""
    depth, kept = 0, []
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        kept.append("_" if depth > 0 else letter)
    return "".join(kept)


def check_commas(text: str) -> None:
    if re.search(r"\d,\d", outside_brackets(text)):
        raise ValueError("write decimals with a point, and put a space after a comma")


def term(text: str, percent: bool = False, formulas: bool = True) -> Any:
    """One number, or else a formula as its text. Raises ValueError."""
    try:
        return plain(number(text, percent))
    except ValueError:
        text = text.strip()
        if not formulas or _SUM.fullmatch(text) or PLUS_MINUS.search(text) or not is_formula(text):
            raise
        return text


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
    if isinstance(value, Target):
        value = value.written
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
    text = unpasted(text)
    check_commas(text)
    if shape == "target":
        target = read_target(text)
        return text if target.unit else float(target)
    formulas = takes_formulas(path)
    try:
        if shape == "rows":
            return _rows(text, formulas)
        fraction = path[0] not in ("constants", "design") and path[-1] in _FRACTIONS
        return _numbers(text, shape, fraction, formulas)
    except ValueError:
        also = "; a number may be a formula of constants" * formulas
        raise ValueError(f"write {_EXAMPLES[shape]}{also}") from None


def _split(pattern: str, text: str) -> list[str]:
    """Split, but not inside the brackets of a formula."""
    cuts = [match.span() for match in re.finditer(pattern, outside_brackets(text))]
    ends = [0, *(end for cut in cuts for end in cut), len(text)]
    return [text[a:b] for a, b in zip(ends[::2], ends[1::2], strict=True)]


def _rows(text: str, formulas: bool) -> list[list[Any]]:
    rows = []
    for line in filter(None, (line.strip("[],; \t") for line in text.splitlines())):
        parts = _split(r"[,;\t]", line)
        parts = parts if len(parts) == 3 else re.findall(r"[^\s,;\[\]]+", line)
        rows.append([term(part, formulas=formulas) for part in parts])
    if {len(row) for row in rows} != {3}:
        raise ValueError
    return rows


def _numbers(text: str, shape: Shape, fraction: bool, formulas: bool) -> Any:
    bracketed = text.startswith("[") and text.endswith("]")
    text = text[1:-1] if bracketed else text
    is_range = shape in ("range", "pair")
    if is_range and len(parts := PLUS_MINUS.split(text)) == 2:
        return _about(parts[0], parts[1], fraction, formulas)
    between = r"(?i)\bto\b|(?<=[\d%])to(?=[-+ .\d])|\.{2,3}|[…–,;]" if is_range else r"[,;\t\n]"
    values = [term(part, fraction, formulas) for part in _split(between, text)]
    if len(values) not in {"number": [1], "range": [1, 2], "pair": [2]}.get(shape, [len(values)]):
        raise ValueError
    is_list = len(values) > 1 or shape == "list" or (bracketed and shape == "values")
    return values if is_list else values[0]


def _about(middle: str, half: str, fraction: bool, formulas: bool) -> list[Any]:
    """The range `middle` ± `half`."""
    if "%" in half and fraction:  # a share of the value, or percentage points?
        raise ValueError
    terms = term(middle, fraction, formulas), term(half, True, formulas)
    if any(isinstance(x, str) for x in terms):
        reach = f"{terms[1]} * abs({terms[0]})" if "%" in half else str(terms[1])
        reach = f"({reach})" if re.search("[-+]", reach) else reach
        return [f"{terms[0]} {sign} {reach}" for sign in "-+"]
    centre, spread = number(middle, fraction), number(half, True)
    if not (centre.is_finite() and spread.is_finite()):
        raise ValueError
    if "%" in half:
        spread *= abs(centre)
    return [plain(centre - spread), plain(centre + spread)]


def number(text: str, percent: bool = False) -> Decimal:
    """Decimal, so that 0.3 ± 0.1 is 0.2 to 0.4 to the last digit."""
    digits = text.strip().lower().removesuffix("%" * percent).rstrip()
    if not _NUMBER.fullmatch(digits):
        raise ValueError
    return Decimal(digits) / 100 if "%" in text else Decimal(digits)


def plain(exact: Decimal) -> int | float:
    value = float(exact)
    return int(value) if value.is_integer() and abs(value) < 1e6 else value
