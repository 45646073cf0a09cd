"""Problems with exact answers that are harder than those of the literature.

They were used in developing the estimators, so they are no independent test. Each is
`(g, dimension, pf)`, with g on standard normal space. Most are turned by a fixed random rotation,
so that no failure mode lies along an axis.
"""

from collections.abc import Callable
from math import factorial

import numpy as np
from scipy import integrate, special, stats
from scipy.special import log_ndtr, ndtr

from pfbox.arrays import Array
from pfbox.numerics.counter import LimitState

Problem = tuple[LimitState, int, float]
HARDER: dict[str, Callable[[], Problem]] = {}


def _problem(build: Callable[[], Problem]) -> Callable[[], Problem]:
    HARDER[build.__name__.replace("_", "-")] = build
    return build


def _turned(g: LimitState, dimension: int, pf: float) -> Problem:
    rotation = stats.ortho_group.rvs(dimension, random_state=dimension)
    return lambda u: g(u @ rotation), dimension, float(pf)


def _integral(f: Callable[[float], float], low: float, high: float) -> float:
    breaks = np.linspace(low, high, 40)[1:-1]
    return integrate.quad(f, low, high, points=breaks, epsabs=0, epsrel=1e-8, limit=1000)[0]


def _normal_mean(f: Callable[[float], float]) -> float:
    return _integral(lambda z: f(z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi), -10, 10)


def _any_of(probabilities: Array) -> float:
    return float(-np.expm1(np.log1p(-probabilities).sum()))


# Many modes


@_problem
def heptagon() -> Problem:
    angles = np.array([0.2, 1.0, 2.1, 2.8, 3.9, 4.6, 5.5])
    normals = np.array([np.cos(angles), np.sin(angles)])
    betas = np.array([3.6, 3.9, 3.5, 4.0, 3.7, 3.8, 3.6])
    pf = _integral(lambda t: np.exp(-0.5 / (np.cos(t - angles) / betas).max() ** 2), 0, 2 * np.pi)
    return lambda u: (betas - u @ normals).min(axis=1), 2, pf / (2 * np.pi)


@_problem
def series_of_ten() -> Problem:
    betas = np.linspace(3.4, 4.1, 10)
    return _turned(lambda v: (betas - v).min(axis=1), 10, _any_of(ndtr(-betas)))


@_problem
def series_in_fifty() -> Problem:
    betas, scales = np.array([3.7, 3.8, 4.0]), np.array([1.0, 2.0, 0.7])
    return _turned(lambda v: (scales * (betas - v[:, :3])).min(axis=1), 50, _any_of(ndtr(-betas)))


@_problem
def cube() -> Problem:
    return _turned(lambda v: 4.4 - np.abs(v).max(axis=1), 5, _any_of(np.full(5, 2 * ndtr(-4.4))))


@_problem
def correlated_series() -> Problem:
    pf = _normal_mean(lambda z: -np.expm1(20 * log_ndtr((4.2 - 0.8 * z) / 0.6)))
    return _turned(lambda v: 4.2 - 0.8 * v[:, 0] - 0.6 * v[:, 1:].max(axis=1), 21, pf)


# Parallel systems


@_problem
def parallel_of_three() -> Problem:
    betas = np.array([1.8, 2.2, 2.5])
    return _turned(lambda v: (betas - v[:, :3]).max(axis=1), 6, ndtr(-betas).prod())


@_problem
def correlated_parallel() -> Problem:
    pf = _normal_mean(lambda z: ndtr((0.8 * z - 3) / 0.6) ** 6)
    return _turned(lambda v: 3 - 0.8 * v[:, 0] - 0.6 * v[:, 1:].min(axis=1), 7, pf)


@_problem
def two_cut_sets() -> Problem:
    betas = np.array([[2.4, 2.6], [2.0, 3.0]])
    pf = _any_of(ndtr(-betas).prod(axis=1))
    return _turned(lambda v: (betas - v.reshape(-1, 2, 2)).max(axis=2).min(axis=1), 4, pf)


@_problem
def two_out_of_five() -> Problem:
    return _turned(lambda v: 2.7 - np.sort(v, axis=1)[:, -2], 5, stats.binom.sf(1, 5, ndtr(-2.7)))


# Jumps


@_problem
def brittle_step() -> Problem:
    pf = ndtr(-1.2) * ndtr(-3.1) + ndtr(1.2) * ndtr(-4.0)
    return _turned(lambda v: np.where(v[:, 0] > 1.2, 3.1, 4.0) - v[:, 1], 5, pf)


@_problem
def pass_or_fail() -> Problem:
    return _turned(lambda v: np.where(v[:, 0] > 3.3, -1.0, 1.0), 3, ndtr(-3.3))


@_problem
def hidden_cliff() -> Problem:
    pf = _any_of(ndtr(-np.array([3.8, 4.1])))
    return _turned(lambda v: np.where(v[:, 0] > 3.8, -2.0, 4.1 - v[:, 1]), 4, pf)


# Strongly non-normal inputs


@_problem
def exponential_sum() -> Problem:
    return lambda u: 45 + log_ndtr(-u).sum(axis=1), 20, special.gammaincc(20, 45)


@_problem
def weakest_link() -> Problem:
    """Twelve Weibull strengths of shape 2, under one fixed load."""
    pf = -np.expm1(-12 * 0.003**2)
    return lambda u: np.sqrt(-log_ndtr(-u)).min(axis=1) - 0.003, 12, pf


@_problem
def uniform_against_gumbel() -> Problem:
    pf = _integral(lambda r: -np.expm1(-np.exp(-r)), 11, 19) / 8
    return lambda u: 11 + 8 * ndtr(u[:, 0]) + np.log(-log_ndtr(u[:, 1])), 2, pf


@_problem
def uniform_stack() -> Problem:
    return lambda u: 5.4 - ndtr(u).sum(axis=1), 6, 0.6**6 / factorial(6)


# Many inputs and far tails


@_problem
def lognormal_product() -> Problem:
    sigmas = np.linspace(0.02, 0.2, 100)
    capacity = np.exp(5.6 * np.linalg.norm(sigmas))
    return lambda u: capacity - np.exp(u @ sigmas), 100, ndtr(-5.6)


def _paraboloid(dimension: int, beta: float, curvature: float) -> Problem:
    def g(v: Array) -> Array:
        return beta - v[:, 0] + curvature / 2 * (v[:, 1:] ** 2).sum(axis=1)

    density = stats.chi2(dimension - 1).pdf
    pf = _integral(lambda q: density(q) * ndtr(-beta - curvature / 2 * q), 0, 6 * dimension + 100)
    return _turned(g, dimension, pf)


@_problem
def convex_bowl() -> Problem:
    return _paraboloid(40, 3.0, 0.05)


@_problem
def concave_bowl() -> Problem:
    return _paraboloid(25, 5.8, -0.07)


@_problem
def hyperbola() -> Problem:
    pf = _integral(special.k0, 15.5, 60) / np.pi
    return _turned(lambda v: 15.5 - v[:, 0] * v[:, 1], 3, pf)


# A failing origin with a small probability, and other shapes


@_problem
def resonance() -> Problem:
    return _turned(lambda v: np.abs(v[:, 0] - 0.0005) - 0.001, 5, ndtr(0.0015) - ndtr(-0.0005))


@_problem
def central_ball() -> Problem:
    pf = stats.ncx2.cdf(0.1**2, 3, 3 * 0.03**2)
    return lambda u: np.linalg.norm(u - 0.03, axis=1) - 0.1, 3, pf


@_problem
def island() -> Problem:
    pf = stats.ncx2.cdf(1.2**2, 3, 4.2**2)
    return _turned(lambda v: ((v - [4.2, 0, 0]) ** 2).sum(axis=1) - 1.2**2, 3, pf)


@_problem
def corrugated() -> Problem:
    pf = _normal_mean(lambda z: ndtr(-4.2 - 0.7 * np.sin(3 * z)))
    return _turned(lambda v: 4.2 + 0.7 * np.sin(3 * v[:, 0]) - v[:, 1], 2, pf)
