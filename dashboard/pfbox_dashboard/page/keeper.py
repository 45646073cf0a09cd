"""A copy of the visitor's work, kept in their browser tab so that a reload loses nothing."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import panel as pn

from pfbox import InputError
from pfbox.study.statements import dumps
from pfbox.study.toml_text import read_tables
from pfbox.validation import Flag, Table, Whole
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.editor.messages import Message, perform
from pfbox_dashboard.lessons.course import Course
from pfbox_dashboard.lessons.lesson import Lesson
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.settings import DISPLAY

_DELAY = 250  # ms; a drag sends one copy for many moves
_MOST_EDITS = 50


class Kept(Table):
    """The texts are TOML, so that the limits on a study file hold for them too."""

    scene: str = ""
    source: str | None = None  # of the scene, apart since each may reach the limit
    draft: str = ""
    is_new: Flag = False
    lesson: str = ""
    step: Whole = 0
    done: Flag = False
    guess: Whole | None = None


class Keeper:
    """`send(kept, received)` hands the browser the copy, and the number of its last edit in it."""

    def __init__(self, editor: Editor, course: Course, send: Callable[..., None]) -> None:
        self._editor, self._course, self._send = editor, course, send
        self._state = editor.state
        self._document = pn.state.curdoc
        self._due = self._started = False

    def start(self, copy: Mapping[str, Any] | None, edits: list[Any]) -> None:
        """Bring a copy back, make the edits that the server never confirmed, and follow on.

        A copy that cannot be read raises `InputError`, and stays in the tab until the next change.
        """
        if self._started:
            return
        self._started = True
        try:
            with self._editor.step():
                if copy is not None:
                    self._restore(Kept.read(copy, "kept"))
                for edit in edits[:_MOST_EDITS]:
                    with suppress(InputError):  # it would have been refused the first time too
                        perform(self._editor, Message.read(edit, "edit"))
            self.keep()
        finally:
            self._state.param.watch(self._soon, ["study", "options", *DISPLAY])
            self._editor.param.watch(self._soon, ["draft", "received"])
            self._course.param.watch(self._soon, ["lesson", "number", "done", "guess"])

    def keep(self) -> None:
        self._due = False
        self._send(kept=self.copy(), received=self._editor.received)

    def _soon(self, *_: Any) -> None:
        if self._document is None or self._document.session_context is None:
            self.keep()
        elif not self._due:
            self._due = True
            self._document.add_timeout_callback(self.keep, _DELAY)

    def copy(self) -> dict[str, Any] | None:
        """None while everything is as the page opened."""
        editor, course = self._editor, self._course
        scene = Scene.of(self._state, self._state.opening)
        untouched = scene == Scene(example=self._state.opening_example)
        if untouched and not editor.faults and not course.lesson:
            return None
        tables = scene.tables()
        source = tables.pop("source", None)
        return Kept(
            scene=dumps(tables),
            source=source,
            draft=editor.text() if editor.faults else "",
            is_new=editor.is_new,
            lesson=dumps(course.lesson.tables) if course.lesson else "",
            step=course.number,
            done=course.done,
            guess=course.guess,
        ).model_dump()

    def _restore(self, kept: Kept) -> None:
        scene = Scene.read(_tables(kept.scene) | {"source": kept.source}, "kept")
        self._editor.show(scene, self._state.opening)
        if kept.draft:
            self._editor.resume(kept.draft, kept.is_new)
        if kept.lesson:
            lesson = Lesson.read(_tables(kept.lesson)).check()
            self._course.resume(lesson, kept.step % len(lesson.steps), kept.done, kept.guess)


def _tables(text: str) -> dict[str, Any]:
    return read_tables(text) if text else {}
