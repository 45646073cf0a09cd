import pytest
from scipy.special import ndtr

import pfbox

PARTS = {name: {"nominal": 10, "tolerance": 0.3} for name in "abcd"}
STACK = pfbox.Study({"require": {"fit": "-0.6 <= a + b - c - d <= 0.6"}}, PARTS)
EXACT = 2 * ndtr(-3)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_close_call_on_a_formula_is_decided_by_finer_sampling_and_never_wrongly(seed):
    curved = STACK.replace(model={"require": {"fit": "abs(sinh(a + b - c - d)) <= sinh(0.6)"}})
    for share, verdicts in ((1.025, ("meets", "unclear")), (0.975, ("fails", "unclear"))):
        result = pfbox.analyse(curved, allowable=share * EXACT, seed=seed)
        assert result.verdict in verdicts
        assert result.verdict != "unclear" or result.upper.cov <= 0.01


def test_an_effort_that_the_user_chose_is_kept():
    first = pfbox.analyse(STACK, cov=0.05)
    again = pfbox.analyse(STACK, cov=0.05, allowable=first.upper.pf)
    assert again.evaluations == first.evaluations
