"""The `[model]` table: which kind of model it is, and whether the study may have that kind."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from pfbox.errors import InputError, suggest
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Sizes, Values
from pfbox.validation import Table

# By key: the module whose `build(table, context)` reads that kind.
_MODULES = {
    "g": "model_table",
    "python": "python_table",
    "command": "external_table",
    "builtin": "builtin_table",
    "damage": "damage_table",
    "crack_growth": "damage_table",
}


@dataclass(frozen=True)
class Context:
    """What a model's table is read against."""

    inputs: Sizes
    constants: Values
    folder: Path | None  # of the study file; None when the study is not trusted
    inspection: Mapping[str, Any] | None

    @property
    def sizes(self) -> Sizes:
        """Of the inputs and the constants together."""
        return {name: len(c) if c.ndim else None for name, c in self.constants.items()} | dict(
            self.inputs
        )


class FormulaTable(Table):
    g: str
    define: dict[str, str] = {}  # noqa: RUF012  (pydantic copies defaults)


def read_model(table: Mapping[str, Any], context: Context) -> Model:
    kinds = [key for key in _MODULES if key in table]
    if not kinds and (unknown := [key for key in table if key != "define"]):
        raise InputError(f"model.{unknown[0]}", f"names no model. {suggest(unknown[0], _MODULES)}")
    if len(kinds) != 1:
        raise InputError("model", f"needs exactly one of the keys {', '.join(_MODULES)}")
    kind = kinds[0]
    if kind in ("python", "command") and context.folder is None:
        raise InputError(
            f"model.{kind}",
            "a study given as text or through the browser may not run Python or a command; "
            "name its file on the command line instead",
        )
    if context.inspection is not None and _MODULES[kind] != "damage_table":
        raise InputError("inspection", "needs a model of damage over time: damage or crack_growth")
    return import_module(f"pfbox.study.{_MODULES[kind]}").build(table, context)


def build(table: Mapping[str, Any], context: Context) -> Model:
    formula = FormulaTable.read(table, "model")
    return FormulaModel(formula.g, formula.define, context.sizes)
