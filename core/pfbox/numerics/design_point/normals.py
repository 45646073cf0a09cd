"""The tangent plane of the limit state at a point on it, whether or not g is smooth there."""

from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter
from pfbox.numerics.gradient import Mode, tangent_planes, unit
from pfbox.numerics.roots import LineSearch

_MOST_INPUTS_AT_JUMP = 1000  # a plane there costs some ten calls an input


class Entry(NamedTuple):
    """A point at which a line enters the failure region."""

    point: Array
    inward: Array  # the line's direction
    fall: float  # of g along it; NaN if g jumps


def planes_at(model: Counter, entries: list[Entry], noisy: bool) -> list[Mode | None]:
    """Try the gradient there, then the gradient a little inside, then neighbouring roots."""
    planes: list[Mode | None] = [None] * len(entries)
    pending = [i for i, entry in enumerate(entries) if entry.fall > 0]
    if pending:
        points = np.array([entries[i].point for i in pending])
        found = tangent_planes(model, points, np.zeros(len(points)), noisy)
        for i, plane in zip(pending, found, strict=True):
            if plane and (noisy or _agrees(plane, entries[i])):
                planes[i] = plane
    # Where g is the least of terms in different units, a steep term shows only once it fails.
    pending = [i for i, plane in enumerate(planes) if plane is None]
    if pending and not noisy and model.remaining > len(pending):
        points = np.array([_just_inside(entries[i]) for i in pending])
        found = tangent_planes(model, points, model(points), noisy)
        for i, plane in zip(pending, found, strict=True):
            if plane and abs(plane.direction @ entries[i].point - plane.distance) < 0.1:
                planes[i] = plane if plane.direction @ entries[i].inward > 0 else None
            planes[i] = planes[i] or _plane_from_roots(model, entries[i])
    return planes


def _agrees(plane: Mode, entry: Entry) -> bool:
    """Whether the gradient gives about the slope that the line search met."""
    fall = (plane.slope or 0.0) * float(plane.direction @ entry.inward)
    return entry.fall / 2.5 < fall < 2.5 * entry.fall


def _just_inside(entry: Entry) -> Array:
    return entry.point + entry.inward * max(0.25, 0.03 * np.linalg.norm(entry.point))


def _plane_from_roots(model: Counter, entry: Entry) -> Mode | None:
    """Where g jumps its gradient says nothing, so see how the root moves with each input."""
    point, inward, _ = entry
    dimension = len(point)
    if model.remaining < 15 * dimension or dimension > _MOST_INPUTS_AT_JUMP:
        return None
    search = LineSearch(
        model,
        point + np.vstack([np.zeros(dimension), 0.3 * np.eye(dimension)]),
        inward[None],
        np.zeros(dimension + 1, dtype=np.intp),
        slope=np.nan,
        typical=1e-300,
        tolerance=0.01,
    )
    span = max(2.0, float(np.linalg.norm(point)) / 3)
    search.low[:], search.high[:] = -span, span
    search.call(np.tile([-0.06, 0.06], (dimension + 1, 1)))
    search.solve()
    roots = search.roots()
    shift = np.full(dimension + 1, span)
    shift[search.line[search.value <= 0]] = -span
    shift[roots.line[roots.entering]] = roots.distance[roots.entering]
    normal = shift[0] - shift[1:]
    if normal @ inward <= 0:
        return None
    return Mode(unit(normal), float(unit(normal) @ (point + shift[0] * inward)))
