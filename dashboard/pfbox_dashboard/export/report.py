"""One HTML file with a study, its bounds and its plots. It holds no script and fetches nothing."""

import datetime
import platform
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import holoviews as hv
from markupsafe import Markup

from pfbox import __version__
from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.api.reliability import analyse, fuzzy
from pfbox.bounds.options import Options, StudyOptions, combine
from pfbox.bounds.result import BASES, VERDICTS, Result
from pfbox.display import Summary, Tabular
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study
from pfbox_dashboard.components import basis
from pfbox_dashboard.components.glossary import APPROACHES, METHODS
from pfbox_dashboard.components.markup import render
from pfbox_dashboard.editor import cells, kinds, words
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.export.svg import svg
from pfbox_dashboard.model.scene import with_controls
from pfbox_dashboard.plots import theme
from pfbox_dashboard.plots.gallery import pictures

_MOST_ROWS = 1000
_CHEAP_CALLS = 100_000
_KINDS = {kind: label for group in words.KINDS.values() for kind, label in group.items()}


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
    progress: Progress | None = None,
) -> str:
    """Analyse a study, and write the report on it.

    Parameters
    ----------
    study : Study
        The study to analyse.
    method, approach, search, epsilon, allowable, direction, lines, cov : optional
        What to work out and how, as in `pfbox.analyse`. None leaves the study's own setting.
    max_evaluations, seed, on_undefined, workers, scheduler, cache : optional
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
    settings = combine(study.analysis, options)
    remarks = []
    cuts = next((other for other in others if isinstance(other, FuzzyProbability)), None)
    # A further analysis must not spend calls that are dear, or that the user has capped.
    cheap = not study.model.slow and result.evaluations <= _CHEAP_CALLS
    if (
        cuts is None
        and cheap
        and settings.max_evaluations is None
        and result.epsilon > 0
        and study.space.widens
    ):
        try:
            cuts = fuzzy(study, progress=progress, **options)
        except AnalysisError as error:
            remarks.append(f"The fuzzy failure probability is left out: {error}")
    drawn = [*pictures(study, result, cuts).values(), *more_plots]
    others = [other for other in others if other is not cuts]
    own = {k: x for k, x in options.items() if k in StudyOptions.model_fields and x is not None}
    text = ""
    with suppress(InputError):  # a function written in code has no file
        text = with_controls(study, own).to_toml()
    return render(
        "report",
        study=study,
        result=result,
        verdict=VERDICTS.get(result.verdict or ""),
        basis=basis.basis_of(result),
        bases=BASES,
        enclosure=result.enclosure and basis.limits(result.enclosure),
        remarks=remarks,
        others=[cuts, *others] if cuts else others,
        figures=[Markup(svg(plot, 470, 220)) for plot in drawn],
        model=list(_model(study)),
        tables=list(_tables(study)),
        assumptions=list(_assumptions(study, result)),
        method=_method(result, settings),
        text=text,
        scientific=theme.scientific,
        brief=theme.brief,
        cell=lambda value: f"{value:.5g}" if isinstance(value, float) else str(value),
        most_rows=_MOST_ROWS,
        versions={"pfbox": __version__} | {name: version(name) for name in ("numpy", "scipy")},
        python=platform.python_version(),
        date=datetime.date.today().isoformat(),
    )


def _model(study: Study) -> Iterator[tuple[str, str]]:
    tables = study.to_dict()
    for key, value in tables["model"].items():
        if key == "define":
            yield from ((f"{name} =", text) for name, text in value.items())
        else:
            label = words.about(key)[0] if key in words.KEYS else f"{key}:"
            yield label, str(getattr(value, "__name__", value))
    for name, value in tables.get("constants", {}).items():
        yield f"{name} =", cells.show(value, ("constants", name))


def _tables(study: Study) -> Iterator[Tabular]:
    tables = study.to_dict()
    rows = []
    for name, table in tables["inputs"].items():
        kind = " or ".join(_KINDS[k] for k in kinds.families(table) or [kinds.kind_of(table)])
        values = [
            f"{words.about(key)[0]} {cells.show(value, ('inputs', name, key))}".replace("\n", "; ")
            for key, value in table.items()
            if key not in ("dist", "free", "unit", "description")
        ]
        kind += ", distribution-free" * table.get("free", False)
        rows.append(
            (name, kind, ", ".join(values), table.get("unit", ""), table.get("description", ""))
        )
    yield Tabular("Inputs", ("name", "kind", "values", "unit", "description"), rows)
    links = [
        (link, ", ".join(table["between"]), cells.show(table.get("rho", 0), (link, 0, "rho")))
        for link in drafts.LINKS
        for table in tables.get(link, [])
    ]
    if links:
        yield Tabular("Dependence", ("kind", "between", "ρ"), links)
    if plan := tables.get("inspection"):
        given = [(words.about(k)[0], cells.show(x, ("inspection", k))) for k, x in plan.items()]
        yield Tabular("Inspection", ("", "value"), given)


def _assumptions(study: Study, result: Result) -> Iterator[str]:
    space = study.space
    if "inspection" in study.to_dict():
        yield "Failure is damage that reaches the threshold within the mission time."
    else:
        yield "Failure is g ≤ 0."
    yield "The model is taken as exact, and units are labels: none is converted."
    if space.correlations:
        yield "Listed correlations are those of a Gaussian copula, and are 0 for every other pair."
    elif space.dimension > 1:
        yield "The random inputs are independent."
    if space.dimension < len(space.labels):
        yield "An interval is one fixed value that is not known. It is given no distribution."
    if result.epsilon and space.widens:
        yield (
            f"Each distribution parameter is widened by {100 * result.epsilon:g} % of its value, "
            f"times the input's ε factor (ε = {result.epsilon:g})."
        )
    if result.lower != result.upper and space.dimension:
        if result.approach == "random-set":
            yield "The bounds cover every distribution inside each input's p-box."
        else:
            yield "The bounds cover the named families only, not other shapes inside their p-boxes."
        yield (
            "The extremes are found by a search, and any that it misses would widen the bounds"
            + (", but not beyond the enclosure." if result.enclosure else ".")
        )
    if result.enclosure:
        yield "The enclosure assumes that library functions, such as exp, are accurate."
    if result.upper.ci is None:
        yield "The method is an approximation, and claims no interval for its error."
    else:
        yield "The 95 % intervals cover sampling error, and no other kind."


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
