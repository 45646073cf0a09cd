"""How much imprecision the design tolerates, which inputs matter, and what to choose."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
from markupsafe import Markup

from pfbox import AnalysisError, OptimalDesign, Pinching, Result, Study, Tolerance, analyse, pinch
from pfbox.api.learning import is_unchecked
from pfbox.api.questions import NOT_FOR_PINCH
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.cheapest_card import CheapestCard
from pfbox_dashboard.components.design_card import DesignCard
from pfbox_dashboard.components.question import Question, Topic
from pfbox_dashboard.components.stand_in import onward_button
from pfbox_dashboard.components.widgets import grid, reveal, term
from pfbox_dashboard.model import exhibits, outline
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.tolerance import pinching_plot, tolerance_plot
from pfbox_dashboard.plots.units import target_text

TITLE = "Tolerance"
ABOUT = "how much imprecision the design tolerates, which inputs matter, and what to choose."
CONTROLS = True

_AREAS = '"bounds bounds" 1fr "pinching map" 1fr / 1fr 1.2fr'
_WITH_COST = '"bounds map" 1.1fr "pinching cheapest" 1fr / 1fr 1.15fr'
_MOST_DRIFTS, _MOST_ON_HOVER = 5, 20
_FROM = {
    frozenset(["middle"]): " off centre, in all",
    frozenset(["range"]): " beyond what is stated",
}
_BOUNDS = Topic(
    "bounds",
    "Bounds against ε",
    "The bounds on pF at each radius. The design meets its target as long as the upper bound "
    "stays below the allowable probability. For a formula, no pF that the inputs allow lies "
    "beyond the yellow band of the enclosure.",
    ignores=["epsilon"],
)
_PINCHING = Topic(
    "pinching",
    "What matters most",
    "Scatter is the variation that no measurement removes: a tighter tolerance or a better "
    "material lowers it. Imprecision is what you do not know: each input in turn is made precise, "
    "and its bar is how much of the width of the bounds, on a log scale, goes with that.",
    ignores=NOT_FOR_PINCH,
)


@dataclass(frozen=True)
class _Shares:
    base: Result
    pinching: Pinching | None  # None if there is no imprecision to share out
    warnings: tuple[str, ...]


def build(state: State) -> Any:
    return ToleranceView(state).panel


class ToleranceView:
    def __init__(self, state: State) -> None:
        self._state = state
        ask = partial(Question, state, "tolerance", subject=state.subject)
        self.design = DesignCard(state, "tolerance")
        self.cheapest = CheapestCard(state, "tolerance", self._mark_optimum)
        onward = onward_button(state, "tolerance", progress=True)
        self.bounds = ask(_BOUNDS, lambda _: outline.work_for(state), self._draw_bounds, onward)
        self.pinching = ask(_PINCHING, self._ask_shares, self._draw_shares)
        self.panel = grid(
            _AREAS,
            bounds=self.bounds.panel,
            pinching=self.pinching.panel,
            map=self.design.panel,
            cheapest=self.cheapest.panel,
        )
        state.follow("tolerance", self._arrange, "study")

    def _arrange(self) -> None:
        costed = self._state.study.goal is not None
        reveal(self.cheapest.panel, costed)
        self.panel.styles = self.panel.styles | {"grid-template": _WITH_COST if costed else _AREAS}

    def _mark_optimum(self, optimum: OptimalDesign | None) -> None:
        if optimum is not self.design.optimum:
            self.design.optimum = optimum
            self.design.redraw()

    def _draw_bounds(self, found: outline.Outline) -> tuple[hv.Overlay, str]:
        settings, tolerance = self._state.settings, found.tolerance
        outline.offer(self._state, found)
        if settings.allowable is None:
            words = "Give an allowable pF in the controls to find the tolerable ε."
        elif tolerance is None and self._state.study.space.widens:
            words = "The tolerable ε was not found."
        elif tolerance is None:
            words = "ε has no effect on these inputs."
        elif tolerance.epsilon is None:
            words = "The design is not sure to meet its target, even at ε = 0."
        else:
            target = f"The design meets its target of {target_text(settings.allowable)}"
            if outline.doubts_of(tolerance):
                target = target.replace("meets", "may meet")
            if is_unchecked(tolerance.warnings):
                target = "Not checked: only the stand-in says that the target holds"
            words = f"{target} up to ε = {tolerance.epsilon:.3g}{_interval(tolerance.ci)}."
        if tolerance is not None:
            words = basis.with_weakest(words, [tolerance]) + _drifts(tolerance)
        return tolerance_plot(found.levels, tolerance, settings.allowable, settings.epsilon), words

    def _ask_shares(self, options: dict[str, Any]) -> Work:
        study, epsilon = self._state.subject(), self._state.epsilon
        precise = study.space.parametric and not study.space.box(epsilon).dimension
        return partial(_shares, study, precise, options)

    def _draw_shares(self, found: _Shares) -> tuple[hv.Overlay, str]:
        base, pinching = found.base, found.pinching
        state = self._state  # its result, unlike these, has each requirement's bounds
        words = [*(state.result if state.settled else base).advice()]
        if pinching:
            exhibits.offer(
                self._state, "pinch", pinching, self.pinching.options, subject=state.subject()
            )
            words.append(pinching.notes()[0])
        elif not found.warnings:
            words.append("Every input is precise: raise ε to see what to measure.")
        scatter = pinching.scatter if pinching else base.upper.scatter
        return pinching_plot(pinching, scatter), " ".join(words)


def _shares(study: Study, precise: bool, options: dict[str, Any], progress: Progress) -> _Shares:
    remarks: tuple[str, ...] = ()
    if not precise:
        try:
            pinching = pinch(study, progress=progress, **options)
        except AnalysisError as error:  # the scatter may still be shared out
            remarks = (f"The imprecision is not shared out: {error}",)
        else:
            return _Shares(pinching.base, pinching, pinching.warnings)
    base = analyse(study, progress=progress, **options)
    return _Shares(base, None, (*remarks, *base.warnings))


def _drifts(tolerance: Tolerance) -> Markup:
    """What the radius means for each input, in its own unit."""
    if not (rows := [(name, *drift.cells()) for name, drift in tolerance.drift.items()]):
        return Markup()
    every = "\n".join(
        "{}: {} from {}, with {} more spread".format(*x) for x in rows[:_MOST_ON_HOVER]
    )
    shown = ", ".join(f"{name} {mean}" for name, mean, *_ in rows[:_MOST_DRIFTS])
    more = f" and {len(rest)} more" if (rest := rows[_MOST_DRIFTS:]) else ""
    label = Markup(term("Tolerable drift", f"Of all the means at once.\n{every}"))
    origin = _FROM.get(frozenset(drift.beyond for drift in tolerance.drift.values()), "")
    return Markup('<span class="drifts">{}{}: {}{}.</span>').format(label, origin, shown, more)


def _interval(ci: tuple[float, float] | None) -> str:
    return f" (95 % interval {ci[0]:.3g} to {ci[1]:.3g})" if ci else ""
