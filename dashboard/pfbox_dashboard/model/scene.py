"""A study with its controls, as plain data: what a link, a reload or a lesson brings back."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from pfbox import InputError, Study
from pfbox.bounds.options import StudyOptions, combine
from pfbox.errors import suggest
from pfbox.study.files import example
from pfbox.study.study import source_of, with_source
from pfbox.study.toml_text import read_source
from pfbox.validation import Flag, Table, Whole, plain
from pfbox_dashboard.model import answers
from pfbox_dashboard.model.settings import DISPLAY, SETTINGS, VIEWS
from pfbox_dashboard.model.state import State


class Scene(Table):
    """It may come from anyone, so it runs no code and has no option that touches the machine.

    A `study` without a `[model]` takes the model of `example`. `source` is the study's file, with
    its comments, if that is not the example's. Without a `study` it gives the tables too.
    """

    example: str = ""
    study: dict[str, Any] | None = None
    source: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    # Those of `Display`. They are a stored format, so they stay valid whatever the page offers.
    view: str = "explore"
    side: Literal["lower", "upper"] = "upper"
    space: Literal["standard", "physical"] = "standard"
    along: Literal["hyperplane", "origin", "direction", "history"] = "hyperplane"
    paving: Flag = False
    step: Annotated[Whole, Field(ge=0, le=10**9)] | None = None
    input: str = ""
    log_probability: Flag = False

    @classmethod
    def of(cls, state: State, opening: Study | None = None) -> "Scene":
        """What is on screen, less whatever the example, or else `opening`, already has."""
        base = example(state.example) if state.example else opening
        source = source_of(state.study)
        own = None if source == (source_of(base) if base else "") else source
        study = None if state.study == base and own is None else state.study.to_dict()
        if study and base and study["model"] == base.to_dict()["model"] and is_private(base):
            del study["model"]
        display = {name: getattr(state, name) for name in DISPLAY}
        options = plain(state.options)
        return cls(example=state.example, study=study, source=own, options=options, **display)

    def tables(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    def checked(self, opening: Study | None = None) -> Study:
        """Its study, once the options are known to suit it."""
        if self.view not in VIEWS:
            raise InputError("view", f"is not a view. {suggest(self.view, VIEWS)}")
        StudyOptions.read(self.options, "options")
        study = example(self.example) if self.example else opening
        in_file, source = read_source(self.source) if self.source else (None, "")
        if self.source is None and study:
            source = source_of(study)
        tables = in_file if self.study is None else self.study
        if tables is not None and (study is None or "model" in tables):
            study = Study.from_dict(tables)
        elif study is None:
            raise InputError("study", "is missing; give a study or the name of an example")
        elif tables is not None:
            if "self" in tables:  # it would be no keyword of `replace`
                raise InputError("study.self", "unknown key")
            others = dict.fromkeys(study.to_dict().keys() - {"model"})
            study = study.replace(**others | tables)
        answers.check(study, self.options)
        return with_source(study, source)

    def show(self, state: State, opening: Study | None = None) -> None:
        """Put it on screen. A fault raises `InputError` and changes nothing."""
        study = self.checked(opening)
        display = {name: getattr(self, name) for name in DISPLAY}
        if self.input not in (*study.space.labels, *study.units):
            display["input"] = ""
        with state.jobs.together():
            if study != state.study:
                state.load(study, self.options)
            state.set(study, self.options, example=self.example, **display)


def controls_of(study: Study, options: Mapping[str, Any], shown: Scene | State) -> dict[str, Any]:
    """The study's tables, the settings in force and what is shown, in a form to compare."""
    settings = combine(study.analysis, options)
    found = study.to_dict() | {name: getattr(settings, name) for name in SETTINGS}
    found["constants"] = {name: x.tolist() for name, x in study.constants.items()}
    return found | {name: getattr(shown, name) for name in ("example", *DISPLAY)}


def is_private(study: Study) -> bool:
    """Whether its model is code or a program, which works only where its files are."""
    model = study.to_dict()["model"]
    return bool({"python", "command"} & set(model)) or any(map(callable, model.values()))


def with_controls(study: Study, options: Mapping[str, Any]) -> Study:
    """The study with the options as its own defaults, so that it needs none."""
    if not options:
        return study
    kept = {key: x for key, x in study.analysis.items() if key != "lines" or "cov" not in options}
    return study.replace(analysis=kept | plain(options))
