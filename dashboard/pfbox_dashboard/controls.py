"""The controls at the side of the page."""

from pfbox_dashboard.state import State
from pfbox_dashboard.widgets import column, heading


class Controls:
    def __init__(self, state: State) -> None:
        self.panel = column(heading("Controls"), css_classes=["controls"])
