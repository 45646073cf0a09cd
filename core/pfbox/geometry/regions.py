"""The failure region and the limit state, traced on a grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator

from pfbox.arrays import Array

_GAP = np.full((1, 2), np.nan)


@dataclass(frozen=True, eq=False)
class Region:
    """Each is an (n, 2) array of points, with a row of NaN between pieces."""

    failing: Array  # rings; a hole runs the other way round
    boundary: Array
    undefined: Array

    def mapped(self, move: Callable[[Array], Array]) -> "Region":
        def apply(points: Array) -> Array:
            moved, kept = points.copy(), ~np.isnan(points[:, 0])
            if kept.any():
                moved[kept] = move(points[kept])
            return moved

        return Region(apply(self.failing), apply(self.boundary), apply(self.undefined))


def trace_region(g: Callable[[Array], Array], x: Array, y: Array) -> Region:
    """Where `g`, a function of (n, 2) points, is at most zero on the grid of `x` and `y`."""
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    values = g(points).reshape(len(y), len(x))
    missing = np.isnan(values)
    traced = contour_generator(x, y, values, line_type="Separate", fill_type="OuterOffset")
    undefined = np.empty((0, 2))
    if missing.any():
        holes = contour_generator(x, y, missing.astype(float), fill_type="OuterOffset")
        undefined = _rings(holes.filled(0.5, 2))
    return Region(_rings(traced.filled(-np.inf, 0)), joined(list(traced.lines(0))), undefined)


def band(x: Array, y: Array, values: Array, most: float = np.inf) -> Array:
    """Rings round the part of a grid where `values` lie between 0 and `most`."""
    return _rings(contour_generator(x, y, values, fill_type="OuterOffset").filled(0, most))


def contours(x: Array, y: Array, values: Array, level: float) -> Array:
    return joined(list(contour_generator(x, y, values, line_type="Separate").lines(level)))


def joined(pieces: list) -> Array:
    """Pieces of (n, 2) points as one array."""
    parts = [part for piece in pieces for part in (piece, _GAP)]
    return np.concatenate(parts)[:-1] if parts else np.empty((0, 2))


def _rings(filled: tuple) -> Array:
    polygons = zip(*filled, strict=True)
    return joined([ring for points, ends in polygons for ring in np.split(points, ends[1:-1])])
