"""Which library call answers the controls: a quick one at once, and the exact one after it."""

from collections.abc import Collection, Mapping
from typing import Any

from pfbox.api.reliability import analyse, preview
from pfbox.bounds.options import combine
from pfbox.bounds.result import Result
from pfbox.errors import AnalysisError, InputError
from pfbox.estimators import APPROXIMATIONS, LINE_METHODS
from pfbox.models.evaluator import Progress
from pfbox.study.study import Study

QUICK_LINES = 24
_MOST_QUICK_LINES = 100
_QUICK_CALLS = 20_000
_MOST_REMEMBERED = 12
_remembered: dict[Study, Result] = {}  # at default options, shared by all visitors


def is_slow(study: Study) -> bool:
    return bool(getattr(study.model, "slow", not study.model.vectorised))


def check(study: Study, options: Mapping[str, Any]) -> None:
    """Refuse at once what the analysis would refuse before its first model call."""
    settings = combine(study.analysis, options)
    study.space.box(settings.epsilon)


def applicable(
    study: Study, options: Mapping[str, Any], keep: Collection[str] = ()
) -> dict[str, Any]:
    """`options` less those that the others, or the study, leave without a meaning."""
    options = {key: value for key, value in options.items() if value is not None}
    if len(options.get("direction", ())) != study.space.dimension and "direction" not in keep:
        options.pop("direction", None)
    if "cov" in keep and "cov" in options and "lines" not in keep:
        options.pop("lines", None)
    while True:
        try:
            combine(study.analysis, options)
        except InputError as error:
            if error.field in keep or error.field not in options:
                raise
            del options[error.field]
        else:
            return options


def remembered(study: Study) -> Result | None:
    return _remembered.get(study)


def exact(
    study: Study, options: Mapping[str, Any], shared: bool, progress: Progress | None = None
) -> Result:
    result = analyse(study, progress=progress, **options)
    if shared:
        _remembered[study] = result
        for old in list(_remembered)[1 : 1 - _MOST_REMEMBERED]:  # the first is the opening study
            _remembered.pop(old, None)
    return result


def quick(
    study: Study,
    options: Mapping[str, Any],
    earlier: tuple[Study, Result] | None,
    progress: Progress,
) -> Result | None:
    """A rough result within milliseconds, or None. The exact analysis reports any fault."""
    try:
        if is_slow(study):
            return preview(study, earlier[1], **options) if earlier else None
        return analyse(study, progress=progress, **rough(study, options))
    except (InputError, AnalysisError):
        return None


def rough(study: Study, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a quick pass: the corners only, and few lines."""
    settings = combine(study.analysis, options)
    changes: dict[str, Any] = {"max_evaluations": _QUICK_CALLS}
    if settings.approach != "random-set" and study.space.parametric:
        changes["search"] = "conjugate"
    if settings.method in LINE_METHODS:
        changes["method"] = "cls" if settings.method == "auto" else settings.method
        changes["lines"] = min(settings.lines or QUICK_LINES, _MOST_QUICK_LINES)
    elif settings.method not in APPROXIMATIONS:
        changes["cov"] = max(settings.cov, 0.3)
    return applicable(study, {**options, **changes}, keep=changes)
