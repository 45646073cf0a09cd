"""Focal elements as boxes in physical space, sorted by whether they fail."""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import directions
from pfbox.geometry.regions import Region, trace_region

SURVIVES, MAY_FAIL, FAILS = range(3)
_BOXES = 20


@dataclass(frozen=True, eq=False)
class FocalBoxes:
    columns: list[int]  # the one or two inputs on the axes
    low: Array  # (n, 2)
    high: Array
    outcome: Indices  # over the whole box, in all its inputs
    limits: Array
    region: Region  # with any other input in the middle of its interval at the design point


def focal_boxes(cases: Cases) -> FocalBoxes:
    """Boxes from the origin out past the limit state. It calls the model."""
    space, d = cases.space, cases.space.dimension
    anchor = next(iter(cases.design_points("upper")), np.zeros(d))
    u = _levels(cases) if d else np.empty((1, 0))
    rho = cases.box.centre[space.rho]
    low, high = space.focal(np.vstack([u, anchor]), cases.result.epsilon, rho)
    middle = (low[-1] + high[-1]) / 2
    outcome = (cases.g("upper", u) <= 0).astype(np.intp) + (cases.g("lower", u) <= 0)

    rank = np.where(high[-1] > low[-1], 0.5, 0.0)  # an interval comes before a minor input
    rank[cases.axis_columns()] += np.abs(anchor) + 0.01
    columns = sorted(np.argsort(-rank, kind="stable")[:2].tolist())
    low, high = low[:-1, columns], high[:-1, columns]
    if len(columns) == 1:  # one above the other
        height = np.linspace(0, 1, len(low))
        low, high = np.c_[low, height - 0.012], np.c_[high, height + 0.012]
    limits = np.c_[low.min(axis=0), high.max(axis=0)]
    room = np.ptp(limits, axis=1, keepdims=True)
    limits += np.where(room > 0, room * (0.01 if d else 0.4), 1.0) * np.array([-1, 1])
    # The model is never asked about a value beyond the boxes, so never outside an interval.
    least, most = low.min(axis=0), high.max(axis=0)
    start, end = np.where(most > least, [least, most], limits.T)
    x, y = np.linspace(start, end, 48).T

    def g(points: Array) -> Array:
        whole = np.tile(middle, (len(points), 1))
        whole[:, columns] = np.clip(points, least, most)[:, : len(columns)]
        return cases.g_physical(whole)

    return FocalBoxes(columns, low, high, outcome, limits, trace_region(g, x, y))


def _levels(cases: Cases) -> Array:
    d = cases.space.dimension
    found = directions(cases.trace("upper")) or [np.eye(1, d)[0]]
    betas = np.clip([cases.result.upper.beta, cases.result.lower.beta], -5, 8)
    along = np.linspace(min(betas[0] - 2, -0.5), min(betas[1], betas[0] + 4) + 1.5, _BOXES)
    across = 1.2 * np.random.default_rng(0).standard_normal((_BOXES, d))
    return across + np.outer(along - across @ found[0], found[0])
