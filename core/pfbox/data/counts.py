"""How many measurements each row stands for, as another column tells it.

As with a status, a column is used unasked only where that is beyond doubt.
"""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.data import cells, words
from pfbox.data.decimals import decimal_mark
from pfbox.data.layout import cell_at
from pfbox.data.measurements import LARGEST, on_lines
from pfbox.data.table import IGNORE, Neighbour, Table
from pfbox.data.words import Heading
from pfbox.errors import InputError

SURVIVORS = (Heading.SURVIVED, Heading.CENSORED)
_MOST = 1e12  # measurements in all
_PATTERN = 4  # rows, below which an order or an even spacing may well be chance
_ROUNDING = 0.02  # by which rounded shares may miss their total
_EVEN = 0.25  # of the mean step, by which rounded plotting positions may differ in their steps
_PHYSICAL = re.compile(r"hz|rpm|rad|/|^k?g$|^k?n$", re.IGNORECASE)  # units that no count has
_MAY_COUNT = "may say how many measurements each row stands for"


class Counts(NamedTuple):
    other: Neighbour
    values: Array


def find_counts(table: Table, candidates: list[Neighbour], has_status: bool) -> Counts | None:
    """The one column that is beyond doubt a count, if there is one."""
    found = []
    for other in candidates:
        if other.column.heading in (Heading.COUNT, Heading.FREQUENCY):
            table.check_saved(other)
        if not _PHYSICAL.search(other.column.unit) and (counts := _numbers(table, other)):
            found += [counts] * bool((counts.values != 1).any())
    sure = [counts for counts in found if _is_sure(table, counts, has_status)]
    if len(sure) > 1:
        raise table.stop("count", sure[0].other, f"and {sure[1].other} both look like counts")
    if sure:
        return named_counts(table, sure[0].other)
    # A true count is asked about before the percentages that were made from it.
    for counts in sorted(found, key=lambda counts: _not_counts(table, counts) is not None):
        if cause := _not_counts(table, counts):
            remedy = f"If it is something else, set the count column to '{IGNORE}'."
            raise InputError("count_column", f"{cause} {remedy}")
        _question(table, counts, has_status)
    return None


def named_counts(table: Table, other: Neighbour, blank_is_zero: bool = False) -> Counts:
    """The counts in a column, which must be whole numbers."""
    table.check_saved(other)
    values = _parsed(table, other)
    if blank_is_zero:
        values[[cells.kind(cell) is cells.Kind.MISSING for cell in other.cells]] = 0
    if cause := _not_counts(table, Counts(other, values)):
        raise InputError("count_column", cause)
    if (wrong := ~_is_whole(values)).any():
        cell = other.cells[wrong.argmax()][:40]
        held = f"'{cell}'" if cell else "nothing"
        cause = f"{other} holds {held} on line {table.lines[wrong.argmax()]}"
        raise InputError(table.source, f"{cause}, but a count is a whole number, 0 or more")
    if values.sum() > _MOST:
        raise InputError(table.source, f"{other} adds up to more than the limit of {_MOST:g}")
    return Counts(other, values)


def find_both(table: Table, failures: Neighbour | None) -> tuple[Counts, Counts] | None:
    """Counts of failures and of survivors in two columns. `failures` may have been asked for."""

    def headed(*kinds: Heading) -> Neighbour | None:
        others = (x for x in table.neighbours if x.column.heading in kinds and _numbers(table, x))
        return next(others, None)

    survivors = headed(*SURVIVORS)
    if survivors is None or survivors is failures:
        return None
    failures = failures or headed(Heading.FAILED)
    if failures and failures.column.heading is Heading.FAILED:
        return named_counts(table, failures, True), named_counts(table, survivors, True)
    if (
        table.is_life
        and np.nanmax(_parsed(table, survivors)) > 1
        and "=" not in survivors.column.unit
    ):
        raise InputError(
            "status_column",
            f"{survivors} seems to hold the lives or the numbers of survivors. Put their lives "
            "among the others, as 600+, or add a column 'failures' with the number that failed in "
            f"each row. To ignore it, set the status column to '{IGNORE}'.",
        )
    return None


def uncounted(table: Table, counts: Counts) -> list[tuple[int, str, str]]:
    """The line, the value's cell and the count's cell of each row with a count but no value."""
    rows = ((x.line, x.cell, cell_at(x.row, counts.other.column.index)) for x in table.valueless)
    return [row for row in rows if cells.kind(row[2]) is cells.Kind.NUMBER]


def whole_number(table: Table, cell: str, line: int) -> float:
    digits = re.sub(r"[.,' ](?=\d{3})", "", cells.tidy(cell))
    if not digits.isdecimal() or float(digits) > _MOST:
        raise InputError(table.source, f"line {line} holds '{cell[:40]}', which is no count")
    return float(digits)


def doubts(table: Table, counts: Counts) -> list[str]:
    """What may be wrong with a table of counts, though it can be read."""
    found = []
    if counts.other.column.heading is Heading.FREQUENCY and counts.values.sum() == 100:
        found.append(
            f"{counts.other} adds up to 100, and was read as 100 measurements. If it holds "
            "percentages, give the counts instead."
        )
    if _are_classes(table) and len(table.low) >= _PATTERN:
        order = np.argsort(table.low)
        ends, starts = table.high[order][:-1], table.low[order][1:]
        if (gaps := starts > ends).sum() > len(gaps) / 2:
            found.append(
                f"The classes leave gaps, such as from {ends[gaps][0]:g} to {starts[gaps][0]:g} "
                f"({on_lines(table.lines[order][1:][gaps][:1])}), in which no value was taken to "
                "lie. If the values were rounded, write limits that meet."
            )
    return found


def is_grid(table: Table) -> bool:
    """Whether the values are exact and evenly spaced, as the labels of classes are."""
    steps = np.diff(table.values[table.low == table.high])
    return len(steps) >= _PATTERN and steps[0] != 0 and np.allclose(steps, steps[0], 1e-3, 0)


def _is_sure(table: Table, counts: Counts, has_status: bool) -> bool:
    column, values = counts.other.column, counts.values
    if column.unit == "%" or not _is_whole(values[~np.isnan(values)]).all():
        return False
    if _rises(values):  # as row numbers and cumulative counts do
        return False
    if column.heading is Heading.COUNT:
        return has_status or _are_classes(table) or (_is_distinct(table) and not table.rivals)
    if column.heading is Heading.FREQUENCY:
        tabled = _is_sorted(table) and not table.rivals and np.ptp(values) > 0
        return _are_classes(table) or (tabled and (has_status or _is_distinct(table)))
    unnamed = not column.named and len(table.layout.columns) == len(table.columns) + 1
    return (
        _are_classes(table)
        and (unnamed or column.heading is Heading.NUMBER)
        and not _labels(counts)
    )


def _question(table: Table, counts: Counts, has_status: bool) -> None:
    """Stop at a column that is likely to be a count, and warn of one that might be."""
    other, values = counts
    heading, filled = other.column.heading, values[~np.isnan(values)]
    whole, distinct = bool(_is_whole(filled).all()), _is_distinct(table)
    tabled = _are_classes(table) or is_grid(table)
    listed = has_status or (distinct and _is_sorted(table))
    alone = not [column for column in table.rivals if column is not other.column]
    if heading is Heading.COUNT:
        numbers_rows = len(values) >= _PATTERN and (np.diff(values) == 1).all() and not tabled
        likely, possible = (whole and not numbers_rows) or tabled, False
    elif heading is Heading.FREQUENCY:
        likely = tabled or (whole and alone and (distinct or has_status) and np.ptp(filled) > 0)
        possible = whole and np.ptp(filled) > 0
    elif heading is Heading.FAILED:
        likely, possible = whole and filled.max() > 1 and (tabled or table.is_life), False
    elif not whole or _labels(counts) or heading is Heading.LABEL:
        return
    elif heading is Heading.NUMBER:
        likely, possible = (
            tabled or (listed and alone),
            alone and filled.min() <= 1 and not _rises(filled),
        )
        if words.plain(other.column.name) in ("no", "nr", "#") or other.column.unit:
            likely, possible = tabled, False
    else:
        likely = alone and (_are_classes(table) or (tabled and not other.column.named))
        possible = alone and filled.max() > 1 and (tabled or (listed and not other.column.named))
    doubt = _MAY_COUNT + ", unless it is cumulative" * _rises(values)
    if likely:
        raise table.stop("count", other, doubt)
    if possible:
        table.warn("count", other, doubt)


def _not_counts(table: Table, counts: Counts) -> str | None:
    """Why a column of frequencies cannot serve as counts, if it is such a column."""
    other, values = counts.other, counts.values[~np.isnan(counts.values)]
    heading, tabled = other.column.heading, _are_classes(table) or is_grid(table)
    if len(values) < 2 or values.min() < 0:
        return None
    steps = np.diff(values)
    running = (steps >= 0).all() or (steps <= 0).all()
    # Even steps are plotting positions, beside single measurements.
    if (
        heading is Heading.CUMULATIVE
        and running
        and (tabled or np.ptp(steps) > _EVEN * abs(steps.mean()))
    ):
        repeats = not _is_distinct(table)  # so each row is one measurement
        return (
            None
            if repeats
            else (f"{other} is cumulative. Give the number of measurements in each row instead.")
        )
    if heading in (Heading.COUNT, Heading.FREQUENCY, Heading.NUMBER):
        shares = other.column.unit == "%" or not _is_whole(values).all() or "%" in other.cells[0]
    else:
        shares = heading is Heading.SHARE or (tabled and not _is_whole(values).all())
    complete = any(abs(values.sum() / total - 1) <= _ROUNDING for total in (1, 100))
    declared = heading is Heading.SHARE or other.column.unit == "%"
    if shares and ((complete and np.ptp(values) > 0) or (tabled and declared)):
        return (
            f"{other} holds shares, which do not say how many measurements there were, and the "
            "width of the result depends on that. Multiply them by that number, to give counts."
        )
    return None


def _numbers(table: Table, other: Neighbour) -> Counts | None:
    """The column's numbers, if it mostly holds numbers where it holds anything."""
    if other.column in table.layout.columns or other.column.heading is not None:
        with suppress(InputError):
            values = _parsed(table, other, strict=False)
            filled = sum(cells.kind(cell) is not cells.Kind.MISSING for cell in other.distinct[:50])
            if (
                len(np.unique(values[~np.isnan(values)])) > filled / 2 - 1
                and not np.isnan(values).all()
            ):
                return Counts(other, values)
    return None


def _parsed(table: Table, other: Neighbour, strict: bool = True) -> Array:
    """NaN for what is no plain number. Unless `strict`, 1,234 may be read either way."""
    readings = {cell: cells.read(cells.tidy(cell)) for cell in other.distinct}
    numbers = {
        cell: found.numbers[0]
        for cell, found in readings.items()
        if found and found.form == "number"
    }
    written = list(numbers.values())
    # A count is whole, so among whole numbers the mark in 1,140 or 1.140 groups thousands.
    grouped = [x for x in written if not x.isdecimal()]
    if len(grouped) < len(written) and all(
        re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", x) for x in grouped
    ):
        values = {cell: float(re.sub("[.,]", "", x)) for cell, x in numbers.items()}
    else:
        first = dict(zip(reversed(other.cells), table.lines[::-1].tolist(), strict=True))
        lines, delimiter = [first[cell] for cell in numbers], table.layout.sheet.delimiter
        try:
            mark, _ = decimal_mark(written, lines, [], delimiter, table.decimal, table.source)
        except InputError:
            if strict or not all(map(cells.AMBIGUOUS.fullmatch, grouped)):
                raise
            mark = "." if "," in grouped[0] else ","
        values = {cell: cells.value(x, mark) for cell, x in numbers.items()}
    parsed = np.array([values.get(cell, np.nan) for cell in other.cells])
    return np.where(np.abs(parsed) < LARGEST, parsed, np.nan)


def _is_whole(values: Array) -> np.ndarray:
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _rises(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) >= _PATTERN and bool((steps >= 0).all() and (steps > 0).mean() > 1 / 2)


def _labels(counts: Counts) -> bool:
    """Whether the numbers only tell the rows apart."""
    steps = np.diff(counts.values)
    shuffled = counts.other.column.counter and len(steps) >= _PATTERN
    return shuffled or bool(
        (steps == 1).all()
        or ((steps > 0).all() and (counts.values[0] <= 1 or len(steps) >= _PATTERN))
    )


def _is_distinct(table: Table) -> bool:
    return len(np.unique([table.low, table.high], axis=1).T) == len(table.low)


def _is_sorted(table: Table) -> bool:
    steps = np.diff(table.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _are_classes(table: Table) -> bool:
    """Whether the rows are intervals that follow one another without overlap."""
    closed = np.isfinite(table.high - table.low)
    low, high = table.low[closed], table.high[closed]
    order = np.argsort(low)
    apart = low[order][1:] - high[order][:-1]
    # Measurements with a small tolerance do not overlap either, but lie far apart.
    return len(low) > 1 and bool(
        (low < high).all()
        and ((apart >= 0) & (apart <= (high - low).min() / 2)).mean() > 0.7
        and (apart >= 0).all()
    )
