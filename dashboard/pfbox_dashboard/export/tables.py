"""Tables as CSV, with every digit of each number, and with text that stays text."""

import csv
import io
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.bounds.result import Bound, Result
from pfbox.display import Summary, Tabular
from pfbox.enclosure.result import Enclosure
from pfbox.geometry.units import expressed
from pfbox.sides import SIDES
from pfbox.study.study import Study
from pfbox.targets import stated, unit_of
from pfbox_dashboard.editor import cells
from pfbox_dashboard.plots import reading
from pfbox_dashboard.plots.layers import RULES

_BOUND = ("bound", "pf", "ci_low", "ci_high", "cov", "beta")
_ENCLOSURE = ("enclosure_low", "enclosure_high", "enclosure_confidence")
_VERDICT = ("allowable", "verdict", "verdict_basis")


def to_csv(tables: Sequence[Tabular]) -> str:
    """One table bare, or several under their titles. The mark at the start tells Excel UTF-8."""
    rows: list[Iterable[Any]] = []
    for table in tables:
        rows += [[], [table.title]] * (len(tables) > 1) + [table.columns, *table.rows]
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows[len(tables) > 1 :])
    return "\ufeff" + text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(cell, str) or _is_number(cell):
        return cell
    # Where the separator is a semicolon or a tab, a new cell starts after one, quoted or not.
    marked, starts = [], True
    for character in cell:
        if starts and character in "=+-@＝＋－＠":
            marked.append("'")
        marked.append(character)
        starts = character in ";\t\r\n" or (
            starts and (character in ' "' or not character.isprintable())
        )
    return "".join(marked)


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def of_summary(summary: Summary) -> list[Tabular]:
    """A result's tables, and its warnings. Bounds have a column for each number."""
    if isinstance(summary, FuzzyProbability):
        rows = [
            (level.epsilon, level.membership, *_bound(side, getattr(level, side)))
            for level in summary.levels
            for side in SIDES
        ]
        enclosures = [level.enclosure for level in summary.levels for _ in SIDES]
        return [_with_run(("epsilon", "membership", *_BOUND), rows, summary.widest, enclosures)]
    if isinstance(summary, Result):
        names = list(dict.fromkeys([*summary.upper.at, *summary.lower.at]))
        rows = [
            (summary.epsilon, *_bound(side, bound), *map(bound.at.get, names))
            for side, bound in zip(SIDES, (summary.lower, summary.upper), strict=True)
        ]
        columns = ("epsilon", *_BOUND, *(f"at {n}" for n in names))
        return [_with_run(columns, rows, summary, [summary.enclosure] * len(rows))]
    remarks = [(note,) for note in summary.notes()] + [(f"Warning: {w}",) for w in summary.warnings]
    return [*summary.tables(), Tabular("Notes", ("note",), remarks)]


def of_requirements(result: Result) -> Tabular:
    """The bounds of each requirement, with the warnings that are its own."""
    rows = [
        (name, *_bound(side, getattr(own, side)), name == result.governing, " ".join(own.warnings))
        for name, own in result.requirements.items()
        for side in SIDES
    ]
    return Tabular("Each requirement", ("requirement", *_BOUND, "governing", "warnings"), rows)


def _bound(side: str, bound: Bound) -> tuple[Any, ...]:
    return side, bound.pf, *(bound.ci or (None, None)), bound.cov, bound.to_dict()["beta"]


def _with_run(
    columns: Sequence[str],
    rows: Sequence[Sequence[Any]],
    result: Result,
    enclosures: Sequence[Enclosure | None],
) -> Tabular:
    """The verdict is that of `result`, so it stands only in the rows of its radius."""
    run = {key: getattr(result, key) for key in ("method", "approach", "seed", "evaluations")}
    run["warnings"] = " ".join(result.warnings)
    verdict = result.allowable, result.verdict, result.verdict_basis
    whole = [
        (
            *row,
            *run.values(),
            *((found.low, found.high, found.confidence) if found else [None] * 3),
            *(verdict if row[0] == result.epsilon else [None] * 3),
        )
        for row, found in zip(rows, enclosures, strict=True)
    ]
    columns = (*columns, *run, *_ENCLOSURE, *_VERDICT)
    if (unit := unit_of(result.allowable)) and result.allowable:
        shared = [columns.index(key) for key in ("pf", "ci_low", "ci_high")] * (unit != "β")
        target = stated(result.allowable, digits=12)
        whole = [(*row, target, *(_in_unit(row[i], unit) for i in shared)) for row in whole]
        columns = (*columns, "target", *(f"{columns[i]} ({unit})" for i in shared))
    return Tabular("Bounds", columns, whole)


def _in_unit(probability: float | None, unit: str) -> float | None:
    return None if probability is None else float(expressed(probability, unit))


def of_inputs(study: Study) -> Tabular:
    inputs = study.to_dict()["inputs"]
    keys = list(dict.fromkeys(key for table in inputs.values() for key in table))
    keys.sort(key=lambda key: key in ("unit", "description"))
    rows = [
        (name, *(cells.show(table.get(key, ""), ("inputs", name, key)) for key in keys))
        for name, table in inputs.items()
    ]
    return Tabular("Inputs", ("input", *keys), rows)


def of_plot(plot: hv.Overlay) -> Tabular:
    """The points of each layer. `part` counts the separate pieces of one series."""
    x, y = reading.axes_of(plot)
    return Tabular("", ("series", "part", x.label or "x", y.label or "y"), list(_points(plot)))


def _points(plot: hv.Overlay) -> Iterator[tuple[Any, ...]]:
    parts: Counter[str] = Counter()
    for element in plot:
        glyph, is_rule = reading.glyph_of(element), isinstance(element, RULES)
        name = element.label or glyph
        parts[name] += 1
        for point in np.transpose(reading.points_of(element)).tolist() if glyph != "text" else ():
            if is_rule or not any(map(math.isnan, point)):
                yield name, parts[name], *(None if math.isnan(x) else x for x in point)
            else:
                parts[name] += 1
