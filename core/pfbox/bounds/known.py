"""Bounds on a stand-in that is already learnt: the error it adds, and where it is unchecked."""

import math
from collections.abc import Iterable

from pfbox.bounds.learnt import case_of, corrected
from pfbox.bounds.problem import LEARNING
from pfbox.bounds.result import Bound, Result
from pfbox.bounds.solver import Solver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.sides import Side
from pfbox.surrogate.band import Correction, DoubtBand
from pfbox.surrogate.query import beta_of
from pfbox.surrogate.recalled import Recalled

UNCHECKED = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The stand-in is used beyond what real calls have checked, so the bounds may be further out "
    "than stated.",
)
# The share by which the stand-in may doubt an upper bound that lies at the allowable probability,
# and still need no fresh check. Up to four times as much will do far from there.
_NARROW, _MOST_SLACK = 0.15, 4.0
_MINOR = 1 / 30  # of the allowable probability: below this, a bound needs no precision


def is_unchecked(warnings: Iterable[str]) -> bool:
    """Whether `UNCHECKED` is among these, perhaps with a word on where it arose."""
    return any(UNCHECKED in warning for warning in warnings)


def awaits_check(result: Result) -> bool:
    """Whether its upper bound is within the allowable, but on a stand-in that is unchecked."""
    below = result.allowable is not None and result.upper.span[1] <= result.allowable
    return below and is_unchecked(result.warnings)


def with_doubt(
    solver: Solver, epsilon: float, bounds: dict[Side, Bound]
) -> tuple[dict[Side, Bound], list[Diagnostic]]:
    """The bounds with a recalled model's error in their intervals, and what that leaves open."""
    problem = solver.problem
    if not isinstance(model := problem.evaluator.model, Recalled):
        return bounds, []
    upper, correction = _widened(solver, model, "upper", bounds["upper"])
    widened = {
        side: upper if bound is bounds["upper"] else _widened(solver, model, side, bound)[0]
        for side, bound in bounds.items()
    }
    if model.part:  # the whole system says the rest
        return widened, []
    question = problem.space, epsilon, problem.constants, problem.approach == "random-set"
    checked = not (model.smooth or model.known.departure(*question))
    checked &= _is_narrow(upper.pf, correction, problem.options.allowable)
    doubts = [doubt for episode in model.known.episodes for doubt in episode.doubts]
    return widened, doubts + [UNCHECKED] * (not checked)


def with_error(solver: Solver, bound: Bound) -> Bound:
    """The same for the probability at one θ."""
    model = solver.problem.evaluator.model
    return _widened(solver, model, "upper", bound)[0] if isinstance(model, Recalled) else bound


def _widened(solver: Solver, model: Recalled, side: Side, bound: Bound) -> tuple[Bound, Correction]:
    if bound.estimate is None:  # it depends on no input
        return bound, Correction(1.0, 1.0, 1.0, 0.0)
    problem = solver.problem
    stand_in, caution, _ = model.knowledge(problem.constants)
    beta = beta_of(bound.pf)
    band = DoubtBand(case_of(solver, side, bound), beta, problem.rng(LEARNING))
    band.update(stand_in, stand_in.rows(band.x, problem.constants), caution)
    correction = band.unchecked()
    return corrected(bound, correction), correction


def _is_narrow(pf: float, correction: Correction, allowable: float | None) -> bool:
    stake = max(pf, _MINOR * (allowable or 0.0))
    slack = 1 + abs(math.log(stake / allowable)) if allowable else _MOST_SLACK
    doubt = max(pf * (correction.high - 1), correction.ceiling)
    return doubt <= _NARROW * min(slack, _MOST_SLACK) * stake
