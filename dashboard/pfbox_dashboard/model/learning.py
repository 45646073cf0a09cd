"""One visitor's real runs of a slow model, and the stand-in that they leave."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import param

from pfbox import Result, Study
from pfbox.api.learning import Known, News, is_on_stand_in, learn, on_stand_in
from pfbox.bounds.options import approach_for
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.settings import AnalysisOptions


class Subject(AnalysisOptions):
    """A study with its options, and how they stand to what a slow model's runs have learnt."""

    study = param.ClassSelector(class_=Study, doc="Replaced on every edit, never changed.")
    known = param.ClassSelector(class_=Known, doc="What the finished runs of a slow model learnt.")
    glimpse = param.ClassSelector(class_=Known, doc="The same, so far in a run that goes on.")

    _learnt_on: Study  # whose model `known` and `glimpse` are of

    @property
    def slow(self) -> bool:
        """Whether model calls are dear, so that none is made unless the user asks."""
        return self.study.model.slow

    @property
    def live(self) -> bool:
        """Whether a stand-in serves the present study in place of its slow model."""
        return is_on_stand_in(self.subject())

    @property
    def episodes(self) -> tuple:
        """It changes whenever the stand-in does."""
        return known.episodes if (known := self._own(self.known)) else ()

    @property
    def departure(self) -> str:
        """How the controls have left what real calls have checked, in words; empty if not."""
        if (known := self._own(self.known)) is None:
            return "the learning has not ended"
        study = self.study
        return known.departure(study.space, self.epsilon, study.constants, self._by_sets())

    @property
    def checked(self) -> float | None:
        """The ε up to which real calls have checked the stand-in: 0 if none. None unless `live`."""
        study = self.study
        if not self.live:
            return None
        return self.known.radius(study.space, study.constants, self._by_sets()) or 0.0

    def subject(self, *varying: str) -> Study:
        """The study to analyse: on the stand-in, if that serves along the constants `varying`."""
        known = self._own(self.known)
        return (known and on_stand_in(self.study, known, varying)) or self.study

    def _own(self, known: Known | None) -> Known | None:
        """None unless it is of the present model."""
        return known and (
            known if answers.same_but_for_constants(self._learnt_on, self.study) else None
        )

    def _by_sets(self) -> bool:
        return approach_for(self.approach, self.study.space) == "random-set"


class Refined(NamedTuple):
    result: Result
    costly: bool
    known: Known | None = None  # what a slow model's run has learnt, for other visitors too


class Learning:
    """Each run starts from the calls of those before. `tell` hears of each round, in its thread."""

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
