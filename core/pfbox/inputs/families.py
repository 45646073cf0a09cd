"""The distribution families, as maps between a standard normal z and a physical x.

Each map works from the nearer tail, so that probabilities of 1e-30 keep their relative accuracy.
Parameters are arrays that broadcast against z.

To add a family:

1. Subclass `Family` here, and list it in `FAMILIES`. Set the traits that differ from the defaults:
   the searches rely on them, above all on `fixed_support` and `monotone_in_native`.
2. Give each new parameter a key in `InputTable`, in study/input_table.py.
3. Write its quantile, and its parameters from moments, in enclosure/quantiles.py.
4. If measurements are to be fitted to it, add its box to `BOXES` in analyses/fit_boxes.py, and
   check `_POSITIVE` and `_REJECTED` in analyses/fit.py.
5. If some of its parameters give no distribution, refuse them in `invalid`, in distribution.py.
6. Add it to the manual's table of families.

The study file and the dashboard then offer it. tests/core/inputs/test_new_family.py names a step
that was missed.
"""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special as sp

from pfbox.arrays import Array
from pfbox.inputs import shapes

Native = tuple[Array, ...]
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_TINY = 1e-300  # the least tail probability, so that a quantile stays finite
ANY = "any"  # stands where a family would, for every distribution with the given moments


class Family(ABC):
    """A family with its own parameters, `native`, which can also be had from its moments."""

    native: tuple[str, ...]
    positive: tuple[str, ...] = ()  # parameters that must exceed zero
    optional: Mapping[str, float] = {}  # parameters that go with either form, and their defaults
    linear_in_moments = False  # quantiles are then extreme at corners of a box of moments
    monotone_in_native = True  # and these at corners of a box of its own parameters
    moments = 2  # how many of them fix a member: the mean and a spread, the mean alone, or none
    with_moments: tuple[str, ...] = ()  # parameters that the moments leave open
    shifts = False  # `location` may be added to its own parameters
    heavy_below = False  # `tail_index` is that of its lower tail too
    fixed_support = True  # no parameter but `lower`, `upper` and a shift moves its ends

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        """`optional` holds the parameters `with_moments`, and then the optional ones."""
        raise NotImplementedError

    def tail_index(self, p: Native) -> Array:
        """Moments of this order and above are infinite."""
        return np.array(np.inf)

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
        share = by_tail(z, _beta_tail, _beta_upper_tail, p[0], p[1])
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
    fixed_support = False

    def from_moments(self, mean: Array, std: Array, *optional: Array) -> Native:
        return mean - np.sqrt(3) * std, mean + np.sqrt(3) * std

    def from_standard(self, z: Array, p: Native) -> Array:
        inward = (p[1] - p[0]) * sp.ndtr(-np.abs(z))
        return np.where(z < 0, p[0] + inward, p[1] - inward)

    def to_standard(self, x: Array, p: Native) -> Array:
        return _from_tails(*_shares(x, p[0], p[1]))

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
        return _from_tails(np.where(end > 0, below, 1), np.where(start > 0, above, 1) * (end > 0))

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
        return _from_tails(*_shares(np.log(np.maximum(x, 0)), np.log(p[0]), np.log(p[1])))

    def log_density(self, x: Array, p: Native) -> Array:
        return -np.log(x * np.log(p[1] / p[0]))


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
        return 1 / np.maximum(p[2], _TINY)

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
        tails = np.maximum(2 * sp.ndtr(-np.abs(z)), _TINY)
        share = _beta_tail(p[2] / 2, np.array(0.5), tails)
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


FAMILIES: dict[str, Family] = {
    "normal": Normal(),
    "lognormal": Lognormal(),
    "gumbel": Gumbel(),
    "weibull": Weibull(),
    "gamma": Gamma(),
    "exponential": Exponential(),
    "beta": Beta(),
    "uniform": Uniform(),
    "triangular": Triangular(),
    "pert": Pert(),
    "log_uniform": LogUniform(),
    "gumbel_min": GumbelMin(),
    "gev": Gev(),
    "frechet": Frechet(),
    "pareto": Pareto(),
    "rayleigh": Rayleigh(),
    "logistic": Logistic(),
    "student_t": StudentT(),
}


def family_named(text: str) -> str | None:
    """One of `FAMILIES`, or `ANY`, whatever its capitals, accents, spaces and hyphens."""
    letters = "".join(filter(str.isalpha, unicodedata.normalize("NFD", text.lower())))
    return next((name for name in (*FAMILIES, ANY) if name.replace("_", "") == letters), None)


def _gumbel(z: Array) -> Array:
    return -np.log(np.maximum(-sp.log_ndtr(z), _TINY))


def by_tail(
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


def _beta_upper_tail(a: Array, b: Array, tail: Array) -> Array:
    x = 1 - _beta_tail(b, a, tail)
    small = x < 1e-3  # it has lost its digits to the subtraction
    x[small] = sp.betainccinv(a[small], b[small], tail[small])
    return x


def _shares(x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
    width = upper - lower
    return np.clip((x - lower) / width, 0, 1), np.clip((upper - x) / width, 0, 1)


def _from_tails(below: Array, above: Array) -> Array:
    return np.where(below < above, 1, -1) * sp.ndtri(np.minimum(below, above))
