"""The building's frame, coloured by each member's importance."""

from typing import Any

from pfbox.bundled.building import Building
from pfbox.study.study import Study
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.components.plot_card import MARKS, PlotCard
from pfbox_dashboard.components.widgets import grid, switch
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.frame import frame_plot, leading_inputs_plot

TITLE = "Frame"
ABOUT = "the building, coloured by how much each member matters."
CONTROLS = True

_AREAS = '"answer frame" auto "leading frame" minmax(200px, 1fr) / 1fr 1.15fr'
_FRAME = "Each member is coloured by its inputs' share in the direction that leads to failure."
_LEADING = (
    "The largest components of the direction that leads to failure, in standard normal space."
)


def applies(study: Study) -> bool:
    return isinstance(study.model, Building)


def build(state: State) -> Any:
    sides = switch(state, "side", {"Lower": "lower", "Upper": "upper"}, TERMS["side"])
    frame = PlotCard("frame", "Importance of each member", _FRAME, sides)
    leading = PlotCard("leading", "Leading inputs", _LEADING)

    def show() -> None:
        answer = state.answer
        for card, draw in ((frame, frame_plot), (leading, leading_inputs_plot)):
            if answer is None or not applies(answer.study):
                card.clear()
            else:
                card.show(draw(answer.study, answer.result, state.side), MARKS[state.status])
        sides.visible = answer is not None and answer.result.lower != answer.result.upper

    state.follow("frame", show, "answer", "status", "side")
    answer = Headline(state, "frame", sizing_mode="stretch_width").panel
    return grid(_AREAS, answer=answer, leading=leading.panel, frame=frame.panel)
