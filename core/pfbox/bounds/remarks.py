"""Warnings that go with any bounds: those of the estimates, idle options, and likely slips."""

from collections.abc import Iterator, Mapping

from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inputs.variables import Random
from pfbox.models.formula import FormulaModel
from pfbox.models.parser import canonical
from pfbox.sides import Side

NO_EFFECT_OF_EPSILON = Diagnostic(
    Code.NO_EFFECT, "ε has no effect: it widens distribution parameters, and none here can move."
)


def remarks(
    problem: Problem, epsilon: float, bounds: Mapping[Side, Bound], series: bool
) -> Iterator[Diagnostic]:
    own = {side: b.estimate.warnings if b.estimate else () for side, b in bounds.items()}
    for side, warnings in own.items():
        for warning in warnings:
            shared = all(warning in others for others in own.values())
            yield warning if shared else warning.prefixed(f"{side.title()} bound", side)
    if epsilon and not problem.space.widens:
        yield NO_EFFECT_OF_EPSILON
    if not series and problem.options.search != "auto" and not problem.space.box(epsilon).dimension:
        yield Diagnostic(Code.NO_EFFECT, "The search has no effect, since every input is precise.")
    yield from (Diagnostic(Code.LIKELY_SLIP, text) for text in _slips(problem, bounds))


def _slips(problem: Problem, bounds: Mapping[Side, Bound]) -> Iterator[str]:
    """What is valid, but more likely a slip than meant."""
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
