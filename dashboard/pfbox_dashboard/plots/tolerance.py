"""Plots for design questions: bounds against ε, pinching, and the design map."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from pfbox.analyses.design import Design
from pfbox.analyses.pinching import Pinching
from pfbox.analyses.tolerance import Tolerance
from pfbox.sides import SIDES
from pfbox_dashboard.plots import fuzzy, theme
from pfbox_dashboard.plots.fuzzy import EPSILON, PF, Cut
from pfbox_dashboard.plots.layers import fit, layer, overlay

_MOST_BARS = 10


def tolerance_plot(
    levels: Sequence[Cut], found: Tolerance | None, allowable: float | None, epsilon: float
) -> hv.Overlay:
    floor, _ = ylim = fuzzy.log_limits([allowable, *fuzzy.in_view(levels)])
    radii, *ends = fuzzy.bounds_of(levels, floor)
    layers = [layer(hv.VLines, [epsilon], "present ε", color=theme.INK, line_dash="dotted")]
    if allowable:
        layers.append(layer(hv.HLines, [allowable], "allowable", color=theme.ALLOWABLE))
    layers.append(layer(hv.Area, (radii, *ends), alpha=0.15))
    for side, pf in zip(SIDES, ends, strict=True):
        band = radii, *np.maximum([getattr(cut, side).span for cut in levels], floor / 10).T
        name, colour = f"{side} bound", theme.SIDE[side]
        layers += [
            layer(hv.Area, band, "95 % interval", color=colour, alpha=0.3, show_legend=False),
            layer(hv.Curve, (radii, pf), name, color=colour),
            layer(hv.Scatter, (radii, pf), name, color=colour, size=5),
        ]
    layers += fuzzy.enclosure_layers(levels, floor, upright=False)
    if found and found.epsilon is not None and found.epsilon <= radii[-1]:
        at, colour = (found.epsilon, found.allowable), theme.ALLOWABLE
        diamond = {"color": colour, "size": 13, "marker": "diamond", "show_legend": False}
        words = *at, f"{fuzzy.tolerable(found)}  "
        align = "right" if found.epsilon > radii[-1] / 4 else "left"
        layers += [
            layer(hv.Rectangles, (0, floor / 10, *at), "target met", color=colour, alpha=0.08),
            layer(hv.Scatter, at, "tolerable ε", **diamond),
            layer(hv.Labels, words, text_color=colour, text_align=align),
        ]
    axes = {"xlabel": EPSILON, "ylabel": PF, "xlim": fit(radii, margin=0.02), "ylim": ylim}
    return overlay(layers, title="Bounds against ε", logy=True, **axes)


def pinching_plot(pinching: Pinching) -> hv.Overlay:
    names, count = list(pinching.sensitivity)[:_MOST_BARS], len(pinching.sensitivity)
    shares = np.array([100 * pinching.sensitivity[name] for name in names])
    errors = np.array([100 * (pinching.error[name] or 0) for name in names])
    y, low, high = np.arange(len(names)), shares - errors, shares + errors
    bars, words = (0, y - 0.32, shares, y + 0.32), [f"{share:.0f} %" for share in shares]
    return overlay(
        [
            layer(hv.Rectangles, bars, "share", color=theme.ACCENT, alpha=0.75, show_legend=False),
            layer(hv.Path, (np.c_[low, high], y[:, None]), "95 % interval"),
            layer(hv.Labels, (np.maximum(high, 0), y, words), text_baseline="middle"),
        ],
        f"The {len(names)} largest of {count}." if len(names) < count else "",
        title="What to measure next",
        xlabel="the bounds close by (%)",
        xlim=(min(0.0, low.min()), 1.2 * max(10.0, high.max())),
        ylim=(-0.6, max(len(names), 3) - 0.4),
        yticks=list(enumerate(name[:18] for name in names)),
        invert_yaxis=True,
    )


def design_plot(designs: Sequence[Design], value: float, epsilon: float) -> hv.Overlay:
    """`value` and `epsilon` are those of the present design."""
    radii, values = curve = np.array([(design.epsilon, design.value) for design in designs]).T
    low, high = ylim = fit(np.r_[values, value], margin=0.25)
    above, below = 2 * high - low, 2 * low - high
    met, unmet = (above, below) if designs[0].meets == "above" else (below, above)
    band = radii, *np.array([design.ci or (design.value,) * 2 for design in designs]).T
    name, colour = "upper bound = allowable", theme.ALLOWABLE
    layers = [
        layer(hv.Area, (*curve, met), "met", color=colour, alpha=0.15),
        layer(hv.Area, (*curve, unmet), "not assured", alpha=0.1),
        layer(hv.Area, band, "95 % interval", color=colour, alpha=0.35, show_legend=False),
        layer(hv.Curve, curve, name, color=colour),
        layer(hv.Scatter, curve, name, color=colour, size=5),
        layer(hv.Scatter, (epsilon, value), "present design", size=11),
    ]
    axes = {"xlim": fit(np.r_[radii, epsilon], margin=0.02), "ylabel": designs[0].constant}
    return overlay(layers, title="Where the target is met", xlabel=EPSILON, ylim=ylim, **axes)
