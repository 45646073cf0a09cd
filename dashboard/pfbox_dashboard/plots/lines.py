"""The limit state, with each method's own work drawn over it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.estimators.estimate import Trace
from pfbox.geometry import compass, doubt
from pfbox.geometry import lines as geometry
from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import Compass
from pfbox.geometry.paving import ROUNDS, PavedPlane
from pfbox.geometry.projection import Projection
from pfbox.numerics.lines import Lines
from pfbox.sides import Side
from pfbox.surrogate.account import Knowledge
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.focal import focal_plot, one_ring, plane_axes
from pfbox_dashboard.plots.layers import columns_of, layer, overlay
from pfbox_dashboard.plots.paving import paving_caption, paving_layers
from pfbox_dashboard.plots.reading import revised, style_of

ARROW = 2.5  # standard deviations long
_MOST_POINTS = 700  # of each kind; more would hide the limit state and slow a drag
_MOST_ARROWS = 16
_SAME_WAY = 0.9998  # the cosine above which two arrows would lie on one another
_LEVELS = (theme.FAINT, *theme.SERIES[:4])  # the colours of subset levels, in turn
_TITLES = {
    "mc": "Monte Carlo points",
    "is": "Importance sampling",
    "subset": "Subset levels",
    "arbis": "The shrinking sphere",
    "rbis": "Outside the sphere",
    "directional": "Rays from the origin",
    "form": "The tangent plane",
    "sorm": "The design point",
}
_CROWDS = "lines", "failing stretch", "failed", "safe"  # layers of many marks
_PLAIN = "The limit state"
_NO_PROOF_YET = "The paving waits for the exact answer."
_CORRECTED = "The enclosure overruled the method. These are its own sample’s failures."


@dataclass(frozen=True, eq=False)
class Look:
    """What the user has chosen to see."""

    side: Side = "upper"
    physical: bool = False
    step: int | None = None  # how many lines or levels
    compass: Compass | None = None
    aim: tuple[float, ...] | None = None  # the user's own direction
    fine: bool = True
    carried: Trace | None = None  # of an earlier result, for a preview that has no lines
    paving: int | None = None  # the round of the paving that lies under the lines


def projection_of(cases: Cases, look: Look) -> Projection:
    plane = look.compass or Compass.of(cases.trace("upper"), cases.space.dimension)
    return Projection(cases, look.side, look.physical, plane)


def lines_of(cases: Cases, look: Look) -> Lines | None:
    """The lines to draw: a preview borrows those that it was worked out from."""
    lines = cases.trace(look.side).lines
    if lines is None and look.carried and look.carried.lines and cases.free:
        reach = projection_of(cases, look).reach
        return geometry.carried_over(cases, look.side, look.carried.lines, reach)
    return lines or (look.carried.lines if look.carried else None)


def steps(trace: Trace) -> int:
    """How many lines or levels there are to step through."""
    if trace.lines is not None:
        return len(trace.lines.feet)
    return int(trace.points.stage.max(initial=0)) + 1 if trace.points else 0


def lines_plot(
    cases: Cases, look: Look, lines: Lines | None = None, paving: Sequence[PavedPlane] = ()
) -> hv.Overlay:
    """`lines` saves working out `lines_of` again. `paving` has every round, of which one shows."""
    if cases.free and cases.by_sets and (look.physical or not cases.space.dimension):
        plot, unpaved = focal_plot(cases), "A random set is paved in the Standard view only."
        return plot if look.paving is None else revised(plot, caption=unpaved)
    if not cases.space.dimension:
        return overlay(caption="Every input is an interval, so there is nothing to sample.")
    view, trace, bound = projection_of(cases, look), cases.trace(look.side), cases.bound(look.side)
    axes, flattened = _axes(view)
    under, caption = list(_regions(view, look.fine, filled=not paving)), flattened
    if not cases.free:
        caption += ". " * bool(caption) + "The model is not run to draw the region."
    elif cases.by_sets and not cases.precise:
        caption = f"White is survival. {caption}"
    if cases.knowledge:
        caption = f"The stand-in, with the real calls. {caption}"

    lines = lines or lines_of(cases, look)
    if lines is not None:
        over, title = list(_lines(view, lines, look)), "Lines"
        caption = _lines_caption(lines, look, caption)
    else:
        over, caption = _points(view, trace, look.step, caption)
        title = _TITLES.get(bound.estimate.method if bound.estimate else "", _PLAIN)
        if bound.corrected:
            title, caption = "Sampled in the enclosure", f"{_CORRECTED} {flattened}".strip()
    if lines is None or not cases.free:
        over += _modes(view, trace)
    if cases.knowledge:
        over = [_faded(x, "roots") for x in over] + list(_learnt(view, cases.knowledge, look.fine))

    if paving:
        number = min(look.paving or 0, ROUNDS)
        under, over = [*paving_layers(view, paving[number]), *under], list(map(_faded, over))
        caption = paving_caption(view, paving[number], number)
    elif look.paving is not None:
        caption = "The formula is too large to pave." if look.fine else _NO_PROOF_YET
    return overlay(under + over, caption, title=title, **axes)


def _faded(element: hv.Element, *more: str) -> hv.Element:
    """Light enough for a paving or real calls to show, and with the key left to those."""
    style = style_of(element) | {"show_legend": False}
    style["alpha"] *= 0.35 if element.label in (*_CROWDS, *more) else 1
    return layer(type(element), columns_of(element), element.label, **style)


def _learnt(view: Projection, knowledge: Knowledge, fine: bool) -> Iterator[hv.Element]:
    band = one_ring(doubt.doubt_band(view, knowledge, fine))
    yield layer(hv.Polygons, band, "band of doubt", color=theme.PINNED, alpha=0.3)
    if doubt.can_place_calls(view):
        failed, safe = map(_xy, doubt.real_calls(view, knowledge))
        yield layer(hv.Scatter, safe, "safe call", color=theme.ALLOWABLE, size=6.5)
        yield layer(hv.Scatter, failed, "failed call", color=theme.INK, size=6, marker="square")


def _axes(view: Projection) -> tuple[dict[str, Any], str]:
    """The options of the axes, and a caption if they flatten the space."""
    space, units, d = view.cases.space, view.cases.units(), view.dimension
    physical = [theme.with_unit(space.labels[c], units[c]) for c in view.columns]
    labels = [f"{space.labels[c]}, standard normal" for c in view.columns]
    caption = ""
    if view.physical:
        labels = physical
        if d > 2:
            caption = f"Projection of {d} inputs onto the two that matter most"
            caption += "; the region is a slice through the design point." * view.cases.free
    elif d > 2:
        labels = ["along the main direction, standard normal", "across it"]
        caption = f"Projection of {d} inputs along the direction"
        caption += "; the region is a slice, so roots lie off its edge." * view.cases.free
    elif d == 1:
        labels[1:] = physical[1:]
    aspect = {"data_aspect": 1} if _to_scale(view) else {}
    return plane_axes(labels, view.limits()) | aspect, caption


def _to_scale(view: Projection) -> bool:
    return view.dimension > 1 and not view.physical


def _has_rings(view: Projection) -> bool:
    """Whether the plane cuts spheres about the origin in circles of the same radius."""
    return view.dimension > 1 and not view.origin.any()


def _regions(view: Projection, fine: bool, filled: bool) -> Iterator[hv.Element]:
    cases, side = view.cases, view.side
    if _has_rings(view):
        rings, faint = _xy(view.rings(np.array([1.0, 2.0, 3.0]))), {"line_width": 1, "alpha": 0.55}
        yield layer(hv.Path, rings, "1, 2 and 3 σ", color=theme.FAINT, show_legend=False, **faint)
    sets = cases.by_sets and not cases.precise
    for each in sorted(cases.sides, key=lambda s: s == side) if cases.free else ():
        chosen, colour = each == side or cases.precise, theme.SIDE[side if cases.precise else each]
        # In physical space the two cases share one limit state, unless an interval moves it.
        if not chosen and (view.physical or (len(view.columns) > view.dimension and not sets)):
            if _has_rings(view):
                ring = _xy(view.rings(np.array([3.0]), each))
                yield layer(hv.Path, ring, f"3 σ at {each} bound", color=colour, line_width=1)
            continue
        region = view.region(each, fine and chosen)
        if filled and sets:
            name = "belief: must fail" if each == "lower" else "plausibility: may fail"
            yield layer(hv.Polygons, one_ring(region.failing), name, color=colour, alpha=0.17)
        elif filled and chosen:
            yield layer(hv.Polygons, one_ring(region.failing), "failure", color=colour, alpha=0.13)
            yield layer(hv.Polygons, one_ring(region.undefined), "g undefined", color=theme.INK)
        name = "g = 0" if chosen else f"at {each} bound"
        width, dash = (2.2, "solid") if chosen else (1.3, "dashed")
        # Over a paving it is thin, or it would hide the undecided boxes.
        pen = {"color": colour, "line_width": width if filled else 1.0, "line_dash": dash}
        yield layer(hv.Path, region.boundary.T, name, show_legend=not sets, **pen)


def _lines(view: Projection, lines: Lines, look: Look) -> Iterator[hv.Element]:
    colour, trace = theme.SIDE[view.side], view.cases.trace(view.side)
    unlisted = {"color": colour, "show_legend": False}
    numbers = geometry.shown(lines, look.step)
    drawn = geometry.drawn(view, lines, numbers)
    alpha, stretches = 0.55 if len(numbers) < 50 else 0.3, _xy(drawn.stretches)
    yield layer(hv.Path, _xy(drawn.lines), "lines", color=theme.MUTED, line_width=1, alpha=alpha)
    yield layer(
        hv.Path, stretches, "failing stretch", line_width=1.3, alpha=alpha + 0.2, **unlisted
    )
    yield layer(hv.Scatter, _xy(drawn.roots), "roots", color=colour, size=5)

    tried = len(lines.directions)
    if look.step is not None:
        tried = int(lines.direction[numbers].max(initial=0)) + 1
    used = np.unique(lines.direction[numbers]) if len(numbers) else np.zeros(1, int)
    # One direction that was revised has one hyperplane worth seeing; separate modes have one each.
    several = len(trace.modes) > 1
    for number in used[:6] if several else lines.direction[numbers[-1:]].tolist() or [0]:
        plane = _xy(view.hyperplane(lines.directions[number]))
        yield layer(hv.Path, plane, "hyperplane", line_width=1.2, line_dash="dotted")
    directions = lines.directions[:tried]
    if look.aim is not None:
        first = np.array(look.aim)
    elif look.step is None:
        own = trace if trace.lines else look.carried or trace  # borrowed lines keep their arrow
        first = next(iter(compass.directions(own)), directions[-1])
    else:
        first = directions[lines.direction[numbers[-1]] if len(numbers) else 0]
    others = directions[directions @ first < _SAME_WAY * np.linalg.norm(first)][-_MOST_ARROWS:]
    if len(others):
        yield from _arrows(view, others, "other directions", theme.SERIES[0], 1.6)
    yield from _arrows(view, first[None], "direction", theme.INK, 2.6)

    if look.step and len(numbers):
        last = geometry.drawn(view, lines, numbers[-1:])
        yield layer(hv.Path, _xy(last.lines), "this line", show_legend=False)
        yield layer(hv.Path, _xy(last.stretches), "its failing stretch", line_width=4, **unlisted)
        yield layer(hv.Scatter, _xy(last.feet), "its start", show_legend=False)


def _lines_caption(lines: Lines, look: Look, caption: str) -> str:
    shown, total = len(geometry.shown(lines, look.step)), len(lines.feet)
    if look.step and shown and look.carried is None:
        step = min(look.step, total)
        mass, mean = map(theme.scientific, geometry.running_mean(lines, step))
        return f"Line {step} of {total} holds {mass}; the mean so far is {mean}."
    if look.step is None and shown < total:
        return f"{shown} of {total:,} lines. {caption}"
    return caption


def _arrows(
    view: Projection, directions: Array, name: str, colour: str, width: float
) -> Iterator[hv.Element]:
    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    shafts = view.page(np.linspace(0, ARROW, view.points)[:, None] * unit[:, None])
    yield layer(hv.Path, _xy(shafts), name, color=colour, line_width=width)
    # The heads are sized on the page, where the axes may have any scale.
    span = np.ptp(view.limits(), axis=1)
    span = np.full(2, span.max()) if _to_scale(view) else span
    tip, ahead = shafts[:, -1], (shafts[:, -1] - shafts[:, -2]) / span
    ahead *= 0.016 * width / np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True), 1e-12)
    aside = 0.4 * ahead[:, ::-1] * [1, -1]
    corners = np.stack([0.4 * ahead, aside - 0.6 * ahead, -aside - 0.6 * ahead], axis=1)
    heads = tip[:, None] + corners * span
    yield layer(hv.Path, _xy(heads[:, [0, 1, 2, 0]]), name, color=colour, line_width=width)
    yield layer(hv.Polygons, _xy(heads), name, color=colour, alpha=1.0)


def _points(
    view: Projection, trace: Trace, step: int | None, caption: str
) -> tuple[list[hv.Element], str]:
    """The spheres and the sample of a method without lines, and the caption with words on them."""
    layers, points, radii = [], trace.points, np.array(trace.radii[:step])
    if len(radii) and _has_rings(view):
        rings, dashed = view.rings(radii), {"line_width": 1, "line_dash": "dashed"}
        layers += [
            layer(hv.Path, _xy(rings[:-1]), "earlier spheres", color=theme.SERIES[0], **dashed),
            layer(hv.Path, _xy(rings[-1]), "sphere", color=theme.SERIES[0]),
        ]
        caption = f"No point inside radius {radii[-1]:.2f} needs the model. {caption}"
    if points is None:
        return layers, caption
    reached = points.stage < (step if step is not None else np.inf)

    def add(chosen: Mask, name: str, **style: Any) -> None:
        rows = np.flatnonzero(chosen & reached)
        rows = rows[:: -(-len(rows) // _MOST_POINTS) or 1]
        layers.append(layer(hv.Scatter, _xy(view.page(points.u[rows])), name, size=3, **style))

    safe = points.values > 0
    if trace.thresholds:
        for level in np.unique(points.stage).tolist():
            chosen, shade = safe & (points.stage == level), _LEVELS[level % len(_LEVELS)]
            add(chosen, f"level {level + 1}", color=shade, alpha=0.5, show_legend=level < 5)
        levels = ", ".join(f"{threshold:.3g}" for threshold in trace.thresholds[:step][:6])
        caption = f"Each level samples below a lower g: {levels}. {caption}"
    else:
        add(safe, "safe", color=theme.BAND, alpha=0.4)
        caption = f"A thinned sample; failures are kept first. {caption}"
    add(~safe, "failed", color=theme.SIDE[view.side], alpha=0.7)
    return layers, caption


def _modes(view: Projection, trace: Trace) -> Iterator[hv.Element]:
    colour = theme.INK if view.cases.free else theme.SIDE[view.side]
    for mode in trace.modes[:6] if trace.points is None or not view.cases.free else ():
        edge = _xy(view.hyperplane(mode.direction, mode.distance))
        yield layer(
            hv.Path, edge, "tangent plane", color=colour, line_width=1.6, line_dash="dashed"
        )
    if trace.modes:
        points = _xy(view.page(view.cases.design_points(view.side)))
        yield layer(hv.Scatter, points, "design point", size=11, marker="diamond")


def _xy(points: Array) -> tuple[Array, Array]:
    return points[..., 0], points[..., 1]
