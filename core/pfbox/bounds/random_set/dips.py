"""Narrow dips of g inside focal elements, and where they move from one element to the next.

Behind a `min`, a dip shows only where it fails, which in an element that barely fails is a mere
point. No scan finds that, so the dip is traced among elements that fail clearly, and its place in
any other is predicted.
"""

from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.bounds.probing.hits import Hits, JointLimitState
from pfbox.numerics.box_search import Minimum, Objective, best_of, minimise, most_calls, restricted

_LEVELS, _ROUNDS = 7, 4
_WIDE = 0.06  # how far around a dip to look, in the cube, before its path is known
_NARROW = 0.004  # and at least how far once it is
_STRIDES = (0.15, 0.3, 0.6, 1.0, 1.0)  # in u, from one traced element to the next
_TRACED = 24  # elements at each stride


@dataclass(frozen=True, eq=False)
class Dip:
    """At `u` it lies at `cube`. Only its `followed` coordinates move with the element."""

    u: Array
    cube: Array
    followed: Mask
    radius: float = _WIDE
    path: Array | None = None  # coefficients of the `_terms` of u, a column for each followed

    @property
    def cost(self) -> int:
        """The most model calls that `search` makes for one element."""
        return 1 + most_calls(int(self.followed.sum()), _LEVELS, _ROUNDS)

    def predict(self, u: Array) -> Array:
        cubes = np.tile(self.cube, (len(u), 1))
        if self.path is not None:
            cubes[:, self.followed] += _terms(u - self.u) @ self.path
        return np.clip(cubes, 0, 1)

    def search(self, f: Objective, u: Array, tolerance: float) -> Minimum:
        """The bottom of this dip in the element at each `u`."""
        cubes = self.predict(u)
        part = restricted(f, cubes, self.followed)
        start = best_of(part, cubes[:, None, self.followed])
        found = minimise(
            part, start, levels=_LEVELS, rounds=_ROUNDS, tolerance=tolerance, radius=self.radius
        )
        cubes[:, self.followed] = found.point
        return Minimum(cubes, found.value)


def trace(
    g: JointLimitState, end: Hits, corner: Array, rng: np.random.Generator
) -> tuple[Dip, Hits]:
    """The dip in which one point fails, and elements around it that fail in the same dip."""
    cube, value = end.cube[0].copy(), end.g[0]
    followed = np.ones(len(cube), bool)
    for k in range(len(cube)):  # a coordinate that does as well at an end need not be followed
        ends = np.tile(cube, (2, 1))
        ends[:, k] = corner[k], 1 - corner[k]
        values = g(end.u.repeat(2, axis=0), ends)
        if values.min() <= value:
            cube, value, followed[k] = ends[values.argmin()], values.min(), False

    def failing(dip: Dip, u: Array) -> Hits:
        found = dip.search(lambda rows, cubes: g(u[rows], cubes), u, 0.0)
        return Hits(u, *found).take(found.value <= 0)

    dip = Dip(end.u[0], cube, followed)
    traced = failing(dip, end.u)
    if not len(traced.g):  # g is noisy
        return dip, end
    dip = replace(dip, cube=traced.cube[0])
    for stride in _STRIDES:
        u = traced.u[rng.integers(len(traced.g), size=_TRACED)]
        # A little outwards, where the dip is deeper and so wider.
        u = u + stride * (rng.standard_normal(u.shape) + 0.3 * dip.u / (np.linalg.norm(dip.u) or 1))
        traced = traced.joined(failing(dip, u))
        dip, scatter = _fit(dip, traced)
    return replace(dip, radius=float(np.clip(3 * scatter, _NARROW, 0.5))), traced


def _terms(offsets: Array) -> Array:
    return np.column_stack([np.ones(len(offsets)), offsets, offsets**2])


def _fit(dip: Dip, traced: Hits) -> tuple[Dip, float]:
    """The dip with its path fitted to these elements, and their scatter about that path."""
    terms, d = _terms(traced.u - dip.u), len(dip.u)
    # A ridge, stiffer for the squares, keeps the path straight until the elements show a bend.
    ridge = np.diag(np.r_[1e-9, np.full(d, 1e-3), np.full(d, 0.1)])
    path, scatter = np.zeros((1 + 2 * d, int(dip.followed.sum()))), 0.0
    for column, k in enumerate(np.flatnonzero(dip.followed)):
        inside = (traced.cube[:, k] > 0) & (traced.cube[:, k] < 1)  # a face cuts the path short
        x, y = terms[inside], traced.cube[inside, k] - dip.cube[k]
        path[:, column] = np.linalg.solve(x.T @ x + ridge, x.T @ y)
        scatter = max(scatter, float(np.std(y - x @ path[:, column])) if len(y) > 2 * d else _WIDE)
    return replace(dip, path=path, radius=max(_WIDE / 2, min(3 * scatter, 0.5))), scatter
