"""g linearised in physical space, and the conjugate states that follow from it.

The limit state does not move in physical space when θ does. One plane therefore gives a warm
start at any θ, and tells which end of each range is the worse one, all without a model call.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.problem import Problem
from pfbox.inputs.box import Box
from pfbox.inputs.families import FAMILIES
from pfbox.inputs.space import InputSpace
from pfbox.inputs.transform import Transform
from pfbox.numerics.gradient import Mode, length
from pfbox.sides import SIGN, Side

_STEP = 0.5  # standard deviations: wide enough to see through noise and rounding
_FARTHEST = 37.0


@dataclass(frozen=True, eq=False)
class Plane:
    """`g(x) ≈ value + gradient · (x - point)`."""

    space: InputSpace
    point: Array
    value: float
    gradient: Array

    @classmethod
    def measure(cls, problem: Problem, box: Box) -> "Plane":
        """Secants at the centre of the box, one model call for each input and one more."""
        space = problem.space
        z = np.zeros((1, space.dimension))
        point = space.transform(box.centre).quantiles(z)[0]
        # Intervals step a quarter of their width, and so stay inside their bounds.
        shifted = space.transform(box.centre + (box.upper - box.lower) / 4).quantiles(z)[0]
        shifted[space.random] = space.transform(box.centre).quantiles(z + _STEP)[0, space.random]
        moving = np.flatnonzero(shifted != point)
        values = []
        # Column -1 stands for the centre itself, so that it shares a batch with the others.
        for columns in np.array_split(np.r_[-1, moving], 1 + len(moving) * len(point) // 2**22):
            values.append(
                problem.g(np.where(columns[:, None] == np.arange(len(point)), shifted, point))
            )
        g = np.concatenate(values)
        gradient = np.zeros(len(point))
        gradient[moving] = (g[1:] - g[0]) / (shifted - point)[moving]
        return cls(space, point, float(g[0]), gradient)

    @classmethod
    def through(
        cls, space: InputSpace, theta: Array, mode: Mode, central: "Plane | None"
    ) -> "Plane":
        """The tangent at a mode's design point. Only `central` knows the slopes of intervals."""
        transform = space.transform(theta)
        point, stretch = _linearise(space, transform, mode.distance * mode.direction)
        known = central.mode(theta) if central and mode.slope is None else mode
        slope = (known and known.slope) or 1.0
        along_z = transform.through_copula(-slope * mode.direction, inverse=True)
        gradient = np.zeros(len(point)) if central is None else central.gradient.copy()
        gradient[space.random] = np.divide(
            along_z, stretch, out=np.zeros_like(stretch), where=stretch > 0
        )
        return cls(space, point, 0.0, gradient)

    def mode(self, theta: Array) -> Mode | None:
        """The plane's design point at θ, or None if the inputs cannot reach the plane."""
        mode, converged = self._descend(self.space.transform(theta))
        return mode if converged else None

    def steepest(self, theta: Array) -> Array:
        """The unit direction in which g falls fastest from the origin; zero if it is flat."""
        normal = self._normal(self.space.transform(theta), np.zeros(self.space.dimension))[1]
        return -normal / (length(normal) or 1.0)

    def _normal(self, transform: Transform, u: Array) -> tuple[Array, Array]:
        x, stretch = _linearise(self.space, transform, u)
        return x, transform.through_copula(self.gradient[self.space.random] * stretch)

    @np.errstate(all="ignore")
    def _descend(self, transform: Transform) -> tuple[Mode | None, bool]:
        """Hasofer and Lind's iteration, damped once it has had its chance."""
        u = np.zeros(self.space.dimension)
        mode = None
        for iteration in range(25):
            x, normal = self._normal(transform, u)
            slope = length(normal) if np.isfinite(normal).all() else 0.0
            if slope == 0:
                break
            direction = -normal / slope
            distance = direction @ u + (self.value + self.gradient @ (x - self.point)) / slope
            mode = Mode(direction, float(np.clip(distance, -_FARTHEST, _FARTHEST)), slope)
            step = mode.distance * direction - u
            if (size := float(np.linalg.norm(step))) < 2e-3:
                return mode, abs(mode.distance) < _FARTHEST
            u = u + step * min(1.0 if iteration < 5 else 0.5, (2 + np.linalg.norm(u)) / size)
        return mode, False

    def conjugate(self, box: Box, side: Side) -> Array:
        """The corner of the cube at which the plane's failure probability is extreme.

        Which end of a deviation is worse depends on the side of the mean that failure lies on,
        so the corner and its design point are found by turns.
        """
        cube = np.full(box.dimension, 0.5)
        for _ in range(5):
            mode, _ = self._descend(self.space.transform(box.theta(cube)))
            if mode is None:
                mode = Mode(np.zeros(self.space.dimension), 0.0)
            previous, cube = cube, self.worst_corner(box, side, mode, cube)
            if np.array_equal(cube, previous):
                break
        return cube

    def worst_corner(self, box: Box, side: Side, mode: Mode, cube: Array) -> Array:
        """Move each coordinate to the end that is extreme for points around `mode`."""
        centre = np.clip(mode.distance, -8, 8) * mode.direction
        spread = np.sqrt(np.maximum(1 - mode.direction**2, 0))

        def terms(cubes: Array) -> Array:
            # Two points keep the mean of a skewed input, which its median alone would not.
            transform = self.space.transform(box.theta(cubes))
            z = transform.correlate(np.tile(centre, (len(cubes), 1)))
            x = transform.quantiles(z + spread) + transform.quantiles(z - spread)
            return SIGN[side] * self.gradient * (x / 2 - self.point)

        base = np.where(box.rounded, 0.5, cube)
        result = base.copy()
        separate, joint = _families_of_coordinates(self.space, box)
        for key, (coordinates, columns) in separate.items():
            levels = np.linspace(0, 1, len(FAMILIES) if key == "dist" else 2)
            cubes = np.tile(base, (len(levels), 1))
            cubes[:, coordinates] = levels[:, None]
            result[coordinates] = levels[terms(cubes)[:, columns].argmin(axis=0)]
        effect = np.zeros(len(box.lower))
        for coordinate in joint:
            cubes = np.tile(base, (2, 1))
            cubes[:, coordinate] = 0, 1
            effect[box.imprecise[coordinate]] = -np.diff(terms(cubes).sum(axis=1))[0]
            result[coordinate] = effect[box.imprecise[coordinate]] > 0
        for coordinates, _ in box.ellipsoids:
            effect[coordinates] /= length(effect[coordinates]) or 1.0
        return np.where(box.rounded, (1 + effect[box.imprecise]) / 2, result)


def remap(
    space: InputSpace, mode: Mode, source: Array, target: Array, central: Plane | None
) -> Mode:
    """A mode found at θ = `source`, carried through physical space to θ = `target`."""
    moved = Plane.through(space, source, mode, central).mode(target)
    if moved is None:
        return mode
    return moved if mode.slope else replace(moved, slope=None)


def _linearise(space: InputSpace, transform: Transform, u: Array) -> tuple[Array, Array]:
    """The physical point at u, and dx/dz of each random input there."""
    x = transform.quantiles(transform.correlate(u[None]) + np.array([[0.0], [-0.01], [0.01]]))
    return x[0], (x[2] - x[1])[space.random] / 0.02


def _families_of_coordinates(
    space: InputSpace, box: Box
) -> tuple[dict[str, tuple[Indices, Indices]], Indices]:
    """Cube coordinates that each move one column of x, by parameter, and then all the others.

    The means of all inputs, say, can be tried in one go, since a plane is a sum over columns.
    """
    position = np.full(len(box.lower), -1)
    position[box.imprecise[~box.rounded]] = np.flatnonzero(~box.rounded)
    pairs = defaultdict(list)
    for slot in space.slots:
        for key, where in slot.coordinates.items():
            columns = np.arange(slot.columns.start, slot.columns.stop)
            pairs[key].append(np.array([position[where], columns])[:, position[where] >= 0])
    stacked = {key: np.hstack(parts) for key, parts in pairs.items()}
    separate = {key: (both[0], both[1]) for key, both in stacked.items() if both.size}
    return separate, np.flatnonzero(box.rounded | (box.imprecise >= space.rho.start))
