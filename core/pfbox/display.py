"""How results read in a terminal and in a notebook."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_DOWN, ROUND_FLOOR, ROUND_UP, Context
from html import escape
from statistics import NormalDist
from typing import Any, Literal

from pfbox.spelling import spelled
from pfbox.targets import stated, unit_of

_MAX_ROWS = 40


@dataclass(frozen=True)
class Tabular:
    """A titled table. A cell is text or a number."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def cells(self) -> list[list[str]]:
        """The header and the first rows, as text."""
        rows = [[_cell(value) for value in row] for row in self.rows[:_MAX_ROWS]]
        if (more := len(self.rows) - _MAX_ROWS) > 0:
            rows.append([f"and {more:,} more", *[""] * (len(self.columns) - 1)])
        return [list(self.columns), *rows]

    def text(self) -> str:
        cells = [[printable(cell) for cell in row] for row in self.cells()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n  ".join([self.title, *lines])

    def html(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
            for number, row in enumerate(self.cells())
            for tag in ["td" if number else "th"]
        )
        return f"<table><caption>{escape(self.title)}</caption>{rows}</table>"


class Summary(ABC):
    """A result that shows itself as tables, notes and warnings."""

    warnings: tuple[str, ...]

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: None, never NaN or an infinity."""

    @abstractmethod
    def tables(self) -> list[Tabular]: ...

    @abstractmethod
    def notes(self) -> list[str]: ...

    def __repr__(self) -> str:
        blocks = [table.text() for table in self.tables()]
        blocks += ["\n".join(self.notes()), "\n".join(f"Warning: {w}" for w in self.warnings)]
        return printable("\n\n".join(filter(None, blocks)))

    def _repr_html_(self) -> str:
        parts = [table.html() for table in self.tables()]
        parts += [f"<p>{escape(note)}</p>" for note in self.notes()]
        parts += [f"<p><strong>Warning:</strong> {escape(w)}</p>" for w in self.warnings]
        return "".join(parts)


def probability(p: float, rounding: Literal["up", "down"] | None = None) -> str:
    """Four significant figures, in a form that can be pasted into a study file."""
    if rounding:  # a limit must still hold as it is printed
        p = float(Context(4, ROUND_UP if rounding == "up" else ROUND_DOWN).create_decimal(repr(p)))
    if p in (0, 1):
        return f"{p:g}"
    return f"{p:.3e}".replace("e-0", "e-") if p < 0.01 else f"{p:#.4g}"


def signless(value: float, digits: int = 3) -> str:
    """So many decimals, with no minus sign on a zero."""
    return f"{value:z.{digits}f}"


def in_unit(p: float, unit: str, rounding: Literal["up", "down"] | None = None) -> str:
    """A probability in a target's unit. Rounded `up` or `down`, it still holds as a limit."""
    if not unit:
        return probability(p, rounding)
    if unit != "β" or not 0 < p < 1:
        return stated(float(probability(p, rounding)), unit)
    beta = -NormalDist().inv_cdf(p)
    if rounding:
        beta = (math.floor(1000 * beta) if rounding == "up" else math.ceil(1000 * beta)) / 1000
    return f"β = {signless(beta)}"


def as_stated(allowable: float) -> str:
    """A target in the unit that it was given in."""
    return stated(allowable, digits=10) if unit_of(allowable) else f"{allowable:g}"


def digits_for(values: Sequence[float], least: int = 5, of_span: int = 4) -> int:
    """Significant figures that tell values apart, even if they lie close beside their size."""
    span = max(values, default=0.0) - min(values, default=0.0)
    if not 0 < span < math.inf:
        return least
    return min(max(least, of_span + math.floor(math.log10(max(map(abs, values)) / span))), 15)


def rounded(value: float, digits: int, way: Literal["up", "down"]) -> str:
    """A limit that still holds as it is printed, the noise of floating point aside."""
    context = Context(digits, ROUND_CEILING if way == "up" else ROUND_FLOOR)
    return f"{float(context.create_decimal(f'{value:.{max(digits, 9)}g}')):.{max(digits, 6)}g}"


def printable(text: str) -> str:
    """Text that standard output can take, without the control characters that a terminal obeys."""
    return spelled("".join(c if c.isprintable() or c == "\n" else " " for c in text))


def _cell(value: Any) -> str:
    return f"{value:.5g}" if isinstance(value, float) else str(value)
