"""The building's frame, coloured by how much each member matters, and its leading inputs."""

from collections.abc import Iterator

import holoviews as hv
import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.result import Result
from pfbox.bundled import building
from pfbox.geometry.cases import trace_of
from pfbox.sides import Side
from pfbox.study.study import Study
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import layer, overlay

# From the least share of each class: its name, colour and line width. Darker and wider is more.
_CLASSES = (
    (0.0, "under 0.001 %", "#c3ccd6", 1.0),
    (1e-5, "from 0.001 %", "#f0c94a", 1.8),
    (1e-4, "from 0.01 %", "#ec8a3c", 2.6),
    (1e-3, "from 0.1 %", "#c23a62", 3.6),
    (1e-2, "from 1 %", "#3b0f70", 6.0),
)
_RECEDING = np.array([0.62, 0.13])  # a metre along y, on the page; no column hides another
_BARS = 12
_NO_DIRECTION = "This result has no important direction. A line method or FORM gives one."


def frame_plot(study: Study, result: Result, side: Side) -> hv.Overlay:
    plan = building.layout()
    direction = _direction(result, side)
    share = np.zeros(len(plan.kind))
    caption = _NO_DIRECTION
    if direction is not None:
        share = building.importance(study.space.axis_labels, direction)
        caption = (
            "Oblique view. A member's share of the squared direction cosines; a material's share "
            "is divided among its members."
        )
        if study.space.dimension < len(study.space.labels):
            caption += " Intervals have no direction cosine, and so no share."
    layers, ends = [], _on_page(plan.frame.nodes)[plan.frame.members]
    rank = np.searchsorted([least for least, *_ in _CLASSES], share, side="right") - 1
    slab, span = plan.kind == building.SLAB, (building.GRID - 1) * building.BAY
    for storey in range(building.STOREYS):
        height = (storey + 1) * building.STOREY_HEIGHT
        corners = np.c_[[0, span, span, 0], [0, 0, span, span], np.full(4, height)]
        _, name, colour, _ = _CLASSES[rank[slab & (plan.storey == storey)][0]]
        fill = {"color": colour, "alpha": 0.16, "show_legend": False}
        layers.append(layer(hv.Polygons, _on_page(corners).T, f"Slab {storey + 1}: {name}", **fill))
    for number, (_, name, colour, width) in enumerate(_CLASSES):
        members = ends[~slab & (rank == number)].transpose(2, 0, 1)
        pen = {"color": colour, "line_width": width, "show_legend": direction is not None}
        layers.append(layer(hv.Path, members, name, **pen))
    feet, column = ends[plan.kind == building.PIER, 0].T, ends[building.MONITORED].mean(axis=0)
    diamond = {"color": theme.ALLOWABLE, "size": 11, "marker": "diamond"}
    layers += [
        layer(hv.Scatter, feet, "Clamped", color=theme.MUTED, marker="triangle", show_legend=False),
        layer(hv.Scatter, column, "Monitored column", **diamond),
        *_wind(),
    ]
    return overlay(
        layers, caption, xlabel="x along the front (m)", ylabel="Height at the front (m)"
    )


def leading_inputs_plot(study: Study, result: Result, side: Side) -> hv.Overlay:
    direction = _direction(result, side)
    if direction is None:
        return overlay(caption=_NO_DIRECTION)
    leading = np.argsort(-np.abs(direction), kind="stable")[:_BARS]
    labels, cosines = [study.space.axis_labels[i] for i in leading], direction[leading]
    rows, owners = np.arange(len(leading)), np.array([building.owner(label) for label in labels])
    bars, colour = (0, rows - 0.36, cosines, rows + 0.36), theme.SIDE[side]
    layers = [layer(hv.Rectangles, bars, "Cosine", color=colour, alpha=0.85, show_legend=False)]
    for chosen, x, align in ((cosines > 0, -0.03, "right"), (cosines <= 0, 0.03, "left")):
        style = {"text_color": theme.MUTED, "text_align": align, "text_baseline": "middle"}
        layers.append(layer(hv.Labels, (x, rows[chosen], owners[chosen]), **style))
    return overlay(
        layers,
        f"These {len(rows)} of {len(direction)} inputs hold {np.sum(cosines**2):.1%} of "
        "the squared cosines. A bar to the right: a larger value is worse.",
        xlabel="Direction cosine",
        xlim=(-1.05, 1.05),
        ylim=(-0.6, len(rows) - 0.4),
        yticks=list(enumerate(labels)),
        invert_yaxis=True,
    )


def _direction(result: Result, side: Side) -> Array | None:
    modes = trace_of(result, side).modes
    return modes[0].direction if modes else None


def _on_page(points: Array) -> Array:
    return points[:, [0, 2]] + points[:, [1]] * _RECEDING


def _wind() -> Iterator[hv.Element]:
    floors = np.arange(1, building.STOREYS + 1)
    heights = floors[:, None] * building.STOREY_HEIGHT
    x = np.c_[-1.2 - 0.7 * floors, np.full(len(floors), -1.2)]
    for part in ((x, heights), ([-1.7, -1.2, -1.7], heights + np.array([-0.3, 0, 0.3]))):
        yield layer(hv.Path, part, "Wind", color=theme.MUTED, line_width=1.5, show_legend=False)
    yield layer(hv.Labels, (x[-1, 0], heights[-1] + 0.5, "Wind"), text_color=theme.MUTED)
