"""Families that are symmetric, with no end on either side."""

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array
from pfbox.inputs.families.family import LOG_ROOT_2PI, TINY, Family, Native, beta_tail


class Normal(Family):
    native = ("mean", "std")
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return mean, std

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] + p[1] * z

    def to_standard(self, x: Array, p: Native) -> Array:
        return (x - p[0]) / p[1]

    def log_density(self, x: Array, p: Native) -> Array:
        return -0.5 * self.to_standard(x, p) ** 2 - np.log(p[1]) - LOG_ROOT_2PI


class Logistic(Family):
    native = ("location", "scale")
    positive = ("scale",)
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return mean, std * np.sqrt(3) / np.pi

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] + p[1] * (sp.log_ndtr(z) - sp.log_ndtr(-z))

    def to_standard(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return -np.sign(reduced) * sp.ndtri_exp(sp.log_expit(-np.abs(reduced)))

    def log_density(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return sp.log_expit(reduced) + sp.log_expit(-reduced) - np.log(p[1])


class StudentT(Family):
    """Its shape is the number of degrees of freedom."""

    native = ("location", "scale", "shape")
    positive = ("scale", "shape")
    heavy_below = True
    with_moments = ("shape",)

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        (shape,) = optional
        return mean, std * np.sqrt(1 - 2 / shape), shape

    def from_standard(self, z: Array, p: Native) -> Array:
        # shape / (shape + t²) has a beta distribution. Near 1, its distance from 1 is what counts.
        tails = np.maximum(2 * sp.ndtr(-np.abs(z)), TINY)
        share = beta_tail(p[2] / 2, np.array(0.5), tails)
        rest = np.array(1 - share)
        near, (half, tails) = share > 0.99, np.broadcast_arrays(p[2] / 2, tails)
        rest[near] = sp.betainccinv(0.5, half[near], tails[near])
        return p[0] + p[1] * np.sign(z) * np.sqrt(p[2] * rest / share)

    def to_standard(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return -np.sign(reduced) * sp.ndtri(sp.stdtr(p[2], -np.abs(reduced)))

    def log_density(self, x: Array, p: Native) -> Array:
        kernel = -(p[2] + 1) / 2 * np.log1p(((x - p[0]) / p[1]) ** 2 / p[2])
        return kernel - sp.betaln(p[2] / 2, 0.5) - np.log(p[1] * np.sqrt(p[2]))

    def tail_index(self, p: Native) -> Array:
        return p[2]
