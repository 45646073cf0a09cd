"""The distribution families, as maps between a standard normal z and a physical x.

Each map works from the nearer tail, so that probabilities of 1e-30 keep their relative accuracy.
Parameters are arrays that broadcast against z.

To add a family:

1. Subclass `Family` here, and list it in `FAMILIES`.
2. Give each new parameter a key in `InputTable`, in study/input_table.py.
3. Write its quantile, and its parameters from moments, in enclosure/quantiles.py.
4. If measurements are to be fitted to it, add its box to `BOXES` in analyses/fit_boxes.py.
5. Add it to the manual's table of families.

The study file and the dashboard then offer it. tests/core/inputs/test_new_family.py names a step
that was missed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array

Native = tuple[Array, ...]
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_TINY = 1e-300  # the least tail probability, so that a quantile stays finite


class Family(ABC):
    """A family with its own parameters, `native`, which can also be had from its moments."""

    native: tuple[str, ...]
    positive: tuple[str, ...] = ()  # parameters that must exceed zero
    optional: Mapping[str, float] = {}  # parameters that go with either form, and their defaults
    linear_in_moments = False  # quantiles are then extreme at corners of a box of moments

    @abstractmethod
    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native: ...

    @abstractmethod
    def from_standard(self, z: Array, p: Native) -> Array: ...

    @abstractmethod
    def to_standard(self, x: Array, p: Native) -> Array:
        """The inverse of `from_standard`, and ±inf outside the support."""

    @abstractmethod
    def log_density(self, x: Array, p: Native) -> Array:
        """Defined inside the support only."""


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


class Lognormal(Family):
    native = ("log_mean", "log_std")
    positive = ("mean", "log_std")

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        variance = np.log1p((std / mean) ** 2)
        return np.log(mean) - variance / 2, np.sqrt(variance)

    def from_standard(self, z: Array, p: Native) -> Array:
        return np.exp(p[0] + p[1] * z)

    def to_standard(self, x: Array, p: Native) -> Array:
        return (np.log(np.maximum(x, 0)) - p[0]) / p[1]

    def log_density(self, x: Array, p: Native) -> Array:
        return -0.5 * self.to_standard(x, p) ** 2 - np.log(p[1] * x) - LOG_ROOT_2PI


class Gumbel(Family):
    native = ("location", "scale")
    positive = ("scale",)
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        scale = std * np.sqrt(6) / np.pi
        return mean - np.euler_gamma * scale, scale

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[0] - p[1] * np.log(np.maximum(-sp.log_ndtr(z), _TINY))

    def to_standard(self, x: Array, p: Native) -> Array:
        return sp.ndtri_exp(-np.exp((p[0] - x) / p[1]))

    def log_density(self, x: Array, p: Native) -> Array:
        reduced = (x - p[0]) / p[1]
        return -reduced - np.exp(-reduced) - np.log(p[1])


class Weibull(Family):
    native = ("shape", "scale")
    positive = ("mean", "shape", "scale")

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


class Exponential(Family):
    native = ("rate",)
    positive = ("mean", "rate")
    linear_in_moments = True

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

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return (mean / std) ** 2, std**2 / mean

    def from_standard(self, z: Array, p: Native) -> Array:
        return p[1] * _by_tail(z, sp.gammaincinv, sp.gammainccinv, p[0])

    def to_standard(self, x: Array, p: Native) -> Array:
        reduced = np.maximum(x, 0) / p[1]
        return _from_tails(sp.gammainc(p[0], reduced), sp.gammaincc(p[0], reduced))

    def log_density(self, x: Array, p: Native) -> Array:
        return sp.xlogy(p[0] - 1, x / p[1]) - x / p[1] - sp.gammaln(p[0]) - np.log(p[1])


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
        share = _by_tail(z, _beta_tail, lambda a, b, q: 1 - _beta_tail(b, a, q), p[0], p[1])
        return p[2] + (p[3] - p[2]) * share

    def to_standard(self, x: Array, p: Native) -> Array:
        below, above = _shares(x, p[2], p[3])
        return _from_tails(sp.betainc(p[0], p[1], below), sp.betainc(p[1], p[0], above))

    def log_density(self, x: Array, p: Native) -> Array:
        below, above = _shares(x, p[2], p[3])
        kernel = sp.xlogy(p[0] - 1, below) + sp.xlogy(p[1] - 1, above)
        return kernel - sp.betaln(p[0], p[1]) - np.log(p[3] - p[2])


class Uniform(Family):
    native = ("lower", "upper")
    linear_in_moments = True

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return mean - np.sqrt(3) * std, mean + np.sqrt(3) * std

    def from_standard(self, z: Array, p: Native) -> Array:
        inward = (p[1] - p[0]) * sp.ndtr(-np.abs(z))
        return np.where(z < 0, p[0] + inward, p[1] - inward)

    def to_standard(self, x: Array, p: Native) -> Array:
        return _from_tails(*_shares(x, p[0], p[1]))

    def log_density(self, x: Array, p: Native) -> Array:
        return np.zeros_like(x) - np.log(p[1] - p[0])


FAMILIES: dict[str, Family] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "gumbel": Gumbel(),
    "weibull": Weibull(),
    "gamma": Gamma(),
    "exponential": Exponential(),
    "beta": Beta(),
    "uniform": Uniform(),
}


def _by_tail(
    z: Array, left: Callable[..., Array], right: Callable[..., Array], *parameters: Array
) -> Array:
    """Apply `left` to Φ(z) or `right` to Φ(−z), each only where needed: both are slow."""
    z, *shaped = np.broadcast_arrays(z, *parameters)
    tail = np.maximum(sp.ndtr(-np.abs(z)), _TINY)
    x = np.empty(z.shape)
    for side, inverse in ((z < 0, left), (~(z < 0), right)):
        x[side] = inverse(*(p[side] for p in shaped), tail[side])
    return x


def _beta_tail(a: Array, b: Array, tail: Array) -> Array:
    # SciPy's inverse gives up far out, where the first term of the series is exact.
    series = np.exp((np.log(tail * a) + sp.betaln(a, b)) / a)
    x = sp.betaincinv(a, b, tail)
    return np.where((series * (1 + b) < 1e-14) | np.isnan(x), series, x)


def _shares(x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    width = upper - lower
    return np.clip((x - lower) / width, 0, 1), np.clip((upper - x) / width, 0, 1)


def _from_tails(below: Array, above: Array) -> Array:
    return np.where(below < above, 1, -1) * sp.ndtri(np.minimum(below, above))
