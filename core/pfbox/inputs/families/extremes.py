"""The families of maxima and minima."""

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array
from pfbox.inputs import shapes
from pfbox.inputs.families.family import TINY, Family, Native


class Gumbel(Family):
    native = ("location", "scale")
    positive = ("scale",)
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        scale = std * np.sqrt(6) / np.pi
        return mean - np.euler_gamma * scale, scale

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] + p[1] * _gumbel(z)

    def to_standard(self, x: Array, p: Native) -> Array:
        return sp.ndtri_exp(-np.exp((p[0] - x) / p[1]))

    def log_density(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return -reduced - np.exp(-reduced) - np.log(p[1])


class GumbelMin(Family):
    """The mirror image of the Gumbel distribution for maxima."""

    native = ("location", "scale")
    positive = ("scale",)
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        location, scale = Gumbel().from_moments(-mean, std)
        return -location, scale

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] - p[1] * _gumbel(-z)

    def to_standard(self, x: Array, p: Native) -> Array:
        return -Gumbel().to_standard(-x, (-p[0], p[1]))

    def log_density(self, x: Array, p: Native) -> Array:
        return Gumbel().log_density(-x, (-p[0], p[1]))


class Gev(Family):
    """The generalised extreme value distribution. A positive shape is a heavy upper tail."""

    native = ("location", "scale", "shape")
    positive = ("scale",)
    with_moments = ("shape",)
    fixed_support = False

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        (shape,) = optional
        scale = std / shapes.gev_std(shape)
        return mean - scale * shapes.gev_mean(shape), scale, shape

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] + p[1] * shapes.gev_from_gumbel(p[2], _gumbel(z))

    def to_standard(self, x: Array, p: Native) -> Array:
        return sp.ndtri_exp(-np.exp(-self._as_gumbel(x, p)))

    def log_density(self, x: Array, p: Native) -> Array:
        reduced = self._as_gumbel(x, p)
        return -(1 + p[2]) * reduced - np.exp(-reduced) - np.log(p[1])

    def tail_index(self, p: Native) -> Array:
        return 1 / np.maximum(p[2], TINY)

    def _as_gumbel(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return np.where(p[2] == 0, reduced, np.log1p(np.maximum(p[2] * reduced, -1)) / p[2])


class Frechet(Family):
    native = ("shape", "scale")
    positive = ("mean", "shape", "scale")
    shifts = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        spread = shapes.frechet_spread(std / mean)
        return 1 / spread, mean / sp.gamma(1 - spread)

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[1] * np.exp(_gumbel(z) / p[0])

    def to_standard(self, x: Array, p: Native) -> Array:
        return sp.ndtri_exp(-((np.maximum(x, 0) / p[1]) ** -p[0]))

    def log_density(self, x: Array, p: Native) -> Array:
        return np.log(p[0] / x) - p[0] * np.log(x / p[1]) - (x / p[1]) ** -p[0]

    def tail_index(self, p: Native) -> Array:
        return p[0]


class Weibull(Family):
    native = ("shape", "scale")
    positive = ("mean", "shape", "scale")
    shifts = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        # Newton in log t, t = 1/shape, on Γ(1 + 2t) / Γ(1 + t)² = 1 + cov².
        target = np.log1p((std / mean) ** 2)
        t = np.sqrt(6 * target) / np.pi
        solvable = t > 1e-5  # below this the start is exact to rounding
        for _ in range(6):
            value = sp.gammaln(1 + 2 * t) - 2 * sp.gammaln(1 + t)
            slope = 2 * t * (sp.digamma(1 + 2 * t) - sp.digamma(1 + t)) / value
            t = np.where(solvable, t * (target / value) ** (1 / slope), t)
        return 1 / t, mean / sp.gamma(1 + t)

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[1] * (-sp.log_ndtr(-z)) ** (1 / p[0])

    def to_standard(self, x: Array, p: Native) -> Array:
        return -sp.ndtri_exp(-((np.maximum(x, 0) / p[1]) ** p[0]))

    def log_density(self, x: Array, p: Native) -> Array:
        return np.log(p[0] / p[1]) + sp.xlogy(p[0] - 1, x / p[1]) - (x / p[1]) ** p[0]


def _gumbel(z: Array) -> Array:
    return -np.log(np.maximum(-sp.log_ndtr(z), TINY))
