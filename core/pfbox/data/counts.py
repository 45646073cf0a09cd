"""How many measurements each row stands for, as another column tells it.

As with a status, a column is used unasked only where that is beyond doubt.
"""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.data import cells, words
from pfbox.data.columns import FEW, IGNORE, holds_whole
from pfbox.data.decimals import decimal_mark
from pfbox.data.layout import cell_at
from pfbox.data.measurements import LARGEST
from pfbox.data.table import Neighbour, ValueTable
from pfbox.data.words import Heading
from pfbox.errors import InputError

SURVIVORS = (Heading.SURVIVED, Heading.CENSORED)
_FREQUENCIES = (Heading.COUNT, Heading.FREQUENCY, Heading.NUMBER)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_MOST = 1e12  # measurements in all
_PATTERN = 4  # rows, below which an order or an even spacing may well be chance
_ROUNDING = 0.02  # by which rounded shares may miss their total
_ALIKE = 1e-3  # of a step, by which evenly spaced values may differ in their steps
_EVEN = 0.25  # of the mean step, by which rounded plotting positions may differ in their steps
_PHYSICAL = re.compile(r"hz|rpm|rad|/|^k?g$|^k?n$", re.IGNORECASE)  # units that no count has
_MAY_COUNT = "may say how many measurements each row stands for"


class CountColumn(NamedTuple):
    other: Neighbour
    values: Array


def find_counts(
    table: ValueTable, candidates: list[Neighbour], has_status: bool
) -> CountColumn | None:
    """The one column that is beyond doubt a count, if there is one."""
    found = []
    for other in candidates:
        if other.column.heading is Heading.COUNT and other.column in table.layout.columns:
            table.check_saved(other)
            _parsed(table, other)  # counts that cannot be read must not pass unnoticed
        elif other.column.heading is Heading.FREQUENCY and not other.column.unit:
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


def named_counts(table: ValueTable, other: Neighbour, blank_is_zero: bool = False) -> CountColumn:
    """The counts in a column, which must be whole numbers."""
    table.check_saved(other)
    values = _parsed(table, other)
    if blank_is_zero:
        values[[cells.kind(cell) is cells.Kind.MISSING for cell in other.cells]] = 0
    if cause := _not_counts(table, CountColumn(other, values)):
        raise InputError("count_column", cause)
    if (wrong := ~_is_whole(values)).any():
        cell = other.cells[wrong.argmax()][:40]
        held = f"'{cell}'" if cell else "nothing"
        cause = f"{other} holds {held} on line {table.lines[wrong.argmax()]}"
        raise InputError(table.source, f"{cause}, but a count is a whole number, 0 or more")
    if values.sum() > _MOST:
        raise InputError(table.source, f"{other} adds up to more than the limit of {_MOST:g}")
    return CountColumn(other, values)


def find_both(
    table: ValueTable, failures: Neighbour | None
) -> tuple[CountColumn, CountColumn] | None:
    """Counts of failures and of survivors in two columns. `failures` may have been asked for."""

    def headed(*kinds: Heading) -> Neighbour | None:
        others = (x for x in table.neighbours if x.column.heading in kinds and _numbers(table, x))
        return next(others, None)

    survivors = headed(*SURVIVORS)
    if survivors is None:
        _check_apart(table)
    if survivors is None or survivors is failures:
        return None
    failures = failures or headed(Heading.FAILED)
    if failures and failures.column.heading is Heading.FAILED:
        failed, survived = named_counts(table, failures, True), named_counts(table, survivors, True)
        _check_not_running(table, failed, survived)
        return failed, survived
    if (
        table.is_life
        and np.nanmax(_parsed(table, survivors)) > 1
        and "=" not in survivors.column.unit
    ):
        raise _survivors_apart(survivors)
    return None


def _check_apart(table: ValueTable) -> None:
    """Refuse a column of survivors that is filled only in the rows that have no value."""
    for other in (x for x in table.neighbours if x.column.heading in SURVIVORS and table.is_life):
        entries = (cell_at(x.row, other.column.index) for x in table.valueless)
        if any(cells.kind(x) is cells.Kind.NUMBER and not words.word(x) for x in entries):
            raise _survivors_apart(other)


def _survivors_apart(survivors: Neighbour) -> InputError:
    return InputError(
        "status_column",
        f"{survivors} seems to hold the lives or the numbers of survivors. Put their lives "
        "among the others, as 600+, or add a column 'failures' with the number that failed in "
        f"each row. To ignore it, set the status column to '{IGNORE}'.",
    )


def _check_not_running(table: ValueTable, failed: CountColumn, survived: CountColumn) -> None:
    """Refuse a life table's number still running, which counts each unit again in every row."""
    lost, failures = -np.diff(survived.values), failed.values[1:]
    matched = np.count_nonzero((lost == failures) & (failures > 0))
    if (lost >= failures).all() and matched >= max(2, np.count_nonzero(failures) / 2):
        raise InputError(
            table.source,
            f"{survived.other} falls by {failed.other} from row to row, so it seems to count the "
            "units still running. Give only the number that left the test unfailed in each row",
        )


def uncounted(table: ValueTable, counts: CountColumn) -> list[tuple[int, str, str]]:
    """The line, the value's cell and the count's cell of each row with a count but no value."""
    rows = ((x.line, x.cell, cell_at(x.row, counts.other.column.index)) for x in table.valueless)
    return [row for row in rows if cells.kind(row[2]) is cells.Kind.NUMBER]


def whole_number(table: ValueTable, cell: str, line: int) -> float:
    digits = re.sub(r"[.,' ](?=\d{3})", "", cells.tidy(cell))
    if not digits.isdecimal() or float(digits) > _MOST:
        raise InputError(table.source, f"line {line} holds '{cell[:40]}', which is no count")
    return float(digits)


def _is_sure(table: ValueTable, counts: CountColumn, has_status: bool) -> bool:
    column, values, classes = counts.other.column, counts.values, _are_classes(table)
    if column.unit == "%" or not _is_whole(values[~np.isnan(values)]).all():
        return False
    if _rises(values) and (not has_status or _labels(counts)):  # cumulative, or row numbers
        return False
    if column.heading is Heading.COUNT:
        return classes or has_status or (_is_distinct(table) and not table.rivals)
    if column.heading is Heading.FREQUENCY:  # or hertz, unless the values are laid out for it
        laid_out = _is_even(table, 2) or (has_status and _is_sorted(table) and values.min() == 1)
        laid_out |= len(table.columns) == 2 and bool(np.isinf(table.high - table.low).any())
        return classes or bool(laid_out and not table.rivals and np.ptp(values) > 0)
    unnamed = not column.named and len(table.layout.columns) == len(table.columns) + 1
    # Among other columns of numbers, N may be the north of a wind rose.
    numbered = column.heading is Heading.NUMBER and all(x is column for x in table.rivals)
    return classes and (unnamed or numbered) and not _labels(counts)


def _question(table: ValueTable, counts: CountColumn, has_status: bool) -> None:
    """Stop at a column that is likely to be a count, and warn of one that might be."""
    other, values = counts
    column, filled = other.column, values[~np.isnan(values)]
    whole, varied = bool(_is_whole(filled).all()), bool(np.ptp(filled) > 0)
    tabled, distinct = _is_tabled(table), _is_distinct(table)
    listed = has_status or (distinct and _is_sorted(table))
    alone = all(rival is column for rival in table.rivals)
    likely = possible = False
    if column.heading is Heading.COUNT:
        numbers_rows = len(values) >= _PATTERN and (np.diff(values) == 1).all()
        likely = tabled or (whole and not numbers_rows)
    elif column.heading is Heading.FREQUENCY:
        possible = whole and varied
        likely = tabled or (possible and alone and (listed or (distinct and filled.min() <= 1)))
    elif column.heading is Heading.FAILED:
        likely = whole and filled.max() > 1 and (tabled or table.is_life)
    elif not whole or _labels(counts) or column.heading is Heading.LABEL:
        return
    elif not alone:  # such as the sectors of a wind rose
        doubt = f"{_MAY_COUNT}; if several columns do, add them up"
        if varied and len(values) >= _PATTERN and _are_classes(table):
            raise table.stop("count", other, doubt)
        first = other.column is table.rivals[0]
        if varied and first and tabled and all(holds_whole(x, table.layout) for x in table.rivals):
            table.warn("count", other, doubt)
        return
    elif column.heading is Heading.NUMBER:
        name = words.plain(column.name)
        serial = name in ("no", "nr", "#") and len(set(filled)) == len(filled)
        few, single = (not serial and bool(filled.min() <= most) for most in (FEW, 1))
        possible = single or (listed and few)
        likely = tabled or (listed and (single or (few and name in ("n", "number"))))
    else:
        possible = filled.max() > 1 and (tabled or (listed and not column.named))
        likely = _are_classes(table) or (tabled and possible and not column.named)
    doubt = _MAY_COUNT + ", unless it is cumulative" * _rises(values)
    if likely:
        raise table.stop("count", other, doubt)
    if possible:
        table.warn("count", other, doubt)


def _not_counts(table: ValueTable, counts: CountColumn) -> str | None:
    """Why a column of frequencies cannot serve as counts, if it is such a column."""
    other, values = counts.other, counts.values[~np.isnan(counts.values)]
    if len(values) < 2 or values.min() < 0:
        return None
    heading, tabled, steps = other.column.heading, _is_tabled(table), np.diff(values)
    if heading is Heading.CUMULATIVE:
        # Beside single measurements stand plotting positions, whose steps are even.
        uneven = np.ptp(steps) > _EVEN * abs(steps.mean()) and _is_distinct(table)
        cause = f"{other} is cumulative. Give the number of measurements in each row instead."
        return cause if tabled or uneven else None
    percent = other.column.unit == "%" or "%" in other.cells[0]
    declared = heading is Heading.SHARE or (percent and (tabled or heading in _FREQUENCIES))
    fractional = not _is_whole(values).all() and (tabled or heading in _FREQUENCIES)
    complete = steps.any() and any(abs(values.sum() / total - 1) <= _ROUNDING for total in (1, 100))
    if ((declared or fractional) and complete) or (heading is Heading.SHARE and tabled):
        return (
            f"{other} holds shares, which do not say how many measurements there were, and the "
            "width of the result depends on that. Multiply them by that number, to give counts."
        )
    return None


def _numbers(table: ValueTable, other: Neighbour) -> CountColumn | None:
    """A column of numbers, or one with few entries that is headed as a count."""
    if other.column in table.layout.columns or other.column.heading in (
        *SURVIVORS,
        *_FREQUENCIES,
        Heading.FAILED,
    ):
        with suppress(InputError):
            values = _parsed(table, other)
            return None if np.isnan(values).all() else CountColumn(other, values)
    return None


def _parsed(table: ValueTable, other: Neighbour) -> Array:
    """A column's cells as numbers, with NaN for what is no plain number."""
    readings = ((cell, cells.read(cells.tidy(cell))) for cell in other.distinct)
    numbers = {cell: x.numbers[0] for cell, x in readings if x and x.form == "number"}
    marked = [x for x in numbers.values() if not x.isdecimal()]
    # A count is whole, so the mark in 1,140 or 1.140 groups thousands. But 5.000 may be 5.
    among_whole = len(marked) < len(numbers)
    counted = other.column.heading is Heading.COUNT and not all(x.endswith("000") for x in marked)
    if (among_whole or counted) and all(map(_GROUPED.fullmatch, marked)):
        values = {cell: float(re.sub("[.,]", "", x)) for cell, x in numbers.items()}
    else:
        first = dict(zip(reversed(other.cells), table.lines[::-1].tolist(), strict=True))
        lines, delimiter = [first[cell] for cell in numbers], table.layout.sheet.delimiter
        mark, _ = decimal_mark(
            [*numbers.values()], lines, [], delimiter, table.decimal, table.source
        )
        values = {cell: cells.value(x, mark) for cell, x in numbers.items()}
    parsed = np.array([values.get(cell, np.nan) for cell in other.cells])
    return np.where(np.abs(parsed) < LARGEST, parsed, np.nan)


def _is_whole(values: Array) -> np.ndarray:
    return np.isfinite(values) & (values >= 0) & (values == np.floor(values))


def _rises(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) >= _PATTERN and bool((steps >= 0).all() and (steps > 0).mean() > 1 / 2)


def _labels(counts: CountColumn) -> bool:
    """Whether the numbers only tell the rows apart."""
    steps = np.diff(counts.values)
    shuffled = counts.other.column.counter and len(steps) >= _PATTERN
    return shuffled or bool(
        (steps == 1).all()
        or ((steps > 0).all() and (counts.values[0] <= 1 or len(steps) >= _PATTERN))
    )


def _is_distinct(table: ValueTable) -> bool:
    return len(np.unique([table.low, table.high], axis=1).T) == len(table.low)


def _is_sorted(table: ValueTable) -> bool:
    steps = np.diff(table.values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_tabled(table: ValueTable) -> bool:
    """Whether the values are classes, or evenly spaced as the middles of classes are."""
    return _is_even(table, _PATTERN) or _are_classes(table)


def _is_even(table: ValueTable, least_steps: int) -> bool:
    steps = np.diff(table.values[table.low == table.high])
    return len(steps) >= least_steps and steps[0] != 0 and np.allclose(steps, steps[0], _ALIKE, 0)


def _are_classes(table: ValueTable) -> bool:
    """Whether the rows are intervals that follow one another without overlap."""
    closed = np.isfinite(table.high - table.low)
    low, high = table.low[closed], table.high[closed]
    if len(low) < 2 or (low == high).any():
        return False
    order = np.argsort(low)
    gaps = low[order][1:] - high[order][:-1]
    # Measurements with a small tolerance do not overlap either, but lie far apart.
    return bool(gaps.min() >= 0 and np.median(gaps) <= (high - low).min())
