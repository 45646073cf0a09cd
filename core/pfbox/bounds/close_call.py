"""A verdict that only sampling error leaves open is worth a closer look, where that is cheap."""

from dataclasses import replace

from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Result
from pfbox.models.formula import FormulaModel

FINE_COV = 0.01
_MOST_CALLS = 50_000  # of the first run, beyond which the second would take too long


def looks_closer(problem: Problem) -> bool:
    """Only for a formula, and only if the user has left the effort to us."""
    options = problem.options
    chosen = options.lines or options.max_evaluations or "cov" in options.model_fields_set
    formula = isinstance(problem.evaluator.model, FormulaModel)
    return formula and options.method == "auto" and not chosen


def decided(problem: Problem) -> Result:
    """The bounds, found again more finely if the upper one cannot be told from the allowable."""
    epsilon, allowable = problem.options.epsilon, problem.options.allowable
    result = Propagation(problem, itemised=True).result(epsilon)
    low, high = result.upper.span
    close = allowable is not None and 0 < low <= allowable < high and result.verdict == "unclear"
    doubted = any(warning.doubts("upper") for warning in result.warnings)
    if not close or doubted or not looks_closer(problem) or result.evaluations > _MOST_CALLS:
        return result
    finer = Propagation(problem.but(cov=FINE_COV), itemised=True).result(epsilon)
    calls, boxes = result.evaluations + finer.evaluations, result.boxes + finer.boxes
    return replace(finer, evaluations=calls, boxes=boxes)
