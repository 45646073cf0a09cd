"""The failure probability and its bounds."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pfbox.analyses.fuzzy import FuzzyProbability, fuzzy_probability
from pfbox.analyses.proof import Proof, prove_bounds
from pfbox.api.keywords import analysis, problem_of
from pfbox.api.prepare import prepare
from pfbox.bounds.close_call import decided
from pfbox.bounds.double_loop import preview as previews
from pfbox.bounds.options import combine
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Result
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study


@analysis()
def analyse(
    study: Study,
    *,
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
) -> Result:
    """The failure probability, or its bounds.

    An option that is None takes its value from the study's `[analysis]` table, or else the default
    named below. One that the method would ignore, such as `lines` with "mc", is refused.

    Parameters
    ----------
    study : Study
        The model and its inputs, from `load`, `loads` or `Study`.
    method : str, optional
        The estimator of each probability. "auto", the default, samples lines towards every
        failure mode that it finds. "ls", "als" and "cls" sample lines in one direction. The
        others are "mc", "is", "subset", "directional", "rbis", "arbis", "form" and "sorm".
    approach : str, optional
        How imprecision is propagated: "double-loop" or "random-set". The default is the double
        loop if the inputs allow it.
    search : str, optional
        How the double loop finds the extremes: "auto" (the default), "conjugate", "local",
        "global" or "lhs".
    epsilon : float, optional
        The radius of imprecision ε, which widens each distribution parameter from [a, b] to
        [a − ε|a|, b + ε|b|]. So 0.05 is 5 %. The default is 0.
    allowable : float or str, optional
        The allowable failure probability, against which the verdict is given: a number between 0
        and 1, or text such as "0.1 %", "1000 ppm" or "beta = 3.1". Answers print in that unit too.
    direction : sequence of float, optional
        The first direction of the lines in standard normal space, with one component for each
        input that is not an interval. By default it comes from the gradient of g.
    lines : int, optional
        A fixed number of lines, in place of `cov`.
    cov : float, optional
        The target coefficient of variation of each probability. The default is 0.05.
    max_evaluations : int, optional
        The most model calls in all. If they run out, the result so far comes with a warning.
    seed : int, optional
        The seed of the random numbers. The default is 1.
    on_undefined : str, optional
        What to do where g has no value: "bound" both outcomes (the default), or "stop".
    surrogate : str, optional
        Whether to learn a stand-in for the model, which takes far fewer calls: "on", "off", or
        "auto" (the default), which is on for a slow model under the default method and search.
    workers : int, optional
        How many model calls run at once on this machine. The default is 1.
    scheduler : str, optional
        The address of a Dask scheduler to run the model on, in place of `workers`.
    cache : str or Path, optional
        A folder that keeps every model call, so that none is made twice.
    check_cache : bool, optional
        Whether to make a few of the stored calls again, and stop if a value has changed.
    progress : callable, optional
        Called with the number of model calls so far. It may cancel the run by raising.

    Returns
    -------
    Result
        The bounds `lower` and `upper`, which are equal for a precise study, and the `verdict`.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.analyse(pfbox.load("margin"), epsilon=0.05)
    >>> print(f"{result.lower.pf:.1e} to {result.upper.pf:.1e}")
    6.4e-07 to 6.0e-04
    """
    with problem_of(locals()) as problem:
        return decided(problem)


@analysis(analyse)
def prove(
    study: Study,
    *,
    gap: float = 0.05,
    max_boxes: int | None = None,
    approach: str | None = None,
    epsilon: float | None = None,
    allowable: float | str | None = None,
    progress: Progress | None = None,
) -> Proof:
    """Certain limits on a formula's failure probability.

    Nothing is sampled: the space of the inputs is cut into boxes, and g is enclosed on each. The
    options are those of `analyse`.

    Parameters
    ----------
    gap : float, default 0.05
        It stops when each limit is within this share of a value that the inputs are proved to
        reach.
    max_boxes : int, optional
        It stops after this many boxes at the latest. The default takes a few seconds.

    Returns
    -------
    Proof
        The limits `low` and `high`, the number of `boxes`, and the `verdict`.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or the model is not a formula.

    Examples
    --------
    >>> import pfbox
    >>> proof = pfbox.prove(pfbox.load("margin"), allowable=1e-4)
    >>> proof.low < 3.167e-5 < proof.high < 1.05 * proof.low, proof.verdict
    (True, 'meets')
    """
    with problem_of(locals()) as problem:
        return prove_bounds(problem, gap, max_boxes)


@analysis(analyse)
def fuzzy(
    study: Study,
    *,
    levels: int = 6,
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
) -> FuzzyProbability:
    """Nested bounds at radii from 0 to `epsilon`.

    Read as a fuzzy number, the probability has membership 1 at radius 0 and membership 0 at
    `epsilon`. The options are those of `analyse`.

    Parameters
    ----------
    levels : int, default 6
        How many evenly spaced radii, both ends included.

    Returns
    -------
    FuzzyProbability
        Its `levels` hold the bounds at each radius.

    Raises
    ------
    InputError
        If the study or a keyword is wrong.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.fuzzy(pfbox.load("margin"), epsilon=0.05, levels=3)
    >>> [f"{level.upper.pf:.1e}" for level in result.levels]
    ['3.2e-05', '1.5e-04', '6.0e-04']
    """
    with problem_of(locals()) as problem:
        return fuzzy_probability(problem, levels)


def sketch(study: Study, *, progress: Progress | None = None, **options: Any) -> Result:
    """As `analyse` but with no enclosure, for a preview that must come within milliseconds."""
    with prepare(study, options, progress) as problem:
        if most := options.get("max_evaluations"):  # here it limits the time, on a stand-in too
            problem = problem.but(max_evaluations=most)
        return Propagation(problem, enclosed=False).result(problem.options.epsilon)


def preview(study: Study, earlier: Result, **options: Any) -> Result | None:
    """Rough bounds with no model call, or None if `earlier` cannot give them.

    `earlier` must come from the same model and constants; parameters, intervals and ε may differ.
    """
    return previews.preview(study.space, earlier, combine(study.analysis, options).epsilon)
