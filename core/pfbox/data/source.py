"""A data file or pasted text, and the choice of a column in it."""

from collections.abc import Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from pfbox.data import cells
from pfbox.data.layout import Column, SheetLayout, find_layout
from pfbox.data.measurements import Measurements, read_column
from pfbox.data.sheets import MAX_BYTES, read_sheets
from pfbox.data.text import read_bytes
from pfbox.errors import InputError, suggest

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_MAX_SHEETS = 50


class Source:
    """The columns of numbers in a file's content. It reads no file, so it may be anyone's."""

    def __init__(
        self, content: str | bytes, name: str = "data", decimal: str | None = None
    ) -> None:
        if decimal is not None and decimal not in _DECIMALS:
            raise InputError("decimal", "must be '.' or ','")
        self.name = name
        self._decimal = _DECIMALS.get(decimal or "")
        sheets = read_sheets(content, name, self._decimal)
        if len(sheets) > _MAX_SHEETS:
            raise InputError(name, f"has more than the limit of {_MAX_SHEETS} sheets")
        layouts = [layout for sheet in sheets if (layout := find_layout(sheet, name))]
        if not layouts:
            raise InputError(name, "holds no column of numbers")
        self._columns: dict[str, tuple[SheetLayout, Column]] = {}
        for layout in layouts:
            for column in layout.columns:
                label = f"{layout.sheet.name}!{column.name}" if len(layouts) > 1 else column.name
                if label in self._columns:
                    label += f" (column {column.index + 1})"
                self._columns[label] = layout, column

    @classmethod
    def open(cls, path: str | Path, decimal: str | None = None) -> "Source":
        return cls(read_bytes(path, MAX_BYTES), str(path), decimal)

    @property
    def columns(self) -> list[str]:
        """The names of the columns, with the sheet's name in front if there are several."""
        return list(self._columns)

    def likely(self, wanted: Collection[str] = ()) -> list[str]:
        """The columns named as one of `wanted`, or else all those that do not number the rows."""
        keys = set(map(name_key, wanted))
        columns = {label: column for label, (_, column) in self._columns.items()}
        named = [label for label, column in columns.items() if name_key(column.name) in keys]
        return named or [label for label in columns if not columns[label].counter] or self.columns

    def read(
        self,
        column: str | int | None = None,
        upper_column: str | int | None = None,
        wanted: Collection[str] = (),
        *,
        count_column: str | int | None = None,
        status_column: str | int | None = None,
    ) -> Measurements:
        """A column by name or by position from 1. `upper_column` makes the rows intervals."""
        if column is None:
            likely = self.likely(wanted)
            if len(likely) > 1 or upper_column is not None:
                raise InputError("column", f"say which one to read. {suggest('', likely)}")
            column = likely[0]
        layout, first = self._find(str(column), "column")
        columns = [first]
        if upper_column is not None:
            other, second = self._find(str(upper_column), "upper_column")
            if other is not layout or second is first:
                raise InputError("upper_column", "must be another column of the same sheet")
            columns.append(second)
        data = read_column(layout, columns, self._decimal, self.name)
        if not layout.header and len(layout.columns) == 1:
            return replace(data, name="")
        return data

    def _find(self, asked: str, field: str) -> tuple[SheetLayout, Column]:
        sheet, _, name = asked.rpartition("!")
        places = list(self._columns.values())
        if on_sheet := [
            p for p in places if sheet and name_key(p[0].sheet.name) == name_key(sheet)
        ]:
            places = on_sheet
        else:
            name = asked
        key = name_key(name)
        found = (
            [(layout, column) for layout, column in places if column.name == name]
            or [place for label, place in self._columns.items() if label == asked]
            or [(layout, column) for layout, column in places if name_key(column.name) == key]
            or [p for p in places if key in map(name_key, p[1].headings)]
            or [p for p in places if key in (str(p[1].index + 1), f"column{p[1].index + 1}")]
        )
        if len(found) == 1:
            return found[0]
        if found:
            labels = [label for label, place in self._columns.items() if place in found]
            raise InputError(
                field,
                f"'{asked[:60]}' names {len(found)} columns; give the position of one, or its "
                f"full name. {suggest('', labels)}",
            )
        hint = suggest(asked, self._columns)
        for layout in {id(layout): layout for layout, _ in places}.values():
            if key in map(name_key, layout.header):
                hint = _why_not(layout, [name_key(cell) for cell in layout.header].index(key))
            hint = " ".join([hint, *layout.sheet.warnings])
        raise InputError(field, f"{self.name} has no column of numbers '{asked[:60]}'. {hint}")


def read_measurements(
    data: Any,
    *,
    column: str | int | None = None,
    upper_column: str | int | None = None,
    count_column: str | int | None = None,
    status_column: str | int | None = None,
    decimal: str | None = None,
    wanted: Collection[str] = (),
) -> Measurements:
    """From a file's path, or from numbers. A column named as one of `wanted` is the default."""
    roles = {"count_column": count_column, "status_column": status_column}
    if isinstance(data, str | PathLike):
        return Source.open(Path(data), decimal).read(column, upper_column, wanted, **roles)
    given = {"column": column, "upper_column": upper_column, "decimal": decimal, **roles}
    for key, value in given.items():
        if value is not None:
            raise InputError(key, "applies to a file, not to numbers")
    return data if isinstance(data, Measurements) else Measurements.of(data)


def name_key(name: str) -> str:
    """A name without its case, spaces or punctuation."""
    tidy = cells.tidy(name).casefold()
    return "".join(filter(str.isalnum, tidy)) or tidy


def _why_not(layout: SheetLayout, index: int) -> str:
    for line, row in layout.sample:
        if index < len(row) and cells.kind(row[index]) in (cells.Kind.TEXT, cells.Kind.DUBIOUS):
            return f"Line {line} holds '{row[index].strip()[:40]}' there."
    return "That column has fewer than two values."
