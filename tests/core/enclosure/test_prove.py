import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats
from scipy.special import ndtr

import pfbox
from pfbox.cli import main
from tests.engineering import FAULTS, black_box, fault, row
from tests.imprecise import NOT_MONOTONE, STANDARD, normal
from tests.problems import ROWS

DIGITS = 1.002  # the references have four figures, and a few an error of 0.1 %
FORMULAS = [each for each in ROWS if each["study"] != "inspected"]


def assert_holds(proof, lower, upper, error=DIGITS):
    """Both the outer limits and the inner ones."""
    for end, truth in ((proof.enclosure.lower, lower), (proof.enclosure.upper, upper)):
        assert end.span[0] / error <= truth <= end.span[1] * error


@pytest.mark.parametrize("each", FORMULAS, ids=lambda each: f"{each['study']} {each['approach']}")
def test_it_holds_the_reference_of_every_bundled_formula(each):
    study = pfbox.load(each["study"])
    inputs = len(study.space.labels)
    proof = pfbox.prove(
        study,
        gap=0.02 if inputs <= 2 else 0.15 if inputs == 3 else 1,
        max_boxes=None if inputs <= 6 else 20 if inputs <= 100 else 4,
        epsilon=float(each["epsilon"]),
        approach=each["approach"] or None,
    )
    lower, upper = float(each["lower"]), float(each["upper"])
    assert_holds(proof, lower, upper)
    if inputs <= 6:
        assert proof.high <= upper * DIGITS * (1.02 if inputs <= 2 else 1.15 if inputs == 3 else 2)


@pytest.mark.parametrize("name", FAULTS)
def test_hidden_and_undefined_regions(name):
    proof = pfbox.prove(fault(name), max_boxes=5000)
    assert_holds(proof, *FAULTS[name])
    assert proof.high <= 1.06 * FAULTS[name][1]


@pytest.mark.parametrize("name", NOT_MONOTONE)
def test_extremes_inside_the_box(name):
    study, truth = NOT_MONOTONE[name]
    assert_holds(pfbox.prove(study, gap=0.2, max_boxes=1500), *truth, error=1.01)


@pytest.mark.parametrize(
    ("name", "approach"),
    [
        ("resonance-minimal", "double-loop"),
        ("sandia-3c", "random-set"),
        ("snow-table", "random-set"),
    ],
)
def test_engineering_problems(name, approach):
    truth = row(name, approach)
    proof = pfbox.prove(truth.study, gap=0.3, max_boxes=3000)
    assert_holds(proof, truth.lower, truth.upper, 1 + truth.error)
    assert proof.high < 1.4 * truth.upper


@pytest.mark.parametrize(
    ("g", "truth"),
    [
        ("11 - x", ndtr(-11)),
        ("x - 1.5", ndtr(1.5)),
        ("1e-15 * (3.2 - abs(x))", 2 * ndtr(-3.2)),
        ("1e12 * (9 - x^2 - y^2)", stats.chi2.sf(9, 2)),
        ("(x - 3)^2 - 0.25", ndtr(3.5) - ndtr(2.5)),
        ("where(x > 3.5, -1, 4.5 - y)", 1 - ndtr(3.5) * ndtr(4.5)),
        ("1e160 / exp(368 + x) - 0.1", ndtr(368 - np.log(1e161))),
        ("-1", 1.0),
        ("1 + x^2", 0.0),
    ],
)
def test_closed_forms_with_no_allowance_for_error(g, truth):
    proof = pfbox.prove(pfbox.Study(g, {"x": STANDARD, "y": STANDARD}))
    assert truth / 1.05 <= proof.low <= truth <= proof.high <= truth * 1.05
    assert proof.warnings == ()


def gamma_study(shape, limit):
    return pfbox.Study(f"{limit} - x", {"x": {"dist": "gamma", "shape": shape, "scale": 1}})


@pytest.mark.parametrize(("shape", "limit"), [(0.005, 1), (2e5, 201_000)])
def test_the_most_extreme_gamma_shapes_that_are_enclosed(shape, limit):
    proof = pfbox.prove(gamma_study(shape, limit))
    assert proof.low <= stats.gamma.sf(limit, shape) <= proof.high <= 1.05 * proof.low


@pytest.mark.parametrize(("alpha", "beta", "limit"), [(0.01, 3, 1e-20), (0.005, 1e6, 1e-9)])
def test_a_beta_that_keeps_close_to_zero(alpha, beta, limit):
    study = pfbox.Study(f"{limit} - x", {"x": {"dist": "beta", "alpha": alpha, "beta": beta}})
    proof = pfbox.prove(study, gap=0.001)
    assert proof.low <= stats.beta.sf(limit, alpha, beta) <= proof.high <= 1.001 * proof.low


def test_a_gamma_whose_median_underflows_is_not_proved_safe():
    study = gamma_study(5e-4, 1)
    with pytest.raises(pfbox.InputError, match="gamma distribution whose shape"):
        pfbox.prove(study)
    result = pfbox.analyse(study, allowable=1e-5)
    assert result.upper.pf == pytest.approx(stats.gamma.sf(1, 5e-4), rel=1e-3)
    assert result.verdict == "fails"


def test_correlations_and_ellipsoids():
    inputs = {"x": STANDARD, "y": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-1, 1]}}
    study = pfbox.Study(
        "5 - x - y - a - b",
        inputs,
        correlation=[{"between": ["x", "y"], "rho": [-0.2, 0.5]}],
        ellipsoid=[{"between": ["a", "b"]}],
    )
    proof = pfbox.prove(study, gap=0.2)
    assert_holds(proof, ndtr(-(5 + 2**0.5) / 1.6**0.5), ndtr(-(5 - 2**0.5) / 3**0.5), error=1)
    assert proof.warnings == ()


def test_intervals_alone():
    def proved(g):
        proof = pfbox.prove(pfbox.Study(g, {"a": {"interval": [0, 4]}, "b": {"interval": [1, 2]}}))
        return proof.low, proof.high

    assert proved("a*a - 4*a + 4.01 + (b - 1)") == (0, 0)
    assert proved("b - 3*exp(-((a - 2.71)/0.0001)^2)") == (0, 1)
    assert proved("sin(a) - b - 0.01") == (1, 1)


def test_verdicts():
    study = pfbox.Study("3 - x", {"x": normal([0, 1])})
    verdicts = {a: pfbox.prove(study, allowable=a).verdict for a in (None, 1e-3, 1e-2, 0.1)}
    assert verdicts == {None: None, 1e-3: "fails", 1e-2: "depends", 0.1: "meets"}
    assert pfbox.prove(study, allowable=ndtr(-2), gap=0.5).verdict == "unclear"


@pytest.mark.parametrize("most", [1, 2, 50, 700])
def test_it_keeps_to_its_cap_and_says_that_it_did_not_close(most):
    proof = pfbox.prove(pfbox.load("interior-narrow"), max_boxes=most)
    assert proof.boxes <= most
    assert_holds(proof, 0.02378, 0.2256)
    assert {warning.code for warning in proof.diagnostics} == {"enclosure_open"}


def test_it_uses_no_random_numbers_and_no_model_calls(monkeypatch):
    study = pfbox.load("tie-rod")
    monkeypatch.setattr(np.random, "default_rng", None)
    monkeypatch.setattr(type(study.model), "__call__", None)
    assert pfbox.prove(study).verdict == "meets"


@pytest.mark.parametrize(
    ("study", "options", "field"),
    [
        (black_box(pfbox.load("margin")), {}, "model"),
        (pfbox.Study("9 - sum(x^2)", {"x": normal(1, 2) | {"size": 9000}}), {}, "model"),
        (pfbox.Study("1 - x", {"x": {"dist": "beta", "alpha": 2, "beta": 1e9}}), {}, "model"),
        (pfbox.load("margin"), {"gap": 0}, "gap"),
        (pfbox.load("margin"), {"gap": float("nan")}, "gap"),
        (pfbox.load("margin"), {"max_boxes": 1.5}, "max_boxes"),
        (pfbox.load("margin"), {"max_boxes": 1e12}, "max_boxes"),
        (row("snow-table", "random-set").study, {"approach": "double-loop"}, "approach"),
    ],
)
def test_refusals_name_the_field(study, options, field):
    with pytest.raises(pfbox.InputError) as error:
        pfbox.prove(study, **options)
    assert error.value.field == field


def test_the_command_gives_what_the_library_does():
    flags = ["prove", "tie-rod", "--gap", "0.1", "--max-boxes", "5000"]
    printed = json.loads(CliRunner().invoke(main, [*flags, "--json"]).stdout)
    assert printed == pfbox.prove(pfbox.load("tie-rod"), gap=0.1, max_boxes=5000).to_dict()
    assert {"low", "high", "boxes", "verdict", "warnings"} <= printed.keys()
    assert "This is proved" in CliRunner().invoke(main, flags).stdout


def test_the_least_pf_of_drifting_uniform_parts_between_two_limits_is_not_doubted():
    part = {"nominal": 10, "tolerance": 0.1, "drift": 0.2, "dist": "uniform"}
    result = pfbox.analyse(pfbox.Study("0.25 - abs(a + b + c - 30)", dict.fromkeys("abc", part)))
    assert result.lower.pf == pytest.approx(2 * 0.25**3 / 6, rel=0.15)
    assert result.warnings == ()
