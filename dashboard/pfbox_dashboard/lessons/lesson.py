"""Reading a lesson file. It may be anyone's: like a link, it runs no code and reads no file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pfbox import InputError
from pfbox.data.text import read_bytes
from pfbox.errors import suggest
from pfbox.study.files import example
from pfbox.study.input_table import DRAWING, KINDS, NUMBERS
from pfbox.study.toml_text import MAX_BYTES, read_tables
from pfbox.validation import Flag, Table
from pfbox_dashboard.editor.kinds import LIMITS, OTHERS
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.settings import DISPLAY, SETTINGS

_CONTROLS = ("example", "inputs", "constants", *SETTINGS, *DISPLAY)
_Line = Annotated[str, Field(min_length=1, max_length=200)]
_Text = Annotated[str, Field(max_length=1000)]


class StepTable(Table):
    text: _Text
    do: _Text
    notice: _Text
    study: dict[str, Any] | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    action: Annotated[dict[str, Any], Field(min_length=1)]
    pin: Flag = False


class LessonTable(Table):
    title: _Line
    summary: _Text = ""
    study: dict[str, Any] | None = None
    set: dict[str, Any] = Field(default_factory=dict)
    step: Annotated[tuple[Any, ...], Field(min_length=1, max_length=20)]


class Step(StepTable):
    before: Scene
    after: Scene  # once the action is done


@dataclass(frozen=True, eq=False)
class Lesson:
    title: str
    summary: str
    steps: tuple[Step, ...]
    tables: Mapping[str, Any]  # as written

    @classmethod
    def read(cls, tables: Mapping[str, Any]) -> "Lesson":
        lesson = LessonTable.read(tables, "")
        steps = []
        for number, item in enumerate(lesson.step):
            field = f"step[{number}]"
            step = StepTable.read(item, field)
            study = lesson.study if step.study is None else step.study
            before = _scene(study, [lesson.set, step.set], f"{field}.set")
            after = _scene(study, [lesson.set, step.set, step.action], f"{field}.action")
            if after == before:
                raise InputError(f"{field}.action", "changes nothing that the step has set")
            steps.append(Step(**dict(step), before=before, after=after))
        return cls(lesson.title, lesson.summary, tuple(steps), tables)

    def check(self) -> "Lesson":
        """Refuse now what a step would refuse in front of the class."""
        for number, step in enumerate(self.steps):
            try:
                step.before.checked()
                step.after.checked()
            except InputError as error:
                raise InputError(f"step[{number}]", str(error)) from None
        return self


def _scene(study: dict[str, Any] | None, layers: list[dict[str, Any]], field: str) -> Scene:
    """The controls of each layer over those before it. "default" takes an option away."""
    controls = {key: value for layer in layers for key, value in layer.items()}
    if unknown := [key for key in controls if key not in _CONTROLS]:
        raise InputError(
            f"{field}.{unknown[0][:60]}", f"unknown key. {suggest(unknown[0], _CONTROLS)}"
        )
    given = {key: value for key, value in controls.items() if value != "default"}
    scene = {key: given[key] for key in ("example", *DISPLAY) if key in given}
    scene["options"] = {key: given[key] for key in SETTINGS if key in given}
    if "example" in scene:
        edits = given.keys() & {"inputs", "constants"}
        study = example(str(scene["example"])).to_dict() if edits else None
    for layer in layers:
        if "inputs" in layer and study is not None:
            study = study | {"inputs": _changed(study.get("inputs"), layer["inputs"], field)}
        if "constants" in layer and study is not None:
            constants = _revalued(study.get("constants"), layer["constants"], field)
            study = study | {"constants": constants}
    return Scene.read(scene | {"study": study}, field)


def _changed(inputs: Any, changes: Any, field: str) -> dict[str, Any]:
    try:
        return inputs | {n: _kept(inputs, n, keys) | keys for n, keys in changes.items()}
    except (AttributeError, KeyError, TypeError):
        cause = "must give keys of the study's inputs, such as inputs.R.mean = [190, 210]"
        raise InputError(f"{field}.inputs", cause) from None


def _revalued(constants: Any, values: Any, field: str) -> dict[str, Any]:
    """A constant keeps its unit and its description."""
    try:
        return constants | {
            name: constants[name] | {"value": x} if isinstance(constants[name], dict) else x
            for name, x in values.items()
        }
    except (AttributeError, KeyError, TypeError):
        cause = "must give values to the study's constants, such as constants.area = 450"
        raise InputError(f"{field}.constants", cause) from None


def _kept(inputs: Any, name: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    """What stays of an input. Keys that name another kind of input start it afresh."""
    if "nominal" not in inputs.get(name, {}):
        return {} if keys.keys() & {*KINDS, "nominal"} else inputs[name]
    # With a nominal, dist alone is only its shape.
    parameters = keys.keys() & NUMBERS - {*DRAWING, "truncate", "epsilon_factor"}
    if keys.keys() & set(OTHERS) or ("dist" in keys and parameters):
        return {}
    replaced = LIMITS if "tolerance" in keys else LIMITS[:1] if keys.keys() & set(LIMITS) else ()
    return {key: value for key, value in inputs[name].items() if key not in replaced}


def catalogue() -> dict[str, Lesson | InputError]:
    """By file name: the bundled lessons, then the lecturer's, or the fault in one."""
    folders = [Path(__file__).parent, *map(Path, filter(None, [os.environ.get("PFBOX_LESSONS")]))]
    files = [path for folder in folders for path in sorted(folder.glob("*.toml")) if path.is_file()]
    return {path.name: _from_file(path, path.stat().st_mtime_ns) for path in files}


@lru_cache(maxsize=128)
def _from_file(path: Path, changed: int) -> Lesson | InputError:
    try:
        return Lesson.read(read_tables(read_bytes(path, MAX_BYTES))).check()
    except InputError as error:
        return error.with_traceback(None)
