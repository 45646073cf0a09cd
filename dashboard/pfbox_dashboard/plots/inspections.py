"""Pictures of a plan of inspections: damage paths, pF(t), repairs and costs."""

import numpy as np

from pfbox.arrays import Array
from pfbox.inspection.plan import Plan
from pfbox.inspection.result import Band, Schedule, amount
from pfbox.inspection.specimens import Specimens
from pfbox.sides import SIDES
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture, fit

_POINTS = 24  # along a damage path
_MOST_LABELLED = 6  # inspections
_DECADES = 3  # of pF(t) shown below the lower bound
_FAILED = "#b3261e"


def damage_picture(plan: Plan, specimens: Specimens) -> Picture:
    course, fates = specimens.growth, specimens.fates(plan)
    picture = _over_time(plan, "damage", plan.damage_unit, title="Damage paths")
    seen = course.damage.astype(float)
    picture.logy = bool(seen.size and seen.min() > 0 and seen.max() > 15 * np.median(seen[0]))
    low, high = fit(seen, picture.logy, margin=0.02)
    top = high * (high / low) ** 0.12 if picture.logy else high + 0.12 * (high - low)
    picture.ylim = low, top
    ends = np.minimum(course.failure_time, plan.mission_time)
    if fates.repaired.any():
        left = specimens.between(fates.time, ends, _POINTS // 2)
        x, y = (values[fates.repaired] for values in left)
        picture.curve(x, y, "had it been missed", theme.FAINT, width=1, alpha=0.5, key=True)
    times, damage = specimens.between(0 * ends, fates.time, _POINTS)
    for name, which, colour, marker in (
        ("lasts", ~fates.repaired & ~fates.failed, theme.MUTED, ""),
        ("found and repaired", fates.repaired, theme.ALLOWABLE, "circle"),
        ("fails", fates.failed, _FAILED, "x"),
    ):
        picture.curve(times[which], damage[which], name, colour, width=1.2, alpha=0.7, key=True)
        if marker:
            end = fates.time[which], fates.damage[which]
            picture.marks(*end, name, colour, size=9 if marker == "x" else 5, marker=marker)
    _inspections(picture, plan, low, top)
    handle = np.sqrt(high * top) if picture.logy else (high + top) / 2
    picture.marks(plan.times, handle, "inspection", theme.ACCENT, size=17, key=True)
    for time in plan.times if len(plan.times) <= _MOST_LABELLED else ():
        late = time > 0.92 * plan.mission_time
        words, side = (f"{time:.4g}  ", "right") if late else (f"  {time:.4g}", "left")
        picture.text(time, handle, words, theme.ACCENT, at=f"{side} middle")
    picture.caption = "Paths that would fail are drawn far more often than they occur."
    return picture


def history_picture(plan: Plan, result: Schedule, uninspected: Schedule | None = None) -> Picture:
    picture = _over_time(plan, "pF(t)", "", logy=True, title="Failure probability over time")
    times = np.array(list(result.history))
    lower, upper, least, most = _ends(list(result.history.values()))
    bare = _ends(list((uninspected or result).history.values()))[1]
    marks = [p for p in (result.lower.pf, result.upper.pf, bare[-1], result.allowable) if p]
    floor = 10 ** np.floor(np.log10(min(marks, default=1e-3)) - _DECADES + 1)
    picture.ylim = floor, min(4 * max(marks, default=1.0), 1.5)
    # Before any path has failed there is no estimate, and so no error to draw.
    most = np.where(upper > 0, most, 0)
    lower, upper, least, most, bare = np.maximum([lower, upper, least, most, bare], floor / 100)
    picture.band(times, least, most, "sampling error", theme.BAND, alpha=0.15, key=True)
    if uninspected is not None and plan.times:
        picture.curve(times, bare, "upper, never inspected", theme.MUTED, dash="dotted", key=True)
    if result.lower == result.upper:
        picture.curve(times, upper, "pF(t)", theme.INK, key=True)
    else:
        picture.band(times, lower, upper, "bounds", theme.BAND, alpha=0.25)
        for side, values in zip(SIDES, (lower, upper), strict=True):
            picture.curve(times, values, f"{side} bound", theme.SIDE[side], key=True)
    if result.allowable:
        picture.rule("y", result.allowable, "allowable", theme.ALLOWABLE, key=True)
    _inspections(picture, plan, floor / 100, 100)
    return picture


def repair_picture(plan: Plan, result: Schedule) -> Picture:
    picture = _over_time(plan, "", "", title="Probability of repair")
    lower, upper, _, _ = _ends(list(result.repair))
    times, half = np.array(result.times), plan.mission_time / 120
    picture.yticks = {0.0: ""}
    picture.ylim = 0, 1.7 * (upper.max(initial=0) or 0.5)
    picture.boxes(times - half, 0, times + half, lower, "at least", theme.ALLOWABLE, alpha=0.85)
    picture.boxes(times - half, lower, times + half, upper, "at most", theme.ALLOWABLE, alpha=0.35)
    errors = [[band.upper, band.ci[1]] for band in result.repair]
    if errors:
        picture.curve(times[:, None], errors, "sampling error", width=1)
    for time, band in zip(times, result.repair, strict=True):
        if np.sum(abs(times - time) < plan.mission_time / 11) == 1:
            words = "–".join(dict.fromkeys(f"{100 * p:.2g}" for p in (band.lower, band.upper)))
            picture.text(time, band.upper, f"{words.replace('1e+02', '100')} %", at="center bottom")
    return picture


def cost_picture(result: Schedule) -> Picture:
    lower, upper, _, most = _ends(list(result.cost.values()))
    place = np.arange(len(lower), dtype=float)
    picture = Picture("", "", (0, 1.75 * (upper.max() or 1)), (len(place) - 0.4, -0.6))
    picture.title = "Expected cost"
    picture.xticks = {0.0: ""}
    picture.yticks = dict(zip(place.tolist(), result.cost, strict=True))
    top, bottom = place - 0.32, place + 0.32
    picture.boxes(0, top, lower, bottom, "at least", theme.ACCENT, alpha=0.85, key=True)
    picture.boxes(lower, top, upper, bottom, "at most", theme.ACCENT, alpha=0.3, key=True)
    picture.curve(np.c_[upper, most], place[:, None], "sampling error", width=1.5, key=True)
    for y, band in zip(place, result.cost.values(), strict=True):
        picture.text(band.ci[1], y, _span(band), at="left middle")
    if not upper.any():
        picture.caption = "The study gives no costs."
    return picture


def _span(cost: Band) -> str:
    return " to ".join(dict.fromkeys(map(amount, (cost.lower, cost.upper))))


def _over_time(plan: Plan, name: str, unit: str, title: str, logy: bool = False) -> Picture:
    labels = theme.with_unit("time", plan.time_unit), theme.with_unit(name, unit)
    return Picture(*labels, fit([0, plan.mission_time], margin=0.015), logy=logy, title=title)


def _inspections(picture: Picture, plan: Plan, low: float, high: float) -> None:
    if plan.times:
        times = np.array(plan.times)[:, None]
        picture.curve(times, [low, high], "inspection", theme.ACCENT, width=1.5, alpha=0.7)


def _ends(bands: list[Band]) -> Array:
    """Rows of lower and upper bounds, then the same widened by their error."""
    return np.reshape([(band.lower, band.upper, *band.ci) for band in bands], (-1, 4)).T
