"""The map between standard normal space and physical values, at one θ or at one θ a row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.inputs.distribution import Distribution
from pfbox.inputs.variables import Interval, Random, Variable

_FAR = 1e3  # stands for an infinite u, which the copula's matrix would turn into NaN


@dataclass(frozen=True)
class Slot:
    """Where a variable lives in the vectors x, u and θ."""

    variable: Variable
    columns: slice  # in x
    axes: slice  # in u; empty for an interval
    coordinates: dict[str, slice]  # in θ, by parameter


@dataclass(frozen=True, eq=False)
class Marginal:
    """The distribution that θ picks for one input from its candidate families."""

    candidates: tuple[Distribution, ...]
    choice: Array | None

    @classmethod
    def at(cls, slot: Slot, theta: Array) -> "Marginal":
        variable = slot.variable
        assert isinstance(variable, Random)
        values = {key: theta[..., where] for key, where in slot.coordinates.items()}
        choice = values.pop("dist", None)
        members = (variable.member(name, values) for name in variable.families)
        return cls(tuple(members), choice)

    def apply(self, method: Callable[[Distribution, Array], Array], values: Array) -> Array:
        result = method(self.candidates[0], values)
        for number, candidate in enumerate(self.candidates[1:], 1):
            result = np.where(self.choice == number, method(candidate, values), result)
        return result


class Transform:
    """`theta` has shape (p,), or (n, p) to pair each point with its own θ.

    An input that no θ pins down, such as a fuzzy number, takes the middle of its focal interval.
    """

    def __init__(
        self, slots: Sequence[Slot], factors: Sequence[tuple[Indices, Array]], theta: Array
    ) -> None:
        self.theta = theta
        self._slots = slots
        self._factors = factors
        self._marginals = [
            (slot, Marginal.at(slot, theta)) for slot in slots if isinstance(slot.variable, Random)
        ]
        self._others = [slot for slot in slots if not isinstance(slot.variable, Random)]
        self._dimension = slots[-1].axes.stop

    def to_physical(self, u: Array) -> Array:
        return self.quantiles(self.correlate(u))

    def correlate(self, u: Array) -> Array:
        return correlate(u, self._factors)

    def quantiles(self, z: Array) -> Array:
        """Each input at its own probability level Φ(z)."""
        x = np.empty((len(z), self._slots[-1].columns.stop))
        for slot, marginal in self._marginals:
            x[:, slot.columns] = marginal.apply(Distribution.from_standard, z[:, slot.axes])
        for slot in self._others:
            if isinstance(slot.variable, Interval):
                x[:, slot.columns] = self.theta[..., slot.coordinates[""]]
            else:
                x[:, slot.columns] = np.mean(slot.variable.focal(z[:, slot.axes], 0.0), axis=0)
        return x

    def to_standard(self, x: Array) -> Array:
        """The inverse of `to_physical`. A value outside the support lands far out in its tail."""
        u = np.zeros((len(x), self._dimension))
        for slot, marginal in self._marginals:
            u[:, slot.axes] = marginal.apply(Distribution.to_standard, x[:, slot.columns])
        u = np.clip(u, -_FAR, _FAR)
        for axes, factor in self._factors:
            u[:, axes] = np.einsum("...ij,...j->...i", np.linalg.pinv(factor), u[:, axes])
        return u

    def through_copula(self, gradient: Array, inverse: bool = False) -> Array:
        """A gradient with respect to u from one with respect to z, or the inverse."""
        gradient = gradient.copy()
        for axes, factor in self._factors:
            gradient[axes] = gradient[axes] @ (np.linalg.pinv(factor) if inverse else factor)
        return gradient

    def log_density(self, x: Array) -> Array:
        """The joint density of the distributions; NaN under a correlation of ±1, which has none."""
        total = np.zeros(len(x))
        for slot, marginal in self._marginals:
            total += marginal.apply(Distribution.log_density, x[:, slot.columns]).sum(axis=1)
        if self._factors:
            u = self.to_standard(x)
            total += 0.5 * (correlate(u, self._factors) ** 2 - u**2).sum(axis=1)
            for _, factor in self._factors:
                diagonal = np.diagonal(factor, axis1=-2, axis2=-1)
                total -= np.log(np.where(diagonal > 0, diagonal, np.nan)).sum(axis=-1)
        return total


def correlate(u: Array, factors: Sequence[tuple[Indices, Array]]) -> Array:
    """Correlated standard normal values from independent ones."""
    z = u.copy() if factors else u
    for axes, factor in factors:
        z[:, axes] = np.einsum("...ij,...j->...i", factor, u[:, axes])
    return z
