"""Focal boxes against the failure region, in physical space."""

from typing import Any

import holoviews as hv
import numpy as np

from pfbox.arrays import Array
from pfbox.geometry.cases import Cases
from pfbox.geometry.focal_boxes import FAILS, MAY_FAIL, SURVIVES, focal_boxes
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import layer, overlay
from pfbox_dashboard.plots.reading import points_of

_OUTCOMES = {
    SURVIVES: ("survives", theme.SERIES[0]),
    MAY_FAIL: ("may fail: plausibility", theme.UPPER),
    FAILS: ("must fail: belief too", theme.LOWER),
}


def focal_plot(cases: Cases) -> hv.Overlay:
    boxes, space, units = focal_boxes(cases), cases.space, cases.units()
    labels = [theme.with_unit(space.labels[c], units[c]) for c in boxes.columns]
    caption = "Boxes chosen to straddle the limit state, not a fair sample."
    if not space.dimension:
        caption = "Intervals alone make one box, which fails or does not."
    if len(space.labels) > 2:
        caption += f" Projection of {len(space.labels)} inputs; the region is a slice."
    caption += " Drawn from the stand-in." * bool(cases.knowledge)
    layers = [
        layer(hv.Polygons, one_ring(boxes.region.failing), "failure", color=theme.INK, alpha=0.07),
        layer(hv.Path, boxes.region.boundary.T, "g = 0", show_legend=False),
    ]
    for outcome, (name, colour) in _OUTCOMES.items():
        corners = np.c_[boxes.low, boxes.high][boxes.outcome == outcome]
        filled = layer(hv.Rectangles, corners.T, name, color=colour)
        layers += [filled, layer(hv.Path, points_of(filled), name, color=colour, line_width=1.2)]
    return overlay(layers, caption, title="Focal boxes", **plane_axes(labels, boxes.limits))


def plane_axes(labels: list[str], limits: Array) -> dict[str, Any]:
    """The options of a plot over two inputs, or over one, whose height then means nothing."""
    xlim, ylim = map(tuple, limits.tolist())
    upright = {"ylabel": labels[1]} if len(labels) > 1 else {"yticks": [(0, "")]}
    return {"xlabel": labels[0], "xlim": xlim, "ylim": ylim} | upright


def one_ring(rings: Array) -> Array:
    """The x and y of closed rings, with each gap bridged to the first point and back.

    HoloViews fills each piece of a polygon by itself, which would paint a safe hole as failing.
    """
    return np.where(np.isnan(rings), rings[:1], rings).T
