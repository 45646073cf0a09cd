"""Boxes that hold a family's true parameters, all at once, from a sample with no censoring.

The error of each estimator, in units of the estimated scale, has a distribution that does not
depend on the parameters: it is a pivot. Draws of the pivot give parameter values that agree with
the data, and the box is the one with equal tails that holds the stated share of them.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special as sp
from scipy.optimize import brentq, minimize_scalar

from pfbox.analyses.fitting.candidates import (
    Parameters,
    gumbel_moments,
    lognormal_moments,
    weibull_moments,
)
from pfbox.analyses.fitting.likelihood import ParameterBox
from pfbox.arrays import Array
from pfbox.inputs.variables import Range

_DRAWS = 2**16
_LARGEST_SIMULATED = 100  # beyond this sample size the pivots shrink as 1/√n


class _Limited(NamedTuple):
    """Its value at the middles of interval measurements, and limits on it anywhere in them."""

    middle: float
    least: float
    most: float


def _normal(low: Array, high: Array, confidence: float, log: bool) -> ParameterBox:
    if log:
        low, high = np.log(low), np.log(high)
    n = len(low)
    mean = _Limited(((low + high) / 2).mean(), low.mean(), high.mean())
    variance = _scatter(low, high, lambda x, centre: (x - centre) ** 2)
    std = _Limited(*np.sqrt(np.array(variance) * n / (n - 1)))
    rng = np.random.default_rng(0)
    error = rng.standard_normal(_DRAWS) / np.sqrt(n)
    ratio = np.sqrt(rng.chisquare(n - 1, _DRAWS) / (n - 1))

    def moments(mu: Array, sigma: Array) -> Parameters:
        return lognormal_moments(mu, sigma) if log else {"mean": mu, "std": sigma}

    return _location_and_scale(mean, std, error, ratio, moments, confidence)


def _gumbel(low: Array, high: Array, confidence: float, weibull: bool) -> ParameterBox:
    if weibull:  # minus the logarithm of a Weibull variable is a Gumbel one
        low, high = -np.log(high[::-1]), -np.log(low[::-1])
    middle, radius = (low + high) / 2, (high - low) / 2
    weights = _gumbel_weights(len(low))
    location, scale = (
        _Limited(value, value - slack, value + slack)
        for value, slack in zip(weights @ middle, np.abs(weights) @ radius, strict=True)
    )

    def moments(at: Array, width: Array) -> Parameters:
        return weibull_moments(1 / width, np.exp(-at)) if weibull else gumbel_moments(at, width)

    simulated = min(len(low), _LARGEST_SIMULATED)
    error, ratio = _gumbel_pivots(simulated)
    shrink = np.sqrt(simulated / len(low))
    return _location_and_scale(location, scale, shrink * error, ratio**shrink, moments, confidence)


def _gumbel_weights(n: int) -> Array:
    """Weights on the sorted sample that give its location and scale.

    Generalised least squares, with the large-sample covariance of the order statistics,
    pᵢ(1 − pⱼ) / (fᵢ fⱼ), whose inverse is a second difference.
    """
    level = (np.arange(1, n + 1) - 0.44) / (n + 0.12)  # Gringorten's plotting positions
    design = np.array([np.ones(n), -np.log(-np.log(level))])
    density = -level * np.log(level)
    slopes = np.diff(design * density, prepend=0, append=0) / np.diff(level, prepend=0, append=1)
    weighted = -density * np.diff(slopes)
    return np.linalg.solve(weighted @ design.T, weighted)


@lru_cache(maxsize=4)
def _gumbel_pivots(n: int) -> Array:
    """The estimates of location and scale, over many samples of the standard Gumbel."""
    rng, weights = np.random.default_rng(0), _gumbel_weights(n)
    estimates, exponential = np.zeros((2, _DRAWS)), np.zeros(_DRAWS)
    for i in range(n):  # Rényi: sorted exponentials are running sums
        exponential += rng.standard_exponential(_DRAWS) / (n - i)
        estimates -= weights[:, n - 1 - i, None] * np.log(exponential)
    return estimates


def _gamma(low: Array, high: Array, confidence: float) -> ParameterBox:
    n = len(low)
    mean = _Limited(((low + high) / 2).mean(), low.mean(), high.mean())
    # The gap log(mean x) − mean(log x) depends on the shape alone. Its distribution is taken as
    # the gamma with its exact mean and variance, as Bain and Engelhardt do.
    gap = _scatter(low, high, lambda x, centre: x / centre - 1 - np.log(x / centre))
    normal = np.random.default_rng(0).standard_normal(_DRAWS)

    def gap_at(shape: Array, level: Array | float) -> Array:
        mean = sp.digamma(n * shape) - sp.digamma(shape) - np.log(n)
        variance = sp.polygamma(1, shape) / n - sp.polygamma(1, n * shape)
        large = shape > 1e4  # where those differences cancel, and their limits hold
        mean = np.where(large, (n - 1) / (2 * n * shape), mean)
        order = np.where(large, (n - 1) / 2, mean**2 / variance)
        return mean / order * sp.gammaincinv(order, level)

    def shapes(gap: float) -> Array:
        z = np.linspace(-4.5, 4.5, 61)
        shape = np.full_like(z, 0.5 / gap)
        for _ in range(20):  # the gap is nearly proportional to 1 / shape
            shape = shape * gap_at(shape, sp.ndtr(z)) / gap
        return np.exp(np.interp(normal, z, np.log(shape)))

    def draws(mean: float, gap: float) -> Parameters:
        shape = shapes(gap)
        total = np.random.default_rng(1).gamma(n * shape)
        return {"mean": mean * n * shape / total, "cov": shape**-0.5}

    s = gap.middle  # Minka's approximation of the likeliest shape
    shape = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    estimate = {"mean": float(mean.middle), "cov": float(shape**-0.5)}
    return ParameterBox(estimate, _joint_box(draws, mean, gap, confidence))


def _exponential(low: Array, high: Array, confidence: float) -> ParameterBox:
    n, tail = len(low), (1 - confidence) / 2
    ends = low.sum() / sp.gammainccinv(n, tail), high.sum() / sp.gammaincinv(n, tail)
    return ParameterBox({"mean": float(((low + high) / 2).mean())}, {"mean": ends})


def _uniform(low: Array, high: Array, confidence: float) -> ParameterBox:
    n, span = len(low), high[-1] - low[0]

    def missed(reach: float) -> float:
        """The chance that either end lies more than `reach` spans beyond the sample."""
        return 2 * (1 + reach) ** (1.0 - n) - (1 + 2 * reach) ** (1.0 - n)

    beyond = span * brentq(lambda reach: missed(reach) - (1 - confidence), 0, 1e6)
    estimate = {"lower": low[0] - span / (n - 1), "upper": high[-1] + span / (n - 1)}
    ranges = {"lower": (low[0] - beyond, high[0]), "upper": (low[-1], high[-1] + beyond)}
    return ParameterBox(estimate, ranges)


# Each takes the sorted lower ends, the sorted upper ends and the confidence.
PIVOTS: dict[str, Callable[[Array, Array, float], ParameterBox]] = {
    "normal": partial(_normal, log=False),
    "lognormal": partial(_normal, log=True),
    "gumbel": partial(_gumbel, weibull=False),
    "weibull": partial(_gumbel, weibull=True),
    "gamma": _gamma,
    "exponential": _exponential,
    "uniform": _uniform,
}


def _scatter(low: Array, high: Array, loss: Callable[[Array, float], Array]) -> _Limited:
    """A measure of scatter: the mean `loss` about the centre that makes it least, the mean."""
    middle = (low + high) / 2
    centre = middle.mean()
    value = loss(middle, centre).mean()
    if (low == high).all():
        return _Limited(value, value, value)

    def nearest(share: float) -> float:
        centre = low[0] + share * (high[-1] - low[0])
        return loss(np.clip(centre, low, high), centre).mean()

    least = minimize_scalar(nearest, bounds=(0, 1), options={"xatol": 1e-10}).fun
    most = np.maximum(loss(low, centre), loss(high, centre)).mean()
    return _Limited(max(value, 1e-6 * most), least, most)


def _location_and_scale(
    location: _Limited,
    scale: _Limited,
    error: Array,
    ratio: Array,
    moments: Callable[[Array, Array], Parameters],
    confidence: float,
) -> ParameterBox:
    """`error` and `ratio` are the two estimates in samples whose true values are 0 and 1."""

    def draws(at: float, width: float) -> Parameters:
        return moments(at - error * width / ratio, width / ratio)

    best = moments(np.array(location.middle), np.array(max(scale.middle, 1e-5 * scale.most)))
    estimate = {key: float(value) for key, value in best.items()}
    return ParameterBox(estimate, _joint_box(draws, location, scale, confidence))


def _joint_box(
    draws: Callable[[float, float], Parameters],
    centre: _Limited,
    spread: _Limited,
    confidence: float,
) -> dict[str, Range]:
    """The box for exact measurements, or one round the boxes of all that intervals allow."""
    floor = 1e-5 * spread.most  # a distribution needs some scatter
    central = draws(centre.middle, max(spread.middle, floor))
    rank = np.arange(len(central["mean"]))
    inward = np.minimum(rank, rank[::-1])
    depth = np.full(len(rank), len(rank))  # of each draw, from the nearest end of any parameter
    for order in map(np.argsort, central.values()):
        depth[order] = np.minimum(depth[order], inward)
    k = int(np.quantile(depth, 1 - confidence, method="lower"))
    cases = [central]
    if centre.least < centre.most:
        widths = np.linspace(max(spread.least, floor), spread.most, 3)
        cases += [draws(at, width) for at in centre[1:] for width in widths]
    ends = {key: np.array([np.sort(case[key])[[k, -1 - k]] for case in cases]) for key in central}
    return {key: (float(pairs.min()), float(pairs.max())) for key, pairs in ends.items()}
