"""Descend on several tracks at once to the design points of their failure modes.

Each step takes a tangent plane and aims at the nearest point beyond it. With one plane, that is
the iteration of Hasofer, Lind, Rackwitz and Fiessler:

    u ← (u · ∇g − g) ∇g / |∇g|²

Planes are kept until a failure contradicts them, which finds the corner of a parallel system and
calms the zigzag on a convex limit state. The step then returns to the limit state along the ray
through its target. If the target is safe and a point inside the mode is known, it returns along
the line to that point instead, so that it cannot stray into another mode.
"""

from dataclasses import dataclass, field

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branch, Branches
from pfbox.numerics.design_point.normals import Entry, planes_at
from pfbox.numerics.gradient import Mode, tangent_planes, unit
from pfbox.numerics.normal import ORDINARY
from pfbox.numerics.root_fit import line_search
from pfbox.numerics.roots import OFF_ROOT, LineSearch

_MOST_STEPS = 24
_CLOSE = 0.25  # a design point this far off adds about 6 % to the variance of a line
_PRECISELY = 0.05  # this far off changes β by about 0.002
_SAME = 0.02  # distances that differ by less count as equal, since roots are no finer
_FEW_INPUTS = 8  # up to here a gradient is cheap enough to take just to be sure
_UNIT = 2.0  # lines are scaled to end here, whatever their length
FIRST_TRY = 1 + OFF_ROOT  # times a start's distance
_PAST = FIRST_TRY * _UNIT


@dataclass(eq=False)
class Track:
    """A search in progress. It starts at `point`, or on the ray through it if that fails."""

    point: Array
    value: float | None = None  # None for a guess at a design point
    slope: float = np.nan
    entry: Entry | None = None  # set while `point` is on the limit state
    inside: tuple[Array, float] | None = None  # a failing point of this mode, and g there
    planes: list[Mode] = field(default_factory=list)
    normals: list[Array] = field(default_factory=list)
    best: Array | None = None  # the nearest point found on the limit state
    target: Array | None = None  # of the last step
    last: tuple[Array, Array] | None = None  # the last step's point and normal
    smooth: bool = False  # take a sharp bend for curvature, and never for a corner
    stalls: int = 0


class Descent:
    """Finds design points of `model` and files them."""

    def __init__(
        self, model: Counter, origin: float, noisy: bool, branches: Branches, precise: bool = False
    ) -> None:
        self.model, self.origin, self.noisy, self.branches = model, origin, noisy, branches
        self._precise = precise
        self._close = (_PRECISELY if precise and not noisy else _CLOSE) * (1 + noisy)
        self._ends: list[Branch] = []

    def run(self, tracks: list[Track], limit: float) -> list[Branch]:
        """Follow each track no farther out than `limit`. Returns the new or improved branches."""
        self._ends = []
        # Among many inputs, curvature can put the design point of a likely mode much farther out.
        limit += 0.25 * max(self.branches.directions.shape[1] - 20, 0) ** 0.5
        safe = [track for track in tracks if track.value is not None and track.value > 0]
        active = safe + self._along_rays([s for s in tracks if s not in safe], limit)
        for _ in range(_MOST_STEPS):
            if not active:
                break
            pairs = zip(active, self._planes(active), strict=True)
            moving = [track for track, plane in pairs if self._aim(track, plane, limit)]
            active = self._along_rays(moving, limit)
            self._towards_inside([s for s in active if s.inside and not s.entry])
        for track in active:
            self._finish(track, track.best)
        ends = sorted(self._ends, key=lambda end: end.distance)
        return [end for end in self._summits(ends) if self.branches.add(end)]

    def _summits(self, ends: list[Branch]) -> list[Branch]:
        """Drop searches that ran out of pace on a ridge leading down to a likelier mode."""
        known = self.branches.items + ends
        tests: list[Array] = []
        pairs = []
        for end in ends:
            if self.branches.match(end.direction, end.distance):
                continue
            nearer = [b for b in known if b.distance < end.distance - _SAME]
            # Farther aside than the other's feet reach, a shoulder needs lines of its own.
            angle = min((1 + 0.7 * (len(end.direction) - 1) ** 0.5) / end.distance, 1.0)
            nearer = [b for b in nearer if b.direction @ end.direction > np.cos(angle)]
            if nearer and len(tests) < self.model.remaining:
                other = min(nearer, key=lambda branch: branch.distance)
                tests.append(end.distance * unit(0.7 * end.direction + 0.3 * other.direction))
                pairs.append((end, other))
        for (end, other), value in zip(pairs, self.model(np.array(tests)), strict=True):
            if value <= 0:
                other.learn(end)
                ends.remove(end)
        return ends

    def _finish(self, track: Track, point: Array | None) -> None:
        if point is not None and track.best is not None and _norm(track.best) < _norm(point) - 0.1:
            point = track.best
        if point is not None and point.any():
            faces = [p for p in track.planes if 0.1 < p.distance < p.direction @ point + 0.05]
            faces = faces if _is_corner(track) else []
            end = Branch(unit(point), _norm(point), track.slope, track.normals, faces)
            if track.planes:
                end.aside = _norm(point - track.planes[-1].distance * track.planes[-1].direction)
            self._ends.append(end)

    def _planes(self, tracks: list[Track]) -> list[Mode | None]:
        on = iter(planes_at(self.model, [s.entry for s in tracks if s.entry], self.noisy))
        others = [track for track in tracks if not track.entry]
        points = np.array([track.point for track in others])
        values = np.array([track.value for track in others], dtype=float)
        off = iter(tangent_planes(self.model, points, values, self.noisy) if others else [])
        return [next(on if track.entry else off) for track in tracks]

    def _aim(self, track: Track, plane: Mode | None, limit: float) -> bool:
        """Move the track to its next target. False if its search has ended."""
        if plane is None:
            self._finish(track, track.best)
            return False
        if track.inside and not track.planes and self.branches.has_face(plane, track.point):
            return False
        gap = plane.distance - float(plane.direction @ track.point)
        if self._steps_in(track, plane, gap):
            return True
        if gap < 0.05:
            track.planes = [
                old
                for old in track.planes
                if old.distance - old.direction @ track.point < gap + _SAME
            ]
        track.planes.append(plane)
        track.normals.append(plane.direction)
        track.slope = plane.slope or np.nan
        if track.smooth:
            del track.planes[:-1]
        target = _nearest_beyond(track.planes)
        if self._precise and (track.entry or track.smooth):
            sideways = target - track.point - gap * plane.direction
            target = target + sideways * (_stride(track, plane) - 1)
            track.last = track.point, plane.direction
        distance = _norm(target)
        if abs(gap) < 0.1 and _norm(target - track.point) < self._close and distance:
            self._finish(track, target)
            return False
        repeated = (
            not track.smooth and track.target is not None and _norm(target - track.target) < _SAME
        )
        track.stalls += distance > limit
        if repeated or track.stalls > (8 if track.smooth else 2) or not (distance or track.inside):
            self._finish(track, track.best)
            return False
        track.target = target
        track.point = target * min(1.0, min(limit, _norm(track.point) + 6) / max(distance, 1e-9))
        track.value = None
        return True

    def _steps_in(self, track: Track, plane: Mode, gap: float) -> bool:
        """Try for failure just downhill of a safe probe: it may be beside a small island."""
        if track.planes or track.inside or track.entry or not track.point.any():
            return False
        if not 0 < gap < 1 or not self.model.remaining:
            return False
        point = track.point + (1.5 * gap + 0.05) * plane.direction
        value = self.model.at(point)
        if value <= 0:
            track.point, track.value = point, value
        return value <= 0

    def _search(self, feet: Array, ends: Array, slopes: Array | float) -> LineSearch:
        search = line_search(self.noisy)(
            self.model,
            feet,
            (ends - feet) / _UNIT,
            np.arange(len(feet)),
            slope=slopes,
            typical=1e-300,
            tolerance=0.015,
        )
        search.low[:], search.high[:] = 0.0, _UNIT
        return search

    def _along_rays(self, tracks: list[Track], limit: float) -> list[Track]:
        """Move each track along its ray to the limit state. Returns those that must go on."""
        if not tracks:
            return []
        count = len(tracks)
        targets = np.array([track.point for track in tracks])
        radii = np.maximum(np.linalg.norm(targets, axis=1), 1e-9)
        slopes = np.array([track.slope for track in tracks]) * radii / _UNIT
        rays = self._search(np.zeros_like(targets), targets, slopes)
        values = np.array([np.nan if track.value is None else track.value for track in tracks])
        guessed, known = np.isnan(values), np.flatnonzero(~np.isnan(values))
        # A corner may touch the ray at the target alone, so there is no use in looking beyond.
        near = np.array([track.inside is not None or _is_corner(track) for track in tracks])
        farthest = np.minimum(limit, np.maximum(np.minimum(2 * radii + 4, ORDINARY), 1.5 * radii))
        rays.high[:] = np.where(near, _PAST, np.maximum(_UNIT * farthest / radii, _PAST))
        rays.high[known] = _UNIT * (1 + 0.8 / radii[known])
        rays.record(
            np.concatenate([np.arange(count), known]),
            np.concatenate([np.zeros(count), np.full(len(known), _UNIT)]),
            np.concatenate([np.full(count, self.origin), values[known]]),
        )
        rays.call(np.where(guessed, _PAST, rays.high))
        if self.origin <= 0:  # look for the safe stretch between the origin and the track
            rays.call(np.tile(_UNIT * np.array([0.3, 0.5, 0.7, 0.9]), (count, 1)))
        rays.solve()
        return [track for i, track in enumerate(tracks) if self._land(track, rays, i)]

    def _land(self, track: Track, rays: LineSearch, ray: int) -> bool:
        target, guessed = track.point, track.value is None
        calls = np.flatnonzero((rays.line == ray) & (rays.distance > 0))
        if not len(calls):
            self._finish(track, track.best)
            return False
        if not guessed:
            failing = calls[rays.value[calls] <= 0][-1]
            track.inside = target * rays.distance[failing] / _UNIT, float(rays.value[failing])
        if not self._cross(track, rays, ray):
            call = calls[np.argmin(np.abs(rays.distance[calls] - _UNIT))]
            track.point, track.value = target * rays.distance[call] / _UNIT, float(rays.value[call])
            if track.value <= 0 and self.origin <= 0:  # hidden by the failure at the origin
                self._finish(track, target if guessed else None)
                return False
            return True
        if not guessed or not track.entry or track.smooth:
            return True
        distance = _norm(track.point)
        known = self.branches.match(track.point / distance, distance)
        # Where gradients are dear, a root that lies where it was expected is proof enough.
        expected = _norm(track.point - target) < 0.03 or not track.planes
        dear = not self._precise and (len(target) > _FEW_INPUTS or np.isnan(track.entry.fall))
        if (expected and dear) or (known and distance > known.distance - _SAME):
            if not track.planes:
                track.slope = track.entry.fall
            self._finish(track, track.point)
            return False
        return True

    def _towards_inside(self, tracks: list[Track]) -> None:
        """From a safe target to the limit state, along the line to the track's failing point."""
        if not tracks:
            return
        ends, values = zip(*(track.inside for track in tracks if track.inside), strict=True)
        search = self._search(np.array([track.point for track in tracks]), np.array(ends), np.nan)
        search.record(
            np.tile(np.arange(len(tracks)), 2),
            np.repeat([0.0, _UNIT], len(tracks)),
            np.array([*(track.value for track in tracks), *values], dtype=float),
        )
        search.solve()
        for line, track in enumerate(tracks):
            self._cross(track, search, line, last=True)

    def _cross(self, track: Track, search: LineSearch, line: int, last: bool = False) -> bool:
        """Put the track where its line enters the failure region, if it does."""
        roots = search.roots()
        found = np.flatnonzero((roots.line == line) & roots.entering)
        track.entry = None
        if not len(found):
            return False
        root, step = found[-1 if last else 0], search.directions[line]
        point = search.feet[line] + roots.distance[root] * step
        if not (point.any() and step.any()):
            return False
        fall = roots.falls()[root] / _norm(step)
        track.point, track.value, track.entry = point, 0.0, Entry(point, unit(step), float(fall))
        gain = np.inf if track.best is None else _norm(track.best) - _norm(point)
        track.stalls += (
            gain < (0.002 if self._precise else 0.01) and not last and not _is_corner(track)
        )
        if gain > 0:
            track.best = point
        return True


def _norm(vector: Array) -> float:
    return float(np.sqrt(vector @ vector))


def _is_corner(track: Track) -> bool:
    """Whether the track's target is far from the foot of its newest plane."""
    target = track.target
    return target is not None and float(track.planes[-1].direction @ target) < 0.9 * _norm(target)


def _stride(track: Track, plane: Mode) -> float:
    """1 / (1 + βκ) for the curvature κ. Plain steps creep where it is concave, and overshoot
    where it is convex, which only a `smooth` track has no other planes to prevent.
    """
    if track.last is None or not (move := track.point - track.last[0]).any():
        return 0.2 if track.smooth else 1.0  # a short step, to measure a sharp bend
    curvature = float((track.last[1] - plane.direction) @ move / (move @ move))
    return 1 / float(np.clip(1 + plane.distance * curvature, 0.3, 50.0 if track.smooth else 1.0))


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
        if -residual[-1] > 1 / (1 + (len(planes) + 3) * (max(distances.max(), 0) + 3) ** 2):
            return -residual[:-1] / residual[-1]
        del planes[0]
