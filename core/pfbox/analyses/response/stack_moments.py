"""The ranges of the mean and the deviation of a stack, over all that is imprecise."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.enclosure.program import Program
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval, Random, Range
from pfbox.numerics.box_search import latin_hypercube

_SAMPLES = 2048
_MOST_SAMPLED = 120  # inputs or imprecise parameters, beyond which sampling would be slow
_MOST_CORNERS = 12  # correlated deviations whose corners are all tried
_SWEEPS = 500  # of coordinate descent, which is slow only at a correlation near ±1
# Beyond these, the share outside three deviations is about twice or half that of a normal.
_SKEW, _KURTOSIS = 0.25, 0.4


class Scatter(NamedTuple):
    mean: Range
    std: Range
    exact: bool
    normal: bool  # near enough for Cp and Cpk to mean what they usually do


def linear_reach(space: InputSpace, swings: Array) -> float:
    """The most that inputs add together, if each alone adds up to ± its swing."""
    swings, reach = swings.copy(), 0.0
    for columns, ellipsoid in space.linked(space.labels):
        reach += float(np.linalg.norm(ellipsoid.stretch(swings[columns])))
        swings[columns] = 0
    return reach + float(np.abs(swings).sum())


def linear_deviation(space: InputSpace, epsilon: float, slopes: Array, stds: Array) -> Range:
    """Of a sum, given each input's least and greatest deviation as the two rows of `stds`."""
    ends, links = np.abs(slopes) * stds, space.correlations_at(epsilon)
    names = sorted({name for link in links for name in link.between})
    linked = np.array([space.labels.index(name) for name in names], int)
    low, high = ends[:, linked]
    least, most = np.eye(len(names)), np.eye(len(names))
    for link in links:
        i, j = map(names.index, link.between)
        pair = np.sort(np.sign(slopes[linked[i]] * slopes[linked[j]]) * np.array(link.rho))
        least[i, j], most[i, j] = least[j, i], most[j, i] = pair
    # The variance is convex in the deviations: greatest at a corner, but perhaps least inside.
    if (most >= 0).all() or len(names) > _MOST_CORNERS:
        greatest = np.where(most > 0, most * np.outer(high, high), most * np.outer(low, low)).sum()
    else:
        corners = np.array(list(itertools.product(*ends[:, linked].T)))
        greatest = ((corners @ most) * corners).sum(axis=1).max()
    best = low.copy()
    for _ in range(_SWEEPS):
        before = best.copy()
        for i in np.flatnonzero(low < high).tolist():
            best[i] = min(max(best[i] - least[i] @ best, low[i]), high[i])
        if np.allclose(best, before, rtol=1e-10, atol=0):
            break
    alone = (np.delete(ends, linked, axis=1) ** 2).sum(axis=1)
    variances = np.maximum(alone + np.array([best @ least @ best, greatest]), 0)
    return float(variances[0] ** 0.5), float(variances[1] ** 0.5)


def linear_scatter(
    space: InputSpace, epsilon: float, program: Program, slopes: Array
) -> Scatter | None:
    """In closed form. None unless the inputs state their moments, and only normals correlate."""
    means, stds = np.zeros((2, 2, len(slopes)))
    normal = np.ones(len(slopes), bool)
    for slot in (slot for slot in space.slots if slopes[slot.columns].any()):
        variable, ranges = slot.variable, slot.variable.ranges(epsilon)
        if isinstance(variable, Interval):
            means[:, slot.columns] = np.array(variable.bounds)[:, None]
            continue
        if not isinstance(variable, Random) or variable.truncate or {"mean", "std"} - set(ranges):
            return None
        means[:, slot.columns] = np.array(ranges["mean"])[:, None]
        stds[:, slot.columns] = np.array(ranges["std"])[:, None]
        normal[slot.columns] = variable.families == ("normal",)
    for link in space.correlations:
        pair = [space.labels.index(name) for name in link.between]
        if slopes[pair].all() and not normal[pair].all():
            return None
    middle = float(program.values(means.mean(axis=0)[:, None])[0, 0])
    reach = linear_reach(space, slopes * (means[1] - means[0]) / 2)
    std = linear_deviation(space, epsilon, slopes, stds)
    bell = bool(normal.all()) or len(slopes) > _MOST_SAMPLED
    bell = bell or _is_normal(_sample(space, program, space.box(epsilon).centre[None]))
    return Scatter((middle - reach, middle + reach), std, True, bell)


@np.errstate(all="ignore")
def sampled_scatter(space: InputSpace, epsilon: float, program: Program) -> Scatter | None:
    """On one fixed sample, at the cases to which each parameter on its own points."""
    box = space.box(epsilon)
    if max(m := box.dimension, len(space.labels)) > _MOST_SAMPLED:
        return None
    cubes = 0.5 + np.vstack([np.zeros((1, m)), -np.eye(m), np.eye(m)]) / 2
    values = _sample(space, program, box.theta(cubes))
    levels, further = np.array([0.5, 0.0, 1.0]), []
    for statistic in (values.mean(axis=1), values.std(axis=1)):
        along = np.vstack([np.full(m, statistic[0]), statistic[1:].reshape(2, m)])
        further += [levels[along.argmin(axis=0)], levels[along.argmax(axis=0)]]
    values = np.vstack([values, _sample(space, program, box.theta(np.array(further)))])
    mean, std = values.mean(axis=1), values.std(axis=1)
    if not np.isfinite(std).all():
        return None
    ranges = [(float(each.min()), float(each.max())) for each in (mean, std)]
    return Scatter(ranges[0], ranges[1], False, _is_normal(values[:1]))


def _sample(space: InputSpace, program: Program, thetas: Array) -> Array:
    u = balanced_normal(space.dimension)
    return np.array([program.values(space.transform(t).to_physical(u).T)[0] for t in thetas])


@np.errstate(all="ignore")
def _is_normal(values: Array) -> bool:
    z = (values - values.mean()) / values.std()
    return bool(abs((z**3).mean()) <= _SKEW and abs((z**4).mean() - 3) <= _KURTOSIS)


@lru_cache(4)
def balanced_normal(dimension: int) -> Array:
    """Fixed standard normal points, with exact means and, in few dimensions, exact covariances."""
    half = ndtri(latin_hypercube(dimension, _SAMPLES // 2, np.random.default_rng(0)))
    u = np.vstack([half, -half])
    if not 0 < dimension <= _MOST_SAMPLED:
        return u
    return np.linalg.solve(np.linalg.cholesky(u.T @ u / len(u)), u.T).T
