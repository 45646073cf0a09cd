"""Warnings that go with any bounds: those of the estimates, idle options, and likely slips."""

from collections.abc import Iterator, Mapping

import numpy as np

from pfbox.bounds.call_remarks import call_remarks
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.inputs.frozen import Frozen
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised, Variable
from pfbox.models.formula import FormulaModel
from pfbox.models.parser import canonical
from pfbox.models.requirements import ROUNDED, RequirementsModel
from pfbox.sides import Side

# Beyond these a cov, a log_std and a log_mean fit no physical quantity: e⁵⁰ is 5e21.
_WIDE, _VAST = 3, 50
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
    yield from (Diagnostic(Code.LIKELY_SLIP, text) for text in _idle_or_reversed(problem, bounds))
    yield from _on_a_limit(problem, epsilon, bounds["upper"])
    yield from study_remarks(problem, epsilon)


def _on_a_limit(problem: Problem, epsilon: float, upper: Bound) -> Iterator[Diagnostic]:
    """Requirements with no scatter that miss a limit by rounding alone, as 0.1 + 0.2 does 0.3."""
    model, space = problem.evaluator.model, problem.space
    if not isinstance(model, RequirementsModel) or not upper.pf:
        return
    random = {canonical(v.name) for v in space.variables if v.aleatory}
    for each in model.requirements:
        if not random.isdisjoint(model.names_behind(each.g)):
            continue
        theta = space.box(epsilon).centre if upper.theta is None else upper.theta
        x = space.split(space.transform(theta).to_physical(np.zeros((1, space.dimension))))
        gaps = (
            f"min(abs(({each.quantity}) / ({at}) - 1))" for at in (each.lower, each.upper) if at
        )
        if any(0 < model.of(gap)(x, problem.constants)[0] <= ROUNDED for gap in gaps):
            text = (
                f"{each.name} is within rounding error of its limit, where it may count as broken. "
                "If that value is allowed, move the limit a little."
            )
            yield Diagnostic(Code.LIMITED_ANSWER, text)


def study_remarks(problem: Problem, epsilon: float) -> Iterator[Diagnostic]:
    """What any answer should say of how its study was read."""
    space = problem.space
    yield from (Diagnostic(Code.LIKELY_SLIP, text) for text in _slips(problem))
    yield from call_remarks(problem)
    fixed = [v.name for v in space.variables if isinstance(v, Frozen) and v.epsilon_factor]
    if epsilon and fixed and space.widens:
        text = f"ε does not widen a SciPy distribution: {', '.join(fixed[:8])}."
        yield Diagnostic(Code.NO_EFFECT, text)
    for c in space.correlations_at(epsilon):
        if c.outer:
            text = (
                f"The copula for the Pearson correlation of {' and '.join(c.between)} depends on "
                "their imprecise shapes. Each copula that a search of those found is allowed with "
                "every shape, so the bounds err on the wide side."
            )
            yield Diagnostic(Code.LIMITED_ANSWER, text)


def _slips(problem: Problem) -> list[str]:
    """What is valid, but more likely a slip than meant."""
    in_inputs = (text for variable in problem.space.variables for text in _input_slips(variable))
    return [*problem.evaluator.model.slips, *in_inputs]


def _input_slips(variable: Variable) -> Iterator[str]:
    given = variable.parameters if isinstance(variable, Parametrised) else {}
    if (cov := given.get("cov", (0,))[0]) >= _WIDE:
        yield f"The cov of {variable.name} is {100 * cov:g} %; write 10 % as 0.1."
    if isinstance(variable, Toleranced) and (low := variable.limits[0]) > variable.nominal:
        yield (
            f"{variable.name} is read as {low:.12g} to {variable.limits[1]:.12g}, all above its "
            "nominal, since minus is negative. Write a drawing's −0.05 as minus = 0.05. If these "
            f"limits are meant, nominal = {low:.12g} with minus = 0 says so."
        )
    if isinstance(variable, Toleranced) and variable.drift > 1:
        yield (
            f"A drift of {variable.drift:g} lets the mean of {variable.name} leave its limits. "
            "It is a share of the tolerance: write 20 % as 0.2, and 1.5 deviations as 0.5 / cp."
        )
    if "log_mean" in given:
        centre, spread = min(given["log_mean"], key=abs), given["log_std"][0]
        if abs(centre) >= _VAST or spread >= _WIDE:
            yield (
                f"{variable.name} has a median of e^{centre:g}, and one deviation multiplies it by "
                f"e^{spread:g}: log_mean and log_std are those of ln {variable.name}. For the "
                f"moments of {variable.name} itself, write mean and std."
            )


def _idle_or_reversed(problem: Problem, bounds: Mapping[Side, Bound]) -> Iterator[str]:
    model, variables = problem.evaluator.model, problem.space.variables
    if isinstance(model, FormulaModel) and (
        unused := [v.name for v in variables if canonical(v.name) not in model.used]
    ):
        yield f"g does not use {', '.join(unused[:8])}{', ...' * (len(unused) > 8)}."
    if "lower" in bounds and bounds["lower"].pf > 0.99 and not _slips(problem):
        yield "Failure is all but certain. Check the sign of g: failure is g ≤ 0."
