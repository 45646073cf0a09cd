"""One HTML file with a study, its bounds and its plots. It holds no script and fetches nothing."""

import datetime
import platform
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import holoviews as hv
from markupsafe import Markup

from pfbox import __version__
from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.analyses.tolerance import Tolerance
from pfbox.api.reliability import analyse
from pfbox.bounds.options import Options, StudyOptions, combine
from pfbox.bounds.result import BASES, VERDICTS, Result
from pfbox.display import Summary, Tabular
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study
from pfbox.targets import unit_of
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.glossary import APPROACHES, METHODS
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.editor import cells
from pfbox_dashboard.export import decision, further, statement
from pfbox_dashboard.export.svg import svg
from pfbox_dashboard.model.scene import with_controls
from pfbox_dashboard.plots import units
from pfbox_dashboard.plots.gallery import pictures

_MOST_ROWS = 1000


def report(
    study: Study,
    *,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    allowable: float | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> str:
    """Analyse a study, and write the report on it.

    With a target, a fast model's report also has the tolerable ε and drift, and the cheapest design
    if the study has a `[design]`.

    Parameters
    ----------
    study : Study
        The study to analyse.
    method, approach, search, epsilon, allowable, direction, lines, cov : optional
        What to work out and how, as in `pfbox.analyse`. None leaves the study's own setting.
    max_evaluations, seed, on_undefined, workers, scheduler, cache, check_cache : optional
        How the model is run, as in `pfbox.analyse`.
    progress : callable, optional
        Is told the number of model calls so far, and may cancel the run by raising.

    Returns
    -------
    str
        One HTML page, which holds no script and fetches nothing.

    Examples
    --------
    >>> import pfbox
    >>> report(pfbox.load("margin"), method="form").startswith("<!doctype html>")
    True
    """
    options = {k: x for k, x in locals().items() if k in Options.model_fields and x is not None}
    return written(study, options, analyse(study, progress=progress, **options), progress=progress)


def written(
    study: Study,
    options: Mapping[str, Any],
    result: Result,
    others: Sequence[Summary] = (),
    more_plots: Sequence[hv.Overlay] = (),
    progress: Progress | None = None,
) -> str:
    """The report on `result`, which `options` gave, and on `others` of the same study."""
    others, omissions = further.completed(study, options, result, others, progress)
    cuts = next((other for other in others if isinstance(other, FuzzyProbability)), None)
    tolerable = next((other for other in others if isinstance(other, Tolerance)), None)
    drawn = [*pictures(study, result, cuts, tolerable).values(), *more_plots]
    warnings = decision.warnings([result, *others], omissions)
    own = {k: x for k, x in options.items() if k in StudyOptions.model_fields and x is not None}
    text = ""
    with suppress(InputError):  # a function written in code has no file
        text = with_controls(study, own).to_toml()
    return render(
        "report",
        study=study,
        result=result,
        unit=unit_of(result.allowable),
        target=result.allowable and units.target_text(result.allowable),
        verdict=VERDICTS.get(result.verdict or ""),
        basis=basis.basis_of(result),
        bases=BASES,
        enclosure=decision.enclosed(result),
        upper=decision.with_error(result.upper, result.allowable),
        answers=decision.answers(study, result, others, omissions),
        warnings=warnings,
        notes=_notes(result, [*warnings, *result.advice(), *VERDICTS.values()]),
        others=[(decision.title_of(x), x.tables(), _notes(x, warnings)) for x in others],
        figures=[Markup(svg(plot, 470, 220)) for plot in drawn],
        model=list(statement.model(study)),
        tables=statement.tables(study),
        assumptions=list(statement.assumptions(study, result)),
        method=_method(result, combine(study.analysis, options)),
        text=text,
        figure_of=units.figure,
        cell=lambda value: f"{value:z.5g}" if isinstance(value, float) else str(value),
        most_rows=_MOST_ROWS,
        versions={"pfbox": __version__} | {name: version(name) for name in ("numpy", "scipy")},
        python=platform.python_version(),
        date=datetime.date.today().isoformat(),
    )


def _notes(summary: Summary, said: Collection[str]) -> str:
    """Its notes, less those that repeat what the report opens with."""
    notes = " ".join(note for note in summary.notes() if not any(text in note for text in said))
    if isinstance(summary, FuzzyProbability):  # its verdict is not that of the study's own radius
        return f"At ε = {summary.widest.epsilon:g}: {notes}"
    return notes


def _method(result: Result, settings: Options) -> Tabular:
    given = settings.model_dump(include=set(StudyOptions.model_fields), exclude_defaults=True)
    rows = [
        ("estimator", METHODS.get(result.method, result.method)),
        ("approach", APPROACHES[result.approach]),
        ("imprecision ε", f"{result.epsilon:g}"),
        ("seed", str(result.seed)),
        *(
            (key.replace("_", " "), cells.show(list(x) if key == "direction" else x, (key,)))
            for key, x in given.items()
            if key not in ("method", "approach", "epsilon", "seed")
        ),
        ("model calls", f"{result.evaluations:,}"),
    ]
    if result.enclosure:
        rows.append(("boxes enclosed", f"{result.boxes:,}"))
    return Tabular("", (), rows)
