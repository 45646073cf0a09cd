"""`[model] python = "file.py:name"`, or a function given in code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pfbox.errors import InputError
from pfbox.models.function import FunctionModel
from pfbox.models.model import RESULT, Model
from pfbox.models.script import Script
from pfbox.models.with_outputs import OutputModel
from pfbox.study.margin_table import MarginTable
from pfbox.study.model_files import existing, expand
from pfbox.study.model_table import Context
from pfbox.validation import Flag, Names, Whole


class PythonTable(MarginTable):
    python: Any
    vectorised: Flag = True
    batch: Annotated[Whole, Field(ge=1)] | None = None
    noisy: Flag = False
    files: Names = ()


def build(table: Mapping[str, Any], context: Context) -> Model:
    assert context.folder is not None
    read = PythonTable.read(table, "model")
    if read.batch and not read.vectorised:
        raise InputError("model.batch", "does not apply with vectorised = false")
    plain = read.margin is None and read.require is None
    # What a function returns shows only when it is called, so any unknown name is an output.
    outputs = [RESULT] if plain else read.unknown_names(context)
    formula = None if plain and not read.define else read.formula(outputs, context)
    if not plain and formula and formula.used.isdisjoint(outputs):
        raise InputError(
            "model.require" if read.margin is None else "model.margin",
            "uses no output of the function; an output needs a name that no input, constant or "
            "definition has",
        )
    simulator = FunctionModel(
        read.python if callable(read.python) else _script(str(read.python), context.folder),
        context.inputs,
        context.constants,
        vectorised=read.vectorised,
        batch=read.batch,
        noisy=read.noisy,
        files=tuple(expand(read.files, context.folder).values()),
        outputs=tuple(outputs),
        taken=formula.used - set(outputs) if formula else (),
    )
    return (
        OutputModel(simulator, {name: name for name in outputs}, formula) if formula else simulator
    )


def _script(reference: str, folder: Path) -> Script:
    file, _, name = reference.rpartition(":")
    if not file:
        raise InputError("model.python", 'must look like "file.py:name"')
    path = existing(file, folder, "model.python")
    return Script(path.resolve(), name.strip(), path.read_bytes())
