"""What the page says of a stand-in: how good it is, where it ends, and what more would cost."""

from collections.abc import Iterable
from functools import partial
from html import escape
from typing import Any

from pfbox import Result
from pfbox.api.learning import UNCHECKED, Cost, is_unchecked
from pfbox.diagnostics import Code
from pfbox_dashboard.components.glossary import TERMS
from pfbox_dashboard.components.plot_card import MARKS, NOT_CHECKED
from pfbox_dashboard.components.widgets import (
    button,
    explain,
    job_status,
    paragraph,
    reveal,
    row,
    term,
)
from pfbox_dashboard.model.state import State

_UNITS = ((2 * 86_400, 86_400, "days"), (5400, 3600, "h"), (90, 60, "min"), (0, 1, "s"))


def mark_of(state: State, warnings: Iterable[str] = ()) -> str:
    """For a plot of something that was worked out on the stand-in."""
    return NOT_CHECKED if is_unchecked(warnings) or state.departure else MARKS["stand-in"]


def others(warnings: Iterable[Any]) -> tuple[Any, ...]:
    """The warnings that neither a mark nor `account` already gives."""
    unsaid = (warning for warning in warnings if UNCHECKED not in warning)
    return tuple(w for w in unsaid if getattr(w, "code", None) is not Code.EARLIER_CALLS)


def account(result: Result) -> str:
    """HTML for a line on the stand-in behind a result, or on why there is none."""
    if (found := result.surrogate) is None:
        return ""
    if found.handed_over:
        if any(found.handed_over in warning for warning in result.warnings):
            return ""
        words = escape(f"From the real model, with no stand-in: {found.handed_over}.")
    else:
        earlier = f", {found.inherited:,} of them earlier" * bool(found.inherited)
        words = f"{term('Stand-in', TERMS['stand-in'])} from {found.points:,} real calls{earlier}. "
        if found.miss is None:
            words += "It has not been tested on unseen ones."
        else:
            miss = f"{100 * found.miss:.1f} %" if found.miss >= 0.001 else "under 0.1 %"
            words += (
                f"On {found.checks:,} unseen ones it {term('missed', TERMS['miss'])} by {miss}."
            )
    return f'<p class="note learnt">{words}</p>'


def departure(state: State) -> str:
    """Why the answer on screen is not checked, or nothing."""
    doubted = state.status == "stand-in" and is_unchecked(state.result.warnings)
    return state.departure or "the stand-in is unsure here" * doubted


def standing(state: State) -> str:
    """HTML for how the controls stand to what real calls have checked."""
    if not (why := departure(state)):
        return "Checked by earlier calls."
    words = "Not checked" if state.live else "Not known"
    return f"{term(words, TERMS['not checked'])}: {escape(why)}."


def takeover(state: State) -> str:
    """HTML for a hand-over in the run that is going on."""
    if not (state.glimpse and state.glimpse.handed_over):
        return ""
    why = state.glimpse.handed_over
    words = f"The real model has taken over from the stand-in, at many more calls: {why}."
    return f'<div class="warnings exact">{paragraph(words, "warning")}</div>'


def price(cost: Cost | None) -> str:
    if cost is None:
        return ""
    words = f"about {cost.calls:,} calls"
    if cost.seconds:
        size, unit = next((size, unit) for least, size, unit in _UNITS if cost.seconds >= least)
        words += f", {max(round(cost.seconds / size), 1):,} {unit}"
    return words


def onward_button(state: State, view: str, progress: bool = False) -> Any:
    """Has real calls check the rest of the slider of ε. It shows only while that would help."""
    widget = button("", partial(state.refine, onward_only=True), css_classes=["small"])

    def show(*_: Any) -> None:
        cost = None if state.analysis.running else state.cost(onward_only=True)
        reveal(widget, cost is not None)
        if cost is not None:
            widget.label = f"Check to ε = {state.reach:g}"
            explain(widget, f"{TERMS['onward']} That takes {price(cost)}.")

    state.follow(view, show, "study", "reach", "known", "approach", "max_evaluations")
    state.analysis.param.watch(show, "running")
    if not progress:
        return widget
    status = job_status(state.analysis, compact=True)
    state.follow(view, lambda: reveal(status, state.slow), "study")
    return row(widget, status, gap=0, sizing_mode=None)
