"""Questions about a design beyond its bounds."""

from collections.abc import Sequence
from pathlib import Path

from pfbox.analyses.back_propagation import Extremes, back_propagate
from pfbox.analyses.design import Design, design_value
from pfbox.analyses.pinching import Pinching, pinching
from pfbox.analyses.response import Response, response_pbox, with_stack
from pfbox.analyses.stack import quantity_of
from pfbox.analyses.sweep import Sweep, sweep_parameter
from pfbox.analyses.tolerance import Tolerance, tolerable_radius
from pfbox.api.keywords import analysis, inapplicable, problem_of, stopping_if_undefined
from pfbox.api.reliability import analyse
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.study import revision
from pfbox.study.study import Study


@analysis(analyse)
def tolerance(
    study: Study,
    *,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    allowable: float | str | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    surrogate: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Tolerance:
    """The largest radius that meets `allowable`.

    That is the ε at which the upper bound reaches it. The options are those of `analyse`.

    Parameters
    ----------
    allowable : float or str, optional
        The allowable failure probability. It is needed, here or in the study.

    Returns
    -------
    Tolerance
        The radius `epsilon`, which is None if the target is missed even at radius 0, and its 95 %
        interval `ci`. `drift` says what that radius allows each input, in its own unit.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or there is no allowable probability.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> round(pfbox.tolerance(pfbox.load("margin"), allowable=1e-3).epsilon, 4)
    0.0603
    """
    with problem_of(locals()) as problem:
        return tolerable_radius(problem)


@analysis(analyse)
def pinch(
    study: Study,
    *,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    surrogate: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Pinching:
    """Which input's imprecision matters most.

    That is the one to measure next. Each imprecise input in turn is replaced by its centre, and
    the bounds are found again. The options are those of `analyse`.

    Parameters
    ----------
    study : Study
        The model and its inputs, some of which must be imprecise at `epsilon`.

    Returns
    -------
    Pinching
        By input, the share of ln(upper / lower) that goes, `sensitivity`, and its `error`.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> list(pfbox.pinch(pfbox.load("margin"), epsilon=0.05).sensitivity)
    ['R', 'S']
    """
    with problem_of(locals()) as problem:
        return pinching(problem)


@analysis(analyse)
def design(
    study: Study,
    *,
    constant: str,
    between: Sequence[float] | None = None,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    allowable: float | str | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    surrogate: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Design:
    """The values of a constant that meet `allowable`.

    There the upper bound stays within it. The options are those of `analyse`.

    Parameters
    ----------
    constant : str
        The name of one number in the study's `[constants]`.
    between : pair of float, optional
        The range to look in. The default is the constant's range in `[design] vary`; or else from a
        tenth to ten times the study's own value, and wider if the target is met throughout that,
        nowhere in it, or on towards zero.
    allowable : float or str, optional
        The allowable failure probability. It is needed, here or in the study.

    Returns
    -------
    Design
        The `ranges` that meet the target and the `best` value. `value` is the end nearest to the
        study's own, and the design `meets` the target "above" or "below" it.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or there is no allowable probability.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> load = {"dist": "normal", "mean": [95, 100], "std": 10}
    >>> study = pfbox.Study("capacity - load", {"load": load}, constants={"capacity": 120})
    >>> found = pfbox.design(study, constant="capacity", allowable=1e-3)
    >>> round(found.value), found.meets
    (131, 'above')
    """
    with problem_of(locals()) as problem:
        if between is None and study.goal:
            between = study.goal.vary.get(constant)
        formulas = [text for texts in revision.formulas(study).values() for text in texts]
        return design_value(problem, constant, between, formulas, study.units.get(constant, ""))


@analysis(analyse)
def sweep(
    study: Study,
    *,
    parameter: str,
    points: int = 9,
    method: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The failure probability along one imprecise parameter.

    The options are those of `analyse`.

    Parameters
    ----------
    parameter : str
        Its name as in a bound's `at`: "x.mean", "x[2].std", "x.dist", "a~b.rho", or the name of
        an interval.
    points : int, default 9
        How many values of it.

    Returns
    -------
    Sweep
        The `values`, with a bound for each in `lower` and `upper`: the other parameters are held
        at the lower and at the upper extreme case.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.sweep(pfbox.load("margin"), parameter="R.mean", points=3, epsilon=0.05)
    >>> [round(value) for value in result.values]
    [190, 200, 210]
    """
    with problem_of(locals()) as problem:
        return sweep_parameter(problem, parameter, points)


@analysis(analyse)
def response(
    study: Study,
    *,
    requirement: str | None = None,
    samples: int = 1000,
    quantiles: Sequence[float] = (0.05, 0.5, 0.95),
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Response:
    """The p-box of g or of a required quantity, with its mean and quantiles.

    It says little of probabilities below 1 / `samples`: use `analyse` for those. The options are
    those of `analyse`.

    Parameters
    ----------
    requirement : str, optional
        In a study with requirements, the one whose quantity is wanted. The default is the first.
    samples : int, default 1000
        The size of the Latin-hypercube sample.
    quantiles : sequence of float, default (0.05, 0.5, 0.95)
        The probabilities whose quantiles are bounded.
    search : str, optional
        How the double loop finds the extremes: "auto" (the default) or "conjugate".

    Returns
    -------
    Response
        `mean` and `quantiles` as (lower, upper) pairs, whose ends have a `value` and its `ci`; and
        the p-box as the arrays `probability`, `least` and `greatest`. A required quantity also has
        its `limits`, and a `stack` if it depends on toleranced inputs.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> [round(end.value) for end in pfbox.response(pfbox.load("margin"), epsilon=0.05).mean]
    [85, 115]
    """
    if search in ("local", "global", "lhs"):
        raise InputError("search", "must be auto or conjugate for the p-box of g")
    arguments = dict(locals())
    with problem_of(arguments) as problem:
        quantity = quantity_of(study.model, study.space, study.constants, requirement)
        if quantity is None:
            return response_pbox(stopping_if_undefined(problem), samples, quantiles)
    alone = study.replace(model={"g": quantity.model.text, "define": quantity.model.define})
    with problem_of(arguments | {"study": alone}) as problem:
        found = response_pbox(stopping_if_undefined(problem), samples, quantiles)
        return with_stack(found, problem, quantity)


@analysis(analyse)
def extremes(
    study: Study,
    *,
    samples: int = 1000,
    epsilon: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Extremes:
    """The realisations behind the random-set bounds.

    It also finds the member of each input's family that is nearest to them. The options are those
    of `analyse`.

    Parameters
    ----------
    samples : int, default 1000
        How many focal elements are searched for their least and greatest g.

    Returns
    -------
    Extremes
        `realisations` and `nearest`, by bound and then by input.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.extremes(pfbox.load("margin"), epsilon=0.05, samples=50)
    >>> len(result.realisations["upper"]["R"])
    50
    """
    with problem_of(locals()) as problem:
        return back_propagate(stopping_if_undefined(problem), samples)


NOT_FOR_PINCH, NOT_FOR_SWEEP = inapplicable(pinch), inapplicable(sweep)
NOT_FOR_RESPONSE, NOT_FOR_EXTREMES = inapplicable(response), inapplicable(extremes)
