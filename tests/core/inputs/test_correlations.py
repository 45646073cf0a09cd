"""Pearson and rank correlations against closed forms."""

import numpy as np
import pytest
from scipy import special, stats

import pfbox

NORMAL, UNIFORM = {"dist": "normal", "mean": 1, "std": 2}, {"dist": "uniform", "mean": 1, "std": 2}


def lognormal(cov):
    return {"dist": "lognormal", "mean": 1, "cov": cov}


def linked(a, b, **measure):
    return pfbox.Study(
        "a/b - 0.4", {"a": a, "b": b}, correlation=[{"between": ["a", "b"], **measure}]
    )


def rho_of(study, epsilon=0.0):
    box = study.space.box(epsilon)
    return box.lower[-1], box.upper[-1]


def between_lognormals(pearson, a, b):
    return np.log1p(pearson * a * b) / np.sqrt(np.log1p(a * a) * np.log1p(b * b))


@pytest.mark.parametrize("value", [-0.4, 0, 0.3, 0.8])
def test_pearson_matches_closed_forms(value):
    for a, b, rho in [
        (NORMAL, NORMAL, value),
        (UNIFORM, UNIFORM, 2 * np.sin(np.pi * value / 6)),
        (NORMAL, UNIFORM, value * np.sqrt(np.pi / 3)),
        (NORMAL, lognormal(1), value / np.sqrt(np.log(2))),
        (stats.norm(), stats.uniform(), value * np.sqrt(np.pi / 3)),
        (lognormal(0.5), lognormal(1.2), between_lognormals(value, 0.5, 1.2)),
    ]:
        assert rho_of(linked(a, b, pearson=value)) == pytest.approx((rho, rho), abs=1e-9)


@pytest.mark.parametrize(
    ("measure", "statistic"),
    [("pearson", stats.pearsonr), ("spearman", stats.spearmanr), ("kendall", stats.kendalltau)],
)
def test_a_sample_has_the_correlation_that_was_asked_for(measure, statistic):
    a = {"dist": "triangular", "lower": 0, "mode": 0.5, "upper": 4}
    space = linked(a, {"dist": "exponential", "mean": 1}, **{measure: [-0.5, 0.7]}).space
    u, box = special.ndtri(stats.qmc.Sobol(2, seed=0).random(2**14)), space.box()
    found = [statistic(*space.transform(t).to_physical(u).T)[0] for t in (box.lower, box.upper)]
    assert found == pytest.approx([-0.5, 0.7], abs=1e-3)


@pytest.mark.parametrize("epsilon", [0, 0.1])
def test_imprecise_marginals_get_every_copula_that_they_need(epsilon):
    study = linked(lognormal([0.1, 1.5]), lognormal(0.5), pearson=[0.6, 0.7])
    a = np.linspace(0.1 * (1 - epsilon), 1.5 * (1 + epsilon), 2001)[:, None]
    b = 0.5 * np.linspace(1 - epsilon, 1 + epsilon, 41)
    least, most = between_lognormals(0.6, a, b), between_lognormals(0.7, a, b)
    assert 0 < least.min(axis=1).argmin() < 2000  # no corner gives it
    low, high = rho_of(study, epsilon)
    assert 0 <= least.min() - low < 1e-4 and 0 <= high - most.max() < 1e-4


def test_the_bounds_hold_each_member_and_say_that_they_are_wide():
    study = linked(lognormal([0.3, 0.6]), lognormal(0.5), pearson=0.3)
    cov = np.linspace(0.3, 0.6, 31)
    first, second = np.log1p(cov**2), np.log(1.25)
    spread = np.sqrt(first + second - 2 * np.log1p(0.15 * cov))
    members = special.ndtr((np.log(0.4) + (first - second) / 2) / spread)
    result = pfbox.analyse(study)
    assert 0.9 * members.min() < result.lower.pf <= members.min()
    assert members.max() <= result.upper.pf < 1.1 * members.max()
    assert "err on the wide side" in result.warnings[-1]
    assert result.warnings[-1] in pfbox.prove(study, max_boxes=10).warnings


@pytest.mark.parametrize(
    ("a", "measure", "message"),
    [
        (lognormal(1), {"pearson": -0.6}, r"\[0\].pearson: .* from -0.5 to 1$"),
        (NORMAL, {"pearson": [0, 0.9]}, "from -0.8325 to 0.8325"),
        ({"dist": "pareto", "shape": 2, "scale": 1}, {"pearson": 0.1}, "variance of 'a' is inf"),
        (NORMAL | {"free": True}, {"pearson": 0.1}, "needs the family of 'a'"),
        (NORMAL, {"kendall": 1.1}, "kendall: must lie between -1 and 1"),
        (NORMAL, {"rho": 0.1, "spearman": 0.1}, "give only one"),
        (NORMAL, {}, "rho: is missing"),
    ],
)
def test_a_correlation_that_cannot_hold_is_refused(a, measure, message):
    with pytest.raises(pfbox.InputError, match=message):
        linked(a, lognormal(1), **measure)


def test_epsilon_can_put_a_pearson_correlation_out_of_reach():
    with pytest.raises(pfbox.InputError, match=r"at epsilon = 0\.1, .* from -0\.45"):
        linked(lognormal(1), lognormal(1), pearson=-0.49).space.box(0.1)
