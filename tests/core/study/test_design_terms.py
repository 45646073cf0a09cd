"""Reading requirements, formulas of constants, the design table and targets."""

import pickle

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox.targets import read_target
from tests.imprecise import STANDARD

CONSTANTS = {"a": 1, "b": {"value": 2, "unit": "mm"}, "k": [3, 4]}
DEFINE = {"twice": "2 * b", "of_input": "x + 1"}


def requiring(text):
    inputs = {"x": STANDARD, "v": STANDARD | {"size": 2}}
    return pfbox.Study({"require": {"r": text}}, inputs, constants=CONSTANTS)


def with_input(table, **tables):
    return pfbox.Study({"g": "x", "define": DEFINE}, {"x": table}, constants=CONSTANTS, **tables)


@pytest.mark.parametrize(
    ("text", "limits", "g"),
    [
        ("x <= 2", (None, "2"), 1.75),
        ("b ≥ x", (None, "b"), 1.75),
        ("x ⩾ −1", ("−1", None), 1.25),
        ("0 < x ≦ 1", ("0", "1"), 0.25),
        ("0.3 >= x >= -1", ("-1", "0.3"), 0.05),
        ("where(x < 0, 0, x) <= a - 2", (None, "a - 2"), -1.25),
        ("0 <= v <= k", ("0", "k"), -1),
    ],
)
def test_a_requirement_gives_its_least_margin(text, limits, g):
    study = requiring(text)
    (read,) = study.model.requirements
    assert (read.lower, read.upper) == limits
    values = {"x": np.array([0.25]), "v": np.array([[1.0, 5.0]])}
    assert study.model(values, study.constants) == pytest.approx([g])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 <= x <= 0.1", "order of the limits"),
        ("0.1 >= x >= 1/2", "order of the limits"),
        ("x > 0 and x < 1", "takes no 'and'"),
        ("0 < x > 1", "point the same way"),
        ("x = 1", "sets no limit"),
        ("x - 1", "needs a limit"),
        ("x <= 5 +-0.1", "write both limits"),
        ("x <= 0,5", r"decimals with a point \(character 7\)"),
        ("0 <= x <= c", r"unknown name 'c'.*\(character 11\)"),
    ],
)
def test_a_bad_requirement_is_refused(text, message):
    with pytest.raises(pfbox.InputError, match=f"model.require.r: .*{message}"):
        requiring(text)


@pytest.mark.parametrize("key", ["g", "damage"])
def test_requirements_stand_alone(key):
    with pytest.raises(pfbox.InputError, match="exactly one of"):
        pfbox.Study({"require": {"r": "x < 1"}, key: "x"}, {"x": STANDARD})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("twice + k[1]", 8),
        ("a + (-b)", -1),
        ("a + 1/2", 1.5),
        ("b - 1 - 2", -1),
        ("1e-3 / -2", -5e-4),
        ("pi / 2", np.pi / 2),
    ],
)
def test_a_number_may_be_a_formula(text, value):
    (x,) = with_input(STANDARD | {"mean": text}).space.variables
    assert x.parameters["mean"] == pytest.approx((value, value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *((text, "could be a range") for text in ("10-12", "10 – 12", "50 + 0.1 - 0.05")),
        *((text, "looks like a tolerance") for text in ("50 ± 1", "50 -+0.1", "50 +0.1/0")),
        *((text, "looks like a tolerance") for text in ("50+0.2/0.1", "a +0.2/0.1", "a +.1 -.05")),
        *((text, "looks like a tolerance") for text in ("0/-0.12", "50.35/50.25")),
        *((text, "add brackets") for text in ("a + -b", "a - 1/-2")),
        ("1,5", "decimals with a point"),
        ("min(1,5, a)", "For a decimal write 1.5"),
        ("10 %", "not allowed"),
        ("of_input", "'x' is an input"),
        ("k", "gives 2 values"),
        ("bb", "unknown name 'bb'.*b"),
        ("1 / (a - 1)", "not a finite number"),
    ],
)
def test_what_only_looks_like_arithmetic_is_refused(text, message):
    with pytest.raises(pfbox.InputError, match=f"inputs.x.mean: .*{message}"):
        with_input(STANDARD | {"mean": text})


def test_formulas_follow_the_constants_everywhere():
    def study(c, twice, constants):
        inputs = {
            "x": {"dist": "normal", "mean": [0, c], "std": twice, "truncate": ["-inf", twice]},
            "y": {"fuzzy": [0, c, twice]},
            "z": {"interval": [c, twice]},
        }
        model = {"g": "x + y + z", "define": {"twice": "2 * c"}}
        links = [{"between": ["x", "y"], "spearman": c}]
        return pfbox.Study(model, inputs, correlation=links, constants=constants)

    general, fixed = study("c", "twice", {"c": 0.1, "idle": 1}), study(0.3, 0.6, {"c": 0.3})
    space = general.space_at(general.constants | {"c": np.array(0.3)})
    assert space.constants == {"c"}
    assert (space.variables, space.correlations) == (
        fixed.space.variables,
        fixed.space.correlations,
    )


def test_endless_work_through_definitions_is_refused():
    define = {"long": "a" + " " * 40_000}
    inputs = {f"x{i}": STANDARD | {"mean": f"long * {i}"} for i in range(20)}
    with pytest.raises(pfbox.InputError, match="characters of definitions"):
        pfbox.Study({"g": "x0", "define": define}, inputs, constants={"a": 1})


def test_a_design_may_start_outside_its_ranges():
    design = {"minimise": "1 / b", "vary": {"a": [3, 4], "b": [1, 5]}}
    study = with_input(STANDARD | {"mean": "a"}, design=design)
    assert study.goal.cost(study.constants) == 0.5
    assert study.units["b"] == "mm"


@pytest.mark.parametrize(
    ("cost", "vary", "message"),
    [
        ("b", {"a": [1, 2]}, "design.minimise: uses none"),
        ("a", {"a": [1, 2], "b": [1, 2]}, "design.vary.b: is used by no input"),
        ("x", {"a": [1, 2]}, "design.minimise: may use only constants"),
        ("a", {"k": [1, 2]}, "design.vary.k: is not one number"),
        ("a", {"a": [1, 1]}, "design.vary.a: needs a range"),
        ("a", {"a": [2, 1]}, "design.vary.a: the bounds are reversed"),
    ],
)
def test_a_bad_design_is_refused(cost, vary, message):
    with pytest.raises(pfbox.InputError, match=message):
        with_input(STANDARD | {"mean": "a"}, design={"minimise": cost, "vary": vary})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.1 %", 1e-3),
        ("1e-3" + " " * 100 + "%", 1e-5),
        ("3.4 PPM", 3.4e-6),
        ("beta = 3.1", ndtr(-3.1)),
        ("β ≥ 30", ndtr(-30)),
    ],
)
def test_a_target_keeps_its_value_and_unit(text, value):
    target = read_target(text)
    study = with_input(STANDARD, analysis={"allowable": target})
    for copy in (pfbox.loads(study.to_toml()), pickle.loads(pickle.dumps(study))):
        back = read_target(copy.analysis["allowable"])
        assert (copy, back.unit) == (study, target.unit)
        assert back == pytest.approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize("text", ["3.8", 5, "1,000 ppm", "0,1 %", "beta = -3", "beta = 40", True])
def test_a_doubtful_target_is_refused(text):
    with pytest.raises(pfbox.InputError, match=r"analysis\.allowable"):
        with_input(STANDARD, analysis={"allowable": text})


def test_a_target_may_be_none():
    assert pfbox.analyse(with_input(STANDARD, analysis={"allowable": None})).verdict is None


def test_a_schedule_takes_a_target_in_a_unit():
    study = pfbox.load("inspected")
    stated, plain = (pfbox.schedule(study, allowable=x, times=[], cov=0.3) for x in ("1 %", 0.01))
    assert stated.to_dict()["verdict"] == plain.to_dict()["verdict"] is not None
