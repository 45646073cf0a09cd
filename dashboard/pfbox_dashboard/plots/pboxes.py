"""P-boxes of the inputs and of g, with the two extreme cases inside."""

from typing import Any

import holoviews as hv
import numpy as np

from pfbox.analyses.response.result import Response
from pfbox.geometry import cdfs
from pfbox.geometry.cases import Cases
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.transform import Slot
from pfbox.sides import SIDES
from pfbox.study.study import Study
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import between, fit, layer, overlay

CDF_AXIS: dict[str, Any] = {"ylabel": "probability", "ylim": (-0.03, 1.03)}
_APART = 0.3  # of an axis: the labels of two ticks any nearer could collide


def slot_of(study: Study, name: str) -> Slot:
    """The input of that name, or else the first."""
    slots = study.space.slots
    return next((slot for slot in slots if slot.variable.name == name), slots[0])


def name_of_g(cases: Cases) -> str:
    """Several margins are each scaled by their own scatter."""
    several = cases.knowledge and cases.knowledge.stand_in.values.shape[1] > 1
    return "scaled g" if cases.requirements or several else "g"


def drawn_from(cases: Cases) -> str:
    return "Drawn from the stand-in." if cases.knowledge else ""


def input_plot(cases: Cases, slot: Slot, reach: float = 0.0) -> hv.Overlay:
    """The axis has room for the p-box at radius `reach`, so that it stays still in a drag."""
    variable, epsilon = slot.variable, cases.result.epsilon
    low, high = variable.focal(cdfs.Z, epsilon)
    band, edges = between((low, cdfs.LEVELS), (high, cdfs.LEVELS)), ([low, high], cdfs.LEVELS)
    layers = [
        layer(hv.Polygons, band, "p-box", alpha=0.25, show_legend=False),
        layer(hv.Path, edges, "bounding CDF", color=theme.BAND, line_width=1, show_legend=False),
    ]
    for side in cases.sides:
        quantiles = cdfs.extreme_quantiles(cases, side, slot)
        if quantiles is not None:
            name = "CDF" if cases.precise else f"at {side} bound"
            layers.append(layer(hv.Curve, (quantiles, cdfs.LEVELS), name, color=theme.SIDE[side]))
    xlim = fit(np.array(variable.focal(np.array([-2.8, 2.8]), max(reach, epsilon))))
    ticks = None
    # Five labels such as 40.055 would collide, and the drawing's limits say more.
    if isinstance(variable, Toleranced) and np.ptp(variable.limits) > _APART * np.ptp(xlim):
        ticks = [(float(limit), f"{limit:z.8g}") for limit in variable.limits]
        xlim = fit([*xlim, *variable.limits], margin=0.04)
    return overlay(
        layers,
        "Any CDF inside the band is possible." if cases.by_sets and not cases.precise else "",
        title=f"P-box of {variable.name[:16]}",
        xlabel=theme.with_unit(variable.labels[0], variable.unit),
        xlim=xlim,
        xticks=ticks,
        **CDF_AXIS,
    )


def response_plot(cases: Cases, log: bool = False, pbox: Response | None = None) -> hv.Overlay:
    """Without `pbox` the band only spans the two extreme cases."""
    result, axes = cases.result, CDF_AXIS | {"title": "P-box of g", "xlabel": name_of_g(cases)}
    cdf = cdfs.response_cdf if cases.free else cdfs.tangent_cdf
    curves = {side: curve for side in cases.sides if (curve := cdf(cases, side)) and len(curve[0])}
    if not curves:
        return overlay([], "Not drawn: it would take model calls.", **axes)
    floor = 2e-3
    if log:
        least = min((b.pf for b in (result.lower, result.upper) if b.pf > 0), default=1e-3)
        floor = min(least / 30, 1e-3)
        axes |= {"logy": True, "ylim": (floor, 2.0)}
    seen = [g[(level > floor) & (level < 0.998)] for g, level in curves.values()]
    xlim = fit(np.concatenate([[0.0], *seen, *(g for g, _ in curves.values() if len(g) == 2)]))
    layers = [layer(hv.VLines, [0.0], "g = 0", show_legend=False, **theme.DATUM)]
    edges = list(curves.values())
    if pbox is not None and not log and not cases.precise:
        kept = np.linspace(0, len(pbox.probability) - 1, 100).astype(int)
        edges = [(g[kept], pbox.probability[kept]) for g in (pbox.least, pbox.greatest)]
    if len(edges) == 2:
        layers.append(layer(hv.Polygons, between(*edges), "p-box", alpha=0.25, show_legend=False))
    for side in (side for side in SIDES if side in curves):
        name, colour = "CDF" if cases.precise else f"at {side} bound", theme.SIDE[side]
        layers.append(layer(hv.Curve, curves[side], name, color=colour, show_legend=cases.free))
        if (pf := cases.bound(side).pf) > 0:
            name = "pF" if cases.precise else f"{side} pF"
            layers.append(layer(hv.Scatter, (0.0, pf), name, color=colour, show_legend=False))
    caption = drawn_from(cases) if cases.free else "Sketched from the tangent plane."
    return overlay(layers, caption, xlim=xlim, **axes)
