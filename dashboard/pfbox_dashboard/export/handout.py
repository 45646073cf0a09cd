"""One HTML file in which ε and the stepping through lines work with no server or network.

    handout("Title", [Slide(study, {"epsilon": 0.05}, {"side": "lower"}, html=Markup("<p>…</p>"))])

It holds Bokeh, the figures of the live page, and a film for each slide.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.embed import json_item
from bokeh.resources import Resources
from markupsafe import Markup

from pfbox import AnalysisError, InputError, Result, Study, __version__, analyse
from pfbox.api.learning import Known, News, is_on_stand_in, learn, on_stand_in
from pfbox.execution.evaluator import Progress
from pfbox.geometry.cases import trace_of
from pfbox.geometry.paving import ROUNDS
from pfbox.geometry.scales import natural_radius
from pfbox_dashboard.components import film, stand_in
from pfbox_dashboard.components.glossary import TERMS, epsilon_tip
from pfbox_dashboard.components.headline import (
    cost_line,
    headline,
    spoken,
    title_line,
    warnings_html,
)
from pfbox_dashboard.components.legend import legend
from pfbox_dashboard.components.markup import asset, render
from pfbox_dashboard.components.requirements import all_warnings, requirements_line
from pfbox_dashboard.export import statement
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.inputs import pictured
from pfbox_dashboard.model.outline import Outline, outline_of
from pfbox_dashboard.model.settings import Display
from pfbox_dashboard.plots import reading
from pfbox_dashboard.plots.fuzzy import fuzzy_plot
from pfbox_dashboard.plots.lines import steps
from pfbox_dashboard.plots.screen import PLOTS, Screen, look_of
from pfbox_dashboard.runtime.live import LivePlot

LEVELS = 11  # radii that are analysed in full; here no exact answer follows a preview
_MOST_STEPS = 40  # a longer run goes in strides after its first ten
_STEPPED = ("lines", "along")


@dataclass(frozen=True, eq=False)
class Slide:
    """One scene of a handout."""

    study: Study
    options: Mapping[str, Any] = field(default_factory=dict)  # keywords of `analyse`
    display: Mapping[str, Any] = field(default_factory=dict)  # parameters of `Display`
    # What stands above the plots, or a function that writes it from the exact result. It is
    # escaped unless it is `Markup`, and must fetch nothing.
    html: str | Callable[[Result], str] = ""
    plots: Collection[str] = film.NAMES  # with none, the slide has only the answer and `html`
    result: Result | None = None  # that of `options`, if it is at hand
    known: Known | None = None  # and what a slow model's calls have taught
    reach: float | None = None  # the end of the slider of ε; by default as in the dashboard
    sliders: Collection[str] = ("epsilon", "step")  # each takes time to make, and room
    pinned: Answer | None = None  # drawn for comparison


def handout(title: str, slides: Sequence[Slide], progress: Progress | None = None) -> str:
    """The page. With several slides it shows one at a time, between Back and Next."""
    outlines: list[tuple[tuple, Outline]] = []  # slides that differ only in ε or look share one
    parts = [_part(analysed(slide, progress), outlines, progress) for slide in slides]
    bokeh = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    return render(
        "handout",
        title=title or "Untitled study",
        slides=parts,
        terms=TERMS,
        version=__version__,
        styles=Markup(_styles()),
        bokeh=Markup("\n".join(bokeh)),
        script=Markup(asset("scrolling.js") + asset("film.js") + asset("handout.js")),
    )


def introduction(study: Study) -> Markup:
    """For the `html` of a slide whose reader has not seen the study."""
    stated = {"model": list(statement.model(study)), "tables": statement.tables(study)}
    return Markup(render("introduction", study=study, **stated))


def _styles() -> str:
    """The live page's, where each part is the `:host` of a shadow root; here it is an element."""
    parts = re.sub(r":host(?!\()", "body", asset("components.css")).replace(":host(", ":is(")
    return asset("colours.css") + parts + asset("handout.css")


def analysed(slide: Slide, progress: Progress | None = None) -> Slide:
    """With its result. A slow model runs as for Refine in the dashboard, and never again."""
    study, options = slide.study, slide.options
    if slide.result is not None:
        return slide
    if not study.model.slow:
        return replace(slide, result=analyse(study, progress=progress, **options))
    heard: list[News] = []
    learn(study, slide.known or Known(), heard.append, progress=progress, **options)
    result = next(news.result for news in heard if news.result)
    return replace(slide, result=result, known=heard[-1].known)


def _part(
    slide: Slide, outlines: list[tuple[tuple, Outline]], progress: Progress | None
) -> dict[str, Any]:
    study, result = slide.study, slide.result
    assert result is not None
    screen, names = _screen(slide, result), [name for name in film.NAMES if name in slide.plots]
    outline, checked, missing = Outline([]), None, ""
    moves = bool(names) and study.space.widens and "epsilon" in slide.sliders
    if moves or (study.space.widens and "fuzzy" in names):
        try:
            outline, checked = _outline(slide, screen.reach, outlines, progress)
        except (InputError, AnalysisError) as error:
            missing = f"ε cannot be moved, since other radii were not found: {error}"
    cuts = film.cuts_of(screen, outline) if outline.levels or study.model.slow else []
    if carried := outline.rough:
        outline = Outline(cuts)
    plots = screen.draw([name for name in PLOTS if name in names], progress)
    if "fuzzy" in names:
        found = outline.levels, screen.reach, outline.tolerance
        pinned = slide.pinned.result if slide.pinned else None
        plots["fuzzy"] = fuzzy_plot(result, *found, pinned, checked)
    stills: film.Stills = {}
    data: dict[str, Any] = {"epsilon": result.epsilon}
    data |= _steps(screen, names if "step" in slide.sliders else (), progress)
    if cuts and moves:
        # No exact answer will follow here, so the previews are spoken too, as such.
        previews = film.previews(screen, cuts, checked)
        data["spoken"] = [spoken(result), *(spoken(*preview) for preview in previews)]
        rough = replace(screen, look=replace(screen.look, fine=screen.look.paving is None))
        stills = film.stills_of(rough, outline, cuts, checked, progress, names)
        analysed_at = f"read off analyses at {len(cuts)} values of ε"
        data["basis"] = (
            f"projected from the run at ε = {result.epsilon:g}" if carried else analysed_at
        )
        data["film"] = film.reel(screen, cuts, stills, checked)
    data["figures"] = {
        name: _figure(name, plot, [still[name] for still in stills.values()])
        for name, plot in plots.items()
    }
    doubts = [w for w in outline.warnings if w not in result.warnings]
    answer = title_line(study.title), headline(result), stand_in.account(result)
    return {
        "html": slide.html(result) if callable(slide.html) else slide.html,
        "answer": Markup("".join([*answer, requirements_line(result)])),
        "warnings": Markup(warnings_html(stand_in.others(all_warnings(result)))),
        "doubts": [*filter(None, [missing]), *stand_in.others(doubts)],
        "cost": Markup(cost_line(result)),
        "epsilon": f"{result.epsilon:g}",
        "tip": epsilon_tip(study),
        "moves": "film" in data,
        "steps": bool(data["counts"]),
        "plots": {
            name: (reading.options_of(plots[name])["title"], Markup(legend(plots[name])))
            for name in names
        },
        "data": film.pack(data),
    }


def _screen(slide: Slide, result: Result) -> Screen:
    study, shown = slide.study, Display(**slide.display)
    reach = answers.reach(study, result.epsilon, slide.reach or natural_radius(study))
    answer = Answer(study, slide.options, result, exact=True)
    look = look_of(shown, answer)
    chosen, log = pictured(study, shown.input), shown.log_probability
    return Screen(
        answer, look, shown.along, chosen, reach, log, None, slide.pinned, result.governing
    )


def _outline(
    slide: Slide, reach: float, outlines: list[tuple[tuple, Outline]], progress: Progress | None
) -> tuple[Outline, float | None]:
    """And the radius up to which a stand-in is checked. A slow model with none has no outline."""
    study, known, checked = slide.study, slide.known, None
    subject = (known and on_stand_in(study, known)) or study
    if known and is_on_stand_in(subject):
        by_sets = slide.result is not None and slide.result.approach == "random-set"
        checked = known.radius(study.space, study.constants, by_sets) or 0.0
    elif study.model.slow:
        return Outline([]), None
    options = {key: x for key, x in slide.options.items() if key != "epsilon"}
    question = study, options, reach
    outline = next((found for asked, found in outlines if asked == question), None)
    if outline is None:
        outline = outline_of(subject, options, reach, progress, LEVELS)
        outlines.append((question, outline))
    return outline, checked


def _steps(screen: Screen, names: Collection[str], progress: Progress | None) -> dict[str, Any]:
    """The frames of the analysed run, line by line or round by round."""
    look, paved = screen.look, screen.look.paving is not None
    total = ROUNDS if paved else steps(trace_of(screen.answer.result, look.side))
    if total < 2 or "lines" not in names:
        return {"counts": []}
    spread = np.linspace(min(10, total), total, _MOST_STEPS - 10).round().astype(int).tolist()
    counts = sorted({*range(1, min(10, total)), *spread})
    looks = [replace(look, paving=n) if paved else replace(look, step=n) for n in counts]
    stepped = [name for name in _STEPPED if name in names]
    stills = [replace(screen, look=each).draw(stepped, progress) for each in looks]
    start = look.paving if paved else look.step
    return {"counts": counts, "steps": film.frames(stills), "start": start}


def _figure(name: str, plot: hv.Overlay, others: Sequence[hv.Overlay]) -> dict[str, Any]:
    """As on the live page, but with axes that hold every frame, since they will never move."""
    meaning = reading.meaning_of(reading.axes_of(plot))
    axes = [x for x in map(reading.axes_of, [plot, *others]) if reading.meaning_of(x) == meaning]
    ends = np.array([[axis.limits for axis in pair] for pair in axes])
    xlim, ylim = ((float(ends[:, i].min()), float(ends[:, i].max())) for i in (0, 1))
    live = LivePlot(name)
    live.show(reading.revised(plot, xlim=xlim, ylim=ylim))
    return dict(json_item(live.pane.object))
