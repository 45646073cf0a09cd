import numpy as np
import pytest
from scipy.special import ndtr

from pfbox.diagnostics import Code
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.gradient import Mode

ALONG = np.array([1.0, 0.0])


def run(method, g, seed=0, **settings):
    return estimator(method)(
        lambda u: g(u[:, 0]), 2, np.random.default_rng(seed), Settings(**settings)
    )


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("start", [(), (Mode(ALONG, 2.29),)])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "g", [lambda x: np.where(x < 2.3, 2.5 - x, 3.0), lambda x: (x - 2.3) ** 2 + 1e-9]
)
def test_there_is_no_design_point_where_g_keeps_its_sign(method, start, sign, g):
    found = run(method, lambda x: sign * g(x), start=start)
    assert found.pf == (sign < 0)
    assert not found.trace.modes
    assert Code.NOT_CONVERGED in [w.code for w in found.warnings]


def test_the_far_edge_of_a_band_is_not_taken_for_a_failing_origin():
    found = run("form", lambda x: (x - 3) ** 2 - 0.25, start=(Mode(ALONG, 3.6),))
    assert found.pf == pytest.approx(ndtr(-2.5), rel=0.02)
