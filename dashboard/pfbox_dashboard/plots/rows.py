"""A plot as plain rows, which the four glyphs of a live figure draw."""

from typing import Any

import holoviews as hv
import numpy as np

from pfbox_dashboard.plots import reading
from pfbox_dashboard.plots.layers import Limits, joined
from pfbox_dashboard.plots.reading import Axis

# From the bottom up, each glyph with the options that are columns of its source.
STYLES = {
    "area": ("color", "alpha"),
    "curve": ("color", "alpha", "line_width", "line_dash"),
    "marks": ("color", "alpha", "size", "marker"),
    "text": ("text_color", "text_align", "text_baseline"),
}
_DASHES = {"solid": [], "dashed": [6, 4], "dotted": [2, 3]}


def rows_of(plot: hv.Overlay, xaxis: Axis, yaxis: Axis) -> dict[str, list[dict[str, Any]]]:
    """By glyph, a row for each layer: its `name`, its style, and the arrays `x` and `y`."""
    rows: dict[str, list[dict[str, Any]]] = {glyph: [] for glyph in STYLES}
    for element in reading.stacked(plot):
        glyph, (x, y) = reading.glyph_of(element), reading.points_of(element)
        row = reading.style_of(element) | {"name": element.label}
        if isinstance(element, hv.HLine | hv.HLines):
            x, y = map(joined, np.broadcast_arrays(_beyond(xaxis), y[:, None]))
        elif isinstance(element, hv.VLine | hv.VLines):
            x, y = map(joined, np.broadcast_arrays(x[:, None], _beyond(yaxis)))
        elif glyph == "text":
            row["name"] = reading.words_of(element)
        if glyph == "curve":
            row["line_dash"] = _DASHES[row["line_dash"]]
        # Rectangles go apart, or their overlaps would cancel like holes.
        gaps = np.flatnonzero(np.isnan(x) & isinstance(element, hv.Rectangles))
        for start, end in zip([-1, *gaps], [*gaps, len(x)], strict=True):
            rows[glyph].append(row | {"x": x[start + 1 : end], "y": y[start + 1 : end]})
    return rows


def _beyond(axis: Axis) -> Limits:
    """Where a rule ends: well past the limits, to leave room for a pan or a zoom."""
    ends = np.log10(axis.limits) if axis.log else np.array(axis.limits)
    ends = ends + 2 * (ends - ends[::-1])
    return tuple(10 ** np.clip(ends, -300, 300) if axis.log else ends)
