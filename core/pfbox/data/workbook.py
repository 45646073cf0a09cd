"""The rows of an .xlsx workbook's visible sheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from pfbox.data import cells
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

Rows = Iterator[tuple[int, list[str]]]


def read_workbook(content: bytes, field: str) -> list[tuple[str, Callable[[], Rows]]]:
    """Each sheet's name, and a function that starts on its rows."""
    try:
        content, has_formulas, uncalculated = _prepared(content, field)
        values = _sheets(content, formulas=False)
        formulas = _sheets(content, formulas=True) if has_formulas else [None] * len(values)
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its parsers do
        cause = "is not a readable .xlsx workbook; save it as .xlsx or CSV"
        raise InputError(field, cause) from None
    return [
        (sheet.title, partial(_rows, sheet, written, uncalculated, field))
        for sheet, written in zip(values, formulas, strict=True)
    ]


def _prepared(content: bytes, field: str) -> tuple[bytes, bool, bool]:
    """The workbook as openpyxl reads it, whether it has formulas, and whether they are stale."""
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
    sheets = (part for name, part in parts.items() if "worksheets/" in name)
    uncalculated = _UNCALCULATED.search(parts.get("xl/workbook.xml", b""))
    return content, any(map(_FORMULA.search, sheets)), bool(uncalculated)


def _sheets(content: bytes, formulas: bool) -> list[Any]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in shown:
        sheet.reset_dimensions()  # some programs state them wrongly
    return shown


def _rows(sheet: Any, formulas: Any, uncalculated: bool, field: str) -> Rows:
    def text(saved: Any, written: Any) -> str:
        # A formula that gave "" is saved as an empty string, whose type is "str".
        empty = saved.value is None and saved.data_type != "str"
        if written.data_type == "f" and (empty or (uncalculated and saved.value == 0)):
            return cells.UNSAVED
        return cells.of_value(saved.value)

    if formulas is None:
        rows = (list(map(cells.of_value, row)) for row in sheet.iter_rows(values_only=True))
    else:
        rows = (list(map(text, *pair)) for pair in zip(sheet.rows, formulas.rows, strict=True))
    numbered, size = enumerate(rows, 1), 0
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
