import numpy as np
import pytest
from scipy.special import ndtr

from pfbox.diagnostics import Code
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.numerics.counter import Counter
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


@pytest.mark.parametrize(
    ("g", "distance"),
    [
        (lambda u: 4.5 - u[:, 0] * u[:, 1], 3.0),
        (lambda u: u[:, 0] - 1.5, -1.5),
        (lambda u: 1e-200 * (np.exp(-u.sum(axis=1)) - np.exp(-8)), 8 / 2**0.5),
        (lambda u: 2 - np.linalg.norm(u, axis=1), 2.0),
        (lambda u: np.linalg.norm(u - [3, 4], axis=1) ** 2 - 0.25, 4.5),
        (lambda u: np.round(3 - 0.6 * u[:, 0] - 0.8 * u[:, 1], 2), 3.0),
    ],
)
def test_the_design_point_is_found(g, distance):
    found = DesignPoints(Counter(g, 300), 2, np.random.default_rng(0), Settings(), most=1)
    assert found.converged
    assert found.modes[0].distance == pytest.approx(distance, rel=0.005)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("g", "dimension", "beta"),
    [
        (lambda u: 15.5 - u[:, 0] * u[:, 1], 3, 31**0.5),  # flat at the origin, and far
        (lambda u: 5 - u[:, 0] - 0.11 * (u[:, 1] - 0.05) ** 2, 2, 4.95796),  # nearly a circle
        (lambda u: (10 + 5 * u[:, 0]) ** 4 + 2 * (10 + 5 * u[:, 1]) ** 4 - 20, 2, 2.3655),  # sharp
        (lambda u: (10 + 5 * u[:, 0]) ** 3 + (9.9 + 5 * u[:, 1]) ** 3 - 18, 2, 2.2260),
    ],
)
def test_a_design_point_is_placed_finely_where_plain_steps_creep_or_swing(g, dimension, beta, seed):
    found = DesignPoints(Counter(g, 600), dimension, np.random.default_rng(seed), Settings(), 2)
    assert found.converged
    assert found.modes[0].distance == pytest.approx(beta, rel=0.002)
