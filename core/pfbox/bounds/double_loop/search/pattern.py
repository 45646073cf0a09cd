"""A pattern search with real estimates, which finishes a climb that local models could not.

It needs no model of how pF changes, so it works where failure is a thin band that moves with θ,
and where two modes balance. Gains and drops are changes in log pF.
"""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.search.visits import Visit, Visits
from pfbox.sides import SIGN, Side

_SWEEPS = 4
_ESTIMATES = 12  # on one line
_GAIN = 0.04  # not worth another estimate
_STEEP = 0.35  # a drop to a neighbour beyond which a narrow top may lie unseen between them
_CLEAR = 2.5  # standard errors: a drop that is not noise
_SHORTEST = 1e-4  # step in the cube: across less than this, pF is taken to jump
_GROWTH, _SHRINKAGE = 3.5, 2.5


def pattern_search(visits: Visits, start: Visit, side: Side) -> Visit:
    """Search along each of `start`'s unchecked coordinates, until a sweep gains nothing."""
    assert start.unchecked is not None
    lines = [row for row in np.diag(start.unchecked) if row.any()]
    here, settled = start, False
    checked: list[Visit | None] = [None] * len(lines)  # where each line last found its top
    for _ in range(_SWEEPS):
        before, finished = here, True
        for number, step in enumerate(lines):
            if (top := checked[number]) is None or _gained(top, here, side):
                here, found = _line_search(visits, here, step, side)
                checked[number], finished = here, finished and found
        settled = finished and not any(top and _gained(top, here, side) for top in checked)
        if settled or here is before:
            break
        if np.count_nonzero(here.cube != before.cube) > 1:  # follow a ridge that lies askew
            here, _ = _line_search(visits, here, here.cube - before.cube, side, ahead=True)
    return replace(here, settled=settled, unchecked=None)


def _per_beta(visit: Visit) -> float:
    """The change in log pF for one unit of β; held down where pF is too small to matter."""
    return float(np.clip(abs(visit.beta) + 0.3, 1, 7))


def _gained(before: Visit, after: Visit, side: Side) -> bool:
    gain = SIGN[side] * (before.beta - after.beta) - np.hypot(before.error, after.error)
    return bool(gain * _per_beta(after) > 2 * _GAIN)


def _line_search(
    visits: Visits, start: Visit, step: Array, side: Side, ahead: bool = False
) -> tuple[Visit, bool]:
    """The best visit on the line through `start`, and whether the top was pinned down."""
    moving = step != 0
    ends = np.sort((np.array([[0.0], [1.0]]) - start.cube[moving]) / step[moving], axis=0)
    limits = (0.0 if ahead else float(ends[0].max()), float(ends[1].min()))
    shortest = _SHORTEST / float(np.abs(step).max())
    seen = {0.0: start}

    def visit(place: float, expected: float) -> Visit:
        return visits.at(np.clip(start.cube + place * step, 0, 1).round(12), expected)

    for _ in range(_ESTIMATES):
        places = np.array(sorted(seen))
        values = SIGN[side] * np.array([seen[place].beta for place in places])
        best = seen[places[values.argmin()]]
        drops = (values - values.min()) * _per_beta(best)
        noise = max(_CLEAR * best.error * _per_beta(best), _GAIN)
        if (place := _next_place(places, drops, noise, limits, shortest)) is None:
            break
        seen[place] = visit(place, best.beta)
    else:
        return min(seen.values(), key=lambda visit: SIGN[side] * visit.beta), False
    # The best of several noisy estimates is often just the luckiest, so a fit decides among them.
    if fitted := _fitted_top(places, drops, noise):
        place, gain = fitted
        if gain <= 2 * _GAIN and drops[places == 0][0] <= noise:
            return start, True
        nearest = places[np.abs(places - place).argmin()]
        close = abs(nearest - place) < 0.1 * np.ptp(places[drops <= noise])
        top = seen[nearest] if close else visit(place, best.beta)
        if SIGN[side] * (top.beta - best.beta) <= np.hypot(top.error, best.error):
            return top, True
    # A gain that is lost in the noise is no reason to move.
    return (start if drops[places == 0][0] <= noise / 4 else best), True


def _fitted_top(places: Array, drops: Array, noise: float) -> tuple[float, float] | None:
    """Where a parabola through the places that tie and those beside peaks, and its gain over 0."""
    tied = np.flatnonzero(drops <= noise)
    used = slice(max(tied[0] - 1, 0), tied[-1] + 2)
    if len(tied) < 2 or len(places[used]) < 4 or drops[used].max() <= noise:
        return None
    # A far drop says little about the shape of the top.
    weights = 1 / np.hypot(noise / _CLEAR, drops[used] / 2)
    bend, slope, _ = np.polyfit(places[used], drops[used], 2, w=weights)
    if bend <= 0:
        return None
    place = float(np.clip(-slope / (2 * bend), *places[used][[0, -1]]))
    return place, float(-place * (slope + bend * place))


def _next_place(
    places: Array, drops: Array, noise: float, limits: tuple[float, float], shortest: float
) -> float | None:
    """Where on a line to estimate next, given the drops from its best place. None when done."""
    top = int(drops.argmin())
    # First bracket the top: on each side, reach a clear drop or the face of the box.
    for sign, end, limit in ((1, -1, limits[1]), (-1, 0, limits[0])):
        beyond = drops[sign * places > sign * places[top]]
        if not (beyond > noise).any() and sign * (limit - places[end]) > shortest:
            reach = max(1.0, (_GROWTH - 1) * abs(places[end]))
            return float(np.clip(places[end] + sign * reach, *limits))
    around = [k for k in (top - 1, top + 1) if 0 <= k < len(places)]
    around = [k for k in around if abs(places[k] - places[top]) > shortest]
    if not around:
        return None
    if len(places) > 2:
        three = slice(first := min(max(top - 1, 0), len(places) - 3), first + 3)
        bend, slope, _ = np.polyfit(places[three] - places[top], drops[three], 2)
        offset = -slope / (2 * bend) if bend > 0 else 0.0
        inside = any(0 < offset / (places[k] - places[top]) < 1 for k in around)
        if inside and bend * offset**2 > max(_GAIN, noise / 6):
            return float(places[top] + offset)
        if not inside and top in (0, len(places) - 1):
            return None  # pF runs steadily up to the face
    steepest = max(around, key=lambda k: drops[k])
    if drops[steepest] <= max(_STEEP, 2 * noise):
        return None
    return float(places[top] + (places[steepest] - places[top]) / _SHRINKAGE)
