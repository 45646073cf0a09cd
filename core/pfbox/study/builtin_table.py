"""`[model] builtin = "name"`: a model that ships with pfbox, and so is safe in any study."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pfbox.errors import InputError, suggest
from pfbox.models import builtin
from pfbox.models.model import Model
from pfbox.study.model_table import Context
from pfbox.validation import Table


class BuiltinTable(Table):
    builtin: str


def build(table: Mapping[str, Any], context: Context) -> Model:
    name = BuiltinTable.read(table, "model").builtin
    known = [module.name for module in pkgutil.iter_modules(builtin.__path__)]
    if name not in known:
        raise InputError("model.builtin", f"unknown model '{name[:60]}'. {suggest(name, known)}")
    return import_module(f"{builtin.__name__}.{name}").build(context.inputs, context.constants)
