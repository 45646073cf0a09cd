"""`[model] python = "file.py:name"`, or a function given in code."""

import runpy
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pfbox.errors import InputError, suggest
from pfbox.models.function import FunctionModel
from pfbox.models.model import Model
from pfbox.study.model_table import Context
from pfbox.validation import Flag, Table


class PythonTable(Table):
    python: Any
    vectorised: Flag = True
    noisy: Flag = False


def build(table: Mapping[str, Any], context: Context) -> Model:
    assert context.folder is not None
    read = PythonTable.read(table, "model")
    function = read.python if callable(read.python) else _load(str(read.python), context.folder)
    return FunctionModel(
        function, context.inputs, context.constants, vectorised=read.vectorised, noisy=read.noisy
    )


def _load(reference: str, folder: Path) -> Callable[..., Any]:
    file, _, name = reference.rpartition(":")
    if not file:
        raise InputError("model.python", 'must look like "file.py:name"')
    try:
        defined = runpy.run_path(str(folder / file))
    except Exception as error:
        raise InputError("model.python", f"cannot load {file}: {error}") from None
    if not callable(defined.get(name)):
        functions = [key for key, value in defined.items() if callable(value)]
        raise InputError("model.python", f"{file} has no '{name}'. {suggest(name, functions)}")
    return defined[name]
