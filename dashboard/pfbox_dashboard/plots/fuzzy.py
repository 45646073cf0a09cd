"""The fuzzy failure probability: bounds that open as the radius grows."""

from collections.abc import Iterator, Sequence

import holoviews as hv
import numpy as np

from pfbox.analyses.fuzzy import Level
from pfbox.analyses.tolerance import Tolerance
from pfbox.api.learning import is_unchecked
from pfbox.arrays import Array
from pfbox.bounds.result import Result
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import Limits, between, fit, layer, overlay
from pfbox_dashboard.plots.units import in_target_unit

_LEAST_SPAN = 130.0  # over two decades, so that the ticks are powers of ten
_CLOSED = 4.0  # an enclosure further than this factor from its bound is left to run off the plot
_DEPTH = 1e-4  # wider radii run off the plot so far below the rest, which they would squeeze
PF, EPSILON = "failure probability", "imprecision ε"
_SO_FAR = "possible up to this ε"
_ALLOWABLE = {"color": theme.ALLOWABLE, "show_legend": False}
_HANGING = {"text_color": theme.ALLOWABLE, "text_baseline": "top"}
Cut = Level | Result  # each has epsilon, lower, upper and enclosure


def log_limits(values: Sequence[float | None]) -> Limits:
    """A log axis for probabilities, which never runs far past 1."""
    low, high = fit([value for value in values if value], log=True)
    short = max(1.0, _LEAST_SPAN * low / high) ** 0.5
    high = min(high * short, 1.6)
    return min(low / short, high / _LEAST_SPAN), high


def held_limits(held: Sequence[float | None], levels: Sequence[Cut]) -> Limits:
    """An axis that shows all of `held`, and the levels as far as they do not squeeze it."""
    least = _DEPTH * min(filter(None, held), default=0.0)
    return log_limits([*held, *(max(pf, least) for pf in in_view(levels) if pf)])


def bounds_of(cuts: Sequence[Cut], floor: float) -> tuple[Array, Array, Array]:
    """Radii, lower and upper bounds. A bound of zero runs off the plot."""
    table = np.reshape([(cut.epsilon, cut.lower.pf, cut.upper.pf) for cut in cuts], (-1, 3))
    return table[:, 0], np.maximum(table[:, 1], floor / 10), np.maximum(table[:, 2], floor / 10)


def in_view(cuts: Sequence[Cut]) -> list[float]:
    """The probabilities that an axis must hold: the bounds, and each enclosure that closed."""
    values = []
    for cut in cuts:
        lower, upper = cut.lower.pf, cut.upper.pf
        values += [lower, upper]
        if found := cut.enclosure:
            reached = max(upper, found.upper.inner)  # above the bound if a search missed it
            values += [reached, found.high * (found.high <= _CLOSED * reached)]
            values += [found.low * (found.low * _CLOSED >= lower)]
    return values


def enclosure_layers(cuts: Sequence[Cut], floor: float, upright: bool) -> Iterator[hv.Element]:
    """What the enclosure allows beyond each bound. If `upright`, radii run up the plot."""
    enclosed = [cut for cut in cuts if cut.enclosure]
    if not enclosed:
        return
    radii, *bounds = bounds_of(enclosed, floor)
    edges = np.maximum([(e.low, e.high) for cut in cuts if (e := cut.enclosure)], floor / 10).T
    margins = np.hstack([edges, np.clip(bounds, *edges)[:, ::-1]]), np.r_[radii, radii[::-1]]
    order, pen = 1 if upright else -1, {"color": theme.ENCLOSURE, "line_width": 1}
    # A band that runs off the plot would drown the rest.
    alpha = 0.55 if (edges[0] * _CLOSED >= bounds[0]).all() else 0.2
    yield layer(hv.Polygons, margins[::order], "enclosure", color=theme.UNDECIDED, alpha=alpha)
    yield layer(hv.Path, (edges, radii)[::order], "edge of the enclosure", show_legend=False, **pen)


def fuzzy_plot(
    result: Result,
    levels: Sequence[Cut],
    reach: float,
    tolerance: Tolerance | None = None,
    pinned: Result | None = None,
    checked: float | None = None,
) -> hv.Overlay:
    """Radius 0 is on top, so that the filled part is the fuzzy number of the chosen ε.

    `checked` is the radius up to which real calls have checked a stand-in.
    """
    shown = [*levels, result, *filter(None, [pinned])]
    held = [result.allowable, *in_view([*levels[:1], *shown[len(levels) :]])]
    floor, _ = xlim = held_limits(held, levels)
    reach = max(reach, *(cut.epsilon for cut in shown)) or 0.1
    if tolerance and tolerance.allowable != result.allowable:
        tolerance = None
    top, layers = -0.12 * reach, list(_opening(levels, result, floor, tolerance) if levels else ())
    if checked is not None and checked < reach:
        beyond = floor / 10, checked, 10 * xlim[1], 2 * reach
        layers.insert(
            0, layer(hv.Rectangles, beyond, "not checked", color=theme.PINNED, alpha=0.07)
        )
    # After the bounds, which then win the hover where the two lie close.
    layers += enclosure_layers(levels, floor, upright=True)
    if found := result.enclosure:
        ends = np.maximum([found.low, found.high], floor / 10), result.epsilon
        square = {"color": theme.ENCLOSURE, "size": 5, "marker": "square", "show_legend": False}
        layers += [
            layer(hv.Curve, ends, "enclosure", color=theme.ENCLOSURE, line_width=2.5),
            layer(hv.Scatter, ends, f"enclosure, {found.level()}", **square),
        ]
    if allowable := result.allowable:
        layers += [layer(hv.VLines, [allowable], "allowable", **_ALLOWABLE)]
        layers += [layer(hv.Labels, (allowable, top, "allowable"), text_align="right", **_HANGING)]
        if tolerance:
            layers += _tolerance(tolerance, reach, corner=(floor, top))
    if pinned is not None:
        radius, *pair = bounds_of([pinned], floor)
        cut = np.ravel(pair), radius
        layers += [
            layer(hv.Curve, cut, "pinned", color=theme.PINNED, line_width=3),
            layer(hv.Scatter, cut, "pinned", color=theme.PINNED, size=8, marker="square"),
        ]
    never = "At this ε nothing that the inputs allow can fail: pF is exactly 0."
    plot = overlay(
        [*layers, *_current_cut(result, floor)],
        never if found and not found.high else "",
        title="Fuzzy failure probability",
        xlabel=PF,
        ylabel=EPSILON,
        xlim=xlim,
        ylim=(top, 1.05 * reach),
        logx=True,
        invert_yaxis=True,
    )
    return in_target_unit(plot, result.allowable)


def _opening(
    levels: Sequence[Cut], result: Result, floor: float, tolerance: Tolerance | None
) -> Iterator[hv.Element]:
    """Both bounds at every radius, filled more darkly down to that of `result`."""
    radii, lower, upper = bounds_of(levels, floor)
    curves = {"lower": (lower, radii), "upper": through(tolerance, upper, radii)}
    yield layer(hv.Polygons, between(*curves.values()), alpha=0.08)
    r, low, high = bounds_of([*(c for c in levels if c.epsilon < result.epsilon), result], floor)
    yield layer(hv.Polygons, between((low, r), through(tolerance, high, r)), _SO_FAR, alpha=0.35)
    for side in SIDES:
        low, high = np.maximum([getattr(cut, side).span for cut in levels], floor / 10).T
        crossing = tolerance if side == "upper" else None
        band = between(*(through(crossing, edge, radii) for edge in (low, high)))
        colour = theme.SIDE[side]
        yield layer(hv.Polygons, band, "95 % interval", color=colour, alpha=0.12, show_legend=False)
        yield layer(hv.Curve, curves[side], f"{side} bound", color=colour)


def through(found: Tolerance | None, upper: Array, radii: Array) -> tuple[Array, Array]:
    """The upper bound with its point at the tolerable ε, which a chord between levels misses."""
    if found is None or found.epsilon is None or not _reached(found):
        return upper, radii
    place = int(np.searchsorted(radii, found.epsilon))
    if not 0 < place < len(radii):
        return upper, radii
    return np.insert(upper, place, found.allowable), np.insert(radii, place, found.epsilon)


def _reached(found: Tolerance) -> bool:
    """The search stops at the widest valid radius if the bound never gets to the allowable."""
    return bool(found.ci) or any(bound.pf > found.allowable for _, bound in found.tried)


def _current_cut(result: Result, floor: float) -> Iterator[hv.Element]:
    epsilon, *pair = bounds_of([result], floor)
    ends = np.ravel(pair), epsilon
    yield layer(hv.Curve, ends, "current cut", line_width=2.5, show_legend=False)
    for side, pf in zip(SIDES, pair, strict=True):
        span = np.maximum(getattr(result, side).span, floor / 10)
        colour = theme.INK if result.lower == result.upper else theme.SIDE[side]
        style = {"color": colour, "show_legend": False}
        yield layer(hv.Curve, (span, epsilon), "95 % interval", line_width=7, alpha=0.3, **style)
        yield layer(hv.Scatter, (pf, epsilon), f"{side} bound", size=10, **style)


def _tolerance(found: Tolerance, reach: float, corner: tuple[float, float]) -> Iterator[hv.Element]:
    """The tolerable radius where it lies, or else in words in the top left `corner`."""
    if found.epsilon is None or found.epsilon > reach:
        yield layer(hv.Labels, (*corner, f"  {tolerable(found)}"), **_HANGING)
        return
    at = found.allowable, found.epsilon
    across = [corner[0] / 10, found.allowable], found.epsilon
    yield layer(hv.Curve, across, "tolerable ε", line_width=1.2, line_dash="dotted", **_ALLOWABLE)
    yield layer(hv.Scatter, at, "tolerable ε", size=12, marker="diamond", **_ALLOWABLE)
    yield layer(hv.Labels, (*at, f"{tolerable(found)}  "), text_align="right", **_HANGING)


def tolerable(tolerance: Tolerance) -> str:
    if tolerance.epsilon is None:
        return "no ε is tolerable"
    doubt = ", only searched" * (tolerance.verdict_basis == "searched")
    doubt = ", in doubt" if any(w.doubts("upper") for w in tolerance.diagnostics) else doubt
    doubt = ", not checked" if is_unchecked(tolerance.warnings) else doubt
    return f"tolerable ε {'=' if _reached(tolerance) else '≥'} {tolerance.epsilon:.3g}{doubt}"
