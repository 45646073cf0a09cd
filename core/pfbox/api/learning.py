"""A slow model for the dashboard: real analyses that build on each other, and free ones between."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.api.prepare import prepare
from pfbox.bounds.close_call import decided
from pfbox.bounds.learnt import Learnt, wants_stand_in
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import solver_for
from pfbox.bounds.result import Result
from pfbox.bounds.stand_in_error import UNCHECKED, awaits_check, is_unchecked
from pfbox.diagnostics import Code, Diagnostic
from pfbox.display import Summary
from pfbox.errors import AnalysisError
from pfbox.execution.evaluator import Progress
from pfbox.models.model import Model
from pfbox.study.study import Study, with_model
from pfbox.surrogate.account import Knowledge, Surrogate
from pfbox.surrogate.known import Episode, Known
from pfbox.surrogate.learner import HandOverError
from pfbox.surrogate.query import ROUND, least_calls
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.recalled import Recalled

__all__ = [
    "RECALLED",
    "UNCHECKED",
    "Cost",
    "Known",
    "News",
    "awaits_check",
    "cost",
    "is_on_stand_in",
    "is_unchecked",
    "learn",
    "on_stand_in",
    "without_calls",
]

S = TypeVar("S", bound=Summary)

_MOST_CALLS = 3000  # that are kept: a hand-over makes far more than a stand-in could use
_REUSED = 0.55  # the share of a fresh analysis that earlier calls typically save
_ONWARD = 2 * ROUND  # calls that it typically takes to go on from one radius to a wider
RECALLED = Diagnostic(
    Code.EARLIER_CALLS,
    "This was worked out on a stand-in from earlier calls, with no call of the real model. A fresh "
    "run would give other digits.",
)


class News(NamedTuple):
    """From a run: what is known after a round, with the bounds, or once it has `ended`."""

    known: Known
    result: Result | None = None
    ended: bool = False


Told = Callable[[News], None]


class Cost(NamedTuple):
    """A rough guess."""

    calls: int
    seconds: float | None


def on_stand_in(study: Study, known: Known, varying: Collection[str] = ()) -> Study | None:
    """The study with what is known in place of its model, or None if that would not serve.

    `varying` names the constants that an analysis of it will change.
    """
    if not (study.space.dimension and known.serves(study.constants, varying)):
        return None
    return with_model(study, Recalled(study.model, known, smooth=bool(varying)))


def is_on_stand_in(study: Study) -> bool:
    return isinstance(study.model, Recalled)


def without_calls(summary: S) -> S:
    """A result on a stand-in, which counts no model calls and says why."""
    found: Any = summary
    if isinstance(found, FuzzyProbability):
        return replace(found, widest=without_calls(found.widest))  # type: ignore[return-value]
    counted = {field.name: 0 for field in fields(found) if field.name == "evaluations"}
    return replace(found, warnings=(RECALLED, *found.warnings), **counted)


def learn(
    study: Study,
    known: Known,
    told: Told,
    onward: float = 0.0,
    progress: Progress | None = None,
    bounds: bool = True,
    **options: Any,
) -> None:
    """As `analyse`, but starting from the calls that are `known`.

    It then checks the upper bound at the radius `onward` too, so that every radius up to there is
    known. Without `bounds` it does only that. `told` hears the last news however it ends.
    """
    run: _LearningRun | None = None

    def watch(calls: int) -> None:
        if run:
            run.report_fit()
        if progress:
            progress(calls)

    with prepare(study, options, watch) as problem:
        run = _LearningRun(problem, known, told)
        try:
            if bounds:
                run.answer()
            run.go_on_to(onward)
        finally:
            run.end()


def cost(
    study: Study,
    known: Known,
    sampled: int,
    onward: float = 0.0,
    bounds: bool = True,
    **options: Any,
) -> Cost | None:
    """Of `learn`; None if it has nothing to do, or if there is nothing to go by.

    `sampled` is how many calls the same analysis takes when it learns no stand-in.
    """
    here = dict.fromkeys(("cache", "check_cache", "workers", "scheduler"))
    with prepare(study, options | here) as problem:
        epsilon, goes_on = problem.options.epsilon, _goes_on(problem, known, onward)
        calls = float(sampled)
        if known.episodes and wants_stand_in(problem):
            calls = _to_learn(problem, known, epsilon if bounds else onward) * (bounds or goes_on)
            calls += _ONWARD * (bounds and goes_on and epsilon < onward)
        calls = min(float(f"{calls:.1g}"), problem.remaining)
    return Cost(int(calls), known.pace and known.pace * calls) if calls else None


def _to_learn(problem: Problem, known: Known, epsilon: float) -> float:
    """The least that such inputs take, times what the first learning took over its least."""
    first, last, constants = known.episodes[0], known.episodes[-1], problem.constants
    least = least_calls(Reach(first.space, max(first.radius, 0), first.by_sets))
    calls = least_calls(Reach(problem.space, epsilon, problem.by_sets))
    read = [name for name in constants if problem.evaluator.model.simulator.reads(name)]
    reused = all(np.array_equal(constants[name], last.constants.get(name, [])) for name in read)
    return calls * max(first.account.points / least, 1.0) * (1 - _REUSED * reused)


class _LearningRun:
    """One run of the real model, and what it adds to what is known."""

    def __init__(self, problem: Problem, before: Known, told: Told) -> None:
        self._problem, self._told, self._start = problem, told, time.monotonic()
        self._learns = wants_stand_in(problem)
        if before.calls and before.content != _content(problem.evaluator.model):
            before = Known()
        self._before = self._known = replace(before, handed_over="")
        self._seen: object = None  # the stand-in that was last told of
        self._answered = False
        if self._learns:
            problem.evaluator.recall(before.calls)

    def report_fit(self) -> None:
        """Tell of a new fit or of a hand-over. Looking changes no number."""
        tutor = self._problem.tutors.get(self._problem.evaluator)
        if tutor is None or self._answered:
            return
        if tutor.handed_over:
            if not self._known.handed_over:
                self._tell(episodes=(), handed_over=tutor.handed_over)
        elif tutor.begun and (fit := tutor.learner.fitted) not in (None, self._seen):
            self._seen, knowledge = fit, Knowledge(fit, tutor.learner.caution, ())
            self._tell(episodes=self._with(Surrogate(len(fit.x), knowledge=knowledge)))

    def answer(self) -> None:
        result = self._with_inheritance(decided(self._problem))
        account, self._answered = result.surrogate, True
        if account and account.knowledge:
            self._tell(result, episodes=self._with(account, result.warnings))
        else:  # the real model has been seen as no stand-in saw it
            self._tell(result, episodes=(), handed_over=(account and account.handed_over) or "")

    def go_on_to(self, radius: float) -> None:
        """If that fails, the real model is not run in its place, and what was known stands."""
        problem, known = self._problem, self._known
        if not (self._learns and known.episodes and _goes_on(problem, known, radius)):
            return
        solver, self._answered = Learnt(problem, partial(solver_for, series=False)), True
        try:
            solver.bounds(radius, ["upper"], np.inf)
        except (HandOverError, AnalysisError):
            self._known = replace(known, too_wide=radius)
        else:
            self._before, account = known, problem.surrogate
            assert account is not None
            self._known = replace(known, episodes=self._with(account, solver.warnings))

    def end(self) -> None:
        """The content is read last, since a function may keep a count of its own calls."""
        content = _content(self._problem.evaluator.model) if self._learns else None
        self._tell(ended=True, content=content)

    def _with(self, account: Surrogate, warnings: Collection[Any] = ()) -> tuple[Episode, ...]:
        problem = self._problem
        doubts = tuple(w for w in warnings if w.code is Code.MISSED_MODE and w.doubts("upper"))
        question = problem.space, problem.constants, problem.by_sets
        return *self._before.episodes, Episode(problem.evaluator.model, *question, account, doubts)

    def _tell(self, result: Result | None = None, ended: bool = False, **changes: Any) -> None:
        evaluator = self._problem.evaluator
        if self._learns:
            changes["calls"] = tuple(evaluator.remembered(self._problem.constants)[-_MOST_CALLS:])
        if evaluator.paid >= ROUND:
            changes["pace"] = (time.monotonic() - self._start) / evaluator.paid
        self._known = replace(self._known, **{k: x for k, x in changes.items() if x is not None})
        self._told(News(self._known, result, ended))

    def _with_inheritance(self, result: Result) -> Result:
        account = result.surrogate
        if not (account and account.knowledge and self._before.calls):
            return result
        evaluator = self._problem.evaluator
        earlier = set(map(bytes, evaluator.unpack(self._before.calls)[0].copy(order="C")))
        rows = np.ascontiguousarray(account.knowledge.stand_in.x)
        count = max(sum(bytes(row) in earlier for row in rows), account.inherited)
        text = (
            f"The stand-in started from {count:,} earlier calls, so a fresh run would give other "
            "digits."
        )
        others = [w for w in result.warnings if w.code is not Code.EARLIER_CALLS]
        warnings = *others, *[Diagnostic(Code.EARLIER_CALLS, text)] * (count > 0)
        return replace(result, surrogate=replace(account, inherited=count), warnings=warnings)


def _goes_on(problem: Problem, known: Known, radius: float) -> bool:
    """Not under a limit on calls, which is meant for the answer itself."""
    options, space = problem.options, problem.space
    checked = known.radius(space, problem.constants, problem.by_sets) or 0.0
    return space.widens and checked < radius < known.too_wide and options.max_evaluations is None


def _content(model: Model) -> str:
    stamps = []
    for path in model.files():
        with suppress(OSError):
            stamps.append(path.stat().st_mtime_ns)
    return f"{model.simulator.fingerprint()} {model.dependencies().digest} {stamps}"
