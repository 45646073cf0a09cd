"""The lines of a run, thinned to what can be seen, and g along them."""

from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.geometry.cases import Cases
from pfbox.geometry.projection import Projection
from pfbox.numerics.lines import Lines
from pfbox.sides import Side

MOST_DRAWN = 120
_MOST_PROFILES = 24
_STEPS = 33


@dataclass(frozen=True, eq=False)
class Drawn:
    """Lines on the page: curves are (n, points, 2), and points are (n, 2)."""

    lines: Array
    stretches: Array
    feet: Array
    roots: Array


@dataclass(frozen=True, eq=False)
class Profiles:
    """g against distance: a row for each line, and the model calls that the run made on them."""

    distance: Array
    g: Array
    call_distance: Array
    call_g: Array
    root_distance: Array


def shown(lines: Lines, step: int | None, most: int = MOST_DRAWN) -> Indices:
    """The numbers of the first `step` lines, evenly thinned to `most` and ending on the last."""
    count = len(lines.feet) if step is None else min(step, len(lines.feet))
    return np.unique(np.linspace(count - 1, 0, min(count, most)).round().astype(np.intp))


def drawn(projection: Projection, lines: Lines, numbers: Indices) -> Drawn:
    reach = projection.reach

    def curves(line: Indices, start: Array, end: Array) -> Array:
        distance = np.linspace(start, end, projection.points, axis=1)
        u = lines.points(np.repeat(line, projection.points), distance.ravel())
        return projection.page(u).reshape(len(line), projection.points, 2)

    stretches, roots = np.isin(lines.stretch_line, numbers), np.isin(lines.root_line, numbers)
    # A line is drawn from its foot onwards, and backwards only where something lies that way.
    first = np.zeros(len(lines.feet))
    np.minimum.at(first, lines.root_line, lines.root)
    start, end = np.clip([lines.stretch_start, lines.stretch_end], -reach, reach)[:, stretches]
    return Drawn(
        curves(numbers, np.maximum(first[numbers], -reach), np.full(len(numbers), reach)),
        curves(lines.stretch_line[stretches], start, end),
        projection.page(lines.feet[numbers]),
        projection.page(lines.points(lines.root_line[roots], lines.root[roots])),
    )


def profiles(
    cases: Cases, side: Side, lines: Lines, step: int | None, from_origin: bool
) -> Profiles:
    """For a slow model the curves only join the calls made. A stand-in's are no calls."""
    numbers = shown(lines, step, _MOST_PROFILES)
    calls, roots = np.isin(lines.call_line, numbers), np.isin(lines.root_line, numbers)
    calls &= cases.knowledge is None
    if cases.free:
        near = np.r_[np.quantile(lines.root, [0.05, 0.9]) if len(lines.root) else [0, 4], 0.0]
        ends = np.floor(near.min() - 0.5 * (near.min() < 0)), np.ceil(near.max() + 1)
        distance, g = _sampled(cases, side, lines, numbers, *ends)
    else:
        distance, g = _joined_calls(lines, numbers)

    def measured(line: Indices, c: Array) -> Array:
        if not from_origin:
            return c
        return np.copysign(np.hypot(np.linalg.norm(lines.feet[line], axis=-1), c), c)

    return Profiles(
        measured(numbers[:, None], distance),
        g,
        measured(lines.call_line[calls], lines.call_distance[calls]),
        lines.call_value[calls],
        measured(lines.root_line[roots], lines.root[roots]),
    )


def carried_over(cases: Cases, side: Side, lines: Lines, reach: float) -> Lines:
    """Lines of an earlier result with their roots read off the present limit state, for show."""
    numbers = shown(lines, None)
    distance, g = _sampled(cases, side, lines, numbers, -reach, reach)
    g = np.nan_to_num(g)
    fails = np.pad(g <= 0, ((0, 0), (1, 1)))
    row, after = np.nonzero(fails[:, 1:] != fails[:, :-1])  # in pairs: a start, then an end
    inside = (after > 0) & (after < _STEPS)
    ends = np.where(after == 0, -np.inf, np.inf)
    i, j = row[inside], after[inside]
    slope = (g[i, j] - g[i, j - 1]) / (distance[i, j] - distance[i, j - 1])
    ends[inside] = distance[i, j] - g[i, j] / slope
    return replace(
        lines,
        stretch_line=numbers[row[::2]],
        stretch_start=ends[::2],
        stretch_end=ends[1::2],
        root_line=numbers[i],
        root=ends[inside],
        root_slope=slope,
        call_line=np.empty(0, np.intp),
        call_distance=np.empty(0),
        call_value=np.empty(0),
    )


def running_mean(lines: Lines, step: int) -> tuple[float, float]:
    """The probability on line number `step`, counted from 1, and the mean of the lines so far."""
    masses, weights = lines.masses()[:step], lines.weights[:step]
    share = weights.sum() / lines.weights.sum()
    return float(masses[-1]), float(weights @ masses / share) if share else 0.0


def _sampled(
    cases: Cases, side: Side, lines: Lines, numbers: Indices, start: float, end: float
) -> tuple[Array, Array]:
    distance = np.tile(np.linspace(start, end, _STEPS), (len(numbers), 1))
    if not len(numbers):
        return distance, distance
    u = lines.points(np.repeat(numbers, _STEPS), distance.ravel())
    return distance, cases.g(side, u).reshape(distance.shape)


def _joined_calls(lines: Lines, numbers: Indices) -> tuple[Array, Array]:
    most = np.bincount(lines.call_line, minlength=1).max()
    distance, g = np.full((2, len(numbers), most), np.nan)
    for row, number in enumerate(numbers):
        calls = np.flatnonzero(lines.call_line == number)
        calls = calls[np.argsort(lines.call_distance[calls])]
        distance[row, : len(calls)] = lines.call_distance[calls]
        g[row, : len(calls)] = lines.call_value[calls]
    return distance, g
