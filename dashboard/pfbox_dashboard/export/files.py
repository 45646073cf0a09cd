"""The files that can be made of what one visitor has on screen."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import holoviews as hv

from pfbox.diagnostics import Code
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.editor.editor import Editor
from pfbox_dashboard.export import script, tables
from pfbox_dashboard.export.handout import Slide, handout, introduction
from pfbox_dashboard.export.report import written
from pfbox_dashboard.export.svg import svg
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.scene import with_controls
from pfbox_dashboard.model.settings import DISPLAY
from pfbox_dashboard.model.tasks import Task
from pfbox_dashboard.plots.reading import options_of

File = tuple[str, str]  # its name and its text
_STALE = "is not on screen any more, or is being worked out again"
_AFRESH = (
    "# The page's numbers rest on a stand-in and on earlier model calls. This runs the real\n"
    "# model afresh, so its digits will differ.\n"
)


def study_text(editor: Editor) -> str:
    """The study with its controls. An unfinished one is written as it is, to be opened again."""
    if editor.faults:
        return editor.text()
    return with_controls(editor.state.study, editor.state.options).to_toml()


def file_name(title: object, part: str, suffix: str) -> str:
    words = re.findall(r"[^\W_]+", str(title).partition(":")[0].lower())
    stem = "-".join(words[:6])[:60] or "study"
    return "-".join([stem, *re.findall(r"[^\W_]+", part)]) + f".{suffix}"


def _handout(slide: Slide, progress: Progress) -> File:
    title = slide.study.title
    return file_name(title, "interactive", "html"), handout(title, [slide], progress)


class Files:
    """`plots` gives the finished plots of the view on screen."""

    def __init__(self, editor: Editor, plots: Callable[[], Mapping[str, hv.Overlay]]) -> None:
        self._editor, self._state, self._plots = editor, editor.state, plots

    def table_titles(self) -> dict[str, str]:
        titles = {"inputs": "Inputs"}
        for name, exhibit in exhibits.current(self._state).items():
            titles[name] = name[:1].upper() + name[1:]
            if name == exhibit.function and (found := exhibit.summary.tables()):
                titles[name] = found[0].title
            if name == "bounds" and len(self._state.result.requirements) > 1:
                titles["requirements"] = "Each requirement"
        return titles

    def plot_titles(self) -> dict[str, str]:
        return {name: options_of(plot)["title"] for name, plot in self._plots().items()}

    def study(self) -> File:
        return file_name(self._editor.draft.get("title", ""), "", "toml"), study_text(self._editor)

    def table(self, name: str) -> File:
        if name == "inputs":
            return self._file(name, "csv", tables.to_csv([tables.of_inputs(self._state.study)]))
        if name == "requirements" and name in self.table_titles():
            each = tables.of_requirements(self._state.result)
            return self._file(name, "csv", tables.to_csv([each]))
        if (exhibit := exhibits.current(self._state).get(name)) is None:
            raise InputError("table", _STALE)
        return self._file(name, "csv", tables.to_csv(tables.of_summary(exhibit.summary)))

    def plot(self, name: str, suffix: str) -> Callable[[Progress], File]:
        """The work of writing a plot, for a job. A PNG's text is SVG, which the browser paints."""
        if (plot := self._plots().get(name)) is None:
            raise InputError("plot", _STALE)
        if suffix == "csv":
            file = self._file(f"{name} plot", suffix, tables.to_csv([tables.of_plot(plot)]))
            return lambda _: file
        title = file_name(self._state.study.title, name, "png" if suffix == "png" else "svg")
        return lambda _: (title, svg(plot))

    def script(self) -> File:
        state = self._state
        calls = {"bounds": ("analyse", state.options)}
        shown = exhibits.current(state)
        calls |= {n: (x.function, x.keywords) for n, x in shown.items()}
        warnings = (w for x in shown.values() for w in getattr(x.summary, "diagnostics", ()))
        remark = _AFRESH * any(getattr(w, "code", None) is Code.EARLIER_CALLS for w in warnings)
        # Not a bare title, which could shadow a module: a study may well be called pfbox.
        return self._file(
            "analysis", "py", remark + script.python(state.study, calls, state.example)
        )

    def report(self) -> Callable[[Progress], File]:
        """The work of writing the report, for a job."""
        state, shown = self._state, exhibits.current(self._state)
        if shown.pop("bounds", None) is None:
            raise InputError("report", "needs the exact answer, which is not there yet")
        more = [] if state.view == "explore" else list(self._plots().values())
        others = [exhibit.summary for exhibit in shown.values()]
        write = partial(written, state.study, state.keywords(), state.result, others, more)
        name = file_name(state.study.title, "report", "html")
        return lambda progress: (name, write(progress))

    def handout(self) -> Callable[[Progress], File]:
        """The work of writing the first screen as a page that needs no server, for a job."""
        state = self._state
        if state.status != "exact":
            raise InputError("interactive page", "needs the exact answer, which is not there yet")
        slide = Slide(
            state.study,
            state.keywords(),
            {name: getattr(state, name) for name in DISPLAY},
            introduction(state.study),
            result=state.result,
            known=state.known if state.live else None,
            reach=state.reach,
        )
        return Task(partial(_handout, slide))

    def _file(self, part: str, suffix: str, text: str) -> File:
        return file_name(self._state.study.title, part, suffix), text
