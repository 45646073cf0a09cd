"""The answer in words and numbers."""

import math
import re
from html import escape
from typing import Any

from markupsafe import Markup

from pfbox import Bound, Result
from pfbox.api.learning import RECALLED, awaits_check
from pfbox.diagnostics import Diagnostic
from pfbox.geometry.cases import knowledge_of
from pfbox.sides import SIDES
from pfbox.targets import unit_of
from pfbox_dashboard.components import stand_in
from pfbox_dashboard.components.basis import verdict_tag
from pfbox_dashboard.components.fields import Component
from pfbox_dashboard.components.glossary import APPROACHES, METHODS, TERMS
from pfbox_dashboard.components.plot_card import MARKS
from pfbox_dashboard.components.requirements import all_warnings, requirements_line
from pfbox_dashboard.components.widgets import button, card, html, job_status, reveal, row, term
from pfbox_dashboard.model.state import State
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.units import answer_text, figure, target_text

_VERDICTS = {
    "meets": ("Meets the target", "pF stays below the allowable {}."),
    "depends": ("Depends on what is unknown", "{} is between the bounds."),
    "fails": ("Fails the target", "pF is above the allowable {}."),
    "unclear": ("Cannot tell", "sampling error or a warning leaves the allowable {} in doubt."),
}
_BY_INDEX = {
    "meets": ("Meets the target", "the index stays above the required {}."),
    "fails": ("Fails the target", "the index is below the required {}."),
    "unclear": ("Cannot tell", "sampling error or a warning leaves the required {} in doubt."),
}
_NOT_CHECKED = "Not checked", "only the stand-in says that the design is within {}."
_LIKELY = "May meet the target"  # all that a rough answer may say, and not in green
_OUTLINED = ' style="background:none;color:inherit;box-shadow:inset 0 0 0 1px"'
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "−0123456789")


def headline(result: Result, status: str = "exact", checked: bool = True) -> str:
    """HTML for the bounds, their errors and the verdict. `status` is that of `State`.

    Unless it is `checked`, the result is a stand-in's for controls that no real call has tested.
    """
    unit = unit_of(result.allowable)
    name, sides = term("pF", TERMS["pf"]), SIDES
    if unit == "β":  # the upper bound on pF is the lower on β
        name, sides = term("β", TERMS["beta"]), SIDES[::-1]
    if result.lower == result.upper:
        figures = f'<div class="between">{name} {_relation(result.upper, unit)}</div>'
        figures += _bound(result.upper, "precise", unit)
    else:
        ends = (_bound(getattr(result, side), side, unit) for side in sides)
        figures = f'<div class="between">≤ {name} ≤</div>'.join(ends)
    return (
        f'<div class="answer" data-status="{status}" data-lower="{result.lower.pf!r}" '
        f'data-upper="{result.upper.pf!r}"><div class="bounds">{figures}</div>'
        f'<p class="verdict">{_verdict(result, status, checked)}</p></div>'
    )


def spoken(result: Result, status: str = "exact", checked: bool = True) -> str:
    """The same as plain text, in which a screen reader cannot mistake an exponent."""
    unit = unit_of(result.allowable)
    ends = [bound.pf for bound in (result.lower, result.upper)][:: -1 if unit == "β" else 1]
    words = " to ".join(dict.fromkeys(figure(pf, unit) for pf in ends))
    if result.upper.pf == 0 < result.upper.span[1]:
        words = f"{'above' if unit == 'β' else 'below'} {figure(result.upper.span[1], unit)}"
    name = "reliability index" if unit == "β" else "failure probability"
    start = {"preview": "Preview. ", "stand-in": "On the stand-in. "}.get(status, "")
    verdict = _verdict(result, status, checked) if result.allowable else ""
    markup = f"{start}At ε = {result.epsilon:g}, the {name} is {_raised(words)}. {verdict}"
    markup = markup.replace("<sup>", " to the power ").replace("</b>", ". ").replace("?.", "?")
    return Markup(markup.replace("</span>", ": ")).striptags()


def _verdict(result: Result, status: str, checked: bool) -> str:
    if not ((kind := result.verdict) and result.allowable):
        return '<span class="note">Give an allowable probability to get a verdict.</span>'
    words, reason = (_VERDICTS | _BY_INDEX if unit_of(result.allowable) == "β" else _VERDICTS)[kind]
    # Only a full answer rests on anything.
    firm, style = checked and status in ("exact", "stand-in"), ""
    words, basis = (words, verdict_tag(result)) if firm else (f"{words}?", "")
    if awaits_check(result) or (kind == "meets" and not checked):
        kind, (words, reason), basis = "unclear", _NOT_CHECKED, ""
    elif kind == "meets" and not firm:
        kind, words, style = "likely", _LIKELY, _OUTLINED
        reason = reason.replace("stays", "seems to stay")
    reason = _raised(reason.format(target_text(result.allowable)))
    return f'<b class="{kind}"{style}>{words}</b>{basis} {reason}'


def _relation(bound: Bound, unit: str) -> str:
    if bound.pf == 0 and bound.span[1] > 0:
        return "&gt;" if unit == "β" else "&lt;"
    return "="


def _bound(bound: Bound, kind: str, unit: str) -> str:
    value, (low, high) = figure(bound.pf, unit), bound.span
    if bound.ci is None:
        error = term("error unknown", "This method is an approximation and claims no interval.")
    elif bound.pf == 0 and high > 0:
        # A bare zero would claim too much, except as a lower bound.
        if kind != "lower":
            value = figure(high, unit) if unit else theme.scientific(high, 2)
        limit = f"None failed, so at 95 % pF is below {theme.scientific(high, 2)}."
        error = term("no failure found", limit)
    elif bound.pf == 0:
        error = term("exact", "pF is exactly zero, with no sampling error.")
    else:
        ends = (high, low) if unit == "β" else (low, high)
        span = f"{'β from ' * (unit == 'β')}{' to '.join(figure(end, unit) for end in ends)}"
        words = error_text(bound)
        words += " of it" * (unit == "%" and words.endswith("%"))  # and not percentage points
        error = term(words, f"{span}. {TERMS['interval']}")
    if unit == "β" and bound.pf > 0:
        error = f"{term('pF', TERMS['pf'])} = {_raised(figure(bound.pf, ''))} {error}"
    elif unit != "β" and math.isfinite(bound.beta):
        error += f" · {term('β', TERMS['beta'])} = {figure(bound.pf, 'β')}"
    return f'<div class="{kind}"><strong>{_raised(value)}</strong><small>{error}</small></div>'


def error_text(bound: Bound) -> str:
    below, above = (100 * abs(end / bound.pf - 1) for end in bound.span)
    if above > 300:
        return f"may be {above / 100 + 1:,.0f} × larger" if above < 1e6 else "error unbounded"
    if max(below, above) < 0.1:
        return "± under 0.1 %"
    if above < 1.3 * below + 0.5 and below < 1.3 * above + 0.5:
        return f"± {max(below, above):.{int(above < 10)}f} %"
    return f"{'−' * (round(below) > 0)}{below:.0f} to +{above:.0f} %"


def _raised(text: str) -> str:
    return re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: f"<sup>{m[0].translate(_LOWERED)}</sup>", text)


def cost_line(result: Result) -> str:
    calls = term(f"{result.evaluations:,} model calls", TERMS["calls"])
    calls = "No model call" if RECALLED in result.warnings else calls
    parts = [calls, METHODS.get(result.method, result.method)]
    if result.lower != result.upper:
        parts.append(APPROACHES[result.approach].lower())
    return " · ".join([*parts, f"ε = {result.epsilon:g}"])


def title_line(title: str, mark: str | None = None) -> str:
    """HTML for the study's title, and the mark of its answer."""
    badge = f'<span class="badge" data-tip="{escape(TERMS.get(mark or "", ""))}">{mark}</span>'
    name = escape(title or "Untitled study")
    return f'<h2 class="title study"><span>{name}</span>{badge if mark else ""}</h2>'


def warnings_html(warnings: tuple[Diagnostic, ...]) -> str:
    """Those that put a bound in doubt come first, since the rest may need scrolling to."""
    ranked = sorted(warnings, key=lambda warning: not any(map(warning.doubts, SIDES)))
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in ranked)


class Headline(Component):
    """The card that follows the state. A number in it is current, or is marked."""

    def __init__(self, state: State, view: str, **params: Any) -> None:
        super().__init__(state=state)
        self._exact: Result | None = None  # the last
        self._text = html()
        self._cost = html("", "cost")
        self._pin = button("Pin", state.pin, TERMS["pin"], css_classes=["small"])
        self._refine = button("Refine", state.refine, TERMS["refine"], True, css_classes=["small"])
        self._progress = job_status(state.analysis, errors=False)
        self._waiting = job_status(state.recalling, errors=False)
        footer = row(self._cost, self._progress, self._waiting, self._refine, self._pin, height=24)
        self.panel = card(self._text, footer, gap=4, css_classes=["headline"], **params)
        state.follow(
            view, self._show, "answer", "status", "error", "pinned", "study", "options", "glimpse"
        )
        for job in (state.analysis, state.recalling):
            job.param.watch(self._show_footer, ["running", "calls", "waiting"])

    def _show(self) -> None:
        state, result = self.state, self.state.result
        if result is None or state.settled:
            self._exact = result
        mark = MARKS.get(state.status) if result else None
        mark = (
            "learning" if mark == "preview" and state.glimpse and state.glimpse.episodes else mark
        )
        parts = [title_line(state.study.title, mark)]
        if state.error is not None:
            parts.append(f'<p class="error answer" role="alert">{escape(str(state.error))}</p>')
        elif result is None:
            parts.append('<p class="note answer">No answer yet.</p>')
        else:
            guessed = state.status != "exact" and knowledge_of(result) is not None
            parts.append(
                headline(result, state.status, not (guessed and stand_in.departure(state)))
            )
            parts.append(stand_in.account(result))
            # The last exact answer's lines stay, dimmed, so that nothing moves in a drag.
            warnings = ""
            if self._exact is not None:
                parts.append(requirements_line(self._exact, state.settled))
                warnings = warnings_html(stand_in.others(all_warnings(self._exact)))
            kind = "exact" if state.settled else state.status
            parts.append(f'<div class="warnings {kind}" tabindex="-1">{warnings}</div>')
        parts.append(stand_in.takeover(state))
        if state.pinned is not None:
            kept = state.pinned.result
            texts = (answer_text(b.pf, state.allowable) for b in (kept.lower, kept.upper))
            ends = " to ".join(dict.fromkeys(texts))
            other = state.pinned.study.title
            of = f" of “{escape(other[:30])}”" if other != state.study.title else ""
            words = f"<b>Pinned{of}</b> {_raised(ends)} · {cost_line(kept)}"
            parts.append(f'<p class="pinned">{words}</p>')
        self._text.object = "".join(parts)
        self._show_footer()

    def _show_footer(self, *_: Any) -> None:
        state, job = self.state, self.state.analysis
        long = job.running and (job.calls > 0 or job.waiting)
        waiting = state.recalling.calls > 0 and not (job.running or state.departure)
        self._cost.object = f'<p class="note">{self._footnote()}</p>'
        reveal(self._cost, not (long or waiting))
        reveal(self._progress, long)
        reveal(self._waiting, waiting)
        reveal(self._refine, not (state.status == "exact" or job.running))
        reveal(self._pin, state.settled or state.pinned is not None)
        self._pin.label = "Pin" if state.pinned is None else "Unpin"

    def _footnote(self) -> str:
        state, job = self.state, self.state.analysis
        if state.status == "exact" and state.result:
            return cost_line(state.result)
        if job.running:
            return "Working out the exact answer…"
        if state.error or not state.slow:
            return "Cancelled." * job.cancelled
        words = "Cancelled." if job.cancelled else "The model is slow, so it runs when you ask."
        words = stand_in.standing(state) if state.episodes else words
        price = stand_in.price(state.cost())
        return words + f" Refine: {price}." * bool(price)
