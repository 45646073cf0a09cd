"""Several maxima at once, without derivatives: a likelihood may have kinks, walls and plateaus."""

from collections.abc import Callable

import numpy as np

from pfbox.arrays import Array, Indices, Mask

ELITE = 6  # points kept, for each coordinate
_TRIALS = 4  # for each point kept, in a round
_MAX_ROUNDS = 300


def climb(
    score: Callable[[Array, Indices], Array],
    points: Array,
    values: Array,
    settled: Callable[[Array, Array], Mask],
    limits: Array,
) -> tuple[Array, Array]:
    """The best points of each search and their values, best first.

    `points` has the shape (searches, points, coordinates). Each round steps from the best points,
    in directions and by lengths taken from their own scatter, so it follows a ridge at any angle.
    `score` is told which searches its points belong to, and `settled` says which may stop.
    """
    rng, kept = np.random.default_rng(0), ELITE * points.shape[2]
    points, values = _best(points, values, kept)
    trail = points.mean(axis=1)  # where each search was lately
    for _ in range(_MAX_ROUNDS):
        active = np.flatnonzero(~settled(points, values))
        if not len(active):
            break
        elite, count = points[active], _TRIALS * kept
        centre = elite.mean(axis=1)
        lengths = np.exp(0.8 * rng.standard_normal((count, 1))) / np.sqrt(kept)
        steps = lengths * rng.standard_normal((count, kept)) @ (elite - centre[:, None])
        # Without strides along the way that it came, a search would shrink to a halt on a slope.
        onward = 2 ** rng.uniform(-1, 4, (count // 3, 1))
        steps[:, : len(onward)] += onward * (centre - trail[active])[:, None]
        trail[active] = (trail[active] + centre) / 2
        trials = (elite[:, (kept * rng.random(count) ** 3).astype(int)] + steps).clip(*limits)
        points[active], values[active] = _best(
            np.concatenate([elite, trials], axis=1),
            np.concatenate([values[active], score(trials, active)], axis=1),
            kept,
        )
    return points, values


def _best(points: Array, values: Array, count: int) -> tuple[Array, Array]:
    chosen = np.arange(len(values))[:, None], (-values).argsort(axis=1)[:, :count]
    return points[chosen], values[chosen]
