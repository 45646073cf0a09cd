"""The cheapest design that meets the target."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pfbox.analyses.optimisation.optimiser import DesignOptimiser
from pfbox.analyses.optimisation.price import optimal_design
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.api.keywords import analysis, problem_of
from pfbox.api.prepare import prepare
from pfbox.api.reliability import analyse
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study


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
