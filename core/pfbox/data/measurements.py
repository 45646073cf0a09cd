"""Measurements as they were read, with an account of every row that was left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfbox.arrays import Array
from pfbox.display import Tabular
from pfbox.errors import InputError

_LISTED = 8  # line numbers in a sentence
_SHOWN = 40  # rows in a table
LARGEST = 1e150  # can still be squared


def on_lines(lines: Iterable[int], word: str = "line") -> str:
    """Such as "lines 3, 7", with no more than the first few."""
    first = [str(line) for line in islice(lines, _LISTED + 1)]
    more = ", ..." if len(first) > _LISTED else ""
    return f"{word}{'s' * (len(first) > 1)} {', '.join(first[:_LISTED])}{more}"


@dataclass
class Skipped:
    """The rows left out for one reason."""

    count: int = 0
    lines: list[int] = field(default_factory=list)  # the first few

    def add(self, line: int) -> None:
        self.count += 1
        if self.count <= _SHOWN:
            self.lines.append(line)

    def remove(self, line: int) -> None:
        self.count -= 1
        self.lines = [other for other in self.lines if other != line]

    def __str__(self) -> str:
        return on_lines(self.lines)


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
    # The other columns that were used, by keyword: upper_column, count_column or status_column.
    companions: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not len(self.counts):
            object.__setattr__(self, "counts", np.ones(len(self.low)))
        if not len(self.lines):
            object.__setattr__(self, "lines", np.arange(1, len(self.low) + 1))

    @classmethod
    def of(cls, values: Any) -> "Measurements":
        """From numbers, or from rows of (low, high). NaN is a missing value or an open end."""
        try:
            table: Array = np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
        except (TypeError, ValueError, OverflowError):
            table = np.empty(())
        if table.ndim == 0 or table.shape[1:] not in ((), (1,), (2,)):
            raise InputError("data", "must be a file's path, numbers, or pairs of (low, high)")
        low, high = (table, table) if table.ndim == 1 else (table[:, 0], table[:, -1])
        missing = np.isnan(low) & np.isnan(high)
        kept = np.flatnonzero(~missing)
        low, high = low[kept], high[kept]
        half = np.isnan(low) | np.isnan(high)
        rows = on_lines(kept[half] + 1, "row")
        notes = (f"A missing end was read as no limit: {rows}.",) if half.any() else ()
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        check_ends(low, high, kept + 1, "data", "row")
        gaps = Skipped(int(missing.sum()), (np.flatnonzero(missing)[:_SHOWN] + 1).tolist())
        skipped = {"no value": gaps} if gaps.count else {}
        return cls(low, high, skipped=skipped, lines=kept + 1, notes=notes)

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
        filled = np.count_nonzero(np.diff(self.lines, prepend=0))
        rows = f" in {filled:,} rows" if len(self) > filled else ""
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

    def table(self) -> Tabular:
        """The first rows as they were read, with the skipped ones in their places."""
        ends = zip(self.lines[:_SHOWN], self.low, self.high, self.counts, strict=False)
        rows = [(int(line), *self._shown(a, b), f"{n:,.0f}") for line, a, b, n in ends]
        for reason, skipped in self.skipped.items():
            rows += [(line, "", f"skipped: {reason}", "") for line in skipped.lines]
        rows = sorted(rows, key=lambda row: row[0])[:_SHOWN]
        whole = len(rows) == len(self.low) + sum(x.count for x in self.skipped.values())
        title = "Rows as read" if whole else f"The first {len(rows)} rows as read"
        width = 3 + bool((self.counts > 1).any())
        header = ["line", "value", "read as", "count"]
        return Tabular(title, header[:width], [[str(line), *rest][:width] for line, *rest in rows])

    def _shown(self, low: float, high: float) -> tuple[str, str]:
        if high == np.inf:
            return f"> {low:.10g}", "survivor"
        if low == -np.inf:
            return f"< {high:.10g}", "below a limit"
        if low < high:
            return f"{low:.10g} to {high:.10g}", "interval"
        return f"{low:.10g}", "failed" if np.isposinf(self.high).any() else "exact"

    def to_dict(self) -> dict[str, Any]:
        skipped = {reason: rows.count for reason, rows in self.skipped.items()}
        return {"n": len(self), "column": self.name or None, "skipped": skipped}


def check_ends(low: Array, high: Array, places: Any, source: str, word: str) -> None:
    """Refuse the first row that is no measurement. `places` are the numbers of the rows."""
    has_low, has_high = np.abs(low) < LARGEST, np.abs(high) < LARGEST
    sound = (has_low & (has_high | (high == np.inf))) | (has_high & (low == -np.inf))
    flags = len(low) > 1 and np.isin(high[:_SHOWN], (0, 1)).all()
    hint = "; if its second number is a status, give it as the status column of a table" * bool(
        flags
    )
    for wrong, cause in (
        (~sound, "is too large or not a number"),
        (low > high, f"is an interval whose ends are reversed{hint}"),
    ):
        if wrong.any():
            raise InputError(source, f"{word} {places[wrong.argmax()]} {cause}")
