"""The Study view: the form, with the answer and the study file beside it."""

from typing import Any

from pfbox.errors import InputError
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.components.sheet import Sheet
from pfbox_dashboard.components.study_form import StudyForm, listed_faults
from pfbox_dashboard.components.widgets import column, grid
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.editor.messages import Message
from pfbox_dashboard.export.files import study_text
from pfbox_dashboard.model.state import State

TITLE = "Study"
ABOUT = "your own problem: its formula, inputs, constants and correlations."

_AREAS = '"form beside" minmax(0, 1fr) / minmax(0, 1fr) clamp(400px, 27vw, 520px)'
_MOST_TEXT = 20_000


def build(state: State) -> Any:
    return StudyView(state).panel


class StudyView:
    def __init__(self, state: State) -> None:
        self._state = state
        self._editor = editor = Editor.of(state)
        self._form = StudyForm(editor)
        self._sheet, self._beside = (
            Sheet(self._receive, css_classes=[name, "fill"], sizing_mode="stretch_both")
            for name in ("editor", "aside")
        )
        self._answer = Headline(state, "study", sizing_mode="stretch_width").panel
        beside = column(self._answer, self._beside, sizing_mode="stretch_both")
        self.panel = grid(_AREAS, form=self._sheet, beside=beside)
        self._receiving = False
        editor.param.watch(self._draw, ["draft", "faults", "source"])
        state.param.watch(self._draw, ["view", "options"])
        self._draw()

    def _receive(self, data: Any) -> None:
        with self._state.jobs.together():
            self._receiving = True
            try:
                focus = self._form.receive(Message.read(data, "message"))
            except InputError:  # not a message that this page sends
                return
            finally:
                self._receiving = False
            self._draw()
            if focus:
                self._sheet.tell("focus", field=focus[0], action=focus[1])

    def _draw(self, *_: Any) -> None:
        editor = self._editor
        if self._receiving or self._state.view != "study":
            return
        text = study_text(editor)
        self._sheet.markup = self._form.html()
        self._beside.markup = render(
            "progress",
            faults=listed_faults(editor),
            is_new=editor.is_new,
            text=text[:_MOST_TEXT] + "\n…" * (len(text) > _MOST_TEXT),
        )
        # While the draft has faults, the state's answer is that of another study.
        self._answer.visible = not editor.faults
