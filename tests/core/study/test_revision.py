"""Revisions of studies with tolerances, requirements and formulas of constants."""

import numpy as np
import pytest

import pfbox
from pfbox.study import revision

GEARBOX = pfbox.load("gearbox")


def test_a_radius_is_written_into_drift_and_cp():
    space = GEARBOX.space
    written = revision.with_ranges(GEARBOX, 0.1, space, box := space.box(0.1))
    assert written.space.box().lower == pytest.approx(box.lower, rel=1e-9)
    assert written.space.box().upper == pytest.approx(box.upper, rel=1e-9)
    assert revision.formulas(written) == revision.formulas(GEARBOX)


def test_an_update_keeps_the_drawing():
    data = np.random.default_rng(1).normal(20.002, 0.08 / 3, 400)
    found = pfbox.update(GEARBOX, data, output="gear", bounds=False, samples=400, realisations=64)
    table = found.study.to_dict()["inputs"]["gear"]
    assert table["tolerance"] == "t_gear"
    assert 0.002 / 0.08 < table["drift"] < 0.15
    with pytest.raises(pfbox.InputError, match="such as gap"):
        pfbox.update(GEARBOX, data, bounds=False)


def test_an_update_says_when_it_fixes_a_formula():
    table = {"dist": "normal", "mean": [0, "2 * c"], "std": 1}
    study = pfbox.Study("x", {"x": table}, constants={"c": {"value": 10, "unit": "mm"}})
    found = pfbox.update(study, [9.1, 10.4, 11.2, 9.8, 10.1, 9.4], bounds=False)
    assert any("formula in inputs.x.mean" in warning for warning in found.warnings)


def test_a_fit_cuts_no_link_to_a_constant_and_keeps_the_scale_of_the_radius():
    table = {"dist": "normal", "mean": [14.99, 15.0], "std": [0.01, 0.02]}
    with pytest.raises(pfbox.InputError, match="t_gear"):
        revision.with_input(GEARBOX, "gear", table)
    fitted = revision.with_input(GEARBOX, "bearing_a", table).space.variables[2]
    assert fitted.widened(0.5)["mean"] == pytest.approx((14.98, 15.01))


def test_every_output_can_be_observed():
    for output in revision.outputs(GEARBOX):
        inputs = revision.observing(GEARBOX, output).to_dict()["inputs"]
        assert len(inputs) == (5 if output in ("g", "gap") else 1)
