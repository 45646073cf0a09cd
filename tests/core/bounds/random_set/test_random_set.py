import numpy as np
import pytest
from scipy import integrate

import pfbox
from tests.imprecise import STANDARD, Φ, normal


def bounds(g, inputs, **tables):
    result = pfbox.analyse(pfbox.Study(g, inputs, **tables), approach="random-set")
    return result.lower.pf, result.upper.pf


def test_a_fuzzy_number_against_quadrature():
    def pf(cut):
        return integrate.quad(lambda level: Φ(-cut(level)), 0, 1)[0]

    truth = pf(lambda level: 4 - level), pf(lambda level: 2 + level)
    found = bounds("r - x", {"r": {"fuzzy": [2, 3, 4]}, "x": STANDARD})
    assert found == pytest.approx(truth, rel=0.15)


def test_a_dempster_shafer_structure_against_its_sum():
    focal = np.array([[2, 3, 0.2], [2.5, 4, 0.5], [3, 3.5, 0.3]])
    truth = focal[:, 2] @ Φ(-focal[:, 1]), focal[:, 2] @ Φ(-focal[:, 0])
    assert bounds("r - x", {"r": {"focal": focal}, "x": STANDARD}) == pytest.approx(truth, rel=0.15)
    assert bounds("r - 3.2", {"r": {"focal": focal}}) == pytest.approx((0.2, 1), rel=0.01)


def test_tabulated_cdfs_are_read_off_at_the_limit():
    cdf = [[0, 0, 0], [1, 0, 0.2], [3, 0.4, 0.8], [5, 1, 1]]
    assert bounds("x - 2", {"x": {"cdf": cdf}}) == pytest.approx((0.2, 0.5), rel=0.01)


def test_the_least_g_may_lie_inside_a_focal_interval():
    # The focal interval is u + [-1, 1.5]; it meets, or lies inside, the band from 2.5 to 5.5.
    found = bounds("(x - 4)^2 - 2.25", {"x": normal([-1, 1.5])})
    assert found == pytest.approx((Φ(4) - Φ(3.5), Φ(6.5) - Φ(1)), rel=0.02)


def test_a_product_whose_corners_compete():
    inputs = {"a": {"interval": [-1, 2]}, "b": {"interval": [-3, 1]}, "x": STANDARD}
    assert bounds("4 + a*b/3 - x", inputs) == pytest.approx((Φ(-5), Φ(-2)), rel=0.02)


def test_an_imprecise_correlation_and_a_tilted_ellipse():
    inputs = {"x": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-1, 1]}}
    found = bounds("4 - x - a + b", inputs, ellipsoid=[{"between": ["a", "b"], "rho": 0.5}])
    assert found == pytest.approx((Φ(-5), Φ(-3)), rel=0.02)
    links = [{"between": ["x", "y"], "rho": [0.2, 0.6]}]
    lower, upper = bounds("5 - x - y", {"x": STANDARD, "y": STANDARD}, correlation=links)
    u = np.random.default_rng(0).standard_normal((2, 200_000)) + np.array([[2.5], [1.5]])
    weights = np.exp(4.25 - 2.5 * u[0] - 1.5 * u[1])
    rho = np.linspace(0.2, 0.6, 21)[:, None]
    fails = (1 + rho) * u[0] + np.sqrt(1 - rho**2) * u[1] >= 5
    truth = np.mean(weights * fails.all(axis=0)), np.mean(weights * fails.any(axis=0))
    assert (lower, upper) == pytest.approx(truth, rel=0.12)


def test_a_study_may_mix_every_kind():
    inputs = {
        "a": {"dist": ["lognormal", "gumbel"], "mean": [9, 10], "std": 1},
        "b": normal([1, 1.2], 0.5) | {"free": True},
        "c": {"fuzzy": [0, 0.5, 1]},
        "d": {"focal": [[0, 1, 0.5], [0.5, 2, 0.5]]},
        "e": {"interval": [0, 1]},
        "f": {"cdf": [[0, 0, 0.1], [2, 0.9, 1], [2, 1, 1]]},
    }
    study = pfbox.Study("a - b - c - d - e - f - 4", inputs)
    lines, sampled = (pfbox.analyse(study, method=method) for method in ("auto", "mc"))
    assert lines.lower.pf == pytest.approx(sampled.lower.pf, rel=0.2)
    assert lines.upper.pf == pytest.approx(sampled.upper.pf, rel=0.2)


def test_sixty_monotone_p_boxes_need_no_corners():
    study = pfbox.Study("35 - sum(x)", {"x": normal([0, 0.2]) | {"size": 60}})
    result = pfbox.analyse(study, approach="random-set")
    truth = Φ(-np.array([35, 23]) / 60**0.5)
    assert (result.lower.pf, result.upper.pf) == pytest.approx(truth, rel=0.02)
    assert result.evaluations < result.focal_elements + 3000


def test_the_audit_catches_a_turn_that_the_pilot_cannot_see():
    # g rises with a everywhere but near failure, five deviations out.
    g = "6 - x + where(x < 4.6, a, -a) / 2 + 0*y"
    inputs = {"x": STANDARD, "y": STANDARD, "a": {"interval": [0, 1]}}
    assert bounds(g, inputs) == pytest.approx((Φ(-6), Φ(-5.5)), rel=0.05, abs=0)


def test_no_more_focal_elements_than_in_the_thesis():
    study = pfbox.load("interior-narrow")
    results = [pfbox.analyse(study, approach="random-set", cov=0.1, seed=s) for s in range(8)]
    assert np.mean([result.focal_elements for result in results]) <= 436
