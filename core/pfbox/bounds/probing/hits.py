"""Where probes are aimed, and how those that fail stand to the known failure modes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.numerics.design_point.descent import FIRST_TRY
from pfbox.numerics.gradient import Mode

# g at pairs of a standard normal point (n, d) and a point of the cube (n, m).
JointLimitState = Callable[[Array, Array], Array]

# The spread of probes along any direction, as shares of the distance sought. Narrow ones hit
# islands. Wide ones load a mode so hard that it fails over much more of the cube.
_SPREADS = (0.4, 0.65, 0.65, 1.0)
_FARTHEST = 6.0  # the greatest β at which modes are sought
EXPLAINED = 0.8  # progress towards a known mode's plane, beyond which failure is put down to it


class Hits(NamedTuple):
    """Points that fail."""

    u: Array
    cube: Array
    g: Array

    @classmethod
    def none(cls, d: int, m: int) -> Self:
        return cls(np.empty((0, d)), np.empty((0, m)), np.empty(0))

    @property
    def distance(self) -> Array:
        return np.linalg.norm(self.u, axis=1)

    def take(self, rows: Indices | Mask | slice) -> Self:
        return type(self)(self.u[rows], self.cube[rows], self.g[rows])

    def nearest(self, count: int | None = None) -> Self:
        """In order of their distance from the origin; with `count`, only the first so many."""
        return self.take(np.argsort(self.distance)[:count])

    def mixed(self, other: Self) -> Self:
        """Both sets, one from each in turn."""
        turns = np.r_[np.arange(len(self.g)), np.arange(len(other.g))]
        return self.joined(other).take(np.argsort(turns, kind="stable"))

    def joined(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))


def progress(u: Array, modes: Sequence[Mode]) -> Array:
    """How far each point has gone towards the nearest mode's plane: 1 on it, 0 at the origin."""
    shares = [u @ mode.direction / max(mode.distance, 0.1) for mode in modes]
    return np.max([np.zeros(len(u)), *shares], axis=0)


def sought(beta: float) -> float:
    """The distance of a mode that would add a twentieth to pF."""
    return float(np.sqrt(np.clip(beta, 0.5, _FARTHEST) ** 2 + 2 * np.log(20)))


def scatter(count: int, d: int, beta: float, rng: np.random.Generator) -> Array:
    """Standard normal points, spread so that a good share lie beyond any plane at `beta`."""
    level = sought(beta)
    u = rng.standard_normal((count, d)) * level * np.resize(_SPREADS, count)[:, None]
    # No input goes farther out than can matter: real models are undefined there.
    far = np.abs(u) > level + 1
    u[far] = np.sign(u[far]) * (level + 1 - rng.random(far.sum()))
    return u


def mode_through(u: Array) -> Mode:
    """A warm start that leads an estimate to the failing point `u`."""
    distance = float(np.linalg.norm(u))
    return Mode(u / distance if distance else np.eye(len(u))[0], distance / FIRST_TRY)
