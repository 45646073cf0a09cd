"""`margin`, `require` and `define`: what makes g of the outputs of a function or a program."""

from collections.abc import Collection

from pydantic import Field

from pfbox.errors import InputError
from pfbox.models.formula import FormulaModel, names_in
from pfbox.models.parser import canonical
from pfbox.models.requirements import RequirementsModel, names_required
from pfbox.study.model_table import Context
from pfbox.validation import Table


class MarginTable(Table):
    margin: str | None = None
    require: dict[str, str] | None = None
    define: dict[str, str] = Field(default_factory=dict)

    def unknown_names(self, context: Context) -> list[str]:
        """Those in the formulas that are no input, constant or definition."""
        names = [] if self.margin is None else names_in(self.margin, "model.margin")
        names += names_required(self.require or {})
        for name, text in self.define.items():
            names += names_in(text, f"model.define.{name}")
        known = set(map(canonical, [*context.sizes, *self.define]))
        return [name for name in dict.fromkeys(names) if name not in known]

    def formula(self, outputs: Collection[str], context: Context) -> FormulaModel:
        if clash := [name for name in self.define if canonical(name) in map(canonical, outputs)]:
            raise InputError(f"model.define.{clash[0]}", "an output already has this name")
        sizes = {**context.sizes, **dict.fromkeys(outputs)}
        if self.require is not None:
            if self.margin is not None:
                raise InputError("model.margin", "cannot stand beside require; give one of them")
            return RequirementsModel(self.require, self.define, sizes, [*context.inputs, *outputs])
        if self.margin is None and len(outputs) > 1:
            raise InputError(
                "model.margin",
                "is missing: the formula that makes g of the outputs. Or give [model.require]",
            )
        margin = next(iter(outputs)) if self.margin is None else self.margin
        return FormulaModel(margin, self.define, sizes, "model.margin")
