"""Looks for failure that the sphere would hide: nearer modes, and bands or islands inside it."""

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.radial.sphere import Sphere
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.counter import batch_limit
from pfbox.numerics.design_point.descent import Track
from pfbox.numerics.normal import radius_of, random_directions

_CLOSE = 0.6  # the share of the samples that are not close to the sphere
_MOST_RAYS = 12
_NEW_RAY = 0.95  # the cosine with every earlier ray must be below this
_PROBE_SHARE = 0.03  # of all model calls
_SEARCH_AFTER, _SEARCH_BUDGET = 8, 25  # in gradients, so that the search adds little to a run


def close_radius(sphere: Sphere) -> float:
    """A failure within this radius may belong to a mode that comes nearer than the known one."""
    return radius_of(sphere.dimension, _CLOSE * sphere.outside)


def is_new_ray(sphere: Sphere, failing: Array, close: float) -> bool:
    """Whether a failure within the radius `close` lies in a direction of its own."""
    radius = float(np.linalg.norm(failing))
    worth = radius <= close and len(sphere.rays) < _MOST_RAYS
    return worth and all(ray @ failing <= _NEW_RAY * radius for ray in sphere.rays)


def probe_inside(
    sphere: Sphere, rng: np.random.Generator, done: int, recorder: Recorder
) -> tuple[Array, Array]:
    """Points inside the sphere, where `done` have been probed already, and g at them."""
    model, dimension = sphere.model, sphere.dimension
    count = min(int(_PROBE_SHARE * model.used) - done, batch_limit(dimension), model.remaining)
    count *= count >= 4  # worth a batch
    radii = sphere.radius * rng.random(count) ** (1 / max(dimension / 2, 1))
    u = radii[:, None] * random_directions(rng, count, dimension)
    values = model(u)
    recorder.add(u, values, 0.0, sphere.stage)
    return u, values


def refine(sphere: Sphere, noisy: bool) -> None:
    """Where failures are rare, the nearest one seen may be far from the nearest of all."""
    gradient = sphere.dimension + 1
    if not sphere.searched and sphere.nearest and sphere.model.used > _SEARCH_AFTER * gradient:
        start = sphere.distance * sphere.nearest.direction
        sphere.search(Track(start), _SEARCH_BUDGET * gradient, noisy)
