import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from pfbox.inputs.distribution import distribution
from pfbox.inputs.families import FAMILIES

CASES = {
    "normal": ({"mean": 3e6, "std": 2e5}, stats.norm(3e6, 2e5)),
    "lognormal": ({"log_mean": 2, "log_std": 0.4}, stats.lognorm(0.4, scale=np.exp(2))),
    "gumbel": ({"location": 50, "scale": 7}, stats.gumbel_r(50, 7)),
    "weibull": ({"shape": 2.5, "scale": 40}, stats.weibull_min(2.5, scale=40)),
    "gamma": ({"shape": 3.5, "scale": 2}, stats.gamma(3.5, scale=2)),
    "exponential": ({"rate": 0.25}, stats.expon(scale=4)),
    "beta": ({"alpha": 2, "beta": 14, "lower": 0, "upper": 5}, stats.beta(2, 14, scale=5)),
    "uniform": ({"lower": 0, "upper": 4}, stats.uniform(0, 4)),
}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def member(name, parameters, truncate=None):
    return distribution(name, {k: np.array(float(v)) for k, v in parameters.items()}, truncate)


def test_every_family_has_a_case():
    assert CASES.keys() == FAMILIES.keys()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("tail", [0.3, 1e-6, 1e-30])
def test_both_tails_keep_their_relative_accuracy(name, tail):
    parameters, peer = CASES[name]
    ours, z = member(name, parameters), special.ndtri(tail)
    low, high = ours.from_standard(np.array([z, -z]))
    assert peer.cdf(low) == pytest.approx(tail, rel=1e-9, abs=0)
    assert ours.to_standard(low) == pytest.approx(z, rel=1e-9)
    if name != "uniform" or tail > 1e-10:  # no double lies that close to 4
        assert peer.sf(high) == pytest.approx(tail, rel=1e-8, abs=0)
        assert ours.to_standard(high) == pytest.approx(-z, rel=1e-9)


@pytest.mark.parametrize("name", CASES)
def test_density_matches_scipy_and_vanishes_outside_the_support(name):
    parameters, peer = CASES[name]
    x = np.r_[peer.ppf([0.001, 0.4, 0.999]), -1.0, 9.0]
    assert member(name, parameters).log_density(x) == pytest.approx(peer.logpdf(x), rel=1e-9)


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"exponential"}))
@given(mean=st.floats(0.2, 0.6), cov=st.floats(1e-3, 0.45), spread=st.sampled_from([0, 1, 2]))
def test_moments_round_trip(name, mean, cov, spread):
    key, value = [("std", cov * mean), ("cov", cov), ("variance", (cov * mean) ** 2)][spread]
    x = member(name, {"mean": mean, key: value}).from_standard(NODES)
    assert WEIGHTS @ x == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(WEIGHTS @ (x - mean) ** 2) == pytest.approx(cov * mean, rel=1e-5)


@pytest.mark.parametrize("cov", [1e-7, 1e-4, 1, 5])
def test_weibull_shape_is_found_for_extreme_spreads(cov):
    x = member("weibull", {"mean": 2, "cov": cov}).from_standard(NODES)
    assert np.sqrt(WEIGHTS @ (x - 2) ** 2) == pytest.approx(2 * cov, rel=1e-3)


@pytest.mark.parametrize(("mean", "ends"), [(50, (3, 4)), (-50, (3, 4)), (0, (-1, np.inf))])
def test_truncation_matches_scipy_even_far_in_a_tail(mean, ends):
    ours = member("normal", {"mean": mean, "std": 1}, ends)
    peer = stats.truncnorm(ends[0] - mean, ends[1] - mean, loc=mean)
    z = np.array([-3.0, 0.0, 3.0])
    x = ours.from_standard(z)
    assert x == pytest.approx(peer.ppf(special.ndtr(z)), rel=1e-10)
    assert ours.to_standard(x) == pytest.approx(z, abs=1e-6)
    assert ours.log_density(x) == pytest.approx(peer.logpdf(x), rel=1e-8)


def test_truncation_keeps_the_open_tail():
    ours, peer = member("gumbel", CASES["gumbel"][0], (55, np.inf)), CASES["gumbel"][1]
    x = ours.from_standard(np.array(-special.ndtri(1e-30)))
    assert peer.sf(x) / peer.sf(55) == pytest.approx(1e-30, rel=1e-8, abs=0)
