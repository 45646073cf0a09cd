"""One statistical test and one contract, shared by all the methods."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from pfbox.estimators import APPROXIMATIONS, METHODS, estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.gradient import Mode
from tests.problems import precise

SAMPLERS = [method for method in METHODS if method not in APPROXIMATIONS]


def run(method, g, dimension, seed=0, **settings):
    return estimator(method)(g, dimension, np.random.default_rng(seed), Settings(**settings))


def bowl(u):
    return 2.2 - u[:, 0] + 0.1 * (u[:, 1:] ** 2).sum(axis=1)


@pytest.mark.parametrize("name", ["grooteman-04", "sphere-004"])
@pytest.mark.parametrize("method", SAMPLERS)
def test_is_unbiased_and_its_interval_covers(method, name):
    g, dimension, truth = precise(name)
    results = [run(method, g, dimension, seed, cov=0.1) for seed in range(30)]
    errors = np.array([result.pf / truth - 1 for result in results])
    # Over 30 runs at 10 %, the mean's standard error is 1.8 %.
    assert abs(errors.mean()) < 0.06
    assert errors.std() < 0.15
    assert sum(result.ci[0] <= truth <= result.ci[1] for result in results) >= 25
    for result in results:
        assert result.cov <= 0.1
        assert truth / 2.5 < result.ci[0] <= result.pf <= result.ci[1] < truth * 2.5


@pytest.mark.parametrize("method", METHODS)
def test_the_seed_alone_decides_the_result(method):
    first = run(method, bowl, 3, seed=5, cov=0.2)
    other = run(method, bowl, 3, seed=6, cov=0.2)
    again = run(method, bowl, 3, seed=5, cov=0.2)
    assert (first.pf, first.ci, first.evaluations) == (again.pf, again.ci, again.evaluations)
    assert (first.pf != other.pf) == (method in SAMPLERS)


@pytest.mark.parametrize("method", METHODS)
@given(
    budget=st.integers(1, 40) | st.integers(41, 600),
    dimension=st.sampled_from([1, 2, 3, 12]),
    shape=st.sampled_from(["bowl", "inside", "step", "safe"]),
)
def test_any_budget_is_kept_and_every_call_is_counted(method, budget, dimension, shape):
    seen = []

    def g(u):
        assert u.shape[1:] == (dimension,)
        assert len(u) > 0
        assert np.isfinite(u).all()
        seen.append(len(u))
        values = bowl(u)
        shapes = {"bowl": values, "inside": -values, "step": np.sign(values), "safe": values**2 + 1}
        return shapes[shape]

    result = run(method, g, dimension, seed=budget, max_evaluations=budget)
    assert result.evaluations == sum(seen) <= budget
    assert 0 <= result.pf <= 1
    if method in SAMPLERS:
        assert 0 <= result.ci[0] <= result.pf <= result.ci[1] <= 1
        assert result.warnings or result.cov <= 0.05


@pytest.mark.parametrize("method", SAMPLERS)
def test_an_exhausted_budget_is_a_warning(method):
    result = run(method, lambda u: bowl(u) - 1, 3, cov=1e-5, max_evaluations=1500)
    assert any("budget" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", APPROXIMATIONS)
def test_an_approximation_claims_no_error(method):
    result = run(method, bowl, 3)
    assert result.cov is None
    assert result.ci is None
    assert "unknown error" in result.warnings[0]


@pytest.mark.parametrize("method", SAMPLERS)
def test_the_trace_accounts_for_the_estimate(method):
    result = run(method, bowl, 3, cov=0.1)
    lines, points = result.trace.lines, result.trace.points
    if lines is not None:
        assert (lines.weights * lines.masses()).sum() == pytest.approx(result.pf, rel=1e-6, abs=0)
    else:
        assert len(points.u) <= 4000
        assert points.values == pytest.approx(bowl(points.u))
        assert points.weights[points.values <= 0].sum() == pytest.approx(result.pf, rel=1e-6, abs=0)
    calls, estimates = zip(*result.trace.history, strict=True)
    assert list(calls) == sorted(calls)
    assert calls[-1] <= result.evaluations
    assert estimates[-1] == pytest.approx(result.pf, rel=0.01, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_stale_warm_start_does_no_harm(method):
    stale = Mode(np.array([0.8, 0.6]), 3.1, 2.0)
    result = run(method, lambda u: 2.4 - u[:, 0], 2, start=(stale,), explore=False)
    assert result.pf == pytest.approx(ndtr(-2.4), rel=0.2, abs=0)
