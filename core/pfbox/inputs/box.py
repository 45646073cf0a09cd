"""The epistemic box Θ at one radius, and the unit cube in which it is searched."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.inputs.dependence import Ellipsoid


@dataclass(frozen=True, eq=False)
class Box:
    """Ranges for every coordinate of θ, precise ones included, so θ means the same at any ε.

    Searches work in the unit cube over the imprecise coordinates; `theta` maps it onto Θ.
    """

    lower: Array
    upper: Array
    discrete: Mask  # a choice of family
    ellipsoids: tuple[tuple[Indices, Ellipsoid], ...] = ()

    @cached_property
    def imprecise(self) -> Indices:
        return np.flatnonzero(self.upper > self.lower)

    @property
    def dimension(self) -> int:
        return len(self.imprecise)

    @property
    def centre(self) -> Array:
        return self.theta(np.full(self.dimension, 0.5))

    @cached_property
    def rounded(self) -> Mask:
        """Which coordinates of the cube belong to an ellipsoid."""
        mask = np.zeros(len(self.lower), bool)
        for coordinates, _ in self.ellipsoids:
            mask[coordinates] = True
        return mask[self.imprecise]

    def theta(self, cube: Array) -> Array:
        """The θ for each point of the unit cube, along the last axis."""
        share = np.full((*cube.shape[:-1], len(self.lower)), 0.5)
        share[..., self.imprecise] = cube
        for coordinates, ellipsoid in self.ellipsoids:
            # Points outside the inscribed ball fall onto its surface.
            ball = 2 * share[..., coordinates] - 1
            ball /= np.maximum(np.linalg.norm(ball, axis=-1, keepdims=True), 1)
            share[..., coordinates] = (ellipsoid.stretch(ball) + 1) / 2
        theta = (1 - share) * self.lower + share * self.upper
        if self.discrete.any():
            theta = np.where(self.discrete, np.floor(share * (self.upper + 1)), theta)
        return np.clip(theta, self.lower, self.upper)
