"""What one cell holds: nothing, a number, an interval, a limit or text."""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

from pfbox.data import words
from pfbox.data.words import Word

UNSAVED = "#UNSAVED!"  # stands for a workbook's formula that has no saved value
_MISSING = frozenset(
    ("", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil")
) | {"#n/a", "#nv", "<na>", "\\n", "missing", "*"}
_SIGNS = str.maketrans(dict.fromkeys("−–—‒‐‑", "-") | dict.fromkeys("’ʼ", "'") | {"٫": "."})
_POWER = re.compile(r" ?[x×*·] ?10(?:\^|\*\*)\(?([+-]?\d+)\)?")
_BARE_POWER = re.compile(r"(?<![\d.,])(?<!\d )10\^([+-]?\d+)(?![\d.,])")
_RAISED = re.compile("(?<=10)(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)"
_NUMBER = rf"[+-]? ?{_DIGITS}(?:[eEdD][+-]?\d+)?"
_UNIT = (  # not after a comma, which then separates two cells
    r"(?:(?<!,) ?(?P<unit>(?:[%‰€$£°]|[^\W\d]{1,4})(?:[/·*°][^\W\d]{1,4}|[^\W\d])?(?:\^?[23])?))?"
)
_A, _B = rf"(?P<a>{_NUMBER})", rf"(?P<b>{_NUMBER})"
_INFINITY = r"(?:∞|inf(?:inity)?)"
_TO = r" ?(?:(?<!\.)\.{2,3}|to|bis|à|-) ?"
_OVER = r"(?:>=?|=>|[≥⩾]|over|above|more than|greater than|at least|über|ab|plus de) ?"
_UNDER = r"(?:<=?|=<|[≤⩽]|under|below|less than|up to|at most|unter|bis|moins de) ?"
_OR_MORE = r" ?(?:\+|(?:and|or|und|oder|et|ou) (?:over|above|more|up|mehr|größer|plus))"
_OPEN, _CLOSE = r"[\[(\]] ?", r" ?[\])\[]"
_FORMS = tuple(
    (form, re.compile(pattern, re.IGNORECASE))
    for form, pattern in (
        ("number", rf"{_A}{_UNIT}"),
        ("range", rf"{_OPEN}{_A} ?(?:;|, ) ?{_B}{_CLOSE}{_UNIT}"),
        ("range", rf"{_OPEN}(?=[^,]*,[^,]*$){_A},{_B}{_CLOSE}{_UNIT}"),
        ("range", rf"(?:{_OVER})?{_A}{_TO}(?:{_UNDER})?{_B}{_UNIT}"),
        ("range", rf"{_A} ?(?:<=?|≤) ?[^\W\d]{{1,12}} ?(?:<=?|≤) ?{_B}{_UNIT}"),
        ("range", rf"{_A}{_UNIT}{_TO}{_B} ?(?P=unit)"),
        ("tolerance", rf"{_A} ?(?:±|\+/?-) ?{_B}{_UNIT}"),
        ("above", rf"{_OVER}{_A}{_UNIT}"),
        ("above", rf"{_A}{_UNIT}{_OR_MORE}"),
        ("above", rf"{_A}\+{_UNIT}"),
        ("above", rf"{_OPEN}{_A} ?[;,] ?(?:\+?{_INFINITY})?{_CLOSE}{_UNIT}"),
        ("above", rf"{_A}{_TO}\+?{_INFINITY}{_UNIT}"),
        ("below", rf"{_UNDER}{_A}{_UNIT}"),
        ("below", rf"ND ?< ?{_A}{_UNIT}"),
        ("below", rf"ND ?\(<? ?{_A}{_UNIT}\)"),
        ("below", rf"{_A}{_UNIT} (?:and|or) (?:under|below|less)"),
        ("below", rf"{_OPEN}(?:-{_INFINITY})? ?[;,] ?{_A}{_CLOSE}{_UNIT}"),
        ("below", rf"-{_INFINITY}{_TO}{_A}{_UNIT}"),
    )
)
# A word after the number: 600 (S), or 600 run-out.
_MARKED = tuple(
    map(re.compile, (r"(.*\d.*?) ?\((\D+)\)", r"(.*\d) (\D{3,})", r"(.*\d ?\w+) (\D{3,})"))
)
_MARKS = {
    Word.FAILED: "failed",
    Word.SURVIVED: "above",
    Word.CENSORED: "above",
    Word.UNDETECTED: "below",
}
_WRITTEN = {  # by decimal mark: the other mark may then group thousands
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:(?:[{other}]\d\d)*[{other}]\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# Three digits after a lone mark: 1.234 and 1,234 each mean two things.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_LONGEST = 80  # characters; anything longer is text


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DUBIOUS = auto()  # nearly a number: a date, a typing error, "about 5"
    TEXT = auto()


class CellNumbers(NamedTuple):
    """A cell's numbers, still as text because the decimal mark depends on the whole column."""

    form: str  # number, range, tolerance, above, below, or failed: a number that is marked so
    numbers: tuple[str, ...]
    unit: str = ""


def tidy(cell: str) -> str:
    """The cell with plain signs, digits and spaces."""
    cell = cell.strip()[:500]
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", _RAISED.sub("^", cell)).translate(_SIGNS)
    cell = " ".join(cell.split())
    # Spreadsheets write ="1.5" or '1.5 to keep a number as text.
    return cell.removeprefix("=").strip("\"'“”‘ ")


def read(cell: str) -> CellNumbers | None:
    """The number, interval or limit in a tidy cell, if that is what it holds."""
    if len(cell) > _LONGEST:
        return None
    cell = _BARE_POWER.sub(r"1e\1", _POWER.sub(r"e\1", cell))
    for pattern in _MARKED:
        if (match := pattern.fullmatch(cell)) and (said := words.word(match[2])) in _MARKS:
            found = _unmarked(match[1])
            # (C) and (F) may be degrees, and (s) seconds.
            if found and found.form == "number" and match[2] not in ("C", "F", "s"):
                return found._replace(form=_MARKS[said])
            return found._replace(unit=match[2]) if found and found.form == "number" else None
    return _unmarked(cell)


def _unmarked(cell: str) -> CellNumbers | None:
    if not re.search(r"\d", cell):
        return None
    for form, pattern in _FORMS:
        if match := pattern.fullmatch(cell):
            parts = match.groupdict()
            numbers = tuple(
                re.sub("[ ']", "", parts[key]).lower().replace("d", "e")
                for key in "ab"
                if key in parts
            )
            if all(map(marks, numbers)):
                return CellNumbers(form, numbers, parts["unit"] or "")
    return None


def kind(cell: str) -> Kind:
    cell = tidy(cell)
    if cell.casefold() in _MISSING:
        return Kind.MISSING
    if cell == UNSAVED or read(cell):
        return Kind.NUMBER
    cell = re.sub(r"^(about|approx|circa|ca|over|under)\b", "", cell, flags=re.IGNORECASE)
    starts_as_number = re.match(r"[-+<>≤≥=~≈$€£(\[ .,]*(\d|∞|inf(inity)?$)", cell, re.IGNORECASE)
    return Kind.DUBIOUS if starts_as_number and not re.search(r"[^\W\d]{5}", cell) else Kind.TEXT


def infinity(cell: str) -> int:
    """1 for a tidy cell that says inf, -1 for -inf, and else 0."""
    found = re.fullmatch(rf"([+-]?){_INFINITY}", cell, re.IGNORECASE)
    return 0 if found is None else -1 if found[1] == "-" else 1


def of_value(item: object) -> str:
    """The cell for a value from a workbook or from Python."""
    text = "" if item is None else str(item)
    # A stored number is never in doubt; the extra zero keeps 1.234 from looking like 1234.
    return text + "0" if isinstance(item, float) and AMBIGUOUS.fullmatch(text) else text


def marks(number: str) -> str:
    """The decimal marks under which this is a well-formed number."""
    return "".join(mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(number))


def value(number: str, mark: str) -> float:
    return float(
        number.replace(",", "") if mark == "." else number.replace(".", "").replace(",", ".")
    )
