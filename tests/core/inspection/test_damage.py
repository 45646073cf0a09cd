import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import ndtr

from pfbox.errors import InputError
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.models.formula import FormulaModel
from pfbox.study.files import example
from pfbox.study.study import Study
from tests.exponential_damage import variant
from tests.problems import limit_state, reference

NORMAL = {"dist": "normal", "mean": 0, "std": 1}


def histories(model, x, times=(), mission=10.0):
    study = Study(model, {"x": NORMAL}, inspection={"mission_time": mission})
    return study.model.law.histories({"x": np.array(x, float)}, {}, mission, np.array(times, float))


@given(st.floats(2.1, 4.5), st.floats(0.01, 1.0))
def test_crack_growth_matches_the_closed_form_for_a_constant_geometry_factor(m, initial):
    scale, power = 1e-9 * (1.12 * 80 * np.sqrt(np.pi)) ** m, 1 - m / 2
    life = (20**power - initial**power) / (power * scale)
    times = life * np.array([0, 0.1, 0.5, 0.9, 0.999])
    law = f"1e-9 * (1.12 * 80 * sqrt(pi * a))^{m}"
    model = {"crack_growth": law, "initial": "x", "threshold": 20}
    found = histories(model, [initial], times, 2 * life)
    assert found.failure_time[0] == pytest.approx(life, rel=1e-10, abs=0)
    depth = (initial**power + power * scale * times) ** (1 / power)
    assert found.damage[0] == pytest.approx(depth, rel=1e-8, abs=0)


def test_crack_growth_is_exponential_for_an_exponent_of_two():
    found = histories({"crack_growth": "0.5 * a", "initial": "x", "threshold": 20}, [1], [1, 5])
    assert found.damage[0] == pytest.approx(np.exp([0.5, 2.5]), rel=1e-9, abs=0)
    assert found.failure_time[0] == pytest.approx(2 * np.log(20), rel=1e-9, abs=0)


def test_the_girder_matches_an_ode_solver():
    study = example("girder")
    table = study.to_dict()["model"]
    point = {"a0": 0.2, "stress": 16, "cycles": 5, "C": 3, "m": 3, "aspect": 0.3, "thickness": 30}
    inputs = {name: np.array([value], float) for name, value in point.items()}
    sizes = dict.fromkeys([*point, *study.constants, "a"])
    rate = FormulaModel(table["crack_growth"], table["define"], sizes)

    def broken(t, a):
        return a[0] - 15

    broken.terminal = True
    solved = solve_ivp(
        lambda t, a: rate(inputs | {"a": a}, study.constants),
        (0, 200),
        [0.2],
        events=broken,
        t_eval=[10, 20],
        rtol=1e-8,
    )
    found = study.model.law.histories(inputs, study.constants, 200, np.array([10.0, 20.0]))
    assert found.failure_time[0] == pytest.approx(solved.t_events[0][0], rel=1e-3, abs=0)
    assert found.damage[0] == pytest.approx(solved.y[0], rel=2e-3, abs=0)


def test_a_crack_may_stop_start_broken_or_be_undefined():
    model = {"crack_growth": "where(a < 1, 0, a)", "initial": "x", "threshold": 20}
    found = histories(model, [0.5, 2, 25, -1], [5])
    assert found.failure_time[:3] == pytest.approx([np.inf, np.log(10), 0])
    assert found.damage[0, 0] == pytest.approx(0.5)
    assert found.margin[0] > 0 > found.margin[2]
    assert np.isnan(found.margin[3])


def test_a_rate_that_is_undefined_matters_only_if_the_crack_gets_there():
    model = {"crack_growth": "x * a + 0 * sqrt(10 - a)", "initial": 1, "threshold": 20}
    slow, fast = histories(model, [0.01, 1]).margin
    assert slow > 0
    assert np.isnan(fast)


def test_damage_that_falls_again_fails_at_its_first_passage():
    found = histories({"damage": "x * sin(t)", "threshold": 1}, [0.9999, 1.0001, 2])
    assert found.failure_time[0] == np.inf
    assert found.failure_time[1:] == pytest.approx(np.arcsin([1 / 1.0001, 0.5]), rel=1e-3, abs=0)
    assert list(found.margin <= 0) == [False, True, True]


def test_damage_may_be_undefined_after_failure_but_not_before():
    found = histories({"damage": "-log(1 - x * t)", "threshold": 1}, [0.2])
    assert found.failure_time[0] == pytest.approx(5 * (1 - np.exp(-1)), rel=1e-3, abs=0)
    assert np.isnan(histories({"damage": "t + 0 * sqrt(x - t)", "threshold": 8}, [3]).margin[0])


@given(st.floats(-5, 5), st.floats(-5, 5), st.sampled_from([1e-15, 1, 1e12]))
def test_the_margin_has_the_sign_of_failure_for_any_threshold(x, threshold, scale):
    model = {"damage": f"{scale} * (x + t / 10)", "threshold": scale * round(threshold, 3)}
    found = histories(model, [x])
    assert (found.margin[0] <= 0) == np.isfinite(found.failure_time[0])
    if abs(x + 1 - threshold) > 1e-3:
        assert (found.margin[0] <= 0) == (x + 1 >= threshold)


@pytest.mark.parametrize("method", ["auto", "mc"])
def test_any_estimator_gives_the_probability_with_inspections(method):
    g, dimension = limit_state(example("inspected"))
    settings = Settings(cov=0.04, max_evaluations=10**6)
    found = estimator(method)(g, dimension, np.random.default_rng(1), settings)
    assert found.pf == pytest.approx(reference("inspected")[0], rel=0.13, abs=0)


def test_without_inspections_there_is_no_extra_input():
    assert variant(times=[]).space.labels == ["a0", "k"]


def test_a_function_may_be_the_damage_law():
    model = {"damage": lambda x, t: x * t, "threshold": 30}
    g, _ = limit_state(Study(model, {"x": NORMAL}, inspection={"mission_time": 10}))
    found = estimator("form")(g, 1, np.random.default_rng(1), Settings())
    assert found.pf == pytest.approx(ndtr(-3), rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"times": [20, 60]}, "inspection.times"),
        ({"times": [1] * 61}, "inspection.times"),
        ({"p0": 2}, "inspection.p0"),
        ({"mission_time": 0}, "inspection.mission_time"),
        ({"qualty": 3}, "inspection.qualty"),
        ({"model": {"threshold": "20 - t"}}, "model.threshold"),
        ({"model": {"threshold": "b", "define": {"b": "t"}}}, "model.threshold"),
        ({"model": {"threshold": "limit"}}, "model.threshold"),
        ({"model": {"damage": 3}}, "model.damage"),
        ({"model": {"steps": 10**6}}, "model.steps"),
        ({"inputs": {"t": NORMAL}}, "inputs.t"),
        ({"inputs": {"many": NORMAL | {"size": 600}}}, "inputs"),
    ],
)
def test_bad_tables_are_refused_by_name(changes, field):
    with pytest.raises(InputError) as error:
        variant(**changes)
    assert error.value.field == field


def test_damage_needs_a_mission_and_inspections_need_a_law_of_detection():
    with pytest.raises(InputError, match="mission_time"):
        example("inspected").replace(inspection=None)
    with pytest.raises(InputError, match="f2"):
        example("inspected").replace(inspection={"mission_time": 50, "times": [20]})
