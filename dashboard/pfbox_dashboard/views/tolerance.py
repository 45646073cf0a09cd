"""How much imprecision the design tolerates, what to measure next, and what to change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
from markupsafe import Markup

from pfbox.analyses.crossing import Supported
from pfbox.analyses.design import Design
from pfbox.analyses.pinching import Pinching
from pfbox.api.questions import NOT_FOR_PINCH, design, pinch
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.fields import Chooser
from pfbox_dashboard.components.question import Question, Topic
from pfbox_dashboard.components.widgets import grid
from pfbox_dashboard.model import exhibits, outline
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.tolerance import design_plot, pinching_plot, tolerance_plot

TITLE = "Tolerance"
ABOUT = "how much imprecision the design tolerates, and what to measure next."
CONTROLS = True

_RADII = 3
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
    "What to measure next",
    "Pinching: each input in turn is made precise, at the middle of its ranges. The bar is how "
    "much of the width of the bounds, on a log scale, goes with it.",
    ignores=NOT_FOR_PINCH,
)
_MAP = Topic(
    "design",
    "Where the target is met",
    "For each radius, the values of a constant at which the upper bound meets the allowable "
    "probability. The price of not knowing is the slope of their edge.",
    ignores=["epsilon"],
)


@dataclass(frozen=True)
class _Map:
    designs: list[Design]
    warnings: tuple[str, ...]


def build(state: State) -> Any:
    return ToleranceView(state).panel


class ToleranceView:
    def __init__(self, state: State) -> None:
        self._state = state
        ask = partial(Question, state, "tolerance")
        tip = "The constant to vary."
        self._constant = Chooser(state, "tolerance", "constant", _constants, tip)
        self.bounds = ask(_BOUNDS, lambda _: outline.work_for(state), self._draw_bounds)
        self.pinching = ask(_PINCHING, self._ask_pinch, self._draw_pinch)
        self.map = ask(_MAP, self._ask_map, self._draw_map, self._constant.widget)
        self._constant.on_change(self.map.again)
        self.panel = grid(
            '"bounds bounds" 1fr "pinching map" 1fr / 1fr 1.2fr',
            bounds=self.bounds.panel,
            pinching=self.pinching.panel,
            map=self.map.panel,
        )

    def _draw_bounds(self, found: outline.Outline) -> tuple[hv.Overlay, str]:
        settings, tolerance = self._state.settings, found.tolerance
        outline.offer(self._state, found)
        if settings.allowable is None:
            words = "Give an allowable pF, on the left, to find the tolerable ε."
        elif tolerance is None and self._state.study.space.widens:
            words = "The tolerable ε was not found."
        elif tolerance is None:
            words = "ε has no effect on these inputs."
        elif tolerance.epsilon is None:
            words = "The design is not sure to meet its target, even at ε = 0."
        else:
            target = f"The design meets its target of {theme.brief(settings.allowable)}"
            words = f"{target} up to ε = {tolerance.epsilon:.3g}{_interval(tolerance.ci)}."
        if tolerance is not None:
            words = _with_basis(words, [tolerance])
        return tolerance_plot(found.levels, tolerance, settings.allowable, settings.epsilon), words

    def _ask_pinch(self, options: dict[str, Any]) -> Work:
        study = self._state.study
        if study.space.parametric and not study.space.box(self._state.epsilon).dimension:
            raise InputError("", "Every input is precise. Raise ε to see which of them matters.")
        return lambda progress: pinch(study, progress=progress, **options)

    def _draw_pinch(self, pinching: Pinching) -> tuple[hv.Overlay, str]:
        exhibits.offer(self._state, "pinch", pinching, self.pinching.options)
        return pinching_plot(pinching), pinching.notes()[0]

    def _ask_map(self, options: dict[str, Any]) -> Work:
        state = self._state
        if not self._constant.value:
            raise InputError("", "This study has no constant to vary. Add one in the Study tab.")
        if state.allowable is None:
            raise InputError("", "Give an allowable pF, on the left, to see where it is met.")
        return partial(_design_map, state.study, self._constant.value, state.reach, options)

    def _draw_map(self, found: _Map) -> tuple[hv.Overlay, str]:
        state, first, last = self._state, found.designs[0], found.designs[-1]
        for number, each in enumerate(found.designs, 1):
            keywords = state.keywords() | {"constant": each.constant, "epsilon": each.epsilon}
            exhibits.offer(state, "design", each, keywords, f"design {number}")
        value = float(state.study.constants[first.constant])
        shown = [first] if first is last else [first, last]
        limits = ", and ".join(f"{each.in_words(4)} at ε = {each.epsilon:.3g}" for each in shown)
        words = f"{first.constant} must be {limits}."
        words = _with_basis(words, found.designs)
        return design_plot(found.designs, value, state.epsilon), words


def _design_map(
    study: Study, constant: str, reach: float, options: dict[str, Any], progress: Progress
) -> _Map:
    designs: list[Design] = []
    warnings: list[str] = []

    def count(calls: int) -> None:
        progress(calls + sum(found.evaluations for found in designs))

    for step in range(_RADII):
        radius = float(f"{reach * step / (_RADII - 1):.2g}")
        try:
            found = design(study, constant=constant, epsilon=radius, progress=count, **options)
        except AnalysisError as error:
            if not designs:
                raise
            warnings.append(f"At ε = {radius:.3g}: {error}")
            break
        designs.append(found)
        warnings += found.warnings
    return _Map(designs, tuple(dict.fromkeys(warnings)))


def _with_basis(words: str, answers: Sequence[Supported]) -> Markup:
    """A sentence about several answers rests on no more than the weakest of them."""
    weakest = max(reversed(answers), key=lambda answer: answer.verdict_basis == "searched")
    return Markup("{} {}").format(
        words, Markup(basis.tag(weakest.verdict_basis, weakest.basis_note()))
    )


def _constants(state: State) -> list[str]:
    return [name for name, value in state.study.constants.items() if value.ndim == 0]


def _interval(ci: tuple[float, float] | None) -> str:
    return f" (95 % interval {ci[0]:.3g} to {ci[1]:.3g})" if ci else ""
