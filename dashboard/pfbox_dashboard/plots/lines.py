"""The limit state, with each method's own picture drawn over it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.estimators.estimate import Trace
from pfbox.geometry import compass
from pfbox.geometry import lines as geometry
from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import Compass
from pfbox.geometry.paving import PavedPlane
from pfbox.geometry.projection import Projection
from pfbox.numerics.lines import Lines
from pfbox.sides import Side
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.focal import focal_picture
from pfbox_dashboard.plots.paving import draw_paving
from pfbox_dashboard.plots.picture import Picture, Shape

ARROW = 2.5  # standard deviations long
_MOST_POINTS = 700  # of each kind; more would hide the limit state and slow a drag
_MOST_ARROWS = 16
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


def lines_picture(
    cases: Cases, look: Look, lines: Lines | None = None, paving: Sequence[PavedPlane] = ()
) -> Picture:
    """`lines` saves working out `lines_of` again. `paving` has every round, of which one shows."""
    if cases.free and cases.by_sets and (look.physical or not cases.space.dimension):
        picture = focal_picture(cases)
        if look.paving is not None:
            picture.caption = "A random set is paved in the Standard view only."
        return picture
    if not cases.space.dimension:
        return Picture(caption="Every input is an interval, so there is nothing to sample.")
    view, trace = projection_of(cases, look), cases.trace(look.side)
    picture = _axes(view)
    flattened = picture.caption
    proved = draw_paving(picture, view, paving, look.paving or 0) if paving else ""
    _draw_regions(picture, view, look.fine, filled=not proved)
    under = len(picture.shapes)
    lines = lines or lines_of(cases, look)
    if lines is not None:
        _draw_lines(picture, view, lines, look)
    else:
        bound = cases.bound(look.side)
        picture.title = _TITLES.get(bound.estimate.method if bound.estimate else "", _PLAIN)
        _draw_points(picture, view, trace, look.step)
        if bound.corrected:
            picture.title = "Sampled in the enclosure"
            picture.caption = _CORRECTED + (f" {flattened}" if flattened else "")
    if lines is None or not cases.free:
        _draw_modes(picture, view, trace)
    if proved:
        picture.shapes[under:] = map(_faded, picture.shapes[under:])
    if look.paving is not None:
        missing = "The formula is too large to pave." if look.fine else _NO_PROOF_YET
        picture.caption = proved or missing
    return picture


def _faded(shape: Shape) -> Shape:
    """Light enough for the paving to show through, and with the key left to the paving."""
    crowded = shape.name in ("lines", "failing stretch", "failed", "safe")
    return replace(shape, alpha=shape.alpha * (0.35 if crowded else 1), key=False)


def _axes(view: Projection) -> Picture:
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
    xlim, ylim = view.limits().tolist()
    picture = Picture(labels[0], "".join(labels[1:]), tuple(xlim), tuple(ylim), caption=caption)
    picture.title, picture.equal = "Lines", d > 1 and not view.physical
    if len(labels) == 1:
        picture.yticks = {0.0: ""}
    return picture


def _draw_regions(picture: Picture, view: Projection, fine: bool, filled: bool) -> None:
    cases, side = view.cases, view.side
    if view.dimension > 1 and not view.origin.any():
        rings = view.rings(np.array([1.0, 2.0, 3.0]))
        picture.curve(*_xy(rings), "1, 2 and 3 σ", theme.FAINT, width=1, alpha=0.55)
    if not cases.free:
        picture.caption += ". " * bool(picture.caption) + "The model is not run to draw the region."
        return
    sets = cases.by_sets and not cases.precise
    for each in sorted(cases.sides, key=lambda s: s == side):
        chosen = each == side or cases.precise
        # In physical space the two cases share one limit state, unless an interval moves it.
        if not chosen and (view.physical or (len(view.columns) > view.dimension and not sets)):
            if view.dimension > 1 and not view.origin.any():
                other = view.rings(np.array([3.0]), each)
                picture.curve(
                    *_xy(other), f"3 σ at {each} bound", theme.SIDE[each], width=1, key=True
                )
            continue
        region = view.region(each, fine and chosen)
        colour = theme.SIDE[side if cases.precise else each]
        if filled and sets:
            name = "belief: must fail" if each == "lower" else "plausibility: may fail"
            picture.area(*_xy(region.failing), name, colour, alpha=0.17, key=True)
        elif filled and chosen:
            picture.area(*_xy(region.failing), "failure", colour, alpha=0.13, key=True)
            picture.area(*_xy(region.undefined), "g undefined", theme.INK, alpha=0.2, key=True)
        name = "g = 0" if chosen else f"at {each} bound"
        width, dash = (2.2, "solid") if chosen else (1.3, "dashed")
        width = width if filled else 1.0  # or it would hide the undecided boxes
        picture.curve(*_xy(region.boundary), name, colour, width=width, dash=dash, key=not sets)
    if sets:
        picture.caption = f"White is survival. {picture.caption}"


def _draw_lines(picture: Picture, view: Projection, lines: Lines, look: Look) -> None:
    colour = theme.SIDE[view.side]
    numbers = geometry.shown(lines, look.step)
    total = len(lines.feet)
    drawn = geometry.drawn(view, lines, numbers)
    alpha = 0.55 if len(numbers) < 50 else 0.3
    picture.curve(*_xy(drawn.lines), "lines", theme.MUTED, width=1, alpha=alpha, key=True)
    picture.curve(*_xy(drawn.stretches), "failing stretch", colour, width=1.3, alpha=alpha + 0.2)
    picture.marks(*_xy(drawn.roots), "roots", colour, size=5, key=True)

    tried = len(lines.directions)
    if look.step is not None:
        tried = int(lines.direction[numbers].max(initial=0)) + 1
    used = np.unique(lines.direction[numbers]) if len(numbers) else np.zeros(1, int)
    # One direction that was revised has one hyperplane worth seeing; separate modes have one each.
    several = len(view.cases.trace(view.side).modes) > 1
    for number in used[:6] if several else lines.direction[numbers[-1:]].tolist() or [0]:
        plane = view.hyperplane(lines.directions[number])
        picture.curve(*_xy(plane), "hyperplane", theme.INK, width=1.2, dash="dotted", key=True)
    directions = lines.directions[:tried]
    if look.aim is not None:
        first = np.array(look.aim)
    elif look.step is None:
        first = next(iter(compass.directions(view.cases.trace(view.side))), directions[-1])
    else:
        first = directions[lines.direction[numbers[-1]] if len(numbers) else 0]
    others = directions[directions @ first < 0.9998 * np.linalg.norm(first)][-_MOST_ARROWS:]
    _draw_arrows(picture, view, others, "other directions", theme.SERIES[0], 1.6)
    _draw_arrows(picture, view, first[None], "direction", theme.INK, 2.6)

    if look.step and len(numbers):
        last = geometry.drawn(view, lines, numbers[-1:])
        picture.curve(*_xy(last.lines), "this line", theme.INK, width=2)
        picture.curve(*_xy(last.stretches), "its failing stretch", colour, width=4)
        picture.marks(*_xy(last.feet), "its foot", theme.INK, size=7)
        if look.carried is None:
            step = min(look.step, total)
            mass, mean = map(theme.scientific, geometry.running_mean(lines, step))
            picture.caption = f"Line {step} of {total} holds {mass}; the mean so far is {mean}."
    elif total > len(numbers) and look.step is None:
        picture.caption = f"{len(numbers)} of {total:,} lines. {picture.caption}"


def _draw_arrows(
    picture: Picture, view: Projection, directions: Array, name: str, colour: str, width: float
) -> None:
    if not len(directions):
        return
    unit = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    shafts = view.page(np.linspace(0, ARROW, view.points)[:, None] * unit[:, None])
    picture.curve(*_xy(shafts), name, colour, width=width, key=True)
    # The heads are sized on the page, where the axes may have any scale.
    span = np.ptp(view.limits(), axis=1)
    span = np.full(2, span.max()) if picture.equal else span
    tip, ahead = shafts[:, -1], (shafts[:, -1] - shafts[:, -2]) / span
    ahead *= 0.016 * width / np.maximum(np.linalg.norm(ahead, axis=1, keepdims=True), 1e-12)
    aside = 0.4 * ahead[:, ::-1] * [1, -1]
    corners = np.stack([0.4 * ahead, aside - 0.6 * ahead, -aside - 0.6 * ahead], axis=1)
    heads = tip[:, None] + corners * span
    picture.curve(*_xy(heads[:, [0, 1, 2, 0]]), name, colour, width=width)
    picture.area(*_xy(heads), name, colour, alpha=1.0)


def _draw_points(picture: Picture, view: Projection, trace: Trace, step: int | None) -> None:
    colour, points = theme.SIDE[view.side], trace.points
    radii = np.array(trace.radii[:step])
    if len(radii) and view.dimension > 1 and not view.origin.any():
        rings = view.rings(radii)
        picture.curve(
            *_xy(rings[:-1]), "earlier spheres", theme.SERIES[0], width=1, dash="dashed", key=True
        )
        picture.curve(*_xy(rings[-1]), "sphere", theme.SERIES[0], key=True)
        picture.caption = (
            f"No point inside radius {radii[-1]:.2f} needs the model. {picture.caption}"
        )
    if points is None:
        return
    reached = points.stage < (step if step is not None else np.inf)

    def draw(chosen: Mask, name: str, colour: str, alpha: float, key: bool = True) -> None:
        rows = np.flatnonzero(chosen & reached)
        rows = rows[:: -(-len(rows) // _MOST_POINTS) or 1]
        picture.marks(*_xy(view.page(points.u[rows])), name, colour, size=3, alpha=alpha, key=key)

    safe = points.values > 0
    if trace.thresholds:
        for level in np.unique(points.stage):
            shade = (theme.FAINT, *theme.SERIES[:4])[level % 5]
            draw(safe & (points.stage == level), f"level {level + 1}", shade, 0.5, level < 5)
        levels = ", ".join(f"{threshold:.3g}" for threshold in trace.thresholds[:step][:6])
        picture.caption = f"Each level samples below a lower g: {levels}. {picture.caption}"
    else:
        draw(safe, "safe", theme.BAND, 0.4)
        picture.caption = f"A thinned sample; failures are kept first. {picture.caption}"
    draw(~safe, "failed", colour, 0.7)


def _draw_modes(picture: Picture, view: Projection, trace: Trace) -> None:
    colour = theme.SIDE[view.side]
    modes = trace.modes[:6]
    if trace.points is None or not view.cases.free:
        for mode in modes:
            plane = view.hyperplane(mode.direction, mode.distance)
            picture.curve(
                *_xy(plane),
                "tangent plane",
                theme.INK if view.cases.free else colour,
                width=1.6,
                dash="dashed",
                key=True,
            )
    if modes:
        points = view.page(view.cases.design_points(view.side))
        picture.marks(*_xy(points), "design point", theme.INK, size=11, marker="diamond", key=True)


def _xy(points: Array) -> tuple[Array, Array]:
    return points[..., 0], points[..., 1]
