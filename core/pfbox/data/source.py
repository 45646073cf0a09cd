"""A data file or pasted text, and the choice of columns in it."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from pfbox.data import cells, words
from pfbox.data.frames import as_sheet
from pfbox.data.layout import Column, SheetLayout, find_layout
from pfbox.data.measurements import Measurements
from pfbox.data.reading import Choice, Companions, read_sheet
from pfbox.data.sheets import MAX_BYTES, Worksheet, read_sheets
from pfbox.data.status import MOST_CODES
from pfbox.data.table import IGNORE, is_measured
from pfbox.data.text import read_bytes
from pfbox.data.words import Heading
from pfbox.errors import InputError, suggest

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_MAX_SHEETS = 50
_TWO_SENSES = set(Heading) - {Heading.LABEL, Heading.STATUS, Heading.CENSOR, Heading.QUALIFIER}
_TALLIES = (Heading.COUNT, Heading.FREQUENCY, Heading.SHARE, Heading.CUMULATIVE, Heading.FAILED)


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
        """The columns named as one of `wanted`, or else those that may hold measurements."""
        places = self._columns.items()
        if named := self._named(wanted):
            return named
        if measured := [label for label, (layout, x) in places if is_measured(x, layout)]:
            # An upper end is read along with its lower end.
            uppers = [_ends(*self._columns[label], asked=False)[1:] for label in measured]
            return [x for x in measured if (self._columns[x][1],) not in uppers]
        # In "speed, count" the speeds may run 0, 1, 2, and yet be the measurements.
        tallied = any(column.heading in _TALLIES for _, (_, column) in places)
        return [
            label
            for label, (_, x) in places
            if not (x.counter or x.limits) or (tallied and x.named and x.heading is None)
        ] or self.columns

    def upper_end(self, column: str) -> str | None:
        """The position of the upper ends, if one of `columns` plainly holds the lower ones."""
        layout, chosen = self._columns[column]
        ends = _ends(layout, chosen, asked=False)
        return (
            f"{layout.sheet.name}!{ends[1].index + 1}".lstrip("!")
            if ends[-1] is not chosen
            else None
        )

    def companions(self, column: str) -> dict[str, list[str]]:
        """What could be given as each of the keywords of `read`, beside one of `columns`."""
        layout, chosen = self._columns[column]
        uppers = [
            label
            for label, (sheet, x) in self._columns.items()
            if sheet is layout and x is not chosen and is_measured(x, layout)
        ]
        found = {"upper_column": uppers, "count_column": [], "status_column": []}
        for other in (x for x in layout.every if x is not chosen):
            name, entries = layout.option(other), set(map(str.strip, layout.sampled(other)))
            filled = sorted(x for x in entries if cells.kind(x) is not cells.Kind.MISSING)
            whole = all(words.plain(x).replace(" ", "").isdecimal() for x in filled)
            whole = whole and not any(re.search(r"[.,](?!\d{3}\b|0+$)", x) for x in filled)
            if other.heading in _TALLIES or (filled and whole and not other.counter):
                found["count_column"].append(name)
            known = any(words.word(x) or words.censoring_in(x) for x in filled if not whole)
            coded = 1 < len(entries) <= min(MOST_CODES, len(layout.sample) / 2)
            if known or coded or other.heading in words.STATUS_HEADINGS:
                found["status_column"].append(name)
                if coded and not all(map(words.censoring_in, filled)):
                    found["status_column"] += [f"{name}={x}" for x in filled]
        return found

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
            self._check_unrivalled(columns)
        if len(columns) > 1 and upper_column is None:
            note = f"'{columns[0].name}' and '{columns[1].name}' are the ends of intervals."
            data = replace(data, notes=(note, *data.notes))
        elif upper_column is None and len(ends := _ends(layout, columns[0], asked=False)) > 1:
            doubt = (
                f"Only '{columns[0].name}' was read. If the rows are intervals, set the column to "
                f"'{ends[0].name}' and the upper column to '{ends[1].name}'; if not, set the upper "
                f"column to '{IGNORE}'."
            )
            data = replace(data, warnings=(*data.warnings, doubt))
        if len(columns) > 1:
            data = replace(data, companions=data.companions | {"upper_column": columns[1].name})
        if not layout.header and len(layout.columns) == 1:
            return replace(data, name="")
        return data

    def _named(self, wanted: Collection[str]) -> list[str]:
        keys = set(map(name_key, wanted))
        return [label for label, (_, x) in self._columns.items() if name_key(x.name) in keys]

    def _check_unrivalled(self, columns: Sequence[Column]) -> None:
        """A column that was passed over as a count, and proved none, may be the measurements."""
        rivals = [
            label
            for label, (sheet, x) in self._columns.items()
            if x in columns
            or (
                x.heading in _TWO_SENSES
                and not (x.counter or x.limits)
                and not set(map(words.plain, sheet.sampled(x))) <= {"", "0", "1"}
            )
        ]
        if len(rivals) > len(columns):
            raise InputError("column", f"say which one to read. {suggest('', rivals)}")

    def _values(
        self, column: str | int | None, upper: str | int | None, wanted: Collection[str]
    ) -> tuple[SheetLayout, tuple[Column, ...]]:
        """The column of values, or the two of their ends."""
        single = _is_none(upper, (x for _, x in self._columns.values()))
        if column is None:
            likely = self.likely(wanted)
            if len(likely) > 1 or (upper is not None and not single):
                ends = " If two are the ends of intervals, give the second as the upper column."
                paired = len(likely) == 2 and words.are_ends(likely[0], likely[1], loosely=True)
                cause = f"say which one to read. {suggest('', likely)}{ends * paired}"
                raise InputError("column", cause)
        layout, first = self._find(likely[0] if column is None else str(column), "column")
        if upper is None or single:
            return layout, (first,) if single else _ends(layout, first, column is not None)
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
        matching = _matches([column for _, column in places], name)
        found = [p for p in places if any(p[1] is column for column in matching)]
        if asked in self._columns and not any(column.name == name for column in matching):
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


def name_key(name: str) -> str:
    """A name without its case, spaces or punctuation."""
    tidy = cells.tidy(name).casefold()
    return "".join(filter(str.isalnum, tidy)) or tidy


def _matches(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that fit a name or a position best."""
    key = name_key(name)
    return (
        [x for x in columns if x.name == name]
        or [x for x in columns if name_key(x.name) == key]
        or [x for x in columns if key in map(name_key, x.headings)]
        or [x for x in columns if key in (str(x.index + 1), f"column{x.index + 1}")]
    )


def _is_none(asked: str | int | None, columns: Iterable[Column]) -> bool:
    return (
        isinstance(asked, str) and asked.lower() == IGNORE and all(x.name != asked for x in columns)
    )


def _companion(
    layout: SheetLayout, values: Sequence[Column], asked: str | int | None, field: str
) -> Choice:
    if asked is None:
        return "find"
    if _is_none(asked, layout.every):
        return "none"
    name = str(asked).removeprefix(f"{layout.sheet.name}!")
    found = _matches(layout.every, name)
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


def _ends(layout: SheetLayout, column: Column, asked: bool) -> tuple[Column, ...]:
    """The column, with its partner if the two are beyond doubt the ends of intervals."""
    tallied = any(x.heading in _TALLIES for x in layout.every)
    others = [x for x in layout.columns if x.heading is None or is_measured(x, layout)]
    others = [x for x in others if x.heading is not Heading.LABEL]
    for low, high in [*pairwise(others), *pairwise(reversed(others))]:
        if column in (low, high) and words.are_ends(low.name, high.name, loosely=tallied):
            inspected = "inspected" in words.plain(low.name)
            if inspected or (len(others) == 2 and (tallied or not asked)):
                return low, high
    return (column,)


def _why_not(layout: SheetLayout, index: int) -> str:
    for line, row in layout.sample:
        if index < len(row) and cells.kind(row[index]) in (cells.Kind.TEXT, cells.Kind.DUBIOUS):
            return f"Line {line} holds '{row[index].strip()[:40]}' there."
    return "That column has fewer than two values."
