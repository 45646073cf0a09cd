"""Plots for design questions: bounds against ε, pinching, and the design map."""

from collections.abc import Sequence
from itertools import groupby

import holoviews as hv
import numpy as np

from pfbox.analyses.design import Design
from pfbox.analyses.pinching import Pinching
from pfbox.analyses.tolerance import Tolerance
from pfbox.sides import SIDES
from pfbox_dashboard.plots import fuzzy, theme
from pfbox_dashboard.plots.fuzzy import EPSILON, PF, Cut
from pfbox_dashboard.plots.layers import fit, layer, overlay

_LONE_RANGE = {"color": theme.ALLOWABLE, "alpha": 0.3, "line_width": 12, "show_legend": False}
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
    ends = [end for design in designs for pair in design.ranges for end in pair if end is not None]
    low, high = ylim = fit([*ends, value], margin=0.25)
    beyond = 2 * low - high, 2 * high - low  # where an open end is drawn
    radii = np.array([design.epsilon for design in designs])
    name, colour = "upper bound = allowable", theme.ALLOWABLE
    layers = [layer(hv.Area, (radii, *beyond), "not assured", alpha=0.1)]
    # Ranges are joined from one radius to the next only while none opens, closes or splits.
    for _, alike in groupby(designs, key=lambda d: [[x is None for x in r] for r in d.ranges]):
        run = list(alike)
        x = np.array([design.epsilon for design in run])
        for pairs in np.array([design.ranges for design in run], float).transpose(1, 2, 0):
            met = np.where(np.isnan(pairs), np.array(beyond)[:, None], pairs)
            layers += [layer(hv.Area, (x, *met), "met", color=colour, alpha=0.2)]
            if len(run) == 1:  # an area would have no width
                layers += [layer(hv.Curve, (x, met[:, 0]), "met", **_LONE_RANGE)]
            for edge in pairs[~np.isnan(pairs[:, 0])]:
                layers += [layer(hv.Curve, (x, edge), name, color=colour)]
                layers += [layer(hv.Scatter, (x, edge), name, color=colour, size=5)]
    errors = np.array([(d.epsilon, *ci) for d in designs for ci in d.edge_intervals]).reshape(-1, 3)
    bars = errors[:, :1], errors[:, 1:]
    layers += [
        layer(hv.Path, bars, "95 % interval", color=colour, show_legend=False),
        layer(hv.Scatter, (epsilon, value), "present design", size=11),
    ]
    axes = {"xlim": fit(np.r_[radii, epsilon], margin=0.02), "ylabel": designs[0].constant}
    return overlay(layers, title="Where the target is met", xlabel=EPSILON, ylim=ylim, **axes)
