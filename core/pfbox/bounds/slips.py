"""Warnings about studies that are valid, but more likely a slip than meant."""

from collections.abc import Iterator, Mapping

from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inputs.variables import Random
from pfbox.models.formula import FormulaModel
from pfbox.models.parser import canonical
from pfbox.sides import Side


def slips(problem: Problem, bounds: Mapping[Side, Bound]) -> Iterator[Diagnostic]:
    return (Diagnostic(Code.LIKELY_SLIP, text) for text in _slips(problem, bounds))


def _slips(problem: Problem, bounds: Mapping[Side, Bound]) -> Iterator[str]:
    model, variables = problem.evaluator.model, problem.space.variables
    if isinstance(model, FormulaModel) and (
        unused := [v.name for v in variables if canonical(v.name) not in model.used]
    ):
        yield f"g does not use {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}."
    for variable in variables:
        if isinstance(variable, Random) and (cov := variable.parameters.get("cov", (0,))[0]) >= 3:
            yield f"The cov of {variable.name} is {100 * cov:g} %; write 10 % as 0.1."
    if "lower" in bounds and bounds["lower"].pf > 0.99:
        yield "Failure is all but certain. Check the sign of g: failure is g ≤ 0."
