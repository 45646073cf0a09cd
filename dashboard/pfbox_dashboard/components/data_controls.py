"""The controls of the Data view: where the measurements come from, and what to do with them."""

from functools import partial
from html import escape
from typing import Any

import panel as pn

from pfbox.analyses.fit import DISTS, FREE
from pfbox.data.sheets import MAX_BYTES
from pfbox.errors import InputError
from pfbox_dashboard.components.fields import Form, number, written
from pfbox_dashboard.components.widgets import (
    button,
    card,
    column,
    explain,
    html,
    job_status,
    row,
    switch,
)
from pfbox_dashboard.model.data import DataModel
from pfbox_dashboard.runtime.upload import Upload

_TASKS = {"Fit an input": "fit", "Update": "update", "Extreme cases": "cases"}
_WAYS = {
    "ks": "KS screening",
    "ks-kernel": "KS, kernel CDFs",
    "tmcmc": "TMCMC, kernel",
    "tmcmc-approximate": "TMCMC, approximate",
}
_LEVELS = (0.8, 0.9, 0.95, 0.99)
_MOST_CHOICES = 1000
_TIPS = {
    "task": "Fit an input to measurements of it, narrow the ranges with observations of an output, "
    "or see which parameter values give the extremes.",
    "file": "A CSV, TSV or xlsx file of up to 20 MB.",
    "paste": "A column or a table from a spreadsheet. An interval is [1.2, 1.5] or 1.3 ± 0.1.",
    "draw": "Draw values from the study itself, at a random point of its ranges, to try this out.",
    "column": "The column of measurements, or of their lower ends.",
    "upper": "If each measurement is an interval: the column of its upper end.",
    "decimal": "Needed only where a number such as 1,234 could mean two things.",
    "confidence": "How often ranges made this way hold the truth. More confidence widens them.",
    "target": "The input that was measured.",
    "dist": "The family of the distribution. A free p-box assumes none, and is much wider.",
    "support": "The physical limits. Measurements say nothing about values beyond them.",
    "output": "What was observed: g, a named formula, or an input.",
    "by": "Screening keeps every θ whose CDF is near that of the data. TMCMC samples the "
    "posterior; it costs more and narrows more.",
}
_CASES = (
    "Each line is one choice of all the imprecise parameters. The bold ones give the bounds on the "
    "failure probability and on the mean of g. Where the faint lines of one colour bunch together, "
    "that parameter matters; where they do not, the bold lines' place may be chance."
)


class DataControls:
    def __init__(self, model: DataModel) -> None:
        self._model = model
        self._form = form = Form(self._show, model.state.jobs.together)

        def select(label: str, name: str, titles: dict[Any, str], action: Any = None) -> Any:
            action = action or partial(setattr, model, name)
            return form.select(label, name, titles, action, _TIPS[name])

        self._file = Upload(model.read, limit=MAX_BYTES, css_classes=["upload"], margin=0)
        self._paste = pn.widgets.TextAreaInput(
            placeholder="…or paste measurements here",
            css_classes=["paste"],
            max_length=MAX_BYTES + 1,  # a longer text is refused, never cut short
            height=96,
            margin=0,
            sizing_mode="stretch_width",
        )
        self._paste.param.watch(self._pasted, "value_input")
        self._status = html("", "reading")
        marks = {"": "automatic", ".": "point: 1.5", ",": "comma: 1,5"}
        self._selects = {
            "column": select("Column", "column", {}, lambda x: model.choose(column=x)),
            "upper_column": select(
                "Upper ends", "upper", {}, lambda x: model.choose(upper_column=x)
            ),
            "decimal": select("Decimal mark", "decimal", marks, lambda x: model.choose(decimal=x)),
            "confidence": select(
                "Confidence", "confidence", {x: f"{100 * x:g} %" for x in _LEVELS}
            ),
            "target": select("Input", "target", {}, model.aim),
            "dist": select("Family", "dist", {x: x for x in DISTS} | {FREE: "distribution-free"}),
            "output": select("Observed", "output", {}),
            "by": select("Method", "by", _WAYS),
        }
        self._ends = [
            form.text(label, f"support {label}", partial(self._set_end, i), _TIPS["support"])
            for i, label in enumerate(("From", "to"))
        ]
        self._support = row(*self._ends)
        self._adopt_fit = self._action("Adopt the fit", model.adopt_fit, "Replace the input.")
        self._run = button(
            "Run the update", model.run_update, "This calls the model.", sizing_mode="stretch_width"
        )
        self._adopt = self._action("Adopt the new ranges", model.adopt_update, "Narrow the study.")
        s = self._selects
        source = column(
            row(
                explain(self._file, _TIPS["file"]),
                button("Synthetic data", model.draw, _TIPS["draw"]),
            ),
            explain(self._paste, _TIPS["paste"]),
            *(s[name] for name in ("column", "upper_column", "decimal")),
            self._status,
            job_status(model.reading),
        )
        self._parts = {
            ("fit", "update"): column(source, s["confidence"]),
            ("fit",): column(s["target"], s["dist"], self._support, self._adopt_fit),
            ("update",): column(s["output"], s["by"], self._run, self._adopt),
            ("cases",): html(f'<p class="note">{_CASES}</p>'),
        }
        self.panel = card(
            switch(model, "task", _TASKS, _TIPS["task"]),
            *self._parts.values(),
            form.message.pane,
            styles={"overflow-y": "auto"},
            sizing_mode="stretch_both",
        )
        model.param.watch(self._show, [name for name in model.param if name != "name"])
        model.updating.param.watch(self._show, "running")
        model.state.follow("data", self._show, precedence=2)

    def _action(self, label: str, action: Any, tip: str) -> Any:
        def act() -> None:
            with self._form.message.catching():
                action()

        return button(label, act, tip, primary=True, sizing_mode="stretch_width")

    def _pasted(self, event: Any) -> None:
        if event.new != self._model.text:
            self._model.read(event.new)

    def _set_end(self, index: int, text: str) -> None:
        ends = list(self._model.support)
        ends[index] = number(text, "support")
        if None not in ends and ends[0] >= ends[1]:
            raise InputError("support", "the first limit must be below the second")
        self._model.support = tuple(ends)

    def _show(self, *_: Any) -> None:
        model, put = self._model, self._form.put
        for tasks, part in self._parts.items():
            part.visible = model.task in tasks
        others = [name for name in model.columns if name != model.column]
        choices = {
            "column": model.columns,
            "upper_column": ["", *others],
            "target": model.inputs,
            "output": model.outputs,
        }
        for name, widget in self._selects.items():
            value, options = getattr(model, name), widget.options
            if name in choices:
                options = {x or "none": x for x in [*choices[name][:_MOST_CHOICES], value]}
            put(widget, options=options, value=value)
        for name in ("column", "upper_column"):
            self._selects[name].visible = len(model.columns) > 1
        self._selects["decimal"].visible = bool(model.error or model.columns)
        if self._paste.value_input != model.text:
            self._paste.param.update(value=model.text, value_input=model.text)
        for widget, end in zip(self._ends, model.support, strict=True):
            put(widget, value=written(end))
        self._support.visible = model.dist == FREE
        if model.error:
            self._status.object = f'<p class="error" role="alert">{escape(str(model.error))}</p>'
        else:
            lines = [model.origin, model.data.account()] if model.data is not None else []
            self._status.object = "".join(f'<p class="note">{escape(x)}</p>' for x in lines)
        self._adopt_fit.disabled = model.fit is None or model.fit_adopted
        self._run.disabled = model.data is None or model.updating.running
        self._adopt.disabled = not (model.update and model.update.fits) or model.update_adopted
