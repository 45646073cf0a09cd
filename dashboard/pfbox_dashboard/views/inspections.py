"""Drag inspections along a time axis, and watch the risk and the cost follow."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

from pfbox.diagnostics import Diagnostic
from pfbox.inspection.result import NO_COSTS
from pfbox_dashboard.components.headline import headline, warnings_html
from pfbox_dashboard.components.plan_controls import PlanControls
from pfbox_dashboard.components.plot_card import MARKS, PlotCard
from pfbox_dashboard.components.widgets import (
    button,
    card,
    column,
    grid,
    html,
    job_status,
    paragraph,
    reveal,
    row,
)
from pfbox_dashboard.model.inspection_plan import Planner
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots import inspections as plots
from pfbox_dashboard.plots.tolerance import pinching_plot

TITLE = "Inspections"
ABOUT = "when to inspect for damage that grows, and what it costs."

_OVER_TIME = ("damage", "history", "repair")
_AXIS_WIDTH = 62  # pixels, so that the three time axes line up
_INVITATION = (
    '<h2 class="title study">Inspections</h2><p>This view is for damage that grows with time, '
    "such as a fatigue crack, and this study has none. Open an example that has, or give the "
    "study a <code>damage</code> or <code>crack_growth</code> model.</p>"
)
_HINT = "Drag an inspection. Click or tap twice to add or remove one."
_PREVIEW = (
    "Weighed from the paths at hand, with no model call. The extremes of this plan may lie "
    "elsewhere, so the true bounds may be a little wider."
)
_CARDS = {
    "damage": (
        "Damage paths",
        "Some simulated components, in the case that gives the upper bound. Each keeps its own "
        "luck, so moving an inspection changes its fate and not its path.",
    ),
    "history": (
        "Failure probability over time",
        "The probability of having failed by each time. An inspection cannot lower it, only "
        "flatten it.",
    ),
    "repair": (
        "Probability of repair",
        "The probability that this inspection is the first to find the damage: solid up to its "
        "lower bound, pale up to its upper.",
    ),
    "costs": ("Expected cost", "Inspections and repairs are discounted to time 0."),
}
_PINCHING = (
    "Pinching: each input in turn is made precise. The bar is how much of the width of the "
    "bounds on pF, on a log scale, goes with it, under the present plan."
)


def build(state: State) -> Any:
    return InspectionsView(state).panel


class InspectionsView:
    def __init__(self, state: State) -> None:
        self._state = state
        self.planner = planner = Planner(state)
        self._controls = PlanControls(planner)
        self._warnings: tuple[Diagnostic, ...] = ()
        hint = html(paragraph(_HINT), sizing_mode=None, align="center")
        actions = {"panstart": planner.grab, "pan": planner.drag, "doubletap": planner.toggle}
        gestures = {event: partial(self._gesture, action) for event, action in actions.items()}
        gestures["panend"] = partial(self._gesture, lambda _: planner.release())
        self.cards = {
            name: PlotCard(name, *words, gestures=gestures if name in _OVER_TIME else None)
            for name, words in _CARDS.items()
        }
        self.cards["damage"].add(hint)
        self._answer, self._cost, self._advice = html(), html(), html()
        small: dict[str, Any] = {"css_classes": ["small"]}
        self._refine = button("Refine", planner.refine, "Run the exact analysis.", True, **small)
        self._rank = button("Rank the inputs", planner.rank, _PINCHING, **small)
        status = job_status(planner.ranking, compact=True)
        self.ranks = PlotCard("ranks", "What to measure next", _PINCHING, status, self._rank)
        self.ranks.panel.insert(1, self._advice)
        self._progress = job_status(planner.analysis, errors=False)
        footer = row(self._cost, self._progress, self._refine, min_height=24)
        self._work = grid(
            '"controls over answer" minmax(0, 1fr) / 270px minmax(0, 1fr) 430px',
            controls=self._controls.panel,
            over=grid(
                '"damage" 1.25fr "history" 1.1fr "repair" minmax(150px, 0.6fr) / minmax(0, 1fr)',
                **{name: self.cards[name].panel for name in _OVER_TIME},
            ),
            answer=grid(
                '"answer" auto "costs" 1fr "ranks" 1.1fr / minmax(0, 1fr)',
                answer=card(self._answer, footer, gap=2, css_classes=["headline"]),
                costs=self.cards["costs"].panel,
                ranks=self.ranks.panel,
            ),
        )
        examples = row(
            button("Open the bridge girder", partial(state.load, "girder"), primary=True),
            button("Open the simple example", partial(state.load, "inspected")),
        )
        self._invitation = card(html(_INVITATION), examples, max_width=560)
        self.panel = column(self._invitation, self._work, gap=0, sizing_mode="stretch_both")

        planner.param.watch(self._show, ["priced", "status"])
        planner.analysis.param.watch(self._show_answer, ["running", "calls", "error"])
        planner.param.watch(self._show_ranks, "pinching")
        planner.ranking.param.watch(self._show_ranks, ["running", "error"])
        state.follow("inspections", self._show_study)

    def _show_study(self) -> None:
        applies = self.planner.plan is not None
        self._invitation.visible = not applies
        reveal(self._work, applies, "grid")
        self._show()
        self._show_ranks()

    def _show(self, *_: Any) -> None:
        self._show_answer()
        priced, mark = self.planner.priced, MARKS[self.planner.status]
        if priced is None or self.planner.status == "stale":
            for plot in self.cards.values():
                if priced is None:
                    plot.clear()
                plot.mark(mark)
            return
        plan, result = priced.plan, priced.result
        self.cards["damage"].show(plots.damage_plot(plan, priced.specimens), mark)
        self.cards["history"].show(plots.history_plot(plan, result, priced.uninspected), mark)
        self.cards["repair"].show(plots.repair_plot(plan, result), mark)
        self.cards["costs"].show(plots.cost_plot(result), mark)
        for name in _OVER_TIME:
            self.cards[name].live.pane.object.min_border_left = _AXIS_WIDTH

    def _gesture(self, action: Callable[[float], None], event: Any) -> None:
        if event.x is not None or event.event_name == "panend":
            with self._state.jobs.together(), self._controls.message.catching():
                action(event.x)

    def _show_answer(self, *_: Any) -> None:
        planner, job = self.planner, self.planner.analysis
        priced, status = planner.priced, planner.status
        badge = ""
        if priced and status != "exact":
            tip = _PREVIEW * (status == "preview")
            badge = f'<span class="badge" data-tip="{tip}">{MARKS[status]}</span>'
        title = escape(self._state.study.title or "Untitled study")
        parts = [f'<h2 class="title study"><span>{title}</span>{badge}</h2>']
        if job.error is not None:
            parts.append(f'<p class="error answer" role="alert">{escape(str(job.error))}</p>')
        elif priced is None:
            parts.append('<p class="note answer">Simulating the damage…</p>')
        else:
            result = priced.result
            cost = "Weighed with no model call." if status == "preview" else ""
            if status == "exact":
                self._warnings = result.warnings
                remarks = (remark for remark in result.remarks if remark != NO_COSTS)
                cost = " ".join([f"{result.evaluations:,} model calls.", *remarks])
            self._cost.object = paragraph(cost)
            parts += [
                headline(result, status),
                f'<div class="warnings {status}">{warnings_html(self._warnings)}</div>',
            ]
        self._answer.object = "".join(parts)
        long = job.running and job.calls > 0
        reveal(self._progress, long)
        reveal(self._cost, not long and priced is not None and job.error is None)
        reveal(self._refine, job.cancelled and status != "exact")

    def _show_ranks(self, *_: Any) -> None:
        pinching, job, state = self.planner.pinching, self.planner.ranking, self._state
        space = state.study.space
        precise = space.parametric and not space.box(state.epsilon).dimension
        self._rank.visible = pinching is None and not job.running and not precise
        if pinching is not None:
            words, kind = pinching.notes()[0], "lead"
            self.ranks.show(pinching_plot(pinching), warnings=pinching.warnings)
        else:
            words, kind = "Which input's imprecision widens the bounds most?", "note"
            if job.error is not None:
                words, kind = str(job.error), "error"
            elif precise:
                words = "Every input is precise. Raise ε to see which of them matters."
            self.ranks.clear()
        self._advice.object = paragraph(words, kind)
