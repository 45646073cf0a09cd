"""The card that shows where the target is met: for one constant against ε, or for two."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from markupsafe import Markup

from pfbox import AnalysisError, Design, InputError, OptimalDesign, Study, design
from pfbox.api.learning import is_on_stand_in, is_unchecked
from pfbox.execution.evaluator import Progress
from pfbox.geometry.design_map import DesignMap, design_map
from pfbox.geometry.map_ranges import default_ranges
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.fields import Chooser
from pfbox_dashboard.components.question import Question, Topic, apart_from
from pfbox_dashboard.components.widgets import html, reveal
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.jobs import Work
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots.design import design_plot, map_plot
from pfbox_dashboard.plots.units import worst_text

EPSILON = "radius ε"  # no constant can have this name
_RADII = 3
_STEPS = 500  # across the map, to which a dragged design is rounded
_TOPIC = Topic(
    "design",
    "Where the target is met",
    "Against ε: the values of a constant at which the upper bound meets the allowable "
    "probability. Against another constant: which pairs meet it whatever the unknowns are, which "
    "fail it, and for which that depends on them.",
    ignores=["epsilon"],
    brief=True,
)


@dataclass(frozen=True)
class _Ranges:
    designs: list[Design]
    warnings: tuple[str, ...]


class DesignCard:
    """`optimum` is marked on the map, if it is set."""

    def __init__(self, state: State, view: str) -> None:
        self._state = state
        self.optimum: OptimalDesign | None = None
        self._mapped: DesignMap | None = None
        self._up = Chooser(state, view, "constant", _constants, "The constant to vary.")
        tip = "What runs along the bottom: ε, or a second constant."
        self._along = Chooser(state, view, "against", self._seconds, tip)
        against = html('<span class="note">against</span>', sizing_mode=None)
        tools = self._up.widget, against, self._along.widget
        self._along.widget.param.watch(lambda event: reveal(against, event.new), "visible")
        reveal(against, self._along.widget.visible)
        gestures = dict.fromkeys(("tap", "pan"), self._move)
        self.question = Question(
            state,
            view,
            _TOPIC,
            self._ask,
            self._draw,
            *tools,
            about=self._about,
            gestures=gestures,
            subject=self._subject,
        )
        self._up.on_change(self._along.refresh)
        for chooser in (self._up, self._along):
            chooser.on_change(self.question.again)
        state.follow(view, self.redraw, "result", "status")
        self.panel = self.question.panel

    def redraw(self) -> None:
        if isinstance(self.question.value, DesignMap):
            self.question.redraw()

    def _seconds(self, state: State) -> list[str]:
        """A second constant comes first if the study varies both."""
        others = [name for name in _constants(state) if name != self._up.value]
        varied = [name for name in others if state.study.goal and name in state.study.goal.vary]
        rest = [name for name in others if name not in varied]
        return [*varied, EPSILON, *rest] if others else []

    def _pair(self) -> tuple[str, str] | None:
        first, second = self._along.value, self._up.value
        return (first, second) if first and second and first != EPSILON else None

    def _subject(self) -> Study:
        return self._state.subject(*filter(None, self._pair() or [self._up.value]))

    def _about(self) -> Any:
        """A map stands while the design moves about inside it."""
        study, pair, old = self._state.study, self._pair(), self._mapped
        if pair is None or not set(pair) <= study.constants.keys():
            return study
        x, y = (study.constants[name].mean() for name in pair)
        left = bool(old and not (old.x[0] <= x <= old.x[-1] and old.y[0] <= y <= old.y[-1]))
        return apart_from(study, pair), self._state.epsilon, left

    def _ask(self, options: dict[str, Any]) -> Work:
        state, self._mapped = self._state, None
        if not self._up.value:
            raise InputError("", "This study has no constant to vary. Add one in the Study tab.")
        if state.allowable is None:
            raise InputError("", "Give an allowable pF in the controls to see where it is met.")
        study, name = self._subject(), self._up.value
        if pair := self._pair():
            return partial(_map, study, pair, state.keywords())
        if is_on_stand_in(study):
            options = options | {"between": state.known.span(name, float(study.constants[name]))}
        return partial(_windows, study, name, state.reach, options)

    def _draw(self, found: DesignMap | _Ranges) -> tuple[hv.Overlay, str]:
        state = self._state
        present = {name: float(x) for name, x in state.study.constants.items() if not x.ndim}
        if isinstance(found, DesignMap):
            self._mapped = found
            return map_plot(found, present, state.study.units, self.optimum), _present(state)
        first, last = found.designs[0], found.designs[-1]
        for number, each in enumerate(found.designs, 1):
            keywords = state.keywords() | {"constant": each.constant, "epsilon": each.epsilon}
            exhibits.offer(state, "design", each, keywords, f"design {number}", self._subject())
        limits = ", and ".join(
            f"{each.in_words(4)} {each.unit}".rstrip() + f" at ε = {each.epsilon:.3g}"
            for each in ([first] if first is last else [first, last])
        )
        words = basis.with_weakest(f"{first.constant} must be {limits}.", found.designs)
        if is_on_stand_in(self._subject()):
            words = Markup("The stand-in suggests {} {}.").format(first.constant, limits)
            words += " Not checked: choose a value, and Refine."
        return design_plot(found.designs, present[first.constant], state.epsilon), words

    def _move(self, event: Any) -> None:
        found = self.question.value
        if not isinstance(found, DesignMap) or None in (event.x, event.y):
            return
        values = {}
        for name, axis, x in zip(found.names, (found.x, found.y), (event.x, event.y), strict=True):
            digits = -int(np.floor(np.log10((axis[-1] - axis[0]) / _STEPS)))
            values[name] = float(np.clip(round(x, digits), axis[0], axis[-1]))
        with suppress(InputError):  # the map is blank there
            self._state.edit_constants(**values)


def _constants(state: State) -> list[str]:
    """Those that the study varies come first, and then any that a slow solver does not read."""
    varied = state.study.goal.vary if state.study.goal else {}
    scalars = (name for name, value in state.study.constants.items() if value.ndim == 0)
    model = state.study.model
    ranked = sorted(scalars, key=lambda name: model.slow and model.simulator.reads(name))
    return list(dict.fromkeys([*varied, *ranked]))


def _present(state: State) -> str:
    if state.status == "stale" or state.answer is None or state.answer.study != state.study:
        return "The bounds of the present design are not yet known."
    worst = worst_text(state.result.upper.pf, state.allowable)
    if state.status == "stand-in" and is_unchecked(state.result.warnings):
        return f"By the stand-in, the present design has {worst}. That is not checked."
    if not state.settled:
        return f"The present design has roughly {worst} (preview)."
    return basis.with_verdict(f"The present design has {worst}.", state.result)


def _map(
    study: Study, pair: tuple[str, str], options: dict[str, Any], progress: Progress
) -> DesignMap:
    return design_map(study, default_ranges(study, pair, **options), progress, **options)


def _windows(
    study: Study, constant: str, reach: float, options: dict[str, Any], progress: Progress
) -> _Ranges:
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
    return _Ranges(designs, tuple(dict.fromkeys(warnings)))
