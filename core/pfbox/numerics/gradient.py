"""Finite differences: the tangent plane of g at any number of points, in wide batches."""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter, batch_limit

# Steps are in standard deviations, so they suit any scale of g and of the inputs. They are far
# wider than rounding error calls for, because solvers print few digits and meshes add noise.
_STEP = 0.1
_NOISY_STEP = 0.7
_MOST_CENTRAL = 4  # inputs: up to here central differences cost little more, and fill a batch


@dataclass(frozen=True, eq=False)
class Mode:
    """A failure mode, linearised: `g(u) ≈ slope * (distance - direction · u)`."""

    direction: Array  # unit vector, pointing into the failure region
    distance: float  # negative when the origin fails
    slope: float | None = None  # positive; None when unknown


def length(vector: Array) -> float:
    """The Euclidean norm, safe from overflow and underflow at any scale of g."""
    largest = float(np.abs(vector).max())
    return largest * float(np.linalg.norm(vector / largest)) if largest > 0 else 0.0


def unit(vector: Array) -> Array:
    return np.asarray(vector, dtype=float) / length(vector)


def tangent_planes(model: Counter, points: Array, values: Array, noisy: bool) -> list[Mode | None]:
    """g linearised at each point, where it is about `values`.

    None where it is flat, or the budget is too small to tell.
    """
    count, dimension = points.shape
    central = noisy or dimension <= _MOST_CENTRAL
    # Curvature tilts a forward difference by the step times the root of the dimension.
    step = _NOISY_STEP if noisy else _STEP * min(1.0, (20 / dimension) ** 0.25)
    each = 2 * dimension if central else dimension + 1  # the point itself comes last
    paid = min(count, model.remaining // each)
    found = np.empty(paid * each)
    for first in range(0, len(found), batch_limit(dimension)):
        calls = np.arange(first, min(first + batch_limit(dimension), len(found)))
        batch, axis = points[calls // each], calls % each
        batch[calls - first, axis % dimension] += np.where(axis < dimension, step, -step * central)
        found[calls] = model(batch)
    planes: list[Mode | None] = [None] * count
    for i, row in enumerate(found.reshape(paid, each)):
        slopes = (row[:dimension] - row[dimension:]) / (step * (1 + central))
        slope = length(slopes)
        if slope > 1e-9 * np.abs(row).max():
            direction = -slopes / slope
            planes[i] = Mode(direction, float(direction @ points[i] + values[i] / slope), slope)
    return planes


def tangent_plane(model: Counter, point: Array, value: float, noisy: bool) -> Mode | None:
    return tangent_planes(model, point[None], np.array([value]), noisy)[0]
