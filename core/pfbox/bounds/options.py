"""The options of an analysis: the same in Python, on the command line and in `[analysis]`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PlainValidator

from pfbox.errors import InputError, suggest
from pfbox.estimators import APPROXIMATIONS, LINE_METHODS, METHODS
from pfbox.inputs.space import InputSpace
from pfbox.targets import read_target
from pfbox.validation import Flag, Number, Table, Whole

APPROACHES = ("double-loop", "random-set")
SEARCHES = ("auto", "conjugate", "local", "global", "lhs")
ON_UNDEFINED = ("bound", "stop")
SURROGATES = ("auto", "on", "off")


def _one_of(choices: tuple[str, ...]) -> AfterValidator:
    def check(value: str) -> str:
        if value.lower() not in choices:
            raise ValueError(f"'{value[:60]}' is not one of the choices. {suggest(value, choices)}")
        return value.lower()

    return AfterValidator(check)


class StudyOptions(Table):
    """The options that a study file may set. None of them touches the machine."""

    method: Annotated[str, _one_of(METHODS)] = "auto"
    approach: Annotated[str, _one_of(APPROACHES)] | None = None  # None: what the inputs allow
    search: Annotated[str, _one_of(SEARCHES)] = "auto"
    epsilon: Annotated[Number, Field(ge=0, le=100)] = 0.0
    allowable: Annotated[float, PlainValidator(read_target)] | None = None
    direction: tuple[Number, ...] | None = None
    lines: Annotated[Whole, Field(ge=2, le=100_000)] | None = None
    cov: Annotated[Number, Field(ge=1e-4, le=1)] = 0.05
    max_evaluations: Annotated[Whole, Field(ge=1)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 1
    on_undefined: Annotated[str, _one_of(ON_UNDEFINED)] = "bound"


class Options(StudyOptions):
    """Every option, with those that say how and where the model runs."""

    surrogate: Annotated[str, _one_of(SURROGATES)] = "auto"
    workers: Annotated[Whole, Field(ge=1, le=256)] = 1
    scheduler: str | None = None
    cache: Path | None = None
    check_cache: Flag = False

    @property
    def effort_chosen(self) -> bool:
        """Whether the user has said how much to sample, so that no analysis may sample more."""
        return bool(self.lines or self.max_evaluations or "cov" in self.model_fields_set)

    def but(self, **changes: Any) -> "Options":
        return self.model_copy(update=changes)


def approach_for(chosen: str | None, space: InputSpace) -> str:
    """The user's approach, or else the narrower one that the inputs allow."""
    return chosen or ("double-loop" if space.parametric else "random-set")


def combine(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> Options:
    """The `given` options over a study's `defaults`. None means not given.

    A given option that would be ignored is refused; a default that no longer applies is dropped.
    """
    given = {key: value for key, value in given.items() if value is not None}
    merged = {key: value for key, value in defaults.items() if key != "lines" or "cov" not in given}
    merged |= given
    for key, cause in _ignored(Options.read(merged, "")).items():
        if key in given:
            raise InputError(key, cause)
        merged.pop(key, None)
    return Options.read(merged, "")


def _ignored(options: Options) -> dict[str, str]:
    ignored: dict[str, str] = {}
    if options.method not in LINE_METHODS:
        cause = f"applies to the methods {', '.join(LINE_METHODS)}, not to {options.method}"
        ignored |= {"lines": cause, "direction": cause}
    elif options.lines is not None:
        ignored["cov"] = "cannot be a target when the number of lines is fixed; give one of them"
    if options.method in APPROXIMATIONS:
        ignored["cov"] = f"does not apply to {options.method}, which does not sample"
    if options.approach == "random-set":
        ignored["search"] = "applies to the double loop, not to the random-set approach"
    if options.scheduler is not None:
        ignored["workers"] = "does not apply with a scheduler, whose own workers are used"
    if options.cache is None and options.check_cache:
        ignored["check_cache"] = "has nothing to check unless a cache is given too"
    return ignored
