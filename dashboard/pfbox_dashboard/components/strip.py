"""The strip under the header, and a lesson's step as it is written there."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from markupsafe import Markup

from pfbox.display import digits_for
from pfbox.inspection.result import amount
from pfbox.targets import unit_of
from pfbox_dashboard.components.headline import error_text
from pfbox_dashboard.components.markup import asset, render
from pfbox_dashboard.components.sheet import Sheet
from pfbox_dashboard.lessons.course import Course, Figures
from pfbox_dashboard.lessons.focus import controls_for
from pfbox_dashboard.lessons.lesson import Lesson
from pfbox_dashboard.lessons.quantities import quantity_of
from pfbox_dashboard.lessons.words import BEFORE, Quote, Words
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.quantity import span_text
from pfbox_dashboard.plots.units import answer_text, target_text

_VERDICTS = {
    "meets": "“Meets the target”",
    "depends": "“Depends on what is unknown”",
    "fails": "“Fails the target”",
    "unclear": "“Cannot tell”",
}
# By kind: a value, as the page prints it elsewhere. The second argument is its result.
_PRINTED: dict[str, Callable[[Any, Any], str]] = {
    "probability": lambda p, result: answer_text(p, result.allowable),
    "at least": lambda p, _: theme.outwards(p, p)[0],
    "at most": lambda p, _: theme.outwards(p, p)[1],
    "target": lambda p, _: target_text(p),
    "error": lambda _, result: error_text(result.upper),
    "verdict": lambda verdict, _: _VERDICTS[verdict],
    "number": lambda x, _: f"{x:.3g}",
    "radius": lambda x, _: f"{x:.2f}",
    "count": lambda n, _: f"{n:,}",
    "cost": lambda x, _: amount(x),
    "share": lambda x, _: f"{100 * x:z.0f} %",
    "range": lambda ends, _: span_text(ends, digits_for(ends, 3)),
}


class Strip(Sheet):
    """A sheet that also hides what a lesson's step is not about, and points at its control."""

    _esm = f"{Sheet._esm}\nconst FOCUS_CSS = {json.dumps(asset('focus.css'))};\n{asset('focus.js')}"

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        super().__init__(receive, stylesheets=[asset("sheet.css"), asset("lesson.css")], **params)


def lesson_html(course: Course) -> Markup:
    """Empty outside a lesson."""
    if course.lesson is None:
        return Markup()
    state, step = course.state, course.step
    on_its_way = state.view in (step.before.view, step.after.view)
    action = step.action if on_its_way else {"view": step.before.view}
    focus: dict[str, Any] = {"view": state.view, "plots": step.plots(state.view)}
    focus["controls"] = controls_for(action, state)
    focus["narrow"] = bool(step.show) and on_its_way and not course.whole
    stage = {
        name: getattr(course, name) for name in ("guess", "done", "astray", "outcome", "whole")
    }
    return step_html(course.lesson, course.number, course.figures, focus=focus, **stage)


def step_html(lesson: Lesson, number: int, figures: Figures, **stage: Any) -> Markup:
    """`stage` has the parameters of `Course` that say how far the step has come."""
    step = lesson.steps[number]
    unasked = {"guess": None, "done": False, "astray": False, "outcome": None, "focus": None}
    place = {"lesson": lesson, "number": number, "step": step}
    known = step.quoted <= figures.values.keys()
    write = partial(written, figures=figures)
    return Markup(render("lesson", known=known, write=write, **place, **unasked | stage))


def written(words: Words, figures: Figures) -> Markup:
    """Text is escaped. A number that is not exact yet is left blank."""
    return Markup().join(_quote(x, figures) if isinstance(x, Quote) else x for x in words)


def _quote(quote: Quote, figures: Figures) -> Markup:
    if not figures.values.keys() >= set(quote.names):
        return Markup('<span class="quote blank" role="img" aria-label="not yet known">…</span>')
    early = all(name.startswith(BEFORE) for name in quote.names)
    markup = Markup('<span class="quote{}">{}</span>')
    return markup.format(" live" * (not early), _printed(quote, figures))


def _printed(quote: Quote, figures: Figures) -> str:
    if (value := quote.value(figures.values)) is None:
        return "(none)"
    if len(quote.names) > 1:
        rounded = float(f"{value:.{2 if value < 100 else 3}g}")
        return f"{rounded:,.0f}" if rounded >= 10 else f"{rounded:#.2g}"
    name, result = quote.names[0].removeprefix(BEFORE), figures.results[quote.names[0]]
    if name == "upper" and not value and (limit := result.upper.span[1]):  # none failed
        if unit := unit_of(result.allowable):
            relation = "better than" if unit == "β" else "below"
            return f"{relation} {answer_text(limit, result.allowable)}"
        return f"below {theme.scientific(limit, 2)}"
    quantity = quantity_of(name)
    assert quantity is not None
    return _PRINTED[quantity.kind](value, result)
