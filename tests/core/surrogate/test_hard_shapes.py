"""Shapes of g that mislead a smooth fit, against closed forms."""

import numpy as np
import pytest
from scipy.special import ndtr

import pfbox
from pfbox.surrogate.chart import Places
from pfbox.surrogate.tuning import tune
from tests.real_models import NORMAL, XY

SEEDS = pytest.mark.parametrize("seed", range(3))


def learnt(g, inputs, seed, **options):
    return pfbox.analyse(pfbox.Study(g, inputs), surrogate="on", seed=seed, **options)


@SEEDS
def test_a_margin_in_larger_units_is_found(seed):
    result = learnt(lambda x, y: np.minimum(4.2 - x, 1e5 * (3.9 - y)), XY, seed)
    assert result.upper.pf == pytest.approx(ndtr(-4.2) + ndtr(-3.9), rel=0.1)


@SEEDS
def test_a_sharp_peak_inside_an_interval_is_not_blunted(seed):
    def g(x, y, a):
        return 10 + x - (5 + y) * np.minimum(a / 5, (20 - a) / 15)

    pf = ndtr(-5 / 2**0.5)
    result = learnt(g, XY | {"a": {"interval": [0, 20]}}, seed, allowable=pf / 1.15)
    assert result.upper.pf == pytest.approx(pf, rel=0.12)
    assert result.verdict != "meets"
    assert not result.surrogate.handed_over


@SEEDS
def test_it_is_safe_again_behind_a_resonance(seed):
    result = learnt(lambda x, y: 1 - 2 / (1 + ((x + y - 3.2) / 0.25) ** 2), XY, seed)
    assert result.upper.pf == pytest.approx(ndtr(-2.95 / 2**0.5) - ndtr(-3.45 / 2**0.5), rel=0.1)
    assert not result.surrogate.handed_over


@SEEDS
def test_a_fixed_value_for_collapse_is_handed_over(seed):
    result = learnt(lambda x, y, z: np.where(x > 3, -2.0, 3.4 - y), XY | {"z": NORMAL}, seed)
    assert result.upper.pf == pytest.approx(ndtr(-3) + ndtr(-3.4), rel=0.15)
    assert "jumps" in result.surrogate.handed_over


@pytest.mark.parametrize(
    ("require", "edge"), [("heat < 100.7", 100.695), ("heat <= 100.7", 100.705)]
)
def test_a_limit_on_a_printed_value_lies_half_a_step_from_it(require, edge):
    model = {
        "python": lambda x, y: {"heat": np.round(100 + (x + y) / 8, 2)},
        "require": {"cool": require},
    }
    result = learnt(model, XY, 0)
    assert result.upper.pf == pytest.approx(ndtr((100 - edge) * 8 / 2**0.5), rel=0.08)


@pytest.mark.parametrize("seed", [2, 8])
def test_a_back_up_in_smaller_units_is_not_taken_for_zero(seed):
    result = learnt(lambda x, y: np.maximum(1e4 * (3 - x), 0.1 * (0.3 - y)), XY, seed)
    low, high = result.upper.ci
    assert result.upper.pf == pytest.approx(ndtr(-3) * ndtr(-0.3), rel=0.2)
    assert 0.95 * low < ndtr(-3) * ndtr(-0.3) < 1.05 * high


def test_a_ridge_is_found_across_an_oblique_wave():
    x, across = np.random.default_rng(0).uniform(-1, 1, (120, 4)), np.array([1, -1, 1, 1]) / 2
    ridge = tune(Places(x, x), np.sin(4 * x @ across), None, True).ridges[:, 0]
    assert abs(ridge @ across) / np.linalg.norm(ridge) > 0.99
