"""Pictures for design questions: bounds against ε, pinching, and the design map."""

from collections.abc import Sequence

import numpy as np

from pfbox.analyses.design import Design
from pfbox.analyses.pinching import Pinching
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.fuzzy import (
    PF,
    Outline,
    bounds_of,
    enclosures_of,
    in_view,
    log_limits,
    margins_of,
    tolerable,
)
from pfbox_dashboard.plots.picture import Picture, fit

_MOST_BARS = 10
_EPSILON = "imprecision ε"


def tolerance_picture(outline: Outline, allowable: float | None, epsilon: float) -> Picture:
    levels, found = outline.levels, outline.tolerance
    ylim = log_limits([allowable, *in_view(levels)])
    radii, *ends = bounds_of(levels, ylim[0])
    picture = Picture(_EPSILON, PF, fit(radii, margin=0.02), ylim, logy=True)
    picture.title = "Bounds against ε"
    picture.band(radii, *ends, alpha=0.15)
    for side, pf in zip(SIDES, ends, strict=True):
        spans = np.maximum([getattr(cut, side).span for cut in levels], ylim[0] / 10)
        picture.band(radii, *spans.T, "95 % interval", theme.SIDE[side], alpha=0.3)
        picture.curve(radii, pf, f"{side} bound", theme.SIDE[side], key=True)
        picture.marks(radii, pf, f"{side} bound", theme.SIDE[side], size=5)
    enclosed, *edges = enclosures_of(levels, ylim[0])
    if len(enclosed):
        margins = margins_of(levels, ylim[0])[::-1]
        picture.area(*margins, "enclosure", theme.UNDECIDED, alpha=0.55, key=True)
        picture.curve(enclosed, edges, "edge of the enclosure", theme.ENCLOSURE, width=1)
    picture.rule("x", epsilon, "present ε", theme.INK, dash="dotted", key=True)
    if allowable:
        picture.rule("y", allowable, "allowable", theme.ALLOWABLE, key=True)
    if found and found.epsilon is not None and found.epsilon <= radii[-1]:
        at = found.epsilon, found.allowable
        picture.boxes(
            0, ylim[0] / 10, at[0], at[1], "target met", theme.ALLOWABLE, alpha=0.08, key=True
        )
        picture.marks(*at, "tolerable ε", theme.ALLOWABLE, size=13, marker="diamond")
        align = "right" if found.epsilon > radii[-1] / 4 else "left"
        picture.text(*at, f"{tolerable(found)}  ", theme.ALLOWABLE, at=f"{align} bottom")
    return picture


def pinching_picture(pinching: Pinching) -> Picture:
    names = list(pinching.sensitivity)[:_MOST_BARS]
    shares = np.array([100 * pinching.sensitivity[name] for name in names])
    errors = np.array([100 * (pinching.error[name] or 0) for name in names])
    place = np.arange(len(names), dtype=float)
    picture = Picture("the bounds close by (%)", "", title="What to measure next")
    picture.xlim = (min(0.0, (shares - errors).min()), 1.2 * max(10.0, (shares + errors).max()))
    picture.ylim = (max(len(names), 3) - 0.4, -0.6)
    picture.yticks = {y: name[:18] for y, name in zip(place.tolist(), names, strict=True)}
    picture.boxes(0, place - 0.32, shares, place + 0.32, "share", theme.ACCENT, alpha=0.75)
    picture.curve(
        np.c_[shares - errors, shares + errors], place[:, None], "95 % interval", key=True
    )
    for y, share, error in zip(place, shares, errors, strict=True):
        picture.text(max(share + error, 0), y, f"{share:.0f} %", at="left middle")
    if len(names) < len(pinching.sensitivity):
        picture.caption = f"The {len(names)} largest of {len(pinching.sensitivity)}."
    return picture


def design_picture(designs: Sequence[Design], value: float, epsilon: float) -> Picture:
    """`value` and `epsilon` are those of the present design."""
    radii = np.array([design.epsilon for design in designs])
    values = np.array([design.value for design in designs])
    first = designs[0]
    picture = Picture(_EPSILON, first.constant, title="Where the target is met")
    picture.xlim = fit(np.r_[radii, epsilon], margin=0.02)
    picture.ylim = low, high = fit(np.r_[values, value], margin=0.25)
    far = {"above": 2 * high - low, "below": 2 * low - high}
    other = "below" if first.meets == "above" else "above"
    picture.band(radii, values, far[first.meets], "met", theme.ALLOWABLE, alpha=0.15, key=True)
    picture.band(radii, values, far[other], "not assured", theme.BAND, alpha=0.1, key=True)
    spans = np.array([design.ci or (design.value,) * 2 for design in designs])
    picture.band(radii, *spans.T, "95 % interval", theme.ALLOWABLE, alpha=0.35)
    picture.curve(radii, values, "upper bound = allowable", theme.ALLOWABLE, key=True)
    picture.marks(radii, values, "upper bound = allowable", theme.ALLOWABLE, size=5)
    picture.marks(epsilon, value, "present design", size=11, key=True)
    return picture
