"""The error that a stand-in adds to a bound: as real calls have just measured it, or as recalled.

A recalled stand-in makes no call, so it also says where its answer is unchecked.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import LEARNING
from pfbox.bounds.random_set.belief import RandomSet
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import Bound, Result
from pfbox.bounds.solver import Solver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.sides import Side
from pfbox.surrogate.band import Case, Correction, DoubtBand
from pfbox.surrogate.query import FAR_BELOW, beta_of
from pfbox.surrogate.recalled import Recalled

UNCHECKED = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The stand-in is used beyond what real calls have checked, so the bounds may be further out "
    "than stated.",
)
# The share by which the stand-in may doubt an upper bound that lies at the allowable probability,
# and still need no fresh check. Up to four times as much will do far from there.
_NARROW, _MOST_SLACK = 0.15, 4.0
_SAMPLE, _LEAST_SAMPLE, _SAMPLE_CALLS = 3000, 600, 100_000  # of a band; focal elements cost more
_MOST_CENTRES = 24
_FINE_ENOUGH = 0.1  # a CoV at which sampling on a stand-in is not said to have run out of calls


def case_of(solver: Solver, side: Side, bound: Bound) -> Case:
    """Where this bound lies, so that a band of doubt can be drawn round it."""
    space, estimate = solver.problem.space, bound.estimate
    assert estimate is not None
    centres = [mode.direction * max(mode.distance, 0) for mode in estimate.trace.modes]
    if estimate.method != "auto" and (points := estimate.trace.points) is not None:
        centres += list(points.u[points.values <= 0][-_MOST_CENTRES:])
    about = np.reshape(centres[:_MOST_CENTRES], (-1, space.dimension))
    if isinstance(solver, RandomSet):
        size = int(np.clip(_SAMPLE_CALLS / solver.focal.cost, _LEAST_SAMPLE, _SAMPLE))
        return Case(bound.pf, partial(_extreme_points, solver.focal, side), about, size)
    assert bound.theta is not None
    return Case(bound.pf, space.transform(bound.theta).to_physical, about, _SAMPLE)


def _extreme_points(focal: FocalSearch, side: Side, u: Array) -> Array:
    return focal.placer(u)(np.arange(len(u)), focal.search(u, side).point)


def corrected(bound: Bound, correction: Correction) -> Bound:
    """The errors of sampling and of the stand-in are independent, and add as squares."""
    estimate, found_by = bound.estimate, f"{bound.found_by}; on a stand-in"
    assert estimate is not None
    factor, pf, cov, ci = correction.factor, bound.pf, bound.cov, bound.ci
    best = min(pf * factor, 1.0)
    if ci and pf:
        below = np.hypot(_log(ci[0] / pf), _log(correction.low / factor))
        above = np.hypot(_log(ci[1] / pf), _log(correction.high / factor))
        ci = best * np.exp(-below), best * np.exp(above)
        cov = float(np.hypot(cov or 0.0, correction.error)) if correction.error < np.inf else None
    if ci:
        ci = ci[0], min(max(ci[1], correction.ceiling), 1.0)
    # Sampling on a stand-in aims below the target, and has a limit that no option raises.
    fine = bound.cov is not None and bound.cov <= _FINE_ENOUGH
    kept = [w for w in estimate.warnings if not (fine and w.code is Code.BUDGET)]
    warnings = tuple(map(_about_stand_in, kept))
    estimate = replace(estimate, pf=best, cov=cov, ci=ci, warnings=warnings)
    return bound.with_estimate(estimate, found_by=found_by)


def _about_stand_in(warning: Diagnostic) -> Diagnostic:
    text = warning.message.replace("model calls", "calls of the stand-in")
    return Diagnostic(warning.code, text, warning.side)


def _log(ratio: float) -> float:
    return float(np.log(max(ratio, 1e-300)))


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
    question = problem.space, epsilon, problem.constants, problem.by_sets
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
    stake = max(pf, (allowable or 0.0) / FAR_BELOW)
    slack = 1 + abs(math.log(stake / allowable)) if allowable else _MOST_SLACK
    doubt = max(pf * (correction.high - 1), correction.ceiling)
    return doubt <= _NARROW * min(slack, _MOST_SLACK) * stake
