"""Limits on the failure probability of a formula that hold with certainty."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfbox.bounds.double_loop.loop import require_parametric
from pfbox.bounds.guard.evidence import glass_box
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import approach_of
from pfbox.bounds.result import VERDICTS
from pfbox.diagnostics import Code, Diagnosed, Diagnostic
from pfbox.display import Summary, Tabular, probability
from pfbox.enclosure import proof
from pfbox.enclosure.expression import TooLargeError
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.sides import SIDES

MAX_BOXES = 5_000_000
_WORK = 3e7  # products of intervals: a few seconds


@dataclass(frozen=True, repr=False)
class Proof(Diagnosed, Summary):
    """Every pF that the inputs allow lies between `low` and `high`."""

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
        keys = ("low", "high", "boxes", "approach", "epsilon", "allowable", "verdict")
        return {key: getattr(self, key) for key in keys} | self.warning_keys()

    def tables(self) -> list[Tabular]:
        ends = {"lower": self.enclosure.lower.span, "upper": self.enclosure.upper.span}
        if ends["lower"] == ends["upper"]:
            ends = {"pF": ends["upper"]}
        rows = [
            (name, probability(a, "down"), probability(b, "up")) for name, (a, b) in ends.items()
        ]
        return [Tabular("Proved failure probability", ("", "at least", "at most"), rows)]

    def notes(self) -> list[str]:
        notes = [
            f"{self.boxes:,} boxes and no random numbers; {self.approach}, ε = {self.epsilon:g}."
        ]
        if self.verdict == "unclear":
            notes.insert(
                0,
                f"Allowable {self.allowable:g}: no verdict, as a bound may lie on either side.",
            )
        elif self.verdict:
            notes.insert(
                0, f"Allowable {self.allowable:g}: {VERDICTS[self.verdict]}. This is proved."
            )
        return notes


def prove_bounds(problem: Problem, gap: float, max_boxes: float | None) -> Proof:
    if not isinstance(gap, int | float) or not 1e-4 <= gap <= 100:
        raise InputError("gap", "must be from 0.0001 to 100; write 5 % as 0.05")
    if max_boxes is not None and (
        not isinstance(max_boxes, int | float | np.integer)
        or not 1 <= max_boxes <= MAX_BOXES
        or max_boxes % 1
    ):
        raise InputError("max_boxes", f"must be a whole number from 1 to {MAX_BOXES:,}")
    options, approach = problem.options, approach_of(problem)
    if approach == "double-loop":
        require_parametric(problem.space)
    try:
        glass = glass_box(problem, options.epsilon, approach == "random-set")
    except TooLargeError as error:
        raise InputError("model", str(error)) from None
    if glass is None:
        raise InputError("model", "a proof needs a formula to look inside; for this model use run")
    work, most = (_WORK, math.inf) if max_boxes is None else (math.inf, max_boxes)
    enclosure, boxes = proof.prove(glass, gap, work, most)
    return Proof(
        enclosure, boxes, approach, options.epsilon, options.allowable, _warnings(enclosure, gap)
    )


def _warnings(enclosure: Enclosure, gap: float) -> tuple[Diagnostic, ...]:
    advice = "The limits hold all the same; allow more boxes to narrow them."
    if enclosure.lower.span == enclosure.upper.span and not enclosure.upper.within(gap):
        return (
            Diagnostic(
                Code.ENCLOSURE_OPEN, f"The proof did not close to {100 * gap:g} %. {advice}"
            ),
        )
    return tuple(
        Diagnostic(
            Code.ENCLOSURE_OPEN,
            f"The proof of the {side} bound did not close to {100 * gap:g} %. {advice}",
            side,
        )
        for side in SIDES
        if not getattr(enclosure, side).within(gap)
    )
