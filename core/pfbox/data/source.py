"""A data file, pasted text or a table from Python, and the measurements that are asked of it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

from pfbox.data import cells, words
from pfbox.data.columns import (
    IGNORE,
    count_options,
    interval_ends,
    is_measured,
    is_passed_over,
    is_tallied,
    matching,
    means_none,
    measured,
    name_key,
    not_labels,
    status_options,
)
from pfbox.data.frames import as_sheet
from pfbox.data.layout import Column, SheetLayout, cell_at, find_layout
from pfbox.data.measurements import Measurements
from pfbox.data.reading import Choice, Companions, read_sheet
from pfbox.data.sheets import MAX_BYTES, Worksheet, read_sheets
from pfbox.data.text import read_bytes
from pfbox.errors import InputError, suggest

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_MAX_SHEETS = 50
_FIRST_ROWS = 20


class Source:
    """The columns of numbers in a file's content. It reads no file, so it may be anyone's."""

    def __init__(
        self, content: str | bytes | Worksheet, name: str = "data", decimal: str | None = None
    ) -> None:
        if decimal is not None and decimal not in _DECIMALS:
            raise InputError("decimal", "must be '.' or ','")
        self.name = name
        self._decimal = _DECIMALS.get(decimal or "")
        if isinstance(content, Worksheet):
            sheets = [content]
        else:
            sheets = read_sheets(content, name, self._decimal)
        if len(sheets) > _MAX_SHEETS:
            raise InputError(name, f"has more than the limit of {_MAX_SHEETS} sheets")
        layouts = [layout for sheet in sheets if (layout := find_layout(sheet, name))]
        if not layouts:
            raise InputError(name, f"holds no column of numbers{_nearly_numbers(sheets)}")
        self._layouts = layouts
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
        """The columns named as one of `wanted`, or else those that may hold measurements."""
        return (
            self._named(wanted)
            or self._labels([x for layout in self._layouts for x in measured(layout)])
            or self._labels([x for layout in self._layouts for x in not_labels(layout)])
            or self.columns
        )

    def upper_end(self, column: str) -> str | None:
        """The column of upper ends, if this one of `columns` plainly holds the lower ones."""
        layout, chosen = self._columns[column]
        ends = interval_ends(layout)
        return self._labels(ends[1:])[0] if ends and ends[0] is chosen else None

    def companions(self, column: str) -> dict[str, list[str]]:
        """What could be given for each keyword of `read`, beside this one of `columns`."""
        layout, chosen = self._columns[column]
        uppers = [x for x in layout.columns if x is not chosen and is_measured(x, layout)]
        return {
            "upper_column": self._labels(uppers),
            "count_column": count_options(layout, chosen),
            "status_column": status_options(layout, chosen),
        }

    def read(
        self,
        column: str | int | None = None,
        upper_column: str | int | None = None,
        wanted: Collection[str] = (),
        *,
        count_column: str | int | None = None,
        status_column: str | int | None = None,
    ) -> Measurements:
        """Columns are given by name or by position from 1. Those left out are looked for."""
        layout, columns = self._values(column, upper_column, wanted)
        status, failure = status_column, None
        if "=" in str(status) and not any(str(status) in x.headings for x in layout.every):
            status, _, failure = str(status).partition("=")
        asked = Companions(
            _companion(layout, columns, count_column, "count_column"),
            _companion(layout, columns, status, "status_column"),
            failure,
        )
        if isinstance(asked.count, Column) and asked.count is asked.status:
            raise InputError("status_column", "must be another column than that of the counts")
        data = read_sheet(layout, columns, asked, self._decimal, self.name)
        if column is None and not (self._named(wanted) or count_column or data.companions):
            # What was passed over as a count, and proved to be none, may be the measurements.
            rivals = [x for sheet, x in self._columns.values() if is_passed_over(x, sheet)]
            if set(rivals) - set(columns):
                raise _which(self._labels([*columns, *rivals]))
        if len(columns) > 1:
            data = replace(data, companions=data.companions | {"upper_column": columns[1].name})
        if upper_column is None and (ends := interval_ends(layout)) and columns[0] in ends:
            data = _with_word_on_ends(data, ends, paired=len(columns) > 1)
        if status_column is None and not (data.survivors or data.below_limit):
            data = replace(data, warnings=(*data.warnings, *self._censored_sheets()))
        if not layout.header and len(layout.columns) == 1:
            return replace(data, name="")
        return data

    def _censored_sheets(self) -> list[str]:
        return [
            f"The sheet '{name}' may hold censored values, but no row was read as one. Put them "
            "among the others: a survivor as 600+, and a value below a limit as <0.5."
            for name in (layout.sheet.name for layout in self._layouts)
            if words.speaks_of_censoring(name)
        ]

    def _named(self, wanted: Collection[str]) -> list[str]:
        keys = set(map(name_key, wanted))
        return [label for label, (_, x) in self._columns.items() if name_key(x.name) in keys]

    def _labels(self, columns: Collection[Column]) -> list[str]:
        chosen = set(columns)
        return [label for label, (_, column) in self._columns.items() if column in chosen]

    def _values(
        self, column: str | int | None, upper: str | int | None, wanted: Collection[str]
    ) -> tuple[SheetLayout, tuple[Column, ...]]:
        """The column of values, or the two of their ends."""
        single = means_none(upper, (x for _, x in self._columns.values()))
        if column is None:
            likely = self.likely(wanted)
            if len(likely) > 1 or (upper is not None and not single):
                raise _which(likely)
        layout, first = self._find(likely[0] if column is None else str(column), "column")
        if upper is None and (ends := interval_ends(layout)) and first in ends:
            # One end may be asked for by itself, unless the table makes no sense without both.
            both = column is None or is_tallied(layout) or words.is_last_inspection(ends[0].name)
            return layout, ends if both else (first,)
        if upper is None or single:
            return layout, (first,)
        other, second = self._find(str(upper), "upper_column")
        if other is not layout or second is first:
            raise InputError("upper_column", "must be another column of the same sheet")
        return layout, (first, second)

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
        fitting = matching([column for _, column in places], name)
        found = [place for place in places if place[1] in fitting]
        if asked in self._columns and not any(column.name == name for column in fitting):
            found = [self._columns[asked]]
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
    """From a file's path, a table or numbers. A column named as one of `wanted` is the default."""
    roles = {"count_column": count_column, "status_column": status_column}
    given = {"column": column, "upper_column": upper_column, "decimal": decimal, **roles}
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(data, str | PathLike):
        source = Source.open(Path(data), decimal)
    elif not isinstance(data, Measurements) and (sheet := as_sheet(data, bool(given))):
        source = Source(sheet, decimal=decimal)
    elif given:
        raise InputError(next(iter(given)), "applies to a file or a table, not to numbers")
    else:
        return data if isinstance(data, Measurements) else Measurements.of(data)
    return source.read(column, upper_column, wanted, **roles)


def _nearly_numbers(sheets: list[Worksheet]) -> str:
    """A remedy for a file of dates or of durations such as 904:30."""
    for line, row in (row for sheet in sheets for row in islice(sheet.rows(), _FIRST_ROWS)):
        for cell in row[:_FIRST_ROWS]:
            if cells.kind(cell) is cells.Kind.DUBIOUS or re.search(r"\d:\d\d", cell[:40]):
                remedy = "Give dates and durations as plain numbers, such as hours in service"
                return f": line {line} holds '{cell.strip()[:40]}'. {remedy}"
    return ""


def _which(labels: list[str]) -> InputError:
    paired = len(labels) == 2 and words.are_ends(labels[0], labels[1], loosely=True)
    ends = " If they are the ends of intervals, give the second as the upper column." * paired
    return InputError("column", f"say which one to read. {suggest('', labels)}{ends}")


def _companion(
    layout: SheetLayout, values: Sequence[Column], asked: str | int | None, field: str
) -> Choice:
    if asked is None:
        return "find"
    if means_none(asked, layout.every):
        return "none"
    name = str(asked).removeprefix(f"{layout.sheet.name}!")
    found = matching(layout.every, name)
    if len(found) > 1:
        raise InputError(
            field, f"'{name[:60]}' names {len(found)} columns; give the position of one"
        )
    if not found:
        others = (x.name for x in layout.every if x not in values)
        raise InputError(field, f"there is no column '{name[:60]}'. {suggest(name, others)}")
    if found[0] in values:
        raise InputError(field, "must be another column than that of the values")
    return found[0]


def _with_word_on_ends(data: Measurements, ends: Sequence[Column], paired: bool) -> Measurements:
    low, high = (f"'{column.name}'" for column in ends)
    if paired:
        return replace(data, notes=(f"{low} and {high} are the ends of intervals.", *data.notes))
    doubt = (
        f"Only '{data.name}' was read. If the rows are intervals, set the column to {low} and the "
        f"upper column to {high}; if not, set the upper column to '{IGNORE}'."
    )
    return replace(data, warnings=(*data.warnings, doubt))


def _why_not(layout: SheetLayout, index: int) -> str:
    for line, row in layout.sample:
        if cells.kind(cell_at(row, index)) in (cells.Kind.TEXT, cells.Kind.DUBIOUS):
            return f"Line {line} holds '{row[index].strip()[:40]}' there."
    return "That column has fewer than two values."
