"""The design point and a look round for others, for FORM, SORM and importance sampling."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from pfbox.arrays import Array, Mask
from pfbox.estimators.estimate import Settings
from pfbox.estimators.rays import crossings
from pfbox.numerics.counter import Counter
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.hlrf import DesignPoint, find_design_point
from pfbox.numerics.normal import random_directions

_NEGLIGIBLE = np.log(0.005)  # of the first mode's probability
_SAME_DIRECTION = 0.9  # cosine
# How far past a design point g must have changed sign: first closely, for a thin band of failure,
# then farther, for a flat crossing, rounding or noise.
_PAST = (0.02, 0.3)


@dataclass(frozen=True, eq=False)
class Survey:
    """Design points, the nearest first. Each has a mode; there may be none at all."""

    found: tuple[DesignPoint, ...]
    origin: float  # g there

    @property
    def modes(self) -> tuple[Mode, ...]:
        return tuple(each.mode for each in self.found if each.mode is not None)

    @property
    def converged(self) -> bool:
        return bool(self.found) and self.found[0].converged


def survey(
    model: Counter, dimension: int, rng: np.random.Generator, settings: Settings, most: int
) -> Survey:
    """Search from the origin or the warm start, then for up to `most` design points in all.

    Further searches start from probes that fail where no known mode says they should, and from
    the side opposite the known modes, which finds modes that probes miss among many inputs.
    """
    centre = np.zeros(dimension)
    result = Survey((), model.at(centre))
    starts = [mode.distance * mode.direction for mode in settings.start[:most]]
    for start in starts:
        result = _with(result, _search(model, start, rng, result.origin, settings.noisy))
    if not result.converged:
        result = _with(result, _search(model, centre, rng, result.origin, settings.noisy))
    if not settings.explore and result.converged:
        return result
    result = _follow_probes(model, dimension, rng, result, settings.noisy, most)
    while 0 < len(result.found) < most and dimension > 2:
        opposite = -sum((mode.distance * mode.direction for mode in result.modes), centre)
        if length(opposite) < 0.5:
            opposite = random_directions(rng, 1, dimension)[0]
        start = opposite * abs(result.modes[0].distance) / length(opposite)
        found = _search(model, start, rng, result.origin, settings.noisy, iterations=8)
        known, result = result.modes, _with(result, found) if found.converged else result
        if len(result.modes) == len(known):
            break
    return result


def unexplained(u: Array, modes: tuple[Mode, ...], side: float = 1.0) -> Mask:
    """Which points lie well on the origin's side of every mode. `side` is −1 if that fails."""
    clear = np.ones(len(u), dtype=bool)
    for mode in modes:
        clear &= side * (mode.distance - u @ mode.direction) > 0.75
    return clear


def _search(
    model: Counter,
    start: Array,
    rng: np.random.Generator,
    origin: float,
    noisy: bool,
    iterations: int = 30,
) -> DesignPoint:
    """A design point, without its mode if the signs of g contradict it.

    A jump that stays on one side of zero has so steep a slope that the search seems to converge.
    """
    value = None if start.any() else origin
    found = find_design_point(model, start, rng, value=value, noisy=noisy, iterations=iterations)
    mode, side = found.mode, 1.0 if origin > 0 else -1.0
    if mode is None or side * mode.distance < -_PAST[0]:
        return DesignPoint(None, found.point, False)
    for past in _PAST if found.converged else ():
        beyond = (mode.distance + side * past) * mode.direction
        if model.remaining and (model.at(beyond) > 0) != (origin > 0):
            return found
    # Unless the budget cut it short, a search that never saw g change sign found nothing.
    crossed = 0 < model.failures < model.used and not found.converged
    return DesignPoint(
        mode if crossed or model.remaining < 2 * len(start) else None, found.point, False
    )


def _follow_probes(
    model: Counter,
    dimension: int,
    rng: np.random.Generator,
    result: Survey,
    noisy: bool,
    most: int,
) -> Survey:
    side = 1.0 if result.origin > 0 else -1.0
    nearest = abs(result.modes[0].distance) if result.found else 4.0
    # Far enough out to meet any mode with a hundredth of the probability of the nearest.
    reach = float(np.sqrt(nearest**2 + 9)) + 0.7
    directions = _probe_directions(rng, dimension, result.modes)[: model.remaining]
    values = model(reach * directions)
    suspect = (values > 0) != (result.origin > 0)
    for index in np.argsort(side * values):
        probe = reach * directions[index]
        if len(result.found) >= most:
            break
        if not (suspect[index] and unexplained(probe[None, :], result.modes, side)[0]):
            continue
        ends, g_ends = np.array([[0.0, reach]]), np.array([[result.origin, values[index]]])
        root = float(crossings(model, directions[[index]], ends, g_ends, 0.02)[0])
        point = root * directions[index]
        found = _search(model, point, rng, result.origin, noisy, iterations=10)
        if not found.mode or not found.converged or unexplained(probe[None], (found.mode,), side):
            # A jump or a curved limit state: the crossing itself has to stand for the mode.
            found = DesignPoint(Mode(side * directions[index], side * root), point, False)
        result = _with(result, found)
    return result


def _probe_directions(rng: np.random.Generator, dimension: int, modes: tuple[Mode, ...]) -> Array:
    """Opposite each mode, along each axis, and at random."""
    axes = np.eye(min(dimension, 100), dimension)
    scattered = random_directions(rng, min(6 * (dimension - 1), 32), dimension)
    opposite = [-np.sign(mode.distance or 1.0) * mode.direction for mode in modes]
    return np.vstack([*opposite, axes, -axes, scattered, -scattered])


def _with(result: Survey, new: DesignPoint) -> Survey:
    """Add a design point, keep the better of any two alike, and drop the negligible."""

    def rank(each: DesignPoint) -> float:
        assert each.mode is not None
        return abs(each.mode.distance) + (0.0 if each.converged else 0.1)

    if new.mode is None:
        return result
    kept: list[DesignPoint] = []
    ranked = sorted((*result.found, new), key=rank)
    for each in ranked:
        assert each.mode is not None
        modes = Survey(tuple(kept), result.origin).modes
        alike = any(mode.direction @ each.mode.direction > _SAME_DIRECTION for mode in modes)
        if not alike and log_ndtr(-rank(each)) > log_ndtr(-rank(ranked[0])) + _NEGLIGIBLE:
            kept.append(each)
    return Survey(tuple(kept), result.origin)
