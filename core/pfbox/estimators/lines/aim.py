"""The first direction of LS, ALS and CLS, and the root on its ray from the origin."""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.estimate import Settings
from pfbox.numerics.counter import Counter
from pfbox.numerics.gradient import Mode, tangent_plane, unit
from pfbox.numerics.normal import FARTHEST, ORDINARY, tail
from pfbox.numerics.root_fit import line_search
from pfbox.numerics.roots import Roots, root_tolerance, search_limit

USUAL_DISTANCE = 3.0  # the first guess at a root, when nothing is known of it


@dataclass(frozen=True, eq=False)
class Aim:
    """A direction, with the distance at which its ray meets the limit state, or infinity."""

    direction: Array
    distance: float
    slope: float  # NaN if unknown
    several_roots: bool = False  # so its lines must be scanned
    two_sided: bool = False  # failure lies on both sides of a safe origin

    def turned(self, direction: Array, distance: float, slope: float) -> "Aim":
        """A better aim, at a point where g fell at `slope` along this one."""
        # g falls faster along the better direction, by about one over their cosine.
        return Aim(direction, distance, slope / max(abs(float(direction @ self.direction)), 0.5))

    def modes(self) -> tuple[Mode, ...]:
        """The failure mode that the ray meets, if it meets one."""
        slope = self.slope if self.slope > 0 else None
        return (Mode(self.direction, self.distance, slope),) if np.isfinite(self.distance) else ()


def first_aim(
    model: Counter,
    origin: float,
    dimension: int,
    rng: np.random.Generator,
    settings: Settings,
    may_turn: bool,
) -> Aim:
    """The user's direction, else the warm start's, else the gradient's. `origin` is g(0)."""
    mode = _first_mode(model, origin, dimension, rng, settings)
    roots = _ray_roots(model, origin, mode, settings) if model.remaining > 8 else None
    if roots is None or not len(roots.line):
        return Aim(mode.direction, np.inf, mode.slope or np.nan)
    best = np.argmin(np.abs(roots.distance))
    distance, several = float(roots.distance[best]), len(roots.line) > 1
    slope = abs(float(roots.falls()[best]))
    two_sided = bool(origin > 0 and roots.distance.min() < 0 < roots.distance.max())
    if roots.entering[best]:
        return Aim(mode.direction, distance, slope, several, two_sided)
    if may_turn:
        return Aim(-mode.direction, -distance, slope, several, two_sided)
    return Aim(mode.direction, distance, np.nan, True, two_sided)


def _first_mode(
    model: Counter, origin: float, dimension: int, rng: np.random.Generator, settings: Settings
) -> Mode:
    if settings.direction is not None:
        return Mode(unit(settings.direction), USUAL_DISTANCE if origin > 0 else -1.0)
    if settings.start:
        return settings.start[0]
    mode = None
    if not np.isnan(origin):
        mode = tangent_plane(model, np.zeros(dimension), origin, settings.noisy)
        if (mode is None or abs(mode.distance) > FARTHEST) and model.remaining > 1:
            point = 1.5 * unit(rng.standard_normal(dimension))  # off the stationary point
            mode = tangent_plane(model, point, model.at(point), settings.noisy) or mode
    return mode or Mode(unit(np.ones(dimension)), USUAL_DISTANCE)


def _ray_roots(model: Counter, origin: float, mode: Mode, settings: Settings) -> Roots:
    """Find the ray's root, and look along the rest of its line for others."""
    first = np.zeros(1, dtype=np.intp)
    ray = line_search(settings.noisy)(
        model,
        np.zeros((1, len(mode.direction))),
        mode.direction[None],
        first,
        slope=mode.slope or np.nan,
        typical=1e-300,
        tolerance=root_tolerance(settings.cov),
    )
    ray.record(first, np.zeros(1), np.array([origin]))
    ray.low[:], ray.high[:] = -ORDINARY, ORDINARY
    ray.call(np.array([np.clip(mode.distance, -6, 6) + 0.01]))  # a far guess is seldom right
    ray.solve()
    least = np.argmin(np.abs(ray.value))
    falling = abs(ray.distance[least]) > ORDINARY - 1 and abs(ray.value[least]) < abs(origin)
    if not len(ray.roots().line) and falling:
        side = np.sign(ray.distance[least])
        (ray.high if side > 0 else ray.low)[:] = side * FARTHEST
        ray.solve()
    if len(ray.roots().line) and not settings.noisy and model.remaining > 30:  # calls to spare
        distance = float(np.abs(ray.roots().distance).min())
        farthest = float(search_limit(tail(distance)))
        ray.low[:], ray.high[:] = -farthest, farthest
        # A band of failure ends beyond the root, and a second mode often lies opposite.
        near, far = distance + (farthest - distance) * np.array([0.25, 0.6])
        ray.call(np.array([far, -far, near, distance / 2] if settings.cold else [far, -far]))
        ray.solve()
    return ray.roots()
