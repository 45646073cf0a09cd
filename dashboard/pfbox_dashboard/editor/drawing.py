"""Dimensions as a drawing writes them, such as `50.3 ±0.1` and `20 +0.048/+0.035`."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from pfbox_dashboard.editor import cells

_LONGEST = 500  # characters; keeps the patterns below quick
_NUMBER = r"(?:[0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})(?:[eE][-+]?[0-9]{1,3})?"
_ATOM = rf"(?:{_NUMBER}|[^\W\d]\w*)"
_ZERO = r"(?<![\w.])0(?:\.0*)?"
_DEVIATION = rf"[-+] ?(?:{_ATOM}|\(.+\))|{_ZERO}"
_SLASHED = re.compile(rf"(.*?) ?({_DEVIATION}) ?/ ?({_DEVIATION})")
_SIGNED = rf"[-+] ?{_NUMBER}|{_ZERO}"
_SPACED = re.compile(rf"([-+]?{_NUMBER}|) ?({_SIGNED}) ?({_SIGNED})")
# After a formula, only signs that stand as on a drawing: s +0.1 -0.2, and not s + 0.1 - 0.2.
_STACKED = re.compile(rf"(.*?) ?(?<![^ ])([-+]{_ATOM}|{_ZERO}) ([-+]{_ATOM}|{_ZERO})")
_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)")
_FORMS = "such as ±0.1, +0.15/-0.05 or 0/-0.12"


def read(text: str, key: str) -> dict[str, Any]:
    """The keys of an input that `text` gives, typed as its `key`: "nominal" or "tolerance".

    Raises ValueError, with the cause.
    """
    if len(text) > _LONGEST:
        raise ValueError(f"is longer than {_LONGEST} characters")
    text = " ".join(cells.unpasted(text).lstrip(" Øø⌀").split())
    if "(" not in text and not _THOUSANDS.search(text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    cells.check_commas(text)
    # Any other unit may be that of the tolerance alone, as in 50 ± 20 µm.
    unit = re.search(r"(?:(?<=[\w)]) |(?<=\d))mm$", text)
    text = text[: unit.start()] if unit else text
    return _keys(text, key) | ({"unit": "mm"} if unit else {})


def tolerance_in(text: str) -> dict[str, Any]:
    """What `text` gives, if it is written with ± or two deviations. Otherwise nothing."""
    try:
        keys = read(text, "nominal")
    except ValueError:
        return {}
    return keys if "plus" in keys or cells.PLUS_MINUS.search(cells.unpasted(text)) else {}


def show(table: Mapping[str, Any]) -> str:
    """The tolerance of an input, as text that `read` turns back."""
    if "tolerance" not in table and {"plus", "minus"} <= table.keys():
        return f"{_signed(table['plus'], '+-')}/{_signed(table['minus'], '-+')}"
    value = table.get("tolerance", "")
    is_read = value != "" and (not isinstance(value, str) or cells.is_formula(value))
    return "±" * is_read + cells.show(value, ("inputs", "", "tolerance"))


def _keys(text: str, key: str) -> dict[str, Any]:
    if len(parts := cells.PLUS_MINUS.split(text)) == 2:
        head = _nominal(parts[0])
        if not parts[1].endswith("%"):
            return head | {"tolerance": _term(parts[1])}
        if isinstance(size := head.get("nominal", ""), str):
            raise ValueError("a tolerance in per cent goes with its nominal, as in 470 ± 5 %")
        share = cells.number(parts[1], percent=True)
        return head | {"tolerance": cells.plain(abs(Decimal(str(size))) * share)}
    dashed = text.replace("–", "-")
    if found := _SLASHED.fullmatch(dashed) or _SPACED.fullmatch(dashed) or _stacked(dashed):
        return _nominal(found[1]) | _deviations(found[2], found[3])
    if key == "tolerance":
        if text.startswith(("+", "-", "–")):
            raise ValueError(f"give both deviations, {_FORMS}")
        return {key: _term(text)}
    if limits := re.fullmatch(rf"(-?{_NUMBER}) ?(?:to|\.{{2,3}}|…) ?(-?{_NUMBER})", text):
        low, high = sorted(map(Decimal, limits.groups()))
        return {key: cells.plain((low + high) / 2), "tolerance": cells.plain((high - low) / 2)}
    return _nominal(text) or {key: ""}


def _stacked(text: str) -> re.Match[str] | None:
    found = _STACKED.fullmatch(text)
    # L -a -b is as likely a subtraction.
    return None if found and found[1] and re.search(r"-[^\d.].* -[^\d.]", text) else found


def _nominal(text: str) -> dict[str, Any]:
    if re.fullmatch(rf"{_NUMBER} ?/ ?{_NUMBER}", text.strip()):
        raise ValueError("write limits as 50.2 to 50.4, and a fraction as a decimal")
    return {"nominal": _term(text)} if text.strip() else {}


def _term(text: str) -> Any:
    text = text.strip()
    if re.fullmatch(rf"[-+\d. ]*\d ?/ ?\d*\.\d+|{_NUMBER} ?[-+–] ?{_NUMBER}(?: ?/ ?\d+)?", text):
        raise ValueError(
            f"{text} could be limits, a tolerance or arithmetic. Write limits as 50.2 to 50.4, "
            f"and a tolerance with its signs, {_FORMS}"
        )
    if re.fullmatch(rf"(?:{_NUMBER} ?)(?:[A-Za-z]|js|JS)\d\d?", text) and "e" not in text.lower():
        raise ValueError("give a fit by its deviations, as in 20 +0.021/0")
    if re.fullmatch(r"[1-9]\d*E\d\d?|\d+ [Ee]\d\d?", text):
        raise ValueError(f"{text} could be a fit or a power of ten; write out its numbers")
    try:
        return cells.term(text)
    except ValueError:
        raise ValueError(
            f"write a number or a formula of constants, in the input's unit; a tolerance {_FORMS}"
        ) from None


def _deviations(*texts: str) -> dict[str, Any]:
    pairs = []
    for text in texts:
        size = text.lstrip("+- ")
        pairs.append((-1 if text[0] == "-" else 1, cells.term(size[1:-1] if "(" in size else size)))
    if any(isinstance(size, str) for _, size in pairs):  # the upper is first, unless signs tell
        pairs.sort(key=lambda pair: -pair[0] * (pair[1] != 0))
    else:
        pairs.sort(key=lambda pair: -pair[0] * pair[1])
    (up, plus), (down, minus) = pairs
    return {"plus": _times(up, plus), "minus": _times(-down, minus)}


def _times(sign: int, size: Any) -> Any:
    if not isinstance(size, str):
        return sign * size
    return size if sign > 0 else f"-{_bracketed(size)}"


def _bracketed(text: str) -> str:
    return text if re.fullmatch(_ATOM, text) else f"({text})"


def _signed(value: Any, signs: str) -> str:
    text = cells.show(value, ("inputs", "", "plus"))
    if re.fullmatch(rf"-{_ATOM}", text):
        return signs[1] + text[1:]
    return "0" if value == 0 else signs[0] + _bracketed(text)
