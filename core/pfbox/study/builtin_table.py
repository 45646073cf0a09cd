"""`[model] builtin = "name"`: a model that ships with pfbox, and so is safe in any study."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pfbox.bundled import MODELS
from pfbox.errors import InputError, suggest
from pfbox.models.model import Model
from pfbox.study.model_table import Context
from pfbox.validation import Table


class BuiltinTable(Table):
    builtin: str


def build(table: Mapping[str, Any], context: Context) -> Model:
    name = BuiltinTable.read(table, "model").builtin
    if name not in MODELS:
        raise InputError("model.builtin", f"unknown model '{name[:60]}'. {suggest(name, MODELS)}")
    return import_module(f"pfbox.bundled.{name}").build(context.inputs, context.constants)
