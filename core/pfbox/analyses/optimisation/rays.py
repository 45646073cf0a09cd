"""Design points by turning rays, many at once, each under its own limit state.

Unlike the estimators' search, this one gives a distance that is smooth in the design and still has
a slope where nothing fails. An optimiser needs both.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices

RayValues = Callable[[Indices, Array], Array]  # g for these rays, at one point each

_RADII = np.array([0.15, 0.3, 0.45, 0.65, 1.0])  # shares of the reach, where a root is looked for
_MOST_REFINEMENTS, _ROOT_ERROR = 12, 0.1  # a Newton step from the last point ends the search
_TURNS = 10
_ALIGNED = 0.015  # an angle to the normal at which the distance errs by a part in 10,000


class Rays(NamedTuple):
    """Along each ray, g ≈ value − slope · (distance from `point`)."""

    direction: Array
    beta: Array  # negative where the origin fails
    point: Array
    value: Array
    slope: Array


def normals(g: RayValues, rows: Indices, points: Array, step: float) -> tuple[Array, Array, Array]:
    """g at the points, the unit vectors along which it falls fastest, and how fast."""
    count, dimension = points.shape
    around = points[:, None] + step * np.eye(dimension + 1, dimension, -1)
    values = g(np.repeat(rows, dimension + 1), around.reshape(count * (dimension + 1), dimension))
    values = values.reshape(count, -1)
    falls = (values[:, :1] - values[:, 1:]) / step
    return values[:, 0], _unit(falls), np.linalg.norm(falls, axis=1)


def nearest_failures(g: RayValues, origin: Array, starts: Array, reach: float, step: float) -> Rays:
    """Turn each ray towards the normal at its root, for as long as that brings the root nearer."""
    rows = np.arange(len(starts))
    best, pull = _cast(g, rows, origin, starts, reach, step)
    stride = np.full(len(rows), 0.7)
    for _ in range(_TURNS):
        rows = np.flatnonzero(np.linalg.norm(pull, axis=1) * np.minimum(5 * stride, 1) > _ALIGNED)
        if not len(rows):
            break
        turned = _unit(best.direction[rows] + stride[rows, None] * pull[rows])
        trial, new_pull = _cast(g, rows, origin[rows], turned, reach, step)
        # The secant rule of Barzilai and Borwein: a full step diverges on a curved limit state.
        moved, change = turned - best.direction[rows], pull[rows] - new_pull
        secant = (moved * change).sum(axis=1) / ((change**2).sum(axis=1) + 1e-300)
        nearer = trial.beta < best.beta[rows]
        secant = np.where(secant > 0, np.clip(secant, 0.05, 2.0), 1.0)
        stride[rows] = np.where(nearer, secant, np.minimum(secant, 0.4 * stride[rows]))
        for kept, found in zip((*best, pull), (*trial, new_pull), strict=True):
            kept[rows[nearer]] = found[nearer]
    return best


@np.errstate(all="ignore")
def _cast(
    g: RayValues, rows: Indices, origin: Array, direction: Array, reach: float, step: float
) -> tuple[Rays, Array]:
    """The first root on each ray from a safe origin, and the way to turn the ray."""
    each, radii = np.arange(len(rows)), np.tile(np.r_[0, reach * _RADII], (len(rows), 1))
    points = radii[:, 1:, None] * direction[:, None]
    values = g(np.repeat(rows, len(_RADII)), points.reshape(-1, direction.shape[1]))
    values = np.column_stack([origin, values.reshape(len(rows), -1)])
    crossed = values <= 0
    found = crossed.any(axis=1)
    last = np.where(found, crossed.argmax(axis=1), len(_RADII))
    first = np.where(found, last - 1, 0)
    a, b, ga, gb = radii[each, first], radii[each, last], values[each, first], values[each, last]
    # Without a root, the chord from the origin says how far off one would be.
    chord = np.maximum((ga - gb) / (b - a), 1e-3 * np.abs(origin) / reach + 1e-300)
    at, live = b.copy(), np.flatnonzero(found)
    at[live] = (b - gb * (b - a) / (gb - ga))[live]
    for _ in range(_MOST_REFINEMENTS):
        if not len(live):
            break
        c = at[live]
        gc = g(rows[live], c[:, None] * direction[live])
        # The secant joins two points on one side: across the root may lie a kink between margins.
        past = (gc > 0) == (gb[live] > 0)
        old, g_old = np.where(past, b[live], a[live]), np.where(past, gb[live], ga[live])
        move = np.where(gc == 0, 0.0, gc * (c - old) / (g_old - gc))
        b[live[past]], gb[live[past]] = c[past], gc[past]
        a[live[~past]], ga[live[~past]] = c[~past], gc[~past]
        close = np.abs(move) < _ROOT_ERROR
        inside = (c + move - a[live]) * (c + move - b[live]) < 0
        at[live] = np.where(close | inside, c + move, (a + b)[live] / 2)
        live = live[~close]
    point = at[:, None] * direction
    value, normal, size = normals(g, rows, point, step)
    cosine = (normal * direction).sum(axis=1)
    # At a jump in g, as at the edge of an undefined region, the tangent says nothing.
    smooth = found & (np.abs(value) < 0.2 * size * cosine)
    slope = np.where(smooth, size * cosine, chord)
    beta = np.where(smooth, at + value / slope, np.where(found, at, origin / chord))
    beta = np.where(found, beta, np.maximum(beta, reach))
    pull = np.where((smooth | ~found & (cosine > 0))[:, None], normal - direction, 0.0)
    pull[np.abs(beta) > 2 * reach] = 0
    return Rays(direction.copy(), beta, point, value, slope), pull


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
