"""An importance density on standard normal space: Gaussians, drawn from by Sobol points."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array

_SOBOL_AXES = 24  # further axes take plain random numbers


def draws(dimension: int, count: int, rng: np.random.Generator) -> Array:
    """One scrambled replicate: a uniform column that picks a component, then normal columns."""
    from scipy.stats import qmc

    axes = min(dimension, _SOBOL_AXES)
    points = qmc.Sobol(axes + 1, rng=rng).random(count) + 2.0**-31
    rest = rng.standard_normal((count, dimension - axes))
    return np.hstack([points[:, :1], ndtri(points[:, 1:]), rest])


@dataclass(frozen=True, eq=False)
class Mixture:
    centres: Array  # (k, dimension)
    scales: Array  # (k,) standard deviations
    shares: Array  # (k,) they sum to 1
    axis: Array  # the unit vector that matters most, which gets the most even numbers

    @classmethod
    def even(cls, centres: Array, scales: Array | float = 1.0, axis: Array | None = None) -> Self:
        """Components with equal shares."""
        count, dimension = centres.shape
        axis = np.eye(1, dimension)[0] if axis is None else axis
        return cls(centres, np.full(count, scales), np.full(count, 1 / count), axis)

    def sample(self, numbers: Array) -> tuple[Array, Array]:
        """Points from `draws`, and their `weights`."""
        component = np.searchsorted(np.cumsum(self.shares)[:-1], numbers[:, 0])
        z = numbers[:, 1:]
        z = z - np.outer(z @ self._mirror, self._mirror)
        u = self.centres[component] + self.scales[component, None] * z
        return u, self.weights(u)

    def weights(self, u: Array) -> Array:
        """The standard normal density over the mixture's."""
        ratios = self.log_ratios(u)
        top = ratios.max(axis=1)
        return np.exp(-top) / np.exp(ratios - top[:, None]).sum(axis=1)

    def log_ratios(self, u: Array) -> Array:
        """(n, k): the log of each component's share of the density, over the standard normal's."""
        squares = (u * u).sum(axis=1, keepdims=True)
        apart = squares - 2 * u @ self.centres.T + (self.centres**2).sum(axis=1)
        constant = np.log(self.shares) - u.shape[1] * np.log(self.scales)
        return constant + (squares - apart / self.scales**2) / 2

    @cached_property
    def _mirror(self) -> Array:
        """The Householder vector, of length √2, that turns the first axis along `axis`."""
        vector = self.axis.copy()
        vector[:1] += np.copysign(1, vector[:1])
        return vector * np.sqrt(2) / (np.linalg.norm(vector) or 1)
