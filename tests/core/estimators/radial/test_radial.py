import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from tests.problems import precise


def run(method, g, dimension, seed=0, **settings):
    return estimator(method)(g, dimension, np.random.default_rng(seed), Settings(**settings))


def test_the_arbis_sphere_ends_just_inside_the_design_point():
    g, dimension, _ = precise("grooteman-04")
    for seed in range(10):
        trace = run("arbis", g, dimension, seed, cov=0.1).trace
        assert trace.radii[0] > 5
        assert 2.4 < trace.radii[-1] < 2.5
        assert trace.points.stage.max() < len(trace.radii)


def test_arbis_finds_an_island_inside_its_sphere():
    def g(u):
        return np.minimum(5 - u[:, 0], np.hypot(u[:, 0] + 2, u[:, 1]) - 1)

    estimates = [run("arbis", g, 2, seed).pf for seed in range(10)]
    assert estimates == pytest.approx([stats.ncx2.cdf(1, 2, 4)] * 10, rel=0.2, abs=0)


def test_rbis_recovers_from_the_wrong_design_point_and_says_so():
    result = run("rbis", lambda u: np.minimum(4 - u[:, 0], 5 * (3 - u[:, 1])), 2)
    assert result.pf == pytest.approx(ndtr(-3) + ndtr(-4), rel=0.15, abs=0)
    assert any("another failure mode" in warning for warning in result.warnings)
