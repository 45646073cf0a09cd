"""Descend from several seeds at once to the design points of their failure modes.

Each step takes the tangent plane at a point and moves to the nearest point that lies beyond it.
Planes are kept until a failure contradicts them, which finds the corner of a parallel system
and calms the zigzag on a convex limit state. The move ends on the limit state, by a search along
the ray from the origin, so it does not matter how nonlinear g is away from zero.
"""

from dataclasses import dataclass, field

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.auto.branch import Branch, Branches
from pfbox.estimators.counter import Counter
from pfbox.estimators.estimate import Mode
from pfbox.estimators.line_fit import line_search
from pfbox.estimators.line_search import LineSearch
from pfbox.estimators.line_tools import tangent_planes, unit

_MOST_STEPS = 16
_CLOSE = 0.25  # a design point this far off adds about 6 % to the variance of a line
_FEW_INPUTS = 8  # up to here a gradient is cheap enough to take just to be sure
_UNIT = 2.0  # rays are scaled to meet their target here, whatever its distance


@dataclass(eq=False)
class Seed:
    """A search in progress. It starts at `point`, or on the ray through it if that fails."""

    point: Array
    value: float | None = None  # None for a guess at a design point
    slope: float = np.nan
    concave: bool = False
    planes: list[Mode] = field(default_factory=list)
    normals: list[Array] = field(default_factory=list)
    best: Array | None = None  # the nearest point found on the limit state
    target: Array | None = None  # of the last move
    on_jump: bool = False
    stalls: int = 0


class Descent:
    """Finds design points of `model`, which is positive at the origin, and files them."""

    def __init__(self, model: Counter, origin: float, noisy: bool, branches: Branches) -> None:
        self.model, self.origin, self.noisy, self.branches = model, origin, noisy, branches
        self.gains: list[Branch] = []

    def run(self, seeds: list[Seed], limit: float) -> list[Branch]:
        """Follow each seed no farther out than `limit`. Returns the new or improved branches."""
        self.gains = []
        afoot = [seed for seed in seeds if seed.value is not None and seed.value > 0]
        active = afoot + self._to_limit_state([s for s in seeds if s not in afoot], limit)
        for _ in range(_MOST_STEPS):
            if not active:
                break
            pairs = zip(active, self._planes(active), strict=True)
            moving = [seed for seed, plane in pairs if self._aim(seed, plane, limit)]
            active = self._to_limit_state(moving, limit)
        for seed in active:
            self._finish(seed, seed.best)
        return self.gains

    def _finish(self, seed: Seed, point: Array | None) -> None:
        if point is None or not point.any():
            return
        slope = np.nan if seed.on_jump else seed.slope
        branch = Branch(unit(point), _norm(point), slope, seed.normals, seed.concave)
        if self.branches.add(branch):
            self.gains.append(branch)

    def _aim(self, seed: Seed, plane: Mode | None, limit: float) -> bool:
        """Move the seed to its next target. False if its search has ended."""
        if plane is None:
            self._finish(seed, seed.best)
            return False
        gap = plane.distance - float(plane.direction @ seed.point)
        if gap < 0.05:
            seed.planes = [
                old for old in seed.planes if old.distance - old.direction @ seed.point < gap + 0.02
            ]
        seed.planes.append(plane)
        seed.normals.append(plane.direction)
        seed.slope = plane.slope or np.nan
        target = _nearest_beyond(seed.planes)
        distance = _norm(target)
        if distance == 0:  # the plane calls the origin failed, so it faces the wrong way
            self._finish(seed, seed.best)
            return False
        known = self.branches.match(target / distance, distance)
        arrived = abs(gap) < 0.1 and _norm(target - seed.point) < _CLOSE * (1 + self.noisy)
        if known and not arrived and -0.1 < distance - known.distance < 1 and seed.point.any():
            self._finish(seed, known.direction * known.distance)
            return False
        repeated = seed.target is not None and _norm(target - seed.target) < 0.02
        seed.stalls += (distance > limit) + 3 * repeated
        seed.target = target
        if arrived or seed.stalls > 2:
            self._finish(seed, target if arrived else seed.best)
            return False
        seed.point = target * min(1.0, min(limit, _norm(seed.point) + 6) / distance)
        seed.value = None
        return True

    def _to_limit_state(self, seeds: list[Seed], limit: float) -> list[Seed]:
        """Move each seed along its ray to the limit state. Returns those that must go on."""
        if not seeds:
            return []
        count = len(seeds)
        targets = np.array([seed.point for seed in seeds])
        radii = np.linalg.norm(targets, axis=1)
        slopes = np.array([seed.slope for seed in seeds]) * radii / _UNIT
        rays = line_search(self.noisy)(
            self.model,
            np.zeros_like(targets),
            targets / _UNIT,
            np.arange(count),
            slope=slopes,
            typical=1e-300,
            tolerance=0.015,
        )
        values = np.array([np.nan if seed.value is None else seed.value for seed in seeds])
        known = np.flatnonzero(~np.isnan(values))
        # A corner may touch the ray at the target alone, so there is no use in looking beyond.
        corner = np.array([_is_corner(seed) for seed in seeds])
        rays.low[:] = 0.0
        rays.high[:] = _UNIT * np.where(corner, 1.004, np.maximum(limit / radii, 1.004))
        rays.record(
            np.concatenate([np.arange(count), known]),
            np.concatenate([np.zeros(count), np.full(len(known), _UNIT)]),
            np.concatenate([np.full(count, self.origin), values[known]]),
        )
        rays.call(np.where(np.isnan(values), 1.004 * _UNIT, np.nan))
        rays.solve()
        return [seed for i, seed in enumerate(seeds) if self._land(seed, rays, i)]

    def _land(self, seed: Seed, rays: LineSearch, ray: int) -> bool:
        roots, target = rays.roots(), seed.point
        found = np.flatnonzero((roots.line == ray) & roots.entering)
        place = float(roots.distance[found[0]]) if len(found) else _UNIT
        calls = np.flatnonzero((rays.line == ray) & (rays.distance > 0))
        if not len(calls):
            self._finish(seed, seed.best)
            return False
        call = calls[np.argmin(np.abs(rays.distance[calls] - place))]
        guessed = seed.value is None
        seed.point, seed.value = target * (rays.distance[call] / _UNIT), float(rays.value[call])
        seed.on_jump = False
        if not len(found):
            return True
        crossing = target * (place / _UNIT)
        seed.on_jump = not roots.smooth[found[0]]
        seed.point, seed.value = crossing, 0.0
        improved = seed.best is None or _norm(crossing) < _norm(seed.best) - 0.01
        seed.stalls += not improved and not _is_corner(seed)
        if seed.best is None or _norm(crossing) < _norm(seed.best):
            seed.best = crossing
            seed.slope = -float(roots.slope[found[0]]) * _UNIT / _norm(target)
        # Where gradients are dear, a root that lies where it was expected is proof enough.
        expected = _norm(crossing - target) < 0.03 or not seed.planes
        if guessed and expected and (len(target) > _FEW_INPUTS or seed.on_jump):
            self._finish(seed, seed.best)
            return False
        return True

    def _planes(self, seeds: list[Seed]) -> list[Mode | None]:
        smooth = [seed for seed in seeds if not seed.on_jump]
        points = np.array([seed.point for seed in smooth])
        values = np.array([seed.value for seed in smooth], dtype=float)
        planes = iter(tangent_planes(self.model, points, values, self.noisy) if smooth else [])
        return [self._plane_at_jump(s.point) if s.on_jump else next(planes) for s in seeds]

    def _plane_at_jump(self, point: Array) -> Mode | None:
        """Where g jumps its gradient says nothing, so see how the root moves with each input."""
        dimension, step, ray = len(point), 0.4, unit(point)
        if self.model.remaining < 15 * dimension or dimension > 1000:
            return None
        feet = point + np.vstack([np.zeros(dimension), step * np.eye(dimension)])
        search = LineSearch(
            self.model,
            feet,
            ray[None],
            np.zeros(dimension + 1, dtype=np.intp),
            slope=np.nan,
            typical=1e-300,
            tolerance=0.01,
        )
        span = max(2.0, _norm(point) / 2)
        search.low[:], search.high[:] = -min(span, _norm(point)), span
        search.call(np.tile([-0.06, 0.06], (dimension + 1, 1)))
        search.solve()
        roots = search.roots()
        shift = np.full(dimension + 1, span)
        shift[search.line[search.value <= 0]] = -span
        shift[roots.line[roots.entering]] = roots.distance[roots.entering]
        normal = shift[0] - shift[1:]
        if normal @ ray <= 0:
            return None
        return Mode(unit(normal), float(unit(normal) @ (point + shift[0] * ray)))


def _norm(vector: Array) -> float:
    return float(np.sqrt(vector @ vector))


def _is_corner(seed: Seed) -> bool:
    """Whether the seed's target is not simply the foot of its newest plane."""
    return len(seed.planes) > 1 and seed.planes[-1].direction @ seed.point < 0.9 * _norm(seed.point)


def _nearest_beyond(planes: list[Mode]) -> Array:
    """The point nearest the origin beyond all the planes. Forgets old ones if there is none."""
    while True:
        normals = np.array([plane.direction for plane in planes])
        distances = np.minimum([plane.distance for plane in planes], 1e3)
        point = normals[-1] * max(distances[-1], 0.0)
        if np.all(normals @ point >= distances - 0.01):
            return point
        from scipy.optimize import nnls  # slow to import, and most limit states never need it

        # Lawson and Hanson's least-distance programme.
        system = np.vstack([normals.T, distances])
        goal = np.zeros(len(system))
        goal[-1] = 1.0
        residual = system @ nnls(system, goal, maxiter=1000)[0] - goal
        if -residual[-1] > 1 / (1 + 4 * (distances.max() + 5) ** 2):
            return -residual[:-1] / residual[-1]
        del planes[0]
