"""Families between `lower` and `upper`."""

from collections.abc import Mapping

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array
from pfbox.inputs import shapes
from pfbox.inputs.families.family import Family, Native, beta_tail, by_tail, from_tails


class Beta(Family):
    native = ("alpha", "beta")
    positive = ("alpha", "beta")
    optional: Mapping[str, float] = {"lower": 0.0, "upper": 1.0}

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        lower, upper = optional
        share = (mean - lower) / (upper - lower)
        total = (mean - lower) * (upper - mean) / std**2 - 1
        return share * total, (1 - share) * total, lower, upper

    def from_standard(self, z: Array, p: Native) -> Array:
        share = by_tail(z, beta_tail, _beta_upper_tail, p[0], p[1])
        return p[2] + (p[3] - p[2]) * share

    def to_standard(self, x: Array, p: Native) -> Array:
        below, above = _shares(x, p[2], p[3])
        return from_tails(sp.betainc(p[0], p[1], below), sp.betainc(p[1], p[0], above))

    def log_density(self, x: Array, p: Native) -> Array:
        below, above = _shares(x, p[2], p[3])
        kernel = sp.xlogy(p[0] - 1, below) + sp.xlogy(p[1] - 1, above)
        return kernel - sp.betaln(p[0], p[1]) - np.log(p[3] - p[2])


class Uniform(Family):
    native = ("lower", "upper")
    linear_in_moments = True
    fixed_support = False

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return mean - np.sqrt(3) * std, mean + np.sqrt(3) * std

    def from_standard(self, z: Array, p: Native) -> Array:
        inward = (p[1] - p[0]) * sp.ndtr(-np.abs(z))
        return np.where(z < 0, p[0] + inward, p[1] - inward)

    def to_standard(self, x: Array, p: Native) -> Array:
        return from_tails(*_shares(x, p[0], p[1]))

    def log_density(self, x: Array, p: Native) -> Array:
        return np.zeros_like(x) - np.log(p[1] - p[0])


class Triangular(Family):
    native = ("lower", "mode", "upper")
    moments = 0
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        """The symmetric one, which is how a toleranced dimension drifts whole."""
        return mean - np.sqrt(6) * std, mean, mean + np.sqrt(6) * std

    def from_standard(self, z: Array, p: Native) -> Array:
        (rise, fall), below, above = _shares(p[1], p[0], p[2]), sp.ndtr(z), sp.ndtr(-z)
        # Past the mode, 1 − √((1 − below) fall) is written so that a small `below` survives.
        start = np.where(
            below < rise, np.sqrt(below * rise), (rise + below * fall) / (1 + np.sqrt(above * fall))
        )
        end = np.where(
            above < fall, np.sqrt(above * fall), (fall + above * rise) / (1 + np.sqrt(below * rise))
        )
        return np.where(z < 0, p[0] + (p[2] - p[0]) * start, p[2] - (p[2] - p[0]) * end)

    def to_standard(self, x: Array, p: Native) -> Array:
        (rise, fall), (start, end) = _shares(p[1], p[0], p[2]), _shares(x, p[0], p[2])
        below = np.where(start < rise, start**2 / rise, (start * (1 + end) - rise) / fall)
        above = np.where(end < fall, end**2 / fall, (end * (1 + start) - fall) / rise)
        return from_tails(np.where(end > 0, below, 1), np.where(start > 0, above, 1) * (end > 0))

    def log_density(self, x: Array, p: Native) -> Array:
        (rise, fall), (start, end) = _shares(p[1], p[0], p[2]), _shares(x, p[0], p[2])
        return np.log(2 * np.fmin(start / rise, end / fall) / (p[2] - p[0]))


class Pert(Family):
    """The beta distribution with this mode, whose mean is (lower + 4 mode + upper) / 6."""

    native = ("lower", "mode", "upper")
    moments = 0
    monotone_in_native = False  # raising `upper` thickens the lower tail

    def as_beta(self, p: Native) -> Native:
        rise, fall = _shares(p[1], p[0], p[2])
        return 1 + 4 * rise, 1 + 4 * fall, p[0], p[2]

    def from_standard(self, z: Array, p: Native) -> Array:
        return Beta().from_standard(z, self.as_beta(p))

    def to_standard(self, x: Array, p: Native) -> Array:
        return Beta().to_standard(x, self.as_beta(p))

    def log_density(self, x: Array, p: Native) -> Array:
        return Beta().log_density(x, self.as_beta(p))


class LogUniform(Family):
    native = ("lower", "upper")
    positive = ("mean", "lower")
    fixed_support = False

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        span = shapes.log_uniform_span(std / mean)
        return mean / sp.exprel(span), mean / sp.exprel(-span)

    def from_standard(self, z: Array, p: Native) -> Array:
        inward = np.log(p[1] / p[0]) * sp.ndtr(-np.abs(z))
        return np.where(z < 0, p[0] * np.exp(inward), p[1] * np.exp(-inward))

    def to_standard(self, x: Array, p: Native) -> Array:
        return from_tails(*_shares(np.log(np.maximum(x, 0)), np.log(p[0]), np.log(p[1])))

    def log_density(self, x: Array, p: Native) -> Array:
        return -np.log(x * np.log(p[1] / p[0]))


def _shares(x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    """How far x is from each end, as a share of the width."""
    width = upper - lower
    return np.clip((x - lower) / width, 0, 1), np.clip((upper - x) / width, 0, 1)


def _beta_upper_tail(a: Array, b: Array, tail: Array) -> Array:
    x = 1 - beta_tail(b, a, tail)
    small = x < 1e-3  # it has lost its digits to the subtraction
    x[small] = sp.betainccinv(a[small], b[small], tail[small])
    return x
