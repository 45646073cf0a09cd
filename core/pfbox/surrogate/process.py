"""A Gaussian process for one margin (Rasmussen and Williams 2006, Eq. 2.25, 2.26 and 5.9).

The covariance is Matérn 5/2 with a length for each coordinate, plus trends and noise. The margin is
warped first. All of these are chosen by their likelihood.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack

from pfbox.arrays import Array
from pfbox.surrogate.chart import Places

# The settings are one vector: the warp's centre and log width, the log variances of the noise, the
# Matérn part and each trend, and then the log lengths.
_TRENDS = 4
_LENGTHS = 4 + _TRENDS
_FIRST = (0.0, 1.0, -9.0, -1.0, -1.0, -1.0, -3.0, -3.0)
_LIMITS = [(-12.0, 12.0), (-3.0, 4.0), (-18.0, 0.0), (-11.0, 5.0), *[(-16.0, 4.0)] * _TRENDS]
_USUAL_LENGTH, _LENGTH_SPREAD = 0.7, 1.5  # of the prior on a log length, against overfitting
_LENGTH_LIMITS = (-3.5, 5.0)
_MOST_FITTED = 320  # points that choose the settings, since the work grows as their cube
_BLOCK = 2**15  # covariances at a time, to stay in the processor's cache


class Warp(NamedTuple):
    """asinh about a centre: a straight line, a logarithm, or a squeeze of both tails. 0 stays 0."""

    centre: float
    width: float
    size: float = 1.0

    def __call__(self, g: Array) -> Array:
        return (np.arcsinh((g - self.centre) / self.width) - self._zero) / self.size

    def inverse(self, y: Array) -> Array:
        return self.centre + self.width * np.sinh(np.clip(y * self.size + self._zero, -300, 300))

    def log_slope(self, g: Array) -> float:
        return -float(np.log(np.hypot(g - self.centre, self.width) * self.size).sum())

    @property
    def _zero(self) -> float:
        return float(np.arcsinh(-self.centre / self.width))


class Tuning(NamedTuple):
    settings: Array
    warp: Warp


class GaussianProcess:
    """Predicts the warped margin, which has the sign of the margin itself."""

    def __init__(self, places: Places, g: Array, tuning: Tuning) -> None:
        self.tuning, self.warp = tuning, tuning.warp
        self.noise, self._variance, *trends = np.exp(tuning.settings[2:_LENGTHS])
        self._trends, self._lengths = np.sqrt(trends), np.exp(tuning.settings[_LENGTHS:])
        self._z, self._basis = places.curved / self._lengths, self._basis_at(places)
        covariance = self._variance * _matern(self._z, self._z) + self._basis @ self._basis.T
        factor = _cholesky(covariance, self.noise)
        self._weights = cho_solve((factor, True), self.warp(g), check_finite=False)
        self._coefficients = self._basis.T @ self._weights
        self._whiten = lapack.dtrtri(factor, lower=1)[0].T

    def mean(self, places: Places) -> Array:
        z, mean = places.curved / self._lengths, self._basis_at(places) @ self._coefficients
        rows, weights = max(_BLOCK // len(self._z), 1), self._variance * self._weights
        for start in range(0, len(z), rows):
            mean[start : start + rows] += _matern(z[start : start + rows], self._z) @ weights
        return mean

    def predict(self, places: Places) -> tuple[Array, Array]:
        """The mean, and the deviation of a new call from it."""
        z, basis = places.curved / self._lengths, self._basis_at(places)
        mean, explained = np.empty((2, len(z)))
        rows = max(2 * _BLOCK // len(self._z), 1)
        for part in (slice(start, start + rows) for start in range(0, len(z), rows)):
            cross = self._cross(z[part], basis[part])
            mean[part], white = cross @ self._weights, cross @ self._whiten
            explained[part] = np.einsum("ij,ij->i", white, white)
        left = self._variance + np.einsum("ij,ij->i", basis, basis) - explained
        return mean, np.sqrt(np.maximum(left, 0) + self.noise)

    def covariance(self, places: Places) -> Array:
        """Of the errors of new calls at these places."""
        z, basis = places.curved / self._lengths, self._basis_at(places)
        white = self._cross(z, basis) @ self._whiten
        left = self._variance * _matern(z, z) + basis @ basis.T - white @ white.T
        np.fill_diagonal(left, np.maximum(left.diagonal(), 0) + self.noise)
        return left

    def _cross(self, z: Array, basis: Array) -> Array:
        return self._variance * _matern(z, self._z) + basis @ self._basis.T

    def _basis_at(self, places: Places) -> Array:
        parts = [size * part for size, part in zip(self._trends, _trends(places), strict=True)]
        return np.hstack([np.ones((len(places.curved), 1)), *parts])


def tune(places: Places, g: Array, earlier: Tuning | None, afresh: bool) -> Tuning:
    """The likeliest settings, sought from the `earlier` ones and, if `afresh`, from the usual."""
    from scipy.optimize import minimize

    if len(g) > _MOST_FITTED:
        rows = np.linspace(0, len(g) - 1, _MOST_FITTED).astype(int)
        places, g = Places(places.straight[rows], places.curved[rows]), g[rows]
    count = places.curved.shape[1]
    usual = np.r_[_FIRST, np.full(count, _USUAL_LENGTH)]
    starts = [usual] if afresh or earlier is None else []
    if earlier is not None:
        starts.append(np.r_[earlier.settings, usual[len(earlier.settings) :]])
    misfit = _Misfit(places, g)
    limits = _LIMITS + [_LENGTH_LIMITS] * count
    fits = [
        minimize(
            misfit,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=limits,
            options={"maxfun": 50 if start is usual or len(g) < 100 else 20, "ftol": 1e-4},
        )
        for start in starts
    ]
    settings = min(fits, key=lambda fit: fit.fun).x
    return Tuning(settings, misfit.warp(settings))


class _Misfit:
    """Minus the log posterior of the settings, and its gradient."""

    def __init__(self, places: Places, g: Array) -> None:
        self._z, self._g, self._parts = places.curved, g, _trends(places)
        self._products = [part @ part.T for part in self._parts]
        self._scale = float(np.quantile(np.abs(g), 0.75)) or float(np.abs(g).max()) or 1.0

    def warp(self, settings: Array) -> Warp:
        warp = Warp(self._scale * settings[0], self._scale * float(np.exp(settings[1])))
        return warp._replace(size=float(np.sqrt(np.mean(warp(self._g) ** 2))) or 1.0)

    def __call__(self, settings: Array) -> tuple[float, Array]:
        g, warp = self._g, self.warp(settings)
        noise, variance, *trends = np.exp(settings[2:_LENGTHS])
        z = self._z / np.exp(settings[_LENGTHS:])
        r = _distances(z, z)
        decay = variance * np.exp(-r)
        smooth = (1 + r + r * r / 3) * decay
        covariance = smooth + 1.0
        for size, product in zip(trends, self._products, strict=True):
            covariance += size * product
        factor, y = _cholesky(covariance, noise), warp(g)
        weights = cho_solve((factor, True), y, check_finite=False)
        inverse = lapack.dpotri(factor, lower=1)[0]
        pull = inverse + np.tril(inverse, -1).T - np.outer(weights, weights)
        odd = (settings[_LENGTHS:] - _USUAL_LENGTH) / _LENGTH_SPREAD
        value = (y @ weights + odd @ odd) / 2 + np.log(factor.diagonal()).sum()
        gradient = np.empty(len(settings))
        for i in (0, 1):
            moved = self.warp(settings + 1e-6 * (np.arange(len(settings)) == i))
            change = weights @ (moved(g) - y) - moved.log_slope(g) + warp.log_slope(g)
            gradient[i] = change / 1e-6
        gradient[2:4] = noise * np.trace(pull) / 2, np.vdot(pull, smooth) / 2
        gradient[4:_LENGTHS] = np.multiply(trends, [np.vdot(pull, p) / 2 for p in self._products])
        pull *= (1 + r) * decay * (5 / 3)
        gradient[_LENGTHS:] = pull.sum(axis=0) @ z**2 - (z * (pull @ z)).sum(axis=0)
        gradient[_LENGTHS:] += odd / _LENGTH_SPREAD
        return float(value - warp.log_slope(g) - len(g) * np.log(self._scale)), gradient


def _trends(places: Places) -> list[Array]:
    """Sums, products, squares and the distance from the centre."""
    squares = places.curved**2
    return [places.straight, places.curved, squares, squares.sum(axis=1, keepdims=True)]


def _distances(a: Array, b: Array) -> Array:
    """Times √5, as the Matérn function takes them."""
    r = a @ (-10 * b.T)
    r += 5 * np.einsum("ij,ij->i", a, a)[:, None]
    r += 5 * np.einsum("ij,ij->i", b, b)
    return np.sqrt(np.abs(r, out=r), out=r)


def _matern(a: Array, b: Array) -> Array:
    r = _distances(a, b)
    value = r / 3
    value += 1
    value *= r
    value += 1
    value *= np.exp(np.negative(r, out=r), out=r)
    return value


def _cholesky(covariance: Array, noise: float) -> Array:
    """With more noise, if rounding leaves no factor."""
    diagonal = covariance.diagonal().copy()
    for extra in (0.0, *np.geomspace(1e-13, 1, 14)):
        np.fill_diagonal(covariance, diagonal * (1 + extra) + noise)
        factor, failed = lapack.dpotrf(covariance, lower=1, clean=1)
        if not failed:
            break
    return factor
