import numpy as np
import pytest

import pfbox
from tests.engineering import black_box, fault

UNIT = {"dist": "uniform", "lower": 0, "upper": 1}
SAFE = black_box(fault("cannot-fail"))


@pytest.mark.parametrize("calls", [20_000, 200_000])
def test_the_limit_falls_as_more_calls_are_allowed(calls):
    result = pfbox.analyse(SAFE, max_evaluations=calls)
    assert result.evaluations == calls
    assert 3 / calls < result.upper.ci[1] < 5 / calls
    assert result.lower == result.upper
    assert f"below {result.upper.ci[1]:.2g}" in result.warnings[0]


@pytest.mark.parametrize("approach", ["double-loop", "random-set"])
def test_an_allowable_is_met_with_the_samples_that_it_needs(approach):
    inputs = {"r": {"dist": "uniform", "lower": [2, 2.2], "upper": 3}, "s": UNIT}
    result = pfbox.analyse(
        black_box(pfbox.Study("r - s", inputs)), approach=approach, allowable=1e-4
    )
    assert result.verdict == "meets"
    assert 0.99e-4 < result.upper.ci[1] <= 1e-4


def test_no_calls_are_spent_on_an_allowable_beyond_the_allowance():
    slow = pfbox.Study({"python": lambda r, s: 2 + r - s, "batch": 1000}, {"r": UNIT, "s": UNIT})
    result = pfbox.analyse(slow, allowable=1e-5)
    assert result.verdict == "unclear"
    assert result.evaluations == pfbox.analyse(slow).evaluations


def test_failure_that_only_the_further_samples_meet_is_measured():
    def speck(r, s):
        return np.where((abs(r - 0.3) < 0.005) & (abs(s - 0.6) < 0.005), -1.0, 1.0)

    study = pfbox.Study(speck, {"r": UNIT, "s": UNIT})
    results = [pfbox.analyse(study, allowable=2e-5, seed=seed) for seed in range(3)]
    assert "mc" in [result.upper.estimate.method for result in results]
    for result in results:
        assert result.verdict == "fails"
        assert result.lower.pf == result.upper.pf == pytest.approx(1e-4, rel=0.4)
