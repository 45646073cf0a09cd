"""The card with the cheapest design that meets the target, and the price of ignorance."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import holoviews as hv

from pfbox import InputError, OptimalDesign, Study, optimise
from pfbox.api.design import optima
from pfbox.api.keywords import inapplicable
from pfbox.api.learning import awaits_check
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.question import Question, Topic, apart_from
from pfbox_dashboard.components.widgets import button, reveal
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import asking, shared
from pfbox_dashboard.plots.design import cost_plot, is_candidate
from pfbox_dashboard.plots.reading import revised
from pfbox_dashboard.plots.units import worst_text

_MOST_NAMED = 6  # constants in the sentence; the report has them all
_SHARES = (0.0, 0.15, 0.4, 1.0)  # of the widest radius shown
_TOPIC = Topic(
    "cheapest",
    "Cheapest design",
    "The values of the constants that cost least, among those whose upper bound meets the target. "
    "That they meet it is checked afresh; that none is cheaper is only searched. The rise of the "
    "cost with ε is the price of not knowing.",
    ignores=inapplicable(optimise),
)


class CheapestCard:
    """`changed` is told the optimum for the present controls, or None."""

    def __init__(
        self, state: State, view: str, changed: Callable[[OptimalDesign | None], None]
    ) -> None:
        self._state, self._changed = state, changed
        self._asked: Study | None = None
        self._others: list[OptimalDesign] = []  # at other radii, which outlive a change of ε
        self._others_for: Any = None
        self._pricing = state.jobs.job()
        tip = "Give the constants these values."
        self._apply = button("Apply", self._use, tip, primary=True, css_classes=["small"])
        reveal(self._apply, False)
        self.question = Question(
            state,
            view,
            _TOPIC,
            self._ask,
            self._draw,
            self._apply,
            about=self._about,
            subject=self._subject,
        )
        self.question.job.param.watch(self._follow_job, "running")
        self._pricing.param.watch(self.question.redraw, "error")
        state.param.watch(self._drop, ["study", "options", "reach", "known"])
        state.param.watch(self._follow_sight, ["view", "only"], precedence=3)
        self.panel = self.question.panel

    def _subject(self) -> Study:
        goal = self._state.study.goal
        return self._state.subject(*goal.vary if goal else ())

    def _about(self) -> Any:
        study = self._state.study
        return apart_from(study, study.goal.vary if study.goal else ())

    def _without_epsilon(self) -> Any:
        return (
            self._about(),
            self._state.keywords("epsilon"),
            self._state.reach,
            self._state.episodes,
        )

    def _drop(self, *_: Any) -> None:
        if self._others_for != self._without_epsilon():
            self._others, self._others_for = [], None
            self._pricing.stop()
        self._follow_job()

    def _follow_sight(self, *_: Any) -> None:
        """The other radii are not priced out of sight. Drawing the card asks for them again."""
        if self.question.is_in_sight():
            if self._others_for is None:
                self.question.redraw()
        elif self._pricing.running:
            self._others_for = None
            self._pricing.stop()

    def _follow_job(self, *_: Any) -> None:
        if self.question.value is None:
            reveal(self._apply, False)
            self._changed(None)

    def _ask(self, options: dict[str, Any]) -> Work:
        study = self._asked = self._subject()
        if study.goal is None:
            raise InputError("", "Give a cost to minimise, in the Study tab.")
        if self._state.allowable is None:
            raise InputError("", "Give an allowable pF to find the cheapest design.")
        return asking(optimise, study, **options)

    def _draw(self, optimum: OptimalDesign) -> tuple[hv.Overlay, str]:
        state, study = self._state, self._subject()
        assert study.goal is not None
        if study == self._asked:
            exhibits.offer(state, "optimise", optimum, self.question.options, subject=study)
        if self._others_for is None and study.space.widens and not study.model.slow:
            self._others_for = self._without_epsilon()
            work = partial(prices, study, optimum.epsilon, state.reach, state.keywords("epsilon"))
            self._pricing.run(shared(work), partial(self._priced, optimum), free=state.slow)
        present = study.goal.cost(study.constants)
        applied = all(study.constants[name] == value for name, value in optimum.values.items())
        reveal(self._apply, is_candidate(optimum) and not applied)
        self._changed(optimum)
        plot = cost_plot(optimum, self._others, present, state.reach)
        if self._pricing.running or self._pricing.error:
            cause = f"are missing: {self._pricing.error}" if self._pricing.error else "will follow."
            plot = revised(plot, caption=f"Other radii {cause}")
        return plot, _words(optimum, study, None if applied else present)

    def _priced(self, first: OptimalDesign, others: list[OptimalDesign]) -> None:
        self._others = [first, *others]
        self._state.jobs.post(self.question.redraw)  # once the job counts as finished

    def _use(self) -> None:
        if optimum := self.question.value:
            self._state.edit_constants(**optimum.values)


def prices(
    study: Study, known: float, reach: float, options: Mapping[str, Any], progress: Progress | None
) -> list[OptimalDesign]:
    """The cheapest designs at a few radii up to `reach`, but for the one that is `known`."""
    radii = {float(f"{share * reach:.2g}") for share in _SHARES} - {known}
    keywords = {key: x for key, x in options.items() if key not in (*_TOPIC.ignores, "epsilon")}
    found = []
    for optimum in optima(study, sorted(radii), progress, **keywords):
        found.append(optimum)
        if not is_candidate(optimum):  # a wider radius is harder still
            break
    return found


def _words(optimum: OptimalDesign, study: Study, present: float | None) -> str:
    named = [
        f"{name} = {x:.12g} {study.units[name]}".rstrip() for name, x in optimum.values.items()
    ]
    values = ", ".join(named[:_MOST_NAMED])
    if rest := named[_MOST_NAMED:]:
        values += f" and {len(rest)} more"
    if awaits_check(optimum.analysis):
        return f"The stand-in suggests {values}, at {optimum.objective:.4g}. Apply, and Refine."
    if optimum.verdict != "meets":
        return f"{optimum.headline().removesuffix('.')}: {values}."
    worst = worst_text(optimum.upper.pf, optimum.allowable)
    against = (
        "It is the present design" if present is None else f"The present one costs {present:.4g}"
    )
    words = f"{values} costs {optimum.objective:.4g}, and has {worst}."
    return basis.with_verdict(words, optimum.analysis) + f" {against}."
