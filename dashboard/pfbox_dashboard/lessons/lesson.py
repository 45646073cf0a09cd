"""Reading a lesson file. It may be anyone's: like a link, it runs no code and reads no file."""

import os
from bisect import bisect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from pfbox import InputError
from pfbox.data.text import read_bytes
from pfbox.errors import suggest
from pfbox.study.toml_text import MAX_BYTES, read_tables
from pfbox.validation import Flag, Names, Number, Table
from pfbox_dashboard.lessons import words
from pfbox_dashboard.lessons.focus import PLOTS
from pfbox_dashboard.lessons.quantities import PLOTS_OF, source_of
from pfbox_dashboard.lessons.scenes import scene_of
from pfbox_dashboard.lessons.words import BEFORE, Quote, Words
from pfbox_dashboard.model.scene import Scene

_Line = Annotated[str, Field(min_length=1, max_length=200)]
_Text = Annotated[str, Field(max_length=1000)]
_Split = Callable[[str, str], Words]
# A lesson's own `terms` add to these, or replace them.
SYMBOLS = {
    "$p_F$": "the probability of failure, pF on the page",
    "$g$": "the safety margin; the design fails where $g \\le 0$",
    "$\\varepsilon$": "how wrong each mean and spread may be, as a share of itself",
    "$\\Phi$": "the standard normal distribution function; $\\Phi(-c)$ is the probability of lying "
    "more than $c$ standard deviations above the mean",
}


class PredictionTable(Table):
    ask: _Text
    choices: Annotated[tuple[_Line, ...], Field(min_length=2, max_length=5)]
    by: _Line
    limits: tuple[Number, ...]


class StepTable(Table):
    text: _Text
    do: _Text
    notice: _Text
    study: dict[str, Any] | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    action: Annotated[dict[str, Any], Field(min_length=1)]
    pin: Flag = False
    show: Annotated[Names, Field(max_length=6)] = ()
    predict: dict[str, Any] | None = None


class LessonTable(Table):
    format: Literal[1, 2] = 1  # in 1, a $ or a brace is only that sign
    title: _Line
    summary: _Text = ""
    terms: Annotated[dict[_Line, _Text], Field(max_length=40)] = Field(default_factory=dict)
    study: dict[str, Any] | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    step: Annotated[tuple[Any, ...], Field(min_length=1, max_length=20)]


@dataclass(frozen=True)
class Prediction:
    """No choice is marked right: the result decides, so that the two cannot disagree."""

    ask: Words
    choices: tuple[Words, ...]
    by: Quote
    limits: tuple[float, ...]  # between one choice and the next

    @classmethod
    def read(cls, given: Any, field: str, split: _Split) -> "Prediction":
        table = PredictionTable.read(given, field)
        limits, count = table.limits, len(table.choices) - 1
        if len(limits) != count or list(limits) != sorted(set(limits)):
            cause = (
                f"must be {count} rising number{'s' * (count > 1)}, one between each two choices"
            )
            raise InputError(f"{field}.limits", cause)
        choices = tuple(_opening(split, x, f"{field}.choices") for x in table.choices)
        by = Quote.read(table.by, f"{field}.by", as_number=True)
        return cls(_opening(split, table.ask, f"{field}.ask"), choices, by, limits)

    def outcome(self, values: Mapping[str, Any]) -> int | None:
        """The number of the choice that came true, from 0."""
        value = self.by.value(values)
        return None if value is None else bisect(self.limits, value)


@dataclass(frozen=True, eq=False)
class Step:
    text: Words
    do: Words
    notice: Words
    terms: tuple[tuple[Words, Words], ...]  # those that it uses, each with its meaning
    prediction: Prediction | None
    show: tuple[str, ...]
    action: Mapping[str, Any]
    pin: bool
    before: Scene
    after: Scene  # once the action is done

    @classmethod
    def read(cls, given: Any, field: str, lesson: LessonTable) -> "Step":
        table, split = StepTable.read(given, field), _splitter(lesson)
        study = lesson.study if table.study is None else table.study
        before = scene_of(study, [lesson.set, table.set], f"{field}.set")
        after = scene_of(study, [lesson.set, table.set, table.action], f"{field}.action")
        if after == before:
            raise InputError(f"{field}.action", "changes nothing that the step has set")
        plots = [name for scene in (before, after) for name in PLOTS.get(scene.view, ())]
        if unknown := [name for name in table.show if name not in plots]:
            cause = f"'{unknown[0][:60]}' is no plot of this view. {suggest(unknown[0], plots)}"
            raise InputError(f"{field}.show", cause)
        texts, prediction = [table.text, table.do, table.notice], None
        if table.predict is not None:
            prediction = Prediction.read(table.predict, f"{field}.predict", split)
            texts += [table.predict["ask"], *table.predict["choices"]]
        used = words.explained(texts, (SYMBOLS if lesson.format > 1 else {}) | lesson.terms)
        if table.pin and lesson.format > 1:
            used.append(("pinned", "the answer from before the action, in purple"))
        return cls(
            _opening(split, table.text, f"{field}.text"),
            _opening(split, table.do, f"{field}.do"),
            split(table.notice, f"{field}.notice"),
            tuple((split(term, "terms"), split(meaning, "terms")) for term, meaning in used),
            *(prediction, table.show, table.action, table.pin, before, after),
        )

    @cached_property
    def quoted(self) -> frozenset[str]:
        """The names of all the numbers that it needs."""
        asked = self.prediction
        more = (asked.ask, *asked.choices, (asked.by,)) if asked else ()
        return frozenset(words.names_in(self.text, self.do, self.notice, *more))

    def source(self, name: str) -> str:
        scene = self.before if name.startswith(BEFORE) else self.after
        return source_of(name.removeprefix(BEFORE), scene)

    def sources(self, before: bool) -> set[str]:
        return {self.source(name) for name in self.quoted if name.startswith(BEFORE) == before}

    def plots(self, view: str) -> list[str]:
        """Those of `show` that the view has. With none, it is shown whole."""
        return [name for name in self.show if name in PLOTS.get(view, ())]

    def only(self, view: str) -> list[str]:
        """For `State.only`. It has the plots of both scenes, since the action may open a view."""
        return (
            list(self.show)
            if view in (self.before.view, self.after.view) and self.plots(view)
            else []
        )

    def check(self) -> None:
        studies = {True: self.before.checked(), False: self.after.checked()}
        for name in sorted(self.quoted):
            early = name.startswith(BEFORE)
            view, source = (self.before if early else self.after).view, self.source(name)
            shown = {*(self.plots(view) or PLOTS.get(view, ()))}
            planned = source == "schedule" and view == "inspections"
            if source in PLOTS_OF and not (planned or shown.intersection(PLOTS_OF[source])):
                cause = f"is read from the plot {' or '.join(PLOTS_OF[source])}, which is not shown"
                raise InputError(f"{{{name}}}", cause)
            known = [variable.name for variable in studies[early].space.variables]
            _, dot, of = name.removeprefix(BEFORE).partition(".")
            if dot and of not in known:
                raise InputError(f"{{{name[:60]}}}", f"names no input. {suggest(of, known)}")


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]
    tables: Mapping[str, Any]  # as written

    @classmethod
    def read(cls, tables: Mapping[str, Any]) -> "Lesson":
        lesson = LessonTable.read(tables, "")
        split = _splitter(lesson)
        if words.names_in(*(split(x, "terms") for pair in lesson.terms.items() for x in pair)):
            raise InputError("terms", "cannot quote a result")
        steps = (Step.read(item, f"step[{n}]", lesson) for n, item in enumerate(lesson.step))
        return cls(lesson.title, lesson.summary, tuple(steps), tables)

    def check(self) -> "Lesson":
        """Refuse now what a step would refuse in front of the class."""
        for number, step in enumerate(self.steps):
            try:
                step.check()
            except InputError as error:
                raise InputError(f"step[{number}]", str(error)) from None
        return self


def _splitter(lesson: LessonTable) -> _Split:
    return words.split if lesson.format > 1 else lambda text, _: (text,)


def _opening(split: _Split, text: str, field: str) -> Words:
    """Text that is read before the action, and stays as it is after it."""
    pieces = split(text, field)
    if late := [name for name in words.names_in(pieces) if not name.startswith(BEFORE)]:
        cause = f"is read before the action, so write {{{BEFORE}{min(late)[:60]}}}"
        raise InputError(field, cause)
    return pieces


def catalogue() -> dict[str, Lesson | InputError]:
    """By file name: the bundled lessons, then the lecturer's, or the fault in one."""
    files = sorted(Path(__file__).parent.glob("*.toml"), key=lambda x: int(x.name.split("-")[0]))
    if folder := os.environ.get("PFBOX_LESSONS"):
        files += [path for path in sorted(Path(folder).glob("*.toml")) if path.is_file()]
    return {path.name: _from_file(path, path.stat().st_mtime_ns) for path in files}


@lru_cache(maxsize=128)
def _from_file(path: Path, changed: int) -> Lesson | InputError:
    try:
        return Lesson.read(read_tables(read_bytes(path, MAX_BYTES))).check()
    except InputError as error:
        return error.with_traceback(None)
