"""Between the shape of a family and its moments, where the plain formulas lose their digits."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special as sp

from pfbox.arrays import Array

_SMALL = 0.05  # below this, a series stands in for a difference that cancels
_ORDERS = np.arange(2.0, 18)
_LOG_GAMMA = sp.zeta(_ORDERS) / _ORDERS  # ln Γ(1 − t) = γ t + Σ ζ(k) tᵏ / k
_WIDEST = 600.0  # the logarithm of a ratio that is near overflow
_STEPS = 4  # each gains over two digits on a start that has five


def gev_from_gumbel(shape: Array, reduced: Array) -> Array:
    """The standard GEV quantile from the standard Gumbel one. It rises with both."""
    return np.where(shape == 0, reduced, np.expm1(shape * reduced) / shape)


def gev_mean(shape: Array) -> Array:
    """(Γ(1 − shape) − 1) / shape, which rises with the shape."""
    series = np.euler_gamma + shape * polyval(shape, _LOG_GAMMA)
    slope = np.where(np.abs(shape) < _SMALL, series, sp.gammaln(1 - shape) / shape)
    return slope * sp.exprel(shape * slope)


def gamma_curvature(t: Array) -> Array:
    """(ln Γ(1 − 2t) − 2 ln Γ(1 − t)) / t², a mean of the trigamma function. It rises with t."""
    series = polyval(t, _LOG_GAMMA * (2**_ORDERS - 2))
    return np.where(
        np.abs(t) < _SMALL, series, (sp.gammaln(1 - 2 * t) - 2 * sp.gammaln(1 - t)) / t**2
    )


def gev_std(shape: Array) -> Array:
    curvature = gamma_curvature(shape)
    return sp.gamma(1 - shape) * np.sqrt(curvature * sp.exprel(shape**2 * curvature))


def frechet_spread(cov: Array) -> Array:
    """One over the shape of a Fréchet distribution. It nears 1/2 as the cov grows."""
    return -np.expm1(-_solve(_frechet_log_variance, np.log1p(cov**2))) / 2


def log_uniform_span(cov: Array) -> Array:
    """ln(upper / lower) of a log-uniform distribution."""
    span = 2 * _solve(_log_uniform_variance, cov**2)
    return np.where(span < _WIDEST, span, np.nan)


def _frechet_log_variance(w: Array) -> Array:
    t = -np.expm1(-w) / 2
    return t**2 * gamma_curvature(t)


def _log_uniform_variance(half: Array) -> Array:
    series = polyval(half**2, [0, 1 / 3, -1 / 45, 2 / 945, -1 / 4725, 2 / 93555])
    return np.where(half < _SMALL, series, half / np.tanh(half) - 1)


@cache
def _table(f: Callable[[Array], Array]) -> tuple[Array, Array, Array]:
    x = np.linspace(-12, 3, 2000)
    y = np.log(f(np.exp(x)))
    return y, x, np.gradient(x, y)


def _solve(f: Callable[[Array], Array], value: Array) -> Array:
    """Where a rising f takes this value. In logarithms, f must be straight beyond the table."""
    y, x, slopes = _table(f)
    target = np.log(value)
    at, slope = np.interp(target, y, x), np.interp(target, y, slopes)
    for _ in range(_STEPS):
        at = at + slope * (target - np.log(f(np.exp(at))))
    return np.exp(at)
