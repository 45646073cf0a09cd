"""Keeps the browser's film in step with every control but ε."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import param

from pfbox_dashboard.components.film import NAMES, film
from pfbox_dashboard.components.projector import Projector
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.outline import Outliner
from pfbox_dashboard.model.settings import DISPLAY
from pfbox_dashboard.model.state import Dependent, State
from pfbox_dashboard.model.tasks import Task
from pfbox_dashboard.plots.screen import Screen

_FOLLOWED = ("study", "options", "answer", "status", "pinned", "reach", "known", "glimpse")
_STEPPING = 0.6  # seconds to wait while lines are stepped through, or each step would get a film


class Filming(Dependent):
    """`screen` gives what the view would draw of an answer; `drawn`, whether it has done so."""

    covering = param.Boolean(False, doc="The last value of `covers`, for the view to watch.")

    def __init__(
        self,
        state: State,
        outliner: Outliner,
        screen: Callable[[Answer], Screen],
        drawn: Callable[[], bool],
    ) -> None:
        super().__init__(state=state)
        self._outliner, self._screen, self._drawn = outliner, screen, drawn
        self._job = state.jobs.job()
        self._key: tuple | None = None  # all that the film depends on
        self._hurried: Any = None  # the options whose exact answer did not wait
        self.projector = Projector(self.update)
        state.param.watch(self._settle, "answer")
        # After the view, which by then knows what it has to draw.
        state.param.watch(self.update, [*_FOLLOWED, *DISPLAY, "only"], precedence=2)
        outliner.param.watch(self.update, ["outline", "current"])
        for job in (state.analysis, state.recalling):
            job.param.watch(self.update, "running")
        self.update()

    def covers(self) -> bool:
        """Whether the film hides the plots until a full answer, so that no preview is needed."""
        state = self.state
        coming = (state.recalling if state.slow else state.analysis).running
        return coming and not state.settled and self.projector.covers(state.epsilon)

    def update(self, *_: Any) -> None:
        state = self.state
        self._shoot()
        covering = self.covering = self.covers()
        if covering and not state.slow and self._hurried is not state.options:
            self._hurried = state.options
            state.jobs.post(self._hurry)  # not at once: this may be within the start of that job
        elif not covering and self.projector.covers(state.epsilon):
            current = state.answer is not None and state.answer.options == state.options
            ended = state.status == "stale" and (state.slow or state.analysis.cancelled)
            if ended or (current and self._drawn()):
                self.projector.lift()

    def _settle(self, *_: Any) -> None:
        if self.state.settled:
            self.projector.settle(self.state.epsilon)

    def _hurry(self) -> None:
        """The browser has already waited for the hand to rest, so the analysis need not."""
        if self.covers() and not self.state.slow:
            self.state.refine()

    def _shoot(self) -> None:
        state, outline, answer = self.state, self._outliner.outline, self._subject()
        if answer is None:
            self._drop(None)
            return
        screen = self._screen(answer)
        names = tuple(filter(state.shows, NAMES))
        shown = *(getattr(state, name) for name in DISPLAY), screen.requirement, state.reach, names
        key = outline, answer if outline.rough else None, state.pinned, state.checked, *shown
        if key == self._key:
            return
        self._drop(key)
        own = state.slow or state.pinned or outline.rough or state.direction  # in its own plane
        shared = None if own else state.shared("film", *shown, ignoring="epsilon")
        screen = replace(screen, pbox=None)
        work = Task(partial(film, screen, outline, state.checked, names), shared)
        delay = 0.0 if state.step is None else _STEPPING
        self._job.run(work, partial(setattr, self.projector, "film"), delay, state.live)

    def _subject(self) -> Answer | None:
        """The answer to make a film from, if the outline is that of the present controls."""
        state, outliner, answer = self.state, self._outliner, self.state.answer
        if not (state.view == "explore" and outliner.current and answer and self._is_kin(answer)):
            return None
        if state.glimpse or state.error:
            return None
        if not outliner.outline.rough:
            return answer
        # Only a slow model with no stand-in has nothing better than its rough outline to come.
        last = state.last_exact
        return last if state.slow and not state.live and last and self._is_kin(last) else None

    def _is_kin(self, answer: Answer) -> bool:
        """Whether it differs from the controls in ε alone."""
        state, still = self.state, {"epsilon": 0}
        return answer.study == state.study and {**answer.options, **still} == state.options | still

    def _drop(self, key: tuple | None) -> None:
        if key is not None or self._key is not None:
            self._key, self.projector.film = key, ""
            self._job.stop()
            self.projector.lift()
