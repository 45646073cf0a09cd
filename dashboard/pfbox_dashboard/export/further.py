"""The analyses that a report runs for itself, so that page and command line give the same."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pfbox import (
    AnalysisError,
    InputError,
    OptimalDesign,
    Result,
    Study,
    Tolerance,
    fuzzy,
    optimise,
    tolerance,
)
from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.api.keywords import inapplicable
from pfbox.bounds.options import combine
from pfbox.display import Summary
from pfbox.execution.evaluator import Progress

_CHEAP_CALLS = 100_000  # each further analysis takes several times the calls of the bounds


@dataclass(frozen=True)
class Omission:
    """A kind of result that the study calls for, and why the report is without it."""

    kind: type[Summary]
    cause: str
    failed: bool  # or else it was not tried


def completed(
    study: Study,
    options: Mapping[str, Any],
    result: Result,
    others: Sequence[Summary],
    progress: Progress | None,
) -> tuple[list[Summary], list[Omission]]:
    """`others`, and whatever else the study calls for and can afford."""
    found, omissions = list(others), []
    obstacle = _obstacle(study, options, result)
    calls = 0

    def count(more: int) -> None:
        if progress:
            progress(calls + more)

    for kind, function in _called_for(study, result):
        if any(isinstance(other, kind) for other in others):
            continue
        if obstacle:
            cause = f"Not worked out, since {obstacle}. Run pfbox {function.__name__} for it."
            omissions.append(Omission(kind, cause, failed=False))
            continue
        keywords = {key: x for key, x in options.items() if key not in inapplicable(function)}
        try:
            found.append(answer := function(study, progress=count, **keywords))
            calls += answer.evaluations
        except (AnalysisError, InputError) as error:
            omissions.append(Omission(kind, f"Not found: {error}", failed=True))
    return found, omissions


def _called_for(study: Study, result: Result) -> Iterator[tuple[type[Summary], Callable[..., Any]]]:
    if study.space.widens and result.epsilon > 0:
        yield FuzzyProbability, fuzzy
    if study.space.widens and result.allowable:
        yield Tolerance, tolerance
    if study.goal and result.allowable:
        yield OptimalDesign, optimise


def _obstacle(study: Study, options: Mapping[str, Any], result: Result) -> str:
    """A further analysis must not spend calls that are dear, or that the user has capped."""
    if study.model.slow:
        return "the model is slow"
    if combine(study.analysis, options).max_evaluations is not None:
        return "the model calls are limited"
    return f"the bounds took over {_CHEAP_CALLS:,} calls" * (result.evaluations > _CHEAP_CALLS)
