"""The best number, times and quality of inspections for given paths. It calls no model.

It minimises the expected cost subject to the allowable pF (de Angelis 2015, thesis, Eq. 6.8), as a
true constraint: the thesis's penalty, Eq. 6.9 to 6.11, has the wrong sign.

An inspection that moves past a sampled failure makes the estimates jump. So a slightly smoothed
price, whose gradient one backward pass gives, guides sequential quadratic programming, and the
exact price judges the result. The largest cost and pF over the states are the ones that count.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pfbox.arrays import Array
from pfbox.inspection.forced import Growth, Paths
from pfbox.inspection.plan import Plan

_BLUR = 0.03  # of an inspection's time
_STEP = 1e-4  # of the variables: each time over the mission's, and a tenth of the log of quality
_SCREENING = 2048  # paths used to compare starts and numbers of inspections
_PATIENCE = 2  # further numbers of inspections tried after the best
_PASSES = 6  # of a descent: each takes in the states that have become extreme
_AIM = 0.999  # of the limit, so that the solver's tolerance leaves the plan inside it
_TIGHTER = 0.998  # the limit's factor whenever the exact price still passes it
_TINY = 1e-300


@dataclass(frozen=True)
class Goal:
    """The least cost under `limit`; without costs, the least pF with the fewest inspections."""

    counts: Sequence[int]  # ascending
    limit: float | None
    qualities: tuple[float, float]


class Candidate(NamedTuple):
    plan: Plan
    pf: float  # the upper bound
    cost: float

    def meets(self, goal: Goal) -> bool:
        return goal.limit is None or self.pf <= goal.limit

    def rank(self, goal: Goal) -> tuple[float, ...]:
        if not self.meets(goal):
            return 1, self.pf
        return (
            (0, self.cost, self.pf) if self.plan.has_costs else (0, len(self.plan.times), self.pf)
        )


def optimise(
    states: Sequence[Paths], plan: Plan, goal: Goal, report: Callable[[], None] = lambda: None
) -> Candidate:
    """The best plan, or the safest one if none meets the limit."""
    few = [paths.thinned(_SCREENING) for paths in states]
    found: list[Candidate] = []
    for count in goal.counts:
        even = plan.mission_time * np.arange(1, count + 1) / (count + 1)
        last = found[-1].plan if found else plan
        starts = [replace(last, times=tuple(even))]
        if count and len(last.times) in (count - 1, count):
            starts.append(last if len(last.times) == count else _with_one_more(few, last))
        elif count:
            starts.append(_grown(few, replace(last, times=()), count))
        tried = [_solve(few, start, goal, report) for start in starts]
        found.append(min(tried, key=lambda candidate: candidate.rank(goal)))
        best = min(found, key=lambda candidate: candidate.rank(goal))
        if best.meets(goal) and count >= len(best.plan.times) + _PATIENCE:
            break
    # The full sample may judge a near miss, or a near tie, differently.
    best = min(found, key=lambda candidate: candidate.rank(goal))
    close = [c for c in found if abs(len(c.plan.times) - len(best.plan.times)) <= 1]
    final = [_solve(states, candidate.plan, goal, report) for candidate in close]
    return min(final, key=lambda candidate: candidate.rank(goal))


def judge(states: Sequence[Paths], plan: Plan) -> Candidate:
    pf, cost = _exact(states, plan).max(axis=0)
    return Candidate(plan, float(pf), float(cost))


def _exact(states: Sequence[Paths], plan: Plan) -> Array:
    """The upper pF and the upper cost in each state."""
    prices = [paths.price(plan) for paths in states]
    return np.array([(p.pf[1].mean(), p.costs(plan)["total"][1].mean()) for p in prices])


def _grown(states: Sequence[Paths], plan: Plan, count: int) -> Plan:
    while len(plan.times) < count:
        plan = _with_one_more(states, plan)
    return plan


def _with_one_more(states: Sequence[Paths], plan: Plan) -> Plan:
    """The plan with an inspection added where it lowers pF most, which is a global search."""
    everywhere = replace(plan, times=tuple(np.linspace(0, plan.mission_time, 101)))
    pf = [
        paths.pair.worst.misses(everywhere)
        @ (paths.weights * paths.pair.worst.risk(plan) / paths.replicates)
        for paths in states
    ]
    time = everywhere.times[np.max(pf, axis=0).argmin()]
    return replace(plan, times=tuple(sorted((*plan.times, time))))


def _solve(
    states: Sequence[Paths], start: Plan, goal: Goal, report: Callable[[], None]
) -> Candidate:
    """The best plan near `start`, with as many inspections."""
    start = replace(start, quality=float(np.clip(start.quality, *goal.qualities)))
    tried = [judge(states, start)]
    if not start.times:
        return tried[0]
    finest = replace(start, quality=goal.qualities[1])
    if not start.has_costs or not judge(states, finest).meets(goal):
        fixed = replace(goal, limit=None, qualities=(finest.quality, finest.quality))
        tried.append(_descend(states, finest, fixed, False, report))
        start = tried[-1].plan
        if not start.has_costs or not tried[-1].meets(goal):
            return min(tried, key=lambda candidate: candidate.rank(goal))
    tried += [judge(states, finest), _descend(states, start, goal, True, report)]
    return min(tried, key=lambda candidate: candidate.rank(goal))


def _descend(
    states: Sequence[Paths], plan: Plan, goal: Goal, by_cost: bool, report: Callable[[], None]
) -> Candidate:
    """Minimise the largest cost, or pF, over the states that turn out to matter."""
    active: set[int] = set()
    limit = goal.limit
    for _ in range(_PASSES):
        exact = _exact(states, plan)
        extreme = set(exact.argmax(axis=0)[: 1 + by_cost].tolist())
        pf = exact[:, 0].max()
        if active >= extreme:
            if goal.limit is None or limit is None or pf <= goal.limit:
                break
            limit *= _TIGHTER
        active |= extreme
        report()
        numbers = sorted(active)
        plan = _minimax([states[n] for n in numbers], exact[numbers], plan, goal, limit, by_cost)
        if goal.limit is not None and judge(states, plan).pf < goal.limit:
            # Once more, now that the smooth price is matched to the exact one near the optimum.
            exact = _exact(states, plan)[numbers]
            plan = _minimax([states[n] for n in numbers], exact, plan, goal, limit, by_cost)
    return judge(states, plan)


def _minimax(
    states: Sequence[Paths],
    exact: Array,
    plan: Plan,
    goal: Goal,
    limit: float | None,
    by_cost: bool,
) -> Plan:
    """One run of SLSQP. The last variable bounds the log of the objective in every state."""
    count = len(plan.times)

    def planned(x: Array) -> Plan:
        times = np.clip(x[:count], 0, 1) * plan.mission_time
        quality = np.clip(np.exp(10 * x[count]), *goal.qualities)
        return replace(plan, times=tuple(times.tolist()), quality=float(quality))

    @lru_cache(maxsize=1)
    def logs(key: bytes) -> Array:
        """(states, pF and cost, the log and its gradient)."""
        smooth = np.array([_smooth(paths, planned(np.frombuffer(key))) for paths in states])
        values = smooth[..., :1].clip(_TINY)
        return np.concatenate([np.log(values), smooth[..., 1:] / values], axis=2)

    def margins(x: Array) -> Array:
        """Each row is at least 0 when all is well, and is followed by its gradient."""
        rows = -logs(x[:-1].tobytes())
        rows[..., 0] -= offset
        bounded = np.c_[rows[:, int(by_cost)], np.ones(len(states))]
        bounded[:, 0] += x[-1]
        if limit is None:
            return bounded
        limited = np.c_[rows[:, 0], np.zeros(len(states))]
        limited[:, 0] += np.log(_AIM * limit)
        return np.vstack([bounded, limited])

    qualities = np.log(np.maximum([*goal.qualities, plan.quality], _TINY)) / 10
    x = np.r_[np.array(plan.times) / plan.mission_time, qualities[2]]
    offset = np.log(exact.clip(_TINY)) - logs(x.tobytes())[..., 0]
    offset[abs(offset) > 1] = 0  # it matches the smooth price to the exact one, where they are near
    found = minimize(
        lambda x: x[-1],
        np.r_[x, np.log(exact[:, int(by_cost)].max().clip(_TINY))],
        jac=lambda x: np.eye(len(x))[-1],
        bounds=[(0, 1)] * count + [tuple(qualities[:2]), (None, None)],
        constraints={
            "type": "ineq",
            "fun": lambda x: margins(x)[:, 0],
            "jac": lambda x: margins(x)[:, 1:].copy(),
        },
        method="SLSQP",
        options={"maxiter": 40, "ftol": 1e-4},
    )
    best = planned(found.x) if np.isfinite(found.x).all() else plan
    return replace(best, times=tuple(sorted(best.times)))


def _smooth(paths: Paths, plan: Plan) -> Array:
    """Rows for the upper pF and cost: the value, then its gradient in the times and the quality."""
    order = np.argsort(plan.times)
    plan = replace(plan, times=tuple(np.array(plan.times)[order]))
    best, worst = paths.pair
    weights, discount = paths.weights / paths.replicates, plan.discount()
    misses = _smooth_misses(worst, plan)
    pf = _expected(misses, weights, 0 * discount, np.isfinite(worst.failure_time) * 1.0)[0]
    cost = plan.failure_cost * pf
    spent = np.full(len(order), plan.visit_cost + plan.inspection_cost * plan.quality)
    if plan.repair_cost:
        misses = misses if best is worst else _smooth_misses(best, plan)
        repairs, chance = _expected(misses, weights, discount, np.zeros(len(weights)))
        cost += plan.repair_cost * repairs
        cost[1:-1] -= np.log1p(plan.discount_rate) * plan.mission_time * plan.repair_cost * chance
    cost[0] += spent @ discount
    cost[1:-1] -= np.log1p(plan.discount_rate) * plan.mission_time * spent * discount
    cost[-1] += 10 * plan.inspection_cost * plan.quality * discount.sum()
    rows = np.array([pf, cost])
    rows[:, 1 + order] = rows[:, 1:-1].copy()
    return rows


def _smooth_misses(growth: Growth, plan: Plan) -> tuple[Array, Array, Array]:
    """The chance that each inspection changes nothing, and its slopes in time and in quality."""

    def intact(times: Array) -> Array:
        width = _BLUR * (times + plan.mission_time / 10)
        share = growth.failure_time - times[:, None]
        share /= width[:, None]
        share += 0.5
        return share.clip(0, 1, out=share)

    def found(share: Array, miss: Array) -> Array:
        return np.multiply(share, np.subtract(1, miss, out=miss), out=miss)

    times = np.array(plan.times)
    later = times + _STEP * plan.mission_time
    damage, share = growth.damage_at(times), intact(times)
    finds = found(share, plan.miss(damage))
    if_later = found(intact(later), plan.miss(growth.damage_at(later)))
    if_finer = found(share, replace(plan, quality=plan.quality * np.exp(10 * _STEP)).miss(damage))
    for slope in (if_later, if_finer):  # in place, as fresh arrays cost more than the arithmetic
        np.subtract(finds, slope, out=slope)
        slope /= _STEP
    return np.subtract(1, finds, out=finds), if_later, if_finer


def _expected(
    misses: tuple[Array, Array, Array], weights: Array, on_finding: Array, at_end: Array
) -> tuple[Array, Array]:
    """The mean of a payment made when damage is found, or at the end if it never is.

    Returns it with its gradient, and each inspection's part of it.
    """
    miss, by_time, by_quality = misses
    unfound = [weights]
    for row in miss[:-1]:
        unfound.append(unfound[-1] * row)
    result, parts, ahead = np.zeros(len(miss) + 2), np.zeros(len(miss)), at_end
    for i in reversed(range(len(miss))):
        stake = unfound[i] * (ahead - on_finding[i] if on_finding[i] else ahead)
        result[1 + i] = stake @ by_time[i]
        result[-1] += stake @ by_quality[i]
        ahead = miss[i] * ahead
        if on_finding[i]:
            finds = 1 - miss[i]
            parts[i] = on_finding[i] * (unfound[i] @ finds)
            ahead += finds * on_finding[i]
    result[0] = weights @ ahead
    return result, parts
