"""Estimators side by side on the present study, over many seeds."""

from typing import Any

import panel as pn

from pfbox.analyses.compare import Comparison
from pfbox.api.compare import compare
from pfbox.estimators import METHODS
from pfbox_dashboard.components import glossary
from pfbox_dashboard.components.plot_card import PlotCard
from pfbox_dashboard.components.stand_in import mark_of
from pfbox_dashboard.components.widgets import (
    button,
    card,
    explain,
    figures,
    grid,
    html,
    job_status,
    paragraph,
    row,
    term,
)
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import asking, shared
from pfbox_dashboard.plots.compare import colour_of, error_plot, scatter_plot, short_name

TITLE = "Compare"
ABOUT = "the methods against each other, over many seeds."
CONTROLS = True

_FIRST = ["auto", "cls", "is", "subset", "mc"]
_SCATTER = (
    "Each method's estimates at the full effort. An honest interval misses one run in twenty."
)
_COST = "What accuracy costs. A line that flattens has met a bias, or the limit on model calls."
_ON_STAND_IN = "The methods ran on the stand-in. The calls are those that the model would have had."
_COLUMNS = {
    "Model calls": "The mean for one run, gradients and exploration included.",
    "Bias": "How far the mean of the runs lies from the reference.",
    "Error": "The root mean square error of one run, relative to the reference.",
    "Intervals that hold": "How many of the 95 % intervals hold the reference. Where a method is "
    "more accurate than the reference itself, a miss says nothing.",
}


def build(state: State) -> Any:
    return CompareView(state).panel


class CompareView:
    """It runs on the first visit and then when asked, since it is many analyses."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.job = state.jobs.job()
        self.comparison: Comparison | None = None
        names = {short_name(method): method for method in METHODS}
        self.methods = pn.widgets.CheckButtonGroup(
            options=names, value=list(_FIRST), css_classes=["switch", "methods"], margin=0
        )
        self.seeds = pn.widgets.Select(
            label="Seeds",
            options=[10, 20, 50, 100, 500],
            value=20,
            margin=0,
            width=110,
            css_classes=["inline", "seeds"],
            styles={"--list": "64px"},
        )
        top = row(
            explain(
                self.methods,
                "The methods to compare. The direction, lines and target error apply to each.",
            ),
            explain(self.seeds, "How many times each method is run, with other random numbers."),
            button("Run", self.run, "Run the comparison.", primary=True),
            job_status(self.job),
            gap=14,
        )
        self._table = html()
        self.scatter = PlotCard("scatter", "Scatter over seeds", _SCATTER)
        self.cost = PlotCard("cost", "Error against model calls", _COST)
        self.panel = grid(
            '"top top" auto "scatter cost" minmax(260px, 1fr) "table table" auto / 1fr 1fr',
            top=card(top),
            scatter=self.scatter.panel,
            cost=self.cost.panel,
            table=card(self._table),
        )
        for widget in (self.methods, self.seeds):
            widget.param.watch(self._changed, "value")
        state.param.watch(self._changed, ["study", "options", "known"])
        self._changed()
        self._unasked = state.live or not state.slow  # until that first run is over
        state.param.watch(self._follow_sight, "view")
        self._follow_sight()

    def _follow_sight(self, *_: Any) -> None:
        """The run that nobody asked for stops out of sight, and starts again on return."""
        if self._unasked and self._state.view == "compare":
            self.run()
            self._unasked = True
        elif self._unasked:
            self._unasked = self.job.running
            self.job.stop()

    def run(self) -> None:
        state, options = self._state, self._state.keywords("method")
        methods = [method for method in METHODS if method in self.methods.value]
        work = asking(compare, state.subject(), methods=methods, seeds=self.seeds.value, **options)
        self._changed()
        self._table.object = paragraph("Each method appears as its runs end.")
        self.job.run(shared(work), self._show, free=state.live, each=self._show)

    def _changed(self, *_: Any) -> None:
        self.job.stop()
        self._unasked, self.comparison = False, None
        self.scatter.mark("out of date")
        self.cost.mark("out of date")
        self._table.object = paragraph("Press Run to compare the methods as things now stand.")

    def _show(self, comparison: Comparison | None) -> None:
        if comparison is not None and comparison is not self.comparison:
            self.comparison = comparison
            mark = mark_of(self._state) if self._state.live else ""
            self.scatter.show(scatter_plot(comparison), mark, comparison.warnings)
            self.cost.show(error_plot(comparison), mark)
            self._table.object = _table(comparison) + paragraph(_ON_STAND_IN) * bool(mark)
            exhibits.offer(self._state, "", comparison, {}, "comparison", self._state.subject())


def _table(comparison: Comparison) -> str:
    [table] = comparison.tables()
    head = (term(name, _COLUMNS[name]) for name in table.columns[1:])
    rows = (
        (f'<span style="color:{colour_of(place)}">●</span> {glossary.METHODS[method]}', *cells)
        for place, (method, *cells) in enumerate(table.rows)
    )
    return figures(["Method", *head], rows) + paragraph(" ".join(comparison.notes()))
