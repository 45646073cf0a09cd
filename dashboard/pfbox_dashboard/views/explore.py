"""The first screen: the answer, the lines that found it, and the p-boxes behind it."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import holoviews as hv

from pfbox.analyses.response.result import Response
from pfbox.api.response import NOT_FOR_RESPONSE, response
from pfbox.errors import AnalysisError, InputError
from pfbox.estimators import LINE_METHODS
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import cases, requirement_names
from pfbox.study.study import Study
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.fields import Chooser
from pfbox_dashboard.components.filming import Filming
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.headline import Headline
from pfbox_dashboard.components.player import Player
from pfbox_dashboard.components.plot_card import PlotCard
from pfbox_dashboard.components.widgets import button, grid, job_status, reveal, switch
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.inputs import pictured
from pfbox_dashboard.model.outline import Outliner, offer
from pfbox_dashboard.model.state import State
from pfbox_dashboard.model.tasks import Task
from pfbox_dashboard.plots.fuzzy import fuzzy_plot
from pfbox_dashboard.plots.layers import overlay
from pfbox_dashboard.plots.lines import projection_of
from pfbox_dashboard.plots.quantity import doubts_apart
from pfbox_dashboard.plots.reading import revised
from pfbox_dashboard.plots.screen import PLOTS, Screen, look_of

TITLE = "Explore"
ABOUT = "the bounds on the failure probability, and the lines that found them."
CONTROLS = True

_AREAS = """
    "answer answer lines" max-content
    "fuzzy fuzzy lines" minmax(26vh, 1fr)
    "input response along" minmax(140px, 33%) / 1fr 1fr 1.85fr
"""
# A required quantity has limits and figures to show, so its card is wider.
_AREAS_WITH_REQUIREMENTS = """
    "answer answer lines lines" max-content
    "fuzzy fuzzy lines lines" minmax(26vh, 1fr)
    "input response response along" minmax(140px, 35%) / 0.92fr 1.13fr 0.37fr 1.48fr
"""
_GOVERNING = "governing one"
_QUANTITY = (
    "The band of CDFs of what a requirement holds within limits, or of its margin if a limit is "
    "itself uncertain. It is drawn from a sample at a few extreme cases; take pF from the bounds. "
    "For a stack, the worst case has every part at a limit, and RSS is the root sum square of the "
    "tolerances. Cp is the room between the limits over six standard deviations, and Cpk the "
    "room from the mean to the nearer limit over three."
)
_DETAILS = {
    "g": "hyperplane",
    "g from origin": "origin",
    "Direction": "direction",
    "Estimate": "history",
}
# Which plots each parameter of the state bears on.
_REDRAWN = {
    "answer": PLOTS,
    "pinned": PLOTS,
    "side": ("lines", "along"),
    "step": ("lines", "along"),
    "paving": ("lines", "along"),
    "space": ("lines",),
    "along": ("along",),
    "input": ("input",),
    "log_probability": ("response",),
}


def build(state: State) -> Any:
    return ExploreView(state).panel


class ExploreView:
    def __init__(self, state: State) -> None:
        self._state = state
        self._drawing = state.jobs.job(quick=True, urgent=True)
        self._bounding = state.jobs.job()
        self._pbox: tuple[Answer, Response] | None = None
        self._outliner = Outliner(state)
        tip = "The requirement to show."
        self._requirement = Chooser(state, "explore", "requirement", _requirements, tip)
        self._due: dict[str, int] = {}  # plots to redraw, with the request that last asked
        self._requests = 0
        self._fuzzy: tuple = ()  # what the fuzzy plot was last drawn from
        self._drawn: dict[str, Answer | None] = {}
        self._outdated: set[str] = set()  # a new answer does not make these its preview
        aiming = dict.fromkeys(("tap", "pan"), self._aim)
        lines = PlotCard("lines", "Lines", TERMS["lines plot"], gestures=aiming)
        answer = Headline(state, "explore", sizing_mode="stretch_width").panel
        sides = switch(state, "side", {"Lower": "lower", "Upper": "upper"}, TERMS["side"])
        spaces = {"Standard": "standard", "Physical": "physical"}
        lines.add(sides, switch(state, "space", spaces, TERMS["space"]), below=Player(state).panel)
        self._sides = sides
        details = switch(state, "along", _DETAILS, TERMS["detail"])
        log = switch(state, "log_probability", {"Linear": False, "Log": True}, TERMS["log"])
        self._log, choice = log, self._requirement.widget
        tip = "Run the model for six radii and for the tolerable ε."
        self._compute = button("Compute", self._outliner.compute, tip, css_classes=["small"])
        onward = stand_in.onward_button(state, "explore")
        tools = job_status(self._outliner.job, compact=True), self._compute, onward
        self.cards = {
            "lines": lines,
            "fuzzy": PlotCard("fuzzy", "Fuzzy failure probability", TERMS["fuzzy plot"], *tools),
            "input": PlotCard("input", "P-box", TERMS["input plot"]),
            "response": PlotCard("response", "P-box of g", TERMS["response plot"], log, choice),
            "along": PlotCard("along", "g along the lines", TERMS["along plot"], details),
        }
        cards = {name: card.panel for name, card in self.cards.items()}
        self.panel = grid(_areas(state), answer=answer, **cards)
        state.follow("explore", self._arrange, "study")
        self._requirement.on_change(self._redraw_response)
        self._filming = Filming(state, self._outliner, self._screen, lambda: not self._wanted())
        self.panel.append(self._filming.projector)
        self._draw_opening()
        self._show_fuzzy()

        for name, plots in _REDRAWN.items():
            state.param.watch(partial(self._want, plots), name)
        state.param.watch(self._mark, "status")
        state.follow("explore", self._redraw, *_REDRAWN, "only")
        state.follow("explore", self._follow_answer, "answer", "pinned", "only")
        self._outliner.param.watch(self._outlined, ["outline", "current"])
        self._outliner.job.param.watch(self._show_fuzzy, "running")
        self._drawing.param.watch(self._failed, "error")
        self._drawing.param.watch(self._filming.update, "running")
        self._filming.param.watch(self._uncovered, "covering")
        self._want([name for name in PLOTS if name not in self._drawn])
        self._redraw()

    def _arrange(self) -> None:
        named = bool(requirement_names(self._state.study.model))
        self.panel.styles = self.panel.styles | {"grid-template": _areas(self._state)}
        self.cards["response"].explain(_QUANTITY if named else TERMS["response plot"])
        reveal(self._log, not named)

    def _draw_opening(self) -> None:
        """Draw at once what every visitor opens on, so that it goes out with its card."""
        state = self._state
        if state.status == "exact" and state.untouched:
            screen = self._screen(state.answer)
            with suppress(AnalysisError):  # the job will meet it again, and say so
                self._show(0, state.answer, screen.draw(PLOTS))

    def _screen(self, answer: Answer) -> Screen:
        state = self._state
        look = look_of(state, answer)
        if answer.study.space.dimension == state.study.space.dimension:
            look = replace(look, compass=state.compass)
        pbox = self._pbox[1] if self._pbox and self._pbox[0] is answer else None
        requirement, last = self._requirement.value, state.last_exact
        if requirement in (None, _GOVERNING):  # a preview does not know which governs
            requirement = last.result.governing if last else None
        return Screen(
            answer,
            look,
            state.along,
            pictured(answer.study, state.input),
            state.reach,
            state.log_probability,
            pbox,
            state.pinned,
            requirement,
        )

    def _want(self, plots: Any, *_: Any) -> None:
        self._requests += 1
        self._due |= dict.fromkeys(plots, self._requests)

    def _wanted(self) -> list[str]:
        """A plot that a lesson hides stays due until it is shown."""
        return [name for name in self._due if self._state.shows(name)]

    def _redraw(self) -> None:
        answer = self._state.answer
        if answer is None:
            self._mark()
        elif self._wanted() and not self._filming.covers():
            work = Task(partial(self._screen(answer).draw, self._wanted()))
            self._drawing.run(work, partial(self._show, self._requests, answer))

    def _uncovered(self, event: Any) -> None:
        """Catch up with the previews that the film made needless."""
        if not event.new and self._state.view == "explore" and not self._drawing.running:
            self._redraw()
            self._show_fuzzy()

    def _show(self, request: int, answer: Answer, plots: dict[str, hv.Overlay]) -> None:
        self._due = {name: asked for name, asked in self._due.items() if asked > request}
        with self._state.jobs.together(building=len(plots.keys() - self._drawn.keys()) > 1):
            for name, plot in plots.items():
                self._drawn[name] = answer
                self._outdated.discard(name)
                bare, doubts = doubts_apart(plot) if name == "response" else (plot, [])
                self.cards[name].show(bare, self._mark_of(answer), doubts)
            if self._state.status == "stale":
                self._outdated.update(plots)
        if not answer.exact:  # only after the plots have gone out, or it would hold them up
            self._state.jobs.post(self._outliner.update)

    def _mark_of(self, answer: Answer | None) -> str:
        state = self._state
        if state.status == "stale" or answer is None:
            return "out of date"
        return "" if answer is state.answer and state.settled else "preview"

    def _mark(self, *_: Any) -> None:
        if self._state.status == "stale":
            self._outdated.update(self._drawn)
        if self._state.answer is None:
            self._drawing.stop()
        for name, answer in self._drawn.items():
            self.cards[name].mark(self._mark_of(None if name in self._outdated else answer))
        self._show_fuzzy()

    def _failed(self, event: Any) -> None:
        for name in self._due if event.new else ():
            self.cards[name].show(overlay(caption=f"Not drawn: {event.new}"))
        if event.new:
            self._filming.projector.lift()

    def _follow_answer(self) -> None:
        state, answer = self._state, self._state.answer
        if answer is None or answer.exact or not self._drawing.running:  # or else `_show` does
            self._outliner.update()
        self._show_fuzzy()
        self._bounding.stop()
        if answer is None:
            return
        result = answer.result
        reveal(self._sides, result.lower != result.upper)
        of_g = not requirement_names(answer.study.model)
        if of_g and state.shows("response") and state.affordable and result.lower != result.upper:
            options = state.keywords(*NOT_FOR_RESPONSE, "search", "max_evaluations")
            key, free = None if state.live else state.shared("response"), state.live
            work = Task(partial(_response, state.subject(), options), key)
            self._bounding.run(work, partial(self._show_pbox, answer), 0.2, free)

    def _show_pbox(self, answer: Answer, pbox: Response) -> None:
        self._pbox = answer, pbox
        self._redraw_response()

    def _redraw_response(self) -> None:
        self._want(["response"])
        self._redraw()
        self._filming.update()

    def _outlined(self, *_: Any) -> None:
        """An outline that a new answer has outdated can wait until its other plots are begun."""
        if self._outliner.current:
            self._show_fuzzy()

    def _show_fuzzy(self, *_: Any) -> None:
        state, outliner, card = self._state, self._outliner, self.cards["fuzzy"]
        if state.result is None or not state.shows("fuzzy"):
            card.mark("out of date")
            return
        outline = outliner.outline
        finished = outliner.current and not outline.rough
        reveal(self._compute, state.settled and not (finished or outliner.job.running))
        mark = self._mark_of(state.answer)
        if not mark and not finished:
            mark = "preview" if outliner.current else "out of date" * bool(outline)
        if not mark and outline:
            offer(state, outline)
            mark = stand_in.mark_of(state, outline.warnings) if state.live else ""
        checked = state.checked if state.study.space.widens else None
        drawing = (state.answer, outline, state.pinned, state.reach, outliner.job.error, checked)
        if drawing == self._fuzzy or self._filming.covers():
            card.mark(mark)
            return
        self._fuzzy = drawing
        pinned = state.pinned and state.pinned.result
        levels, tolerance = (outline.levels, outline.tolerance) if outline else ((), None)
        plot = fuzzy_plot(state.result, levels, state.reach, tolerance, pinned, checked)
        if outliner.job.error:
            plot = revised(plot, caption=f"Other radii are missing: {outliner.job.error}")
        news = [w for w in outline.warnings if w not in state.result.warnings] if outline else []
        card.show(plot, mark, stand_in.others(news), steady=not state.settled)

    def _aim(self, event: Any) -> None:
        state, answer, at = self._state, self._drawn.get("lines"), (event.x, event.y)
        if answer is None or None in at or state.method not in LINE_METHODS:
            return
        look = self._screen(answer).look
        with cases(answer.study, answer.result) as both:
            if both.space.dimension == 0 or (both.by_sets and look.physical):
                return
            direction = projection_of(both, look).direction_to(*at)
        with suppress(InputError):  # the origin itself, or a plot of another study
            state.change(direction=direction)


def _areas(state: State) -> str:
    return _AREAS_WITH_REQUIREMENTS if requirement_names(state.study.model) else _AREAS


def _requirements(state: State) -> list[str]:
    names = requirement_names(state.study.model)
    return [_GOVERNING, *names] if len(names) > 1 else []


def _response(study: Study, options: dict[str, Any], progress: Progress) -> Response:
    return response(study, samples=1000, quantiles=(0.5,), progress=progress, **options)
