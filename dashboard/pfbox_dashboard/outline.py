"""Keeps the bounds at every radius, and the tolerable ε, in step with the controls."""

from functools import partial
from typing import Any

import param

from pfbox.api.questions import tolerance
from pfbox.api.reliability import fuzzy
from pfbox.errors import AnalysisError, InputError
from pfbox.models.evaluator import Progress
from pfbox.study.study import Study
from pfbox_dashboard import answers, exhibits
from pfbox_dashboard.answers import Answer
from pfbox_dashboard.jobs import Work
from pfbox_dashboard.plots.fuzzy import Outline
from pfbox_dashboard.state import State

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

    def update(self) -> None:
        """Call whenever the state's answer changes."""
        state, answer = self._state, self._state.answer
        if answer is None:
            self._key = None
            self.job.stop()
            self._rough.stop()
            self.param.update(outline=None, current=False)
            return
        options = {key: value for key, value in answer.options.items() if key != "epsilon"}
        key = (answer.study, options, state.reach)
        if changed := key != self._key:
            self._key, self._full = key, False
            self.job.stop()
            self.current = False
        if state.status == "exact" and not answer.costly:
            if not self._full:
                self.compute()
        elif changed or (answer.exact and not self._full):
            self._rough.run(partial(_rough, answer, state.paid, state.reach), self._show)

    def compute(self) -> None:
        """Work out the full outline. Where that is costly, only the user calls this."""
        state = self._state
        self._full = True
        self.job.run(work_for(state), self._done)

    def _done(self, outline: Outline) -> None:
        self._rough.stop()
        self._show(outline)

    def _show(self, outline: Outline | None) -> None:
        if outline is not None:
            self.param.update(outline=outline, current=True)


def work_for(state: State) -> Work:
    """The work of a full outline for the present controls."""
    work = partial(_full, state.study, state.keywords("epsilon"), state.reach)
    return answers.remember(state.shared("outline", state.reach, ignoring="epsilon"), work)


def _full(study: Study, options: dict[str, Any], reach: float, progress: Progress) -> Outline:
    levels = fuzzy(study, epsilon=reach, levels=LEVELS, progress=progress, **options)
    warnings, found = levels.warnings, None
    if levels.widest.allowable and study.space.widens:
        try:
            found = tolerance(study, progress=lambda n: progress(levels.evaluations + n), **options)
        except (InputError, AnalysisError) as error:
            warnings += (f"The tolerable ε was not found: {error}",)
    return Outline(levels.levels, found, levels, warnings)


def offer(state: State, outline: Outline) -> None:
    """Put the results behind a current outline among the exports."""
    options = state.keywords("epsilon")
    if outline.fuzzy is not None:
        widest = {"epsilon": outline.levels[-1].epsilon, "levels": LEVELS}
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
