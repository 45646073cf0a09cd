"""Adaptive radial-based importance sampling (Grooteman 2008): find the sphere while sampling."""

import numpy as np

from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.radial.sphere import Sphere, sample_outside
from pfbox.numerics.counter import Counter, LimitState, batch_limit
from pfbox.numerics.normal import radius_of, random_directions

_FIRST_OUTSIDE = 1e-6


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Find one failure far out, then sample outside a sphere that shrinks to the limit state."""
    model = Counter(g, settings.max_evaluations)
    sphere = Sphere(model, dimension)
    if sphere.origin > 0:
        _find_first_failure(sphere, rng, settings)
    outcome = sample_outside(sphere, rng, settings.cov, settings.noisy)
    warnings = closing_warnings(model, outcome.summary, settings.cov, outcome.finished)
    return Estimate(*outcome.summary, model.used, "arbis", tuple(warnings), outcome.trace)


def _find_first_failure(sphere: Sphere, rng: np.random.Generator, settings: Settings) -> None:
    """Probe the first sphere, then every radius, then follow the slope, which reaches far tails.

    If all that finds nothing, the radius stays 0 and the run is crude Monte Carlo.
    """
    model, dimension = sphere.model, sphere.dimension
    first = radius_of(dimension, _FIRST_OUTSIDE)
    size = 4
    while sphere.nearest is None and model.used + size <= model.budget // 3:
        radii = np.full(size, first) if size <= 8 else first * rng.uniform(0.1, 1.3, size)
        u = radii[:, None] * random_directions(rng, size, dimension)
        if size == 4:
            for row, mode in enumerate(settings.start[:size]):
                u[row] = (max(mode.distance, 0.0) + 1) * mode.direction
        values = model(u)
        lowest = int(np.argmin(values))
        if values[lowest] <= 0:
            sphere.radii.append(max(first, float(np.linalg.norm(u[lowest]))))
            sphere.trace_back(u[lowest], float(values[lowest]))
        elif size == 32:
            sphere.search(u[lowest], rng, model.remaining // 3, settings.noisy)
        size = min(2 * size, batch_limit(dimension))
