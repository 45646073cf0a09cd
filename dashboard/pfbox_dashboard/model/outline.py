"""Keeps the bounds at every radius, and the tolerable ε, in step with the controls."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import param

from pfbox.api.questions import tolerance
from pfbox.api.reliability import fuzzy
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study
from pfbox_dashboard.model import answers, exhibits
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.fuzzy import Outline
from pfbox_dashboard.runtime.jobs import Work

LEVELS = 6


class Outliner(param.Parameterized):
    """The outline does not depend on ε, so a drag of ε leaves it alone and only moves the cut."""

    outline = param.Parameter(None, doc="An `Outline`, rough until the full one is ready.")
    current = param.Boolean(False, doc="Whether it belongs to the present controls.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._key: Any = None
        self._full = False  # whether the full outline for this key has been asked for
        self.job = state.jobs.job()
        self._rough = state.jobs.job(quick=True)
        self._changed = False  # whether the key is new since the last `update`
        state.param.watch(self._drop, "answer", precedence=1)

    def update(self) -> None:
        """Call whenever the state's answer changes."""
        self._drop()
        state, answer = self._state, self._state.answer
        if answer is None:
            return
        changed, self._changed = self._changed, False
        at_once = state.status == "exact" and not answer.costly
        due = changed or (answer.exact and not self._full)
        # Enclosures make the full outline take seconds, so a rough one stands in meanwhile.
        if due and not (at_once and answers.remembered(_shared(state))):
            self._rough.run(partial(_rough, answer, state.paid, state.reach), self._show)
        if at_once and not self._full:
            self.compute()

    def compute(self) -> None:
        """Work out the full outline. Where that is costly, only the user calls this."""
        state = self._state
        self._full = True
        self.job.run(work_for(state), self._done)

    def _drop(self, *_: Any) -> None:
        """Even out of sight, an outline stops being current as soon as it is not the answer's."""
        answer, before = self._state.answer, self._key
        self._key = answer and (answer.study, {**answer.options, "epsilon": 0}, self._state.reach)
        if self._key != before:
            self._changed, self._full, self.current = True, False, False
            self.job.stop()
            if not (answer and before and answers.same_model(before[0], answer.study)):
                self._rough.stop()
                self.outline = None
        if self.outline and self._misleads(self.outline):
            self.param.update(outline=None, current=False)

    def _misleads(self, outline: Outline) -> bool:
        answer = self._state.answer
        return outline.rough and answer.exact and not outline.passes_near(answer.result)

    def _done(self, outline: Outline) -> None:
        self._rough.stop()
        self._show(outline)

    def _show(self, outline: Outline | None) -> None:
        if outline is not None and not self._misleads(outline):
            self.param.update(outline=outline, current=True)


def work_for(state: State) -> Work:
    """The work of a full outline for the present controls."""
    work = partial(_full, state.study, state.keywords("epsilon"), state.reach)
    return answers.remember(_shared(state), work)


def _shared(state: State) -> Hashable | None:
    return state.shared("outline", state.reach, ignoring="epsilon")


def _full(study: Study, options: dict[str, Any], reach: float, progress: Progress) -> Outline:
    count = LEVELS if study.space.widens else 2  # or each radius would repeat the same work
    levels = fuzzy(study, epsilon=reach, levels=count, progress=progress, **options)
    warnings, found = levels.warnings, None
    if levels.widest.allowable and study.space.widens:
        try:
            found = tolerance(study, progress=lambda n: progress(levels.evaluations + n), **options)
        except (InputError, AnalysisError) as error:
            warnings += (
                Diagnostic(Code.LIMITED_ANSWER, f"The tolerable ε was not found: {error}"),
            )
    return Outline(levels.levels, found, levels, warnings)


def offer(state: State, outline: Outline) -> None:
    """Put the results behind a current outline among the exports."""
    options = state.keywords("epsilon")
    if outline.fuzzy is not None:
        widest = {"epsilon": outline.levels[-1].epsilon, "levels": len(outline.levels)}
        exhibits.offer(state, "fuzzy", outline.fuzzy, options | widest)
    if outline.tolerance is not None:
        exhibits.offer(state, "tolerance", outline.tolerance, options)


def _rough(answer: Answer, paid: Answer | None, reach: float, progress: Progress) -> Outline | None:
    radii = (0.0, reach / 2, reach) if answer.study.model.slow else (0.0, reach)
    cuts = [
        answers.quick(answer.study, {**answer.options, "epsilon": radius}, paid, progress)
        for radius in radii
    ]
    found = [cut for cut in cuts if cut is not None]
    return Outline(found) if len(found) == len(cuts) else None
