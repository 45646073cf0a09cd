"""Which library call answers the controls: a quick one at once, and the exact one after it."""

import pickle
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from pfbox import AnalysisError, InputError, Result, Study, analyse
from pfbox.api.reliability import preview, sketch
from pfbox.bounds.options import approach_for, combine
from pfbox.estimators import APPROXIMATIONS, LINE_METHODS
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import trace_of
from pfbox_dashboard.model import wire

QUICK_LINES = 24
_MOST_QUICK_LINES = 100
_QUICK_CALLS = 20_000
_COSTLY = 1.5  # seconds
_ENCLOSING = 1.5  # and as many more for an enclosure, whose work is capped at about that
_RERUN = tuple(name for name in LINE_METHODS if name != "auto")
_REACHES = (*(float(f"{digit}e{power}") for power in range(-12, 2) for digit in (1, 2, 5)), 100.0)


@dataclass(frozen=True, eq=False)
class Answer:
    """A result with the study and the options that it belongs to."""

    study: Study
    options: Mapping[str, Any]
    result: Result
    exact: bool  # False for a preview
    earlier: Result | None = None  # the exact result that a preview follows
    costly: bool = False  # further analyses of this kind wait for a button
    sampled: int | None = None  # if it came from a stand-in alone, the calls of that


def _reduce_answer(answer: Answer) -> tuple:
    if (packed := wire.pack(vars(answer))) is None:
        raise TypeError("this answer cannot travel")
    return _answer_from, (packed,)


@lru_cache(maxsize=8)
def _answer_from(packed: bytes) -> Answer:
    """The same object each time, so that a compute process finds what it has drawn of it."""
    return Answer(**pickle.loads(packed))


wire.REDUCERS[Answer] = _reduce_answer


def check(study: Study, options: Mapping[str, Any]) -> None:
    """Refuse at once what the analysis would refuse before its first model call."""
    settings = combine(study.analysis, options)
    study.space.box(settings.epsilon)
    direction, dimension = settings.direction, study.space.dimension
    if direction is not None and (len(direction) != dimension or not any(direction)):
        raise InputError("direction", f"needs {dimension} components that are not all zero")


def applicable(
    study: Study, options: Mapping[str, Any], keep: Collection[str] = ()
) -> dict[str, Any]:
    """`options` less those that the others, or the study, leave without a meaning."""
    options = {key: value for key, value in options.items() if value is not None}
    if "direction" not in keep and len(options.get("direction", ())) != study.space.dimension:
        options.pop("direction", None)
    if "cov" in keep and "cov" in options and "lines" not in keep:
        options.pop("lines", None)
    while True:
        try:
            combine(study.analysis, options)
        except InputError as error:
            if error.field in keep or error.field not in options:
                raise
            del options[error.field]
        else:
            return options


def exact(study: Study, options: Mapping[str, Any], progress: Progress) -> tuple[Result, bool]:
    """The result, and whether it was so costly that its kin should wait to be asked for."""
    start = time.thread_time()
    result = analyse(study, progress=progress, **options)
    allowed = _COSTLY + (_ENCLOSING if result.enclosure else 0.0)
    return result, study.model.slow or time.thread_time() - start > allowed


def quick(
    study: Study, options: Mapping[str, Any], last: Answer | None, progress: Progress | None = None
) -> Result | None:
    """A rough result within milliseconds, or None. The exact analysis reports any fault."""
    settings = combine(study.analysis, options)
    try:
        # What only the enclosure found, every quick pass would miss again.
        blind = bool(
            last
            and settings.method == settings.search == "auto"
            and _needed_enclosure(last.result)
            and same_but_for_constants(last.study, study)
        )
        if last and same_model(last.study, study):
            changed = differences(last, study, options)
            if not changed and last.study == study:  # the bounds stand, but not their proof
                return replace(last.result, allowable=settings.allowable, enclosure=None, boxes=0)
            if blind:
                return None
            # A line method that the user chose is rerun, since its faults are there to be seen.
            reuse = changed <= {"epsilon"} and settings.method not in _RERUN
            if "approach" not in changed and (reuse or study.model.slow):
                result = preview(study, last.result, **options)
                if result is not None:
                    return replace(result, allowable=settings.allowable)
        if not (study.model.slow or blind):
            by_lines = last is None or _by_lines(last.result)
            return sketch(study, progress=progress, **rough(study, options, by_lines))
    except (InputError, AnalysisError):
        pass
    return None


def _needed_enclosure(result: Result) -> bool:
    return result.lower.corrected or result.upper.corrected


def _by_lines(result: Result) -> bool:
    """Whether lines suit the model. Where the automatic method shunned them, they mislead."""
    return result.method != "auto" or trace_of(result, "upper").lines is not None


def same_model(first: Study, second: Study) -> bool:
    """Whether g is the same function of the inputs in both."""
    return _agree(first, second, "model", "constants", "inspection")


def same_but_for_constants(first: Study, second: Study) -> bool:
    """Whether one may follow the other in a drag."""
    return _agree(first, second, "model", "inspection")


def _agree(first: Study, second: Study, *tables: str) -> bool:
    if first is second:
        return True
    one, other = first.to_dict(), second.to_dict()
    return first.space.labels == second.space.labels and all(
        one.get(key) == other.get(key) for key in tables
    )


def differences(answer: Answer, study: Study, options: Mapping[str, Any]) -> set[str]:
    """The options that bear on the bounds and are not as they were for `answer`."""
    old, new = combine(answer.study.analysis, answer.options), combine(study.analysis, options)
    return {key for key, value in new if getattr(old, key) != value} - {"allowable"}


def still_exact(answer: Answer, study: Study, options: Mapping[str, Any]) -> bool:
    """Whether `answer` is what these controls would give, but for its `allowable`.

    A proof is sought for one allowable probability, so an enclosure does not outlive it.
    """
    if answer.study != study or differences(answer, study, options):
        return False
    result = answer.result
    return not result.enclosure or result.allowable == combine(study.analysis, options).allowable


def reach(study: Study, epsilon: float, before: float) -> float:
    """A round radius to show up to: at least `epsilon`, and valid for every parameter."""
    wanted = before if epsilon <= before else next(r for r in _REACHES if r >= epsilon)
    for radius in [wanted, *(r for r in _REACHES[::-1] if epsilon <= r < wanted)]:
        try:
            study.space.box(radius)
        except InputError:
            continue
        return radius
    return epsilon or wanted


def rough(study: Study, options: Mapping[str, Any], by_lines: bool = True) -> dict[str, Any]:
    """The options of a quick pass: the corners only, and few lines or samples."""
    settings = combine(study.analysis, options)
    changes: dict[str, Any] = {"max_evaluations": _QUICK_CALLS}
    if approach_for(settings.approach, study.space) == "double-loop":
        changes["search"] = "conjugate"
    if settings.method in LINE_METHODS and (by_lines or settings.method != "auto"):
        changes["method"] = "cls" if settings.method == "auto" else settings.method
        changes["lines"] = min(settings.lines or QUICK_LINES, _MOST_QUICK_LINES)
    elif settings.method not in APPROXIMATIONS:
        changes["cov"] = max(settings.cov, 0.3)
    return applicable(study, {**options, **changes}, keep=changes)
