"""What the first screen looks like along ε, as data from which `static/film.js` redraws it.

The plots are drawn at a few radii, and the browser moves their points in between. The headline is
written out for each stop of the slider, so the browser formats no number and judges no verdict.
"""

import base64
import gzip
import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np

from pfbox import Bound, Result
from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.arrays import Array
from pfbox.estimators import LINE_METHODS
from pfbox.execution.evaluator import Progress
from pfbox.geometry.between import between
from pfbox.geometry.cases import knowledge_of, trace_of
from pfbox.geometry.compass import Compass
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.headline import headline, title_line
from pfbox_dashboard.components.legend import legend
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.outline import LEVELS, Outline
from pfbox_dashboard.plots import reading
from pfbox_dashboard.plots.fuzzy import fuzzy_plot
from pfbox_dashboard.plots.quantity import doubts_apart
from pfbox_dashboard.plots.rows import STYLES, rows_of
from pfbox_dashboard.plots.screen import PLOTS, Screen

STOPS = 100  # steps of the slider of ε
NAMES = ("fuzzy", *PLOTS)
_DIGITS = 5  # of a point's place within its axis

Stills = dict[float, dict[str, hv.Overlay]]  # the plots by radius, then by name


def film(
    screen: Screen,
    outline: Outline,
    checked: float | None,
    names: Collection[str] = NAMES,
    progress: Progress | None = None,
) -> str:
    """The packed film of `screen` as ε moves, or "" if nothing can be previewed.

    With a full `outline` it does not depend on the ε of the screen's own answer. With a rough one
    that answer must be exact. `checked` is the radius up to which a stand-in has been checked.
    """
    cuts = cuts_of(screen, outline)
    if not cuts:
        return ""
    stills = stills_of(screen, outline, cuts, checked, progress, names)
    return pack(reel(screen, cuts, stills, checked))


def stops(reach: float) -> list[float]:
    return [float(f"{reach * stop / STOPS:.10g}") for stop in range(STOPS + 1)]


def cuts_of(screen: Screen, outline: Outline) -> list[Result]:
    """The bounds at a few radii: the outline's own, or else previews from the lines paid for."""
    if outline.fuzzy is None:
        answer, radii = screen.answer, stops(screen.reach)[:: STOPS // (LEVELS - 1)]
        asked = ({**answer.options, "epsilon": radius} for radius in radii)
        found = [cut for x in asked if (cut := answers.quick(answer.study, x, answer))]
        return found if len(found) == len(radii) else []
    return cuts_from(outline.fuzzy)


def cuts_from(fuzzy: FuzzyProbability) -> list[Result]:
    widest = replace(fuzzy.widest, enclosure=None, warnings=stand_in.others(fuzzy.warnings))
    return [
        replace(widest, lower=level.lower, upper=level.upper, epsilon=level.epsilon)
        for level in fuzzy.levels
    ]


def stills_of(
    screen: Screen,
    outline: Outline,
    cuts: Sequence[Result],
    checked: float | None,
    progress: Progress | None = None,
    names: Collection[str] = NAMES,
) -> Stills:
    """At each cut, and just above ε = 0, where a precise study gains its second bound."""
    answer, look = screen.answer, screen.look
    ours = [answer.result] if outline.rough else sorted(cuts, key=lambda cut: cut.epsilon == 0)
    traces = (trace_of(result, look.side) for result in ours)
    look = replace(look, carried=next((trace for trace in traces if trace.lines), None))
    if look.aim is None and not outline.rough:
        plane = Compass.of(trace_of(ours[0], "upper"), answer.study.space.dimension)
        look = replace(look, compass=plane)
    # The same lines throughout move smoothly. A chosen method keeps its own, faults and all.
    chosen = cuts[0].method in LINE_METHODS and cuts[0].method != "auto"
    borrows = not chosen and (not answer.study.model.slow or knowledge_of(cuts[0]))
    pinned, stills = screen.pinned.result if screen.pinned else None, {}
    for cut in (cuts[0], *between(cuts, stops(screen.reach)[1:2]), *cuts[1:]):
        if progress:
            progress(0)
        if borrows and trace_of(cut, look.side).lines:
            cut = replace(cut, lower=_without_lines(cut.lower), upper=_without_lines(cut.upper))
        there = replace(screen, answer=replace(answer, result=cut, exact=False), look=look)
        plots = replace(there, pbox=None).draw([name for name in PLOTS if name in names])
        if "response" in plots:
            plots["response"] = doubts_apart(plots["response"])[0]
        if "fuzzy" in names:
            levels, tolerance = outline.levels, outline.tolerance
            plots["fuzzy"] = fuzzy_plot(cut, levels, screen.reach, tolerance, pinned, checked)
        stills[cut.epsilon] = plots
    return stills


def previews(
    screen: Screen, cuts: Sequence[Result], checked: float | None
) -> list[tuple[Result, str, bool]]:
    """The arguments of `headline` at each stop."""
    most = math.inf if checked is None else checked
    return [(x, "preview", x.epsilon <= most) for x in between(cuts, stops(screen.reach))]


def reel(
    screen: Screen, cuts: Sequence[Result], stills: Stills, checked: float | None
) -> dict[str, Any]:
    return {
        "stops": stops(screen.reach),
        "title": title_line(screen.answer.study.title, "preview"),
        "answers": [headline(*preview) for preview in previews(screen, cuts, checked)],
        "radii": list(stills),
        "plots": frames(list(stills.values())),
    }


def frames(stills: Sequence[Mapping[str, hv.Overlay]]) -> dict[str, list[dict[str, Any]]]:
    """By the name of each plot, a frame for each still."""
    return {name: [_frame(plots[name]) for plots in stills] for name in next(iter(stills), ())}


def pack(data: Any) -> str:
    """Text that is safe anywhere in a page, whatever the user's words in it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 4, mtime=0)).decode()


def _without_lines(bound: Bound) -> Bound:
    if (estimate := bound.estimate) is None:
        return bound
    return replace(bound, estimate=replace(estimate, trace=replace(estimate.trace, lines=None)))


def _frame(plot: hv.Overlay) -> dict[str, Any]:
    x, y = axes = reading.axes_of(plot)
    ends = [np.log10(axis.limits) if axis.log else axis.limits for axis in axes]
    spans = [float(abs(end - start)) or 1.0 for start, end in ends]
    rows = {
        glyph: [
            {
                "style": {key: row[key] for key in ("name", *STYLES[glyph])},
                "x": _places(row["x"], x.log, spans[0]),
                "y": _places(row["y"], y.log, spans[1]),
            }
            for row in found
        ]
        for glyph, found in rows_of(plot, x, y).items()
    }
    return {
        "axes": reading.meaning_of(axes),
        "logs": [x.log, y.log],
        "spans": spans,
        "rows": rows,
        "legend": legend(plot),
    }


def _places(values: Array, log: bool, span: float) -> list[float | None]:
    """Along the axis as it is drawn, so a log axis has logarithms. None lifts the pen."""
    with np.errstate(all="ignore"):
        decimals = _DIGITS - math.floor(math.log10(span))
        places = np.round(np.log10(values) if log else values, decimals)
    return np.where(np.isfinite(places), places, None).tolist()  # type: ignore[call-overload]
