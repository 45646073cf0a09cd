"""What one cell holds: nothing, a number, an interval or text."""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

_MISSING = frozenset(
    ("", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil")
) | {"#n/a", "#nv", "<na>", "\\n", "missing"}
_SIGNS = str.maketrans(dict.fromkeys("−–—‒‐‑", "-") | dict.fromkeys("’ʼ", "'") | {"٫": "."})
_POWER = re.compile(r" ?[x×*·] ?10(?:\^|\*\*)\(?([+-]?\d+)\)?")
_RAISED = re.compile("(?<=10)(?=[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹])")

_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)"
_NUMBER = rf"[+-]? ?{_DIGITS}(?:[eEdD][+-]?\d+)?"
_UNIT = r"(?: ?(?P<unit>(?:[%‰€$£°]|[^\W\d]{1,4})(?:[/·*°][^\W\d]{1,4}|[^\W\d])?(?:\^?[23])?))?"
_FORMS = (
    ("number", re.compile(rf"(?P<a>{_NUMBER}){_UNIT}")),
    ("range", re.compile(rf"[\[(] ?(?P<a>{_NUMBER}) ?(?:;|, ) ?(?P<b>{_NUMBER}) ?[\])]{_UNIT}")),
    ("range", re.compile(rf"[\[(](?=[^,]*,[^,]*$)(?P<a>{_NUMBER}),(?P<b>{_NUMBER})[\])]{_UNIT}")),
    ("range", re.compile(rf"(?P<a>{_NUMBER}) ?(?:(?<!\.)\.{{2,3}}|to|-) ?(?P<b>{_NUMBER}){_UNIT}")),
    ("tolerance", re.compile(rf"(?P<a>{_NUMBER}) ?(?:±|\+/?-) ?(?P<b>{_NUMBER}){_UNIT}")),
)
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
    DUBIOUS = auto()  # nearly a number: a date, a typing error, "<5"
    TEXT = auto()


class CellNumbers(NamedTuple):
    """A cell's numbers, still as text because the decimal mark depends on the whole column."""

    form: str  # number, range or tolerance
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
    """The number or interval in a tidy cell, if that is what it holds."""
    if len(cell) > _LONGEST:
        return None
    cell = _POWER.sub(r"e\1", cell)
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
    if read(cell):
        return Kind.NUMBER
    cell = re.sub(r"^(about|approx|circa|ca|over|under)\b", "", cell, flags=re.IGNORECASE)
    starts_as_number = re.match(r"[-+<>≤≥=~≈$€£(\[ .,]*(\d|∞|inf(inity)?$)", cell, re.IGNORECASE)
    return Kind.DUBIOUS if starts_as_number and not re.search(r"[^\W\d]{5}", cell) else Kind.TEXT


def marks(number: str) -> str:
    """The decimal marks under which this is a well-formed number."""
    return "".join(mark for mark, pattern in _WRITTEN.items() if pattern.fullmatch(number))


def value(number: str, mark: str) -> float:
    return float(
        number.replace(",", "") if mark == "." else number.replace(".", "").replace(",", ".")
    )
