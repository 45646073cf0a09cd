"""Estimators compared on one study, for the dashboard's Compare view."""

from collections.abc import Iterator, Sequence
from typing import Any

from pfbox.analyses.compare import Comparison, comparison
from pfbox.api.prepare import prepare
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study


def compare(
    study: Study,
    *,
    methods: Sequence[str],
    seeds: int = 20,
    progress: Progress | None = None,
    **options: Any,
) -> Iterator[Comparison]:
    """The comparison so far, after each method. `lines` and `direction` bind the line methods."""
    with prepare(study, options, progress, ("method",)) as problem:
        yield from comparison(problem, methods, seeds)
