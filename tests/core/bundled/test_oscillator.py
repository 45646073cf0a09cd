import numpy as np
import pytest
from scipy import signal

import pfbox
from pfbox.bundled import oscillator
from tests.real_models import evaluate


def test_the_response_has_the_stationary_variance_of_random_vibration_theory():
    variance = np.sum(oscillator.impulse_response(2 * np.pi, 0.05) ** 2)
    assert variance == pytest.approx(1 / (4 * 0.05 * (2 * np.pi) ** 3), rel=1e-3)


def test_the_conditional_probability_agrees_with_crude_simulation():
    rng = np.random.default_rng(0)
    # The exact recursion of the equation of motion between impulses, from rest.
    pole = np.exp((-0.05 + 1j * np.sqrt(1 - 0.05**2)) * 2 * np.pi * 0.01)
    gain = 0.1 * pole.imag / (2 * np.pi * np.sqrt(1 - 0.05**2))
    noise = rng.standard_normal((6000, 2001))
    moved = signal.lfilter([0, gain], [1, -2 * pole.real, abs(pole) ** 2], noise)
    response = oscillator.impulse_response(2 * np.pi, 0.05)
    estimates = [oscillator.log_first_passage(response, 0.42, 20, rng) for _ in range(100)]
    assert np.exp(estimates).mean() == pytest.approx((moved.max(axis=1) >= 0.42).mean(), rel=0.12)


def test_g_is_noisy_and_yet_a_function_of_the_point():
    study = pfbox.load("oscillator")
    x = [6.0, 0.05, 0.0] + 1e-9 * np.arange(12)[:, None]
    g = evaluate(study, x)
    assert study.model.noisy
    assert 0.005 < g.std() < 0.2
    assert evaluate(study, x[::-1]).tolist() == g[::-1].tolist()


def test_far_tails_stay_finite_and_overdamping_is_undefined():
    x = [[60, 0.05, 0], [0.3, 0.01, 0], [6, 1.5, 0]]
    stiff, soft, overdamped = evaluate(pfbox.load("oscillator"), x)
    assert 100 < stiff < np.inf
    assert -np.inf < soft < 1
    assert np.isnan(overdamped)


def test_the_mean_over_seeds_is_the_papers_probability():
    study = pfbox.load("oscillator")
    runs = [pfbox.analyse(study, method="cls", lines=24, seed=seed) for seed in range(5)]
    assert np.mean([run.upper.pf for run in runs]) == pytest.approx(4.08e-5, rel=0.15, abs=0)


@pytest.mark.parametrize("constants", [{"samples": 2.5}, {"samples": 1e9}, {"threshold": 0}])
def test_bad_constants_are_refused(constants):
    with pytest.raises(pfbox.InputError, match=f"constants.{next(iter(constants))}"):
        pfbox.load("oscillator").replace(constants={"threshold": 1, "samples": 20} | constants)
