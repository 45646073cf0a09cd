"""Smaller plots of one run: g along its lines, its direction, and its running estimate."""

import holoviews as hv
import numpy as np

from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import directions
from pfbox.geometry.lines import profiles
from pfbox.numerics.lines import Lines
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import fit, layer, overlay
from pfbox_dashboard.plots.lines import Look
from pfbox_dashboard.plots.pboxes import drawn_from, name_of_g

_MOST_NAMED = 12
_LETTERS, _LONGEST = 62, 12  # of the names under the bars: in all, and of one
_SCALED = "Each margin is scaled by its own scatter, and g is the least."
_NO_LINES = "There are no lines. This is the way to the mean of the failing points."


def along_plot(cases: Cases, look: Look, lines: Lines | None, from_origin: bool) -> hv.Overlay:
    if lines is None:
        return running_estimate_plot(cases)
    found = profiles(cases, look.side, lines, look.step, from_origin)
    curves = found.distance, found.g
    layers = [
        layer(hv.HLines, [0.0], "g = 0", **theme.DATUM, show_legend=False),
        layer(hv.Path, curves, "g", color=theme.MUTED, line_width=1, alpha=0.45, show_legend=False),
        layer(hv.Scatter, (found.call_distance, found.call_g), "model calls", size=3.5, alpha=0.75),
        layer(hv.Scatter, (found.root_distance, 0.0), "roots", color=theme.SIDE[look.side], size=5),
    ]
    if look.step and len(found.g):
        layers.append(layer(hv.Curve, [c[-1] for c in curves], "this line", show_legend=False))
    finite = found.g[np.abs(found.g) < 1e150]
    caption = _SCALED if cases.requirements else drawn_from(cases)
    return overlay(
        layers,
        caption,
        title="g along the lines",
        xlabel=f"distance from the {'origin' if from_origin else 'hyperplane'}",
        ylabel=name_of_g(cases),
        xlim=fit(found.distance, margin=0.02 if cases.free else 0.1),
        # One line that dives must not flatten the rest.
        ylim=fit(np.r_[np.quantile(finite, [0.02, 0.99]) if len(finite) else [], 0.0]),
    )


def direction_plot(cases: Cases, look: Look) -> hv.Overlay:
    found = directions(cases.trace(look.side))
    if not found:
        return overlay([], "This run found no direction.", title="Direction", ylabel="component")
    main, labels, colour = found[0], cases.space.axis_labels, theme.SIDE[look.side]
    order = np.argsort(-np.abs(main), kind="stable")[:_MOST_NAMED]
    order = order[: _LETTERS // min(_LONGEST, 1 + max(len(labels[i]) for i in order))]
    order = np.sort(order) if len(order) == len(main) else order
    x = np.arange(len(order))
    layers = [
        layer(hv.HLines, [0.0], color=theme.FAINT, line_width=1, line_dash="solid"),
        layer(hv.Rectangles, (x - 0.3, 0, x + 0.3, main[order]), "found", color=colour, alpha=0.8),
    ]
    for at, i in enumerate(order):  # these name each bar in full on hover
        tip = at, main[i]
        layers.append(layer(hv.Scatter, tip, labels[i], color=colour, size=3, show_legend=False))
    if look.aim is not None:
        aim = np.array(look.aim) / np.linalg.norm(look.aim)
        layers.append(layer(hv.Scatter, (x, aim[order]), "your aim", size=10, marker="diamond"))
    return overlay(
        layers,
        _NO_LINES if cases.bound(look.side).corrected else "",
        title="Direction",
        xlabel=f"the {len(order)} largest of {len(main)}" if len(order) < len(main) else "",
        ylabel="component",
        xlim=(-0.6, len(order) - 0.4),
        ylim=(-1.05, 1.05) if np.abs(main).max() > 0.4 else fit(np.r_[main, -main]),
        xticks=list(enumerate(labels[i][:_LONGEST] for i in order)),
    )


def running_estimate_plot(cases: Cases) -> hv.Overlay:
    layers = []
    for side in cases.sides:
        history = np.reshape(cases.trace(side).history, (-1, 2))
        history = history[history[:, 1] > 0]
        name, colour = "estimate" if cases.precise else f"{side} bound", theme.SIDE[side]
        if len(history):
            layers.append(layer(hv.Curve, history.T, name, color=colour))
            layers.append(layer(hv.Scatter, history[-200:].T, name, color=colour, size=4))
    caption = "" if layers else "There is no running estimate here."
    calls = "calls of the stand-in" if cases.knowledge else "model calls"
    labels = {"title": "Running estimate", "xlabel": calls, "ylabel": "pF"}
    return overlay(layers, caption, logy=True, **labels)
