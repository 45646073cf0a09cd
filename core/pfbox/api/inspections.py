"""The risk and cost of inspections, and the best schedule for them."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from pfbox.api.prepare import prepare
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

UNUSED = ("method", "search", "direction", "lines", "workers", "scheduler", "cache")
_MOST_OPTIMISED = 30


class _Request(Table):
    optimise: Flag
    inspections: Annotated[Whole, Field(ge=0, le=_MOST_OPTIMISED)] | None
    method: Literal["auto", "mc"]


def schedule(
    study: Study,
    *,
    times: Sequence[float] | None = None,
    quality: float | None = None,
    optimise: bool = False,
    inspections: int | None = None,
    method: str = "auto",
    progress: Progress | None = None,
    **options: Any,
) -> Schedule:
    """Bounds on the failure probability, the repairs and the cost under a plan of inspections.

    `times` and `quality` replace those of the study's `[inspection]` table. With `optimise` it
    finds the cheapest plan whose upper failure probability meets `allowable`; `inspections` and
    `quality` then fix their number and quality. `method="mc"` is direct Monte Carlo, as a check.

    >>> import pfbox
    >>> result = pfbox.schedule(pfbox.load("inspected"), times=[20, 35])
    >>> f"{result.upper.pf:.1e}", round(result.repair[0].upper, 2)
    ('1.7e-03', 0.35)
    """
    given = {"optimise": optimise, "inspections": inspections, "method": method}
    request = _Request.read(given, "")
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


def _check(request: _Request, plan: Plan, has_times: bool, allowable: float | None) -> None:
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
