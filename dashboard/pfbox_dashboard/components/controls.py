"""The controls at the side of the page."""

from collections import Counter
from functools import cache, partial
from html import escape
from typing import Any

import panel as pn

from pfbox.estimators import APPROXIMATIONS, LINE_METHODS
from pfbox.geometry.cases import trace_of
from pfbox.geometry.compass import directions
from pfbox.study.files import examples
from pfbox_dashboard.components.fields import Form, number, written
from pfbox_dashboard.components.glossary import APPROACHES, METHODS, SEARCHES, TERMS
from pfbox_dashboard.components.input_controls import InputControls
from pfbox_dashboard.components.widgets import button, column, html, reveal, row, term
from pfbox_dashboard.model.state import OPENING, State

_OWN = "(own)"  # in the list of studies, one that is no example
_SERIES_FROM = 4  # this many examples of one name are a series of test problems


class Controls:
    """The study and ε come with the page; the rest follows once the first plot is drawn."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._form = form = Form.of(state, self._show)
        studies = pn.widgets.Select(css_classes=["example"], margin=0, sizing_mode="stretch_width")
        self._example = form.bind(studies, self._open, TERMS["study"])
        self._about = html()
        self._epsilon = form.text(
            "Imprecision ε", "epsilon major", _typed(state, "epsilon"), TERMS["epsilon"]
        )
        self._slider = form.slider("Imprecision ε", "epsilon", self._slid, TERMS["epsilon"])
        self._allowable = form.text(
            "Allowable pF", "allowable", _typed(state, "allowable"), TERMS["allowable"]
        )
        parts = (self._example, self._about, self._epsilon, self._slider, self._allowable)
        self.panel = column(*parts, form.message.pane, gap=6, css_classes=["controls"])
        state.param.watch(self._show, ["study", "options", "reach"], precedence=1)
        state.param.watch(self._show_study, ["study", "example"], precedence=1)
        self._show_study()
        self._show()
        state.jobs.later(self._add_rest)

    def _add_rest(self) -> None:
        inputs, method = InputControls(self._state), MethodControls(self._state)
        self.panel.extend(
            [
                html(f"<h2>{term('Inputs', TERMS['input'])}</h2>", "section"),
                inputs.panel,
                html("<h2>Analysis</h2>", "section"),
                method.panel,
            ]
        )

    def _open(self, name: str) -> None:
        if name != _OWN:
            self._state.load(name)

    def _slid(self, epsilon: float) -> None:
        self._state.change(epsilon=round(epsilon, 9))

    def _show(self, *_: Any) -> None:
        state, put = self._state, self._form.put
        settings = state.settings
        put(self._epsilon, value=written(settings.epsilon))
        put(self._slider, end=state.reach, step=state.reach / 100)
        if abs(self._slider.value - settings.epsilon) > 1e-9:
            put(self._slider, value=settings.epsilon)
        put(self._allowable, value=written(settings.allowable), placeholder="none")

    def _show_study(self, *_: Any) -> None:
        state, study = self._state, self._state.study
        groups = _example_groups()
        if not state.example:
            groups = {"Your study": {f"{study.title[:60] or 'Untitled'} ": _OWN}} | groups
        self._form.put(self._example, groups=groups, value=state.example or _OWN)
        about = ""
        if text := escape(study.description):
            about = f'<p class="about" data-tip="{text[:900]}" style="margin-bottom:5px">{text}</p>'
        if formula := escape(study.to_dict()["model"].get("g", "")[:400]):
            about += f'<p class="formula" data-tip="{TERMS["g"]}\ng = {formula}">g = {formula}</p>'
        self._about.object = about


class MethodControls:
    def __init__(self, state: State) -> None:
        self._state = state
        self._form = form = Form.of(state, self._show)
        self._widgets = {
            "method": self._select("Method", "method", METHODS),
            "approach": self._select("Approach", "approach", APPROACHES),
            "lines": self._text("Lines", "lines", placeholder="auto"),
            "seed": self._text("Seed", "seed"),
        }
        self._label = html()
        self._turn = form.slider(
            "Direction", "direction", self._turned, TERMS["direction"], start=-180, end=180, step=1
        )
        release = partial(state.change, direction=None)
        self._release = button("Reset", release, TERMS["own direction"], css_classes=["link"])
        self._more = button(
            "▸ Advanced", self._unfold, "Search, accuracy and budget.", css_classes=["link"]
        )
        self._advanced = column(gap=6, visible=False)
        method, approach, lines, seed = self._widgets.values()
        self.panel = column(
            method,
            approach,
            column(row(self._label, self._release, height=20), self._turn, gap=0),
            row(lines, seed, gap=14),
            form.message.pane,
            self._more,
            self._advanced,
            gap=6,
        )
        state.param.watch(self._show, ["study", "options"], precedence=1)
        state.param.watch(self._show_direction, "answer", precedence=1)
        self._show()

    def _select(self, label: str, name: str, titles: dict[str, str]) -> Any:
        def choose(value: str) -> None:
            self._state.change(**{name: value})

        return self._form.select(label, name, titles, choose, TERMS[name])

    def _text(self, label: str, name: str, **params: Any) -> Any:
        return self._form.text(label, name, _typed(self._state, name), TERMS[name], **params)

    def _unfold(self) -> None:
        if not self._advanced.objects:
            wide = {"placeholder": "auto", "styles": {"--field": "172px"}}
            more = {
                "search": self._select("Search", "search", SEARCHES),
                "cov": self._text("Target error (CoV)", "cov"),
                "max_evaluations": self._text("Most model calls", "max_evaluations"),
                "direction": self._form.text(
                    "Direction", "components", self._aimed, TERMS["components"], **wide
                ),
            }
            self._widgets |= more
            self._show()
            self._advanced.objects = list(more.values())
        self._advanced.visible = not self._advanced.visible
        self._more.label = f"{'▾' if self._advanced.visible else '▸'} Advanced"

    def _turned(self, degrees: float) -> None:
        self._state.change(direction=self._state.compass.direction(degrees))

    def _aimed(self, text: str) -> None:
        parts = [number(part, "direction") for part in text.strip("[]() ").split(",")]
        self._state.change(direction=None if parts == [None] else tuple(parts))

    def _show(self, *_: Any) -> None:
        settings, space = self._state.settings, self._state.study.space
        approach = settings.approach or ("double-loop" if space.parametric else "random-set")
        by_lines = settings.method in LINE_METHODS
        sampled = settings.method not in APPROXIMATIONS
        shown: dict[str, tuple[str, bool]] = {
            "method": (settings.method, True),
            "approach": (approach, True),
            "search": (settings.search, approach == "double-loop"),
            "lines": (written(settings.lines), by_lines),
            "seed": (written(settings.seed), True),
            "cov": (written(settings.cov if sampled and not settings.lines else None), sampled),
            "max_evaluations": (written(settings.max_evaluations), True),
            "direction": (", ".join(map(written, settings.direction or ())), by_lines),
        }
        for name, widget in self._widgets.items():
            self._form.put(widget, value=shown[name][0], disabled=not shown[name][1])
        self._show_direction()

    def _show_direction(self, *_: Any) -> None:
        state, put = self._state, self._form.put
        settings, dimension, answer = state.settings, state.study.space.dimension, state.answer
        turnable = settings.method in LINE_METHODS and dimension > 1
        direction: Any = settings.direction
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
        whose = "found by the method" if settings.direction is None else "yours"
        words = f"{round(degrees)}°, {whose}".replace("-", "−") if turnable else "does not apply"
        name = "Tilt" if dimension > 2 else "Direction"
        self._label.object = f'{name} <span class="note">{words}</span>'


def _typed(state: State, name: str) -> Any:
    def change(text: str) -> None:
        value: Any = number(text, name)
        if text.strip().isdecimal():
            value = int(text[:100])  # a long seed must not pass through a float
        state.change(**{name: value})

    return change


@cache
def _example_groups() -> dict[str, dict[str, str]]:
    titles = examples()
    series = Counter(name.split("-")[0] for name in titles)
    groups: dict[str, dict[str, str]] = {"Examples": {}, "Test problems for the methods": {}}
    for name in sorted(titles, key=lambda name: name != OPENING):
        group = list(groups.values())[series[name.split("-")[0]] >= _SERIES_FROM]
        group[titles[name]] = name
    return groups
