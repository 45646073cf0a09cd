"""The ranges of a constant that meet the target, against closed forms."""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import ndtr, ndtri

import pfbox
from tests.engineering import fault
from tests.imprecise import STANDARD, normal

BETA = -ndtri(1e-3)


def ranges(g, start, inputs=None, allowable=1e-3, **options):
    study = pfbox.Study(g, inputs or {"x": STANDARD}, constants={"c": start})
    return pfbox.design(study, constant="c", allowable=allowable, **options)


@pytest.mark.parametrize(("start", "seed"), [(5, 1), (3, 2)])
def test_a_stack_up_has_a_window_and_a_best_nominal(start, seed):
    study = fault("gearbox").replace(constants={"nom": start})
    found = pfbox.design(study, constant="nom", seed=seed)
    assert found.ranges == (pytest.approx((4.9858, 5.0142), abs=0.001),)
    assert found.best == pytest.approx(5, abs=0.002)  # two standard errors of the bounds
    assert (found.value, found.meets) in zip(found.ranges[0], ("above", "below"), strict=True)
    assert found.to_dict()["ranges"] == [list(found.ranges[0])]
    assert "between 4.98" in found.notes()[0]


def test_a_resonance_parts_two_ranges():
    found = ranges("5 - x / 10 - 8 * exp(-((c - 100) / 3)^2)", 30, between=[10, 300])
    half = 3 * np.log(8 / (5 - BETA / 10)) ** 0.5
    assert np.ravel(found.ranges) == pytest.approx([10, 100 - half, 100 + half, 300], rel=1e-4)
    assert found.best is None


def test_a_range_goes_on_through_zero():
    found = ranges("min(0.05 - c, c + 0.08) - 0.01 * x", 0.01)
    assert found.ranges == (pytest.approx((-0.08 + BETA / 100, 0.05 - BETA / 100), rel=2e-3),)
    assert found.best == pytest.approx(-0.015, abs=0.001)


def test_a_second_requirement_in_other_units_closes_the_range_of_a_function():
    def g(x, y, c):
        return np.minimum(1e-3 * (c - 2 - x), 1e4 * (30 - c - y))

    found = ranges(g, 8, {"x": normal([0, 1]), "y": STANDARD})
    assert found.ranges == (pytest.approx((3 + BETA, 30 - BETA), rel=0.01),)


def test_a_range_is_not_open_where_the_model_is_undefined():
    found = ranges("2 * c * sqrt(1 - (c / 20)^2) + where(c > 10, 4, 0) - x", 5)
    low = optimize.brentq(lambda c: ndtr(-2 * c * (1 - (c / 20) ** 2) ** 0.5) - 1e-3, 0.1, 5)
    assert found.ranges[0][0] == pytest.approx(low, rel=1e-3)
    assert 18 < found.ranges[0][1] <= 20
    assert not found.warnings


def test_when_nothing_meets_the_target_the_nearest_miss_is_named():
    with pytest.raises(pfbox.AnalysisError, match=r"misses .* 0\.022\d+, at (7|6\.99|7\.00)"):
        ranges("2 - abs(c - 7) - x", 5, between=[1, 20])


def test_more_turns_than_can_be_followed_are_a_warning():
    found = ranges("4 + 2 * sin(c) - x", 1, between=[0, 60], method="form")
    assert any("rises and falls" in warning for warning in found.warnings)
    inside = np.concatenate([np.linspace(*ends, 50) for ends in found.ranges])
    assert len(found.ranges) > 5
    assert (4 + 2 * np.sin(inside)).min() == pytest.approx(BETA, rel=1e-3)


def test_a_resonance_is_found_behind_a_requirement_in_smaller_units():
    def g(d, R, S, c):
        return np.minimum(0.02 - d / c, R - S / np.hypot(1 - (2 / c) ** 2, 0.4 / c))

    inputs = {"d": normal(0.01, 0.001), "R": normal(300, 25), "S": normal(36, 3)}
    found = ranges(g, 1, inputs, allowable=1e-6)
    assert found.ranges[0] == pytest.approx((0.738, 1.933), abs=0.005)
    assert found.ranges[1:] == ((pytest.approx(2.122, abs=0.005), None),)


def test_the_gap_behind_a_small_step_is_in_no_range():
    inputs = {"R": normal(1, 0.07), "S": normal(9500, 950)}
    found = ranges("R * c * where(c <= 40, 355, 335) - S", 50, inputs, allowable=6e-4)
    assert found.ranges[-1] == (pytest.approx(41.51, abs=0.01), None)
    assert all(high <= 40.001 for _, high in found.ranges[:-1])
    assert found.verdict_basis == "enclosed"


def test_values_at_which_g_is_undefined_do_not_end_the_search():
    inputs = {"K": normal(60, 5), "S": normal(30, 3), "a": normal(10, 1)}
    assert ranges("K - S / sqrt(1 - a / c)", 40, inputs).value == pytest.approx(23.65, rel=2e-3)


def test_too_few_calls_for_a_scan_give_one_edge_a_closed_range_and_a_warning():
    found = ranges("c - x", 4, max_evaluations=600)
    assert (found.value, found.meets) == (pytest.approx(BETA, rel=1e-3), "above")
    assert found.ranges[0][1] < 10
    assert found.evaluations <= 600
    assert "Too few model calls" in found.warnings[0]
    assert found.verdict_basis == "searched"


def test_ranges_that_cannot_be_checked_say_so():
    found = ranges("c - x - a", 5, {"x": STANDARD, "a": {"fuzzy": [0, 0.5, 1]}})
    assert "rough scan" in found.warnings[0]
    assert found.verdict_basis == "searched"


@pytest.mark.parametrize("between", [(1, 1000), (-1000, 1000)])
def test_a_wide_range_keeps_a_window_among_its_small_values(between):
    found = ranges("max(5 * exp(-(c - 3)^2), c / 100) - x", 20, between=between)
    half = np.log(5 / BETA) ** 0.5
    assert np.ravel(found.ranges) == pytest.approx([3 - half, 3 + half, 100 * BETA, 1000], rel=1e-3)


def test_a_range_is_scanned_beyond_values_at_which_g_is_undefined():
    found = ranges("4 + 2 * sin(c) + 0 * sqrt(abs(c - 5) - 0.5) - x", 1, between=(0, 10))
    past = np.arcsin((4 - BETA) / 2)
    ends = [0, np.pi + past, 2 * np.pi - past, 3 * np.pi + past]
    assert np.ravel(found.ranges) == pytest.approx(ends, rel=1e-3)


def test_a_second_window_is_found_beside_the_peak_of_the_trend():
    g = "where(c < 6, 6 - 3 * abs(c - 3) - x, min(c - 6.5 - x, 100 * (13.5 - c - y)))"
    found = ranges(g, 3, {"x": STANDARD, "y": STANDARD}, between=(0, 15))
    half = optimize.brentq(lambda d: ndtr(d - 3.5) + ndtr(-d - 3.5) - 1e-3, 0, 1)
    assert found.ranges[1] == pytest.approx((10 - half, 10 + half), abs=0.03)


def test_ripples_across_the_target_are_windows():
    found = ranges(f"{BETA} + 0.1 * sin(c) - x", 1, between=(1, 17))
    assert np.ravel(found.ranges) == pytest.approx([1, *np.pi * np.arange(1, 6)], abs=0.02)


def test_a_value_that_was_seen_to_miss_is_not_left_in_a_range_without_a_word():
    """With a fuzzy input the ranges are not checked. The gap is where `best` looks first."""
    inputs = {"x": STANDARD, "a": {"fuzzy": [0, 0.005, 0.01]}}
    smooth = "6 - abs(c - 10) - x - a"
    tried = np.array([c for c, _ in ranges(smooth, 10, inputs, between=(4, 16)).tried])
    gap = next(c for c in tried if 8 < c < 12 and abs(10 * c - round(10 * c)) > 0.1)
    found = ranges(f"{smooth} - where(abs(c - {gap}) < 1e-3, 9, 0)", 10, inputs, between=(4, 16))
    assert any(w.doubts("upper") and f"{gap:.6g}" in w for w in found.diagnostics)


def test_no_failure_in_a_small_sample_does_not_place_the_answer():
    options = {"allowable": 1e-9, "method": "mc", "max_evaluations": 100_000}
    found = ranges(lambda x, c: c - x, 8, **options)
    assert found.ci[0] < -ndtri(1e-9) < found.ci[1]
    study = pfbox.Study(lambda x: x, {"x": normal(8)})
    radius = pfbox.tolerance(study, **options)
    assert radius.ci[0] < (8 + ndtri(1e-9)) / (8 - ndtri(1e-9)) < radius.ci[1]
    for answer in (found, radius):
        assert any(w.doubts("upper") and "too rough" in w for w in answer.diagnostics)


def test_a_true_jump_from_no_failure_is_sampled_until_it_is_shown_to_meet():
    inputs = {"x": {"dist": "uniform", "lower": 0, "upper": 1}, "y": STANDARD}
    found = ranges(lambda x, y, c: np.where(c > 5, 2, 0.5) - x + 0 * y, 8, inputs, between=(1, 9))
    assert found.ci == pytest.approx((5, 5), abs=1e-3)
    assert not any(warning.doubts("upper") for warning in found.diagnostics)
