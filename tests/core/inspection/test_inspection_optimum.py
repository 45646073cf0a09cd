import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from pfbox.api.inspections import schedule
from pfbox.inspection.optimiser import Goal, judge, optimise
from tests.exponential_damage import COSTS, exact, exact_cost, lognormal, variant

COARSE = {"steps": 32}  # the search needs no more, and the final paths have their own finer grid
STUDY = variant(model=COARSE, **COSTS, max_quality=100)


@cache
def grid(count):
    """(cost, pF) by quadrature, for plans on a grid of times and qualities."""
    times = np.arange(2, 50, 1.0) if count == 1 else np.arange(28, 42, 1.5)
    qualities = np.geomspace(5, 100, 16)
    plans = itertools.product(itertools.combinations(times, count), qualities)
    return np.array([(exact_cost(*plan), exact(*plan)[0]) for plan in plans])


@pytest.mark.parametrize(("count", "allowable"), [(1, None), (2, 2e-4)])
def test_the_optimum_matches_a_grid_search(count, allowable):
    result = schedule(STUDY, optimise=True, inspections=count, allowable=allowable)
    cost, pf = grid(count).T
    assert len(result.times) == count
    assert exact_cost(result.times, result.quality) <= 1.015 * cost[pf <= (allowable or 1)].min()
    assert exact(result.times, result.quality)[0] <= (allowable or 1)
    assert result.feasible is (True if allowable else None)


def test_nine_inspections_beat_even_spacing_at_any_quality():
    result = schedule(STUDY, optimise=True, inspections=9)
    even = min(exact_cost(np.arange(5, 50, 5), quality) for quality in np.geomspace(1, 100, 20))
    assert exact_cost(result.times, result.quality) < even


def test_the_number_of_inspections_is_the_best_of_all():
    states = schedule(STUDY, times=[28, 33, 38]).archive.states
    states = [paths.thinned(1) for paths in states]
    goal = Goal(range(8), 1e-4, (1, 100))
    best = optimise(states, STUDY.model.plan, goal)
    each = [optimise(states, STUDY.model.plan, replace(goal, counts=[n])) for n in range(5)]
    assert best == judge(states, best.plan)
    assert best.pf <= 1e-4
    assert best.cost <= 1.005 * min(found.cost for found in each if found.pf <= 1e-4)


def test_the_limit_holds_throughout_the_box():
    study = variant({"k": lognormal([0.036, 0.044], 0.008)}, COARSE, **COSTS)
    result = schedule(study, optimise=True, inspections=2, allowable=2e-4)
    worst = max(exact(result.times, result.quality, k=k)[0] for k in np.linspace(0.036, 0.044, 9))
    assert result.verdict == "meets"
    assert 0.85 * 2e-4 < worst <= 2e-4


def test_an_infeasible_limit_is_reported_with_the_safest_plan():
    result = schedule(STUDY, optimise=True, inspections=1, allowable=1e-5)
    assert result.feasible is False
    assert "No plan of 1 inspection" in result.warnings[0]
    assert result.upper.pf == pytest.approx(grid(1)[:, 1].min(), rel=0.04, abs=0)
    assert "Optimal" not in str(result)


def test_without_costs_it_finds_the_fewest_inspections_that_meet_the_limit():
    result = schedule(variant(), optimise=True, allowable=1e-3)
    assert (len(result.times), result.quality, result.feasible) == (2, 20, True)


def test_no_inspection_is_best_when_failure_is_cheap():
    assert schedule(variant(**COSTS | {"failure_cost": 10}), optimise=True).times == ()
