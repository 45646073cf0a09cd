"""The Gaussian process, and the correction that real calls give."""

import numpy as np
import pytest
from scipy.special import ndtr

from pfbox.surrogate.band import Case, DoubtBand
from pfbox.surrogate.chart import Chart
from pfbox.surrogate.process import GaussianProcess, Warp
from pfbox.surrogate.tuning import _Misfit, tune

PLAIN = Chart(np.zeros(2), np.full(2, 3.0), np.zeros(2, bool))


def wave(x):
    return np.exp(0.5 * x[:, 0]) + np.sin(x[:, 1]) - 1.5


def test_the_likelihoods_gradient_matches_differences():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((25, 2))
    misfit, settings = _Misfit(PLAIN(x), wave(x)), rng.uniform(-1, 0.5, 13)  # with one ridge
    steps = 1e-5 * np.eye(13)
    slopes = [(misfit(settings + h)[0] - misfit(settings - h)[0]) / 2e-5 for h in steps]
    assert misfit(settings)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("scale", [1e-15, 1, 1e12])
def test_unseen_values_are_predicted_at_any_scale(scale):
    x, unseen = np.split(np.random.default_rng(2).uniform(-2, 2, (140, 2)), [40])
    g = scale * wave(x)
    tuning = tune(PLAIN(x), g, None, True)
    process = GaussianProcess(PLAIN(x), tuning.warp(g), tuning)
    mean, deviation = process.predict(PLAIN(unseen))
    assert process.mean(PLAIN(unseen)) == pytest.approx(mean, abs=1e-6)
    assert np.median(np.abs(process.warp.inverse(mean) / scale - wave(unseen))) < 0.01
    assert np.mean(np.abs(process.warp(scale * wave(unseen)) - mean) < 3 * deviation) > 0.9


def test_a_warp_keeps_the_sign_and_can_be_undone():
    warp, g = Warp(5.0, 0.3, 2.0), np.array([-1e6, -1e-3, 0.0, 1e-3, 7.0])
    assert np.array_equal(np.sign(warp(g)), np.sign(g))
    assert warp.inverse(warp(g)) == pytest.approx(g, rel=1e-9, abs=1e-12)


class Plane:
    """A stand-in that predicts g = 3 − u₀, to within 0.05."""

    def scores(self, rows):
        return (3 - rows[:, 0]) / 0.05

    def correlation(self, rows):
        return np.ones((len(rows), len(rows)))


def band_of(seed):
    case = Case(ndtr(-3), lambda u: u, np.array([[3.0, 0.0]]), 20_000)
    band = DoubtBand(case, 3.0, np.random.default_rng(seed))
    band.update(Plane(), band.x, 1.0)
    return band


def test_fresh_calls_correct_a_stand_in_that_is_out():
    """The truth is g = 2.95 − u₀ + 0.04 u₁."""
    truth, found = ndtr(-2.95 / np.hypot(1, 0.04)) / ndtr(-3), []
    for band in map(band_of, range(12)):
        drawn = band.draw(32)
        found.append(band.checked(drawn, (0.04 * band.x[drawn, 1] - 0.05) / 0.05))
    assert np.mean([each.factor for each in found]) == pytest.approx(truth, rel=0.03)
    assert all(each.low < truth < each.high for each in found)


def test_a_check_is_refused_where_g_lies_flat_beside_zero():
    band = band_of(0)
    drawn = band.draw(32)
    assert band.checked(drawn, 0.01 - Plane().scores(band.x[drawn])).error == 1
