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
    "triangular": ({"lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
    "pert": ({"lower": 0, "mode": 1, "upper": 4}, stats.beta(2, 4, 0, 4)),
    "log_uniform": ({"lower": 0.01, "upper": 4}, stats.loguniform(0.01, 4)),
    "gumbel_min": ({"location": 50, "scale": 7}, stats.gumbel_l(50, 7)),
    "gev": ({"location": 5, "scale": 2, "shape": 0.1}, stats.genextreme(-0.1, 5, 2)),
    "frechet": ({"shape": 3.5, "scale": 2}, stats.invweibull(3.5, scale=2)),
    "pareto": ({"shape": 2.5, "scale": 2}, stats.pareto(2.5, scale=2)),
    "rayleigh": ({"scale": 2}, stats.rayleigh(scale=2)),
    "logistic": ({"location": 5, "scale": 2}, stats.logistic(5, 2)),
    "student_t": ({"location": 5, "scale": 2, "shape": 3.5}, stats.t(3.5, 5, 2)),
}
# Other shapes, shifts, and a mode at an end.
VARIANTS = [
    ("gev", {"location": 5, "scale": 2, "shape": -0.3}, stats.genextreme(0.3, 5, 2)),
    ("gev", {"location": 5, "scale": 2, "shape": 0}, stats.gumbel_r(5, 2)),
    ("student_t", {"location": 0, "scale": 1, "shape": 1}, stats.cauchy()),
    ("student_t", {"location": 0, "scale": 1, "shape": 1e6}, stats.t(1e6)),
    ("triangular", {"lower": 1, "mode": 1, "upper": 4}, stats.triang(0, 1, 3)),
    ("triangular", {"lower": 1, "mode": 4, "upper": 4}, stats.triang(1, 1, 3)),
    ("weibull", {"shape": 2, "scale": 4, "location": -3}, stats.weibull_min(2, -3, 4)),
    ("gamma", {"shape": 2, "scale": 4, "location": 3}, stats.gamma(2, 3, 4)),
    ("lognormal", {"log_mean": 0, "log_std": 1, "location": 3}, stats.lognorm(1, 3)),
    ("exponential", {"rate": 0.5, "location": 3}, stats.expon(3, 2)),
    ("frechet", {"shape": 2, "scale": 4, "location": 3}, stats.invweibull(2, 3, 4)),
    ("pareto", {"shape": 2, "scale": 4, "location": -4}, stats.lomax(2, scale=4)),
    ("rayleigh", {"scale": 4, "location": 3}, stats.rayleigh(3, 4)),
]
# No double lies within a probability of 1e-30 of these ends.
SHORT_BELOW, SHORT_ABOVE = (
    {"log_uniform", "pareto"},
    {
        "uniform",
        "triangular",
        "pert",
        "log_uniform",
    },
)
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
    if name not in SHORT_BELOW or tail > 1e-10:
        assert peer.cdf(low) == pytest.approx(tail, rel=1e-9, abs=0)
        assert ours.to_standard(low) == pytest.approx(z, rel=1e-9)
    if name not in SHORT_ABOVE or tail > 1e-10:
        assert peer.sf(high) == pytest.approx(tail, rel=1e-8, abs=0)
        assert ours.to_standard(high) == pytest.approx(-z, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "parameters", "peer"), [*((name, *case) for name, case in CASES.items()), *VARIANTS]
)
def test_probabilities_match_scipy_out_to_one_in_a_trillion(name, parameters, peer):
    ours, tails = member(name, parameters), np.r_[0.5, 0.4, np.geomspace(0.1, 1e-12, 12)]
    for sign, mass in ((1, peer.cdf), (-1, peer.sf)):
        x = ours.from_standard(sign * special.ndtri(tails))
        assert mass(x) == pytest.approx(tails, rel=0, abs=1e-12)
        # Next to an end, the spacing of doubles sets the relative error.
        assert mass(x) == pytest.approx(tails, rel=1e-9, abs=2e-15)
        assert special.ndtr(sign * ours.to_standard(x)) == pytest.approx(tails, 1e-9, 2e-15)
    x = peer.ppf([0.01, 0.6])
    assert ours.log_density(x) == pytest.approx(peer.logpdf(x), rel=1e-8)
    cut = member(name, parameters, tuple(peer.ppf([0.2, 0.9])))
    assert cut.from_standard(np.array(0.0)) == pytest.approx(peer.ppf(0.55))


@pytest.mark.parametrize("name", CASES)
def test_density_matches_scipy_and_vanishes_outside_the_support(name):
    parameters, peer = CASES[name]
    x = np.r_[peer.ppf([0.001, 0.4, 0.999]), -1.0, 9.0]
    assert member(name, parameters).log_density(x) == pytest.approx(peer.logpdf(x), rel=1e-9)


@pytest.mark.parametrize(
    "name", ["normal", "lognormal", "gumbel", "weibull", "gamma", "beta", "uniform"]
)
@given(mean=st.floats(0.2, 0.6), cov=st.floats(1e-3, 0.45), spread=st.sampled_from([0, 1, 2]))
def test_moments_round_trip(name, mean, cov, spread):
    key, value = [("std", cov * mean), ("cov", cov), ("variance", (cov * mean) ** 2)][spread]
    x = member(name, {"mean": mean, key: value}).from_standard(NODES)
    assert WEIGHTS @ x == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(WEIGHTS @ (x - mean) ** 2) == pytest.approx(cov * mean, rel=1e-5)


@pytest.mark.parametrize("cov", [1e-3, 0.06, 0.3, 5])
def test_the_other_families_have_the_moments_that_they_are_given(cov):
    peers = [
        ("log_uniform", {}, lambda a, b: stats.loguniform(a, b)),
        ("gumbel_min", {}, stats.gumbel_l),
        ("logistic", {}, stats.logistic),
        ("frechet", {}, lambda shape, scale: stats.invweibull(shape, scale=scale)),
        ("pareto", {}, lambda shape, scale: stats.pareto(shape, scale=scale)),
        ("student_t", {"shape": 2.5}, lambda at, scale, shape: stats.t(shape, at, scale)),
        *(
            ("gev", {"shape": shape}, lambda at, scale, shape: stats.genextreme(-shape, at, scale))
            for shape in (-2, -0.04, 0, 0.06, 0.45)
        ),
    ]
    for name, more, peer in peers:
        found = peer(*member(name, {"mean": 2, "cov": cov} | more).native)
        assert (found.mean(), found.std()) == pytest.approx((2, 2 * cov), rel=1e-7), name
    assert stats.rayleigh(0, *member("rayleigh", {"mean": cov}).native).mean() == pytest.approx(cov)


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


@pytest.mark.parametrize(("alpha", "beta"), [(0.01, 3), (0.03, 100)])
def test_a_beta_that_keeps_close_to_zero_has_its_digits_above_the_median_too(alpha, beta):
    z = np.array([0.1, 0.4, 2.0, 6.0])
    x = distribution("beta", {"alpha": np.array(alpha), "beta": np.array(beta)}).from_standard(z)
    assert special.betaincc(alpha, beta, x) == pytest.approx(special.ndtr(-z), rel=1e-9, abs=0)
