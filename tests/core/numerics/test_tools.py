"""The call counter, the intervals and the ray solver."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pfbox.numerics.confidence import binomial, from_contributions, lognormal
from pfbox.numerics.counter import Counter, OutOfBudgetError
from pfbox.numerics.normal import shell_mass
from pfbox.numerics.rays import crossings


def test_nested_counters_share_the_outer_budget():
    outer = Counter(lambda u: u[:, 0], 10)
    outer(np.ones((7, 1)))
    inner = Counter(outer, 100)
    with pytest.raises(OutOfBudgetError):
        inner(np.ones((4, 1)))
    inner(-np.ones((3, 1)))
    assert (inner.used, outer.used, outer.remaining, outer.failures) == (3, 10, 0, 3)


@given(samples=st.integers(1, 10_000), share=st.floats(0, 1))
def test_the_binomial_interval_is_clopper_and_pearsons(samples, share):
    failures = round(share * samples)
    exact = stats.binomtest(failures, samples).proportion_ci()
    assert binomial(failures, samples).ci == pytest.approx(tuple(exact), rel=1e-4, abs=0)


@pytest.mark.parametrize(("count", "sigma"), [(4, 0.3), (8, 0.7), (30, 1.0), (300, 1.5)])
def test_the_interval_covers_the_mean_of_skewed_contributions(count, sigma):
    samples = np.random.default_rng(count).lognormal(-(sigma**2) / 2, sigma, (600, count))
    intervals = [from_contributions(1e-200 * row).ci for row in samples]
    assert 0.93 <= np.mean([low <= 1e-200 <= high for low, high in intervals]) <= 0.995


def test_too_few_contributions_claim_nothing():
    assert from_contributions(np.zeros(5)) == (0, None, (0, 1))
    assert from_contributions(np.array([0.1])) == (0.1, None, (0, 1))


def test_the_lognormal_interval_covers():
    sigma = np.sqrt(np.log(2))
    estimates = 1e-6 * np.random.default_rng(0).lognormal(-(sigma**2) / 2, sigma, 1000)
    intervals = [lognormal(pf, 1.0).ci for pf in estimates]
    assert 0.94 <= np.mean([low <= 1e-6 <= high for low, high in intervals]) <= 0.99


@pytest.mark.parametrize(
    "shape", [lambda x: x, np.sign, np.expm1, np.cbrt, lambda x: np.maximum(x, 0)]
)
def test_crossings_are_found_on_smooth_and_rough_rays(shape):
    roots = np.linspace(0.3, 4.9, 9)
    model = Counter(lambda u: shape(((roots - u) * (u > 0)).sum(axis=1)), 1000)
    ends = np.tile([0.0, 5.0], (9, 1))
    found = crossings(model, np.eye(9), ends, shape(roots[:, None] - ends), 0.001)
    assert found == pytest.approx(roots, abs=0.002)


def test_shell_masses_keep_their_accuracy_in_both_tails():
    masses = shell_mass(2, np.array([0.0, 20.0]), np.array([1e-10, np.inf]))
    assert masses == pytest.approx([5e-21, np.exp(-200)], rel=1e-9, abs=0)
