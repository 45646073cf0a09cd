"""Limits on the failure probability of a formula that hold with certainty."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfbox.bounds.double_loop.loop import require_parametric
from pfbox.bounds.guard.evidence import UNENCLOSED, glass_box
from pfbox.bounds.problem import Problem
from pfbox.bounds.remarks import study_remarks
from pfbox.bounds.result import VERDICTS, json_fields
from pfbox.diagnostics import Code, Diagnosed, Diagnostic
from pfbox.display import Summary, Tabular, as_stated, in_unit, probability
from pfbox.enclosure import proof
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.sides import SIDES
from pfbox.targets import unit_of

_MAX_BOXES = 5_000_000
_WORK = 3e7  # products of intervals: a few seconds


@dataclass(frozen=True, repr=False)
class Proof(Diagnosed, Summary):
    """Limits on a formula's failure probability that hold with certainty.

    Attributes
    ----------
    low, high : float
        Every pF that the inputs allow lies between these.
    boxes : int
        The number of boxes that the proof took.
    verdict : str or None
        Against `allowable`: "meets", "fails" or "depends", each proved, or else "unclear".
    allowable : float or None
        The allowable failure probability, if one was given.
    approach : str
        "double-loop" or "random-set".
    epsilon : float
        The radius of imprecision.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    enclosure: Enclosure
    boxes: int
    approach: str
    epsilon: float
    allowable: float | None
    warnings: tuple[Diagnostic, ...]

    @property
    def low(self) -> float:
        return self.enclosure.low

    @property
    def high(self) -> float:
        return self.enclosure.high

    @property
    def verdict(self) -> str | None:
        """Against `allowable`: meets, fails or depends, each proved, or else unclear."""
        return None if self.allowable is None else self.enclosure.verdict(self.allowable)

    def to_dict(self) -> dict[str, Any]:
        fields = json_fields(self, "low high boxes approach epsilon allowable verdict")
        return fields | self.warning_keys()

    def tables(self) -> list[Tabular]:
        ends = {"lower": self.enclosure.lower.span, "upper": self.enclosure.upper.span}
        if ends["lower"] == ends["upper"]:
            ends = {"pF": ends["upper"]}
        rows = [
            (name, probability(a, "down"), probability(b, "up")) for name, (a, b) in ends.items()
        ]
        tables = [Tabular("Proved failure probability", ("", "at least", "at most"), rows)]
        if unit := unit_of(self.allowable):
            order = -1 if unit == "β" else 1  # β falls as pF rises
            own = [
                (name, *(in_unit(a, unit, "down"), in_unit(b, unit, "up"))[::order])
                for name, (a, b) in ends.items()
            ]
            tables.append(Tabular("In the target's unit", ("", "at least", "at most"), own))
        return tables

    def notes(self) -> list[str]:
        run = f"{self.boxes:,} boxes and no random numbers; {self.approach}, ε = {self.epsilon:g}."
        if self.verdict is None or self.allowable is None:
            return [run]
        said = f"{VERDICTS[self.verdict]}. This is proved"
        if self.verdict == "unclear":
            said = "no verdict, as a bound may lie on either side"
        return [f"Allowable {as_stated(self.allowable)}: {said}.", run]


def prove_bounds(problem: Problem, gap: float, max_boxes: float | None) -> Proof:
    if not isinstance(gap, int | float) or not 1e-4 <= gap <= 100:
        raise InputError("gap", "must be from 0.0001 to 100; write 5 % as 0.05")
    if max_boxes is not None and (
        not isinstance(max_boxes, int | float | np.integer)
        or not 1 <= max_boxes <= _MAX_BOXES
        or max_boxes % 1
    ):
        raise InputError("max_boxes", f"must be a whole number from 1 to {_MAX_BOXES:,}")
    options = problem.options
    if not problem.by_sets:
        require_parametric(problem.space)
    glass, reasons = glass_box(problem, options.epsilon)
    if glass is None:
        no_formula = "a proof needs a formula to look inside; for this model use run"
        cause = reasons[0].removeprefix(UNENCLOSED).removesuffix(".") if reasons else no_formula
        raise InputError("model", cause)
    work, most = (_WORK, math.inf) if max_boxes is None else (math.inf, max_boxes)
    enclosure, boxes = proof.of_bounds(glass, gap, work, most)
    warnings = (*_left_open(enclosure, gap), *study_remarks(problem, options.epsilon))
    return Proof(enclosure, boxes, problem.approach, options.epsilon, options.allowable, warnings)


def _left_open(enclosure: Enclosure, gap: float) -> Iterator[Diagnostic]:
    advice = "The limits hold all the same; allow more boxes to narrow them."
    for side in [None] if enclosure.lower.span == enclosure.upper.span else SIDES:
        if not getattr(enclosure, side or "upper").within(gap):
            name = f"The proof of the {side} bound" if side else "The proof"
            text = f"{name} did not close to {100 * gap:g} %. {advice}"
            yield Diagnostic(Code.ENCLOSURE_OPEN, text, side)
