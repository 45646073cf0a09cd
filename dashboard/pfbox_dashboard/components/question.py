"""A card that asks the library one question whenever the controls change, and plots the answer."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import holoviews as hv

from pfbox import InputError, Study
from pfbox.api.learning import is_on_stand_in
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.plot_card import MARKS, PlotCard
from pfbox_dashboard.components.widgets import button, html, job_status, paragraph, reveal, row
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import shared
from pfbox_dashboard.runtime.live import Gestures

_QUIET = 0.3  # seconds without a change before the work starts
_SLOW = "The model is slow, so this waits until you ask."
_UNLEARNT = (
    "The stand-in follows a constant of the solver once Refine has run at two values of it. "
    "Compute runs the real model for this plot."
)


class Topic(NamedTuple):
    name: str
    title: str
    explanation: str
    ignores: Collection[str] = ()  # the options that have no bearing on the answer
    brief: bool = False  # its sentence says what is not checked, so its mark need not


class Question:
    """`ask` is given the options that bear on the topic, and returns the work. `draw` turns its
    value into a plot and a sentence, which is text unless it is `Markup`. For a slow model the work
    waits for a button. `about` gives what the answer depends on, if that is less than the study.
    `subject` gives the study that `ask` analyses, if that may be on a slow model's stand-in.
    """

    def __init__(
        self,
        state: State,
        view: str,
        topic: Topic,
        ask: Callable[[dict[str, Any]], Work],
        draw: Callable[[Any], tuple[hv.Overlay, str]],
        *tools: Any,
        about: Callable[[], Any] | None = None,
        gestures: Gestures | None = None,
        subject: Callable[[], Study] | None = None,
    ) -> None:
        self._state, self._ask, self._draw, self._ignores = state, ask, draw, topic.ignores
        self._about = about or (lambda: state.study)
        self._subject = subject or (lambda: state.study)
        self._learns, self._brief = subject is not None, topic.brief
        self._view, self._name = view, topic.name
        self._key: Any = None
        self.value: Any = None  # for the present controls, or None
        self.job = state.jobs.job()
        self.lead = html()
        self._button = button(
            "Compute", self.run, "Run the model for this plot.", css_classes=["small"]
        )
        status = job_status(self.job, compact=True)
        self.card = PlotCard(
            topic.name,
            topic.title,
            topic.explanation,
            self._button,
            *tools,
            gestures=gestures,
        )
        self.panel = self.card.panel
        self.panel.insert(1, row(self.lead, status, gap=0))
        self.job.param.watch(self._show_job, ["running", "error"])
        state.param.watch(self._drop, ["study", "options", "reach", "known"])
        state.follow(view, self._changed, "study", "options", "reach", "known")
        state.param.watch(self._follow_sight, ["view", "only"], precedence=2)

    @property
    def options(self) -> dict[str, Any]:
        return self._state.keywords(*self._ignores)

    def again(self, *_: Any) -> None:
        """The question itself has changed."""
        self.value = None
        self.job.stop()
        self.card.mark("out of date")
        if not self.is_in_sight():
            self._key = None
            self._say("Working…", "note")
            return
        if self._subject().model.slow:
            self._say(_UNLEARNT if self._is_beyond() else _SLOW, "note", plot=False)
            reveal(self._button, True)
        else:
            self._say("Working…", "note")
            self.run(0.0 if self.card.plot is None else _QUIET)
        self._key = self._present()

    def run(self, delay: float = 0.0) -> None:
        try:
            self.job.run(shared(self._ask(self.options)), self._done, delay, self._is_free())
        except InputError as error:  # the question does not apply
            reveal(self._button, False)
            self._say(error.cause, "note", plot=False)

    def redraw(self, *_: Any) -> None:
        if self.value is not None:
            plot, sentence = self._draw(self.value)
            warnings, mark = getattr(self.value, "warnings", ()), ""
            if self._is_free():
                warnings, mark = stand_in.others(warnings), stand_in.mark_of(self._state, warnings)
                mark = MARKS["stand-in"] if self._brief else mark
            self._say(sentence, "lead")
            self.card.show(plot, mark, warnings)

    def _is_free(self) -> bool:
        return is_on_stand_in(self._subject())

    def _is_beyond(self) -> bool:
        """Whether there is a stand-in, but none for the constants in question."""
        return self._learns and bool(self._state.episodes)

    def _drop(self, *_: Any) -> None:
        """Even out of sight, work that no longer answers the controls stops."""
        if self._key != self._present():
            self._key = self.value = None
            self.job.stop()

    def is_in_sight(self) -> bool:
        return self._state.view == self._view and self._state.shows(self._name)

    def _follow_sight(self, *_: Any) -> None:
        """Work that nobody asked for stops out of sight, and starts again on return."""
        if not self.is_in_sight():
            if self.job.running and not self._subject().model.slow:
                self._key = None
                self.job.stop()
        elif self._key is None:
            self.again()

    def _present(self) -> tuple:
        return (
            self._about(),
            self.options,
            self._state.reach,
            self._is_free() and self._state.episodes,
        )

    def _changed(self) -> None:
        if self._key is None:
            self.again()
        else:
            self.redraw()

    def _done(self, value: Any) -> None:
        self.value = value
        self.redraw()

    def _show_job(self, *_: Any) -> None:
        job = self.job
        reveal(self._button, self.value is None and not job.running and job.error is None)
        if job.error is not None:
            context = "By the stand-in alone, which is not checked: " * job.free
            self._say(f"{context}{job.error}", "error", plot=False)
        elif job.cancelled:
            self._say("Not finished.", "note")

    def _say(self, words: str, kind: str, plot: bool = True) -> None:
        self.lead.object = paragraph(words, kind)
        if not plot:
            self.card.clear()


def apart_from(study: Study, constants: Collection[str]) -> dict[str, Any]:
    """The study's tables without the values of some constants, for a question's `about`."""
    tables = study.to_dict()
    given = tables.get("constants", {})
    return tables | {"constants": given | {name: study.units[name] for name in constants}}
