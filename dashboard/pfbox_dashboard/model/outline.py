"""Keeps the bounds at every radius, and the tolerable ε, in step with the controls."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import param

from pfbox import AnalysisError, InputError, Result, Study, fuzzy, tolerance
from pfbox.analyses.fuzzy import FuzzyProbability, Level
from pfbox.analyses.tolerance import Tolerance
from pfbox.api.learning import UNCHECKED
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.execution.evaluator import Progress
from pfbox.sides import SIDES
from pfbox_dashboard.model import answers, exhibits
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import Dependent, State
from pfbox_dashboard.model.store import store
from pfbox_dashboard.model.tasks import Task

LEVELS = 6
_NEAR = 3.0  # a rough outline further than this factor from the exact answer would mislead
_TINY = 1e-30  # stands for zero on a log scale


@dataclass(frozen=True, eq=False)
class Outline:
    """The bounds from radius 0 to the widest shown, and the radius that the design tolerates."""

    levels: Sequence[Level | Result]
    tolerance: Tolerance | None = None
    fuzzy: FuzzyProbability | None = None  # the source of the levels, unless they are previews
    warnings: tuple[str, ...] = ()

    @property
    def rough(self) -> bool:
        return self.fuzzy is None

    def passes_near(self, result: Result) -> bool:
        """Whether both curves, as drawn, come within a small factor of the bounds of `result`."""
        radii = [cut.epsilon for cut in self.levels]
        for side in SIDES:
            curve = [max(getattr(cut, side).pf, _TINY / 10) for cut in self.levels]
            drawn = np.exp(np.interp(result.epsilon, radii, np.log(curve)))
            low, high = getattr(result, side).span
            if not low / _NEAR <= drawn <= max(high, _TINY) * _NEAR:
                return False
        return True


# Each visitor's last outline and what it answers. Two views show it, and the store keeps only what
# visitors can share.
_latest: WeakKeyDictionary[State, tuple[tuple, Outline]] = WeakKeyDictionary()


class Outliner(Dependent):
    """The outline does not depend on ε, so a drag of ε leaves it alone and only moves the cut."""

    outline = param.ClassSelector(class_=Outline, doc="Rough until the full one is ready.")
    current = param.Boolean(False, doc="Whether it belongs to the present controls.")

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._key: Any = None
        self._full = False  # whether the full outline for this key has been asked for
        self.job = state.jobs.job()
        self._rough = state.jobs.job(quick=True)
        self._changed = False  # whether the key is new since the last `update`

    def update(self) -> None:
        """Call whenever the state's answer changes."""
        self._drop()
        state, answer = self.state, self.state.answer
        if answer is None or not state.shows("fuzzy"):
            return
        changed, self._changed = self._changed, False
        at_once = state.affordable
        due = changed or (answer.exact and not self._full)
        # Enclosures make the full outline take seconds, so a rough one stands in meanwhile.
        if due and not (at_once and _is_known(state)):
            last, free = state.last_exact, state.live
            if free:
                answer, last = replace(answer, study=state.subject()), None
            rough = partial(_rough, answer, last, state.reach)
            self._rough.run(rough if free else Task(rough), self._show, free=free)
        if at_once and not self._full:
            self.compute()

    def compute(self) -> None:
        """Work out the full outline. Where that is costly, only the user calls this."""
        state = self.state
        self._full = True
        self.job.run(work_for(state), self._done, free=state.live)

    @param.depends("state.answer", watch=True)
    def _drop(self) -> None:
        """Even out of sight, an outline stops being current as soon as it is not the answer's."""
        answer, before = self.state.answer, self._key
        scope = self.state.reach, self.state.episodes
        self._key = answer and (answer.study, {**answer.options, "epsilon": 0}, *scope)
        if self._key != before:
            self._changed, self._full, self.current = True, False, False
            self.job.stop()
            if not (answer and before and answers.same_but_for_constants(before[0], answer.study)):
                self._rough.stop()
                self.outline = None
        if self.outline and self._misleads(self.outline):
            self.param.update(outline=None, current=False)

    @param.depends("state.view", "state.only", watch=True)
    def _make_way(self) -> None:
        """Out of sight it stops, unless it was asked for, and is taken up again on return."""
        state = self.state
        in_sight = state.view == "explore" and state.shows("fuzzy")
        if not in_sight and self.job.running and not state.answer.costly:
            # The Tolerance view shows the same outline, and joins the work if it has a key.
            if state.view != "tolerance" or _shared(state) is None:
                self.job.stop()
                self._full = False
        elif in_sight and not self._full:
            self.update()

    def _misleads(self, outline: Outline) -> bool:
        answer = self.state.answer
        return outline.rough and answer.exact and not outline.passes_near(answer.result)

    def _done(self, outline: Outline) -> None:
        self._rough.stop()
        self._show(outline)

    def _show(self, outline: Outline | None) -> None:
        if outline is not None and not self._misleads(outline):
            self.param.update(outline=outline, current=True)


def work_for(state: State) -> Work:
    """The work of a full outline for the present controls."""
    question = _question(state)
    work = Task(partial(outline_of, state.subject(), state.keywords(), state.reach), _shared(state))

    def unless_known(progress: Progress) -> Outline:
        latest = _latest.get(state)
        if latest is None or latest[0] != question:
            latest = _latest[state] = question, work(progress)
        return latest[1]

    return unless_known


def _question(state: State) -> tuple:
    return state.study, state.known, state.keywords("epsilon"), state.reach


def _is_known(state: State) -> bool:
    latest = _latest.get(state)
    return bool(store.get(_shared(state)) or (latest and latest[0] == _question(state)))


def _shared(state: State) -> Hashable | None:
    return None if state.live else state.shared("outline", state.reach, ignoring="epsilon")


def outline_of(
    study: Study,
    options: Mapping[str, Any],
    reach: float,
    progress: Progress | None = None,
    count: int = LEVELS,
) -> Outline:
    """The full outline at `count` radii, whatever the ε of `options`."""
    options = {key: value for key, value in options.items() if key != "epsilon"}
    count = count if study.space.widens else 2  # or each radius would repeat the same work
    levels = fuzzy(study, epsilon=reach, levels=count, progress=progress, **options)
    found, doubts = None, []

    def onward(calls: int) -> None:
        if progress:
            progress(levels.evaluations + calls)

    if levels.widest.allowable and study.space.widens:
        try:
            found = tolerance(study, progress=onward, **options)
            doubts = doubts_of(found)
        except (InputError, AnalysisError) as error:
            doubts = [Diagnostic(Code.LIMITED_ANSWER, f"The tolerable ε was not found: {error}")]
    return Outline(levels.levels, found, levels, distinct([*levels.warnings, *doubts]))


def doubts_of(found: Tolerance) -> list[Diagnostic]:
    """Why it may be too large. That a stand-in is not checked is said in other ways."""
    return [w for w in found.diagnostics if w.doubts("upper") and UNCHECKED not in w]


def offer(state: State, outline: Outline) -> None:
    """Put the results behind a current outline among the exports."""
    options = state.keywords("epsilon")
    if outline.fuzzy is not None:
        widest = {"epsilon": outline.levels[-1].epsilon, "levels": len(outline.levels)}
        exhibits.offer(state, "fuzzy", outline.fuzzy, options | widest, subject=state.subject())
    if outline.tolerance is not None:
        exhibits.offer(state, "tolerance", outline.tolerance, options, subject=state.subject())


def _rough(answer: Answer, last: Answer | None, reach: float, progress: Progress) -> Outline | None:
    radii = (0.0, reach / 2, reach) if answer.study.model.slow else (0.0, reach)
    cuts = [
        answers.quick(answer.study, {**answer.options, "epsilon": radius}, last, progress)
        for radius in radii
    ]
    found = [cut for cut in cuts if cut is not None]
    return Outline(found) if len(found) == len(cuts) else None
