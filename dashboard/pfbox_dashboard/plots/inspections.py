"""Plots of a plan of inspections: damage paths, pF(t), repairs and costs."""

import holoviews as hv
import numpy as np

from pfbox.arrays import Array
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Band, Schedule, amount
from pfbox.inspection.specimens import Specimens
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import Limits, fit, layer, overlay

_POINTS = 24  # along a damage path
_MOST_LABELLED = 6  # inspections
_DECADES = 3  # of pF(t) shown below the lower bound


def damage_plot(plan: Plan, specimens: Specimens) -> hv.Overlay:
    course, fates = specimens.growth, specimens.fates(plan)
    seen = course.damage.astype(float)
    log = bool(seen.size and seen.min() > 0 and seen.max() > 15 * np.median(seen[0]))
    low, high = fit(seen, log, margin=0.02)
    top = high * (high / low) ** 0.12 if log else high + 0.12 * (high - low)
    ends, layers = np.minimum(course.failure_time, plan.mission_time), []
    if fates.repaired.any():
        left = np.array(specimens.between(fates.time, ends, _POINTS // 2))[:, fates.repaired]
        pen = {"color": theme.FAINT, "line_width": 1, "alpha": 0.5}
        layers.append(layer(hv.Path, left, "had it been missed", **pen))
    times, damage = specimens.between(0 * ends, fates.time, _POINTS)
    for name, which, colour, marker in (
        ("lasts", ~fates.repaired & ~fates.failed, theme.MUTED, {}),
        ("found and repaired", fates.repaired, theme.ALLOWABLE, {"size": 5}),
        ("fails", fates.failed, theme.FAILED, {"size": 9, "marker": "x"}),
    ):
        paths, end = (times[which], damage[which]), (fates.time[which], fates.damage[which])
        layers.append(layer(hv.Path, paths, name, color=colour, line_width=1.2, alpha=0.7))
        if marker:
            layers.append(layer(hv.Scatter, end, name, color=colour, **marker))
    handle = np.sqrt(high * top) if log else (high + top) / 2
    layers += [
        _inspections(plan, low, top),
        layer(hv.Scatter, (plan.times, handle), "inspection", color=theme.ACCENT, size=17),
    ]
    for time in plan.times if len(plan.times) <= _MOST_LABELLED else ():
        late = time > 0.92 * plan.mission_time
        words, align = (f"{time:.4g}  ", "right") if late else (f"  {time:.4g}", "left")
        style = {"text_color": theme.ACCENT, "text_align": align, "text_baseline": "middle"}
        layers.append(layer(hv.Labels, (time, handle, words), **style))
    caption = "Paths that would fail are drawn far more often than they occur."
    axis = {"ylabel": theme.with_unit("damage", plan.damage_unit), "ylim": (low, top), "logy": log}
    return overlay(layers, caption, title="Damage paths", xlim=_mission(plan), **axis)


def history_plot(plan: Plan, result: Schedule, uninspected: Schedule | None = None) -> hv.Overlay:
    times = np.array(list(result.history))
    lower, upper, least, most = _ends(list(result.history.values()))
    bare = _ends(list((uninspected or result).history.values()))[1]
    marks = [p for p in (result.lower.pf, result.upper.pf, bare[-1], result.allowable) if p]
    floor = 10 ** np.floor(np.log10(min(marks, default=1e-3)) - _DECADES + 1)
    # Before any path has failed there is no estimate, and so no error to draw.
    most = np.where(upper > 0, most, 0)
    lower, upper, least, most, bare = np.maximum([lower, upper, least, most, bare], floor / 100)
    layers = [
        layer(hv.HLines, [result.allowable or []], "allowable", color=theme.ALLOWABLE),
        layer(hv.Area, (times, least, most), "sampling error", alpha=0.15),
    ]
    if uninspected is not None and plan.times:
        name = "upper, never inspected"
        layers.append(layer(hv.Curve, (times, bare), name, color=theme.MUTED, line_dash="dotted"))
    if result.lower == result.upper:
        layers.append(layer(hv.Curve, (times, upper), "pF(t)"))
    else:
        layers += [layer(hv.Area, (times, lower, upper), "bounds", alpha=0.25, show_legend=False)]
        for side, values in zip(SIDES, (lower, upper), strict=True):
            layers += [layer(hv.Curve, (times, values), f"{side} bound", color=theme.SIDE[side])]
    layers.append(_inspections(plan, floor / 100, 100))
    axis = {"ylabel": "pF(t)", "ylim": (floor, min(4 * max(marks, default=1.0), 1.5)), "logy": True}
    return overlay(layers, title="Failure probability over time", xlim=_mission(plan), **axis)


def repair_plot(plan: Plan, result: Schedule) -> hv.Overlay:
    """It stands under the two plots above, and names their common axis."""
    lower, upper, _, most = _ends(list(result.repair))
    times, half = np.array(result.times), plan.mission_time / 120
    left, right, fill = times - half, times + half, {"color": theme.ALLOWABLE, "show_legend": False}
    errors = times[:, None], np.c_[upper, most]
    layers = [
        layer(hv.Rectangles, (left, 0, right, lower), "at least", alpha=0.85, **fill),
        layer(hv.Rectangles, (left, lower, right, upper), "at most", alpha=0.35, **fill),
        layer(hv.Path, errors, "sampling error", line_width=1, show_legend=False),
    ]
    for time, band in zip(times, result.repair, strict=True):
        if np.sum(abs(times - time) < plan.mission_time / 11) == 1:
            words = "–".join(dict.fromkeys(f"{100 * p:.2g}" for p in (band.lower, band.upper)))
            label = time, band.upper, f"{words.replace('1e+02', '100')} %"
            layers.append(layer(hv.Labels, label, text_align="center"))
    time_axis = {"xlabel": theme.with_unit("time", plan.time_unit), "xlim": _mission(plan)}
    ylim = 0, 1.7 * (upper.max(initial=0) or 0.5)
    return overlay(layers, title="Probability of repair", ylim=ylim, yticks=[(0, "")], **time_axis)


def cost_plot(result: Schedule) -> hv.Overlay:
    lower, upper, _, most = _ends(list(result.cost.values()))
    y, colour = np.arange(len(lower)), theme.ACCENT
    top, bottom = y - 0.32, y + 0.32
    words = [" to ".join(dict.fromkeys(map(amount, ends))) for ends in np.c_[lower, upper].tolist()]
    return overlay(
        [
            layer(hv.Rectangles, (0, top, lower, bottom), "at least", color=colour, alpha=0.85),
            layer(hv.Rectangles, (lower, top, upper, bottom), "at most", color=colour, alpha=0.3),
            layer(hv.Path, (np.c_[upper, most], y[:, None]), "sampling error", line_width=1.5),
            layer(hv.Labels, (most, y, words), text_baseline="middle"),
        ],
        "" if upper.any() else "The study gives no costs.",
        title="Expected cost",
        xlim=(0, 1.75 * (upper.max() or 1)),
        ylim=(-0.6, len(y) - 0.4),
        xticks=[(0, "")],
        yticks=list(enumerate(result.cost)),
        invert_yaxis=True,
    )


def _mission(plan: Plan) -> Limits:
    return fit([0, plan.mission_time], margin=0.015)


def _inspections(plan: Plan, low: float, high: float) -> hv.Element:
    pen = {"color": theme.ACCENT, "line_width": 1.5, "alpha": 0.7, "show_legend": False}
    return layer(hv.Path, (np.array(plan.times)[:, None], [low, high]), "inspection", **pen)


def _ends(bands: list[Band]) -> Array:
    """Rows of lower and upper bounds, then the same widened by their error."""
    return np.reshape([(band.lower, band.upper, *band.ci) for band in bands], (-1, 4)).T
