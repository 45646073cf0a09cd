"""Studies as engineers write them, each with its right value or its warning."""

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from tests.engineering import fault


@pytest.mark.parametrize(
    ("name", "lower", "upper", "error"),
    [
        ("arccosine", 2.538e-3, 2.538e-3, 1e-3),
        ("chloride", 6.92e-3, 6.92e-3, 0.06),
        ("moments-only", 0, 1 / 17, 1e-3),
        ("pearson", 0.04762, 0.04762, 0.01),
        ("triangular", 1.667e-3, 1.667e-3, 1e-3),
    ],
)
def test_right_values(name, lower, upper, error):
    result = pfbox.analyse(fault(name))
    assert (result.lower.pf, result.upper.pf) == pytest.approx((lower, upper), rel=error)
    assert result.enclosure.low <= lower and upper <= result.enclosure.high < 1.5 * upper


@pytest.mark.parametrize(
    ("name", "words"), [("decimal-commas", "comma in 0,10"), ("log-moments", "median of e^500")]
)
def test_a_slip_is_named_and_the_sign_of_g_is_not_blamed(name, words):
    study = fault(name)
    for result in (pfbox.analyse(study), pfbox.prove(study, max_boxes=10)):
        slips = [warning for warning in result.diagnostics if warning.code == "likely_slip"]
        assert words in slips[-1] and not any("sign of g" in slip for slip in slips)


def test_the_lower_bound_of_a_stack_falls_as_epsilon_grows():
    """It lies in the middle of a window far narrower than the box."""
    parts = {
        "housing": ([50.28, 50.32], 0.0333),
        "a": ([19.98, 20.02], 0.0267),
        "b": ([14.99, 15.01], 0.0167),
        "c": ([9.99, 10.01], 0.0167),
        "d": ([-0.04, -0.02], 0.01),
    }
    inputs = {name: {"dist": "normal", "mean": m, "std": s} for name, (m, s) in parts.items()}
    study = pfbox.Study("0.2 - abs(housing - a - b - c - 5 - d - 0.3)", inputs)
    spread = np.linalg.norm([std for _, std in parts.values()])
    lower = pfbox.analyse(study, epsilon=0.01).lower.pf
    assert lower == pytest.approx(2 * ndtr(-0.2 / (0.99 * spread)), rel=0.06)
    assert lower < 2 * ndtr(-0.2 / spread)  # the bound at ε = 0
