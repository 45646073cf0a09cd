"""Pictures of where the bounds come from: both approaches, a sweep, and back-propagation."""

from collections.abc import Mapping

import numpy as np

from pfbox.analyses.back_propagation import Extremes
from pfbox.analyses.sweep import Sweep
from pfbox.bounds.result import Result
from pfbox.geometry import cdfs
from pfbox.inputs.variables import Variable
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.fuzzy import PF, log_limits
from pfbox_dashboard.plots.picture import Picture, fit


def intervals_picture(results: Mapping[str, Result]) -> Picture:
    """The bounds of each named result, one under the other."""
    allowable = next(iter(results.values())).allowable
    bounds = [bound for result in results.values() for bound in (result.lower, result.upper)]
    low, high = log_limits([allowable, *(bound.pf for bound in bounds)])
    room = (high / low) ** 0.08  # for the numbers at the ends
    picture = Picture(PF, "", (low / room, high * room), (len(results) - 0.5, -0.75), logx=True)
    picture.yticks = {float(y): name for y, name in enumerate(results)}
    floor = low / room / 10
    for y, result in enumerate(results.values()):
        ends = np.maximum([result.lower.pf, result.upper.pf], floor)
        picture.boxes(ends[0], y - 0.11, ends[1], y + 0.11, "bounds", alpha=0.4)
        for side, pf in zip(SIDES, ends, strict=True):
            bound, colour = getattr(result, side), theme.SIDE[side]
            span = np.maximum(bound.span, floor)
            picture.curve(span, y, "95 % interval", colour, width=7, alpha=0.4)
            picture.marks(pf, y, f"{side} bound", colour, size=12, key=True)
            at = "right bottom" if side == "lower" else "left bottom"
            if bound.pf > 0:
                picture.text(pf, y - 0.1, theme.scientific(bound.pf), colour, at=at)
    if allowable:
        picture.rule("x", allowable, "allowable", theme.ALLOWABLE, key=True)
    return picture


def sweep_picture(sweep: Sweep) -> Picture:
    named = isinstance(sweep.values[0], str)  # a choice of family
    x = np.arange(len(sweep.values), dtype=float) if named else np.array(sweep.values, float)
    picture = Picture(sweep.parameter, PF, fit(x), logy=True)
    if named:
        picture.xticks = dict(zip(x.tolist(), map(str, sweep.values), strict=True))
    everything = [*sweep.lower, *sweep.upper, sweep.bounds.lower, sweep.bounds.upper]
    picture.ylim = fit([bound.pf for bound in everything if bound], log=True)
    floor = picture.ylim[0] / 10
    for side in SIDES:
        colour, curve = theme.SIDE[side], getattr(sweep, side)
        table = np.maximum([(b.pf, *b.span) if b else (np.nan,) * 3 for b in curve], floor)
        kept = ~np.isnan(table[:, 0])
        picture.band(x[kept], *table[kept, 1:].T, "95 % interval", colour, alpha=0.2)
        picture.curve(x, table[:, 0], f"others as at the {side} bound", colour)
        picture.marks(x, table[:, 0], f"others as at the {side} bound", colour, size=4)
        extreme = getattr(sweep.bounds, side)
        at = extreme.at[sweep.parameter]
        place = sweep.values.index(at) if named else at
        picture.marks(
            place, extreme.pf, f"{side} bound", colour, size=14, marker="diamond", key=True
        )
    return picture


def realisations_picture(extremes: Extremes, variable: Variable, epsilon: float) -> Picture:
    label = variable.labels[0]
    low, high = variable.focal(cdfs.Z, epsilon)
    picture = Picture(theme.with_unit(label, variable.unit), "probability", ylim=(-0.03, 1.03))
    picture.area(np.r_[low, high[::-1]], np.r_[cdfs.LEVELS, cdfs.LEVELS[::-1]], "p-box", key=True)
    for side in SIDES:
        colour = theme.SIDE[side]
        picture.curve(*cdfs.sample_cdf(extremes.realisations[side][label]), side, colour, key=True)
        if member := extremes.nearest[side].get(label):
            quantiles = cdfs.member_quantiles(variable, member)
            name = "nearest member"
            picture.curve(
                quantiles, cdfs.LEVELS, name, theme.INK, width=1.2, dash="dashed", key=True
            )
    return picture
