"""The values that g takes, and the inputs behind its extremes."""

from collections.abc import Sequence
from pathlib import Path

from pfbox.analyses.back_propagation import Extremes, back_propagate
from pfbox.analyses.response.pbox import response_pbox, with_stack
from pfbox.analyses.response.result import Response
from pfbox.analyses.response.stack import quantity_of
from pfbox.api.keywords import analysis, inapplicable, problem_of, stopping_if_undefined
from pfbox.api.reliability import analyse
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study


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
    if str(search).lower() in ("local", "global", "lhs"):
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


NOT_FOR_RESPONSE, NOT_FOR_EXTREMES = inapplicable(response), inapplicable(extremes)
