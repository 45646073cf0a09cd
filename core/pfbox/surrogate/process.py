"""A Gaussian process for one margin (Rasmussen and Williams 2006, Eq. 2.25, 2.26 and 5.12).

The covariance is Matérn 5/2, plus trends and noise. The margin is warped first. `tuning` chooses
the settings.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack

from pfbox.arrays import Array
from pfbox.surrogate.chart import Places

_BLOCK = 2**15  # covariances at a time, to stay in the processor's cache
_ROUGHEST = 4.0
_NEIGHBOURS = 8  # calls whose errors say how rough g is at a place


class Warp(NamedTuple):
    """asinh about a centre: a straight line, a logarithm, or a squeeze of both tails. 0 stays 0."""

    centre: float
    width: float
    size: float = 1.0

    def __call__(self, g: Array) -> Array:
        return (np.arcsinh((g - self.centre) / self.width) - self._zero) / self.size

    def inverse(self, y: Array) -> Array:
        return self.centre + self.width * np.sinh(np.clip(y * self.size + self._zero, -300, 300))

    def log_slope(self, g: Array) -> Array:
        return -np.log(np.hypot(g - self.centre, self.width) * self.size)

    @property
    def _zero(self) -> float:
        return float(np.arcsinh(-self.centre / self.width))


class Tuning(NamedTuple):
    warp: Warp
    noise: float  # this and the next two are variances
    variance: float
    trends: Array
    lengths: Array
    ridges: Array  # (coordinates, ridges): oblique directions across which g changes fast

    def stretched(self, places: Places) -> Array:
        """Coordinates in which the covariance depends on distance alone."""
        return np.hstack([places.curved / self.lengths, places.curved @ self.ridges])


class GaussianProcess:
    """Predicts the warped margin `y`, which has the sign of the margin itself."""

    def __init__(self, places: Places, y: Array, tuning: Tuning) -> None:
        self.tuning, self.warp = tuning, tuning.warp
        self.noise, self._variance = tuning.noise, tuning.variance
        self._trends = np.sqrt(tuning.trends)
        self._z, self._basis = self.tuning.stretched(places), self._basis_at(places)
        covariance = self._variance * _matern(self._z, self._z) + self._basis @ self._basis.T
        factor = cholesky(covariance, self.noise)
        self._weights = cho_solve((factor, True), y, check_finite=False)
        self._coefficients = self._basis.T @ self._weights
        self._whiten = lapack.dtrtri(factor, lower=1)[0].T
        # Predicting each call from the others: the deviation, and the error in such deviations.
        self.left_out_deviation = 1 / np.linalg.norm(self._whiten, axis=1)
        self.left_out = self._weights * self.left_out_deviation

    def mean(self, places: Places) -> Array:
        z, mean = self.tuning.stretched(places), self._basis_at(places) @ self._coefficients
        rows, weights = max(_BLOCK // len(self._z), 1), self._variance * self._weights
        for start in range(0, len(z), rows):
            mean[start : start + rows] += _matern(z[start : start + rows], self._z) @ weights
        return mean

    def predict(self, places: Places) -> tuple[Array, Array]:
        """The mean, and the deviation of a new call from it."""
        z, basis = self.tuning.stretched(places), self._basis_at(places)
        mean, explained = np.empty((2, len(z)))
        rows = max(2 * _BLOCK // len(self._z), 1)
        for part in (slice(start, start + rows) for start in range(0, len(z), rows)):
            cross = self._cross(z[part], basis[part])
            mean[part], white = cross @ self._weights, cross @ self._whiten
            explained[part] = np.einsum("ij,ij->i", white, white)
        left = self._variance + np.einsum("ij,ij->i", basis, basis) - explained
        return mean, np.sqrt(np.maximum(left, 0) + self.noise)

    def roughness(self, places: Places) -> Array:
        """How many times larger than expected the errors are at the calls near each place."""
        apart = distances(self.tuning.stretched(places), self._z)
        count = min(_NEIGHBOURS, len(self._z))
        nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
        return np.minimum(np.sqrt(np.mean(self.left_out[nearest] ** 2, axis=1)), _ROUGHEST)

    def covariance(self, places: Places) -> Array:
        """Of the errors of new calls at these places."""
        z, basis = self.tuning.stretched(places), self._basis_at(places)
        white = self._cross(z, basis) @ self._whiten
        left = self._variance * _matern(z, z) + basis @ basis.T - white @ white.T
        np.fill_diagonal(left, np.maximum(left.diagonal(), 0) + self.noise)
        return left

    def _cross(self, z: Array, basis: Array) -> Array:
        return self._variance * _matern(z, self._z) + basis @ self._basis.T

    def _basis_at(self, places: Places) -> Array:
        parts = [size * part for size, part in zip(self._trends, trend_terms(places), strict=True)]
        return np.hstack(parts)


def trend_terms(places: Places) -> list[Array]:
    """A constant, sums, products, squares and the distance from the centre."""
    squares = places.curved**2
    radius = squares.sum(axis=1, keepdims=True)
    return [np.ones_like(radius), places.straight, places.curved, squares, radius]


def distances(a: Array, b: Array) -> Array:
    """Times √5, as the Matérn function takes them."""
    r = a @ (-10 * b.T)
    r += 5 * np.einsum("ij,ij->i", a, a)[:, None]
    r += 5 * np.einsum("ij,ij->i", b, b)
    return np.sqrt(np.abs(r, out=r), out=r)


def _matern(a: Array, b: Array) -> Array:
    r = distances(a, b)
    value = r / 3
    value += 1
    value *= r
    value += 1
    value *= np.exp(np.negative(r, out=r), out=r)
    return value


def cholesky(covariance: Array, noise: float) -> Array:
    """With more noise, if rounding leaves no factor."""
    diagonal = covariance.diagonal().copy()
    for extra in (0.0, *np.geomspace(1e-13, 1, 14)):
        np.fill_diagonal(covariance, diagonal * (1 + extra) + noise)
        factor, failed = lapack.dpotrf(covariance, lower=1, clean=1)
        if not failed:
            break
    return factor
