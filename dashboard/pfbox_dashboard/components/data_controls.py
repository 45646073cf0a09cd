"""The controls of the Data view: where the measurements come from, and what to do with them."""

import base64
from functools import partial
from typing import Any

import panel as pn

from pfbox import InputError
from pfbox.data.columns import IGNORE
from pfbox.data.sheets import MAX_BYTES
from pfbox_dashboard.components import fields
from pfbox_dashboard.components.fields import WIDE, Component, Form, number, written
from pfbox_dashboard.components.sheet import Sheet
from pfbox_dashboard.components.widgets import (
    button,
    card,
    column,
    explain,
    html,
    job_status,
    paragraph,
    row,
    switch,
)
from pfbox_dashboard.editor.messages import Message
from pfbox_dashboard.model.data import COMPANIONS, DataModel

# Unlike Panel's own file input, a sheet survives a huge file, and takes the same file twice.
_UPLOAD = (
    '<button data-action="choose" style="height:29px">Choose a file</button>'
    f'<input type="file" data-limit="{MAX_BYTES}" hidden>'
)
_FILE = "A CSV, TSV or xlsx file of up to 20 MB."
_PASTE = (
    "A column or a table from a spreadsheet. An interval is [1.2, 1.5] or 1.3 ± 0.1, a survivor "
    "is 600+, and a value below a limit is <0.5."
)
_READING = ("column", *COMPANIONS, "decimal")
_DRAW = "Draw values from the study itself, at a random point of its ranges, to try this out."
_CASES = (
    "Each line is one choice of all the imprecise parameters. The bold ones give the bounds on the "
    "failure probability and on the mean of g. Where the faint lines of one colour bunch together, "
    "that parameter matters; where they do not, the bold lines' place may be chance."
)


class DataControls(Component):
    def __init__(self, model: DataModel) -> None:
        super().__init__(state=model.state)
        self._model = model
        self._form = form = Form(model.state, self._show)

        def fixed(name: str) -> Any:
            style = {"css_classes": ["inline", name], "description": None, **WIDE}
            widget = pn.widgets.Select.from_param(model.param[name], **style)
            return explain(widget, model.param[name].doc)

        def varying(name: str, action: Any = None) -> Any:
            widget = fields.select(model.param[name].label, name.removesuffix("_column"), {})
            action = action or (lambda value: model.choose(**{name: value}))
            return form.bind(widget, action, model.param[name].doc)

        upload = Sheet(self._uploaded, markup=_UPLOAD, css_classes=["upload"])
        self._paste = pn.widgets.TextAreaInput(
            label="Measurements",
            placeholder="…or paste measurements here",
            css_classes=["paste", "unlabelled"],
            max_length=MAX_BYTES + 1,  # a longer text is refused, never cut short
            height=96,
            **WIDE,
        )
        self._paste.param.watch(self._pasted, "value_input")
        self._status = html("", "reading")
        self._selects = s = {name: varying(name) for name in _READING}
        s["decimal"].options = model.param.decimal.get_range()
        s["target"] = varying("target", model.choose_target)
        s["output"] = varying("output", partial(setattr, model, "output"))
        self._support = row(self._end(0, "Support"), self._end(1, "to"))
        self._adopt_fit = self._action("Adopt the fit", model.adopt_fit, "Replace the input.")
        self._run = button("Run the update", model.run_update, "This calls the model.", **WIDE)
        self._adopt = self._action("Adopt the new ranges", model.adopt_update, "Narrow the study.")
        source = column(
            row(explain(upload, _FILE), button("Synthetic data", model.draw, _DRAW)),
            explain(self._paste, _PASTE),
            *(s[name] for name in _READING),
            self._status,
            job_status(model.reading),
        )
        self._parts = {
            ("fit", "update"): column(source, fixed("confidence")),
            ("fit",): column(s["target"], fixed("dist"), self._support, self._adopt_fit),
            ("update",): column(s["output"], fixed("by"), self._run, self._adopt),
            ("cases",): html(f'<p class="note">{_CASES}</p>'),
        }
        self.panel = card(
            switch(model, "task", model.param.task.get_range(), model.param.task.doc),
            *self._parts.values(),
            form.message.pane,
            css_classes=["source"],
            styles={"overflow-y": "auto"},
            sizing_mode="stretch_both",
        )
        model.param.watch(self._show, list(model.param))
        model.updating.param.watch(self._show, "running")
        model.state.follow("data", self._show)

    def _action(self, label: str, action: Any, tip: str) -> Any:
        return button(label, self._form.acting()(action), tip, primary=True, **WIDE)

    def _uploaded(self, data: Any) -> None:
        file = Message.read(data, "message")
        self._model.read(base64.b64decode(file.value), file.field)

    def _pasted(self, event: Any) -> None:
        if event.new != self._model.text:
            self._model.read(event.new)

    def _end(self, end: int, label: str) -> Any:
        def read(text: str) -> tuple:
            ends = list(self._model.support)
            ends[end] = number(text, "support")
            if None not in ends and ends[0] >= ends[1]:
                raise InputError("support", "the first limit must be below the second")
            return tuple(ends)

        support = self._model.param.support
        shown = pn.bind(lambda ends: written(ends[end]), support)
        return self._form.link(fields.text(label, f"support end-{end}"), support, shown, read)

    def _show_companion(self, name: str) -> None:
        """Its control appears only if some column could serve, and shows what was found."""
        model = self._model
        value, listed = getattr(model, name), model.companions.get(name, [])
        found = "" if value or model.data is None else model.data.companions.get(name, "none")
        options = {f"automatic: {found}" if found else "automatic": "", "none": IGNORE}
        options |= {x: x for x in [*listed[: fields.MOST_CHOICES], value] if x}
        asked = model.error is not None and model.error.field == name
        needed = bool(listed or value or asked or found not in ("", "none"))
        self._form.put(self._selects[name], options=options, value=value, visible=needed)

    def _show(self, *_: Any) -> None:
        model, put = self._model, self._form.put
        for tasks, part in self._parts.items():
            part.visible = model.task in tasks
        choices = {"column": model.columns, "target": model.inputs, "output": model.outputs}
        for name, listed in choices.items():
            value = getattr(model, name)
            options = {x or "none": x for x in [*listed[: fields.MOST_CHOICES], value]}
            put(self._selects[name], options=options, value=value)
        self._selects["column"].visible = len(model.columns) > 1
        for name in COMPANIONS:
            self._show_companion(name)
        put(
            self._selects["decimal"],
            value=model.decimal,
            visible=bool(model.error or model.columns),
        )
        if self._paste.value_input != model.text:
            self._paste.param.update(value=model.text, value_input=model.text)
        self._support.visible = model.limits > 0
        self._support[0].label = "Support" if model.limits > 1 else "Support from"
        self._support[1].visible = model.limits > 1
        if model.error:
            error = model.error  # one about a control names that control in its own words
            self._status.object = paragraph(
                error.cause if error.field in COMPANIONS else error, "error"
            )
        else:
            self._status.object = "" if model.data is None else paragraph(model.origin)
        self._adopt_fit.disabled = model.fit is None or model.fit_adopted
        self._run.disabled = model.data is None or model.updating.running
        self._adopt.disabled = not (model.update and model.update.fits) or model.update_adopted
