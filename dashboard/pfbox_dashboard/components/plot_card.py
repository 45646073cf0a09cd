"""A live plot in a card, with a title, a key, a caption and a mark when it is not current."""

from collections.abc import Sequence
from html import escape
from typing import Any

import holoviews as hv

from pfbox_dashboard.components.legend import legend
from pfbox_dashboard.components.widgets import card, html, row, term
from pfbox_dashboard.plots import reading
from pfbox_dashboard.runtime.live import Gestures, LivePlot

# By the answer's status.
MARKS = {"exact": "", "stand-in": "stand-in", "preview": "preview", "stale": "out of date"}
NOT_CHECKED = "stand-in, not checked"
_PASSING = MARKS["preview"], MARKS["stale"]


class PlotCard:
    """`panel` fills its container. `tools` sit beside the title; a plot's own title wins."""

    def __init__(
        self, name: str, title: str, explanation: str, *tools: Any, gestures: Gestures | None = None
    ) -> None:
        self.live = LivePlot(name, gestures=gestures)
        self.plot: hv.Overlay | None = None  # the one on screen
        self._name, self._title, self._explanation, self._mark = title, title, explanation, ""
        self._warnings: Sequence[str] = ()
        self._head, self._foot = html("", "head", height=24), html("", "foot")
        self._top = row(self._head, *tools, gap=6)
        parts = self._top, self.live.pane, self._foot
        classes = ["plot", name] + ["draggable"] * bool(gestures)
        self.panel = card(*parts, gap=2, css_classes=classes, sizing_mode="stretch_both")
        self.panel.plot_card = self  # for `Shell.pictures`
        self.mark("")

    @property
    def current(self) -> hv.Overlay | None:
        """The plot with its title, unless its mark says that another will replace it."""
        if self.plot is None or self._mark in _PASSING:
            return None
        return reading.revised(self.plot, title=self._title + f" ({self._mark})" * bool(self._mark))

    def add(self, *tools: Any, below: Any = None) -> None:
        self._top.extend(tools)
        if below is not None:
            self.panel.append(below)

    def explain(self, explanation: str) -> None:
        """Say this of the title from the next plot on."""
        self._explanation = explanation

    def show(
        self, plot: hv.Overlay, mark: str = "", warnings: Sequence[str] = (), steady: bool = True
    ) -> None:
        """Draw `plot`. A `mark`, such as "preview", holds the axes still if `steady`."""
        options = reading.options_of(plot)
        self.plot, self._warnings, self._title = plot, warnings, options["title"] or self._name
        self.live.pane.visible = True
        self.live.show(plot, steady and mark in _PASSING)
        self._foot.object = legend(plot)
        self.mark(mark)

    def clear(self) -> None:
        """Show no plot until the next."""
        self.plot, self._warnings, self._foot.object, self.live.pane.visible = None, (), "", False
        self.mark("")

    def mark(self, mark: str) -> None:
        """Say that the plot, if there is one, is a "preview" or "out of date"; "" is current."""
        self._mark = "" if self.plot is None else mark
        badges = [escape(mark)] if self._mark else []
        if count := len(self._warnings):
            words = f"⚠ {count} warning{'s' * (count > 1)}"
            badges.append(term(words, "\n\n".join(self._warnings[:6])))
        title = f"<span>{term(self._title, self._explanation)}</span>"
        title += "".join(f'<span class="badge">{badge}</span>' for badge in badges)
        self._head.object = f'<h2 class="title" data-figure="{escape(self._spoken())}">{title}</h2>'

    def _spoken(self) -> str:
        """The name of the plot, for a screen reader."""
        options = {} if self.plot is None else reading.options_of(self.plot)
        axes = " against ".join(filter(None, map(options.get, ("ylabel", "xlabel"))))
        return f"{self._title}: {axes}" if axes else self._title
