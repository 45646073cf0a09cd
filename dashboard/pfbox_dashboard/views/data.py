"""Measurements in, narrower inputs out: fitting, updating, and the extreme cases."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import panel as pn

from pfbox.analyses.grouping import grouped
from pfbox.analyses.updating.extreme_cases import ExtremeCases
from pfbox.api.update import extreme_cases
from pfbox.bounds.result import Result
from pfbox.data.measurements import Measurements
from pfbox.display import Tabular
from pfbox.errors import InputError
from pfbox_dashboard.components.data_controls import DataControls
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.components.plot_card import PlotCard
from pfbox_dashboard.components.question import Question, Topic
from pfbox_dashboard.components.widgets import card, grid, html, job_status, placed, reveal, switch
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.data import DataModel
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import asking
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.data import (
    cases_plot,
    fit_plot,
    narrowing_plot,
    output_plot,
    probability_plot,
)

TITLE = "Data"
ABOUT = "p-boxes from measurements, and narrower ranges from observations."

_FIT = "The steps are the measurements. The band holds their true CDF at the chosen confidence."
_PAPER = (
    "The axes make the best fit straight. Points that curve away from it speak against the family. "
    "The band holds the true CDF at the chosen confidence."
)
_NO_ROWS = "Each row appears here as it was understood, so that you can check it."
_OUTPUT = "Every CDF that the observed output can have, under the old ranges and under the new."
_LINE = "Each line is one θ: a value for every imprecise parameter, drawn within"
_PARALLEL = f"{_LINE} its old range. The bold lines are the extreme cases of the updated study."
_CASES = Topic("cases", "Extreme cases", f"{_LINE} its range.")
_NO_FIT = "The range of each parameter appears here. The study changes only if you adopt them."
_START = {
    "fit": "Choose a file or paste measurements of one input, or try synthetic data. The fewer "
    "they are, the wider the p-box that they give.",
    "update": "Choose a file or paste observations of g, of a named formula or of an input, or try "
    "synthetic data. The update keeps the parameter values that agree with them.",
}


def build(state: State) -> Any:
    return DataView(state).panel


class DataView:
    """The controls, and beside them one task's results, which are built when first asked for."""

    def __init__(self, state: State) -> None:
        self.model = DataModel(state)
        self._tasks: dict[str, Any] = {}
        controls = DataControls(self.model).panel
        self.panel = grid('"controls task" 100% / 304px minmax(0, 1fr)', controls=controls)
        self.model.param.watch(self._switch, "task")
        self._switch()

    def _switch(self, *_: Any) -> None:
        task = self.model.task
        if task not in self._tasks:
            cards = {"fit": _FitCard, "update": _UpdateCards, "cases": _CasesCard}[task]
            self._tasks[task] = cards(self.model)
            self.panel.append(placed(self._tasks[task].panel, "task"))
        for name, part in self._tasks.items():
            reveal(part.panel, name == task, "grid")


class _FitCard:
    def __init__(self, model: DataModel) -> None:
        self._model = model
        kind = switch(model, "paper", model.param.paper.get_range(), model.param.paper.doc)
        self._plot = PlotCard("fit", "Fit", _FIT, kind)
        self._text = html()
        self._hint = html(_findings(notes=[_START["fit"]]))
        self._plot.panel.insert(1, self._hint)
        self.panel = grid(
            '"plot plot rows" minmax(0, 1fr) "text answer answer" 260px '
            "/ minmax(0, 1fr) 150px 300px",
            plot=self._plot.panel,
            text=_findings_card(job_status(model.fitting), self._text),
            answer=Headline(model.state, "data", sizing_mode="stretch_both").panel,
            rows=_rows_card(model),
        )
        model.param.watch(self._show, ["fit", "target", "replaced", "data", "paper"])
        model.fitting.param.watch(self._show, "error")
        model.state.follow("data", self._show)

    def _show(self, *_: Any) -> None:
        model, fit = self._model, self._model.fit
        self._hint.visible = model.data is None
        if fit is None:
            self._plot.clear()
            self._text.object = "" if model.fitting.error else _findings("The fit", notes=[_NO_FIT])
            return
        self._plot.explain(_PAPER if model.paper else _FIT)
        self._plot.show(probability_plot(fit) if model.paper else fit_plot(fit))
        lead, notes = "", fit.notes()[1:]
        if model.fit_adopted:
            lead = f"The study now has this fit as {model.target}."
            lead += f" Before, pF was {_span(model.replaced)}." if model.replaced else ""
        if (epsilon := model.state.epsilon) and fit.estimate:
            notes.append(f"In the study, ε = {epsilon:g} widens these ranges further.")
        self._text.object = _findings(lead, model.fit_warnings(), fit.tables(), notes)


class _UpdateCards:
    def __init__(self, model: DataModel) -> None:
        self._model = model
        self._output = PlotCard("observed", "P-box of the output", _OUTPUT)
        self._parallel = PlotCard("narrowing", "Which θ fit the data", _PARALLEL)
        self._text = html()
        self.panel = grid(
            '"output text text" minmax(0, 1.15fr) "parallel parallel rows" minmax(0, 1fr) '
            "/ minmax(0, 1fr) 230px 300px",
            output=self._output.panel,
            text=_findings_card(job_status(model.updating), self._text),
            parallel=self._parallel.panel,
            rows=_rows_card(model),
        )
        model.param.watch(self._show, ["update", "data"])
        model.updating.param.watch(self._show, "running")
        model.state.follow("data", self._show)

    def _show(self, *_: Any) -> None:
        model, update = self._model, self._model.update
        if update is None:
            self._output.clear()
            self._parallel.clear()
            words = (
                _START["update"] if model.data is None else "Say what was observed, then run it."
            )
            self._text.object = _findings(
                warnings=() if model.data is None else model.data.warnings,
                notes=[words] * (not model.updating.running),
            )
            return
        self._output.show(output_plot(update))
        self._parallel.show(narrowing_plot(update))
        lead = "No θ fits these observations."
        if update.after:
            lead = f"pF goes from {_span(update.before.pf)} to {_span(update.after.pf)}."
        if model.update_adopted and update.intervals != update.to_dict()["prior"]:
            lead = f"The study now has the new ranges. {lead}"
        exhibits.offer(model.state, "", update, {}, "update")
        self._text.object = _findings(lead, update.warnings, update.tables(), update.notes()[1:])


class _CasesCard:
    def __init__(self, model: DataModel) -> None:
        self._model = model
        self._question = Question(model.state, "data", _CASES, self._ask, self._draw)
        self.panel = grid('"cases" 100% / 100%', cases=self._question.panel)
        model.param.watch(self._return, "task")

    def _return(self, *_: Any) -> None:
        if self._question.value is None:
            self._question.again()

    def _ask(self, options: dict[str, Any]) -> Work:
        state, study = self._model.state, self._model.state.study
        options = options | {"approach": "double-loop"}
        if self._model.task != "cases":
            raise InputError("", "")
        if not study.space.parametric:
            raise InputError("", "No single θ describes these inputs. See the Extremes tab.")
        if not study.space.box(state.epsilon).dimension:
            raise InputError("", "Every input is precise. Raise ε to see the extreme cases.")
        return asking(extreme_cases, study, **options)

    def _draw(self, found: ExtremeCases) -> tuple[hv.Overlay, str]:
        words = f"pF lies in {_span(found.pf)}"
        if found.mean:
            words += (
                f", and the mean of g in [{found.mean[0].value:.4g}, {found.mean[1].value:.4g}]"
            )
        return cases_plot(found), f"{words}, by the double loop."


def _span(result: Result) -> str:
    return f"[{theme.scientific(result.lower.pf)}, {theme.scientific(result.upper.pf)}]"


def _rows_card(model: DataModel) -> Any:
    """How the data were understood, in words and row by row."""

    def text(data: Measurements | None) -> str:
        if data is None:
            return _findings("Rows as read", notes=[_NO_ROWS])
        words = _findings(notes=[data.account(), *data.notes])
        rows = _findings(tables=[grouped(data).data.table()])
        # Focusable, so that the keyboard can scroll it.
        return f'<div tabindex="0" role="group" aria-label="Rows as read">{words}{rows}</div>'

    return _findings_card(html(pn.bind(text, model.param.data), "rows"))


def _findings_card(*objects: Any) -> Any:
    styles = {"overflow-y": "auto", "min-height": "0"}
    return card(
        *objects, gap=0, css_classes=["findings"], styles=styles, sizing_mode="stretch_both"
    )


def _findings(
    lead: str = "",
    warnings: Sequence[str] = (),
    tables: Sequence[Tabular] = (),
    notes: Sequence[str] = (),
) -> str:
    return render("findings", lead=lead, warnings=warnings, tables=tables, notes=notes)
