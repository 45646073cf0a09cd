"""The risk and cost of inspections, and the best schedule for them."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from pfbox.api.keywords import analysis, inapplicable, options_among
from pfbox.api.prepare import prepare
from pfbox.api.reliability import analyse
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.inspection.damage import DamageModel
from pfbox.inspection.direct import direct
from pfbox.inspection.ensemble import simulate
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Schedule
from pfbox.inspection.simulator import Simulator
from pfbox.study.damage_table import read_plan
from pfbox.study.study import Study
from pfbox.validation import Flag, Table, Whole

_MOST_OPTIMISED = 30  # inspections; the search over their times grows too slow beyond


class _Keywords(Table):
    optimise: Flag
    inspections: Annotated[Whole, Field(ge=0, le=_MOST_OPTIMISED)] | None
    method: Literal["auto", "mc"]


@analysis(analyse)
def schedule(
    study: Study,
    *,
    times: Sequence[float] | None = None,
    quality: float | None = None,
    optimise: bool = False,
    inspections: int | None = None,
    method: str = "auto",
    approach: str | None = None,
    epsilon: float | None = None,
    allowable: float | str | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """The risk and cost of inspections, or the best schedule.

    The options are those of `analyse`. One damage path counts as one model call.

    Parameters
    ----------
    study : Study
        A model of damage over time, with an `[inspection]` table.
    times : sequence of float, optional
        When to inspect, in place of the study's times. An empty list inspects never.
    quality : float, optional
        The quality of every inspection, in place of the study's. With `optimise` it stays fixed.
    optimise : bool, default False
        Whether to find the cheapest plan whose upper failure probability meets `allowable`.
    inspections : int, optional
        With `optimise`, a fixed number of inspections, at most 30.
    method : str, default "auto"
        "auto" is forced Monte Carlo. "mc" is direct Monte Carlo, as a check on one plan.

    Returns
    -------
    Schedule
        The plan's `times` and `quality`, the bounds `lower` and `upper`, and bands on `repair`,
        `cost` and the `history` of the failure probability.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or the model is not one of damage over time.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.schedule(pfbox.load("inspected"), times=[20, 35])
    >>> f"{result.upper.pf:.1e}", round(result.repair[0].upper, 2)
    ('1.7e-03', 0.35)
    """
    options = options_among(locals()) | {"method": None}
    given = {"optimise": optimise, "inspections": inspections, "method": method}
    request = _Keywords.read(given, "")
    with prepare(study, options, None, UNUSED) as problem:
        if not isinstance(model := study.model, DamageModel):
            raise InputError(
                "model", "scheduling needs damage over time; see the examples inspected and girder"
            )
        changes = {"times": times, "quality": quality}
        changes = {key: value for key, value in changes.items() if value is not None}
        table = study.to_dict()["inspection"]
        plan = read_plan(table | changes, "")
        _check(request, plan, times is not None, problem.options.allowable)
        simulator = Simulator(problem, model, progress)
        if request.optimise:
            from pfbox.inspection.optimum import find_optimum

            return find_optimum(simulator, plan, request.inspections, quality is not None)
        if request.method == "mc":
            return direct(simulator, plan)
        return simulate(simulator, plan).price(plan)


# Its `method` is a keyword of its own, and not the estimator.
UNUSED = ("method", *inapplicable(schedule))


def _check(request: _Keywords, plan: Plan, has_times: bool, allowable: float | str | None) -> None:
    if not request.optimise:
        if request.inspections is not None:
            raise InputError("inspections", "applies only when optimising; otherwise give times")
        return
    if has_times:
        raise InputError("times", "are what is optimised; fix their number with inspections")
    if request.method == "mc":
        raise InputError("method", "mc checks one plan and cannot optimise; give it the times")
    if not plan.f2 and plan.f1 >= 0:
        raise InputError("inspection.f2", "must be above 0, or no inspection can find anything")
    if not plan.quality:
        raise InputError("quality", "must be above 0, or no inspection can find anything")
    if request.inspections is None and allowable is None:
        if not plan.has_costs and not plan.times:
            raise InputError("inspections", "is needed, since there are no costs and no allowable")
        if not plan.has_costs and len(plan.times) > _MOST_OPTIMISED:
            raise InputError("inspection.times", f"at most {_MOST_OPTIMISED} can be optimised")
        if plan.has_costs and not plan.failure_cost:
            raise InputError("allowable", "is needed, or else a failure_cost to weigh against")
