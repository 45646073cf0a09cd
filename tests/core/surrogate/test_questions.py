"""`design`, `optimise` and the other questions on a stand-in, against closed forms."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

import pfbox
from pfbox.analyses.crossing import Crossing
from pfbox.bounds.propagation import Found
from pfbox.bounds.result import Bound
from pfbox.cli import main

LOADED = {
    "R": {"dist": "normal", "mean": 10, "std": 1},
    "S": {"dist": "normal", "mean": 5, "std": 1},
}
TARGET = float(ndtr(-7 / np.hypot(1.2, 1)))  # met from an area of 1.2


def rod(R, S, area):
    return area * R - S


def slow(g=rod, inputs=LOADED, require=None, **tables):
    model = {"python": g, "vectorised": False} | ({"require": require} if require else {})
    return pfbox.Study(model, inputs, **{"constants": {"area": 1.0}} | tables)


def codes(result):
    return [warning.code for warning in result.diagnostics]


def test_design_is_checked_at_its_end_and_a_crash_far_from_it_costs_no_hand_over():
    study = slow(lambda R, S, area: area * R - S if area > 0.7 else np.nan)
    found = pfbox.design(study, constant="area", allowable=TARGET)
    assert found.ranges == ((pytest.approx(1.2, rel=0.005), None),)
    assert found.surrogate.handed_over is None
    assert found.evaluations < 200
    checked = [float(each.constants["area"]) for each in found.surrogate.knowledge.checked]
    assert any(area == pytest.approx(found.value, rel=0.002) for area in checked)
    assert (codes(found), found.verdict_basis) == (["unchecked_search"], "searched")
    assert "resonance" in found.warnings[0]


def test_design_finds_a_resonance_between_the_values_of_its_scan():
    def gain(w):
        return 0.7 + 0.9 / (1 + ((w - 42.5) / 0.7) ** 2)

    def spare(w):
        return (10 - 5 * gain(w)) / np.hypot(1, gain(w)) + ndtri(1e-3)

    study = slow(lambda R, S, w: R - S * gain(w), constants={"w": 25.0})
    found = pfbox.design(study, constant="w", between=(20, 80), allowable=1e-3, cov=0.15)
    ends = [20, brentq(spare, 20, 42.5), brentq(spare, 42.5, 80), 80]
    assert np.ravel(found.ranges) == pytest.approx(ends, abs=0.1)


def test_a_jump_that_was_only_a_wrong_guess_is_not_believed():
    def bound(x):
        pf = float(ndtr(-x))
        return Found({"upper": Bound(pf, 0.02, (0.96 * pf, 1.04 * pf))}, (), None, 0)

    crossing = Crossing(lambda x: bound(x - 1.5 * (2 < x < 3.4)), float(ndtr(-3)), bound)
    value, _, support = crossing.solve(2.0, 4.0)
    assert (value, support.warnings) == (pytest.approx(3, abs=0.01), ())


@pytest.mark.parametrize("shift", [0.0, 0.3, -0.3])
def test_a_crossing_follows_the_checks_that_refute_its_stand_in(shift):
    known = []

    def bound(x):
        pf = float(ndtr(-(x - shift * bool(known))))
        return Found({"upper": Bound(pf, 0.02, (0.96 * pf, 1.04 * pf))}, (), None, 0)

    def afresh(x):
        known.append(x)
        return bound(x)

    value, (low, high), support = Crossing(bound, float(ndtr(-3)), afresh).solve(2.0, 4.0)
    assert low < 3 + shift < high < low + 0.05
    assert (known[-1], support.warnings) == (pytest.approx(value, abs=0.03), ())


def test_optimise_learns_the_slope_in_a_narrow_range_within_a_limit_on_calls():
    study = slow(
        constants={"area": 1.1}, design={"minimise": "area", "vary": {"area": [1.05, 1.3]}}
    )
    best = pfbox.optimise(study, allowable=TARGET, max_evaluations=200)
    assert best.verdict == "meets"
    assert 1.2 < best.values["area"] < 1.215
    assert best.evaluations < 130
    assert best.analysis.evaluations >= 8


def test_optimise_with_named_outputs_and_a_constant_that_only_shapes_an_input():
    study = slow(
        lambda bore, pin: {"play": bore - pin},
        {"bore": {"nominal": 20.2, "tolerance": "t"}, "pin": {"nominal": 20, "tolerance": 0.09}},
        {"fit": "0.05 <= play <= 0.35"},
        constants={"t": 0.05},
        design={"minimise": "1 / t", "vary": {"t": [0.02, 0.3]}},
    )
    best = pfbox.optimise(study, allowable=2 * ndtr(-3))  # met up to t = 0.12
    assert best.verdict == "meets"
    assert 0.115 < best.values["t"] < 0.12
    assert best.evaluations < 130


def test_pinching_and_the_tolerable_radius():
    vague = LOADED | {"S": {"dist": "normal", "mean": [4.5, 5.5], "std": 1}}
    pinched = pfbox.pinch(slow(inputs=vague))
    assert pinched.pinched["S"].upper.pf == pytest.approx(ndtr(-5 / 2**0.5), rel=0.1)
    radius = pfbox.tolerance(slow(), allowable=ndtr(-(5 - 15 * 0.03) / 1.03 / 2**0.5))
    assert radius.epsilon == pytest.approx(0.03, rel=0.05)
    assert max(pinched.evaluations, radius.evaluations) < 170


def test_a_design_is_the_same_after_a_kill_and_serves_the_next_question(tmp_path, caplog):
    def kill(calls):
        if calls >= 55:
            raise KeyboardInterrupt

    asked = {"constant": "area", "between": (1.0, 1.4), "allowable": TARGET}
    whole = pfbox.design(slow(), **asked)
    with pytest.raises(KeyboardInterrupt):
        pfbox.design(slow(), cache=tmp_path, progress=kill, **asked)
    assert pfbox.design(slow(), cache=tmp_path, **asked).to_dict() == whole.to_dict()
    assert f"of {whole.evaluations} calls; the rest were already known" in caplog.text
    later = pfbox.analyse(slow(), epsilon=0.01, cache=tmp_path)
    assert "earlier_calls" in codes(later)


@pytest.mark.parametrize("command", ["fuzzy", "tolerance", "pinch", "design", "optimise"])
def test_every_question_takes_the_flag(command):
    constant = ["--constant", "area"] * (command == "design")
    run = CliRunner().invoke(main, [command, "tie-rod", *constant, "--surrogate", "maybe"])
    assert (run.exit_code, "auto, on, off" in run.stderr) == (2, True), run.stderr
