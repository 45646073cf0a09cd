"""Dimensions from a drawing, and radii that scale with the spread, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import pfbox
from pfbox.inputs.families import FAMILIES

DRAWN = {"nominal": 50, "plus": 0.3, "minus": 0.1, "drift": 0.1}  # 50.1 ± 0.2
LIMIT = 50.26


def exact(dist, epsilon):
    """The least and the greatest chance of passing the limit."""
    shift = 0.2 * (0.1 + epsilon) * np.array([-1, 1])
    if dist == "normal":
        std = 0.2 / 3 * np.array([(1 - epsilon) / 1.33, 1 + epsilon])
        return stats.norm.sf(LIMIT, 50.1 + shift, std)
    shape = stats.uniform if dist == "uniform" else stats.triang(0.5)
    return shape.sf((LIMIT - 49.9 - shift) / 0.4)


def drawn(dist, **others):
    table = DRAWN | {"dist": dist} | ({"cp": [1, 1.33]} if dist == "normal" else {}) | others
    return pfbox.Study({"require": {"fits": f"x <= {LIMIT}"}}, {"x": table})


@pytest.mark.parametrize("dist", ["normal", "uniform", "triangular"])
@pytest.mark.parametrize("epsilon", [0, 0.05])
def test_the_bounds_and_the_proof_match_the_closed_form(dist, epsilon):
    low, high = exact(dist, epsilon)
    for study in (drawn(dist), drawn(dist, free=True)):
        result = pfbox.analyse(study, epsilon=epsilon)
        assert (result.lower.pf, result.upper.pf) == pytest.approx((low, high), rel=0.05)
    proof = pfbox.prove(drawn(dist), epsilon=epsilon)
    assert 0.9 * low <= proof.low <= low * (1 + 1e-9)
    assert high * (1 - 1e-9) <= proof.high <= 1.1 * high


def test_copies_drift_apart_and_sorting_truncates():
    table = {"nominal": 10, "tolerance": 0.3, "drift": 0.2, "size": 4}
    result = pfbox.analyse(pfbox.Study("40.8 - sum(x)", {"x": table}))
    assert result.upper.pf == pytest.approx(stats.norm.sf((0.8 - 0.24) / 0.2), rel=0.02)
    result = pfbox.analyse(drawn("normal", cp=1, truncate=[49.9, 50.3]))
    cut = stats.truncnorm(-3.3, 2.7, 50.12, 0.2 / 3)
    assert result.upper.pf == pytest.approx(cut.sf(LIMIT), rel=0.02)


def test_a_pearson_correlation_joins_two_dimensions():
    inputs = {name: {"nominal": 10, "tolerance": 0.3, "drift": 0.1} for name in "xy"}
    links = [{"between": ["x", "y"], "pearson": 0.5}]
    result = pfbox.analyse(pfbox.Study("0.4 + x - y", inputs, correlation=links))
    expected = stats.norm.sf([4.6, 3.4])
    assert (result.lower.pf, result.upper.pf) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("dist", ["normal", "uniform", "triangular"])
def test_samples_are_not_reweighted_where_drift_moves_the_support(dist):
    assert drawn(dist).space.variables[0].fixed_support == (dist == "normal")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"tolerance": 0}, "tolerance: must be above zero"),
        ({"tolerance": 1e-20}, "nominal: limits of"),
        ({"plus": 0.1}, "both plus and minus"),
        ({"plus": 0.1, "minus": -0.1}, "minus: puts the lower limit"),
        ({"tolerance": 1, "std": 1}, "std: does not go with nominal"),
        ({"tolerance": 1, "dist": "uniform", "cp": 2}, "cp: applies to a normal"),
        ({"tolerance": 1, "truncate": ["+-inf", 60]}, "truncate: "),
    ],
)
def test_a_bad_dimension_is_refused(table, message):
    with pytest.raises(pfbox.InputError, match=message):
        pfbox.Study("x", {"x": {"nominal": 50} | table})


@pytest.mark.parametrize(
    ("slip", "text"), [({"drift": 1.5}, "leave its limits"), ({"minus": -0.1}, "all above")]
)
def test_a_likely_slip_is_warned_of(slip, text):
    assert any(text in warning for warning in pfbox.analyse(drawn("normal", **slip)).warnings)


SHAPED = {"gev": {"shape": 0.1}, "student_t": {"shape": 5}, "beta": {"lower": 0, "upper": 99}}


@pytest.mark.parametrize("dist", [*(n for n, f in FAMILIES.items() if f.moments == 2), "any"])
@pytest.mark.parametrize("spread", [{"std": [1, 2]}, {"cov": 0.04}, {"variance": 4}])
def test_a_mean_moves_by_epsilon_of_the_largest_deviation(dist, spread):
    table = {"dist": dist, "mean": [49, 50], "epsilon_of": "std"} | spread | SHAPED.get(dist, {})
    (x,) = pfbox.Study("x", {"x": table}).space.variables
    x.check(0.1)
    assert x.widened(0.1)["mean"] == pytest.approx((48.8, 50.2))


def test_the_bounds_follow_epsilon_of_std():
    table = {"dist": "normal", "mean": 50, "std": 0.03, "epsilon_of": "std"}
    result = pfbox.analyse(pfbox.Study("50.09 - x", {"x": table}), epsilon=0.1)
    expected = stats.norm.sf([3.1 / 0.9, 2.9 / 1.1])
    assert (result.lower.pf, result.upper.pf) == pytest.approx(expected, rel=0.02)
