"""The building's frame, coloured by how much each member matters, and its leading inputs."""

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.result import Result
from pfbox.bundled import building
from pfbox.geometry.cases import trace_of
from pfbox.sides import Side
from pfbox.study.study import Study
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture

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


def frame_picture(study: Study, result: Result, side: Side) -> Picture:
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
    picture = Picture("x along the front (m)", "Height at the front (m)", caption=caption)
    ends = _on_page(plan.frame.nodes)[plan.frame.members]
    rank = np.searchsorted([least for least, *_ in _CLASSES], share, side="right") - 1
    slab, span = plan.kind == building.SLAB, (building.GRID - 1) * building.BAY
    for storey in range(building.STOREYS):
        height = (storey + 1) * building.STOREY_HEIGHT
        corners = np.c_[[0, span, span, 0], [0, 0, span, span], np.full(4, height)]
        _, name, colour, _ = _CLASSES[rank[slab & (plan.storey == storey)][0]]
        x, y = _on_page(corners).T
        picture.area(x, y, f"Slab {storey + 1}: {name}", colour, alpha=0.16)
    for number, (_, name, colour, width) in enumerate(_CLASSES):
        x, y = ends[~slab & (rank == number)].transpose(2, 0, 1)
        picture.curve(x, y, name, colour, width=width, key=direction is not None)
    x, y = ends[plan.kind == building.PIER, 0].T
    picture.marks(x, y, "Clamped", theme.MUTED, marker="triangle")
    x, y = ends[building.MONITORED].mean(axis=0)
    picture.marks(x, y, "Monitored column", theme.ALLOWABLE, size=11, marker="diamond", key=True)
    _draw_wind(picture)
    return picture


def leading_inputs_picture(study: Study, result: Result, side: Side) -> Picture:
    direction = _direction(result, side)
    if direction is None:
        return Picture(caption=_NO_DIRECTION)
    leading = np.argsort(-np.abs(direction), kind="stable")[:_BARS]
    labels, cosines = [study.space.axis_labels[i] for i in leading], direction[leading]
    rows = np.arange(len(leading))
    picture = Picture(
        "Direction cosine",
        xlim=(-1.05, 1.05),
        ylim=(len(rows) - 0.4, -0.6),
        yticks=dict(enumerate(labels)),
        caption=f"These {len(rows)} of {len(direction)} inputs hold {np.sum(cosines**2):.1%} of "
        "the squared cosines. A bar to the right: a larger value is worse.",
    )
    picture.boxes(0, rows - 0.36, cosines, rows + 0.36, "Cosine", theme.SIDE[side], alpha=0.85)
    for row, (label, cosine) in enumerate(zip(labels, cosines, strict=True)):
        x, corner = (-0.03, "right middle") if cosine > 0 else (0.03, "left middle")
        picture.text(x, row, building.owner(label), theme.MUTED, at=corner)
    return picture


def _direction(result: Result, side: Side) -> Array | None:
    modes = trace_of(result, side).modes
    return modes[0].direction if modes else None


def _on_page(points: Array) -> Array:
    return points[:, [0, 2]] + points[:, [1]] * _RECEDING


def _draw_wind(picture: Picture) -> None:
    floors = np.arange(1, building.STOREYS + 1)
    heights = floors * building.STOREY_HEIGHT
    x = np.c_[-1.2 - 0.7 * floors, np.full(len(floors), -1.2)]
    head = np.tile([-1.7, -1.2, -1.7], (len(floors), 1))
    picture.curve(x, heights[:, None], "Wind", theme.MUTED, width=1.5)
    picture.curve(head, heights[:, None] + [-0.3, 0, 0.3], "Wind", theme.MUTED, width=1.5)
    picture.text(x[-1, 0], heights[-1] + 0.5, "Wind", theme.MUTED)
