"""Estimators side by side: their scatter over seeds, and their error against model calls."""

import holoviews as hv
import numpy as np

from pfbox.analyses.compare import Comparison
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import fit, layer, overlay

_SHORT = {"auto": "Auto", "subset": "Subset", "directional": "Directional"}
_MARKERS = ("circle", "square", "diamond")
_MOST_RATIO = 2.5  # estimates further out are drawn at the edge
_MISSED = "its interval misses the reference"


def short_name(method: str) -> str:
    return _SHORT.get(method, method.upper())


def colour_of(place: int) -> str:
    return theme.SERIES[place % len(theme.SERIES)]


def scatter_plot(comparison: Comparison) -> hv.Overlay:
    reference, seen = comparison.reference.pf, [0.9, 1.1]
    layers = [layer(hv.HLines, [1.0], "reference", **theme.DATUM)]
    for place, (method, efforts) in enumerate(comparison.runs.items()):
        runs, style = efforts[-1], {"color": colour_of(place), "show_legend": False}
        x = place + np.linspace(-0.33, 0.33, len(runs.pf))
        ratio = np.minimum(runs.pf / reference, _MOST_RATIO)
        seen += list(ratio)
        if runs.ci is not None:
            bars = x[:, None], np.minimum(runs.ci / reference, 10 * _MOST_RATIO)
            layers += [layer(hv.Path, bars, "95 % interval", line_width=1.2, alpha=0.45, **style)]
        missed = x[~runs.covered], ratio[~runs.covered]
        layers += [
            layer(hv.Scatter, (x, ratio), short_name(method), size=5.5, **style),
            layer(hv.Scatter, missed, _MISSED, color=theme.FAILED, size=9, marker="x"),
        ]
    caption = "One dot a seed, with its 95 % interval."
    if max(seen) >= _MOST_RATIO:
        caption += f" Ratios above {_MOST_RATIO:g} are drawn at {_MOST_RATIO:g}."
    return overlay(
        layers,
        caption,
        title="Scatter over seeds",
        ylabel="estimate ÷ reference",
        xlim=(-0.6, len(comparison.runs) - 0.4),
        ylim=fit(seen, margin=0.15),
        xticks=list(enumerate(map(short_name, comparison.runs))),
    )


def error_plot(comparison: Comparison) -> hv.Overlay:
    layers = []
    if cov := comparison.reference.cov:
        error = max(100 * cov, 0.01)
        layers.append(layer(hv.HLines, [error], "error of the reference", line_dash="dotted"))
    for place, (method, efforts) in enumerate(comparison.runs.items()):
        points = np.array([(runs.calls.mean(), max(100 * runs.error, 0.01)) for runs in efforts]).T
        name, colour = short_name(method), colour_of(place)
        layers.append(layer(hv.Curve, points, name, color=colour))
        layers.append(layer(hv.Scatter, points, name, color=colour, marker=_MARKERS[place % 3]))
    caption = "Root mean square error at three levels of effort. Down and left is better."
    axes = {"xlabel": "model calls, mean of a run", "ylabel": "error (%)"}
    return overlay(layers, caption, title="Error against model calls", logx=True, logy=True, **axes)
