"""g linearised in physical space.

The limit state does not move in physical space when θ does. One plane therefore gives a warm
start at any θ, and tells which end of each range is the worse one, all without a model call.

Its slopes are by physical value, intervals included, and its design point is that of a known
function. `numerics.gradient` and `numerics.design_point` serve g itself, in standard space.
"""

from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import Problem
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.inputs.transform import Transform
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.normal import FARTHEST

_STEP = 0.5  # standard deviations: wide enough to see through noise and rounding
_ITERATIONS, _UNDAMPED = 25, 5  # skewed inputs can make the plain iteration swing for ever
_CONVERGED = 2e-3  # step in u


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
        mode, converged = self.design_point(theta)
        return mode if converged else None

    def steepest(self, theta: Array) -> Array:
        """The unit direction in which g falls fastest from the origin; zero if it is flat."""
        normal = self._normal(self.space.transform(theta), np.zeros(self.space.dimension))[1]
        return -normal / (length(normal) or 1.0)

    def _normal(self, transform: Transform, u: Array) -> tuple[Array, Array]:
        x, stretch = _linearise(self.space, transform, u)
        return x, transform.through_copula(self.gradient[self.space.random] * stretch)

    @np.errstate(all="ignore")
    def design_point(self, theta: Array) -> tuple[Mode | None, bool]:
        """Hasofer and Lind's iteration, damped once it has had its chance, and if it converged."""
        transform, u = self.space.transform(theta), np.zeros(self.space.dimension)
        mode = None
        for iteration in range(_ITERATIONS):
            x, normal = self._normal(transform, u)
            slope = length(normal) if np.isfinite(normal).all() else 0.0
            if slope == 0:
                break
            direction = -normal / slope
            distance = direction @ u + (self.value + self.gradient @ (x - self.point)) / slope
            mode = Mode(direction, float(np.clip(distance, -FARTHEST, FARTHEST)), slope)
            step = mode.distance * direction - u
            if (size := float(np.linalg.norm(step))) < _CONVERGED:
                return mode, abs(mode.distance) < FARTHEST
            u = u + step * min(
                1.0 if iteration < _UNDAMPED else 0.5, (2 + np.linalg.norm(u)) / size
            )
        return mode, False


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
