"""Where a visitor is in a lesson."""

from typing import Any

import numpy as np
import param

from pfbox.geometry.compass import rounded
from pfbox_dashboard.editor.editor import Editor, Snapshot
from pfbox_dashboard.lessons.lesson import Lesson, Step
from pfbox_dashboard.model.settings import DISPLAY, SETTINGS
from pfbox_dashboard.model.state import Dependent

_NEAR = 0.25  # of the way to a number may be left, since nobody drags a slider to an exact value


class Course(Dependent):
    lesson = param.ClassSelector(class_=Lesson)
    number = param.Integer(0, doc="Of the step, from 0.")
    done = param.Boolean(False, doc="Whether the step's action has been carried out.")

    def __init__(self, editor: Editor) -> None:
        super().__init__(state=editor.state)
        self._editor = editor
        self._start: dict[str, Any] | None = None  # the controls that the action is to change
        self._before_lesson: Snapshot | None = None

    @property
    def step(self) -> Step:
        return self.lesson.steps[self.number]

    def go(self, lesson: Lesson, number: int = 0) -> None:
        """Set the controls for a step. One before the first, or past the last, ends the lesson."""
        if not 0 <= number < len(lesson.steps):
            self.leave()
            return
        self._start = None
        self._before_lesson = self._before_lesson or self._editor.snapshot()
        self.state.pinned = None
        self._editor.show(lesson.steps[number].before)
        self.resume(lesson, number, False)

    def resume(self, lesson: Lesson, number: int, done: bool) -> None:
        """Take up a step with the controls as they are."""
        self.param.update(lesson=lesson, number=number, done=done)
        self._start = self._controls()
        self._follow()

    def act(self) -> None:
        """Do the step's action for the visitor."""
        self._editor.show(self.step.after)
        self.done = True

    def leave(self) -> None:
        if self.lesson is not None and self.step.pin:
            self.state.pinned = None
        if self._before_lesson is not None:
            self._editor.undo_leads_to(self._before_lesson)
        self._start = self._before_lesson = None
        self.param.update(lesson=None, number=0, done=False)

    def _controls(self) -> dict[str, Any]:
        state = self.state
        now = {name: getattr(state, name) for name in (*SETTINGS, *DISPLAY)}
        now |= {"example": state.example, "inputs": state.study.to_dict()["inputs"]}
        now["constants"] = {name: x.tolist() for name, x in state.study.constants.items()}
        now["direction"] = state.direction and rounded(np.array(state.direction))
        return {key: now[key] for key in self.step.action}

    @param.depends(*(f"state.{x}" for x in ("study", "options", "status", *DISPLAY)), watch=True)
    def _follow(self) -> None:
        if self._start is None or self.done:
            return
        state, now = self.state, self._controls()
        if self.step.pin and now == self._start and state.status == "exact" and not state.pinned:
            state.pin()
        action = dict(self.step.action)
        if isinstance(action.get("direction"), list):
            action["direction"] = rounded(np.array(action["direction"]))
        self.done = all(_reached(self._start[key], now[key], action[key]) for key in action)


def _reached(start: Any, now: Any, target: Any) -> bool:
    """Whether a control has come near enough to `target` for the step's words to be true."""
    if isinstance(target, dict):
        start, now = start or {}, now or {}
        return all(_reached(start.get(key), now.get(key), x) for key, x in target.items())
    if target == "default":
        return now != start
    try:
        start, now, target = (
            np.array(np.nan if x is None else x, float) for x in (start, now, target)
        )
        way = np.linalg.norm(np.nan_to_num(target - start, nan=1.0))
        return bool(np.linalg.norm(target - now) <= _NEAR * way)
    except (TypeError, ValueError):  # words, or numbers of another shape
        return bool(np.array_equal(now, target))
