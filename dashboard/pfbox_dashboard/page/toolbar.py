"""New, open, save, undo, link, export and lessons; and the strip under the header."""

import base64
import itertools
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import param

from pfbox import InputError
from pfbox.study.toml_text import MAX_BYTES, read_source
from pfbox.validation import Table
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.components.sheet import Sheet
from pfbox_dashboard.components.strip import Strip, lesson_html
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.editor.messages import Message
from pfbox_dashboard.export import link
from pfbox_dashboard.export.files import File, Files, file_name
from pfbox_dashboard.export.lesson import offline
from pfbox_dashboard.lessons.course import Course
from pfbox_dashboard.lessons.lesson import Lesson, catalogue
from pfbox_dashboard.model.state import Dependent, State
from pfbox_dashboard.model.tasks import shared
from pfbox_dashboard.page.keeper import Keeper


class Arrival(Table):
    """What a page brings: the fragment of its address, and what its tab has kept."""

    action: str
    link: str = ""
    kept: dict[str, Any] | None = None
    edits: tuple[Any, ...] = ()


class Notice(NamedTuple):
    text: str
    is_error: bool
    serial: int


class Toolbar(Dependent):
    editor = param.ClassSelector(class_=Editor, constant=True)
    course = param.ClassSelector(class_=Course, constant=True)
    dialog = param.Selector(objects=["", "link", "export"])
    notice = param.ClassSelector(class_=Notice)
    lessons = param.Dict({}, doc="Read when their menu is opened.")

    def __init__(self, state: State, pictures: Callable[[], Mapping[str, Any]]) -> None:
        """`pictures` gives the plots on screen."""
        editor = Editor.of(state)
        super().__init__(state=state, editor=editor, course=Course(editor))
        self.sheet = Sheet(self.receive)
        self.strip = Strip(self.receive, sizing_mode="stretch_width")
        self._files = Files(editor, pictures)
        self._keeper = Keeper(editor, self.course, lambda **copy: self.sheet.tell("keep", **copy))
        self._job, self._plot_job = state.jobs.job(), state.jobs.job()  # a report, and a plot
        self._plot_job.param.watch(self._plot_failed, "error")
        self._serials = itertools.count()
        self._serial = 0  # of the dialog, so that the browser opens each one anew
        self._fragment = ""
        self._job.param.watch(self._draw_export, ["running", "calls", "error"])
        self._lesson_job = state.jobs.job()
        self._lesson_job.param.watch(self._draw_export, ["running", "error"])
        state.jobs.param.watch(self._draw_export, "busy")
        self._draw()

    def receive(self, data: Any) -> None:
        """Act on a message from the browser. A mistake becomes a notice."""
        with self.state.jobs.together():
            try:
                if isinstance(data, dict) and data.get("action") == "arrive":
                    self._arrive(Arrival.read(data, "page"))
                else:
                    self._act(Message.read(data, "message"))
            except InputError as error:
                self.dialog = ""
                self._say(str(error), is_error=True)

    def _act(self, message: Message) -> None:
        editor, course, files = self.editor, self.course, self._files
        if self.notice and message.action != "close":
            self.notice = None
        match message.action:
            case "undo" | "redo" | "discard":
                getattr(editor, message.action)()
            case "new":
                course.leave()
                editor.new()
                self.state.view = "study"
            case "finish":
                self.state.view = "study"
            case "open":
                self._open(message.field[:100], message.value)
            case "save":
                self._download(files.study())
                if editor.faults:
                    self._say("Saved unfinished. Open it here to go on; it cannot be run yet.")
            case "link":
                self._fragment = link.encode(self.state)
                self._show_dialog("link")
            case "export":
                self._show_dialog("export")
            case "close":
                self.dialog = ""
            case "table":
                self._download(files.table(message.field))
            case "plot":
                self._plot_job.run(files.plot(message.field, message.value), self._download)
            case "script":
                self._download(files.script())
            case "report":
                self._job.run(files.report(), self._download)
            case "handout":
                self._job.run(files.handout(), self._download)
            case "cancel":
                self._job.cancel()
            case "unkept":
                self._say("This browser cannot keep your work over a reload. Save it.", True)
            case _:
                self._teach(message)

    def _plot_failed(self, event: Any) -> None:
        if event.new:
            self._say(str(event.new), True)

    def _teach(self, message: Message) -> None:
        course = self.course
        match message.action:
            case "lessons":
                self.lessons = catalogue()
            case "lesson" if isinstance(lesson := catalogue().get(message.value), Lesson):
                self._go(lesson)
            case "step" if course.lesson and message.value[:3].isdecimal():
                self._go(course.lesson, int(message.value[:3]))
            case "guess" if course.lesson and message.value[:1].isdecimal():
                course.predict(int(message.value[:1]))
                self.strip.tell("focus", field="act")
            case "whole":
                course.whole = not course.whole
            case "act" if course.lesson:
                course.act()
                self.strip.tell("focus", field="next")
            case "save lesson" if course.lesson:
                name = file_name(course.lesson.title, "lesson", "html")
                work = shared(partial(offline, course.lesson.tables))
                self._lesson_job.run(work, lambda text: self._download((name, text)))
            case "cancel lesson":
                self._lesson_job.cancel()
            case "leave":
                course.leave()

    def _go(self, lesson: Lesson, number: int = 0) -> None:
        self.course.go(lesson, number)
        if self.course.lesson:
            self.strip.tell("focus", field="guess" if self.course.step.prediction else "act")

    def _arrive(self, arrival: Arrival) -> None:
        try:
            # The tab's own work first, so that Undo leads from a link back to it.
            self._restore(arrival)
            if arrival.link:
                self._follow_link(arrival.link)
        finally:
            self.sheet.tell("arrived")

    def _restore(self, arrival: Arrival) -> None:
        before = self.editor.draft
        try:
            self._keeper.start(arrival.kept, list(arrival.edits))
        except InputError as error:
            self._say(f"Your earlier work could not be brought back. {error}", is_error=True)
        else:
            if self.editor.draft != before and not arrival.link:
                self._say("Your work is back as you left it.")

    def _follow_link(self, fragment: str) -> None:
        try:
            self.editor.show(link.decode(fragment))
        except InputError as error:
            raise InputError("", f"This is not the study in your link. {error}") from None
        self.course.leave()

    def _open(self, name: str, encoded: str) -> None:
        try:
            tables, source = read_source(base64.b64decode(encoded))
            if "step" in tables:
                self._go(Lesson.read(tables).check())
                return
            self.editor.start(tables, source)
        except ValueError as error:
            raise InputError("", f"{name} was not opened. {error}") from None
        self.course.leave()
        if self.editor.faults:
            self.state.view = "study"
        self._say(f"Opened {name}" + (". It has faults to mend." if self.editor.faults else "."))

    def _show_dialog(self, dialog: str) -> None:
        self._serial = next(self._serials)
        self.dialog = dialog
        self._draw()

    def _say(self, text: str, is_error: bool = False) -> None:
        self.notice = Notice(text[:600], is_error, next(self._serials))

    def _download(self, file: File) -> None:
        self.sheet.tell("save", name=file[0], text=file[1])

    def _draw_export(self, *_: Any) -> None:
        if self.dialog == "export":
            self._draw()

    @param.depends("dialog", "notice", "lessons", "editor.can_undo", "editor.can_redo", watch=True)
    def _draw(self) -> None:
        files, fragment = self._files, self._fragment
        shown: dict[str, Any] = {"fragment": fragment, "is_long": len(fragment) > link.SAFE_LENGTH}
        if self.dialog == "export":
            shown = {"tables": files.table_titles(), "plots": files.plot_titles(), "job": self._job}
            shown["script"] = files.script()[1]
        self.sheet.markup = render(
            "toolbar",
            editor=self.editor,
            dialog=self.dialog,
            serial=self._serial,
            limit=MAX_BYTES,
            notice=self.notice,
            lessons=self.lessons,
            lesson=self.course.lesson,
            lesson_job=self._lesson_job,
            **shown,
        )

    @param.depends("editor.faults", "state.view", "state.input", "course.param", watch=True)
    def _draw_strip(self) -> None:
        unfinished = bool(self.editor.faults) and self.state.view != "study"
        title = self.state.study.title
        lesson = lesson_html(self.course)
        self.strip.markup = render("strip", unfinished=unfinished, title=title, lesson=lesson)
