"""Ordinary limit states that have broken other tools: each method is right, or says it is not."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import log_ndtr, ndtr

from pfbox.estimators import APPROXIMATIONS, LINE_METHODS, METHODS, estimator
from pfbox.estimators.estimate import Settings

SAMPLERS = [method for method in METHODS if method not in APPROXIMATIONS]
ONE_DIRECTION = {"ls", "als", "cls", "form", "sorm"}
BUDGET = 30_000


def gumbel(u):
    """The standard Gumbel quantile at Φ(u), accurate in both tails."""
    return -np.log(np.maximum(-log_ndtr(u), 1e-320))


def tie_rod(u):
    strength = 3e8 * np.exp(0.08 * u[:, 0])
    return strength * 4e-4 - (7e4 + 7e3 * gumbel(u[:, 1]))


def tie_rod_pf():
    load = stats.gumbel_r(7e4, 7e3)
    return integrate.quad(lambda z: stats.norm.pdf(z) * load.sf(1.2e5 * np.exp(0.08 * z)), -9, 9)[0]


def four_digits(u):
    stress = 120 * np.exp(0.06 * u[:, 0] + 0.08 * u[:, 1])
    return 155.05 - np.round(stress, 1)


def plane(u):
    return 2.5 - 0.6 * u[:, 0] - 0.8 * u[:, 1]


# name: (g, dimension, pF, the methods that may fall short if they warn)
CASES = {
    "large means": (tie_rod, 2, tie_rod_pf(), {"form"}),
    "far tail": (lambda u: 11 - u[:, 0], 1, 1.911e-28, {"mc", "subset"}),
    "far lognormal tail": (
        lambda u: np.exp(5.5) - np.exp(u[:, 0] / 2),
        1,
        1.911e-28,
        {"mc", "subset"},
    ),
    "far Gumbel tail": (lambda u: 60 - gumbel(u[:, 0]), 1, np.exp(-60), {"mc", "subset"}),
    "origin on the limit state": (lambda u: u[:, 0] + u[:, 1], 2, 0.5, set()),
    "origin fails": (lambda u: u[:, 0] - 1.5, 1, 0.9332, set()),
    "two-sided": (lambda u: 3.2 - abs(u[:, 0]), 1, 1.374e-3, {"mc", "form", "sorm"}),
    "ring": (lambda u: 9 - (u**2).sum(axis=1), 2, 1.111e-2, ONE_DIRECTION),
    "band": (lambda u: (u[:, 0] - 3) ** 2 - 0.25, 1, 5.977e-3, set()),
    "jump": (
        lambda u: np.where(u[:, 0] > 3.5, -1, 4.5 - u[:, 1]),
        2,
        2.360e-4,
        ONE_DIRECTION | {"mc", "subset"},
    ),
    "plateau": (lambda u: np.minimum(plane(u), 0.5), 2, ndtr(-2.5), set()),
    "exactly zero where it fails": (
        lambda u: np.maximum(plane(u), 0),
        2,
        ndtr(-2.5),
        {"form", "sorm"},
    ),
    "ignored inputs": (plane, 8, ndtr(-2.5), set()),
    "four digits": (four_digits, 2, ndtr(-np.log(155.05 / 120) / 0.1), set()),
}


def run(method, g, dimension, seed=0, budget=BUDGET):
    settings = Settings(cov=0.1, max_evaluations=budget)
    return estimator(method)(g, dimension, np.random.default_rng(seed), settings)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_is_right_or_warns(method, case):
    g, dimension, truth, excused = CASES[case]
    results = [run(method, g, dimension, seed) for seed in range(3)]
    if method in excused:
        standing = method in APPROXIMATIONS  # their warning of unknown error does not count
        results = [result for result in results if len(result.warnings) <= standing]
    for result in results:
        tolerance = 0.15 if method in APPROXIMATIONS else 0.4
        assert result.pf == pytest.approx(truth, rel=tolerance, abs=0)


@pytest.mark.parametrize("case", CASES)
def test_auto_is_accurate_and_its_interval_covers(case):
    g, dimension, truth, _ = CASES[case]
    results = [
        estimator("auto")(g, dimension, np.random.default_rng(s), Settings()) for s in range(8)
    ]
    assert np.mean([result.pf for result in results]) == pytest.approx(truth, rel=0.06, abs=0)
    # The references have four digits.
    assert sum(r.ci[0] <= truth * 1.0005 and truth * 0.9995 <= r.ci[1] for r in results) >= 6


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_never_failing_gives_an_upper_limit(method, dimension):
    result = run(method, lambda u: 1 + u[:, 0] ** 2, dimension, budget=5000)
    assert result.pf == 0
    assert result.cov is None
    if method in SAMPLERS:
        assert result.ci[0] == 0 < result.ci[1] < 0.2
        assert any("No failure" in warning for warning in result.warnings)
    else:
        assert any("No design point" in warning for warning in result.warnings)


@pytest.mark.parametrize("dimension", [1, 3])
@pytest.mark.parametrize("method", METHODS)
def test_always_failing_gives_one(method, dimension):
    result = run(method, lambda u: np.full(len(u), -1.0), dimension, budget=5000)
    assert result.pf == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("scale", [1e-15, 1e12])
@pytest.mark.parametrize("method", METHODS)
def test_the_scale_of_g_changes_nothing(method, scale):
    plain, scaled = run(method, tie_rod, 2), run(method, lambda u: scale * tie_rod(u), 2)
    assert scaled.pf == pytest.approx(plain.pf, rel=1e-3, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_an_undefined_model_is_never_counted_safe(method):
    class UndefinedError(Exception):
        pass

    def crashes_near_failure(u):
        if (plane(u) < 0.3).any():
            raise UndefinedError
        return plane(u)

    with pytest.raises(UndefinedError):
        run(method, crashes_near_failure, 2)


@pytest.mark.parametrize("method", LINE_METHODS)
def test_a_narrow_band_of_one_input_is_found_if_g_only_says_pass_or_fail(method):
    def band(u):
        return np.where(abs(u[:, 0] - 1) < 0.03, -1.0, 1.0)

    for seed, lines in enumerate([None, None, None, 5]):
        result = estimator(method)(band, 1, np.random.default_rng(seed), Settings(lines=lines))
        assert result.pf == pytest.approx(ndtr(1.03) - ndtr(0.97), rel=1e-3)


def test_the_upper_limit_of_a_pass_or_fail_model_of_one_input_rests_on_a_count():
    result = run("auto", lambda u: np.where(abs(u[:, 0] - 1) < 1e-5, -1.0, 1.0), 1)
    assert result.pf == 0
    assert result.ci[1] == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_lines_that_all_fail_do_not_rule_out_a_safe_island():
    result = run("als", lambda u: np.where(np.hypot(u[:, 0] - 1, u[:, 1] + 1) < 0.4, 1.0, -1.0), 2)
    assert result.ci[0] < stats.ncx2.sf(0.16, 2, 2) < result.ci[1]


def test_subset_simulation_does_not_replace_a_mode_that_only_the_lines_have_met():
    def stripes_and_a_jump(u):
        stripes = np.maximum(4.6 - u[:, 0], 2.5 + 3 * np.cos(150 * u[:, 0]))
        return np.minimum(stripes, np.where(u[:, 1] > 4.7, -1, 99))

    result = estimator("auto")(stripes_and_a_jump, 2, np.random.default_rng(0), Settings())
    assert result.pf == pytest.approx(ndtr(-4.7) + np.arccos(5 / 6) / np.pi * ndtr(-4.6), rel=0.25)
    assert "subset simulation found less" in " ".join(result.warnings)
