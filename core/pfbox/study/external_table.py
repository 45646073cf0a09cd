"""`[model] command = [...]`: an external program, its input templates and how to read it."""

import re
import shutil
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pfbox.errors import InputError
from pfbox.models import calculix
from pfbox.models.external import ExternalModel
from pfbox.models.model import RESULT, Model
from pfbox.models.neighbours import modules_of
from pfbox.models.output import Reading
from pfbox.models.parser import canonical, is_name
from pfbox.models.programs import STDOUT
from pfbox.models.template import Template
from pfbox.models.with_outputs import OutputModel
from pfbox.study.margin_table import MarginTable
from pfbox.study.model_files import existing, expand, is_file, place
from pfbox.study.model_table import Context
from pfbox.validation import Flag, Names, Number, Table

MAX_TEMPLATE_BYTES = 20_000_000
_SHELL_WORDS = ("<", ">", ">>", "2>", "2>&1", "|", "&&", "||")


class ExternalTable(MarginTable):
    command: Annotated[tuple[str, ...], Field(min_length=1)]
    template: Names = ()
    files: Names = ()
    output: dict[str, Any] = Field(default_factory=dict)
    timeout: Annotated[Number, Field(gt=0, le=1e7)] = 3600.0
    runs: str | None = None
    noisy: Flag = False


class OutputTable(Table):
    file: str = STDOUT
    pattern: str | None = None


def build(table: Mapping[str, Any], context: Context) -> Model:
    folder = context.folder
    assert folder is not None
    read = ExternalTable.read(table, "model")
    _check_command(read.command)
    texts = {name: _text(name, folder) for name in read.template}
    files = expand(read.files, folder)
    program = read.command[0]
    if Path(program).name != program or is_file(folder / program):
        program = str(folder / Path(program).expanduser())
    named = (
        Path(shutil.which(program) or folder / program),
        *(folder / x for x in read.command[1:]),
    )
    narrow = calculix.is_behind(
        (*read.command, *texts, *read.files),
        texts.values(),
        [*filter(is_file, named), *files.values()],
    )
    templates = {
        place(name): Template(text, context.sizes, "model.template", name, narrow)
        for name, text in texts.items()
    }
    if len(templates) < len(read.template):
        raise InputError("model.template", "two templates would have one name in the run's folder")
    copies = {k: path for k, path in files.items() if k not in templates}
    readings = {
        name: _reading(name, item, context, [*templates, *copies])
        for name, item in (read.output or {RESULT: {}}).items()
    }
    formula = read.formula(readings, context)
    made = {*templates, *(reading.file for reading in readings.values())}
    copies |= {k: path for k, path in _named(read.command[1:], folder).items() if k not in made}
    arguments = tuple(_argument(text, folder, context, narrow) for text in read.command[1:])
    if all(
        part.is_fixed for part in (*arguments, *templates.values()) if not isinstance(part, Path)
    ):
        raise InputError(
            "model.template",
            "no input reaches the program; write {{ name }} in a template or in the command "
            "where an input's value goes",
        )
    simulator = ExternalModel(
        program,
        arguments,
        templates,
        copies,
        readings,
        read.timeout,
        None if read.runs is None else folder / Path(read.runs).expanduser(),
        read.noisy,
    )
    return OutputModel(
        simulator, {name: reading.key for name, reading in readings.items()}, formula
    )


def _check_command(command: tuple[str, ...]) -> None:
    if not command[0].strip() or "{{" in command[0] or any("\0" in word for word in command):
        raise InputError("model.command", "must be the name of a program, and then its arguments")
    if words := [word for word in command if word in _SHELL_WORDS]:
        raise InputError(
            "model.command", f"runs with no shell, so '{words[0]}' has no meaning; use a script"
        )


def _text(name: str, folder: Path) -> str:
    path = existing(name, folder, "model.template")
    if path.stat().st_size > MAX_TEMPLATE_BYTES:
        raise InputError(
            "model.template",
            f"{name} is larger than the limit of 20 MB; move its fixed part to one of `files`",
        )
    return path.read_bytes().decode("utf-8-sig", "surrogateescape")


def _named(arguments: tuple[str, ...], folder: Path) -> dict[str, Path]:
    """The study's files that the command names, such as a script with the modules it imports."""
    names = [Path(text) for text in arguments if _is_inside(text) and is_file(folder / text)]
    names += [name.parent / module for name in names for module in modules_of(folder / name)]
    return {name.as_posix(): folder / name for name in names}


def _argument(text: str, folder: Path, context: Context, narrow: bool) -> Template | Path:
    if not _is_inside(text) and is_file(folder / text):
        return folder / text
    return Template(text, context.sizes, "model.command", "an argument", narrow)


def _is_inside(name: str) -> bool:
    return place(name) == Path(name).as_posix()


def _reading(name: str, data: Any, context: Context, given: Collection[str]) -> Reading:
    field = f"model.output.{name[:60]}"
    if not isinstance(data, Mapping):
        raise InputError(field, "must be a table: write [model.output.NAME], with file and pattern")
    table = OutputTable.read(data, field)
    if not is_name(name) or canonical(name) in map(canonical, context.sizes):
        raise InputError(field, "needs a name that a formula can use, and no input or constant has")
    file = place(table.file)
    if not _is_inside(table.file):
        raise InputError(f"{field}.file", "must be inside the run's folder")
    if file in given:
        raise InputError(f"{field}.file", "is an input file too, so an old value could be read")
    if table.pattern is not None:
        try:
            groups = re.compile(table.pattern).groups
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"{field}.pattern", f"is no regular expression: {error}") from None
        if groups != 1:
            raise InputError(
                f"{field}.pattern", r"needs one group around the number, as in 'stress = (\S+)'"
            )
    return Reading(file, table.pattern)
