"""Lowering the upper limit of a bound at which nothing failed.

Estimators give up on such a limit state early, since a search or a lower bound gains nothing from
a closer limit. Only the final upper bound is worth more calls, and it gets them here.
"""

import math
from dataclasses import replace

import numpy as np

from pfbox.bounds.problem import FURTHER, Problem, TooFewCallsError
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.endings import budget_warning, no_failure_warning
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.confidence import Probability, binomial, samples_for, upper_limit
from pfbox.numerics.counter import LimitState, batch_limit
from pfbox.sides import Side

_FIRST_BATCH = 16  # small, because the calls that a focal element takes are not yet known
_FOUND_LATE = Diagnostic(
    Code.OTHER_METHOD,
    "The method found no failure, but further samples did, so the estimate comes from Monte Carlo.",
)


def sample_further(problem: Problem, bounds: dict[Side, Bound], budget: float) -> dict[Side, Bound]:
    """The bounds, after Monte Carlo at an upper bound that is only a limit.

    It spends `budget` model calls if that is finite, and otherwise as many as the allowable
    probability needs, if the usual allowance covers them.
    """
    upper, options = bounds["upper"], problem.options
    old = upper.estimate
    if old is None or old not in problem.without_failure or options.lines is not None:
        return bounds
    if math.isfinite(budget):
        calls, samples = min(budget, problem.most_calls("mc")), math.inf
        if upper_limit(int(calls)) >= upper.span[1]:
            return bounds
    elif options.allowable is not None and options.allowable < upper.span[1]:
        calls = problem.allowance(options.method, budget) - old.evaluations
        samples = samples_for(options.allowable)
        if samples > calls:
            return bounds
    else:
        return bounds

    summary, drawn = _sample(problem, problem.without_failure[old], calls, samples)
    if summary.pf == 0 and summary.ci[1] >= upper.span[1]:
        return bounds
    used = old.evaluations + drawn
    warnings = [w for w in old.warnings if w.code is not Code.NO_FAILURE]
    if summary.pf == 0:
        warnings.insert(0, no_failure_warning(used, summary.ci[1]))
        new = replace(old, ci=summary.ci, evaluations=used, warnings=tuple(warnings))
    else:
        short = budget_warning(used, summary.cov, options.cov)
        late = (_FOUND_LATE,) if summary.meets(options.cov) else (_FOUND_LATE, short)
        new = Estimate(*summary, used, "mc", late)
    bounds = dict(bounds)
    for side, bound in bounds.items():
        if bound.estimate is old:
            bounds[side] = bound.with_estimate(new)
        elif new.pf == 0 and bound.estimate and bound.estimate in problem.without_failure:
            # The lower bound lies below the same limit, so it needs no calls of its own.
            shared = replace(bound.estimate, ci=new.ci, warnings=new.warnings)
            bounds[side] = bound.with_estimate(shared)
    return bounds


def _sample(
    problem: Problem, g: LimitState, calls: float, samples: float
) -> tuple[Probability, int]:
    """Up to so many calls and samples, or once something fails, on to the target error."""
    rng, dimension, first = problem.rng(FURTHER), problem.space.dimension, problem.calls
    failures = drawn = 0
    size = _FIRST_BATCH
    while size > 0 and not binomial(failures, drawn).meets(problem.options.cov):
        try:
            values = g(rng.standard_normal((size, dimension)))
        except TooFewCallsError:  # focal elements can take more calls than those before
            break
        failures, drawn = failures + int(np.count_nonzero(values <= 0)), drawn + size
        spent = max(problem.calls - first, drawn)
        wanted = math.inf if failures else samples - drawn
        size = int(min((calls - spent) * drawn / spent, wanted, drawn, batch_limit(dimension)))
    return binomial(failures, drawn), drawn
