"""A column's values with the cells beside them, before statuses and counts are applied."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfbox.arrays import Array
from pfbox.data import cells, words
from pfbox.data.columns import IGNORE, is_measured
from pfbox.data.layout import Column, SheetLayout
from pfbox.data.measurements import Skipped
from pfbox.data.words import Heading
from pfbox.errors import InputError


@dataclass(eq=False)
class Neighbour:
    """Another column, with its cell in each row that has a value."""

    column: Column
    cells: list[str]

    def __str__(self) -> str:
        return f"'{self.column.name[:40]}'"

    @cached_property
    def distinct(self) -> list[str]:
        return list(dict.fromkeys(self.cells))


class Valueless(NamedTuple):
    """A row that was skipped because it has a word or nothing for its value."""

    line: int
    cell: str
    row: list[str]


@dataclass(eq=False)
class ValueTable:
    source: str
    layout: SheetLayout
    columns: tuple[Column, ...]  # of the values, or of their two ends
    low: Array
    high: Array
    lines: NDArray[np.int64]
    unit: str
    decimal: str | None
    neighbours: list[Neighbour]
    valueless: list[Valueless]
    remarks: list[tuple[int, str]]  # titles and comments that speak of censoring, by line
    skipped: dict[str, Skipped]
    notes: list[str]
    warnings: list[str]

    @property
    def is_life(self) -> bool:
        return any(words.is_life(column.name, self.unit) for column in self.columns)

    @property
    def values(self) -> Array:
        """A finite end of each row."""
        return np.where(np.isfinite(self.low), self.low, self.high)

    @cached_property
    def rivals(self) -> list[Column]:
        """The other columns of measurements, to which a status or a count might belong."""
        others = (column for column in self.layout.columns if column not in self.columns)
        return [
            column
            for column in others
            if is_measured(column, self.layout) and column.heading is not Heading.LABEL
        ]

    def neighbour(self, column: Column) -> Neighbour:
        return next(other for other in self.neighbours if other.column is column)

    def check_saved(self, other: Neighbour) -> None:
        if cells.UNSAVED in other.distinct:
            raise unsaved(self.source, int(self.lines[other.cells.index(cells.UNSAVED)]))

    def stop(self, role: str, other: Neighbour, doubt: str, use: str = "") -> InputError:
        """The refusal of a column that may be the `role`, "status" or "count"."""
        return InputError(f"{role}_column", self._sentences(role, other, doubt, use))

    def warn(self, role: str, other: Neighbour, doubt: str, use: str = "") -> None:
        self.warnings.append(self._sentences(role, other, f"was not used, but {doubt}", use))

    def _sentences(self, role: str, other: Neighbour, doubt: str, use: str) -> str:
        use = use or f"'{self.layout.option(other.column)}' to use it"
        return f"{other} {doubt}. Set the {role} column to {use}, or to '{IGNORE}' to ignore it."


def unsaved(source: str, line: int) -> InputError:
    return InputError(
        source,
        f"line {line} holds a formula with no saved value; open the workbook in a spreadsheet "
        "program, recalculate it and save it",
    )
