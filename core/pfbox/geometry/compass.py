"""The plane in which a direction is shown and turned."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pfbox.arrays import Array
from pfbox.estimators.estimate import Trace


@dataclass(frozen=True, eq=False)
class Compass:
    """Two orthonormal rows. With one input the second is zero, and with two they are the axes."""

    basis: Array

    @classmethod
    def of(cls, trace: Trace, dimension: int) -> Self:
        """Along the main direction of a run, and across it towards the next one."""
        if dimension <= 2:
            return cls(np.eye(2, dimension))
        along, *others = [*directions(trace), np.eye(1, dimension)[0]]
        # A direction that is nearly the same says nothing, so fall back on the next main input.
        ranked = np.argsort(-np.abs(along), kind="stable")
        distinct = [other for other in others[:-1] if abs(other @ along) < 0.95]
        across = distinct[0] if distinct else np.eye(1, dimension, ranked[1])[0]
        across = across - (across @ along) * along
        return cls(np.array([along, across / np.linalg.norm(across)]))

    def direction(self, degrees: float) -> tuple[float, ...]:
        angle = math.radians(degrees)
        return rounded(np.array([math.cos(angle), math.sin(angle)]) @ self.basis)

    def degrees(self, direction: ArrayLike) -> float:
        along, across = self.basis @ np.asarray(direction)
        return math.degrees(math.atan2(across, along))


def directions(trace: Trace) -> list[Array]:
    """What a run found or used, the most important first."""
    found = [mode.direction for mode in trace.modes]
    if trace.lines is not None:
        found += list(trace.lines.directions[::-1])
    if not found and trace.points is not None:
        mean = trace.points.u[trace.points.values <= 0].sum(axis=0)
        found = [mean / np.linalg.norm(mean)] if mean.any() else []
    return found


def rounded(vector: Array) -> tuple[float, ...]:
    """A unit vector to four decimals, so that it can be typed again."""
    length = np.linalg.norm(vector) or 1.0
    return tuple((np.round(vector / length, 4) + 0.0).tolist())
