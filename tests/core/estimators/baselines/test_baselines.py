"""What is particular to FORM, SORM, and radial, directional, importance and subset sampling."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.counter import batch_limit
from tests.problems import precise

BASELINES = ["mc", "is", "subset", "directional", "rbis", "arbis", "form", "sorm"]


def run(method, g, dimension, seed=0, **settings):
    return estimator(method)(g, dimension, np.random.default_rng(seed), Settings(**settings))


def test_form_is_exact_on_a_plane_and_raises_no_false_alarm():
    normal = np.arange(1, 21) / np.linalg.norm(np.arange(1, 21))
    result = run("form", lambda u: np.exp(4.0) - np.exp(u @ normal), 20)
    assert result.pf == pytest.approx(ndtr(-4), rel=2e-3, abs=0)
    assert result.trace.modes[0].direction == pytest.approx(normal, abs=0.01)
    assert len(result.warnings) == 1


@pytest.mark.parametrize("side", [1, -1])
def test_sorm_finds_the_curvatures_of_a_turned_paraboloid(side):
    rotation = stats.ortho_group.rvs(4, random_state=1)
    curvatures = np.array([0.3, 0.1, -0.05])

    def g(u):
        v = u @ rotation
        return side * (3.5 - v[:, 0] + v[:, 1:] ** 2 @ curvatures / 2)

    z = np.random.default_rng(0).standard_normal((200_000, 3))
    beyond = ndtr(-3.5 - z**2 @ curvatures / 2).mean()
    pf = run("sorm", g, 4).pf
    assert (pf if side > 0 else 1 - pf) == pytest.approx(beyond, rel=0.03, abs=0)


def test_sorm_leaves_out_cross_curvatures_that_it_cannot_afford():
    g, dimension, _ = precise("sphere-030")
    full, cheap = run("sorm", g, dimension), run("sorm", g, dimension, max_evaluations=800)
    assert cheap.pf == pytest.approx(full.pf, rel=0.01, abs=0)
    assert any("Cross-curvatures" in warning for warning in cheap.warnings)


@pytest.mark.parametrize("method", ["form", "sorm", "is"])
@pytest.mark.parametrize("name", ["grooteman-02", "grooteman-10", "grooteman-12", "grooteman-14"])
def test_a_second_mode_is_a_warning(method, name):
    g, dimension, _ = precise(name)
    for seed in range(3):
        assert any("mode" in warning for warning in run(method, g, dimension, seed).warnings)


def test_a_second_mode_is_seen_among_many_inputs():
    rotation = stats.ortho_group.rvs(60, random_state=2)[:, :2]
    result = run("form", lambda u: (np.array([3.0, 3.2]) - u @ rotation).min(axis=1), 60)
    assert [mode.distance for mode in result.trace.modes] == pytest.approx([3.0, 3.2], rel=0.01)


def test_a_corner_is_reported_as_not_converged():
    g, dimension, _ = precise("grooteman-11")
    assert any("did not converge" in warning for warning in run("form", g, dimension).warnings)


def test_a_warm_start_saves_calls():
    g, dimension, _ = precise("grooteman-01")
    cold = run("form", g, dimension)
    warm = run("form", g, dimension, start=cold.trace.modes, explore=False)
    assert warm.pf == pytest.approx(cold.pf, rel=0.01, abs=0)
    assert warm.evaluations < cold.evaluations / 3


@pytest.mark.parametrize("method", ["arbis", "is", "directional", "subset"])
def test_four_modes_are_all_counted(method):
    g, dimension, truth = precise("grooteman-14")
    estimates = [run(method, g, dimension, seed, cov=0.1).pf for seed in range(20)]
    assert np.mean(estimates) == pytest.approx(truth, rel=0.07, abs=0)


def test_directional_sampling_is_unbiased_on_a_band_thinner_than_its_grid():
    result = run("directional", lambda u: abs(np.linalg.norm(u, axis=1) - 2) - 0.1, 2, cov=0.02)
    assert result.pf == pytest.approx(
        np.exp(-(1.9**2) / 2) - np.exp(-(2.1**2) / 2), rel=0.06, abs=0
    )


def test_subset_intervals_cover_among_many_inputs_when_the_budget_is_short():
    results = [
        run("subset", lambda u: 4.5 - u.sum(axis=1) / 50**0.5, 50, seed, max_evaluations=8000)
        for seed in range(30)
    ]
    assert sum(result.ci[0] <= ndtr(-4.5) <= result.ci[1] for result in results) >= 27
    thresholds = results[0].trace.thresholds
    assert list(thresholds) == sorted(thresholds, reverse=True)
    assert thresholds[-1] == 0


def test_subset_simulation_descends_a_staircase():
    results = [
        run("subset", lambda u: np.ceil(4 - u[:, 0]), 2, seed, cov=0.2) for seed in range(10)
    ]
    assert np.mean([result.pf for result in results]) == pytest.approx(ndtr(-4), rel=0.2, abs=0)


@pytest.mark.parametrize("method", BASELINES)
def test_batches_are_wide_but_bounded_among_many_inputs(method):
    sizes = []

    def g(u):
        sizes.append(len(u))
        return 2 - u[:, 0]

    run(method, g, 1600, max_evaluations=7000)
    assert max(sizes) <= batch_limit(1600)
    assert np.average(sizes, weights=sizes) > 50


@pytest.mark.parametrize("method", ["directional", "form"])
def test_a_rounded_g_fails_from_the_near_end_of_its_zeros(method):
    result = run(method, lambda u: np.round(0.6 + 0.16 * u[:, 0] - 0.12 * u[:, 1], 1), 2, cov=0.03)
    assert result.pf == pytest.approx(ndtr(-2.75), rel=0.1)
