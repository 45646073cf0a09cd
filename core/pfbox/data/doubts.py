"""Signs that the values in a table are not what they seem. Each gives a warning.

Most rest on the shape of the table rather than on its words, so they hold in any language.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import fdtrc

from pfbox.data import cells, words
from pfbox.data.columns import IGNORE, MOST_CODES
from pfbox.data.layout import cell_at
from pfbox.data.measurements import on_lines
from pfbox.data.table import Neighbour, ValueTable
from pfbox.data.words import Heading

_FOOTER, _BODY = 8, 5  # the most rows of statistics, and the fewest measurements above them
_ROUNDED = 0.005  # of a deviation, by which a written statistic may be off
_FINE = 30  # steps across the range of values, beyond which rounding explains no heap
# Groups differ if they explain such a share of the variance, with so small a chance of that.
_DIFFERENT = ((0.15, 1e-3), (0.5, 1e-2))


def doubts(table: ValueTable, used: Mapping[str, Neighbour], seek_status: bool) -> list[str]:
    """`used` are the status and count columns. `seek_status`: a status was not ruled out."""
    if not len(table.low):
        return []
    others = [other for other in table.neighbours if other not in used.values()]
    counted = "count_column" in used
    found = [*_counts_as_values(table), *_missing(table), *_lone_end(table), *_late(table)]
    found += [doubt for other in others for doubt in _disowned(table, other)]
    if not used:
        found += [*_minus(table), *_footer(table)]
    if len(table.values) > _BODY and not counted:
        named = " ".join([*table.warnings, *found])
        found += _groups(table, [other for other in others if str(other) not in named])
    if seek_status and np.isfinite(table.high - table.low).all():
        found += _mentioned(table)
        found += () if used else _heaped(table)
    return found


def _minus(table: ValueTable) -> Iterator[str]:
    negative = table.high < 0
    if table.is_life and negative.any() and (table.low > 0).any():
        yield (
            f"The negative values on {on_lines(table.lines[negative])} were read as such. If a "
            "minus marks a survivor, write 600+ instead."
        )


def _counts_as_values(table: ValueTable) -> Iterator[str]:
    column, layout = table.columns[0], table.layout
    if column.heading not in (Heading.COUNT, Heading.FREQUENCY) or table.unit or table.rivals:
        return
    for other in (x for x in layout.every if x not in layout.columns):
        dubious = [x for x in layout.sampled(other) if cells.kind(x) is cells.Kind.DUBIOUS]
        if dubious and other.heading is None and not words.is_date(other.name):
            yield (
                f"'{column.name}' was read as the measurements. If it counts those in "
                f"'{other.name}', write '{dubious[0].strip()[:40]}' and the like as classes, "
                "such as 1 to 2."
            )
            return


def _missing(table: ValueTable) -> Iterator[str]:
    """A life is often left empty if the unit still runs, and a result if nothing was detected."""
    empty = [x for x in table.valueless if cells.kind(x.cell) is cells.Kind.MISSING]
    limits = [x for x in table.layout.every if words.is_detection_limit(x.name)]
    limited = [x.line for x in empty if any(cell_at(x.row, y.index).strip() for y in limits)]
    # Below the last value, the empty cells may only be those of a shorter column.
    among = [x.line for x in empty if x.line < table.lines[-1] or not table.rivals]
    if limited:
        yield (
            f"Left out with a detection limit but no value: {on_lines(limited)}. If nothing was "
            "detected there, that biases the result upwards; write each as <0.5, with its limit."
        )
    elif among and table.is_life:
        yield (
            f"Left out with no value: {on_lines(among)}. If those units had not failed, that "
            "shortens the lives; write what each reached, such as 600+."
        )


def _lone_end(table: ValueTable) -> Iterator[str]:
    """Such as "left" beside a "right" that is empty for the survivors."""
    layout, own = table.layout, table.columns[0]
    for other in table.rivals if len(table.columns) == 1 else ():
        low, high = sorted((own, other), key=lambda column: column.index)
        if words.are_ends(low.name, high.name, loosely=True) and any(
            cells.kind(cell) is not cells.Kind.NUMBER for cell in layout.sampled(high)
        ):
            yield (
                f"'{low.name}' and '{high.name}' may be the ends of intervals, of which some are "
                "open. If so, give the first as the column and the second as the upper column."
            )


def _late(table: ValueTable) -> Iterator[str]:
    for other in table.rivals if table.is_life else ():
        if words.is_entry_age(other.name):
            yield (
                f"'{other.name}' was not used. If units were only recorded from that age, those "
                "that failed sooner are missing, so the lives come out too long. Keep only the "
                "units that were followed from new."
            )


def _disowned(table: ValueTable, other: Neighbour) -> Iterator[str]:
    """Rows that another column calls invalid, or gives another unit."""
    if len(other.distinct) > MOST_CODES:
        return
    if void := set(filter(words.is_invalid, other.distinct)):
        lines = on_lines(table.lines[[cell in void for cell in other.cells]])
        yield f"{other} says '{min(void)[:20]}' on {lines}, which were read. Delete such rows."
    units = {cells.tidy(x).casefold().replace("μ", "u"): x for x in other.distinct}
    units = {key: x for key, x in units.items() if words.is_unit(cells.tidy(x))}
    if len(units) > 1 and words.holds_units(other.column.name):
        firsts = (f"{x} on line {table.lines[other.cells.index(x)]}" for x in units.values())
        yield (
            f"{other} mixes units: {', '.join(firsts)}. Units are never converted, so if they are "
            "those of the values, bring these to one unit."
        )


def _footer(table: ValueTable) -> Iterator[str]:
    """A sum or a mean below the measurements, with no label or an unknown one."""
    x = table.low
    if (x != table.high).any():
        return
    for n in range(max(_BODY, len(x) - _FOOTER), len(x)):
        body, rest = x[:n], x[n:]
        total, std = body.sum(), body.std(ddof=1)
        summed, mean, spread = (
            np.abs(rest - figure) < _ROUNDED * std for figure in (total, total / n, std)
        )
        # One of many measurements may well equal their mean, so that alone shows nothing.
        apart = table.lines[n] > table.lines[n - 1] + 1 and np.ptp(table.lines[:n]) == n - 1
        exact = np.isclose(rest[0], total / n, 1e-9, 0) and f"{rest[0]:.6g}" != f"{rest[0]:.9g}"
        is_sum = summed.any() and total > 2 * np.abs(body).max()
        if is_sum or (mean.any() and (apart or exact or (spread & ~mean).any())):
            line = table.lines[n + (summed if is_sum else mean).argmax()]
            yield (
                f"Line {line} equals the {'sum' if is_sum else 'mean'} of lines {table.lines[0]} "
                f"to {table.lines[n - 1]}, but was read as a measurement. Delete any statistics."
            )
            return


def _groups(table: ValueTable, others: list[Neighbour]) -> Iterator[str]:
    """Several stress levels or analytes in one table, by an analysis of variance of the ranks."""
    n, verdicts = len(table.values), (*words.STATUS_HEADINGS, Heading.MODE)
    factors = [
        other
        for other in others
        if 1 < len(other.distinct) <= min(MOST_CODES, n / 2)
        and other.column.heading not in verdicts
    ]
    if not factors or np.ptp(table.values) == 0:
        return
    _, place, ties = np.unique(table.values, return_inverse=True, return_counts=True)
    ranks = (ties.cumsum() - ties / 2)[place] - n / 2
    for other in factors:
        codes = {cell: i for i, cell in enumerate(other.distinct)}
        group, k = np.array([codes[cell] for cell in other.cells]), len(codes)
        share = (np.bincount(group, ranks) ** 2 / np.bincount(group)).sum() / (ranks @ ranks)
        ratio = share / (k - 1) / max(1 - share, 1e-12) * (n - k)
        chance = fdtrc(k - 1, n - k, ratio)
        if any(share > least and chance < most for least, most in _DIFFERENT):
            yield (
                f"The values differ clearly between the {k} groups in {other}, but were read as "
                "one sample. If only one group is meant, keep only its rows."
            )
            return


def _mentioned(table: ValueTable) -> Iterator[str]:
    for line, text in table.remarks[:1]:
        yield (
            f"Line {line} says '{text[:40]}', but no row was read as censored. Write a survivor as "
            "600+, and a value below a limit as <0.5."
        )


def _heaped(table: ValueTable) -> Iterator[str]:
    """Run-outs written as the end of the test, or non-detects as their limit or half of it."""
    values, ties = np.unique(table.low, return_counts=True)
    if (table.low != table.high).any() or len(values) < _BODY:
        return
    steps = np.diff(values) / np.diff(values).min()
    if steps.sum() < _FINE and np.allclose(steps, steps.round()):
        return
    usual = ties[1:-1].max()
    stopped = table.is_life and usual == 1 and float(f"{values[-1]:.2g}") == values[-1]
    for end, least, meaning in (
        (-1, 2 if stopped else 2 * usual + 1, "a test or a gauge stopped there, write them as >"),
        (0, 2 * usual + 1, "they stand for values below a limit, write them with it, such as <"),
    ):
        if ties[end] >= least and values[end] != 0:
            lines, value = on_lines(table.lines[table.low == values[end]]), f"{values[end]:.10g}"
            yield (
                f"The {'greatest' if end else 'least'} value, {value}, stands on {lines}, and was "
                f"read as exact. If {meaning}{value}. If it is a code for no value, delete those "
                f"rows. If it is exact, set the status column to '{IGNORE}'."
            )
