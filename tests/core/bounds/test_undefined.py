import pytest
from scipy.special import ndtr

import pfbox
from pfbox.diagnostics import Code
from tests.engineering import FAULTS, black_box, fault

STANDARD = {"dist": "normal", "mean": 0, "std": 1}
BY_SLOPE = ["ls", "als", "cls", "form", "sorm"]


def study(g, **inputs):
    return black_box(pfbox.Study(g, {"x": STANDARD, "y": STANDARD, **inputs}))


def check(result, lower, upper):
    assert result.lower.pf == pytest.approx(lower, rel=0.1, abs=0)
    assert result.upper.pf == pytest.approx(upper, rel=0.1, abs=0)
    assert any("g is undefined at" in w for w in result.warnings)


@pytest.mark.parametrize("method", BY_SLOPE)
@pytest.mark.parametrize("name", ["undefined-behind", "undefined-beyond"])
def test_undefined_points_fail_in_the_upper_bound_and_are_safe_in_the_lower(name, method):
    result = pfbox.analyse(black_box(fault(name)), method=method)
    check(result, *FAULTS[name])
    assert Code.OTHER_METHOD in [w.code for w in result.upper.estimate.warnings]


@pytest.mark.parametrize("method", ["als", "form", "is"])
@pytest.mark.parametrize(
    ("g", "lower", "upper"),
    [
        ("3 - x + 0*sqrt(2.8 - y)", ndtr(-3) * ndtr(2.8), 1 - ndtr(3) * ndtr(2.8)),
        ("3 - x + 0*sqrt(3.3 - x)", ndtr(-3) - ndtr(-3.3), ndtr(-3)),
        ("3 - x + 0*sqrt(3 - abs(y))", ndtr(-3), 3 * ndtr(-3)),
    ],
    ids=["to the side", "deep in failure", "in two places"],
)
def test_wherever_the_undefined_region_lies(g, lower, upper, method):
    check(pfbox.analyse(study(g), method=method), lower, upper)


def test_an_imprecise_study():
    imprecise = study("3 - x + 0*sqrt(x + 3)", x={**STANDARD, "mean": [-0.2, 0.2]})
    check(pfbox.analyse(imprecise, method="als"), ndtr(-3.2), ndtr(-3.2) + ndtr(-2.8))


def test_a_random_set():
    imprecise = study("3.5 - x - y + 0*sqrt(3.2 - x - y)", x={**STANDARD, "mean": [-0.2, 0.2]})
    check(pfbox.analyse(imprecise, method="als", approach="random-set"), 0, ndtr(-3 / 2**0.5))


@pytest.mark.parametrize(("method", "edge", "cov"), [("als", 4, 1.0), ("form", 4.7, None)])
def test_a_negligible_region_leaves_the_method_its_own_answer(method, edge, cov):
    """Each edge is near enough for the method to step over, and negligible at its target error."""
    result = pfbox.analyse(study(f"3 - x + 0*sqrt(x + {edge})"), method=method, cov=cov)
    check(result, ndtr(-3), ndtr(-3))
    assert result.lower.estimate.method == result.upper.estimate.method == method


@pytest.mark.parametrize("calls", [40, 60, 100, 200, 500])
@pytest.mark.parametrize("method", ["als", "form"])
def test_too_few_calls_never_give_a_false_meets(method, calls):
    result = pfbox.analyse(
        black_box(fault("undefined-behind")), method=method, max_evaluations=calls, allowable=1e-3
    )
    assert result.evaluations <= calls
    assert result.verdict != "meets"
