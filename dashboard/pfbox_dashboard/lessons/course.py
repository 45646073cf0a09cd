"""Where a visitor is in a lesson, and the results that its words quote."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import param

from pfbox import Study
from pfbox_dashboard.editor.editor import Editor, Snapshot
from pfbox_dashboard.lessons import quantities
from pfbox_dashboard.lessons.lesson import Lesson, Step
from pfbox_dashboard.lessons.progress import Way
from pfbox_dashboard.lessons.quantities import DRAWN, Findings
from pfbox_dashboard.lessons.words import BEFORE
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.settings import DISPLAY
from pfbox_dashboard.model.state import Dependent
from pfbox_dashboard.model.tasks import shared

_FOLLOWED = ("study", "options", "status", "answer", "exhibited", *DISPLAY)


@dataclass(frozen=True, eq=False)
class Figures:
    """By quoted name. One whose result is not there yet is in neither."""

    values: Mapping[str, Any] = field(default_factory=dict)
    results: Mapping[str, Any] = field(default_factory=dict)  # that each value was read from

    @classmethod
    def of(cls, step: Step, before: Findings, now: Findings) -> "Figures":
        values, results = {}, {}
        for name in sorted(step.quoted):
            found = before if name.startswith(BEFORE) else now
            if (source := step.source(name)) in found:
                results[name] = found[source]
                values[name] = quantities.read(name.removeprefix(BEFORE), found[source])
        return cls(values, results)


class Course(Dependent):
    lesson = param.ClassSelector(class_=Lesson)
    number = param.Integer(0, doc="Of the step, from 0.")
    guess = param.Integer(None, doc="The visitor's prediction, from 0.")
    done = param.Boolean(False, doc="Whether the step's action has been carried out.")
    astray = param.Boolean(False, doc="Whether the controls have since left those of the action.")
    figures = param.ClassSelector(class_=Figures, default=Figures())
    outcome = param.Integer(None, doc="The prediction that came true.")
    whole = param.Boolean(False, doc="Whether the visitor wants every plot and control.")

    def __init__(self, editor: Editor) -> None:
        super().__init__(state=editor.state)
        self._editor = editor
        self._way: Way | None = None
        self._before_lesson: Snapshot | None = None
        self._opening: dict[str, Any] = {}  # the results from before the action
        self._drawn: tuple[Any, Findings] = None, {}  # an answer, and what follows from it
        self._recalling, self._drawing = self.state.jobs.job(), self.state.jobs.job()
        self._pinned = False

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.number]

    def go(self, lesson: Lesson, number: int = 0) -> None:
        """Set the controls for a step. One before the first, or past the last, ends the lesson."""
        if not 0 <= number < len(lesson.steps):
            self.leave()
            return
        self._forget()
        self._before_lesson = self._before_lesson or self._editor.snapshot()
        self.state.pinned = None
        step = lesson.steps[number]
        self.state.only = step.only(step.before.view)  # first, so that the rest is never begun
        self._editor.show(step.before)
        self.resume(lesson, number, False)

    def resume(self, lesson: Lesson, number: int, done: bool, guess: int | None = None) -> None:
        """Take up a step with the controls as they are."""
        self._forget()
        with param.parameterized.batch_call_watchers(self):
            self.param.update(lesson=lesson, number=number, done=done, guess=guess)
            self.param.update(outcome=None, whole=False)
            self._way = Way(self.step, self.state)
            self._follow()

    def predict(self, choice: int) -> None:
        """It can be changed until the action is done."""
        asked = self.step.prediction
        if asked and not self.done and choice < len(asked.choices):
            self.guess = choice

    def act(self) -> None:
        """Do the step's action for the visitor."""
        self._editor.show(self.step.after)
        self.done = True
        self._follow()

    def leave(self) -> None:
        if self.lesson is not None and self.step.pin:
            self.state.pinned = None
        if self._before_lesson is not None:
            self._editor.undo_leads_to(self._before_lesson)
        self._before_lesson = None
        self._forget()
        self.param.update(lesson=None, number=0, done=False, guess=None, figures=Figures())
        self.state.only = []

    def _forget(self) -> None:
        self._way, self._opening, self._drawn, self._pinned = None, {}, (None, {}), False
        self._recalling.stop()
        self._drawing.stop()

    @param.depends("whole", *(f"state.{name}" for name in _FOLLOWED), watch=True)
    def _follow(self) -> None:
        if (way := self._way) is None:
            return
        state, step, now = self.state, self.step, self._on_screen()
        done, at_end = self.done or way.reached(), way.at_end()
        if at_start := way.at_start():
            self._opening |= now
        if done or not at_start:
            self._recall()
        figures = Figures.of(step, self._opening, now if done else {})
        outcome = self.outcome
        if step.prediction and at_end and step.quoted <= figures.values.keys():
            outcome = step.prediction.outcome(figures.values)
        self.param.update(done=done, astray=done and not at_end, figures=figures, outcome=outcome)
        if state.only != (only := [] if self.whole else step.only(state.view)):
            state.only = only
        if step.pin and not self._pinned and "bounds" in self._opening:
            self._pinned, scene = True, step.before
            kept = Answer(scene.checked(), scene.options, self._opening["bounds"], exact=True)
            state.pinned = state.answer if at_start and state.status == "exact" else kept

    def _on_screen(self) -> dict[str, Any]:
        state, step, found = self.state, self.step, quantities.on_screen(self.state)
        wanted = DRAWN & (step.sources(before=True) | step.sources(before=False))
        if not wanted or "bounds" not in found or state.slow:
            return found
        if self._drawn[0] is not (answer := state.answer):
            self._drawn = answer, {}
            work = _work(state.study, state.options, wanted)
            self._drawing.run(work, partial(self._take_drawn, answer))
        return {**self._drawn[1], **found}

    def _take_drawn(self, answer: Answer, found: Findings) -> None:
        self._drawn = answer, {source: found[source] for source in DRAWN & found.keys()}
        self._follow()

    def _recall(self) -> None:
        """Work out the opening results that the visitor did not wait for, or lost in a reload."""
        step, job = self.step, self._recalling
        wanted = step.sources(before=True) | ({"bounds"} if step.pin else set())
        if wanted <= self._opening.keys() or job.running or job.error:
            return
        if not (study := step.before.checked()).model.slow:
            job.run(_work(study, step.before.options, wanted), self._take_opening)

    def _take_opening(self, found: Findings) -> None:
        self._opening = {**found, **self._opening}
        self._follow()


def _work(study: Study, options: Mapping[str, Any], sources: Collection[str]) -> Work:
    """A whole class asks for the same, so it is done once."""
    return shared(partial(quantities.worked_out, study, options, sorted(sources)))
