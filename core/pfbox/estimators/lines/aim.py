"""The one direction of LS, ALS and CLS: its first choice, and signs that one is too few."""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.counter import Counter
from pfbox.estimators.estimate import Mode, Settings
from pfbox.estimators.lines.noisy import line_search
from pfbox.estimators.lines.search import Roots, reach, tail
from pfbox.estimators.lines.tools import root_tolerance, tangent_plane, unit
from pfbox.numerics.design_point import FARTHEST

_ORDINARY = 8.0  # a ray is followed farther than this only while g is still falling


@dataclass(frozen=True, eq=False)
class Aim:
    """A direction, with the distance at which its ray meets the limit state, or infinity."""

    direction: Array
    distance: float
    slope: float  # NaN if unknown
    several_roots: bool = False  # so its lines must be scanned
    two_sided: bool = False  # failure lies on both sides of a safe origin


def is_wary(settings: Settings) -> bool:
    """Whether nothing is known of the modes, so that checks for others are worth their calls."""
    return settings.explore and not settings.start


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
    slope = abs(float(roots.slope[best])) if roots.smooth[best] else np.nan
    two_sided = bool(origin > 0 and roots.distance.min() < 0 < roots.distance.max())
    if roots.entering[best]:
        return Aim(mode.direction, distance, slope, several, two_sided)
    if may_turn:
        return Aim(-mode.direction, -distance, slope, several, two_sided)
    return Aim(mode.direction, distance, np.nan, True, two_sided)


def fails_aside(model: Counter, aim: Aim, rng: np.random.Generator) -> bool:
    """Probe well away from the direction, as far out as another mode could matter."""
    dimension = len(aim.direction)
    if not 0 < aim.distance < np.inf or model.remaining < 24:
        return False
    sides = rng.standard_normal((3 if dimension == 2 else 8 if dimension <= 4 else 12, dimension))
    sides -= np.outer(sides @ aim.direction, aim.direction)
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    level = np.sqrt(aim.distance**2 + 4)
    along = level * np.resize([0.45 if dimension == 2 else 0.25, -0.1, -0.8], len(sides))
    sides *= np.sqrt(level**2 * (1 + (dimension - 2) / 2.5) - along**2)[:, None]
    probes = np.vstack([sides, -sides]) + np.outer(np.tile(along, 2), aim.direction)
    failing = np.mean(model(np.clip(probes, -level - 1, level + 1)) <= 0)
    return bool(failing > 0 and (dimension < 4 or failing < 0.3))  # many of them: curvature


def _first_mode(
    model: Counter, origin: float, dimension: int, rng: np.random.Generator, settings: Settings
) -> Mode:
    if settings.direction is not None:
        return Mode(unit(settings.direction), 3.0 if origin > 0 else -1.0)
    if settings.start:
        return settings.start[0]
    mode = None
    if not np.isnan(origin):
        mode = tangent_plane(model, np.zeros(dimension), origin, settings.noisy)
        if (mode is None or abs(mode.distance) > FARTHEST) and model.remaining > 1:
            point = 1.5 * unit(rng.standard_normal(dimension))  # off the stationary point
            mode = tangent_plane(model, point, model.at(point), settings.noisy) or mode
    return mode or Mode(unit(np.ones(dimension)), 3.0)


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
    ray.low[:], ray.high[:] = -_ORDINARY, _ORDINARY
    ray.call(np.array([np.clip(mode.distance, -6, 6) + 0.01]))
    ray.solve()
    least = np.argmin(np.abs(ray.value))
    falling = abs(ray.distance[least]) > _ORDINARY - 1 and abs(ray.value[least]) < abs(origin)
    if not len(ray.roots().line) and falling:
        side = np.sign(ray.distance[least])
        (ray.high if side > 0 else ray.low)[:] = side * FARTHEST
        ray.solve()
    if len(ray.roots().line) and not settings.noisy and model.remaining > 30:
        distance = float(np.abs(ray.roots().distance).min())
        farthest = float(reach(tail(distance)))
        ray.low[:], ray.high[:] = -farthest, farthest
        near, far = distance + (farthest - distance) * np.array([0.25, 0.6])
        ray.call(np.array([far, -far, near, distance / 2] if is_wary(settings) else [far, -far]))
        ray.solve()
    return ray.roots()
