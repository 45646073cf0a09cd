"""Questions about the imprecision: how much is tolerable, which matters, and what it does."""

from collections.abc import Sequence
from pathlib import Path

from pfbox.analyses.pinching import Pinching, pinching
from pfbox.analyses.sweep import Sweep, sweep_parameter
from pfbox.analyses.tolerance import Tolerance, tolerable_radius
from pfbox.api.keywords import analysis, inapplicable, problem_of
from pfbox.api.reliability import analyse
from pfbox.execution.evaluator import Progress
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


NOT_FOR_PINCH, NOT_FOR_SWEEP = inapplicable(pinch), inapplicable(sweep)
