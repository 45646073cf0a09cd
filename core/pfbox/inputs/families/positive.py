"""Families with a least value, apart from those of extremes."""

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array
from pfbox.inputs.families.family import LOG_ROOT_2PI, Family, Native, by_tail, from_tails


class Lognormal(Family):
    native = ("log_mean", "log_std")
    positive = ("mean", "log_std")
    shifts = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        variance = np.log1p((std / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    def from_standard(self, z: Array, p: Native) -> Array:
        return np.exp(p[0] + p[1] * z)

    def to_standard(self, x: Array, p: Native) -> Array:
        return (np.log(np.maximum(x, 0)) - p[0]) / p[1]

    def log_density(self, x: Array, p: Native) -> Array:
        return -0.5 * self.to_standard(x, p) ** 2 - np.log(p[1] * x) - LOG_ROOT_2PI


class Exponential(Family):
    native = ("rate",)
    positive = ("mean", "rate")
    linear_in_moments = shifts = True
    moments = 1

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return (1 / mean,)

    def from_standard(self, z: Array, p: Native) -> Array:
        return -sp.log_ndtr(-z) / p[0]

    def to_standard(self, x: Array, p: Native) -> Array:
        return -sp.ndtri_exp(-np.maximum(x, 0) * p[0])

    def log_density(self, x: Array, p: Native) -> Array:
        return np.log(p[0]) - p[0] * x


class Gamma(Family):
    native = ("shape", "scale")
    positive = ("mean", "shape", "scale")
    shifts = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return (mean / std) ** 2, std**2 / mean

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[1] * by_tail(z, sp.gammaincinv, sp.gammainccinv, p[0])

    def to_standard(self, x: Array, p: Native) -> Array:
        reduced = np.maximum(x, 0) / p[1]
        return from_tails(sp.gammainc(p[0], reduced), sp.gammaincc(p[0], reduced))

    def log_density(self, x: Array, p: Native) -> Array:
        return sp.xlogy(p[0] - 1, x / p[1]) - x / p[1] - sp.gammaln(p[0]) - np.log(p[1])


class Pareto(Family):
    """Its scale is its least value."""

    native = ("shape", "scale")
    positive = ("mean", "shape", "scale")
    shifts = True
    fixed_support = False

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        shape = 1 + np.hypot(1, mean / std)
        return shape, mean * (1 - 1 / shape)

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[1] * np.exp(-sp.log_ndtr(-z) / p[0])

    def to_standard(self, x: Array, p: Native) -> Array:
        return -sp.ndtri_exp(-p[0] * np.log(np.maximum(x / p[1], 1)))

    def log_density(self, x: Array, p: Native) -> Array:
        return np.log(p[0] / x) - p[0] * np.log(x / p[1])

    def tail_index(self, p: Native) -> Array:
        return p[0]


class Rayleigh(Family):
    native = ("scale",)
    positive = ("mean", "scale")
    linear_in_moments = shifts = True
    moments = 1

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return (mean * np.sqrt(2 / np.pi),)

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] * np.sqrt(-2 * sp.log_ndtr(-z))

    def to_standard(self, x: Array, p: Native) -> Array:
        return -sp.ndtri_exp(-0.5 * (np.maximum(x, 0) / p[0]) ** 2)

    def log_density(self, x: Array, p: Native) -> Array:
        return np.log(x / p[0] ** 2) - 0.5 * (x / p[0]) ** 2
