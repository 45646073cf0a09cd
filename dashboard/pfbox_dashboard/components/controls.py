"""The controls at the side of the page."""

from functools import cache, partial
from html import escape
from typing import Any

import panel as pn
import param

from pfbox import Study
from pfbox.bounds.options import approach_for
from pfbox.estimators import APPROXIMATIONS, LINE_METHODS
from pfbox.geometry.cases import trace_of
from pfbox.geometry.compass import directions
from pfbox.study.files import example_groups
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.announcer import Announcer
from pfbox_dashboard.components.fields import Component, Form, number, select, slider, text, written
from pfbox_dashboard.components.film import STOPS
from pfbox_dashboard.components.glossary import APPROACHES, METHODS, SEARCHES, TERMS, epsilon_tip
from pfbox_dashboard.components.headline import spoken
from pfbox_dashboard.components.input_controls import InputControls
from pfbox_dashboard.components.widgets import button, column, explain, html, reveal, row
from pfbox_dashboard.model.state import State

_OWN = "(own)"  # in the list of studies, one that is no example
_MOST_FORMULAS = 3  # lines of requirements; the tooltip has the rest


class Controls(Component):
    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._form = form = Form(state, self._show_study)
        self._example = form.bind(select("", "example", {}), self._open, TERMS["study"])
        self._about = html()
        reach = state.param.reach
        self._epsilon = (
            form.number("epsilon", "major", tags=["epsilon box"]),
            form.slider("epsilon", end=reach, step=reach.rx() / STOPS, tags=["epsilon slider"]),
        )
        self._announcer = Announcer()
        self.panel = column(
            self._example,
            self._about,
            *self._epsilon,
            form.target(),
            form.message.pane,
            InputControls(state),
            html("<h2>Analysis</h2>", "section"),
            MethodControls(state),
            self._announcer,
            gap=6,
            css_classes=["controls"],
        )
        self._show_study()
        state.param.watch(self._announce, ["answer", "status"])

    def _announce(self, *_: Any) -> None:
        if (state := self.state).settled:
            checked = state.status == "exact" or not stand_in.departure(state)
            self._announcer.words = spoken(state.result, state.status, checked)

    def _open(self, name: str) -> None:
        if name != _OWN:
            self.state.load(name)

    @param.depends("state.study", "state.example", watch=True)
    def _show_study(self) -> None:
        state, study = self.state, self.state.study
        groups = _example_groups()
        if not state.example:
            groups = {"Your study": {f"{study.title[:60] or 'Untitled'} ": _OWN}} | groups
        self._form.put(self._example, groups=groups, value=state.example or _OWN)
        about = ""
        if text := escape(study.description):
            about = f'<p class="about" data-tip="{text[:900]}" style="margin-bottom:5px">{text}</p>'
        self._about.object = about + _formulas(study)
        tip = epsilon_tip(study)
        for control in self._epsilon:
            explain(control, tip)


class MethodControls(Component):
    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._form = form = Form(state, self._show_direction)
        self._no_lines = pn.bind(lambda method: method not in LINE_METHODS, state.param.method)
        approach = self._approach = pn.bind(_approach, state.param.approach, state.param.study)
        self._label = html()
        turn = slider("Direction", "direction", start=-180, end=180, step=1)
        self._turn = form.bind(turn, self._turned, TERMS["turn"])
        release = partial(state.change, direction=None)
        self._release = button("Reset", release, TERMS["own direction"], css_classes=["link"])
        self._more = button(
            "▸ Advanced", self._unfold, "Search, accuracy and budget.", css_classes=["link"]
        )
        self._advanced = column(gap=6, visible=False)
        self.panel = column(
            self._select("method", METHODS),
            self._select("approach", APPROACHES, approach),
            column(row(self._label, self._release, height=20), self._turn, gap=0),
            row(
                form.number("lines", placeholder="auto", disabled=self._no_lines),
                form.number("seed"),
                gap=14,
            ),
            form.message.pane,
            self._more,
            self._advanced,
            gap=6,
        )
        self._show_direction()

    def _select(self, name: str, titles: dict[str, str], shown: Any = None, **params: Any) -> Any:
        parameter = self.state.param[name]
        return self._form.link(select(parameter.label, name, titles, **params), parameter, shown)

    def _unfold(self) -> None:
        form, given = self._form, self.state.param
        if not self._advanced.objects:
            no_samples = given.method.rx.in_(APPROXIMATIONS)
            target = pn.bind(_target, given.cov, given.method, given.lines)
            no_search = pn.bind(lambda approach: approach != "double-loop", self._approach)
            wide = {"placeholder": "auto", "styles": {"--field": "172px"}}
            components = text("Direction", "components", disabled=self._no_lines, **wide)
            self._advanced.objects = [
                self._select("search", SEARCHES, disabled=no_search),
                form.number("cov", shown=target, disabled=no_samples),
                form.number("max_evaluations"),
                form.link(components, given.direction, pn.bind(_listed, given.direction), _vector),
            ]
        self._advanced.visible = not self._advanced.visible
        self._more.label = f"{'▾' if self._advanced.visible else '▸'} Advanced"

    def _turned(self, degrees: float) -> None:
        self.state.direction = self.state.compass.direction(degrees)

    @param.depends("state.study", "state.options", "state.answer", watch=True)
    def _show_direction(self) -> None:
        state, put = self.state, self._form.put
        direction, dimension, answer = state.direction, state.study.space.dimension, state.answer
        turnable = state.method in LINE_METHODS and dimension > 1
        if direction is None and turnable and answer:
            if not answer.exact:
                return
            found = directions(trace_of(answer.result, state.side))
            direction = next((d for d in found if len(d) == dimension), None)
        degrees = 0.0 if direction is None or not turnable else state.compass.degrees(direction)
        if abs((self._turn.value - degrees + 180) % 360 - 180) > 0.5:
            put(self._turn, value=round(degrees))
        put(self._turn, disabled=not turnable)
        reveal(self._release, "direction" in state.options)
        whose = "found by the method" if state.direction is None else "yours"
        words = f"{round(degrees)}°, {whose}".replace("-", "−") if turnable else "does not apply"
        name = "Tilt" if dimension > 2 else "Direction"
        self._label.object = f'{name} <span class="note">{words}</span>'


def _approach(chosen: str | None, study: Study) -> str:
    return approach_for(chosen, study.space)


def _target(cov: float, method: str, lines: int | None) -> str:
    return "" if method in APPROXIMATIONS or lines else written(cov)


def _listed(direction: tuple[float, ...] | None) -> str:
    return ", ".join(map(written, direction or ()))


def _vector(text: str) -> tuple[float | None, ...] | None:
    parts = tuple(number(part, "direction") for part in text.strip("[]() ").split(","))
    return None if parts == (None,) else parts


def _formulas(study: Study) -> str:
    """HTML for the requirements, or else for g."""
    model = study.to_dict()["model"]
    lines = [f"{name}: {text}"[:400] for name, text in model.get("require", {}).items()]
    meaning = TERMS["requirements" if lines else "g"]
    if "g" in model:
        lines = [f"g = {model['g'][:400]}"]
    tip = escape("\n".join([meaning, *lines])[:1200])
    if len(lines) > _MOST_FORMULAS:
        lines[_MOST_FORMULAS - 1 :] = [f"and {len(lines) - _MOST_FORMULAS + 1} more requirements"]
    shown = "<br>".join(escape(line.replace("<=", "≤").replace(">=", "≥")) for line in lines)
    return f'<p class="formula" data-tip="{tip}">{shown}</p>' if lines else ""


@cache
def _example_groups() -> dict[str, dict[str, str]]:
    return {
        group: {title: name for name, title in titles.items()}
        for group, titles in example_groups().items()
    }
