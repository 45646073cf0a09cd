"""The value of a constant at which the upper bound meets the allowable probability."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.analyses.crossing import Crossing, Supported, allowable_of
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Found, Propagation
from pfbox.bounds.result import BOUND_COLUMNS, Bound, json_fields
from pfbox.diagnostics import Diagnostic
from pfbox.display import Summary, Tabular
from pfbox.enclosure.result import Enclosure
from pfbox.errors import AnalysisError, InputError, suggest
from pfbox.estimators import APPROXIMATIONS

_TRIES = 12


@dataclass(frozen=True, repr=False)
class Design(Supported, Summary):
    """The value of a constant at which the upper bound equals the allowable probability.

    Attributes
    ----------
    constant : str
        Its name.
    value : float
        Its value there.
    ci : (float, float) or None
        The 95 % interval of `value`; None for FORM and SORM.
    meets : str
        The side of `value` on which the target is met: "above" or "below".
    allowable : float
        The target.
    epsilon : float
        The radius of imprecision.
    tried : tuple of (float, Bound)
        Each value tried, with the upper bound there.
    verdict_basis : str
        What the upper bound at the answer rests on: "enclosed" or "searched".
    enclosure : Enclosure or None
        That of the upper bound nearest to the answer, for a formula.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    constant: str
    value: float
    ci: tuple[float, float] | None
    meets: str
    allowable: float
    epsilon: float
    tried: tuple[tuple[float, Bound], ...]
    evaluations: int
    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        fields = json_fields(self, "constant value ci meets allowable epsilon")
        tried = [{"value": value, "upper": bound.to_dict()} for value, bound in self.tried]
        return fields | {"tried": tried, "evaluations": self.evaluations} | self.basis_keys()

    def tables(self) -> list[Tabular]:
        rows = [(value, *bound.cells()) for value, bound in self.tried]
        return [Tabular("Upper bound at each value tried", (self.constant, *BOUND_COLUMNS), rows)]

    def notes(self) -> list[str]:
        error = f" (95 % interval {self.ci[0]:.5g} to {self.ci[1]:.5g})" if self.ci else ""
        return [
            f"The allowable {self.allowable:g} is met with {self.constant} {self.meets} "
            f"{self.value:.5g}{error}, at ε = {self.epsilon:g}.",
            self.basis_note(),
            "Between and beyond the values tried, the target is taken to stay met or missed.",
            f"{self.evaluations:,} model calls.",
        ]


def design_value(problem: Problem, constant: str, between: Sequence[float] | None) -> Design:
    options = problem.options
    allowable = allowable_of(options)
    scalars = [name for name, value in problem.constants.items() if value.ndim == 0]
    if constant not in scalars:
        raise InputError(
            "constant", f"'{constant}' is not a scalar constant. {suggest(constant, scalars)}"
        )

    def upper(value: float) -> Found:
        variant = replace(problem, constants={**problem.constants, constant: np.array(value)})
        return Propagation(variant).upper(options.epsilon, share=0.2)

    crossing = Crossing(upper, allowable)
    if between is None:
        a, b = _bracket(crossing, float(problem.constants[constant]))
    elif len(between) == 2 and all(map(math.isfinite, between)) and between[0] < between[1]:
        a, b = map(float, between)
    else:
        raise InputError("between", "must be two numbers, the smaller first")
    if not crossing.differ(a, b):
        verb = "meets" if crossing.margin(a) >= 0 else "misses"
        raise AnalysisError(
            f"the design {verb} its target at every value of {constant} tried, from "
            f"{min(crossing.bounds):.4g} to {max(crossing.bounds):.4g}; 'between' sets the range"
        )
    meets = "above" if crossing.margin(max(a, b)) >= 0 else "below"
    value, ci, support = crossing.solve(a, b)
    error = None if options.method in APPROXIMATIONS else ci
    tried = tuple(sorted(crossing.bounds.items()))
    return Design(
        constant, value, error, meets, allowable, options.epsilon, tried, problem.calls, *support
    )


def _bracket(crossing: Crossing, start: float) -> tuple[float, float]:
    """Walk from the study's own value towards the target until it is passed."""
    a, b = start, start + (0.1 * abs(start) or 1.0)
    for tried in range(_TRIES):
        if crossing.differ(a, b):
            break
        if abs(crossing.margin(b)) >= abs(crossing.margin(a)):
            a, b = b, a  # the wrong way, or no way shows yet: try further out on the other side
        onward = crossing.onward(a, b)
        # Most constants are sizes, so near zero before passing it.
        a, b = b, b / 4 if onward * start <= 0 < b * start and tried < _TRIES // 2 else onward
    return a, b
