"""The first screen."""

from typing import Any

from pfbox_dashboard.plots.picture import Picture
from pfbox_dashboard.state import State
from pfbox_dashboard.widgets import PlotCard, switch

TITLE = "Explore"
ABOUT = "the bounds on the failure probability, and the lines that found them."
CONTROLS = True


def build(state: State) -> Any:
    card = PlotCard(
        "lines",
        "Lines",
        "Lines.",
        switch(state, "side", {"Lower": "lower", "Upper": "upper"}, "Which"),
    )
    picture = Picture("x", "y", equal=True, caption="A caption")
    picture.curve([0, 1], [0, 1], "curve", dash="dashed", key=True)
    picture.band([0, 1], 0, [0.2, 0.5], "band", key=True)
    picture.marks([0, 1], [0, 1], "marks", key=True)
    picture.text(0.5, 0.5, "words")
    picture.rule("x", 0.3)
    picture.element()
    card.show(picture, "preview")
    return card.panel
