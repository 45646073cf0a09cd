"""The design point: the point of the limit state nearest to the origin."""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter, LimitState, OutOfBudgetError, batch_limit
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.normal import FARTHEST

# Steps are in standard deviations, so they suit any scale of g and of the inputs. They are far
# wider than rounding error calls for, because solvers print few digits and meshes add noise.
STEP = 0.03
WIDE_STEP = 0.25
_LONGEST_MOVE = 6.0


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """Where a search ended. `mode` is None if it found no slope to follow."""

    mode: Mode | None
    point: Array
    converged: bool


def gradient(
    g: LimitState, point: Array, value: float, step: float = STEP, central: bool = False
) -> Array:
    """Finite differences about `point`, where g is `value`: one call an input, two if central."""
    ahead = _along_axes(g, point, step)
    if central:
        return (ahead - _along_axes(g, point, -step)) / (2 * step)
    return (ahead - value) / step


def find_design_point(
    g: Counter,
    start: Array,
    rng: np.random.Generator,
    *,
    value: float | None = None,
    noisy: bool = False,
    tolerance: float = 0.05,
    iterations: int = 30,
) -> DesignPoint:
    """Search from `start`, where g is `value` if known. Stops quietly when the budget ends.

    This is the Hasofer-Lind-Rackwitz-Fiessler iteration with a merit function, and with its
    move along the limit state scaled by the curvature met so far. It has converged when the
    point is on the limit state and within `tolerance` of the gradient's line through the origin.
    When it stalls it turns to wide central differences, and on a plateau to random probes.
    """
    point, mode = start, None
    wide, probed = noisy, False
    previous: tuple[Array, Array] | None = None
    try:
        value = g.at(point) if value is None else value
        for _ in range(iterations):
            slopes = gradient(g, point, value, WIDE_STEP if wide else STEP, central=wide)
            slope = length(slopes)
            moved = None
            if slope > 1e-9 * abs(value):
                direction, gap = -slopes / slope, value / slope
                along = float(direction @ point)
                mode = Mode(direction, float(np.clip(along + gap, -FARTHEST, FARTHEST)), slope)
                aside = point - along * direction
                if abs(gap) < tolerance / 10 and length(aside) < tolerance:
                    return DesignPoint(mode, point, True)
                share = _share(point, mode, previous)
                moved = _advance(g, point, value, slopes, gap * direction - share * aside)
                previous = point, direction
                if moved is None and wide and abs(gap) < 0.1:
                    # Noise or a corner: no move helps, so judge by a looser standard.
                    return DesignPoint(mode, point, length(aside) < 0.3)
            if moved is None and wide:
                if probed or (moved := _probe(g, point, value, rng)) is None:
                    break
                probed, wide, previous = True, noisy, None
            elif moved is None:
                wide, previous = True, None
            if moved is not None:
                point, value = moved
    except OutOfBudgetError:
        pass
    return DesignPoint(mode, point, False)


def _along_axes(g: LimitState, point: Array, step: float) -> Array:
    dimension = len(point)
    values = np.empty(dimension)
    for first in range(0, dimension, batch_limit(dimension)):
        axes = np.arange(first, min(first + batch_limit(dimension), dimension))
        batch = np.tile(point, (len(axes), 1))
        batch[np.arange(len(axes)), axes] += step
        values[axes] = g(batch)
    return values


def _share(point: Array, mode: Mode, previous: tuple[Array, Array] | None) -> float:
    """The part of the sideways move to take: 1 / (1 + βκ), with κ from the last two normals."""
    if previous is None:
        return 1.0
    move = point - previous[0]
    sideways = move - (move @ mode.direction) * mode.direction
    squared = float(sideways @ sideways)
    if squared < max(0.1 * float(move @ move), 1e-12):
        return 1.0
    curvature = float((previous[1] - mode.direction) @ sideways) / squared
    return 1 / float(np.clip(1 + mode.distance * curvature, 0.3, 50.0))


def _advance(
    g: Counter, point: Array, value: float, slopes: Array, move: Array
) -> tuple[Array, float] | None:
    """Shorten `move` until it lowers the merit: distance, plus twice the gap to the limit state."""
    slope = length(slopes)

    def merit(u: Array, g_u: float) -> float:
        return length(u) + 2 * abs(g_u) / slope

    goal = merit(point, value) - 1e-5
    move = move * min(1.0, _LONGEST_MOVE / max(length(move), 1e-12))
    for _ in range(6):
        trial = point + move
        if length(trial) <= FARTHEST:
            found = g.at(trial)
            if merit(trial, found) < goal:
                return trial, found
            if abs(found) / slope < length(move):
                # A good move along a curved limit state leaves it: step back on before judging.
                trial = trial - found / slope * (slopes / slope)
                found = g.at(trial)
                if merit(trial, found) < goal:
                    return trial, found
        move = 0.4 * move
    return None


def _probe(
    g: Counter, point: Array, value: float, rng: np.random.Generator
) -> tuple[Array, float] | None:
    """Leave a plateau or a stationary point: the best of random points on growing spheres."""
    side = 1.0 if value > 0 else -1.0
    for radius in (1.0, 2.0, 4.0, 8.0):
        half = rng.standard_normal((min(4 * len(point), 16), len(point)))
        half *= radius / np.linalg.norm(half, axis=1, keepdims=True)
        probes = point + np.vstack([half, -half])
        values = g(probes)
        best = int(np.argmin(side * values))
        if side * values[best] < 0.9 * side * value:
            return probes[best], float(values[best])
    return None
