"""The ranges of a constant that meet the target, against closed forms."""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import ndtr, ndtri

import pfbox
from tests.engineering import fault
from tests.imprecise import STANDARD, normal

BETA = -ndtri(1e-3)


def ranges(g, start, inputs=None, **options):
    study = pfbox.Study(g, inputs or {"x": STANDARD}, constants={"c": start})
    return pfbox.design(study, constant="c", allowable=1e-3, **options)


@pytest.mark.parametrize(("start", "seed"), [(5, 1), (3, 2)])
def test_a_stack_up_has_a_window_and_a_best_nominal(start, seed):
    study = fault("gearbox").replace(constants={"nom": start})
    found = pfbox.design(study, constant="nom", seed=seed)
    assert found.ranges == (pytest.approx((4.9858, 5.0142), abs=0.001),)
    assert found.best == pytest.approx(5, abs=0.001)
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
