"""Rows of cells, from delimited text or from the sheets of a workbook."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise

from pfbox.data import cells
from pfbox.data.cells import Kind
from pfbox.data.text import check_size, decode
from pfbox.data.workbook import read_workbook
from pfbox.errors import InputError

MAX_BYTES = 20_000_000
MAX_COLUMNS = 1_000
_SAMPLE = 200  # lines that decide the delimiter
_NEARLY_ALL = 0.9  # of the lines, so that a title or a note does not decide
_DELIMITERS = ("\t", ";", "|", ",")
_GAPS = {"  ": re.compile(r"\s{2,}"), " ": re.compile(r"\s+")}  # columns lined up with spaces

Row = tuple[int, list[str]]  # its line number, and its cells


@dataclass(frozen=True)
class Worksheet:
    """`rows` starts again at each call, so that a large text is never held as cells."""

    rows: Callable[[], Iterator[Row]]
    name: str = ""  # in a workbook
    delimiter: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def aligned(self) -> bool:
        """Whether spaces separate the cells, in which case an empty one leaves no trace."""
        return self.delimiter in _GAPS


def read_sheets(content: str | bytes, field: str, decimal: str | None = None) -> list[Worksheet]:
    check_size(content, MAX_BYTES, field)
    if isinstance(content, bytes):
        if content.startswith(b"PK\x03\x04"):
            return [
                Worksheet(rows, name, warnings=doubts)
                for name, rows, doubts in read_workbook(content, field)
            ]
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(
                field, "is an old .xls workbook, or has a password; save it as .xlsx or CSV"
            )
    text, warning = decode(content, field)
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*\n', text, re.IGNORECASE):
        text, delimiter, doubt = "\n" + text[declared.end() :], declared[1], None
        if delimiter.isalnum() or delimiter in '".+-':
            cause = f"line 1 says that {delimiter} separates the cells, which it cannot"
            raise InputError(field, f"{cause}; remove that line, or write sep=; or sep=,")
    else:
        delimiter, doubt = _delimiter(text, decimal)
    rows = partial(_rows, text.encode(errors="replace"), delimiter, field)
    return [Worksheet(rows, "", delimiter, tuple(filter(None, (warning, doubt))))]


def _rows(content: bytes, delimiter: str, field: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(content), "utf-8")
    if not delimiter or delimiter in _GAPS:
        for number, line in enumerate(lines, 1):
            yield number, _split(line, delimiter)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    mark = re.escape(delimiter)
    swallowed = re.compile(rf"\n(?:.*{mark})? *[-+]?\d[\d.,]{{0,30}} *(?:{mark}|$)", re.MULTILINE)
    number = 1
    try:
        for row in reader:
            if reader.line_num > number and any(map(swallowed.search, row)):
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            field, f"line {number} opens a quotation mark that is not closed, or is far too long"
        ) from None


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [line.strip()]
    if delimiter in _GAPS:
        return _GAPS[delimiter].split(line.strip())
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])


def _delimiter(text: str, decimal: str | None) -> tuple[str, str | None]:
    """The delimiter that finds numbers on the most lines ("" for one column), and any doubt."""
    found = (match[0][:10_000] for match in re.finditer(r"[^\n]+", text))
    lines = [line for line in islice(found, _SAMPLE) if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines

    def numeric(delimiter: str) -> int:
        rows = (_split(line, delimiter) for line in lines if delimiter in line)
        return sum(any(cells.kind(cell) is Kind.NUMBER for cell in row[:40]) for row in rows)

    counts = {delimiter: numeric(delimiter) for delimiter in (*_DELIMITERS, "", *_GAPS)}
    # A comma or a space also occurs inside numbers, so each yields to the marks before it.
    enough = max(1, max(counts.values()) / 2)
    best = next((mark for mark, count in counts.items() if count >= enough), "")
    if best == "\t" and not any("\t" in line.strip() for line in lines):
        best = next((m for m, count in counts.items() if m != "\t" and count >= enough), "")
    if best == ",":
        return _commas(lines, counts[""] >= enough, decimal)
    if best == "" and (spaced := [line for line in lines if re.search(r"\d +\d", line)]):
        named = cells.kind(lines[0]) is Kind.TEXT and len({len(x.split()) for x in lines}) == 1
        if named or any(re.search(r"\d {2,}\d", line) for line in spaced):
            return _gap(lines), None
        return "", (
            f"The space in '{spaced[0].strip()[:40]}' was read as grouping thousands. "
            "If it separates two columns, put a semicolon there."
        )
    return (_gap(lines) if best in _GAPS else best), None


def _gap(lines: list[str]) -> str:
    """Two spaces where that finds every column, so that names may hold single ones."""
    numeric = [line for line in lines if re.search(r"(^|\s)[-+−]?\.?\d", line)][-20:]
    return "  " if all(_split(line, "  ") == _split(line, " ") for line in numeric) else " "


def _commas(lines: list[str], whole: bool, decimal: str | None) -> tuple[str, str | None]:
    """Whether commas separate cells or lie within numbers. `whole`: most lines are one number."""
    if not whole:
        spaced = sum(bool(re.fullmatch(r"\s*\S*[^\s,]( +\S*[^\s,])+\s*", line)) for line in lines)
        header = next((line for line in lines if not re.search(r"\d,\d", line)), ",")
        numeric = all(cells.kind(cell) is Kind.NUMBER for cell in lines[-1].split()[1:])
        inside = "," not in header and spaced > _NEARLY_ALL * len(lines) and numeric
        return (_gap(lines) if inside else ","), None
    first = next(i for i, line in enumerate(lines) if cells.kind(line) is Kind.NUMBER)
    body = [line.strip() for line in lines[first:] if cells.kind(line) is Kind.NUMBER]
    widths = Counter(len(_split(line, ",")) for line in body)
    header = lines[first - 1] if first else ""
    if header and len(_split(header, ",")) == 1:
        return "", None
    if all(line.endswith(",") for line in body):
        return ",", None  # a second column that is mostly empty
    classes = [re.fullmatch(r"([\d.]+ ?[-–]|[<>≤≥]=?) ?([\d.]+),\d+", line) for line in body]
    meeting = (a and b and b[0].lstrip(">≥= ").startswith(a[2]) for a, b in pairwise(classes))
    if len(body) > 1 and decimal != "," and all(meeting):
        return ",", None  # classes and their counts: 0-1,40 and then 1-2,450
    inside = decimal == "," or any(re.search(r",0\d", line) for line in body)
    if (inside and not header) or (", " in header and (inside or len(widths) > 1)):  # "Load, kN"
        return "", None
    if first or decimal == "." or set(widths) == {1}:
        return ",", None
    return "", (
        f"The comma in '{next(line for line in body if ',' in line)[:40]}' was read as part of "
        "the number. If it separates two columns, add a header row or set the decimal mark to '.'."
    )
