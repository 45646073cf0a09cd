"""Plots of what imprecision does: the bounds against ε, and which inputs matter."""

from collections.abc import Mapping, Sequence

import holoviews as hv
import numpy as np

from pfbox.analyses.pinching import Pinching
from pfbox.analyses.tolerance import Tolerance
from pfbox.sides import SIDES
from pfbox_dashboard.plots import fuzzy, theme
from pfbox_dashboard.plots.design import safe_part
from pfbox_dashboard.plots.fuzzy import EPSILON, PF, Cut
from pfbox_dashboard.plots.layers import fit, layer, overlay
from pfbox_dashboard.plots.units import in_target_unit

_MOST_BARS = 12


def tolerance_plot(
    levels: Sequence[Cut], found: Tolerance | None, allowable: float | None, epsilon: float
) -> hv.Overlay:
    floor, _ = ylim = fuzzy.held_limits([allowable, *fuzzy.in_view(levels[:1])], levels)
    radii, *ends = fuzzy.bounds_of(levels, floor)
    layers = [layer(hv.VLines, [epsilon], "present ε", color=theme.INK, line_dash="dotted")]
    if allowable:
        layers.append(layer(hv.HLines, [allowable], "allowable", color=theme.ALLOWABLE))
    layers.append(layer(hv.Area, (radii, *ends), alpha=0.15))
    for side, pf in zip(SIDES, ends, strict=True):
        band = radii, *np.maximum([getattr(cut, side).span for cut in levels], floor / 10).T
        name, colour = f"{side} bound", theme.SIDE[side]
        curve = fuzzy.through(found if side == "upper" else None, pf, radii)[::-1]
        layers += [
            layer(hv.Area, band, "95 % interval", color=colour, alpha=0.3, show_legend=False),
            layer(hv.Curve, curve, name, color=colour),
            layer(hv.Scatter, (radii, pf), name, color=colour, size=5),
        ]
    layers += fuzzy.enclosure_layers(levels, floor, upright=False)
    if found and found.epsilon is not None and found.epsilon <= radii[-1]:
        at, colour = (found.epsilon, found.allowable), theme.ALLOWABLE
        diamond = {"color": colour, "size": 13, "marker": "diamond", "show_legend": False}
        # The upper bound rises through the mark, which leaves two quarters free.
        words, left = (*at, f"  {fuzzy.tolerable(found)}  "), found.epsilon <= radii[-1] / 2
        place = {"text_align": "left" if left else "right"}
        place["text_baseline"] = "top" if left else "bottom"
        safe, shade = safe_part(found.warnings, "target met")
        layers += [
            layer(hv.Rectangles, (0, floor / 10, *at), safe, color=shade, alpha=0.08),
            layer(hv.Scatter, at, "tolerable ε", **diamond),
            layer(hv.Labels, words, text_color=colour, **place),
        ]
    axes = {"xlabel": EPSILON, "ylabel": PF, "xlim": fit(radii, margin=0.02), "ylim": ylim}
    plot = overlay(layers, title="Bounds against ε", logy=True, **axes)
    return in_target_unit(plot, allowable, "y")


def pinching_plot(pinching: Pinching | None, scatter: Mapping[str, float] = {}) -> hv.Overlay:
    """Each input's share of the imprecision, of the scatter, or of both."""
    imprecision, errors = (pinching.sensitivity, pinching.error) if pinching else ({}, {})
    every = sorted(
        {**imprecision, **scatter}, key=lambda x: -max(imprecision.get(x, 0), scatter.get(x, 0))
    )
    series = [
        (shares, name, colour)
        for shares, name, colour in (
            (scatter, "of the scatter, in the main mode", theme.FAINT),
            (imprecision, "of the imprecision", theme.ACCENT),
        )
        if shares
    ]
    names, thickness = every[: _MOST_BARS // max(len(series), 1)], 0.8 / max(len(series), 1)
    layers, ends = [], [0.0, 10.0]
    for number, (shares, name, colour) in enumerate(series):
        shown = [x for x in names if x in shares]
        y = np.array([names.index(x) for x in shown]) - 0.4 + (number + 0.5) * thickness
        values = np.array([100 * shares[x] for x in shown])
        error = np.array([100 * (errors[x] or 0) if shares is imprecision else 0 for x in shown])
        bars = 0, y - 0.45 * thickness, values, y + 0.45 * thickness
        words = np.maximum(values + error, 0), y, [f"{value:z.0f} %" for value in values]
        layers += [
            layer(hv.Rectangles, bars, name, color=colour, alpha=0.8),
            layer(hv.Labels, words, text_baseline="middle"),
        ]
        if error.any():
            spans = np.c_[values - error, values + error], y[:, None]
            layers.append(layer(hv.Path, spans, "95 % interval"))
        ends += [*(values - error), *(values + error)]
    return overlay(
        layers,
        f"The {len(names)} largest of {len(every)}." if len(names) < len(every) else "",
        title="What matters most" if scatter else "What to measure next",
        xlabel="share (%)",
        xlim=(min(ends), 1.2 * max(ends)),
        ylim=(-0.6, max(len(names), 3) - 0.4),
        yticks=list(enumerate(name[:18] for name in names)),
        invert_yaxis=True,
    )
