"""Plots of where the bounds come from: both approaches, a sweep, and back-propagation."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np

from pfbox.analyses.back_propagation import Extremes
from pfbox.analyses.sweep import Sweep
from pfbox.bounds.result import Result
from pfbox.geometry import cdfs
from pfbox.inputs.variables import Variable
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.fuzzy import PF, log_limits
from pfbox_dashboard.plots.layers import between, fit, layer, overlay
from pfbox_dashboard.plots.pboxes import CDF_AXIS
from pfbox_dashboard.plots.units import answer_text, in_target_unit


def intervals_plot(results: Mapping[str, Result]) -> hv.Overlay:
    """The bounds of each named result, one under the other."""
    allowable = next(iter(results.values())).allowable
    bounds = [bound for result in results.values() for bound in (result.lower, result.upper)]
    low, high = log_limits([allowable, *(bound.pf for bound in bounds)])
    room = (high / low) ** 0.35  # for the numbers at the ends, on a phone too
    floor = low / room / 10
    layers = [layer(hv.VLines, [allowable or []], "allowable", color=theme.ALLOWABLE)]
    for y, result in enumerate(results.values()):
        ends = np.maximum([result.lower.pf, result.upper.pf], floor)
        bar = ends[0], y - 0.11, ends[1], y + 0.11
        layers.append(layer(hv.Rectangles, bar, "bounds", alpha=0.4, show_legend=False))
        for side, pf, align in zip(SIDES, ends, ("right", "left"), strict=True):
            bound, colour = getattr(result, side), theme.SIDE[side]
            pen = {"color": colour, "line_width": 7, "alpha": 0.4, "show_legend": False}
            words = pf, y - 0.1, answer_text(bound.pf, allowable) if bound.pf > 0 else []
            layers += [
                layer(hv.Curve, (np.maximum(bound.span, floor), y), "95 % interval", **pen),
                layer(hv.Scatter, (pf, y), f"{side} bound", color=colour, size=12),
                layer(hv.Labels, words, text_color=colour, text_align=align),
            ]
    costs = "; ".join(f"{name}: {result.evaluations:,}" for name, result in results.items())
    free = not any(result.evaluations for result in results.values())
    plot = overlay(
        layers,
        "No model was called." if free else f"Model calls. {costs}.",
        xlabel=PF,
        xlim=(low / room, high * room),
        ylim=(-0.75, len(results) - 0.5),
        yticks=list(enumerate(results)),
        logx=True,
        invert_yaxis=True,
    )
    return in_target_unit(plot, allowable)


def sweep_plot(sweep: Sweep, allowable: float | None = None) -> hv.Overlay:
    named = isinstance(sweep.values[0], str)  # a choice of family
    x = np.arange(len(sweep.values), dtype=float) if named else np.array(sweep.values, float)
    everything = [*sweep.lower, *sweep.upper, sweep.bounds.lower, sweep.bounds.upper]
    ylim, layers = fit([bound.pf for bound in everything if bound], log=True), []
    for side in SIDES:
        colour, name = theme.SIDE[side], f"others as at the {side} bound"
        rows = [(b.pf, *b.span) if b else (np.nan,) * 3 for b in getattr(sweep, side)]
        pf, low, high = np.maximum(rows, ylim[0] / 10).T
        kept, unlisted = ~np.isnan(pf), {"color": colour, "show_legend": False}
        extreme = getattr(sweep.bounds, side)
        value = extreme.at[sweep.parameter]
        point = sweep.values.index(value) if named else value, extreme.pf
        layers += [
            layer(hv.Area, (x[kept], low[kept], high[kept]), "95 % interval", **unlisted),
            layer(hv.Curve, (x, pf), name, **unlisted),
            layer(hv.Scatter, (x, pf), name, size=4, **unlisted),
            layer(hv.Scatter, point, f"{side} bound", color=colour, size=14, marker="diamond"),
        ]
    axes = {"xlim": fit(x), "xticks": list(enumerate(sweep.values)) if named else None}
    plot = overlay(layers, xlabel=sweep.parameter, ylabel=PF, ylim=ylim, logy=True, **axes)
    return in_target_unit(plot, allowable, "y")


def realisations_plot(extremes: Extremes, variable: Variable, epsilon: float) -> hv.Overlay:
    label = variable.labels[0]
    low, high = variable.focal(cdfs.Z, epsilon)
    layers = [layer(hv.Polygons, between((low, cdfs.LEVELS), (high, cdfs.LEVELS)), "p-box")]
    for side in SIDES:
        cdf = cdfs.sample_cdf(extremes.realisations[side][label])
        layers.append(layer(hv.Curve, cdf, side, color=theme.SIDE[side]))
        if member := extremes.nearest[side].get(label):
            cdf = cdfs.member_quantiles(variable, member), cdfs.LEVELS
            layers += [layer(hv.Curve, cdf, "nearest member", line_width=1.2, line_dash="dashed")]
    return overlay(layers, xlabel=theme.with_unit(label, variable.unit), **CDF_AXIS)
