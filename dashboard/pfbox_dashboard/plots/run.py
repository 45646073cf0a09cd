"""Smaller pictures of one run: g along its lines, its direction, and its running estimate."""

import numpy as np

from pfbox.geometry.cases import Cases
from pfbox.geometry.compass import directions
from pfbox.geometry.lines import profiles
from pfbox.numerics.lines import Lines
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.lines import Look
from pfbox_dashboard.plots.picture import Picture, fit

_MOST_NAMED = 12
_LETTERS, _LONGEST = 62, 12  # of the names under the bars: in all, and of one


def along_picture(cases: Cases, look: Look, lines: Lines | None, from_origin: bool) -> Picture:
    if lines is None:
        return history_picture(cases, look)
    colour = theme.SIDE[look.side]
    found = profiles(cases, look.side, lines, look.step, from_origin)
    picture = Picture(f"distance from the {'origin' if from_origin else 'hyperplane'}", "g")
    picture.title = "g along the lines"
    picture.xlim = fit(found.distance, margin=0.02 if cases.free else 0.1)
    finite = found.g[np.abs(found.g) < 1e150]
    # One line that dives must not flatten the rest.
    picture.ylim = fit(np.r_[np.quantile(finite, [0.02, 0.99]) if len(finite) else [], 0.0])
    picture.rule("y", 0.0, "g = 0", theme.INK, width=1, dash="solid")
    picture.curve(found.distance, found.g, "g", theme.MUTED, width=1, alpha=0.45)
    if look.step and len(found.g):
        picture.curve(found.distance[-1], found.g[-1], "this line", theme.INK)
    picture.marks(found.call_distance, found.call_g, "model calls", size=3.5, alpha=0.75, key=True)
    picture.marks(found.root_distance, 0.0, "roots", colour, size=5, key=True)
    return picture


def direction_picture(cases: Cases, look: Look) -> Picture:
    found = directions(cases.trace(look.side))
    picture = Picture("", "component", title="Direction")
    if not found:
        picture.caption = "This run found no direction."
        return picture
    if cases.bound(look.side).corrected:
        picture.caption = "There are no lines. This is the way to the mean of the failing points."
    main, labels = found[0], cases.space.axis_labels
    order = np.argsort(-np.abs(main), kind="stable")[:_MOST_NAMED]
    order = order[: _LETTERS // min(_LONGEST, 1 + max(len(labels[i]) for i in order))]
    order = np.sort(order) if len(order) == len(main) else order
    place = np.arange(len(order), dtype=float)
    picture.xticks = {x: labels[i][:_LONGEST] for x, i in zip(place.tolist(), order, strict=True)}
    picture.xlim = (-0.6, len(order) - 0.4)
    picture.ylim = (-1.05, 1.05) if np.abs(main).max() > 0.4 else fit(np.r_[main, -main])
    picture.rule("y", 0.0, "", theme.FAINT, width=1, dash="solid")
    colour = theme.SIDE[look.side]
    picture.boxes(place - 0.3, 0, place + 0.3, main[order], "found", colour, alpha=0.8, key=True)
    for x, i in zip(place, order, strict=True):
        picture.marks(x, main[i], labels[i], colour, size=3)
    if look.aim is not None:
        aim = np.array(look.aim) / np.linalg.norm(look.aim)
        picture.marks(place, aim[order], "your aim", size=10, marker="diamond", key=True)
    if len(order) < len(main):
        picture.xlabel = f"the {len(order)} largest of {len(main)}"
    return picture


def history_picture(cases: Cases, look: Look) -> Picture:
    picture = Picture("model calls", "pF", logy=True, title="Running estimate")
    for side in cases.sides:
        history = np.reshape(cases.trace(side).history, (-1, 2))
        calls, pf = history[history[:, 1] > 0].T
        name = "estimate" if cases.precise else f"{side} bound"
        picture.curve(calls, pf, name, theme.SIDE[side], key=True)
        picture.marks(calls[-200:], pf[-200:], name, theme.SIDE[side], size=4)
    if not picture.shapes:
        picture.caption = "There is no running estimate here."
    return picture
