"""A verdict that only sampling error leaves open is worth a closer look, where that is cheap."""

from dataclasses import replace

from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Result
from pfbox.diagnostics import Code, Diagnostic
from pfbox.models.formula import FormulaModel

FINE_COV = 0.01
_MOST_CALLS = 50_000  # of the first run, beyond which the second would take too long
_TOOK_FINER = Diagnostic(
    Code.LIMITED_ANSWER,
    f"The design is so near the target that it took cov = {FINE_COV:g} to confirm it. A rougher "
    "analysis may give no verdict.",
)


def can_look_closer(problem: Problem) -> bool:
    """Only where calls are cheap, and only if the user has left the effort to us."""
    options, model = problem.options, problem.evaluator.model
    cheap = model.vectorised and not (model.slow or has_stand_in(problem))
    return cheap and options.method == "auto" and not options.effort_chosen


def closer(problem: Problem, epsilon: float, itemised: bool = False) -> Result:
    """The bounds at `FINE_COV`, with a remark if `decided` would not have got so far."""
    result = Propagation(problem.but(cov=FINE_COV), itemised=itemised).result(epsilon)
    if result.verdict == "meets" and not _is_formula(problem):
        return replace(result, warnings=(_TOOK_FINER, *result.warnings))
    return result


def decided(problem: Problem) -> Result:
    """The bounds. A formula's are found more finely if the upper one may be the allowable."""
    epsilon, allowable = problem.options.epsilon, problem.options.allowable
    result = Propagation(problem, itemised=True).result(epsilon)
    low, high = result.upper.span
    close = allowable is not None and 0 < low <= allowable < high and result.verdict == "unclear"
    doubted = any(warning.doubts("upper") for warning in result.warnings)
    cheap = _is_formula(problem) and can_look_closer(problem) and result.evaluations <= _MOST_CALLS
    if not close or doubted or not cheap:
        return result
    finer = closer(problem, epsilon, itemised=True)
    calls, boxes = result.evaluations + finer.evaluations, result.boxes + finer.boxes
    return replace(finer, evaluations=calls, boxes=boxes)


def _is_formula(problem: Problem) -> bool:
    return isinstance(problem.evaluator.model, FormulaModel)
