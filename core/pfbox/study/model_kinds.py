"""The kinds of `[model]` table: which one a study has, and whether it may have that kind."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from pydantic import Field

from pfbox.bundled import MODELS
from pfbox.errors import InputError, suggest
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model
from pfbox.models.requirements import RequirementsModel
from pfbox.study import damage_table, external_table, python_table
from pfbox.study.model_table import Context
from pfbox.validation import Table


class FormulaTable(Table):
    g: str
    define: dict[str, str] = Field(default_factory=dict)


class RequirementsTable(Table):
    require: dict[str, str]
    define: dict[str, str] = Field(default_factory=dict)


class BuiltinTable(Table):
    builtin: str


def _formula(table: Mapping[str, Any], context: Context) -> Model:
    formula = FormulaTable.read(table, "model")
    return FormulaModel(formula.g, formula.define, context.sizes)


def _requirements(table: Mapping[str, Any], context: Context) -> Model:
    read = RequirementsTable.read(table, "model")
    return RequirementsModel(read.require, read.define, context.sizes, context.inputs)


def _builtin(table: Mapping[str, Any], context: Context) -> Model:
    """A model that ships with pfbox, and so is safe in any study."""
    name = BuiltinTable.read(table, "model").builtin
    if name not in MODELS:
        raise InputError("model.builtin", f"unknown model '{name[:60]}'. {suggest(name, MODELS)}")
    model: Model = import_module(f"pfbox.bundled.{name}").build(context.inputs, context.constants)
    model.unread = context.constants.keys() - MODELS[name]
    model.seeded = model.by_name = True
    return model


# By the key that marks a kind: what builds its model.
_KINDS = {
    "g": _formula,
    "require": _requirements,
    "python": python_table.build,
    "command": external_table.build,
    "builtin": _builtin,
    "damage": damage_table.build,
    "crack_growth": damage_table.build,
}


def read_model(table: Mapping[str, Any], context: Context) -> Model:
    kinds = [key for key in _KINDS if key in table]
    if "require" in kinds and ("python" in kinds or "command" in kinds):
        kinds.remove("require")  # which is then about their outputs
    if not kinds and (unknown := [key for key in table if key != "define"]):
        raise InputError(f"model.{unknown[0]}", f"names no model. {suggest(unknown[0], _KINDS)}")
    if len(kinds) != 1:
        raise InputError("model", f"needs exactly one of the keys {', '.join(_KINDS)}")
    kind = kinds[0]
    if kind in ("python", "command") and context.folder is None:
        raise InputError(
            f"model.{kind}",
            "a study given as text or through the browser may not run Python or a command; "
            "name its file on the command line instead",
        )
    if context.inspection is not None and _KINDS[kind] is not damage_table.build:
        raise InputError("inspection", "needs a model of damage over time: damage or crack_growth")
    return _KINDS[kind](table, context)
