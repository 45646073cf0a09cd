"""`[model] python = "file.py:name"`, or a function given in code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pfbox.errors import InputError
from pfbox.models.function import FunctionModel
from pfbox.models.model import Model
from pfbox.models.script import Script
from pfbox.study.model_files import existing, expand
from pfbox.study.model_table import Context
from pfbox.validation import Flag, Names, Table, Whole


class PythonTable(Table):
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
    return FunctionModel(
        read.python if callable(read.python) else _script(str(read.python), context.folder),
        context.inputs,
        context.constants,
        vectorised=read.vectorised,
        batch=read.batch,
        noisy=read.noisy,
        files=tuple(expand(read.files, context.folder).values()),
    )


def _script(reference: str, folder: Path) -> Script:
    file, _, name = reference.rpartition(":")
    if not file:
        raise InputError("model.python", 'must look like "file.py:name"')
    path = existing(file, folder, "model.python")
    return Script(path.resolve(), name.strip(), path.read_bytes())
