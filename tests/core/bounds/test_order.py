"""A bound lies within its interval and within [0, 1], and the lower one lies below the upper."""

import numpy as np
import pytest

import pfbox
from pfbox.bounds.order import of_both_sides, uncrossed
from pfbox.bounds.stand_in_error import corrected
from pfbox.diagnostics import Code
from pfbox.estimators.estimate import Estimate
from pfbox.surrogate.band import Correction
from tests.imprecise import STANDARD, Φ

INPUTS = {"x": STANDARD, "a": {"interval": [0, 1]}}


def test_undefined_points_that_only_the_lower_case_meets_count_in_the_upper_bound():
    study = pfbox.Study(lambda x, a: np.where(a < 0.02, np.nan, 5 - a - x), INPUTS)
    result = pfbox.analyse(study, search="conjugate", allowable=1e-3)
    assert (result.upper.pf, result.upper.at) == (1, {"a": 0})
    assert result.verdict != "meets"


def test_conjugate_states_that_cross_show_that_they_are_not_the_extremes():
    def g(x, a):
        return 4 - 0.1 * a - 3 * np.exp(-(((a - 0.1) / 0.1) ** 2)) - x

    result = pfbox.analyse(pfbox.Study(g, INPUTS), search="conjugate", allowable=0.01)
    assert result.upper.pf == pytest.approx(Φ(3 / np.e - 4), rel=0.02)  # the peak is Φ(−1)
    assert Code.MISSED_EXTREME in [warning.code for warning in result.diagnostics]
    assert result.verdict == "unclear"


def test_a_precise_lower_bound_does_not_hide_the_limit_of_an_upper_one_that_saw_no_failure():
    lower, upper = pfbox.Bound(1e-9, 0.02, (0.9e-9, 1.1e-9)), pfbox.Bound(0.0, None, (0.0, 1e-3))
    bounds, warnings = uncrossed({"lower": lower, "upper": upper})
    assert (bounds["upper"].pf, bounds["upper"].ci, warnings) == (1e-9, (0.9e-9, 1e-3), [])
    [doubt] = of_both_sides([pfbox.Diagnostic(Code.BUDGET, "Out of calls.", "lower")])
    assert doubt.doubts("upper")


def test_a_weighted_or_corrected_estimate_near_one_stays_in_its_interval():
    rng = np.random.default_rng(1)
    for pf, factor in zip(rng.uniform(0.97, 1.03, 50), rng.uniform(0.97, 1.1, 50), strict=True):
        own = pfbox.Bound.of(Estimate(pf, 0.005, (0.99 * pf, min(1.01 * pf, 1)), 9, "is"), "")
        learnt = corrected(own, Correction(factor, 0.99 * factor, 1.01 * factor, 0.005))
        for bound in (own, learnt):
            assert 0.9 < bound.ci[0] <= bound.pf <= bound.ci[1] <= 1


@pytest.mark.parametrize("seed", [0, 3])
def test_the_sample_of_an_enclosure_gives_no_probability_above_one(seed):
    needle = "max(x - 0.5, y - 5 + 9 * exp(-((a - 2.7183) / 0.0005)^2)) <= 0"
    inputs = {"x": STANDARD, "y": STANDARD, "a": {"interval": [0, 10]}}
    study = pfbox.Study({"require": {"r": needle}}, inputs)
    upper = pfbox.analyse(study, approach="random-set", seed=seed).requirements["r"].upper
    assert 0.95 < upper.ci[0] <= upper.pf <= upper.ci[1] <= 1
