"""Branch and bound over θ for the extremes of statistics of g, such as its mean, on one sample."""

from collections.abc import Callable

import numpy as np

from pfbox.arrays import Array
from pfbox.enclosure.glass_box import GlassBox

# From g as (cells, points) to (statistics, cells). Each must rise with every value of g.
Statistics = Callable[[Array], Array]

_MOST_CELLS = 24  # halved in one round


@np.errstate(all="ignore")
def extreme_statistics(
    glass: GlassBox, u: Array, statistics: Statistics, known: Array, tolerance: float, work: float
) -> tuple[list[Array], float]:
    """Each t at which a statistic passes its `known` least or greatest value, given as two rows.

    Also returns how much further any of them could still go.
    """
    points, limit = u.shape[1], glass.work + work
    best = np.r_[known[0], -known[1]]  # every search is for a least value
    better: dict[int, Array] = {}
    low, high = glass.low[:, None], glass.high[:, None]
    cells = np.empty((2 * glass.m + len(best) + 1, 0))  # rows: low, high, floors, axis to cut
    while True:
        count = low.shape[1]
        sample, ends = np.tile(u, count), (low.repeat(points, 1), high.repeat(points, 1))
        relaxed = glass.relax(sample, None, *ends)
        least, most = (x.min(axis=0).reshape(count, points) for x in relaxed.found[:2])
        floors = np.r_[statistics(least), -statistics(most)]
        floors = np.where(np.isnan(floors), -np.inf, floors)
        slopes, blame = (
            x.reshape(glass.m, count, points)
            for x in relaxed.governing(relaxed.found.low.argmin(axis=0))
        )
        pull = slopes.sum(axis=2)
        for towards in (-np.sign(pull), 0 * pull, np.sign(pull)):
            t = glass.probe(low, high, towards)
            found = statistics(glass.g(sample, t.repeat(points, 1)).reshape(count, points))
            found = np.fmin(np.r_[found, -found], np.inf)
            for i in np.flatnonzero(found.min(axis=1) < best - tolerance / 4).tolist():
                best[i], better[i] = found[i].min(), t[:, found[i].argmin()]
        unrest = np.abs(slopes).sum(axis=2) - 0.9 * np.abs(pull)
        scores = (blame.sum(axis=2) + unrest * (high - low)) * glass.splittable(low, high)
        axis = np.where(scores.any(axis=0), scores.argmax(axis=0), -1)
        cells = np.c_[cells, np.vstack([low, high, floors, axis])]
        slack = (best[:, None] - cells[2 * glass.m : -1]).max(axis=0)
        room = min(_MOST_CELLS, int((limit - glass.work) / (2 * points * glass.point_cost)))
        chosen = np.argsort(-slack)[: max(room, 0)]
        chosen = chosen[(slack[chosen] > tolerance) & (cells[-1, chosen] >= 0)]
        if not len(chosen):
            return list(better.values()), float(slack.max(initial=0.0))
        low, high = np.split(cells[: 2 * glass.m, chosen], 2)
        low, high, _ = glass.halves(low, high, cells[-1, chosen].astype(int))
        cells = np.delete(cells, chosen, axis=1)
