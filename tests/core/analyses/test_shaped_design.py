"""`design` and `tolerance` where constants shape the inputs, against closed forms."""

import numpy as np
import pytest
from scipy.special import ndtri

import pfbox
from pfbox.analyses.design.shaped import hull
from pfbox.analyses.tolerance import _widest_radius, drifts
from pfbox.api.prepare import prepare

Z = -ndtri(1e-3)
TARGET = {"allowable": "1000 ppm"}


def part(require, table, **constants):
    return pfbox.Study({"require": {"fit": require}}, {"x": table}, constants=constants)


def test_a_narrow_window_of_a_large_nominal_is_found_from_outside():
    table = {"nominal": "size", "tolerance": 0.009, "drift": 0.2}
    study = part("499.98 <= x <= 500.02", table, size={"value": 470, "unit": "mm"})
    found = pfbox.design(study, constant="size", **TARGET)
    half = 0.02 - 0.0018 - Z * 0.003
    assert np.array(found.ranges) - 500 == pytest.approx(np.array([[-half, half]]), rel=0.01)
    assert found.best == pytest.approx(500, abs=0.002)
    assert "1000 ppm is met with size between 499.991" in repr(found)
    assert found.to_dict()["unit"] == "mm"


def test_the_widest_tolerance_and_where_its_scan_ends():
    study = part("x <= 10.1", {"nominal": 10, "tolerance": "t", "drift": 0.25}, t=0.05)
    found = pfbox.design(study, constant="t", **TARGET)
    ((low, high),) = found.ranges
    assert 0 < low < 1e-5
    assert high == pytest.approx(0.1 / (0.25 + Z / 3), rel=1e-3)
    assert any("inputs.x.tolerance" in warning for warning in found.warnings)
    with pytest.raises(pfbox.InputError, match="at t = -1, must be above zero"):
        pfbox.design(study, constant="t", between=(-2, -1), **TARGET)


def test_a_constant_in_both_g_and_an_input():
    study = part("x <= 2 * c", {"dist": "normal", "mean": ["c", "c + 1"], "std": 1}, c=5)
    study = study.replace(design={"minimise": "c", "vary": {"c": [1, 9]}})
    found = pfbox.design(study, constant="c", **TARGET)
    assert found.ranges == ((pytest.approx(1 + Z, rel=1e-3), 9),)
    assert found.verdict_basis == "searched"
    assert "enclosure_open" in [warning.code for warning in found.warnings]


def test_the_end_of_an_interval_and_a_correlation():
    normal = {"dist": "normal", "mean": 0, "std": 1}
    study = pfbox.Study(
        "6 - a - b - w",
        {"a": normal, "b": normal, "w": {"interval": [0, "1 + r"]}},
        constants={"r": 0},
        correlation=[{"between": ["a", "b"], "rho": "r"}],
    )
    r = pfbox.design(study, constant="r", between=(0, 2), **TARGET).value
    assert (5 - r) / (2 + 2 * r) ** 0.5 == pytest.approx(Z, rel=1e-3)


def test_no_hull_is_made_of_a_peak_that_its_values_step_over():
    for formula, made in (("sqrt(c)", True), ("c + 9 * exp(-((c - 1.51) / 1e-4)^2)", False)):
        study = part("x <= 9", {"dist": "normal", "mean": formula, "std": 1}, c=1)
        with prepare(study, {}) as problem:
            assert (hull(problem, "c", 1, 2, [formula]) is not None) == made


def test_a_narrow_peak_of_a_mean_splits_the_range():
    mean = "9 * exp(-((c - 1.51) / 0.003)^2)"
    study = part("x <= 9", {"dist": "normal", "mean": mean, "std": 1}, c=1)
    (_, before), (after, _) = pfbox.design(study, constant="c", between=(1, 8), **TARGET).ranges
    half = 0.003 * np.log(9 / (9 - Z)) ** 0.5
    assert (1.51 - before, after - 1.51) == pytest.approx((half, half), rel=0.02)


def test_a_tiny_tolerable_radius():
    study = part("x <= 50.1", {"dist": "normal", "mean": 50, "std": 0.03})
    found = pfbox.tolerance(study, **TARGET)
    assert found.epsilon == pytest.approx((0.1 - 0.03 * Z) / (50 + 0.03 * Z), rel=0.01)
    assert found.drift["x"].mean == pytest.approx(50 * found.epsilon)
    assert len(found.tried) <= 6


def test_a_large_tolerable_radius():
    table = {"nominal": 10, "tolerance": 0.1, "dist": "uniform", "drift": 0.5, "unit": "mm"}
    study = pfbox.Study(lambda x: 10.45 - x, {"x": table})
    found = pfbox.tolerance(study, allowable=0.01, max_evaluations=20_000)
    assert found.epsilon == pytest.approx(3.02, rel=1e-3)
    drift = {"mean": pytest.approx(0.352, rel=1e-3), "beyond": "middle", "spread": 0, "unit": "mm"}
    assert found.to_dict()["drift"] == {"x": drift}


def test_drift_by_deviations_is_rounded_down():
    table = {"dist": "normal", "mean": [9, 10], "variance": 4, "epsilon_of": "std"}
    drift = drifts(part("x <= 20", table).space, 0.3333)["x"]
    assert drift.cells() == ("± 0.666", "its stated mean", "15.4 %")


def test_the_widest_radius_at_any_scale():
    space = part("x <= 501", {"dist": "uniform", "lower": 499.99, "upper": 500.01}).space
    assert _widest_radius(space) == pytest.approx(2e-5, rel=0.02)
