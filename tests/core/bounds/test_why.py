"""Why a design fails: requirements, design points and α, against closed forms."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import pfbox
from pfbox.display import in_unit, signless

UNIT = {"dist": "normal", "mean": 0, "std": 1}


def normal(mean, std=1):
    return {"dist": "normal", "mean": mean, "std": std}


def required(require, inputs, **others):
    return pfbox.Study(model={"require": require}, inputs=inputs, **others)


def holds(bound, pf):
    return bound.pf == pytest.approx(pf, rel=0.12)


@pytest.mark.parametrize("model", ["R - S", lambda R, S: R - S], ids=["formula", "function"])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_alpha_of_a_linear_margin(model, rho):
    study = pfbox.Study(
        model=model,
        inputs={"R": normal(10, 2), "S": normal(3, 1)},
        correlation=[{"between": ["R", "S"], "rho": rho}] if rho else [],
    )
    bound, std = pfbox.analyse(study).upper, np.sqrt(5 - 4 * rho)
    alpha = {"R": (2 - rho) / std, "S": (2 * rho - 1) / std}
    assert bound.alpha == pytest.approx(alpha, abs=2e-3)
    value = 10 - 2 * alpha["R"] * 7 / std
    assert bound.design_point == pytest.approx({"R": value, "S": value}, rel=3e-3)
    assert (sum(bound.scatter.values()), bound.rough) == (pytest.approx(1), False)


@pytest.mark.parametrize("model", ["a * b - c", lambda a, b, c: a * b - c])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_alpha_of_a_lognormal_product(model, seed):
    logs = {"a": (1, 0.1), "b": (1, 0.2), "c": (0.7, 0.3)}
    inputs = {x: {"dist": "lognormal", "log_mean": m, "log_std": s} for x, (m, s) in logs.items()}
    bound = pfbox.analyse(pfbox.Study(model=model, inputs=inputs), seed=seed).upper
    assert list(bound.alpha.values()) == pytest.approx(np.array([1, 2, -3]) / 14**0.5, abs=0.01)


def test_a_failing_origin_keeps_the_sign_of_a_resistance():
    study = pfbox.Study(model="R - S", inputs={"R": normal(3), "S": {"interval": [2, 4]}})
    bound = pfbox.analyse(study).upper
    assert bound.alpha == pytest.approx({"R": 1})
    assert bound.design_point == pytest.approx({"R": 4, "S": 4}, rel=1e-3)


def test_no_design_point_is_made_up():
    study = pfbox.Study(model="R", inputs={"R": normal([3, 4])})
    assert pfbox.analyse(study, approach="random-set").upper.alpha == {}
    study = pfbox.Study(model=lambda R: R, inputs={"R": normal(2)})
    assert pfbox.analyse(study, method="mc").upper.design_point == {}


@pytest.mark.parametrize(("scale", "enclosed"), [("1e6", True), ("1e6", False), ("1e-6", False)])
def test_each_requirement_has_its_own_worst_case_in_any_unit(scale, enclosed):
    require = {"a": "x + m <= 4", "b": f"{scale} * (y - 2 * m) <= {scale} * 4.6"}
    y = UNIT if enclosed else stats.norm()
    result = pfbox.analyse(required(require, {"x": UNIT, "y": y, "m": {"interval": [-1, 0.5]}}))
    assert holds(result.requirements["a"].upper, ndtr(-3.5))
    assert holds(result.requirements["a"].lower, ndtr(-5))
    assert holds(result.requirements["b"].upper, ndtr(-2.6))
    assert holds(result.upper, ndtr(-2.6))
    assert (result.governing, result.rivals) == ("b", ())
    assert result.upper.alpha == pytest.approx({"x": 0, "y": -1}, abs=1e-3)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert data["requirements"]["b"]["upper"]["pf"] == result.requirements["b"].upper.pf


def test_a_mode_that_is_flat_at_the_centre_is_found_among_many_inputs():
    require = {"plain": "sum(x) <= 26", "hidden": "1e6 * max(y - 2.5, 0) <= 5e5"}
    result = pfbox.analyse(required(require, {"x": UNIT | {"size": 40}, "y": stats.norm()}))
    assert holds(result.upper, ndtr(-3) + ndtr(-26 / 40**0.5))
    assert "31 more" in repr(result)


def test_equal_requirements_are_rivals_under_a_limit_on_calls():
    study = required({"a": "x <= 3", "b": "y <= 3"}, {"x": normal([-1, 0]), "y": normal([-1, 0])})
    result = pfbox.analyse(study, approach="random-set", max_evaluations=20_000)
    assert result.evaluations <= 20_000
    assert {result.governing, *result.rivals} == {"a", "b"}
    assert pfbox.analyse(study, max_evaluations=300).evaluations <= 300


@pytest.mark.parametrize(
    ("text", "pf"), [("x <= 1", 0), ("x < 1", 1), ("1 >= x > -1", 0), ("1 >= x > 0", 1)]
)
def test_a_limit_that_is_only_reached_is_not_passed(text, pf):
    result = pfbox.analyse(required({"r": text}, {"x": {"interval": [0, 1]}}), allowable=0.01)
    assert result.upper.pf == pf
    assert (result.verdict == "meets") == (pf == 0)


@pytest.mark.parametrize(("sign", "beta"), [("<=", 3), ("<", 2)])
def test_a_whole_number_may_rest_on_its_limit(sign, beta):
    study = required({"r": f"floor(x + y) {sign} 2"}, {"x": normal(0, 0.6), "y": normal(0, 0.8)})
    assert holds(pfbox.analyse(study).upper, ndtr(-beta))


@pytest.mark.parametrize(("sign", "pf"), [(">=", 0), (">", 1)])
def test_a_requirement_on_constants_alone(sign, pf):
    require = {"teeth": f"n {sign} 17", "load": "x + y <= 4"}
    study = required(require, {"x": UNIT, "y": UNIT}, constants={"n": 17})
    result = pfbox.analyse(study, allowable=0.01)
    assert result.requirements["teeth"].upper.ci == (pf, pf)
    assert holds(result.upper, pf or ndtr(-(8**0.5)))
    assert result.verdict == ("fails" if pf else "meets")


def test_the_gearbox_says_which_tolerance_to_tighten():
    def upper(halves):
        std, drift = np.linalg.norm(halves) / 3, 0.2 * halves.sum()
        return ndtr((drift - 0.2) / std) + ndtr((-drift - 0.2) / std)

    halves = np.array([0.1, 0.08, 0.05, 0.05, 0.03])
    rates = [1e6 * np.log(upper(halves) / upper(halves * (1 - 1e-6 * e))) for e in np.eye(5)]
    result = pfbox.analyse(pfbox.load("gearbox"))
    assert list(result.upper.tightening.values()) == pytest.approx(rates, rel=0.01)
    assert result.warnings == ()
    assert result.lower.pf == pytest.approx(2 * ndtr(-0.6 / np.linalg.norm(halves)), rel=0.05)
    assert "Allowable 10000 ppm" in repr(result)


def test_pinching_announces_a_tie_and_lists_precise_inputs():
    inputs = {"a": normal([2, 3]), "b": normal([2, 3]), "c": normal(2, 2**0.5)}
    found = pfbox.pinch(pfbox.Study(model="a + b + c", inputs=inputs))
    assert set(found.leaders) == {"a", "b"}
    assert "tie" in found.notes()[0]
    assert found.scatter == pytest.approx({"c": 0.5, "a": 0.25, "b": 0.25})


def test_a_limit_holds_as_printed_in_any_unit():
    p = ndtr(-3.0004)
    assert (in_unit(p, "β", "up"), in_unit(p, "β", "down")) == ("β = 3.000", "β = 3.001")
    assert in_unit(1.23411e-4, "ppm", "up") == "123.5 ppm"
    assert (in_unit(0.50001, "β"), signless(-1e-9)) == ("β = 0.000", "0.000")


@pytest.mark.parametrize("text", ["x + 0.2 <= 0.3", "x + 0.2 > 0.3"])
def test_what_rounding_decides_is_not_met(text):
    result = pfbox.analyse(required({"r": text}, {"x": {"interval": [0.1, 0.1]}}), allowable=0.01)
    assert result.verdict != "meets"
    assert any("rounding" in warning for warning in result.warnings)
