"""Plots of measurements: a fit, an output's p-box, and parallel coordinates."""

from typing import Any

import holoviews as hv
import numpy as np

from pfbox.analyses.empirical import staircases, thinned_ends
from pfbox.analyses.fit import Fit
from pfbox.analyses.updating.extreme_cases import ExtremeCases, families_of
from pfbox.analyses.updating.narrowing import BAND_LEVELS
from pfbox.api.update_result import Update
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import between, layer, overlay
from pfbox_dashboard.plots.pboxes import CDF_AXIS

_KEPT, _LOW, _HIGH = theme.SERIES[0], theme.SERIES[4], theme.SERIES[6]
_CASES = {  # colour and dash
    "lowest pF": (theme.LOWER, "solid"),
    "highest pF": (theme.UPPER, "solid"),
    "highest mean": (_HIGH, "dashed"),
    "lowest mean": (_LOW, "dashed"),
}
_MOST_AXES = 40
_MOST_LINES = 120
_ROOMY = 10  # axes that still leave room for their end values


def fit_plot(fit: Fit) -> hv.Overlay:
    curves, name = fit.curves(), f"{100 * fit.confidence:g} % p-box"
    layers = _pbox(curves["left"], curves["right"], name, _KEPT, alpha=0.2)
    axes: dict[str, Any] = {}
    if best := curves.get("best"):
        layers.append(layer(hv.Curve, best, "best fit", color=_KEPT, line_dash="dashed"))
        # Few failures leave a p-box so wide that the measurements would vanish beside it.
        seen, width = np.r_[thinned_ends(fit.data, 2), best[0]], np.ptp(best[0])
        left, right = curves["left"][0][0], curves["right"][0][-1]
        if right - left > np.ptp(seen) + 2 * width:
            start = np.clip(left, seen.min() - width, seen.min())
            axes["xlim"] = float(start - width / 20), float(seen.max() + width)
    return _over_measurements(layers, fit.grouping.data, fit.data.name or "value", **axes)


def probability_plot(fit: Fit) -> hv.Overlay:
    """The measurements on paper that makes the best fit straight, so that the tails show."""
    paper, name = fit.paper(), f"{100 * fit.confidence:g} % p-box"
    layers = _pbox(paper.curves["left"], paper.curves["right"], name, _KEPT, alpha=0.2)
    if best := paper.curves.get("best"):
        layers.append(layer(hv.Curve, best, "best fit", color=_KEPT, line_dash="dashed"))
    layers.append(layer(hv.Scatter, paper.points, "measurements", size=5.0))
    censored = fit.data.survivors or fit.data.below_limit
    return overlay(
        layers,
        "Censored rows have no point, but move the others." if censored else "",
        xlabel=theme.with_unit(fit.data.name or "value", fit.data.unit),
        ylabel="cumulative probability",
        yticks=[(height, f"{100 * level:.10g} %") for height, level in paper.ticks],
        xlim=paper.span,
        logx=paper.log,
    )


def output_plot(update: Update) -> hv.Overlay:
    stages, layers = [("before", theme.BAND), ("after", _KEPT)][: 1 + update.fits], []
    for (name, colour), (left, right) in zip(stages, update.bands, strict=False):
        layers += _pbox((left, BAND_LEVELS), (right, BAND_LEVELS), name, colour, alpha=0.25)
    caption = "Envelopes of the CDFs at a sample of θ, so slightly too narrow."
    return _over_measurements(layers, update.grouping.data, update.output, caption)


def narrowing_plot(update: Update) -> hv.Overlay:
    """The θ that were tried and kept, across the parameters that the output depends on."""
    found = update.narrowing
    axes = _Parallel(update.space, found.before)
    layers = [axes.lines(found.tried, "tried", theme.FAINT)]
    if update.fits:
        low, high = axes.scaled(update.box.lower), axes.scaled(update.box.upper)
        ranges = axes.x - 0.07, low, axes.x + 0.07, high
        layers.append(layer(hv.Rectangles, ranges, "new range", color=_KEPT, alpha=0.4))
        layers.append(axes.lines(found.kept, "fits the data", _KEPT, alpha=0.3))
    if after := update.after:
        index = {label: i for i, label in enumerate(after.space.theta_labels)}
        shared = [index[label] for label in update.space.theta_labels if label in index]
        if len(shared) == len(found.before.lower) and not found.before.discrete.any():
            layers += [axes.case(name, after.theta(name)[shared]) for name in after.cases]
    return axes.plot(layers)


def cases_plot(found: ExtremeCases) -> hv.Overlay:
    """Realisations of θ, with those that make pF and the mean of g extreme picked out."""
    axes, tenth = _Parallel(found.space, found.box), max(1, len(found.thetas) // 10)
    layers = [
        axes.lines(found.thetas[tenth:-tenth], "realisations", theme.FAINT),
        axes.lines(found.thetas[:tenth], "tenth with the lowest mean", _LOW),
        axes.lines(found.thetas[-tenth:], "tenth with the highest mean", _HIGH),
    ]
    return axes.plot(layers + [axes.case(name, found.theta(name)) for name in found.cases])


def _pbox(left: Any, right: Any, name: str, colour: str, alpha: float) -> list[hv.Element]:
    """The band between two CDFs (x, probability), with its edges."""
    return [
        layer(hv.Polygons, between(left, right), name, color=colour, alpha=alpha),
        layer(hv.Path, zip(left, right, strict=True), name, color=colour, line_width=1.2),
    ]


def _over_measurements(
    layers: list[hv.Element], data: Measurements, name: str, caption: str = "", **axes: Any
) -> hv.Overlay:
    x, lower, upper = staircases(data)
    inexact = (data.low < data.high).any()
    steps = [lower, upper] if inexact else upper
    layers.append(layer(hv.Path, (x, steps), "measurements", line_width=1.6))
    if inexact:
        layers += [layer(hv.Area, (x, lower, upper), "measurements", color=theme.INK, alpha=0.15)]
    labels = {"xlabel": theme.with_unit(name, data.unit), "ylabel": "cumulative probability"}
    return overlay(layers, caption, **CDF_AXIS | labels | axes)


class _Parallel:
    """An upright axis for each imprecise parameter, from the low end of its range to the high."""

    def __init__(self, space: InputSpace, box: Box) -> None:
        self._space, self._box, self._shown = space, box, box.imprecise[:_MOST_AXES]
        self.x = np.arange(len(self._shown), dtype=float)
        self._across = self.x if len(self.x) > 1 else [-0.2, 0.2]  # one axis: short strokes

    def scaled(self, thetas: Array) -> Array:
        box, shown = self._box, self._shown
        return (thetas[..., shown] - box.lower[shown]) / (box.upper - box.lower)[shown]

    def lines(self, thetas: Array, name: str, colour: str, alpha: float = 0.25) -> hv.Element:
        some = self.scaled(thetas[:: -(-len(thetas) // _MOST_LINES) or 1])
        return layer(hv.Path, (self._across, some), name, color=colour, line_width=1, alpha=alpha)

    def case(self, name: str, theta: Array) -> hv.Element:
        colour, dash = _CASES[name]
        pen = {"color": colour, "line_width": 2 if dash == "dashed" else 4, "line_dash": dash}
        words = f"{name} of g" if "mean" in name else name
        return layer(hv.Curve, (self._across, self.scaled(theta)), words, **pen)

    def plot(self, layers: list[hv.Element]) -> hv.Overlay:
        """The layers over the axes."""
        x, box, style = self.x, self._box, {"text_color": theme.MUTED, "text_align": "center"}
        names = [self._space.theta_labels[i] for i in self._shown]
        layers = [layer(hv.Path, (x[:, None], [0, 1]), color=theme.MUTED, line_width=1), *layers]
        if len(x) > _ROOMY:  # the names take turns on three rows
            below, names = (x, -0.01 - 0.06 * (x % 3), names), [" "] * len(x)
            limits = {"xlim": (-1, len(x)), "ylim": (-0.25, 1.05)}
        else:
            ends = [
                families_of(self._space, i) or [f"{end[i]:.4g}" for end in (box.lower, box.upper)]
                for i in self._shown
            ]
            below = x, np.full(len(x), -0.01), [end[0] for end in ends]
            layers.append(layer(hv.Labels, (x, 1.01, [end[-1] for end in ends]), **style))
            limits = {"xlim": (-0.5, len(x) - 0.5), "ylim": (-0.12, 1.12)}
        layers.append(layer(hv.Labels, below, text_baseline="top", **style))
        caption = f"The first {len(x)} of {box.dimension:,} parameters." * (box.dimension > len(x))
        ticks = {"xticks": list(enumerate(names)), "yticks": [(0, "low"), (1, "high")]}
        return overlay(layers, caption, **limits, **ticks)
