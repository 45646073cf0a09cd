"""The rows of an .xlsx workbook's visible sheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from pfbox.data import cells, words
from pfbox.data.measurements import on_lines
from pfbox.errors import InputError

_MAX_UNPACKED = 200_000_000  # bytes
_MAX_CELLS = 20_000_000
_ROW_COST = 10  # in cells, so that endless empty rows also reach the limit
_BATCH = 300  # rows
# For cells and their values, Strict Open XML differs from the usual kind only in these names.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
# A program that cannot calculate stores 0 for each formula, and asks the next one to do it.
_UNCALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_HIDDEN = re.compile(
    rb"""<(?:\w+:)?row(?=[^<>]* hidden="(?:1|true)")[^<>]* r="(\d{1,9})"[^<>]*>\s*<(?:\w+:)?c\b"""
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,9}):[A-Z]{1,3}(\d{1,9})"')

Rows = Iterator[tuple[int, list[str]]]
Merged = dict[int, dict[int, int]]  # the last line of merged cells, by first line and column


def read_workbook(
    content: bytes, field: str
) -> list[tuple[str, Callable[[], Rows], tuple[str, ...]]]:
    """Each sheet's name, a function that starts on its rows, and any warning."""
    try:
        content, parts = _unpacked(content, field)
        values = _sheets(content, formulas=False)
        # Read-only sheets tell nothing of hidden rows or merged cells, so their XML is searched.
        sources = [parts[sheet._worksheet_path] for sheet in values]
        has_formulas = any(map(_FORMULA.search, sources))
        formulas = _sheets(content, formulas=True) if has_formulas else [None] * len(values)
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        cause = "is not a readable .xlsx workbook; save it as .xlsx or CSV"
        raise InputError(field, cause) from None
    uncalculated = bool(_UNCALCULATED.search(parts.get("xl/workbook.xml", b"")))
    return [
        (
            sheet.title,
            partial(_rows, sheet, written, uncalculated, _merged(xml), field),
            _hidden(xml),
        )
        for sheet, written, xml in zip(values, formulas, sources, strict=True)
    ]


def _unpacked(content: bytes, field: str) -> tuple[bytes, dict[str, bytes]]:
    """The workbook as openpyxl reads it, and its parts."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > _MAX_UNPACKED:
            raise InputError(field, "unpacks to more than the limit of 200 MB; save it as CSV")
        names = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
        parts = {name: archive.read(name) for name in names}
    if _STRICT.search(parts.get("_rels/.rels", b"")):
        with zipfile.ZipFile(usual := io.BytesIO(), "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, _STRICT.sub(_USUAL, part))
        content = usual.getvalue()
    return content, parts


def _hidden(xml: bytes) -> tuple[str, ...]:
    lines = [int(found[1]) for found in _HIDDEN.finditer(xml)]
    doubt = f"Hidden or filtered rows were read like the rest: {on_lines(lines)}."
    return (f"{doubt} To leave them out, copy the visible rows to a new sheet.",) * bool(lines)


def _merged(xml: bytes) -> Merged:
    from openpyxl.utils import column_index_from_string

    merged: Merged = {}
    for column, first, last in _MERGED.findall(xml):
        index = column_index_from_string(column.decode()) - 1
        merged.setdefault(int(first), {})[index] = int(last)
    return merged


def _sheets(content: bytes, formulas: bool) -> list[Any]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in shown:
        sheet.reset_dimensions()  # some programs state them wrongly
    return shown


def _shown(cell: Any) -> str:
    """A cell's value, with the < or > that its number format puts beside it."""
    text = cells.of_value(cell.value)
    if cell.data_type != "n" or not text:
        return text
    try:
        return _limit_sign(cell.number_format) + text
    except IndexError:  # some programs name a style that they do not write
        return text


@lru_cache(maxsize=256)
def _limit_sign(number_format: str) -> str:
    # A format with a condition, such as [<0.5]"<0.5";0.0, hides a value that is known.
    if re.search(r"\[[<>=]", number_format):
        return ""
    shown = re.sub(r'\[[^]]*]|_.|["\\ ]', "", number_format.split(";")[0])
    if re.fullmatch(r"[<≤]=?[#0?G].*", shown):
        return "<"
    return ">" if re.fullmatch(r"[>≥]=?[#0?G].*|[#0?G].*[+→]", shown) else ""


def _filled(rows: Rows, merged: Merged) -> Rows:
    """A status that is merged down several rows holds for each. A measurement is still one."""
    running: dict[int, tuple[int, str]] = {}  # by column: the last line, and the text
    for line, row in rows:
        running = {index: span for index, span in running.items() if line <= span[0]}
        for index, (_, text) in running.items():
            row += [""] * (index + 1 - len(row))
            row[index] = text
        for index, last in merged.get(line, {}).items():
            text = row[index] if index < len(row) else ""
            if (words.word(text) or words.censoring_in(text)) and not cells.read(text):
                running[index] = last, text
        yield line, row


def _rows(sheet: Any, formulas: Any, uncalculated: bool, merged: Merged, field: str) -> Rows:
    def text(saved: Any, written: Any) -> str:
        # A formula that gave "" is saved as an empty string, whose type is "str".
        empty = saved.value is None and saved.data_type != "str"
        if written.data_type == "f" and (empty or (uncalculated and saved.value == 0)):
            return cells.UNSAVED
        return _shown(saved)

    if formulas is None:
        rows = (list(map(_shown, row)) for row in sheet.rows)
    else:
        rows = (list(map(text, *pair)) for pair in zip(sheet.rows, formulas.rows, strict=True))
    numbered, size = _filled(enumerate(rows, 1), merged), 0
    while True:
        # In batches, since a filter of warnings must not stay in force across a yield.
        try:
            with warnings.catch_warnings(action="ignore"):
                batch = list(islice(numbered, _BATCH))
        except Exception:
            raise InputError(field, f"sheet '{sheet.title}' is damaged; save it again") from None
        if (size := size + sum(len(row) + _ROW_COST for _, row in batch)) > _MAX_CELLS:
            raise InputError(field, "spans too many cells; save the measurements as CSV")
        if not batch:
            return
        yield from batch
