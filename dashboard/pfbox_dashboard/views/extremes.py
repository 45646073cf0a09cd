"""Where the bounds come from: both approaches, the extreme cases, and pF between them."""

from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import holoviews as hv

from pfbox.analyses.back_propagation import Extremes
from pfbox.analyses.sweep import Sweep
from pfbox.api.learning import is_on_stand_in, without_calls
from pfbox.api.questions import NOT_FOR_SWEEP, sweep
from pfbox.api.reliability import analyse
from pfbox.api.response import NOT_FOR_EXTREMES, extremes
from pfbox.bounds.result import Result
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import cases
from pfbox.sides import SIDES
from pfbox.study.study import Study
from pfbox.targets import unit_of
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.fields import Chooser
from pfbox_dashboard.components.glossary import APPROACHES, TERMS
from pfbox_dashboard.components.question import Question, Topic
from pfbox_dashboard.components.requirements import all_warnings, why_it_fails
from pfbox_dashboard.components.widgets import card, figures, grid, heading, html, paragraph
from pfbox_dashboard.model import answers, exhibits
from pfbox_dashboard.model.inputs import pictured
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import asking
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.extremes import intervals_plot, realisations_plot, sweep_plot
from pfbox_dashboard.plots.focal import focal_plot
from pfbox_dashboard.plots.pboxes import slot_of
from pfbox_dashboard.plots.units import figure

TITLE = "Extremes"
ABOUT = "both approaches side by side, why the design fails, and the cases behind each bound."
CONTROLS = True

_MOST_ROWS = 100
_SAMPLES = 500
_CASES = "The parameters at which the double loop found each bound. A search is never a proof."
_WHY = (
    "How likely each requirement is to be broken, where failure is likeliest, and which inputs "
    "drive it."
)
_AREAS = """
    "both both cases" minmax(225px, 1fr)
    "why why cases" 25%
    "boxes sweep back" minmax(240px, 1.3fr) / 1fr 1fr 1fr
"""
_EACH_A_BOX = "Each sample of a random set is a box."
_BOTH = Topic("approaches", "Two approaches", TERMS["approach"], ignores=["approach"])
_SWEEP = Topic(
    "sweep",
    "pF along",
    "pF along one imprecise parameter, with the others held as in the lower or the upper extreme "
    "case. A diamond away from the ends is an extreme that no corner would find.",
    ignores=NOT_FOR_SWEEP,
)
_BOXES = Topic(
    "focal",
    "Focal boxes",
    "A random set draws a box of values instead of a point. Plausibility counts the boxes that "
    "touch the failure region, and belief those that lie wholly inside it.",
    ignores=NOT_FOR_EXTREMES,
)
_BACK = Topic(
    "back",
    "Back-propagation",
    "Back-propagation: the values of the chosen input that make g least or greatest in each focal "
    "box, and the member of its family nearest to them by Kolmogorov-Smirnov (KS) distance.",
    ignores=NOT_FOR_EXTREMES,
)


@dataclass(frozen=True)
class _Both:
    results: dict[str, Result]  # by the approach's name
    warnings: tuple[str, ...]


def build(state: State) -> Any:
    return ExtremesView(state).panel


class ExtremesView:
    def __init__(self, state: State) -> None:
        self._state = state
        ask = partial(Question, state, "extremes", subject=state.subject)
        scrolling = {"overflow": "auto", "min-height": "0", "flex": "1 1 0"}
        self._table, self._why = html(styles=scrolling), html(styles=scrolling)
        tip = "The parameter to vary."
        self._parameter = Chooser(state, "extremes", "parameter", _parameters, tip)
        self.both = ask(_BOTH, self._ask_both, _draw_both)
        self.boxes = ask(_BOXES, self._ask_boxes, lambda plot: (plot, _EACH_A_BOX))
        self.sweep = ask(_SWEEP, self._ask_sweep, self._draw_sweep, self._parameter.widget)
        self.back = ask(_BACK, self._ask_back, self._draw_back)
        self._parameter.on_change(self.sweep.again)
        state.follow("extremes", self.back.redraw, "input")
        state.follow("extremes", self._show_cases, "answer", "status", "error")
        boxed = partial(card, gap=2, css_classes=["plot"], sizing_mode="stretch_both")
        self.panel = grid(
            _AREAS,
            both=self.both.panel,
            cases=boxed(heading("Extreme cases", _CASES), self._table),
            why=boxed(heading("Why it fails", _WHY), self._why),
            boxes=self.boxes.panel,
            sweep=self.sweep.panel,
            back=self.back.panel,
        )

    def _require_imprecision(self) -> None:
        if self._state.study.space.parametric and not _parameters(self._state):
            raise InputError("", "Every input is precise. Raise ε, or widen an input's range.")

    def _ask_both(self, options: dict[str, Any]) -> Work:
        self._require_imprecision()
        return partial(_both, self._state.subject(), options)

    def _ask_boxes(self, _: dict[str, Any]) -> Work:
        self._require_imprecision()
        study = self._state.subject()
        if study.model.slow:
            raise InputError("", "The model is too slow to be run for a plot.")
        options = {"epsilon": self._state.epsilon, "approach": "random-set"}
        return partial(_boxes, study, options)

    def _ask_sweep(self, options: dict[str, Any]) -> Work:
        self._require_imprecision()
        study, name = self._state.subject(), self._parameter.value
        if not study.space.parametric or not study.space.dimension or name is None:
            raise InputError("", "These inputs have no distribution parameters to search over.")
        return asking(sweep, study, parameter=name, **options)

    def _draw_sweep(self, found: Sweep) -> tuple[hv.Overlay, str]:
        keywords = self.sweep.options | {"parameter": found.parameter}
        exhibits.offer(self._state, "sweep", found, keywords, subject=self._state.subject())
        return sweep_plot(found, self._state.allowable), "The others are held at each extreme case."

    def _ask_back(self, options: dict[str, Any]) -> Work:
        self._require_imprecision()
        study = self._state.subject()
        return asking(extremes, study, samples=_SAMPLES, **options)

    def _draw_back(self, found: Extremes) -> tuple[hv.Overlay, str]:
        state = self._state
        keywords = self.back.options | {"samples": _SAMPLES}
        exhibits.offer(state, "extremes", found, keywords, subject=state.subject())
        variable = slot_of(state.study, pictured(state.study, state.input)).variable
        members = [found.nearest[side].get(variable.labels[0]) for side in SIDES]
        words = f"The values of {variable.labels[0]} behind each bound."
        if members[0] and members[1]:
            lower, upper = float(members[0]["distance"]), float(members[1]["distance"])
            words = f"KS distance {lower:.2f} (lower), {upper:.2f} (upper)."
        return realisations_plot(found, variable, state.epsilon), words

    def _show_cases(self) -> None:
        state = self._state
        if state.error is not None:
            self._table.object = self._why.object = paragraph(state.error, "error")
        elif not state.settled:
            hint = " Press Refine in the Explore tab." * (state.slow and not state.live)
            waiting = paragraph(
                f"Waiting for the {'full' if state.live else 'exact'} answer.{hint}"
            )
            self._table.object = self._why.object = waiting
        else:
            why = stand_in.departure(state) if state.status == "stand-in" else ""
            source = stand_in.account(state.result) + paragraph(f"Not checked: {why}.") * bool(why)
            self._table.object = cases_table(state.result) + source
            self._why.object = why_it_fails(state.result)


def cases_table(result: Result) -> str:
    """HTML: where each bound lies, and how it was found."""
    lower, upper = result.lower, result.upper
    unit = unit_of(result.allowable)
    rows: list[tuple] = [
        ("pF", *(figure(b.pf, "" if unit == "β" else unit) for b in (lower, upper)))
    ]
    rows += [("β", figure(lower.pf, unit), figure(upper.pf, unit))] * (unit == "β")
    rows.append(("found by", lower.found_by, upper.found_by))
    for key, at in list(upper.at.items())[:_MOST_ROWS]:
        other = lower.at.get(key, "–")
        both = (
            theme.apart(other, at) if isinstance(at, float) and isinstance(other, float) else None
        )
        rows.append((key, *(both or (other, at))))
    if len(upper.at) > _MOST_ROWS:
        rows.append((f"{len(upper.at) - _MOST_ROWS:,} more", "", ""))
    head = (f'<span class="{side}">{side}</span>' for side in SIDES)
    return figures(["bound", *head], (map(_cell, row) for row in rows))


def _cell(value: object) -> str:
    return f"{value:z.8g}" if isinstance(value, float) else escape(str(value))


def _both(study: Study, options: dict[str, Any], progress: Progress) -> _Both:
    results: dict[str, Result] = {}
    warnings: list[str] = []

    def count(calls: int) -> None:
        progress(calls + sum(result.evaluations for result in results.values()))

    for approach, name in APPROACHES.items():
        given = answers.applicable(study, options | {"approach": approach})
        try:
            results[name] = analyse(study, progress=count, **given)
        except InputError as error:
            if error.field != "approach":
                raise
            warnings.append(f"No {name.lower()}: {error.cause}.")
        else:
            warnings += [f"{name}: {text}" for text in all_warnings(results[name])]
    if is_on_stand_in(study):
        results = {name: without_calls(result) for name, result in results.items()}
    return _Both(results, tuple(warnings))


def _boxes(study: Study, options: dict[str, Any], progress: Progress) -> hv.Overlay:
    rough = analyse(study, progress=progress, **answers.rough(study, options))
    with cases(study, rough, progress) as both:
        return focal_plot(both)


def _draw_both(both: _Both) -> tuple[hv.Overlay, str]:
    words = "The random set allows any distribution in each p-box, so it tends to be wider."
    return intervals_plot(both.results), words if len(both.results) > 1 else both.warnings[0]


def _parameters(state: State) -> list[str]:
    space = state.study.space
    return [space.theta_labels[i] for i in space.box(state.epsilon).imprecise]
