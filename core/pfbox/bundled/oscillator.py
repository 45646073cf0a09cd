"""First passage of a linear oscillator under white noise (Papaioannou and Straub, §4.3).

The 2,001 normal variables of the excitation are integrated out by Au and Beck's importance
sampling, which leaves a noisy conditional probability p(ω, η). With one more standard normal
input z, the limit state z − Φ⁻¹(p) fails with the mean of p.
"""

import hashlib

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfbox.arrays import Array
from pfbox.bundled import require, source_digest
from pfbox.errors import InputError
from pfbox.inputs.variables import Random
from pfbox.models.model import Model, Sizes, UndefinedError, Values

STEPS, TIME_STEP, INTENSITY = 2001, 0.01, 1.0  # s, and m²/s³
_PADDED = 4096  # long enough for a circular convolution not to wrap
_MOST_SAMPLES = 1000
_ALMOST_CERTAIN = -1e-9  # the logarithm at which an estimate of 1 or more is held


def impulse_response(frequency: float, damping: float) -> Array:
    """The displacement at each step after one standard normal unit of excitation."""
    time = TIME_STEP * np.arange(STEPS)
    damped = frequency * np.sqrt(1 - damping**2)
    decay = np.exp(-damping * frequency * time)
    return np.sqrt(INTENSITY * TIME_STEP) * decay * np.sin(damped * time) / damped


def log_first_passage(
    response: Array, threshold: float, samples: int, rng: np.random.Generator
) -> float:
    """The logarithm of an unbiased estimate of P(the displacement ever reaches `threshold`)."""
    spread = np.sqrt(np.cumsum(response**2))
    with np.errstate(divide="ignore"):
        log_p = log_ndtr(-threshold / spread)
    relative = np.exp(log_p - log_p.max())
    step = rng.choice(STEPS, samples, p=relative / relative.sum())
    # Draw each excitation given that its chosen step fails.
    lag = step[:, None] - np.arange(STEPS)
    direction = np.where(lag >= 0, response[lag], 0.0) / spread[step, None]
    beyond = -ndtri_exp(log_p[step] - rng.standard_exponential(samples))
    excitation = rng.standard_normal((samples, STEPS))
    excitation += (beyond - (excitation * direction).sum(axis=1))[:, None] * direction
    spectrum = np.fft.rfft(excitation, _PADDED) * np.fft.rfft(response, _PADDED)
    failing = (np.fft.irfft(spectrum)[:, :STEPS] >= threshold).sum(axis=1)
    return float(log_p.max() + np.log(relative.sum() * np.mean(1 / np.maximum(failing, 1))))


class Oscillator(Model):
    vectorised = False
    slow = True
    noisy = True
    auxiliary = (
        Random(
            name="z",
            families=("normal",),
            parameters={"mean": (0.0, 0.0), "std": (1.0, 1.0)},
            epsilon_factor=0.0,
            description="Stands for the excitation",
        ),
    )

    def __call__(self, inputs: Values, constants: Values) -> Array:
        point = np.array([inputs[name][0] for name in ("frequency", "damping", "z")], "<f8")
        frequency, damping, z = point
        if not (frequency > 0 and 0 <= damping < 1):
            raise UndefinedError("the frequency must be positive, and the damping between 0 and 1")
        # Seeded by the point, so that neither the order of calls nor their place matters.
        rng = np.random.default_rng(int.from_bytes(hashlib.sha256(point.tobytes()).digest()))
        log_p = log_first_passage(
            impulse_response(frequency, damping),
            float(constants["threshold"]),
            int(constants["samples"]),
            rng,
        )
        return np.array([z - ndtri_exp(min(log_p, _ALMOST_CERTAIN))])

    def fingerprint(self) -> str:
        return source_digest(__file__)


def build(inputs: Sizes, constants: Values) -> Model:
    require(inputs, {"frequency": None, "damping": None}, constants, ["threshold", "samples"])
    if "z" in inputs:
        raise InputError("inputs.z", "the oscillator adds an input of this name itself")
    if constants["threshold"] <= 0:
        raise InputError("constants.threshold", "must be positive")
    if float(constants["samples"]) not in range(1, _MOST_SAMPLES + 1):
        raise InputError("constants.samples", f"must be a whole number from 1 to {_MOST_SAMPLES}")
    return Oscillator()
