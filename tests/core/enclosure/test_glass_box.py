"""Every kind of input and dependence, as the enclosure sees it and as the estimators do."""

import numpy as np
import pytest

import pfbox
from pfbox.enclosure.glass_box import GlassBox

FAMILIES = ("normal", "lognormal", "gumbel", "weibull", "gamma", "uniform")
PARAMETRIC = {
    f"{family} by {key}": {"dist": family, "mean": [9, 11], key: spread}
    for family in FAMILIES
    for key, spread in {"std": [1, 3], "cov": [0.1, 0.4], "variance": [1, 4]}.items()
}
PARAMETRIC |= {f"precise {f}": {"dist": f, "mean": 10, "std": 2} for f in FAMILIES}
PARAMETRIC |= {
    "negative mean by cov": {"dist": "normal", "mean": [-11, -9], "cov": [0.1, 0.3]},
    "own lognormal": {"dist": "lognormal", "log_mean": [1, 2], "log_std": [0.1, 0.5]},
    "own gumbel": {"dist": "gumbel", "location": [1, 2], "scale": [0.5, 1]},
    "own weibull": {"dist": "weibull", "shape": [0.8, 4], "scale": [1, 2]},
    "own gamma": {"dist": "gamma", "shape": [0.5, 6], "scale": [1, 2]},
    "own uniform": {"dist": "uniform", "lower": [-2, 1], "upper": [2, 3]},
    "own beta": {"dist": "beta", "alpha": [0.6, 3], "beta": [1, 4], "upper": [2, 3]},
    "beta": {"dist": "beta", "mean": [0.4, 0.6], "std": [0.1, 0.2]},
    "rate": {"dist": "exponential", "rate": [1, 3]},
    "exponential": {"dist": "exponential", "mean": [1, 3]},
    "candidates": {"dist": ["normal", "gamma", "gumbel"], "mean": [9, 11], "std": 2},
    "interval": {"interval": [-1, 2]},
    "cut": {"dist": "lognormal", "mean": 10, "std": 2, "truncate": [8, 15]},
    "cut far out": {"dist": "normal", "mean": [49, 50], "std": 1, "truncate": [3, 4]},
    "cut beta": {"dist": "beta", "mean": [0.4, 0.5], "std": 0.1, "truncate": [0.3, 0.9]},
}
PARAMETRIC |= {
    f"cut {family}": {"dist": family, "mean": [9, 11], "std": [1, 2], "truncate": [8, np.inf]}
    for family in FAMILIES
}
SETS = {
    "fuzzy": {"fuzzy": [1, 2, 3, 5]},
    "focal": {"focal": [[0, 10, 0.6], [5, 6, 0.3], [-1, 25, 0.1]]},
    "table": {"cdf": [[0, 0, 0.1], [1, 0.2, 0.4], [1, 0.5, 0.6], [3, 1, 1]]},
    "free": {"dist": "gumbel", "mean": [9, 11], "std": [1, 2], "free": True},
}
STANDARD = {"dist": "normal", "mean": 0, "std": 1}


def glass_of(study, by_sets=False):
    return GlassBox(study.model, study.constants, study.space, 0.0, by_sets)


def inside(rng, glass, low, high):
    return glass.probe(low, high, rng.uniform(-1.3, 1.3, low.shape).clip(-1, 1))


def assert_holds(glass, rng, count=300):
    """Plain values at points of random boxes lie between the planes."""
    u_low = rng.uniform(-5, 4, (glass.d, count))
    u_high = u_low + 10 ** rng.uniform(-3, 0.6, u_low.shape)
    whole = [np.repeat(end[:, None], count, axis=1) for end in (glass.low, glass.high)]
    t_low, t_high = np.sort([inside(rng, glass, *whole) for _ in range(2)], axis=0)
    found = glass.relax(u_low, u_high, t_low, t_high).found
    assert not found.gaps.any()
    for _ in range(5):
        u, t = rng.uniform(u_low, u_high), inside(rng, glass, t_low, t_high)
        kept = ((t_low <= t) & (t <= t_high)).all(axis=0)
        g, plane = glass.g(u, t), (found.slopes[0] * np.r_[u, t]).sum(axis=0)
        slack = 1e-12 * (1 + np.abs(plane))
        assert ((found.low[0] - slack <= g) & (g <= found.high[0] + slack))[kept].all()
        assert (found.below[0] + plane - slack <= g)[kept].all()
        assert (g <= found.above[0] + plane + slack)[kept].all()


def assert_agrees(study, rng):
    glass = glass_of(study)
    whole = [np.repeat(end[:, None], 100, axis=1) for end in (glass.low, glass.high)]
    u, t = rng.uniform(-6, 6, (glass.d, 100)), inside(rng, glass, *whole)
    thetas = np.array([glass.theta(column) for column in t.T])
    expected = study.space.transform(thetas).to_physical(u.T)
    np.testing.assert_allclose(glass.physical(u, t), expected, rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(glass.theta(glass.t_of(thetas[0])), thetas[0], atol=1e-9)
    assert_holds(glass, rng)


@pytest.mark.parametrize("name", PARAMETRIC)
def test_each_parametric_input(name):
    study = pfbox.Study("x + 0*y", {"x": PARAMETRIC[name], "y": STANDARD})
    assert_agrees(study, np.random.default_rng(0))


@pytest.mark.parametrize("name", [*SETS, *PARAMETRIC])
def test_each_focal_interval(name):
    study = pfbox.Study("x + 0*y", {"x": (SETS | PARAMETRIC)[name], "y": STANDARD})
    glass, rng = glass_of(study, by_sets=True), np.random.default_rng(0)
    u = rng.uniform(-4, 4, (glass.d, 8))
    low, high = (x[:, 0] for x in study.space.focal(u.T, 0.0, np.empty(0)))
    whole = [np.repeat(end[:, None], 2000, axis=1) for end in (glass.low, glass.high)]
    x = glass.g(u.repeat(2000, axis=1), np.tile(inside(rng, glass, *whole), 8)).reshape(8, -1)
    room = 0.02 * (high - low) + 1e-9
    assert (np.abs(x.min(axis=1) - low) <= room).all()
    assert (np.abs(x.max(axis=1) - high) <= room).all()
    assert_holds(glass, rng)


@pytest.mark.parametrize("rho", [0.6, [-0.3, 0.5], [0.2, 0.7]])
def test_correlations(rho):
    links = [("a", "c", rho), ("b", "c", 0.3), ("b", "d", [-0.2, 0.2])]
    study = pfbox.Study(
        "a + b*c - d",
        dict.fromkeys("abcd", PARAMETRIC["precise lognormal"]),
        correlation=[{"between": [x, y], "rho": r} for x, y, r in links],
    )
    assert_agrees(study, np.random.default_rng(0))


def test_a_correlation_that_reaches_one():
    study = pfbox.Study(
        "a - 2*b",
        dict.fromkeys("ab", STANDARD),
        correlation=[{"between": ["a", "b"], "rho": [-1, 1]}],
    )
    assert_agrees(study, np.random.default_rng(0))


@pytest.mark.parametrize("rho", [0, 0.7, -0.4, 1])
def test_ellipsoids(rho):
    inputs = {"a": {"interval": [0, 2]}, "b": {"interval": [5, 5]}, "c": {"interval": [-3, 1]}}
    study = pfbox.Study(
        "a*c + b - x", inputs | {"x": STANDARD}, ellipsoid=[{"between": list("abc"), "rho": rho}]
    )
    assert_agrees(study, np.random.default_rng(0))


def test_a_probe_stays_in_its_box_and_in_the_ball():
    inputs = dict.fromkeys("abc", PARAMETRIC["interval"])
    study = pfbox.Study("a - x", inputs | {"x": STANDARD}, ellipsoid=[{"between": list("abc")}])
    glass, rng = glass_of(study), np.random.default_rng(0)
    low, high = np.sort(rng.uniform(-1, 1, (2, 3, 500)), axis=0)
    low, high, _ = glass.halves(low, high, np.zeros(500, int))
    t = inside(rng, glass, low, high)
    assert ((low - 1e-13 <= t) & (t <= high + 1e-13)).all()
    assert (np.linalg.norm(t, axis=0) <= 1).all()


DRIFTING = {"nominal": 1, "tolerance": 0.1, "drift": 0.2}


@pytest.mark.parametrize(
    ("quantity", "part", "rho", "expected"),
    [
        ("a + b", DRIFTING, 0.5, True),
        ("a + b", DRIFTING | {"dist": "uniform"}, 0, True),
        ("a - 2*b", DRIFTING | {"dist": "triangular"}, 0, True),
        ("a * b", DRIFTING | {"dist": "uniform"}, 0, False),
        ("a + b", DRIFTING | {"dist": "uniform"}, 0.5, False),
        ("a + b", PARAMETRIC["uniform by std"], 0, False),
        ("a + b", PARAMETRIC["exponential"], 0, False),
        ("a + b", {"dist": ["uniform", "normal"], "mean": [0, 1], "std": 1}, 0, False),
    ],
)
def test_one_valley_is_claimed_only_where_log_concavity_shows_it(quantity, part, rho, expected):
    links = [{"between": ["a", "b"], "rho": rho}] if rho else []
    study = pfbox.Study(f"1 - abs({quantity})", dict.fromkeys("ab", part), correlation=links)
    assert glass_of(study).has_one_valley is expected
