"""Focal boxes against the failure region, in physical space."""

from pfbox.geometry.cases import Cases
from pfbox.geometry.focal_boxes import FAILS, MAY_FAIL, SURVIVES, focal_boxes
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture

_OUTCOMES = {
    SURVIVES: ("survives", theme.SERIES[0]),
    MAY_FAIL: ("may fail: plausibility", theme.UPPER),
    FAILS: ("must fail: belief too", theme.LOWER),
}


def focal_picture(cases: Cases) -> Picture:
    boxes, space, units = focal_boxes(cases), cases.space, cases.units()
    labels = [theme.with_unit(space.labels[c], units[c]) for c in boxes.columns]
    xlim, ylim = boxes.limits.tolist()
    picture = Picture(labels[0], "".join(labels[1:]), tuple(xlim), tuple(ylim), title="Focal boxes")
    picture.caption = "Boxes chosen to straddle the limit state, not a fair sample."
    if not space.dimension:
        picture.caption = "Intervals alone make one box, which fails or does not."
    if len(space.labels) > 2:
        picture.caption += f" Projection of {len(space.labels)} inputs; the region is a slice."
    if len(labels) == 1:
        picture.yticks = {0.0: ""}
    failing, boundary = boxes.region.failing, boxes.region.boundary
    picture.area(failing[:, 0], failing[:, 1], "failure", theme.INK, alpha=0.07, key=True)
    picture.curve(boundary[:, 0], boundary[:, 1], "g = 0", theme.INK)
    for outcome, (name, colour) in _OUTCOMES.items():
        (x0, y0), (x1, y1) = (ends[boxes.outcome == outcome].T for ends in (boxes.low, boxes.high))
        picture.boxes(x0, y0, x1, y1, name, colour, alpha=0.2, key=True, outline=True)
    return picture
