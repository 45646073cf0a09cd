"""The boxes of a proof, drawn under the lines."""

from collections.abc import Sequence

from pfbox.geometry.paving import FAILING, ROUNDS, SAFE, UNDECIDED, PavedPlane
from pfbox.geometry.projection import Projection
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.picture import Picture

# A focal element can be partly safe and partly failing, and each bound counts that its own way.
_OF_SETS = {
    "lower": ("proved: may survive", "proved: must fail"),
    "upper": ("proved safe", "proved: may fail"),
}


def draw_paving(
    picture: Picture, view: Projection, rounds: Sequence[PavedPlane], number: int
) -> str:
    """Draw the paving as it is after round `number`. Returns its caption."""
    cases, side = view.cases, view.side
    number = min(number, ROUNDS)
    paved = rounds[number]
    sets = cases.by_sets and not cases.precise
    safe, failing = _OF_SETS[side] if sets else ("proved safe", "proved failing")
    styles = {
        SAFE: (safe, theme.BAND, 0.1),
        FAILING: (failing, theme.SIDE[side], 0.38),
        UNDECIDED: ("undecided", theme.UNDECIDED, 0.6),
    }
    for outcome, (name, colour, alpha) in styles.items():
        x, y = paved.outlines(view, outcome).transpose(2, 0, 1)
        picture.area(x, y, name, colour, alpha=alpha, key=True)
        edge = theme.ENCLOSURE if outcome == UNDECIDED else colour
        picture.curve(x, y, name, edge, width=0.6, alpha=0.6)
    low, high = theme.outwards(*paved.limits)
    # At one θ the limits say nothing of the others, so they are not called a bound's.
    subject = "pF" if cases.precise else f"the {side} bound" if sets else "this case’s pF"
    return f"Round {number} of {ROUNDS} proves {low} ≤ {subject} ≤ {high}."
