"""One column of measurements, with an account of every row that was left out."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfbox.arrays import Array
from pfbox.data import cells
from pfbox.data.cells import Kind
from pfbox.data.decimals import decimal_mark
from pfbox.data.layout import Column, SheetLayout, is_comment
from pfbox.errors import InputError

_LISTED = 8  # line numbers kept for each reason
_LARGEST = 1e150  # can still be squared
_SUMMARY = re.compile(
    r"(grand |sub ?)?(totals?|sum|summe|gesamt|somme|mean|average|avg|mittelwert|moyenne|media|"
    r"median|min(imum)?|max(imum)?|count|std|std?\.? ?dev|sd|standard deviation|variance|cov)"
    r"( value)?[.:]?( ?[\[(].*)?",
    re.IGNORECASE,
)
_DOUBTFUL = ("text", "summary", "numbers above the header")  # reasons that deserve a warning


@dataclass
class Skipped:
    """The rows left out for one reason."""

    count: int = 0
    lines: list[int] = field(default_factory=list)  # the first few

    def add(self, line: int) -> None:
        self.count += 1
        if self.count <= _LISTED:
            self.lines.append(line)

    def __str__(self) -> str:
        more = ", ..." if self.count > len(self.lines) else ""
        return f"line{'s' * (self.count > 1)} {', '.join(map(str, self.lines))}{more}"


@dataclass(frozen=True, eq=False)
class Measurements:
    """One entry for each row, which stands for `counts` measurements between `low` and `high`.

    The ends are equal for an exact value. `high` is inf for a survivor, and `low` is -inf for a
    value below a limit. No row is open at both ends.
    """

    low: Array
    high: Array
    name: str = ""
    unit: str = ""
    skipped: dict[str, Skipped] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    counts: Array = field(default_factory=lambda: np.empty(0))  # whole and above 0; else ones
    lines: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, int))  # else 1, 2, ...
    notes: tuple[str, ...] = ()  # how the file was understood

    def __post_init__(self) -> None:
        if not len(self.counts):
            object.__setattr__(self, "counts", np.ones(len(self.low)))
        if not len(self.lines):
            object.__setattr__(self, "lines", np.arange(1, len(self.low) + 1))

    @classmethod
    def of(cls, values: Any) -> "Measurements":
        """From numbers, or from rows of (low, high). NaN marks a missing one."""
        try:
            table = np.array(values, float)
        except (TypeError, ValueError):
            table = np.empty(())
        if table.ndim == 0 or table.shape[1:] not in ((), (1,), (2,)):
            raise InputError("data", "must be a file's path, numbers, or pairs of (low, high)")
        low, high = (table, table) if table.ndim == 1 else (table[:, 0], table[:, -1])
        missing = np.isnan(low) & np.isnan(high)
        kept = np.flatnonzero(~missing)
        _check(low[kept], high[kept], kept + 1, "data", "row")
        gaps = Skipped(int(missing.sum()), (np.flatnonzero(missing)[:_LISTED] + 1).tolist())
        skipped = {"no value": gaps} if gaps.count else {}
        return cls(low[kept], high[kept], skipped=skipped, lines=kept + 1)

    def __len__(self) -> int:
        """The number of measurements, which may be far more than that of the rows."""
        return int(self.counts.sum())

    @property
    def middle(self) -> Array:
        return (self.low + self.high) / 2

    @property
    def intervals(self) -> int:
        """How many of the measurements are intervals with two finite ends."""
        return int(self.counts[(self.low < self.high) & np.isfinite(self.high - self.low)].sum())

    @property
    def survivors(self) -> int:
        """How many are only known to lie above a value."""
        return int(self.counts[self.high == np.inf].sum())

    @property
    def below_limit(self) -> int:
        """How many are only known to lie below a value."""
        return int(self.counts[self.low == -np.inf].sum())

    def account(self) -> str:
        """A sentence on the rows read and skipped."""
        source = f" from '{self.name}'" if self.name else ""
        rows = f" in {len(self.low):,} rows" if len(self) > len(self.low) else ""
        kinds = {
            "intervals": self.intervals,
            "survivors": self.survivors,
            "below a limit": self.below_limit,
        }
        inexact = "".join(f", {n:,} of them {kind}" for kind, n in kinds.items() if n)
        total = sum(rows.count for rows in self.skipped.values())
        reasons = "; ".join(f"{reason}: {rows}" for reason, rows in self.skipped.items())
        skipped = f"{total:,} row{'s' * (total > 1)} ({reasons})" if total else "no rows"
        return f"Read {len(self):,} measurements{rows}{source}{inexact}; skipped {skipped}."

    def to_dict(self) -> dict[str, Any]:
        skipped = {reason: rows.count for reason, rows in self.skipped.items()}
        return {"n": len(self), "column": self.name or None, "skipped": skipped}


def read_column(
    layout: SheetLayout, columns: Sequence[Column], decimal: str | None, source: str
) -> Measurements:
    """The measurements in one column, or in a column of lower ends and one of upper ends."""
    scan = _Scan(layout, columns, source)
    scan.run()
    neighbours = [
        number
        for _, row in layout.sample[:50]
        for other in layout.columns[:40]
        if other not in columns and other.index < len(row)
        if (reading := cells.read(cells.tidy(row[other.index])))
        for number in reading.numbers
    ]
    mark, warning = decimal_mark(
        scan.numbers, scan.lines, neighbours, layout.sheet.delimiter, decimal, source
    )
    values = np.fromiter((cells.value(x, mark) for x in scan.numbers), float, len(scan.numbers))
    # The numbers of a row follow one another: one for an exact measurement, else two.
    lines = np.array(scan.lines)
    first = np.flatnonzero(np.diff(lines, prepend=0))
    low, high = values[first], values[np.flatnonzero(np.diff(lines, append=0))]
    spread = np.isin(lines[first], scan.tolerances)
    with np.errstate(all="ignore"):
        low, high = np.where(spread, low - high, low), np.where(spread, low + high, high)
    _check(low, high, lines[first], source, "line")
    doubts = [
        f"Left out as {reason}: {rows}. Check that no measurement is among them."
        for reason, rows in scan.skipped.items()
        if reason in _DOUBTFUL
    ]
    return Measurements(
        low,
        high,
        " to ".join(column.name for column in columns),
        scan.unit(),
        scan.skipped,
        (*layout.sheet.warnings, *filter(None, [warning]), *doubts),
        lines=lines[first],
    )


def _check(low: Array, high: Array, places: Any, source: str, word: str) -> None:
    has_low, has_high = np.abs(low) < _LARGEST, np.abs(high) < _LARGEST
    sound = (has_low & (has_high | (high == np.inf))) | (has_high & (low == -np.inf))
    for wrong, cause in (
        (~sound, "is too large or not a number"),
        (low > high, "is an interval whose ends are reversed"),
    ):
        if wrong.any():
            raise InputError(source, f"{word} {places[wrong.argmax()]} {cause}")


class _Scan:
    """One pass down the sheet, which sorts each row into a measurement, a skip or an error."""

    def __init__(self, layout: SheetLayout, columns: Sequence[Column], source: str) -> None:
        self.layout, self.columns, self.source = layout, columns, source
        self.numbers: list[str] = []
        self.lines = array("q")  # of each number
        self.tolerances: list[int] = []  # lines written as value ± tolerance
        self.skipped: dict[str, Skipped] = {}
        self._units: dict[str, int] = {}  # the first line with each
        # Where "Total" might stand. A column that starts with such a word holds categories.
        first, index = layout.sample[0][1], columns[0].index
        self._labels = [
            i
            for i in sorted({0, 1, max(index - 1, 0), index + 1} - {index})
            if i < layout.width and not (i < len(first) and _SUMMARY.fullmatch(first[i].strip()))
        ]
        self._blank = 0  # the last blank line
        self._ending: str | None = None  # a fault, unless no measurement follows it

    def run(self) -> None:
        layout, index = self.layout, self.columns[0].index
        quick = len(self.columns) == 1 and not layout.sheet.aligned
        labels, is_plain = self._labels, cells.PLAIN.fullmatch
        for line, row in layout.sheet.rows():
            if line < layout.start:
                self._above(line, row)
            elif (
                quick
                and index < len(row) <= layout.width
                and is_plain(cell := row[index].strip())
                and not (labels and (row[0][:1] == "#" or self._is_summary(row)))
                and self._ending is None
            ):
                self.numbers.append(cell)
                self.lines.append(line)
                self._units.setdefault("", line)
            else:
                self._row(line, row)

    def unit(self) -> str:
        written = {unit: line for unit, line in self._units.items() if unit}
        heading = self.columns[0].unit
        # A bare number is taken to be in the header's unit, and in no other.
        bare = "" in self._units and written and cells.tidy(heading) not in written
        if len(written) > 1 or bare:
            found = (f"{unit or 'none'} on line {line}" for unit, line in self._units.items())
            raise InputError(self.source, f"mixes units: {', '.join(list(found)[:4])}")
        return next(iter(written), heading)

    def _skip(self, reason: str, line: int) -> None:
        self.skipped.setdefault(reason, Skipped()).add(line)

    def _above(self, line: int, row: list[str]) -> None:
        cell = "".join(row[self.columns[0].index :][:1])
        if self.layout.header and row[: len(self.layout.header)] == self.layout.header:
            return
        if cells.kind(cell) is Kind.NUMBER and not is_comment(row):
            self._skip("numbers above the header", line)
        else:
            self._skip("title or units" if "".join(row).strip() else "blank", line)

    def _is_summary(self, row: list[str]) -> bool:
        for i in self._labels:  # noqa: SIM110  (a generator here doubles the time of a large file)
            if i < len(row) and _SUMMARY.fullmatch(row[i].strip()):
                return True
        return False

    def _row(self, line: int, row: list[str]) -> None:
        layout = self.layout
        if not "".join(row).strip():
            self._blank = line
            return self._skip("blank", line)
        if layout.comments and is_comment(row):
            return self._skip("comment", line)
        if self._is_summary(row):
            return self._skip("summary", line)
        found = [cells.tidy(row[c.index]) if c.index < len(row) else "" for c in self.columns]
        readings = [reading for cell in found if (reading := cells.read(cell))]
        if len(readings) == len(found):
            self._check_width(line, row)
            return self._take(line, readings)
        kinds = [cells.kind(cell) for cell in found]
        if set(kinds) == {Kind.MISSING}:
            if any(cells.kind(cell) is Kind.NUMBER for cell in row):
                self._check_width(line, row)
            elif len(row) == 1 < layout.width and re.search(r"\d[,;\t]\d", row[0]):
                raise InputError(self.source, f"line {line} has another delimiter than the rest")
            return self._skip("no value", line)
        if found[0] in map(cells.tidy, self.columns[0].headings):
            return self._skip("repeated header", line)
        return self._words(line, found, kinds)

    def _words(self, line: int, found: list[str], kinds: list[Kind]) -> None:
        cell = next(x for x, kind in zip(found, kinds, strict=True) if kind is not Kind.NUMBER)
        fault = f"line {line} holds '{cell[:40]}', which is no number or interval"
        if re.match("[<>≤≥]", cell):
            fault += "; write a censored value as an interval, such as [0, 0.5]"
        if Kind.NUMBER in kinds or Kind.DUBIOUS in kinds:
            raise InputError(self.source, fault if cell else f"line {line} has only one end")
        if re.search(r"\d", cell) and not cell.startswith("#"):
            self._ending = self._ending or fault
        elif self._blank == line - 1 and self.numbers:
            self._ending = self._ending or (
                f"a second table seems to start on line {line} ('{cell[:40]}'); keep one to a file"
            )
        self._skip("text", line)

    def _check_width(self, line: int, row: list[str]) -> None:
        sheet, width = self.layout.sheet, self.layout.width
        if sheet.aligned and len(row) != width:
            cause = "spaces cannot show which is which, so separate the cells with semicolons"
        elif sheet.delimiter and "".join(row[width:]).strip():
            cause = f"a cell that holds '{sheet.delimiter}' needs quotation marks"
            if sheet.delimiter == ",":
                cause += ", and decimal commas need semicolons between the cells"
        else:
            return
        raise InputError(self.source, f"line {line} has {len(row)} cells, not {width}: {cause}")

    def _take(self, line: int, readings: list[cells.CellNumbers]) -> None:
        if self._ending:
            raise InputError(self.source, self._ending)
        for reading in readings:
            if len(readings) > 1 and reading.form != "number":
                raise InputError(self.source, f"line {line} has an interval as an interval's end")
            if reading.form == "tolerance":
                if reading.unit == "%":
                    raise InputError(
                        self.source, f"line {line}: give the tolerance as an amount, without %"
                    )
                self.tolerances.append(line)
            self.numbers.extend(reading.numbers)
            self.lines.extend([line] * len(reading.numbers))
            self._units.setdefault(reading.unit, line)
