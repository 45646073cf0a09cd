"""Which of a sheet's columns is meant by a name, and which could play each part."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pfbox.data import cells, words
from pfbox.data.layout import Column, SheetLayout
from pfbox.data.words import Heading

IGNORE = "none"  # given for a companion column, it says that there is none
MOST_CODES = 8  # distinct entries in a column of statuses
FEW = 20  # counts have one as small as this somewhere, unlike cycles N or weights
_TALLIES = (Heading.COUNT, Heading.FREQUENCY, Heading.SHARE, Heading.CUMULATIVE, Heading.FAILED)
_CODED = (Heading.STATUS, Heading.CENSOR, Heading.QUALIFIER, Heading.MODE)
_WHOLE = re.compile(r"\d+([., ']\d{3})*([.,]0+)?")


def name_key(name: str) -> str:
    """A name without its case, spaces or punctuation."""
    tidy = cells.tidy(name).casefold()
    return "".join(filter(str.isalnum, tidy)) or tidy


def matching(columns: Sequence[Column], name: str) -> list[Column]:
    """The columns that fit a name or a position best."""
    key = name_key(name)
    return (
        [x for x in columns if x.name == name]
        or [x for x in columns if name_key(x.name) == key]
        or [x for x in columns if key in map(name_key, x.headings)]
        or [x for x in columns if key in (str(x.index + 1), f"column{x.index + 1}")]
    )


def means_none(asked: str | int | None, columns: Iterable[Column]) -> bool:
    said = isinstance(asked, str) and asked.lower() == IGNORE
    return said and all(column.name != asked for column in columns)


def is_measured(column: Column, layout: SheetLayout) -> bool:
    """Whether a column of numbers may hold measurements, rather than something about them."""
    if column.counter or column.limits:
        return False
    if column.heading in (None, Heading.LABEL):
        return True
    if column.heading in (Heading.COUNT, Heading.CUMULATIVE, Heading.SHARE):
        return False
    if column.heading is Heading.FREQUENCY:
        return column.unit not in ("", "%")
    codes = _codes(column, layout)
    if column.heading in _CODED:
        return not codes <= {"-1", "0", "1", "2", "3"}
    if not all(code.isdecimal() for code in codes):
        return True
    return column.heading is Heading.NUMBER and min(map(int, codes), default=0) > FEW


def is_passed_over(column: Column, layout: SheetLayout) -> bool:
    """Whether only its name speaks against its holding measurements, as with "frequency"."""
    if column.counter or column.limits or column.heading in _CODED:
        return False
    return not is_measured(column, layout) and not _codes(column, layout) <= {"0", "1"}


def measured(layout: SheetLayout) -> list[Column]:
    """The columns that may hold measurements. An upper end is read with its lower end."""
    low, high = interval_ends(layout) or (None, None)
    return [x for x in layout.columns if x is low or (x is not high and is_measured(x, layout))]


def not_labels(layout: SheetLayout) -> list[Column]:
    """What is left to choose from where no column is `measured`."""
    # In "speed, count" the speeds may run 0, 1, 2, and yet be the measurements.
    tallied = is_tallied(layout)
    return [
        x
        for x in layout.columns
        if not (x.counter or x.limits) or (tallied and x.named and x.heading is None)
    ]


def is_tallied(layout: SheetLayout) -> bool:
    return any(column.heading in _TALLIES for column in layout.every)


def interval_ends(layout: SheetLayout) -> tuple[Column, Column] | None:
    """The two columns that are beyond doubt the lower and the upper ends of intervals."""
    others = [x for x in layout.columns if x.heading is None or is_measured(x, layout)]
    others = [x for x in others if x.heading is not Heading.LABEL]
    tallied = is_tallied(layout)
    for low, high in [*pairwise(others), *pairwise(reversed(others))]:
        # Beside a third column, "from" and "to" may only say where it was measured.
        alone = len(others) == 2 or words.is_last_inspection(low.name)
        if alone and words.are_ends(low.name, high.name, loosely=tallied):
            return low, high
    return None


def count_options(layout: SheetLayout, values: Column) -> list[str]:
    """What could be asked for as the count column."""
    return [
        layout.option(x)
        for x in layout.every
        if x is not values and (x.heading in _TALLIES or (holds_whole(x, layout) and not x.counter))
    ]


def status_options(layout: SheetLayout, values: Column) -> list[str]:
    """What could be asked for as the status column, with or without an entry for a failure."""
    options = []
    for column in (x for x in layout.every if x is not values):
        name, entries = layout.option(column), _entries(column, layout)
        headed = column.heading in (*words.STATUS_HEADINGS, Heading.MODE)
        worded = column not in layout.columns and any(map(words.censoring_in, entries))
        coded = 0 < len(entries) <= MOST_CODES and len(set(layout.sampled(column))) > 1
        lettered = column not in layout.columns and any(map(words.word, entries))
        if len(entries) == 1 and coded:  # the empty cells may be the failures
            entries.append("")
        if headed or worded or (coded and (lettered or len(entries) <= 2 < len(layout.sample))):
            options += [name, *(f"{name}={x}" for x in entries if coded and not worded)]
    return options


def _entries(column: Column, layout: SheetLayout) -> list[str]:
    found = set(map(str.strip, layout.sampled(column)))
    return sorted(x for x in found if cells.kind(x) is not cells.Kind.MISSING)


def _codes(column: Column, layout: SheetLayout) -> set[str]:
    return {words.plain(x) for x in _entries(column, layout) if cells.kind(x) is cells.Kind.NUMBER}


def holds_whole(column: Column, layout: SheetLayout) -> bool:
    return column in layout.columns and all(map(_WHOLE.fullmatch, _entries(column, layout)))
