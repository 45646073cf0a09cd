"""Search the coordinates on which the likeliest failure mode does not depend.

An input that g ignores there is usually in the model for the sake of another mode. With the other
coordinates held well on the safe side, g is level over the idle ones except where another margin
takes over, so any dent is that margin, whatever its units, and can be followed down.
"""

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.bounds.probing.hits import Hits, JointLimitState, scatter, sought
from pfbox.numerics.box_search import Minimum, Objective, best_of, latin_hypercube, minimise
from pfbox.numerics.gradient import Mode

_MOST_COORDINATES = 60  # beyond which some are idle by chance, and finding which is dear
_MOST_FOLLOWED = 16  # idle coordinates in which a dent is followed
_EFFORT = 3  # times the usual number of probes, since there is reason to expect a mode
_DENTS = 4
_ROUNDS, _RADIUS = 9, 0.08  # enough to close in on an island a thousandth of a deviation wide
_PAST = 1.1  # times the design point: far enough inside a mode for its margin to be the least
_SAFE = 4.0  # the most that the other inputs are moved to the safe side, in u


def idle_hits(
    g: JointLimitState,
    mode: Mode | None,
    home: Array,
    shape: tuple[int, int],
    beta: float,
    rng: np.random.Generator,
) -> Hits:
    """Failing points that differ from a safe state only where `mode`, found at `home`, is idle.

    `shape` is the usual number of probes and the dimension of u. With no mode, everything is idle.
    """
    count, d = shape
    m, bound = len(home), sought(beta) + 1
    if d + m > _MOST_COORDINATES or (mode and mode.distance <= 0):
        return Hits.none(d, m)

    # One cube for u and θ together, so that the usual minimiser serves.
    def split(points: Array) -> tuple[Array, Array]:
        return bound * (2 * points[:, :d] - 1), points[:, d:]

    def join(u: Array, cubes: Array) -> Array:
        return np.hstack([(u / bound + 1) / 2, cubes])

    idle = _idle(g, mode, home) if mode else np.ones(d + m, bool)
    if not idle.any():
        return Hits.none(d, m)
    safe = join(_safe_state(g, mode, home, idle[:d])[None], home[None])

    def whole(points: Array) -> Array:
        full = safe.repeat(len(points), axis=0)
        full[:, idle] = points
        return full

    def f(rows: Indices, points: Array) -> Array:
        return g(*split(whole(points)))

    count *= _EFFORT
    points = join(scatter(count, d, beta, rng), latin_hypercube(m, count, rng))[:, idle]
    values = f(np.zeros(count, int), points)
    inputs = int(idle[:d].sum())
    distance = np.linalg.norm(points[:, :inputs] - 0.5, axis=1)
    order = np.argsort(np.where(values <= 0, distance, np.inf))[: np.count_nonzero(values <= 0)]
    found = Minimum(points[order], values[order])
    if idle.sum() <= _MOST_FOLLOWED and values.min() < values.max():
        bottom = _follow(f, Minimum(points, values), distance, inputs, rng)
        found = Minimum(*map(np.concatenate, zip(bottom, found, strict=True)))
    # A mode that shares inputs with the known one needs those back from their safe side.
    u, cubes = split(whole(found.point[: 8 * _DENTS]))
    if len(u):
        u = np.where(idle[:d], u, 0)
        return (hits := Hits(u, cubes, g(u, cubes))).take(hits.g <= 0)
    return Hits.none(d, m)


def _idle(g: JointLimitState, mode: Mode, home: Array) -> Mask:
    """The coordinates of u, then of the cube, that leave g as it is just inside `mode`."""
    d = len(mode.direction)
    start = np.r_[_PAST * mode.distance * mode.direction, home]
    steps = np.r_[np.full(d, 0.1), (home < 0.5) - home]
    points = np.vstack([start, start + np.diag(steps)])
    values = g(points[:, :d], points[:, d:])
    return values[1:] == values[0]


def _safe_state(g: JointLimitState, mode: Mode | None, home: Array, idle: Mask) -> Array:
    """The point on the far side from `mode` at which g is greatest; the farthest of equals."""
    if mode is None:
        return np.zeros(len(idle))
    u = -np.outer([1, 0.5, 0], min(mode.distance, _SAFE) * np.where(idle, 0, mode.direction))
    return u[g(u, np.tile(home, (3, 1))).argmax()]


def _follow(
    f: Objective, probes: Minimum, distance: Array, inputs: int, rng: np.random.Generator
) -> Minimum:
    """The bottoms of the deepest dent and of the likeliest deep ones. u is the first `inputs`."""

    def descend(start: Minimum) -> Minimum:
        return minimise(f, start, levels=3, rounds=_ROUNDS, tolerance=0, radius=_RADIUS)

    points, values = probes
    deep = np.argsort(values)[: max(_DENTS, len(values) // 50)]
    deep = deep[values[deep] < values.max()]
    rows = np.unique(np.r_[deep[0], deep[np.argsort(distance[deep])[: _DENTS - 1]]])
    found = descend(Minimum(points[rows], values[rows]))
    if inputs == points.shape[1]:
        return found
    # Here the other margin is in plain view, so every point of a scan over θ tells.
    scan = np.tile(found.point[found.value.argmin()], (len(values) // 5 + 1, 1))
    scan[1:, inputs:] = latin_hypercube(points.shape[1] - inputs, len(scan) - 1, rng)
    best = descend(best_of(f, scan[None]))
    return Minimum(*map(np.concatenate, zip(best, found, strict=True)))
