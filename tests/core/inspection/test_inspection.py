import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from pfbox.api.inspections import schedule
from pfbox.api.questions import pinch
from pfbox.api.reliability import analyse
from pfbox.cli import main
from pfbox.errors import AnalysisError, InputError
from pfbox.inspection.specimens import Specimens
from pfbox.study.files import example
from pfbox.study.study import Study
from tests.exponential_damage import COSTS, exact, exact_cost, lognormal, variant
from tests.problems import reference

NORMAL = {"dist": "normal", "mean": 0, "std": 1}
UNINSPECTED = 2.565e-2
# Rising damage gives the same pF and repairs on any grid, which always holds the inspections.
COARSE = {"steps": 16}


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def simple(damage, threshold, inputs=None, steps=8, **inspection):
    """Few steps follow a damage that is linear in time exactly."""
    model = {"damage": damage, "threshold": threshold, "steps": steps}
    return Study(model, inputs or {"x": NORMAL}, inspection={"mission_time": 10} | inspection)


@cache
def priced():
    return schedule(variant(**COSTS))


def test_the_quadrature_gives_the_reference_values():
    pf, repair = exact([20, 35])
    assert [pf, *repair] == near([reference("inspected")[0], 0.3485, 0.3359], 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_inspected_matches_the_reference(seed):
    result = schedule(example("inspected"), seed=seed)
    assert result.lower == result.upper
    assert result.upper.pf == near(reference("inspected")[0], 0.02)
    assert [band.upper for band in result.repair] == near([0.3485, 0.3359], 0.01)
    assert not result.warnings


@pytest.mark.parametrize("changes", [{"times": []}, {"p0": 1}, {"quality": 0}, {"f1": 1}])
def test_with_no_chance_of_detection_it_gives_the_uninspected_value(changes):
    result = schedule(variant(**changes))
    assert result.upper.pf == near(UNINSPECTED, 0.01)
    assert all(band.upper == 0 for band in result.repair)


def test_costs_and_history_match_quadrature():
    result = priced()
    assert result.cost["total"].upper == near(exact_cost([20, 35]), 0.01)
    assert result.cost["inspection"].upper == near(3 * (1.02**-20 + 1.02**-35), 1e-12)
    for time in (25, 30, 40, 45):
        assert result.history[time].upper == near(exact([20, 35], until=time)[0], 0.15)


@given(st.lists(st.floats(0, 49.9), max_size=4), st.floats(1, 40))
def test_one_sample_prices_any_plan(times, quality):
    plan = replace(variant(**COSTS).model.plan, times=tuple(sorted(times)), quality=quality)
    result = priced().archive.price(plan)
    pf, repair = exact(times, quality)
    assert result.evaluations == priced().evaluations
    assert result.upper.pf == near(pf, 0.005 + 5 * result.upper.cov)
    assert [band.upper for band in result.repair] == near(repair, 0.03)
    assert np.all(np.diff([band.upper for band in result.history.values()]) >= -1e-15)


@pytest.mark.parametrize("times", [[25], [20, 35], [6, 12, 18, 24, 30, 36, 42]])
def test_forced_and_direct_monte_carlo_agree_on_the_girder(times):
    study = example("girder")
    inputs = study.to_dict()["inputs"]
    for name, mean in (("a0", 0.125), ("stress", 17), ("cycles", 4.5)):
        inputs[name]["mean"] = mean
    study = study.replace(inputs=inputs, correlation=[{"between": ["C", "m"], "rho": -0.97}])
    forced = schedule(study, times=times, quality=8)
    direct = schedule(study, times=times, quality=8, method="mc", cov=0.04)
    assert forced.upper.pf == near(direct.upper.pf, 3.5 * direct.upper.cov)
    assert [band.upper for band in forced.repair] == near([b.upper for b in direct.repair], 0.12)


def test_a_far_tail_takes_no_more_paths():
    result = schedule(simple("x * t / 10", 11))
    assert result.upper.pf == near(ndtr(-11), 0.02)
    assert result.evaluations < 50_000


def test_failure_on_two_sides_and_damage_that_heals():
    assert schedule(simple("abs(x) * t", 32)).upper.pf == near(2 * ndtr(-3.2), 0.02)
    healing = schedule(simple("x * t * exp(1 - t)", 3, steps=127), max_evaluations=8000)
    assert healing.upper.pf == near(ndtr(-3), 0.03)


def test_a_rare_mode_that_gives_no_warning_outlasts_the_inspections():
    damage = "max(x * t, where(y > 4.5, 100, 0) * where(t > 9.5, 1, 0))"
    study = simple(damage, 20, {"x": NORMAL, "y": NORMAL}, steps=127, times=[2, 5], f2=5)
    assert schedule(study).upper.pf == near(ndtr(-4.5) * 0.5, 0.2)


def test_many_inputs():
    study = simple("sum(x) * t / 50", 3.5, {"x": NORMAL | {"size": 25}})
    result = schedule(study, max_evaluations=12_000)
    assert result.upper.pf == near(ndtr(-3.5), 0.1)


def test_never_and_always():
    never = schedule(simple("sin(x) * t", 20))
    assert never.upper.pf == 0 < never.upper.ci[1]
    assert "No failure was found" in never.warnings[0]
    assert schedule(simple("exp(x) + t", 5)).upper.pf == near(1, 0.01)


def test_bounds_match_a_grid_over_the_box():
    inputs = {"a0": lognormal([0.8, 1.2], 0.3), "k": lognormal([0.035, 0.045], 0.008)}
    result = schedule(variant(inputs, COARSE, **COSTS))
    box = [
        {"a0": a, "k": k} for a in np.linspace(0.8, 1.2, 5) for k in np.linspace(0.035, 0.045, 5)
    ]
    pf, repair = zip(*(exact([20, 35], **means) for means in box), strict=True)
    cost = [exact_cost([20, 35], **means) for means in box]
    assert (result.lower.pf, result.upper.pf) == near((min(pf), max(pf)), 0.05)
    total = result.cost["total"]
    assert (total.lower, total.upper) == near((min(cost), max(cost)), 0.03)
    for band, values in zip(result.repair, np.transpose(repair), strict=True):
        assert (band.lower, band.upper) == near((values.min(), values.max()), 0.04)


def test_the_worst_case_is_not_the_fastest_damage():
    """Large flaws are found by an early inspection, so the most failures come of middling ones."""
    inputs = {"a0": {"interval": [0.2, 6]}}
    result = schedule(variant(inputs, COARSE, p0=0, times=[1, 2, 3], quality=40))
    start = np.linspace(0.2, 6, 400)
    sigma = np.log1p(0.2**2) ** 0.5
    z = np.linspace(-6, 8, 4001)[:, None]
    rate = 0.04 * np.exp(sigma * z - sigma**2 / 2)
    missed = np.exp(-0.4 * start * sum(np.exp(rate * t) for t in (1, 2, 3)))
    density = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    pf = (density * missed * (start * np.exp(50 * rate) >= 20)).sum(axis=0)
    assert pf.max() > 10 * max(pf[0], pf[-1])
    assert (result.lower.pf, result.upper.pf) == near((pf.min(), pf.max()), 0.05)
    assert result.upper.at["a0"] == near(start[pf.argmax()], 0.2)


def test_epsilon_widens_the_bounds():
    result = schedule(example("inspected"), epsilon=0.05)
    assert result.lower.pf < 0.7 * priced().upper.pf < 0.5 * result.upper.pf


def test_other_analyses_give_the_probability_with_inspections():
    seen = []
    result = analyse(example("inspected"), progress=seen.append)
    assert result.upper.pf == near(reference("inspected")[0], 0.02)
    assert result.evaluations == seen[-1]
    points = result.upper.estimate.trace.points
    assert points.weights[points.values <= 0].sum() == near(result.upper.pf, 0.3)
    for options in ({"max_evaluations": 6000}, {"method": "subset", "cov": 0.1}):
        other = analyse(example("inspected"), **options)
        assert other.upper.found_by != result.upper.found_by
        assert other.upper.pf == near(result.upper.pf, 0.3)


def test_pinching_matches_quadrature():
    inputs = {"a0": lognormal([0.8, 1.0], 0.3), "k": lognormal([0.036, 0.044], 0.008)}

    def width(starts, rates):
        return np.ptp(np.log([exact([20, 35], a0=a, k=k)[0] for a in starts for k in rates]))

    whole = width([0.8, 0.9, 1], [0.036, 0.044])
    shares = {"k": width([0.8, 0.9, 1], [0.04]), "a0": width([0.9], [0.036, 0.044])}
    expected = {name: 1 - share / whole for name, share in shares.items()}
    assert pinch(variant(inputs, COARSE)).sensitivity == pytest.approx(expected, abs=0.05)


def test_intervals_alone():
    study = simple("x * t", 20, {"x": {"interval": [1, 2.9]}}, times=[5], f2=0.1)
    for result in (schedule(study), analyse(study)):
        assert result.lower.pf == 0
        assert result.upper.pf == near(np.exp(-1), 0.01)


def test_random_sets_give_exact_bounds_without_inspections_and_safe_ones_with():
    inputs = {"k": lognormal([0.038, 0.042], 0.008) | {"free": True}}
    bare = schedule(variant(inputs, COARSE), times=[])
    assert bare.approach == "random-set"
    ends = [exact([], k=k)[0] for k in (0.038, 0.042)]
    assert [bare.lower.pf, bare.upper.pf] == near(ends, 0.03)
    forced = schedule(variant(inputs, COARSE))
    assert forced.lower.pf < exact([20, 35], k=0.038)[0] < exact([20, 35], k=0.042)[0]
    assert exact([20, 35], k=0.042)[0] < forced.upper.pf < 2 * exact([20, 35], k=0.042)[0]
    direct = schedule(variant(inputs, COARSE), method="mc", cov=0.15)
    assert forced.upper.pf == near(direct.upper.pf, 3.5 * direct.upper.cov)
    for one, other in zip(forced.repair, direct.repair, strict=True):
        assert (one.lower, one.upper) == near((other.lower, other.upper), 0.03)


def test_a_focal_element_with_an_extreme_inside_is_reported():
    result = schedule(simple("(x + 1 - y^2) * t", 40, {"x": NORMAL, "y": {"fuzzy": [-1, 0, 1]}}))
    assert any("not monotone" in warning for warning in result.warnings)


def test_undefined_damage_is_bounded_both_ways_or_stops():
    study = simple("x * t + 0 * sqrt(x + 2.5)", 30)
    result = schedule(study)
    assert result.lower.pf == near(ndtr(-3), 0.05)
    assert result.upper.pf == near(ndtr(-3) + ndtr(-2.5), 0.05)
    assert "undefined at x = " in result.warnings[0]
    with pytest.raises(AnalysisError, match="undefined at x = "):
        schedule(study, on_undefined="stop")


def test_damage_that_swings_faster_than_the_steps_is_reported():
    result = schedule(simple("x * sin(100 * t)", 3, steps=127), max_evaluations=2000)
    assert any("model.steps" in warning for warning in result.warnings)


def test_paths_are_counted_and_a_run_can_be_cancelled():
    seen = []
    result = schedule(example("inspected"), progress=seen.append, max_evaluations=3000, cov=0.001)
    assert result.evaluations == seen[-1] <= 3000
    assert "target was 0.001" in result.warnings[0]

    def cancel(calls):
        raise KeyError

    with pytest.raises(KeyError):
        schedule(example("inspected"), progress=cancel)


def test_specimens_end_at_a_repair_a_failure_or_the_mission():
    plan = variant().model.plan
    specimens = Specimens.of(priced().archive.states[0])
    fates, alone = specimens.fates(plan), specimens.fates(replace(plan, times=()))
    assert set(fates.time[fates.repaired]) == {20, 35}
    assert fates.damage[fates.failed] == near(20, 1e-6)
    assert 0 < fates.failed.sum() < alone.failed.sum()
    assert not alone.repaired.any()


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"times": [70]}, "times"),
        ({"quality": -1}, "quality"),
        ({"method": "form"}, "method"),
        ({"lines": 10}, "lines"),
        ({"workers": 2}, "workers"),
        ({"inspections": 2}, "inspections"),
        ({"optimise": True, "times": [3]}, "times"),
        ({"optimise": True, "method": "mc"}, "method"),
        ({"optimise": True, "inspections": 500}, "inspections"),
        ({"max_evaluations": 10}, "max_evaluations"),
    ],
)
def test_options_that_cannot_apply_are_refused(options, field):
    with pytest.raises(InputError) as error:
        schedule(example("inspected"), **options)
    assert error.value.field == field


def test_the_command_prints_what_python_returns():
    def run(*arguments):
        return CliRunner().invoke(main, ["schedule", *arguments])

    printed = json.loads(run("inspected", "--times", "35,25", "--seed", "3", "--json").stdout)
    assert printed == schedule(example("inspected"), times=[25, 35], seed=3).to_dict()
    assert {"lower", "upper", "repair", "cost"} <= printed.keys()
    assert "0.025" in run("inspected", "--times", "none").stdout
    refused = run("margin")
    assert refused.exit_code == 2
    assert "needs damage over time" in refused.stderr
