"""Conjugate states: the corners of the box at which a monotone pF is least and greatest.

Near its limit state, g(x) ≈ g₀ + Σ aᵢ (xᵢ − x₀ᵢ), and the signs of the slopes aᵢ stay as they are
while θ moves. So the upper state takes each parameter to the end of its range that lowers
aᵢ xᵢ at the design point, and the lower state takes it to the other end (de Angelis 2015, thesis,
§4.3.1.2; de Angelis, Patelli and Beer 2015, §4.1.2). No model call is needed beyond the plane's.

The paper gives a fixed rule for a standard deviation, which is backwards, and would have to flip
once pF passes 0.5. Trying both ends needs no rule, and serves every kind of parameter.
"""

from collections import defaultdict

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.double_loop.plane import Plane
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.numerics.gradient import Mode, length
from pfbox.sides import SIGN, Side

_TURNS = 5  # in case the corner and its design point chase each other
_FARTHEST = 8.0  # in u: further out, a bounded input sits at its end and shows no slope


def conjugate_state(plane: Plane, box: Box, side: Side) -> Array:
    """The corner of the cube at which the plane's failure probability is extreme.

    Which end of a deviation is worse depends on the side of the mean that failure lies on, so the
    corner and its design point are found by turns.
    """
    cube, origin = np.full(box.dimension, 0.5), Mode(np.zeros(plane.space.dimension), 0.0)
    for _ in range(_TURNS):
        mode, _ = plane.design_point(box.theta(cube))
        previous, cube = cube, extreme_corner(plane, box, side, mode or origin, cube)
        if np.array_equal(cube, previous):
            break
    return cube


def extreme_corner(plane: Plane, box: Box, side: Side, mode: Mode, cube: Array) -> Array:
    """Move each coordinate to the end that is extreme for points around `mode`.

    The plane is a sum of one term for each input, so each input's parameters are chosen alone.
    """
    centre = np.clip(mode.distance, -_FARTHEST, _FARTHEST) * mode.direction
    spread = np.sqrt(np.maximum(1 - mode.direction**2, 0))

    def terms(cubes: Array) -> Array:
        # Two points keep the mean of a skewed input, which its median alone would not.
        transform = plane.space.transform(box.theta(cubes))
        z = transform.correlate(np.tile(centre, (len(cubes), 1)))
        x = transform.quantiles(z + spread) + transform.quantiles(z - spread)
        return SIGN[side] * plane.gradient * (x / 2 - plane.point)  # ±aᵢ (xᵢ − x₀ᵢ)

    base = np.where(box.rounded, 0.5, cube)
    result = base.copy()
    separate, joint = _group_coordinates(plane.space, box)
    for key, (coordinates, columns) in separate.items():
        levels = np.linspace(0, 1, int(box.upper[box.discrete].max()) + 1 if key == "dist" else 2)
        cubes = np.tile(base, (len(levels), 1))
        cubes[:, coordinates] = levels[:, None]
        result[coordinates] = levels[terms(cubes)[:, columns].argmin(axis=0)]
    # A correlation or an ellipsoid moves several inputs, so it is judged by the whole sum.
    effect = np.zeros(len(box.lower))
    for coordinate in joint:
        cubes = np.tile(base, (2, 1))
        cubes[:, coordinate] = 0, 1
        effect[box.imprecise[coordinate]] = -np.diff(terms(cubes).sum(axis=1))[0]
        result[coordinate] = effect[box.imprecise[coordinate]] > 0
    for coordinates, _ in box.ellipsoids:
        effect[coordinates] /= length(effect[coordinates]) or 1.0
    return np.where(box.rounded, (1 + effect[box.imprecise]) / 2, result)


def unchecked(quantity: str) -> str:
    return (
        f"The conjugate states were not checked. They give the bounds only if {quantity} is "
        "monotone in every imprecise parameter; otherwise the true bounds are wider."
    )


def _group_coordinates(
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
