"""Optimise a plan, then confirm it on fresh samples at its own extremes."""

import math
from dataclasses import replace

from pfbox.diagnostics import Code, Diagnostic
from pfbox.display import probability
from pfbox.inspection.ensemble import simulate
from pfbox.inspection.optimiser import Goal, judge, optimise
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Schedule
from pfbox.inspection.simulator import Simulator

MOST_INSPECTIONS = 15  # tried when their number is left open
_ROUNDS = 5
_COV = 0.01  # the plan must clear the limit by its error, so a large one would cost money
_AGREEMENT = 0.03  # between what the optimiser expected and what fresh samples show
_QUALITY_RANGE = 10  # times the study's quality, unless it states the most
_COARSEST = 1e-4  # of the finest quality
_KEPT_STATES = 4  # from the round before


def find_optimum(
    simulator: Simulator, plan: Plan, count: int | None, fixed_quality: bool
) -> Schedule:
    """The cheapest plan that meets the allowable probability, if there is one."""
    allowable = simulator.options.allowable
    if count is None and not plan.has_costs and allowable is None:
        count = len(plan.times)
    qualities = plan.quality, plan.quality
    if plan.inspection_cost and not fixed_quality:
        finest = plan.max_quality or _QUALITY_RANGE * plan.quality
        qualities = _COARSEST * finest, finest
    counts = range(MOST_INSPECTIONS + 1) if count is None else [count]
    goal = Goal(counts, allowable, qualities)

    states = simulate(simulator, plan).states
    for stream in range(1, _ROUNDS + 1):
        best = optimise(states, plan, goal, simulator.report)
        plan = _rounded(best.plan, qualities[1])
        fresh = simulate(simulator, plan, stream, _COV)
        result = fresh.price(plan)
        found = judge(fresh.states, plan)
        slack = _AGREEMENT + 3 * (result.upper.cov or 0)
        agrees = all(
            math.isclose(a, b, rel_tol=slack) for a, b in zip(best[1:], found[1:], strict=True)
        )
        settled = result.verdict in (None, "meets") or not best.meets(goal)
        # The first paths were fitted to another plan, and are too rough to settle on.
        if agrees and settled and stream > 1:
            break
        # Extremes move with the plan, so earlier ones stay in, to keep it from swinging back.
        places = {paths.theta.tobytes() for paths in fresh.states}
        earlier = (s for s in states[:_KEPT_STATES] if s.theta.tobytes() not in places)
        states = (*fresh.states, *earlier)
        if allowable is not None and result.upper.pf:
            # The whole interval must clear the limit, so aim lower by its width, more each round.
            clearance = (result.upper.span[1] / result.upper.pf) ** (1.5 + stream / 4)
            goal = replace(goal, limit=allowable / clearance)
        if count is None:
            nearby = len(plan.times)
            goal = replace(goal, counts=counts[max(nearby - 1, 0) : nearby + 4])
    return _described(result, plan, goal, count is None)


def _rounded(plan: Plan, finest: float) -> Plan:
    """The plan as it will be printed, so that what is confirmed is what the user copies."""
    digits = 3 - math.floor(math.log10(plan.mission_time))
    times = tuple(min(round(float(time), digits), plan.mission_time) for time in plan.times)
    quality = plan.quality if plan.quality == finest else min(float(f"{plan.quality:.4g}"), finest)
    return replace(plan, times=times, quality=quality)


def _described(result: Schedule, plan: Plan, goal: Goal, open_count: bool) -> Schedule:
    low, finest = goal.qualities
    aim = "the least upper expected cost" if plan.has_costs else "the least upper pF"
    if not plan.has_costs and open_count:
        aim = "the fewest inspections"
    remarks = [f"Optimised for {aim}; the figures are from fresh samples."]
    limits = []
    feasible = None if result.allowable is None else result.verdict == "meets"
    if feasible is False:
        count = MOST_INSPECTIONS if open_count else len(plan.times)
        number = f"{'up to ' * open_count}{count} inspection{'s' * (count != 1)}"
        fails = result.upper.span[0] > (result.allowable or 0)
        limits.append(
            f"No plan of {number}, of quality up to {finest:g}, "
            f"{'was found to meet' if fails else 'surely meets'} the allowable "
            f"{result.allowable:g}. The safest has an upper failure probability of "
            f"{probability(result.upper.pf)}. Allow more or better inspections, or change "
            "the design."
        )
        remarks = []
    else:
        if open_count and len(plan.times) == MOST_INSPECTIONS:
            most = f"{MOST_INSPECTIONS} inspections are the most that are tried unasked"
            limits.append(f"{most}; a larger number may be cheaper.")
        if plan.times and low < finest <= plan.quality * 1.001:
            remarks.append("The quality is at its limit, inspection.max_quality.")
    warnings = (*(Diagnostic(Code.LIMITED_ANSWER, text) for text in limits), *result.warnings)
    notes = (*remarks, *result.remarks)
    return replace(result, optimised=True, feasible=feasible, remarks=notes, warnings=warnings)
