"""A lesson as one HTML file that needs no server. Each step is two slides: before, and after."""

import base64
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from pfbox import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox_dashboard.components import film
from pfbox_dashboard.components.markup import asset, render
from pfbox_dashboard.components.strip import step_html
from pfbox_dashboard.export import tables
from pfbox_dashboard.export.handout import Slide, handout
from pfbox_dashboard.export.stills import Stills
from pfbox_dashboard.export.svg import svg
from pfbox_dashboard.lessons.course import Figures
from pfbox_dashboard.lessons.focus import PLOTS
from pfbox_dashboard.lessons.lesson import Lesson, Step
from pfbox_dashboard.lessons.quantities import Findings, source_of, worked_out
from pfbox_dashboard.model.answers import Answer
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.settings import DISPLAY
from pfbox_dashboard.plots.reading import options_of, revised

_ALONE, _BESIDE = (640, 300), (380, 290)  # the size of a finished plot, in points


def offline(given: Mapping[str, Any], progress: Progress | None = None) -> str:
    """The page for the tables of a lesson file."""
    lesson = Lesson.read(given).check()
    first, *rest = (x for n in range(len(lesson.steps)) for x in _slides(lesson, n, progress))
    styles, script = (Markup(asset(name)) for name in ("lesson.css", "lesson_offline.js"))
    styles += Markup(asset("lesson_offline.css"))
    head = Markup('<style>{}</style><script type="module">{}</script>').format(styles, script)
    return handout(lesson.title, [replace(first, html=head + Markup(first.html)), *rest], progress)


def _slides(lesson: Lesson, number: int, progress: Progress | None) -> Iterator[Slide]:
    step = lesson.steps[number]
    try:
        before, after = (_findings(step, early, progress) for early in (True, False))
    except (InputError, AnalysisError) as error:
        raise InputError(f"step[{number}]", f"cannot be worked out beforehand. {error}") from None
    figures = Figures.of(step, before, after)
    outcome = step.prediction.outcome(figures.values) if step.prediction else None
    opening = step_html(lesson, number, Figures.of(step, before, {}))
    yield (first := _slide(step, step.before, before, opening, progress))
    ending = step_html(lesson, number, figures, done=True, outcome=outcome)
    last = _slide(step, step.after, after, ending, progress)
    assert first.result is not None
    pinned = Answer(first.study, first.options, first.result, exact=True)
    yield replace(last, pinned=pinned if step.pin else None)


def _findings(step: Step, early: bool, progress: Progress | None) -> Findings:
    scene = step.before if early else step.after
    if (study := scene.checked()).model.slow:
        raise InputError("", "Its model is slow, and runs only when it is asked to.")
    sources = {source_of("upper", scene), *step.sources(early)}
    return worked_out(study, scene.options, sources, progress)


def _slide(
    step: Step, scene: Scene, found: Findings, words: Markup, progress: Progress | None
) -> Slide:
    study, view = scene.checked(), scene.view
    names = [x for x in step.plots(view) or PLOTS.get(view, PLOTS["explore"]) if x != "answer"]
    painters, stills, missing = Stills(study, scene.options, found, progress).painters(), [], []
    if not step.plots(view):  # of a whole view, only what it shows unasked and for this study
        names = [x for x in names if x != "ranks" and (x != "cheapest" or study.goal)]
    for name in names:
        if name in painters:
            try:
                plot = painters[name]()
            except (InputError, AnalysisError) as error:
                missing.append(f"One plot was not drawn: {error}")
                continue
            if name in ("damage", "history"):  # on the page, the plot below them names this axis
                plot = revised(plot, xlabel=options_of(painters["repair"]())["xlabel"])
            drawn = svg(plot, *_BESIDE if len(names) > 1 else _ALONE)
            picture = base64.b64encode(drawn.encode()).decode()
            stills.append((options_of(plot)["title"], picture))
    if view not in PLOTS or "design" in names:
        missing.append(f"Not all of the {view.title()} view is in this file. It needs pfbox.")
    inputs = tables.of_inputs(study).cells() if "form" in names else []
    target = step.action.get("epsilon") if scene is step.before else None
    shown = {"stills": stills, "missing": missing, "inputs": inputs, "target": target}
    moving = {"epsilon": "epsilon", "step": "step", "paving": "step"}
    return Slide(
        study,
        scene.options,
        {name: getattr(scene, name) for name in DISPLAY},
        Markup(render("lesson_offline", words=words, **shown)),
        [name for name in names if name in film.NAMES],
        found[source_of("upper", scene)],
        sliders=[moving[key] for key in step.action if key in moving],
    )
