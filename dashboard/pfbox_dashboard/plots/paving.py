"""The boxes of a proof, drawn under the lines."""

from collections.abc import Iterator

import holoviews as hv

from pfbox.geometry.paving import FAILING, ROUNDS, SAFE, UNDECIDED, PavedPlane
from pfbox.geometry.projection import Projection
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.layers import layer

# A focal element can be partly safe and partly failing, and each bound counts that its own way.
_OF_SETS = {
    "lower": ("proved: may survive", "proved: must fail"),
    "upper": ("proved safe", "proved: may fail"),
}


def paving_layers(view: Projection, paved: PavedPlane) -> Iterator[hv.Element]:
    sets = view.cases.by_sets and not view.cases.precise
    safe, failing = _OF_SETS[view.side] if sets else ("proved safe", "proved failing")
    styles = {
        SAFE: (safe, theme.BAND, 0.1),
        FAILING: (failing, theme.SIDE[view.side], 0.38),
        UNDECIDED: ("undecided", theme.UNDECIDED, 0.6),
    }
    for outcome, (name, colour, alpha) in styles.items():
        outlines = paved.outlines(view, outcome).transpose(2, 0, 1)
        yield layer(hv.Polygons, outlines, name, color=colour, alpha=alpha)
        edge = theme.ENCLOSURE if outcome == UNDECIDED else colour
        yield layer(hv.Path, outlines, name, color=edge, line_width=0.6, alpha=0.6)


def paving_caption(view: Projection, paved: PavedPlane, number: int) -> str:
    low, high = theme.outwards(*paved.limits)
    # At one θ the limits say nothing of the others, so they are not called a bound's.
    subject = f"the {view.side} bound" if view.cases.by_sets else "this case’s pF"
    subject = "pF" if view.cases.precise else subject
    return f"Round {number} of {ROUNDS} proves {low} ≤ {subject} ≤ {high}."
