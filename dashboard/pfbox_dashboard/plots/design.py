"""Plots for choosing a design: a constant's window, the map of two, and the cost against ε."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import holoviews as hv
import numpy as np

from pfbox.analyses.design.result import Design
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.api.learning import awaits_check, is_unchecked
from pfbox.geometry.design_map import DesignMap
from pfbox.geometry.regions import band, contours
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.fuzzy import EPSILON
from pfbox_dashboard.plots.layers import fit, layer, overlay

_LONE_RANGE = {"alpha": 0.3, "line_width": 12, "show_legend": False}
_OPTIMUM = {"color": theme.PINNED, "size": 14, "marker": "diamond"}
_COSTS = (0.1, 0.3, 0.55, 0.8)  # quantiles of the cost over the map, at which it is contoured
_TITLE = "Where the target is met"


def is_candidate(optimum: OptimalDesign) -> bool:
    """Whether it meets the target, or would if real calls bore out the stand-in."""
    return optimum.verdict == "meets" or awaits_check(optimum.analysis)


def safe_part(warnings: Sequence[str], name: str = "met") -> tuple[str, str]:
    """The name and colour of where the upper bound is within the allowable."""
    unchecked = is_unchecked(warnings)
    return ("promising, not checked", theme.SERIES[3]) if unchecked else (name, theme.ALLOWABLE)


def design_plot(designs: Sequence[Design], value: float, epsilon: float) -> hv.Overlay:
    """`value` and `epsilon` are those of the present design."""
    ends = [end for design in designs for pair in design.ranges for end in pair if end is not None]
    low, high = ylim = fit([*ends, value], margin=0.25)
    beyond = 2 * low - high, 2 * high - low  # where an open end is drawn
    radii = np.array([design.epsilon for design in designs])
    name, colour = "upper bound = allowable", theme.ALLOWABLE
    safe, shade = safe_part([warning for design in designs for warning in design.warnings])
    layers = [layer(hv.Area, (radii, *beyond), "not assured", alpha=0.1)]
    # Ranges are joined from one radius to the next only while none opens, closes or splits.
    for _, alike in groupby(designs, key=lambda d: [[x is None for x in r] for r in d.ranges]):
        run = list(alike)
        x = np.array([design.epsilon for design in run])
        for pairs in np.array([design.ranges for design in run], float).transpose(1, 2, 0):
            met = np.where(np.isnan(pairs), np.array(beyond)[:, None], pairs)
            layers += [layer(hv.Area, (x, *met), safe, color=shade, alpha=0.2)]
            if len(run) == 1:  # an area would have no width
                layers += [layer(hv.Curve, (x, met[:, 0]), safe, color=shade, **_LONE_RANGE)]
            for edge in pairs[~np.isnan(pairs[:, 0])]:
                layers += [layer(hv.Curve, (x, edge), name, color=colour)]
                layers += [layer(hv.Scatter, (x, edge), name, color=colour, size=5)]
    errors = np.array([(d.epsilon, *ci) for d in designs for ci in d.edge_intervals]).reshape(-1, 3)
    bars = errors[:, :1], errors[:, 1:]
    layers += [
        layer(hv.Path, bars, "95 % interval", color=colour, show_legend=False),
        layer(hv.Scatter, (epsilon, value), "present design", size=11),
    ]
    label = theme.with_unit(designs[0].constant, designs[0].unit)
    axes = {"xlim": fit(np.r_[radii, epsilon], margin=0.02), "ylabel": label}
    return overlay(layers, title=_TITLE, xlabel=EPSILON, ylim=ylim, **axes)


def map_plot(
    found: DesignMap,
    present: Mapping[str, float],
    units: Mapping[str, str],
    optimum: OptimalDesign | None = None,
) -> hv.Overlay:
    """`present` holds every constant of the design on screen."""
    x, y, (first, second), target = found.x, found.y, found.names, found.target
    # Each is positive inside its region.
    met, failing = found.upper_beta - target - found.error, target - found.lower_beta
    missed = -met - 2 * found.error
    safe, shade = safe_part(found.warnings) if found.trusted else ("not known", theme.FAINT)
    regions = (
        (safe, band(x, y, met), shade, 0.25),
        ("too close to call", band(x, y, -met, 2 * found.error), theme.BAND, 0.4),
        ("depends", band(x, y, np.minimum(missed, -failing)), theme.UNDECIDED, 0.35),
        ("fails", band(x, y, np.minimum(missed, failing)), theme.FAILED, 0.2),
    )
    layers = [
        layer(hv.Polygons, rings.T, name, color=colour, alpha=alpha)
        for name, rings, colour, alpha in regions
    ]
    layers += _cost_contours(found)
    caption = "The map is rough. Drag on it to move the design, whose own bound is above."
    if optimum and is_candidate(optimum):
        best = {**present, **optimum.values}
        others = [n for n in optimum.values if n not in found.names and best[n] != present[n]]
        name = "cheapest" + ", with other constants changed too" * bool(others)
        layers.append(layer(hv.Scatter, (best[first], best[second]), name, **_OPTIMUM))
    layers.append(layer(hv.Scatter, (present[first], present[second]), "present design", size=11))
    labels = {
        f"{axis}label": theme.with_unit(name, units[name])
        for axis, name in zip("xy", found.names, strict=True)
    }
    limits = {"xlim": fit(x, margin=0.01), "ylim": fit(y, margin=0.02)}
    return overlay(layers, caption, title=_TITLE, **labels, **limits)


def _cost_contours(found: DesignMap) -> Iterator[hv.Element]:
    if found.cost is None or np.isnan(found.cost).all():
        return
    levels = np.nanquantile(found.cost, _COSTS)
    digits = 2 if np.ptp(levels) > 0.3 * np.abs(levels).max() else 4
    for level in sorted({float(f"{level:.{digits}g}") for level in levels}):
        line = contours(found.x, found.y, found.cost, level)
        yield layer(hv.Path, line.T, "equal cost", color=theme.MUTED, line_width=1)
        if len(points := line[~np.isnan(line[:, 0])]):
            words = *points[len(points) // 2], f"{level:g}"
            yield layer(hv.Labels, words, text_color=theme.MUTED)


def cost_plot(
    optimum: OptimalDesign, others: Sequence[OptimalDesign], present: float, reach: float
) -> hv.Overlay:
    """`others` are the optima at other radii, and `present` is the cost of the design on screen."""
    by_radius = {each.epsilon: each for each in (*others, optimum)}
    radii = np.array(sorted(by_radius))
    met = np.array([is_candidate(by_radius[radius]) for radius in radii])
    costs = np.where(met, [by_radius[radius].objective for radius in radii], np.nan)
    low, high = fit([*costs, present], margin=0.2)
    name, lost = "least cost found", {"color": theme.FAILED, "marker": "x", "size": 10}
    layers = [
        layer(hv.Curve, (radii, costs), name, color=theme.PINNED),
        layer(hv.Scatter, (radii[met], costs[met]), name, color=theme.PINNED, size=6),
        layer(hv.Scatter, (radii[~met], high - (high - low) / 20), "no design found", **lost),
        layer(hv.Scatter, (optimum.epsilon, present), "present design", size=11),
    ]
    if is_candidate(optimum):
        layers.append(
            layer(hv.Scatter, (optimum.epsilon, optimum.objective), "cheapest", **_OPTIMUM)
        )
    axes = {"xlim": fit([0, reach, *radii], margin=0.03), "ylim": (low, high)}
    return overlay(layers, title="Cheapest design", xlabel=EPSILON, ylabel="cost", **axes)
