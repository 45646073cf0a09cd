"""Each family's quantile as an expression of a standard normal z and of its parameters."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
from scipy.special import exprel, log_ndtr

from pfbox.arrays import Array
from pfbox.enclosure import functions as fn
from pfbox.enclosure import intervals as iv
from pfbox.enclosure.expression import Node, Term, apply, divide, raised
from pfbox.inputs import shapes
from pfbox.inputs.distribution import distribution, from_log_tails
from pfbox.inputs.families import FAMILIES

Terms = Mapping[str, Term]

_POSITIVE = iv.within(1e-300, np.inf)
_GUMBEL_SCALE = float(np.sqrt(6) / np.pi)  # for a deviation of 1
_LOGISTIC_SCALE = 3**0.5 / np.pi
_INVERSE = 60  # an inverse of the incomplete gamma or beta function costs so many products
_BETA_ACCURACY = 1e-6  # its quantile's, if one shape is very small and the other very large
_BEYOND = 1e100  # the z of a cut outside the support; ∞ would leave no width to compare
_ONE = np.ones(())
_GAMMA = FAMILIES["gamma"].from_standard
# A gamma's median over its mean rises with its shape, and a quantile over its median nears 1.
_GAMMA_MEDIAN = fn.sparing(fn.monotone(lambda shape: _GAMMA(0 * shape, (shape, 1 / shape))))
_GAMMA_RATIO = fn.monotone(
    lambda k, z: _GAMMA(z, (k, _ONE)) / _GAMMA(0 * k, (k, _ONE)), cost=_INVERSE
)
_BETA = fn.monotone(
    lambda a, b, z: FAMILIES["beta"].from_standard(z, (a, b, 0 * _ONE, _ONE)),
    _BETA_ACCURACY,
    _INVERSE,
)
# One over a Weibull's shape, from its cov. Newton's method and ln Γ near 1 set the accuracy.
_WEIBULL_SPREAD = fn.sparing(
    fn.monotone(lambda cov: 1 / FAMILIES["weibull"].from_moments(_ONE, cov)[0], 1e-6)
)
_PERT = fn.monotone(
    lambda peak, z: FAMILIES["pert"].from_standard(z, (0 * _ONE, peak, _ONE)), cost=_INVERSE
)
_STUDENT = fn.monotone(
    lambda shape, z: FAMILIES["student_t"].from_standard(z, (0 * _ONE, _ONE, shape)), cost=_INVERSE
)
_GEV = fn.monotone(shapes.gev_from_gumbel)
_EXPREL, _GEV_MEAN, _CURVATURE, _FRECHET_SPREAD, _LOG_SPAN = (
    fn.sparing(fn.monotone(f))
    for f in (
        exprel,
        shapes.gev_mean,
        shapes.gamma_curvature,
        shapes.frechet_spread,
        shapes.log_uniform_span,
    )
)


def blend(a: Term, b: Term, share: Term) -> Term:
    return apply(iv.BLEND, a, b, apply(iv.within(0.0, 1.0), share))


def family_member(name: str, given: Terms, truncate: tuple[float, float] | None, z: Term) -> Term:
    """The quantile at Φ(z) of the member that has these parameters, or these moments."""
    shifted = FAMILIES[name].shifts and "location" in given
    shift = given["location"] if shifted else 0.0
    if truncate is None:
        return _QUANTILES[name](_Given(name, given), z) + shift
    if not any(isinstance(term, Node) for term in given.values()):
        precise = distribution(name, {key: np.array(x) for key, x in given.items()}, truncate)
        accuracy = _BETA_ACCURACY if name == "beta" else iv.SPECIAL
        x = apply(fn.monotone(precise.from_standard, accuracy, _INVERSE / 4), z)
        return apply(iv.within(*truncate), x)
    moments = _Given(name, given)
    family = "beta" if name == "pert" else name  # whose parameters each move the CDF one way
    start, end = (
        apply(_standard(family, cut), shift, *moments.native()) if np.isfinite(cut) else cut
        for cut in truncate
    )
    x = _QUANTILES[name](moments, apply(_PARENT, start, end, z))
    return apply(iv.within(*truncate), x + shift)


@cache
def _standard(name: str, x: float) -> iv.Primitive:
    """The z of a value, as a function of a shift and the family's own parameters."""

    def z(shift: Array, *native: Array) -> Array:
        return np.clip(FAMILIES[name].to_standard(x - shift, native), -_BEYOND, _BEYOND)

    return fn.monotone(z)


def _parent(start: Array, end: Array, z: Array) -> Array:
    """The z before truncation: Φ(parent) = Φ(start) Φ(−z) + Φ(end) Φ(z), taken from both tails."""
    below, above = (
        np.logaddexp(log_ndtr(s * start) + log_ndtr(-z), log_ndtr(s * end) + log_ndtr(z))
        for s in (1, -1)
    )
    return from_log_tails(below, above)


_PARENT = fn.monotone(_parent)


class _Given:
    """A family's parameters in either form, each written with as few repeats as can be."""

    def __init__(self, name: str, given: Terms) -> None:
        self.name, self.given = name, {**FAMILIES[name].optional, **given}
        self.mean = self.given.get("mean", np.nan)
        self.by_moments = "mean" in given

    @property
    def std(self) -> Term:
        if "cov" in self.given:
            return self.given["cov"] * apply(fn.ABS, self.mean)
        if "variance" in self.given:
            return raised(self.given["variance"], 0.5)
        return self.given.get("std", self.mean)

    @property
    def cov(self) -> Term:
        return self.given["cov"] if "cov" in self.given else divide(self.std, self.mean)

    @property
    def log_variance(self) -> Term:
        return apply(fn.LOG1P, self.cov * self.cov)

    @property
    def peak(self) -> Term:
        """The share of the way from `lower` to `upper` at which the mode lies."""
        lower, mode, upper = (self.given[key] for key in ("lower", "mode", "upper"))
        share = divide(mode - lower, upper - lower)
        return apply(iv.MAXIMUM, apply(iv.MINIMUM, share, 1.0), 0.0)

    def native(self) -> list[Term]:
        """The family's own parameters; for a PERT, those of its beta distribution."""
        if self.name == "pert":
            return [1 + 4 * self.peak, 5 - 4 * self.peak, self.given["lower"], self.given["upper"]]
        family, mean = FAMILIES[self.name], self.mean
        ends = [self.given[key] for key in family.optional]
        if not self.by_moments:
            return [*(self.given[key] for key in family.native), *ends]
        match self.name:
            case "normal":
                return [mean, self.std]
            case "lognormal":
                variance = self.log_variance
                return [apply(fn.LOG, mean) - variance / 2, raised(variance, 0.5)]
            case "gumbel":
                return [mean - np.euler_gamma * _GUMBEL_SCALE * self.std, _GUMBEL_SCALE * self.std]
            case "weibull":
                spread = apply(_WEIBULL_SPREAD, self.cov)
                return [1 / spread, mean * apply(fn.EXP, -apply(fn.LOG_GAMMA, 1 + spread))]
            case "gamma":
                return [raised(self.cov, -2.0), self.std * self.cov]
            case "exponential":
                return [1 / mean]
            case "uniform":
                return [mean - 3**0.5 * self.std, mean + 3**0.5 * self.std]
            case "triangular":
                return [mean - 6**0.5 * self.std, mean, mean + 6**0.5 * self.std]
            case "gumbel_min":
                return [mean + np.euler_gamma * _GUMBEL_SCALE * self.std, _GUMBEL_SCALE * self.std]
            case "logistic":
                return [mean, _LOGISTIC_SCALE * self.std]
            case "rayleigh":
                return [(2 / np.pi) ** 0.5 * mean]
            case "log_uniform":
                span = apply(_LOG_SPAN, self.cov)
                return [divide(mean, apply(_EXPREL, x)) for x in (span, -span)]
            case "frechet":
                spread = apply(_FRECHET_SPREAD, self.cov)
                return [1 / spread, mean * apply(fn.EXP, -apply(fn.LOG_GAMMA, 1 - spread))]
            case "pareto":
                shape = 1 + raised(1 + raised(self.cov, -2.0), 0.5)
                return [shape, mean * (1 - 1 / shape)]
            case "student_t":
                shape = self.given["shape"]
                return [mean, self.std * raised(1 - 2 / shape, 0.5), shape]
            case "gev":
                shape = self.given["shape"]
                curvature = apply(_CURVATURE, shape)
                root = raised(curvature * apply(_EXPREL, shape * shape * curvature), 0.5)
                scale = divide(self.std, apply(fn.EXP, apply(fn.LOG_GAMMA, 1 - shape)) * root)
                return [mean - scale * apply(_GEV_MEAN, shape), scale, shape]
            case "beta":
                above, below = mean - ends[0], ends[1] - mean
                size = divide(divide(above * below, self.std * self.std) - 1, ends[1] - ends[0])
                return [apply(_POSITIVE, above * size), apply(_POSITIVE, below * size), *ends]
        raise NotImplementedError(f"no case gives the {self.name} family from its moments")


def _located(p: _Given, standard: Term) -> Term:
    """mean + std × `standard`."""
    x = p.mean + p.std * standard
    if "cov" in p.given and isinstance(p.mean, Node):
        sign = apply(iv.choice(np.greater), p.mean, 1.0, -1.0)
        return apply(iv.BOTH, x, p.mean * (1 + sign * p.given["cov"] * standard))
    return x


def _lognormal(p: _Given, z: Term) -> Term:
    if not p.by_moments:
        return apply(fn.EXP, p.given["log_mean"] + p.given["log_std"] * z)
    sigma = raised(p.log_variance, 0.5)
    exponent = sigma * z - p.log_variance / 2
    if isinstance(sigma, Node):
        exponent = apply(iv.BOTH, exponent, (z * z - raised(sigma - z, 2.0)) / 2)
    return p.mean * apply(fn.EXP, exponent)


def _gumbel(p: _Given, z: Term) -> Term:
    if p.by_moments:
        return _located(p, _GUMBEL_SCALE * (apply(fn.GUMBEL, z) - np.euler_gamma))
    return p.given["location"] + p.given["scale"] * apply(fn.GUMBEL, z)


def _weibull(p: _Given, z: Term) -> Term:
    shape, scale = p.native()
    spread = apply(_WEIBULL_SPREAD, p.cov) if p.by_moments else 1 / shape
    return scale * apply(fn.EXP, -spread * apply(fn.GUMBEL, -z))


def _gamma(p: _Given, z: Term) -> Term:
    shape, scale = p.native()
    median = (p.mean if p.by_moments else shape * scale) * apply(_GAMMA_MEDIAN, shape)
    return apply(iv.within(0.0, np.inf), median * apply(_GAMMA_RATIO, shape, z))


def _exponential(p: _Given, z: Term) -> Term:
    mean = p.mean if p.by_moments else 1 / p.given["rate"]
    return mean * _hazard(z)


def _hazard(z: Term) -> Term:
    """−ln Φ(−z), the standard exponential quantile."""
    return apply(fn.EXP, -apply(fn.GUMBEL, -z))


def _uniform(p: _Given, z: Term) -> Term:
    level = apply(fn.NORMAL_CDF, z)
    if p.by_moments:
        return _located(p, 3**0.5 * (2 * level - 1))
    return blend(p.given["lower"], p.given["upper"], level)


def _beta(p: _Given, z: Term) -> Term:
    a, b, lower, upper = p.native()
    return blend(lower, upper, apply(_BETA, a, b, z))


def _triangular(p: _Given, z: Term) -> Term:
    peak = 0.5 if p.by_moments else p.peak
    # Each root rises over its own side of the mode, and stands still over the other.
    rising, falling = (
        raised(side * apply(iv.MINIMUM, side, apply(fn.NORMAL_CDF, towards)), 0.5)
        for side, towards in ((peak, z), (1 - peak, -z))
    )
    if p.by_moments:
        return _located(p, 24**0.5 * (rising - falling))
    return blend(p.given["lower"], p.given["upper"], rising + (1 - peak - falling))


def _pert(p: _Given, z: Term) -> Term:
    return blend(p.given["lower"], p.given["upper"], apply(_PERT, p.peak, z))


def _log_uniform(p: _Given, z: Term) -> Term:
    lower, upper = (apply(fn.LOG, end) for end in p.native())
    return apply(fn.EXP, blend(lower, upper, apply(fn.NORMAL_CDF, z)))


def _gumbel_min(p: _Given, z: Term) -> Term:
    if p.by_moments:
        return _located(p, _GUMBEL_SCALE * (np.euler_gamma - apply(fn.GUMBEL, -z)))
    return p.given["location"] - p.given["scale"] * apply(fn.GUMBEL, -z)


def _logistic(p: _Given, z: Term) -> Term:
    standard = _hazard(z) - _hazard(-z)
    if p.by_moments:
        return _located(p, _LOGISTIC_SCALE * standard)
    return p.given["location"] + p.given["scale"] * standard


def _gev(p: _Given, z: Term) -> Term:
    (location, scale, shape), reduced = p.native(), apply(fn.GUMBEL, z)
    if isinstance(shape, Node) or not shape:
        return location + scale * (apply(_GEV, shape, reduced) if shape else reduced)
    return location + scale * (apply(fn.EXPM1, shape * reduced) / shape)


def _frechet(p: _Given, z: Term) -> Term:
    shape, scale = p.native()
    return scale * apply(fn.EXP, divide(apply(fn.GUMBEL, z), shape))


def _pareto(p: _Given, z: Term) -> Term:
    shape, scale = p.native()
    return scale * apply(fn.EXP, divide(_hazard(z), shape))


def _rayleigh(p: _Given, z: Term) -> Term:
    return p.native()[0] * (2**0.5 * apply(fn.EXP, -0.5 * apply(fn.GUMBEL, -z)))


def _student_t(p: _Given, z: Term) -> Term:
    location, scale, shape = p.native()
    return location + scale * apply(_STUDENT, shape, z)


_QUANTILES: dict[str, Callable[[_Given, Term], Term]] = {
    "normal": _located,
    "lognormal": _lognormal,
    "gumbel": _gumbel,
    "weibull": _weibull,
    "gamma": _gamma,
    "exponential": _exponential,
    "uniform": _uniform,
    "beta": _beta,
    "triangular": _triangular,
    "pert": _pert,
    "log_uniform": _log_uniform,
    "gumbel_min": _gumbel_min,
    "gev": _gev,
    "frechet": _frechet,
    "pareto": _pareto,
    "rayleigh": _rayleigh,
    "logistic": _logistic,
    "student_t": _student_t,
}
