"""The constants that meet the target: the ranges of one, or the cheapest values of several."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pfbox.analyses.design.result import Design
from pfbox.analyses.design.solve import design_value
from pfbox.analyses.optimisation.optimiser import DesignOptimiser
from pfbox.analyses.optimisation.price import optimal_design
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.api.keywords import analysis, problem_of
from pfbox.api.prepare import prepare
from pfbox.api.reliability import analyse
from pfbox.execution.evaluator import Progress
from pfbox.study import revision
from pfbox.study.study import Study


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
def optimise(
    study: Study,
    *,
    levels: int = 1,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    allowable: float | str | None = None,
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
) -> OptimalDesign:
    """The cheapest design whose upper bound meets `allowable`.

    The study's table `[design]` gives the cost, and a range for each constant that may vary. The
    design is rounded, and then confirmed by `analyse`, whose options these are. That it is the
    cheapest is searched, not proved.

    Parameters
    ----------
    levels : int, default 1
        With more than 1, also the cheapest design at this many radii from 0 to `epsilon`.

    Returns
    -------
    OptimalDesign
        The `values`, their cost in `objective`, their `upper` bound and the `verdict`. If nothing
        in the ranges is found to meet the target, it is the safest design found.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or there is no `[design]` or no allowable probability.

    Examples
    --------
    >>> import pfbox
    >>> best = pfbox.optimise(pfbox.load("beam"))
    >>> best.verdict, round(best.objective), best.present_objective
    ('meets', 82, 87.0)
    """
    with problem_of(locals()) as problem:
        return optimal_design(problem, study.goal, levels)


def optima(
    study: Study, radii: Iterable[float], progress: Progress | None = None, **options: Any
) -> Iterator[OptimalDesign]:
    """The optimum at each radius in turn, each as soon as it is found. For the dashboard."""
    radii = list(radii)
    with prepare(study, options, progress) as problem:
        optimiser = DesignOptimiser(problem, study.goal)
        for done, radius in enumerate(radii):
            yield optimiser.at(radius, 1 / (len(radii) - done))
