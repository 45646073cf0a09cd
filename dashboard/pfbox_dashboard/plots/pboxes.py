"""P-boxes of the inputs and of g, with the two extreme cases inside."""

import numpy as np

from pfbox.analyses.response import Response
from pfbox.geometry import cdfs
from pfbox.geometry.cases import Cases
from pfbox.inputs.transform import Slot
from pfbox.sides import SIDES
from pfbox.study.study import Study
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture, fit

_LEVEL = "probability"


def slot_of(study: Study, name: str) -> Slot:
    """The input of that name, or else the first."""
    slots = study.space.slots
    return next((slot for slot in slots if slot.variable.name == name), slots[0])


def input_picture(cases: Cases, slot: Slot, reach: float = 0.0) -> Picture:
    """The axis has room for the p-box at radius `reach`, so that it stays still in a drag."""
    variable, epsilon = slot.variable, cases.result.epsilon
    low, high = variable.focal(cdfs.Z, epsilon)
    widest = variable.focal(np.array([-2.8, 2.8]), max(reach, epsilon))
    picture = Picture(theme.with_unit(variable.labels[0], variable.unit), _LEVEL)
    picture.xlim, picture.ylim = fit(np.array(widest)), (-0.03, 1.03)
    picture.title = "P-box of " + variable.name[:16]
    picture.area(np.r_[low, high[::-1]], np.r_[cdfs.LEVELS, cdfs.LEVELS[::-1]], "p-box", alpha=0.25)
    picture.curve([low, high], cdfs.LEVELS, "bounding CDF", theme.BAND, width=1)
    for side in cases.sides:
        quantiles = cdfs.extreme_quantiles(cases, side, slot)
        if quantiles is not None:
            name = "CDF" if cases.precise else f"at {side} bound"
            picture.curve(quantiles, cdfs.LEVELS, name, theme.SIDE[side], key=True)
    if cases.by_sets and not cases.precise:
        picture.caption = "Any CDF inside the band is possible."
    return picture


def response_picture(cases: Cases, log: bool = False, pbox: Response | None = None) -> Picture:
    """Without `pbox` the band only spans the two extreme cases."""
    result = cases.result
    picture = Picture("g", _LEVEL, logy=log, title="P-box of g")
    found = {
        side: cdfs.response_cdf(cases, side) if cases.free else cdfs.tangent_cdf(cases, side)
        for side in cases.sides
    }
    curves = {side: curve for side, curve in found.items() if curve and len(curve[0])}
    if not curves:
        picture.caption = "Not drawn: it would take model calls."
        return picture
    least = min((b.pf for b in (result.lower, result.upper) if b.pf > 0), default=1e-3)
    floor = min(least / 30, 1e-3)
    picture.ylim = (floor, 2.0) if log else (-0.03, 1.03)
    seen = [g[(level > (floor if log else 2e-3)) & (level < 0.998)] for g, level in curves.values()]
    picture.xlim = fit(
        np.concatenate([[0.0], *seen, *(g[:2] for g, _ in curves.values() if len(g) == 2)])
    )
    picture.rule("x", 0.0, "g = 0", theme.INK, width=1, dash="solid")
    edges = list(curves.values())
    if pbox is not None and not log and not cases.precise:
        kept = np.linspace(0, len(pbox.probability) - 1, 100).astype(int)
        edges = [(g[kept], pbox.probability[kept]) for g in (pbox.least, pbox.greatest)]
    if len(edges) == 2:
        x, y = (np.r_[edges[0][i], edges[1][i][::-1]] for i in range(2))
        picture.area(x, y, "p-box", alpha=0.25)
    for side in (side for side in SIDES if side in curves):
        name = "CDF" if cases.precise else f"at {side} bound"
        picture.curve(*curves[side], name, theme.SIDE[side], key=cases.free)
        if (pf := cases.bound(side).pf) > 0:
            picture.marks(0.0, pf, "pF" if cases.precise else f"{side} pF", theme.SIDE[side])
    if not cases.free:
        picture.caption = "Sketched from the tangent plane."
    return picture
