"""Questions about a design beyond its bounds. Other keywords are those of `analyse`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pfbox.analyses.back_propagation import Extremes, back_propagate
from pfbox.analyses.design import Design, design_value
from pfbox.analyses.pinching import Pinching, pinching
from pfbox.analyses.response import Response, response_pbox
from pfbox.analyses.sweep import Sweep, sweep_parameter
from pfbox.analyses.tolerance import Tolerance, tolerable_radius
from pfbox.api.prepare import prepare
from pfbox.bounds.problem import Problem
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study

# The options that each question has no use for.
NOT_FOR_TOLERANCE = ("epsilon",)
NOT_FOR_PINCH = ("allowable",)
NOT_FOR_SWEEP = ("allowable", "approach")
NOT_FOR_RESPONSE = ("allowable", "method", "direction", "lines", "cov", "on_undefined")
NOT_FOR_EXTREMES = (*NOT_FOR_RESPONSE, "approach", "search")


def tolerance(study: Study, *, progress: Progress | None = None, **options: Any) -> Tolerance:
    """The largest radius ε at which the upper bound stays within `allowable`.

    >>> import pfbox
    >>> round(pfbox.tolerance(pfbox.load("margin"), allowable=1e-3).epsilon, 4)
    0.0603
    """
    with prepare(study, options, progress, NOT_FOR_TOLERANCE) as problem:
        return tolerable_radius(problem)


def pinch(study: Study, *, progress: Progress | None = None, **options: Any) -> Pinching:
    """Which input's imprecision matters most, and so which to measure next.

    >>> import pfbox
    >>> list(pfbox.pinch(pfbox.load("margin"), epsilon=0.05).sensitivity)
    ['R', 'S']
    """
    with prepare(study, options, progress, NOT_FOR_PINCH) as problem:
        return pinching(problem)


def design(
    study: Study,
    *,
    constant: str,
    between: Sequence[float] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Design:
    """The value of `constant` at which the upper bound equals `allowable`.

    The search starts from the study's own value, unless `between` brackets the answer.
    """
    with prepare(study, options, progress) as problem:
        return design_value(problem, constant, between)


def sweep(
    study: Study,
    *,
    parameter: str,
    points: int = 9,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """pF along one imprecise parameter, such as "R.mean", through both extreme cases."""
    with prepare(study, options, progress, NOT_FOR_SWEEP) as problem:
        return sweep_parameter(problem, parameter, points)


def response(
    study: Study,
    *,
    samples: int = 1000,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    progress: Progress | None = None,
    **options: Any,
) -> Response:
    """The p-box of g, and bounds on its mean and quantiles."""
    if options.get("search") in ("local", "global", "lhs"):
        raise InputError("search", "must be auto or conjugate for the p-box of g")
    with prepare(study, options, progress, NOT_FOR_RESPONSE) as problem:
        return response_pbox(_needing_values(problem), samples, quantiles)


def extremes(
    study: Study, *, samples: int = 1000, progress: Progress | None = None, **options: Any
) -> Extremes:
    """The realisations behind the random-set bounds, and the distributions nearest to them."""
    with prepare(study, options, progress, NOT_FOR_EXTREMES) as problem:
        return back_propagate(_needing_values(problem), samples)


def _needing_values(problem: Problem) -> Problem:
    # Nothing bounds a mean or a realisation where g is undefined.
    return replace(problem, options=problem.options.but(on_undefined="stop"))
