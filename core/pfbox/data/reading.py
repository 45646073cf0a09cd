"""The measurements in a sheet: a column of values, with its statuses and counts applied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfbox.arrays import Array
from pfbox.data import cells, counts, words
from pfbox.data.counts import CountColumn
from pfbox.data.doubts import doubts
from pfbox.data.layout import Column, SheetLayout
from pfbox.data.measurements import Measurements, Skipped, on_lines
from pfbox.data.scan import scan
from pfbox.data.status import Status, find_status, named_status
from pfbox.data.table import Neighbour, ValueTable
from pfbox.data.words import Heading, Side
from pfbox.errors import InputError

_NEAREST = 40  # columns that are searched for a status or a count
_FEW_REMARKS = 100  # distinct ones among the first rows; a column with more holds dates or names
_CHECK = "Check that no measurement is among them."
_DOUBTFUL = {  # reasons for a skip that deserve a warning, each with its advice
    "text": _CHECK,
    "summary": _CHECK,
    "numbers above the header": _CHECK,
    "not detected": "That biases the result upwards; write each with its limit, such as <0.5.",
}
_LAST_BIN = ("more", "und grosser", "ou plus")  # as Excel's histogram tool writes it

Choice = Column | Literal["find", "none"]


@dataclass(frozen=True)
class Companions:
    """Which columns say more about the values."""

    count: Choice = "find"
    status: Choice = "find"
    failure: str | None = None  # the entry of the status column that marks one


def read_sheet(
    layout: SheetLayout,
    columns: Sequence[Column],
    asked: Companions,
    decimal: str | None,
    source: str,
) -> Measurements:
    """The measurements in one column, or in a column of lower ends and one of upper ends."""
    table = scan(layout, columns, _watched(layout, columns, asked), decimal, source)
    both = _failures_and_survivors(table, asked)
    numbers, used = _split(table, *both) if both else _applied(table, asked)
    signs = doubts(table, used, asked.status != "none")
    low, high, lines = table.low, table.high, table.lines
    kept = numbers > 0
    for line in () if kept.all() else np.setdiff1d(lines[~kept], lines[kept]):
        table.skipped.setdefault("count of zero", Skipped()).add(int(line))
    if len(kept) and not kept.any():
        raise InputError(source, "holds no measurement, since every count is zero")
    left_out = [
        f"Left out as {reason}: {rows}. {_DOUBTFUL[reason]}"
        for reason, rows in table.skipped.items()
        if reason in _DOUBTFUL
    ]
    return Measurements(
        low[kept],
        high[kept],
        " to ".join(column.name for column in columns),
        table.unit,
        table.skipped,
        (*table.warnings, *signs, *left_out),
        numbers[kept],
        lines[kept],
        tuple(table.notes),
        {key: layout.option(other.column) for key, other in used.items()},
    )


def _watched(layout: SheetLayout, columns: Sequence[Column], asked: Companions) -> list[Column]:
    """The columns whose cells are kept. In a long file, dates and the like are spared."""

    def matters(column: Column) -> bool:
        if layout.is_short or (column.heading not in (None, Heading.LABEL) and not column.counter):
            return True
        most = 2 if column in layout.columns else _FEW_REMARKS
        return len(set(layout.sampled(column))) <= most

    others = [column for column in layout.every if column not in columns]
    nearest = sorted(others, key=lambda x: (x.heading is None, abs(x.index - columns[0].index)))
    chosen = [*filter(matters, nearest[:_NEAREST]), asked.count, asked.status]
    return [column for column in others if column in chosen]


def _failures_and_survivors(
    table: ValueTable, asked: Companions
) -> tuple[CountColumn, CountColumn] | None:
    if "none" in (asked.count, asked.status) or asked.failure is not None:
        return None
    if isinstance(asked.status, Column) and asked.status.heading not in counts.SURVIVORS:
        return None
    failures = table.neighbour(asked.count) if isinstance(asked.count, Column) else None
    return counts.find_both(table, failures)


def _split(
    table: ValueTable, failed: CountColumn, survived: CountColumn
) -> tuple[Array, dict[str, Neighbour]]:
    """Make two rows of each, one of failures and one of survivors. Returns as `_applied` does."""
    for tally in (failed, survived):
        _check_valueless(table, tally)
    table.notes.append(f"{failed.other} counts failures, and {survived.other} survivors.")
    _check_inspections(table, failed)
    table.low = np.column_stack([table.low, _reached(table, survived.values > 0)]).ravel()
    table.high = np.column_stack([table.high, np.full(len(table.high), np.inf)]).ravel()
    table.lines = np.repeat(table.lines, 2)
    for other in table.neighbours:
        other.cells = [cell for cell in other.cells for _ in range(2)]
    numbers = np.column_stack([failed.values, survived.values]).ravel()
    return numbers, {"count_column": failed.other, "status_column": survived.other}


def _applied(table: ValueTable, asked: Companions) -> tuple[Array, dict[str, Neighbour]]:
    """Open the ends of the censored rows. Returns each row's count, and the columns used."""
    free = [x for x in table.neighbours if x.column not in (asked.count, asked.status)]
    free = free if len(table.low) else []
    status = tally = None
    if isinstance(asked.status, Column):
        status = named_status(table, table.neighbour(asked.status), asked.failure)
    elif asked.status == "find":
        status = find_status(table, free)
    if isinstance(asked.count, Column):
        tally = counts.named_counts(table, table.neighbour(asked.count))
    elif asked.count == "find":
        free = [other for other in free if not (status and other is status.other)]
        tally = counts.find_counts(table, free, status is not None)
    if status:
        _censor(table, status)
    numbers = _counted(table, tally) if tally else np.ones(len(table.low))
    if tally and tally.other.column.heading is Heading.FAILED and np.isfinite(table.high).all():
        table.warnings.append(
            f"{tally.other} counts only failures, so every unit was taken to have failed. Count "
            "any that did not in a column 'suspensions'. If each row is a trial at one level, "
            "give its failures as <300 and the rest as >300, each with a count."
        )
    found = {"count_column": tally, "status_column": status}
    return numbers, {key: companion.other for key, companion in found.items() if companion}


def _censor(table: ValueTable, status: Status) -> None:
    above, below = status.rows(Side.ABOVE), status.rows(Side.BELOW)
    # A mark on the value stands where the status is empty, but must not contradict it.
    stated = np.array([words.word(cell) is words.Word.FAILED for cell in status.other.cells], bool)
    wrong = (above & np.isinf(table.low)) | ((below | stated) & np.isinf(table.high))
    if wrong.any():
        cause = f"the value and {status.other} contradict each other"
        raise InputError(table.source, f"{cause} on {on_lines(table.lines[wrong])}")
    exact = (table.low == table.high) & ~above & ~below
    shared = np.intersect1d(table.low[exact], table.low[above])
    if not table.is_life and len(shared) > 1 and len(shared) >= len(np.unique(table.low)) / 3:
        table.warnings.append(
            "Failures and survivors share their levels, as in a staircase test, yet each failure "
            "was read as an exact value. If it only shows that the strength is lower, write it as "
            "<300."
        )
    table.low = np.where(below, -np.inf, np.where(above, _reached(table, above), table.low))
    table.high = np.where(above, np.inf, table.high)
    table.notes.append(str(status))


def _reached(table: ValueTable, survivors: np.ndarray) -> Array:
    """What each row's survivors are known to have outlived."""
    if words.is_last_inspection(table.columns[0].name):  # a suspension's time is its end time
        return np.where(np.isfinite(table.high), table.high, table.low)
    if (unknown := survivors & np.isinf(table.low)).any():
        cause = f"the survivors on {on_lines(table.lines[unknown])} have no value that they reached"
        raise InputError(table.source, cause)
    if (within := survivors & (table.low < table.high) & np.isfinite(table.high)).any():
        table.warnings.append(
            f"The survivors on {on_lines(table.lines[within])} were taken to have reached only the "
            "start of their interval, which shortens the lives. Give the value that they reached."
        )
    return table.low


def _counted(table: ValueTable, tally: CountColumn) -> Array:
    table.notes.append(f"{tally.other} gives the number of measurements in each row.")
    if tally.other.column.heading is Heading.FREQUENCY and tally.values.sum() == 100:
        table.warnings.append(
            f"{tally.other} adds up to 100, and was read as 100 measurements. If it holds "
            "percentages, give the counts instead."
        )
    rest = counts.uncounted(table, tally)
    ascending = (table.low == table.high).all() and (np.diff(table.low) > 0).all()
    if ascending and len(rest) == 1 and words.plain(rest[0][1]) in _LAST_BIN:
        line, _, count = rest[0]
        table.notes.append("Each value is the upper limit of a class, as in Excel's histograms.")
        table.low, table.high = np.append(-np.inf, table.low), np.append(table.high, np.inf)
        table.lines = np.append(table.lines, line)
        table.neighbours = []  # they have no cell for that row
        table.skipped["text"].remove(line)
        table.skipped = {reason: rows for reason, rows in table.skipped.items() if rows.count}
        return np.append(tally.values, counts.whole_number(table, count, line))
    _check_valueless(table, tally)
    if (table.low == table.high).all() and words.is_class_limit(table.columns[0].name):
        table.warnings.append(
            f"'{table.columns[0].name}' may hold one end of each class, but was not read so, which "
            "would shift the result by half a class. Write each class in full, such as 10-20."
        )
    else:
        _check_inspections(table, tally)
    below, above = np.isinf(table.low), np.isinf(table.high)
    if (below | above).all() and min(below.sum(), above.sum()) <= 1 < len(set(table.values)) - 1:
        table.warnings.append(
            "Each row was read as open at one end. If the rows are classes that follow one "
            "another, write each in full, such as 10-20, with its own count."
        )
    return tally.values


def _check_inspections(table: ValueTable, failed: CountColumn) -> None:
    """Failures that are counted at set times were mostly found then, and happened earlier."""
    exact = table.low == table.high
    steps = np.diff(np.unique(table.low[exact]))
    even = len(steps) > 1 and np.allclose(steps, steps[0]) and (failed.values[exact] > 1).any()
    if exact.any() and (words.is_inspection(table.columns[0].name) or (table.is_life and even)):
        table.warnings.append(
            f"If the failures in {failed.other} were only found at these times, they happened "
            "earlier than was assumed. Then write each as the interval since the last inspection, "
            "such as 500-1000."
        )


def _check_valueless(table: ValueTable, tally: CountColumn) -> None:
    for line, cell, count in counts.uncounted(table, tally):
        if words.plain(count) == "0":
            continue
        if cells.kind(cell) is not cells.Kind.MISSING:
            cause = f"line {line} counts {count.strip()} of '{cell[:40]}', which is no number"
            raise InputError(table.source, f"{cause}; write it as a class, such as <0.5 or 20+")
        table.warnings.append(f"Line {line} has a count but no value, and was left out.")
        return
