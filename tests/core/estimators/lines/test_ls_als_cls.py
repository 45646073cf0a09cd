import numpy as np
import pytest
from scipy.special import ndtr

from pfbox.estimators import estimator
from pfbox.estimators.estimate import Settings
from pfbox.numerics.gradient import Mode
from tests.problems import precise

METHODS = ("ls", "als", "cls")


def run(method, g, dimension, seed=0, **options):
    return estimator(method)(g, dimension, np.random.default_rng(seed), Settings(**options))


def ratios(method, name, seeds, **options):
    g, dimension, truth = precise(name)
    return np.array([run(method, g, dimension, s, **options).pf for s in range(seeds)]) / truth


def plane(distance, dimension):
    return lambda u: distance - u.sum(axis=1) / dimension**0.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dimension", [1, 2, 17])
@pytest.mark.parametrize("distance", [-4, -1.5, 0, 3, 11, 25])
def test_a_linear_limit_state_is_exact(method, dimension, distance):
    result = run(method, plane(distance, dimension), dimension)
    assert result.pf == pytest.approx(ndtr(-distance), rel=1e-6, abs=0)
    assert result.trace.modes[0].distance == pytest.approx(distance, abs=1e-6)
    assert not result.warnings


def test_from_a_poor_direction_both_are_unbiased_and_cls_scatters_less():
    options = {"lines": 50, "direction": np.array([0.0, 1.0])}
    # Each has as many runs as bring the error of its mean near 1 %.
    als, cls = (ratios(m, "grooteman-04", n, **options) for m, n in (("als", 300), ("cls", 60)))
    assert als.mean() == pytest.approx(1, rel=0.03)
    assert cls.mean() == pytest.approx(1, rel=0.03)
    assert cls.std() < 0.1 < als.std()


def test_cls_beats_als_and_als_beats_ls_under_high_frequency_noise():
    options = {"lines": 100, "direction": np.array([0.35, 0.24, 0.24, 0.35, 0.63, 0.5])}
    ls, als, cls = (np.abs(ratios(m, "noisy", 40, **options) - 1).mean() for m in METHODS)
    assert cls < als < ls


@pytest.mark.parametrize("name", ["circle-10", "circle-12", "circle-14", "circle-16"])
@pytest.mark.parametrize("lines", [30, None])
def test_als_takes_at_most_three_calls_a_line_on_a_circle(name, lines):
    g, dimension, _ = precise(name)
    results = [run("als", g, dimension, seed, lines=lines) for seed in range(5)]
    assert sum(r.evaluations for r in results) <= 3 * sum(len(r.trace.lines.feet) for r in results)


def test_stopping_on_the_error_does_not_bias_a_concave_limit_state():
    assert ratios("als", "circle-16", 40).mean() == pytest.approx(1, rel=0.015)


def test_a_direction_is_only_replaced_by_a_better_one():
    direction = np.array([1.0, 0.0, 0.0])
    result = run("als", plane(3, 3), 3, lines=80, direction=direction)
    cosines = result.trace.lines.directions.sum(axis=1) / 3**0.5
    assert len(cosines) > 2
    assert (np.diff(cosines) > 0).all()
    assert len(run("ls", plane(3, 3), 3, lines=80, direction=direction).trace.lines.directions) == 1


def test_a_warm_start_pays_for_no_gradient():
    start = (Mode(np.full(244, 244**-0.5), 2.7, 1.0),)
    result = run("als", plane(3, 244), 244, cov=0.1, start=start)
    assert result.pf == pytest.approx(ndtr(-3), rel=1e-6)
    assert result.evaluations < 60


def test_the_feet_keep_their_random_numbers_when_g_changes_a_little():
    first, second = (run("cls", plane(b, 2), 2, lines=30).trace.lines.feet for b in (3, 3.05))
    assert len(first) == 30
    assert second == pytest.approx(first, abs=1e-6)


def test_roots_are_fitted_when_g_is_noisy():
    rng = np.random.default_rng(0)

    def g(u):
        return plane(3.5, 3)(u) + 0.05 * rng.standard_normal(len(u))

    results = [run("cls", g, 3, seed, lines=30, noisy=True) for seed in range(20)]
    assert np.mean([r.pf for r in results]) == pytest.approx(ndtr(-3.5), rel=0.03)
    assert np.mean([r.evaluations for r in results]) < 6 * 30


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["grooteman-12", "grooteman-14"])
def test_a_second_mode_is_a_warning(method, name):
    g, dimension, _ = precise(name)
    assert "more than one failure mode" in " ".join(run(method, g, dimension, lines=30).warnings)


def test_a_poor_direction_is_a_warning():
    result = run("ls", plane(3, 2), 2, lines=50, direction=np.array([1.0, -0.5]))
    assert "direction seems poor" in " ".join(result.warnings)
