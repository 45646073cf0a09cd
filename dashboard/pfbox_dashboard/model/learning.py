"""One visitor's real runs of a slow model. Each starts from the calls of those before it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pfbox import Result, Study
from pfbox.api.learning import Known, News, learn
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import answers


class Refined(NamedTuple):
    result: Result
    costly: bool
    known: Known | None = None  # what a slow model's run has learnt, for other visitors too


class Learning:
    """`tell` hears of each round, in the thread that runs the model."""

    def __init__(self, tell: Callable[[Study, Mapping[str, Any], News], None]) -> None:
        self._tell = tell
        # A cancelled run may end after the next was asked for, so that one looks here as it starts.
        self._latest: tuple[Study, Known] | None = None

    def forget(self) -> None:
        self._latest = None

    def run(
        self,
        study: Study,
        options: Mapping[str, Any],
        keywords: Mapping[str, Any],
        known: Known,
        progress: Progress,
    ) -> Refined | None:
        """`keywords` are those of `learn`, and `options` the controls that they stand for.

        `known` is what the page had heard of when it asked.
        """
        results: list[Result] = []
        if self._latest and answers.same_but_for_constants(self._latest[0], study):
            known = self._latest[1]

        def told(news: News) -> None:
            nonlocal known
            known = news.known
            self._latest = study, known
            results.extend(filter(None, [news.result]))
            self._tell(study, options, news)

        learn(study, known, told, progress=progress, **keywords)
        return Refined(results[0], True, known) if results else None
