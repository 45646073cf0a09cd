"""What the line methods share: first directions, rays, scans and the joining of results."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.counter import Counter, batch_limit
from pfbox.estimators.estimate import Lines, Mode
from pfbox.estimators.lines.search import LineSearch
from pfbox.numerics.confidence import Summary
from pfbox.numerics.design_point import length

_SCAN_STEP = 0.8


def unit(vector: Array) -> Array:
    return np.asarray(vector, dtype=float) / length(vector)


def root_tolerance(cov: float) -> float:
    """The error allowed in a line's probability: small beside the sampling error."""
    return min(0.007, cov / 7)


def tangent_planes(model: Counter, points: Array, values: Array, noisy: bool) -> list[Mode | None]:
    """g linearised at each point, where it is about `values`.

    None where it is flat, or the budget is too small to tell.
    """
    count, dimension = points.shape
    central = noisy or dimension <= 4  # costs little more, and fills a batch
    # Steps this wide see through rounding and roughness. Curvature tilts a forward difference
    # by the step times the root of the dimension, so they shrink as that grows.
    step = 0.7 if noisy else 0.1 * min(1.0, (20 / dimension) ** 0.25)
    each = 2 * dimension if central else dimension + 1  # the point itself comes last
    paid = min(count, model.remaining // each)
    found = np.empty(paid * each)
    for first in range(0, len(found), batch_limit(dimension)):
        calls = np.arange(first, min(first + batch_limit(dimension), len(found)))
        batch, axis = points[calls // each], calls % each
        batch[calls - first, axis % dimension] += np.where(axis < dimension, step, -step * central)
        found[calls] = model(batch)
    planes: list[Mode | None] = [None] * count
    for i, row in enumerate(found.reshape(paid, each)):
        slopes = (row[:dimension] - row[dimension:]) / (step * (1 + central))
        slope = length(slopes)
        if slope > 1e-9 * np.abs(row).max():
            direction = -slopes / slope
            planes[i] = Mode(direction, float(direction @ points[i] + values[i] / slope), slope)
    return planes


def tangent_plane(model: Counter, point: Array, value: float, noisy: bool) -> Mode | None:
    return tangent_planes(model, point[None], np.array([value]), noisy)[0]


def scan(
    search: LineSearch, rng: np.random.Generator, start: Array | None = None, fineness: int = 1
) -> None:
    """Call g all along every line, on randomly shifted grids, to find any number of roots."""
    low = search.low if start is None else np.maximum(search.low, start)
    span = np.maximum(search.high - low, 0.0)
    count = fineness * np.clip(np.ceil(span / _SCAN_STEP), 2, 24)[:, None]
    place = (np.arange(count.max()) + rng.random((len(span), 1))) / count
    search.call(np.where(place < 1, low[:, None] + place * span[:, None], np.nan))


def join(parts: Sequence[Lines]) -> Lines:
    """The lines of several batches, whose direction numbers all refer to the last one's list."""
    offsets = np.cumsum([0] + [len(part.feet) for part in parts])

    def stacked(name: str) -> np.ndarray:
        shift = offsets if name.endswith("_line") else 0 * offsets
        arrays = [getattr(part, name) for part in parts]
        return np.concatenate([a + by if by else a for a, by in zip(arrays, shift, strict=False)])

    names = [name for name in Lines.__dataclass_fields__ if name != "directions"]
    return replace(parts[-1], **{name: stacked(name) for name in names})


def widen(summary: Summary, error: float) -> Summary:
    """Allow for an absolute error that is not sampling error."""
    low, high = summary.ci
    if summary.pf <= 0:
        return summary
    error = max(error, 1e-12 * summary.pf)
    below, above = np.hypot(summary.pf - low, error), np.hypot(high - summary.pf, error)
    ci = max(summary.pf - float(below), 0.0), min(summary.pf + float(above), 1.0)
    return summary._replace(ci=ci)


def unsettled_warning(count: int, total: int) -> Diagnostic:
    return Diagnostic(
        Code.NOT_CONVERGED,
        f"The search for roots did not converge on {count:,} of {total:,} lines, "
        "so the error may be larger than stated.",
    )
