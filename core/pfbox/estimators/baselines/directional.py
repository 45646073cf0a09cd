"""Directional sampling: along each random ray, the failing radii have a chi probability."""

import numpy as np
from scipy.special import gammaln, ndtr

from pfbox.arrays import Array
from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import (
    UNKNOWN,
    Probability,
    from_contributions,
    next_batch,
    upper_limit,
)
from pfbox.numerics.counter import Counter, LimitState, batch_limit
from pfbox.numerics.normal import radius_of, random_directions, shell_mass
from pfbox.numerics.rays import crossings

_SPACING = 1.0  # between the points at which a ray is scanned
_FIRST_TAIL = 1e-9  # the probability beyond the last of them
_NEGLECT = 1e-3  # the share of pF that may lie out there
_LEAST_PAIRS = 40


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Scan pairs of opposite rays until the error meets its target or the budget ends."""
    model = Counter(g, settings.max_evaluations)
    origin = model.at(np.zeros(dimension))
    recorder, parts = Recorder(dimension), np.empty(0)
    tail = longest = _FIRST_TAIL
    summary, finished, searched, history = UNKNOWN, False, False, []
    while not finished:
        grid = _grid(dimension, tail)
        size = min(
            next_batch(len(parts), summary.cov, settings.cov, _LEAST_PAIRS // 2),
            model.remaining // (2 * (len(grid) + 12)),
            max(batch_limit(dimension) // (2 * len(grid)), 1),
        )
        if size == 0:
            break
        half = random_directions(rng, size, dimension)
        masses = _scan(model, np.vstack([half, -half]), grid, origin, rng, recorder)
        parts = np.append(parts, masses.reshape(2, size).mean(axis=0))
        summary = from_contributions(parts)
        history.append((model.used, summary.pf))
        scale = summary.pf
        if scale == 0 and not searched:
            scale, searched = _far_probability(model, dimension, rng, settings), True
        if 0 < scale < longest / _NEGLECT and longest > 1e-300:
            # The rays were too short for so small a probability: start again with longer ones.
            tail = longest = max(scale * _NEGLECT / 100, 1e-300)
            recorder, parts, summary = Recorder(dimension), parts[:0], UNKNOWN
        elif summary.meets(0.3) and len(parts) >= _LEAST_PAIRS:
            tail = max(summary.pf * _NEGLECT / 10, tail)
            longest = max(longest, tail)
            finished = summary.meets(settings.cov)
        elif settings.cov > 0.3:
            finished = summary.meets(settings.cov) and int(np.count_nonzero(parts)) >= _LEAST_PAIRS
    summary = _widened(summary, len(parts), longest)
    warnings = closing_warnings(model, summary, settings.cov, finished)
    trace = Trace(points=recorder.points(summary.pf), history=tuple(history))
    return Estimate(*summary, model.used, "directional", tuple(warnings), trace)


def _grid(dimension: int, tail: float) -> Array:
    inner = radius_of(dimension, 1 - 1e-6) if dimension > 10 else 0.0
    return np.arange(inner, radius_of(dimension, tail) + _SPACING, _SPACING)


def _scan(
    model: Counter,
    directions: Array,
    grid: Array,
    origin: float,
    rng: np.random.Generator,
    recorder: Recorder,
) -> Array:
    """The probability of failure along each ray."""
    count, dimension = directions.shape
    radii = grid + _SPACING * (1 - rng.random((count, 1)))
    u = (radii[:, :, None] * directions[:, None, :]).reshape(-1, dimension)
    values = model(u)
    recorder.add(u, values, _chi_density(dimension, radii.ravel()))
    radii = np.column_stack([np.zeros(count), radii])
    values = np.column_stack([np.full(count, origin), values.reshape(count, -1)])
    failing = values <= 0
    ray, cell = np.nonzero(failing[:, 1:] != failing[:, :-1])
    ends = ray[:, None], cell[:, None] + np.arange(2)
    edges = np.zeros((count, radii.shape[1] + 1))
    edges[:, -1] = np.inf
    edges[ray, cell + 1] = crossings(model, directions[ray], radii[ends], values[ends], 0.002)
    change = np.diff(np.pad(failing, ((0, 0), (1, 1))).astype(int), axis=1)
    inner, outer = edges[change == 1], edges[change == -1]
    # The grid's offset is random, so it meets a stretch thinner than its spacing only that
    # often. Dividing by this chance keeps thin bands and small islands unbiased.
    chance = np.where(inner > 0, np.clip((outer - inner) / _SPACING, 1e-3, 1.0), 1.0)
    mass = shell_mass(dimension, inner, outer) / chance
    return np.bincount(np.nonzero(change == 1)[0], mass, count).astype(float)


def _chi_density(dimension: int, radii: Array) -> Array:
    constant = (dimension / 2 - 1) * np.log(2) + gammaln(dimension / 2)
    return np.exp((dimension - 1) * np.log(radii) - radii**2 / 2 - constant)


def _far_probability(
    model: Counter, dimension: int, rng: np.random.Generator, settings: Settings
) -> float:
    """A first-order guess at a failure region beyond the rays' reach, or 0 if there is none."""
    if not model.remaining // 4:
        return 0.0
    found = DesignPoints(Counter(model, model.remaining // 4), dimension, rng, settings, most=1)
    return float(ndtr(-found.modes[0].distance)) if found.modes else 0.0


def _widened(summary: Probability, pairs: int, tail: float) -> Probability:
    """Allow for what the scatter cannot show: root errors, and rays unlike all those drawn."""
    if summary.pf == 0:
        return Probability(0.0, None, (0.0, min(upper_limit(pairs) + tail, 1.0)))
    low, high = summary.ci
    if not summary.meets(0.3):  # a handful of rays carry the estimate
        high += upper_limit(pairs)
    slack = 0.005 * min(summary.pf, 1 - summary.pf) + tail
    low = min(low - slack, summary.pf * (1 - upper_limit(pairs)))
    return Probability(summary.pf, summary.cov, (max(low, 0.0), min(high + slack, 1.0)))
