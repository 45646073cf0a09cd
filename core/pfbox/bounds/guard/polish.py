"""Place the summit of a formula's pF finely, where the enclosure is too coarse to do so.

A search compares rough estimates, and can end well short on a flat ridge. Plain values of a formula
cost little, so one large importance sample can be counted at many θ, and the same points cancel
most of its error.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.enclosure.glass_box import GlassBox
from pfbox.numerics.box_search import best_of, minimise
from pfbox.numerics.gradient import Mode
from pfbox.numerics.mixture import Mixture

_POINTS = 20_000
_MOST_VARIABLES, _MOST_MODES = 20, 4
_RADIUS = 0.4  # in the cube: further off, the sample no longer suits the failure region
_GAIN = 1.04  # that a second sample must confirm


def polished(
    glass: GlassBox, t: Array, modes: Sequence[Mode], rng: np.random.Generator
) -> Array | None:
    """A θ near `t`, where `modes` were found, at which pF is clearly higher, if there is one."""
    if not modes or glass.d + glass.m > _MOST_VARIABLES:
        return None
    centres = np.array([mode.distance * mode.direction for mode in modes[:_MOST_MODES]])
    pf, start = _counter(glass, centres, rng), glass.cube(t)[None]

    def objective(rows: Indices, cubes: Array) -> Array:
        return -np.log([pf(cube) + 1e-300 for cube in cubes])

    first = best_of(objective, start[None])
    best = minimise(objective, first, levels=5, rounds=3, tolerance=0.005, radius=_RADIUS).point[0]
    check = _counter(glass, centres, rng)
    return glass.box.theta(best) if check(best) > _GAIN * check(start[0]) else None


def _counter(glass: GlassBox, centres: Array, rng: np.random.Generator) -> Callable[[Array], float]:
    """pF at a point of the cube, by importance sampling about these design points."""
    spread = (1 + 2 / glass.d) ** 0.5  # a little wide, since the modes move with θ
    u = rng.choice(centres, _POINTS) + spread * rng.standard_normal((_POINTS, glass.d))
    weights = Mixture.even(centres, spread).weights(u) / _POINTS
    return lambda cube: float(
        weights @ glass.fails(u.T, glass.t_of(glass.box.theta(cube)), "upper")
    )
