"""`design` and `tolerance` where constants shape the inputs, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtri

import pfbox
from pfbox.analyses.shaped import hull
from pfbox.analyses.tolerance import _widest_radius, drifts
from pfbox.api.prepare import prepare

FAULTS = Path(__file__).parents[2] / "reference" / "faults"
Z = -ndtri(1e-3)
FORM = {"method": "form", "allowable": "1000 ppm"}


def part(require, table, **constants):
    return pfbox.Study({"require": {"fit": require}}, {"x": table}, constants=constants)


def test_a_narrow_window_of_a_large_nominal_is_found_from_outside():
    table = {"nominal": "size", "tolerance": 0.009, "drift": 0.2}
    study = part("499.98 <= x <= 500.02", table, size={"value": 470, "unit": "mm"})
    found = pfbox.design(study, constant="size", **FORM)
    half = 0.02 - 0.0018 - Z * 0.003
    assert np.array(found.ranges) - 500 == pytest.approx(np.array([[-half, half]]), rel=0.01)
    assert found.best == pytest.approx(500, abs=0.002)
    assert "1000 ppm is met with size between 499.991" in repr(found)
    assert found.to_dict()["unit"] == "mm"


def test_the_widest_tolerance_and_where_its_scan_ends():
    study = part("x <= 10.1", {"nominal": 10, "tolerance": "t", "drift": 0.25}, t=0.05)
    found = pfbox.design(study, constant="t", **FORM)
    ((low, high),) = found.ranges
    assert 0 < low < 1e-5
    assert high == pytest.approx(0.1 / (0.25 + Z / 3), rel=1e-3)
    assert any("inputs.x.tolerance" in warning for warning in found.warnings)
    ranged = study.replace(design={"minimise": "1 / t", "vary": {"t": [0.02, 0.2]}})
    assert pfbox.design(ranged, constant="t", **FORM).scanned == (0.02, 0.2)
    with pytest.raises(pfbox.InputError, match="at t = -1, must be above zero"):
        pfbox.design(study, constant="t", between=(-2, -1), **FORM)


def test_a_constant_in_both_g_and_an_input():
    study = part("x <= 2 * c", {"dist": "normal", "mean": ["c", "c + 1"], "std": 1}, c=5)
    found = pfbox.design(study, constant="c", between=(1, 9), **FORM)
    assert found.ranges == ((pytest.approx(1 + Z, rel=1e-3), 9),)
    assert found.verdict_basis == "searched"
    assert "enclosure_open" in [warning.code for warning in found.warnings]


def test_the_end_of_an_interval_and_a_correlation():
    normal = {"dist": "normal", "mean": 0, "std": 1}
    study = pfbox.Study(
        "6 - a - b - w",
        {"a": normal, "b": normal, "w": {"interval": [0, "top"]}},
        constants={"top": 1, "r": 0},
        correlation=[{"between": ["a", "b"], "rho": "r"}],
    )
    top = pfbox.design(study, constant="top", between=(0.5, 3), **FORM)
    assert top.value == pytest.approx(6 - Z * 2**0.5, rel=1e-3)
    rho = pfbox.design(study, constant="r", between=(-0.5, 2), **FORM)
    assert rho.value == pytest.approx((5 / Z) ** 2 / 2 - 1, rel=2e-3)


def test_no_hull_is_made_of_a_peak_that_its_values_step_over():
    for formula, made in (("sqrt(c)", True), ("c + 9 * exp(-((c - 1.51) / 1e-4)^2)", False)):
        study = part("x <= 9", {"dist": "normal", "mean": formula, "std": 1}, c=1)
        with prepare(study, {}) as problem:
            assert (hull(problem, "c", 1, 2, [formula]) is not None) == made


def test_a_tiny_tolerable_radius():
    found = pfbox.tolerance(pfbox.load(FAULTS / "gearbox.toml"), method="form")
    assert found.epsilon == pytest.approx(0.0142 / 95.3, rel=0.02)
    assert found.drift["housing"].mean == pytest.approx(50.28 * found.epsilon)
    assert len(found.tried) <= 6


def test_a_large_tolerable_radius():
    table = {"nominal": 10, "tolerance": 0.1, "dist": "uniform", "drift": 0.5, "unit": "mm"}
    found = pfbox.tolerance(part("x <= 10.45", table), allowable=0.01)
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
