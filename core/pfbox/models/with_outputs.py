"""A function or a program with named outputs, and the formula or requirements that make g."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pfbox.arrays import Array
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Dependencies, Model, Values
from pfbox.models.requirements import Requirement, RequirementsModel


class OutputModel(Model):
    """Only the `simulator` is paid for, so its calls serve any formula of its outputs.

    `names` are those of the formula, each with the simulator's own name for that output.
    """

    def __init__(self, simulator: Model, names: Mapping[str, str], formula: FormulaModel) -> None:
        self._simulator, self.names, self.formula = simulator, dict(names), formula
        self.vectorised, self.batch, self.slow = (
            simulator.vectorised,
            simulator.batch,
            simulator.slow,
        )
        self.noisy, self.isolated = simulator.noisy, simulator.isolated

    @property
    def simulator(self) -> Model:
        return self._simulator

    @property
    def limits(self) -> int:
        return self.formula.limits

    @property
    def slips(self) -> tuple[str, ...]:
        return (*self.formula.slips, *self._simulator.slips)

    def of(self, text: str, field: str = "model.g") -> "OutputModel":
        """Another formula of the same outputs, inputs, constants and definitions."""
        return OutputModel(self._simulator, self.names, self.formula.of(text, field))

    def only(self, requirement: Requirement) -> "OutputModel":
        assert isinstance(self.formula, RequirementsModel)
        return OutputModel(self._simulator, self.names, self.formula.only(requirement))

    def __call__(self, inputs: Values, constants: Values) -> Array:
        solved = self._simulator.solve(inputs, constants)
        values = np.column_stack([solved[name] for name in self._simulator.outputs])
        return self.margins(inputs, constants, values).min(axis=1)

    def margins(self, inputs: Values, constants: Values, values: Array) -> Array:
        solved = dict(zip(self._simulator.outputs, values.T, strict=True))
        known = {**inputs, **{name: solved[own] for name, own in self.names.items()}}
        margins = self.formula.margins(known, constants, self.formula(known, constants)[:, None])
        margins[np.isnan(values).all(axis=1)] = np.nan  # the call failed, whatever is asked of it
        return margins

    def fingerprint(self) -> str:
        return json.dumps([self._simulator.fingerprint(), self.names, self.formula.fingerprint()])

    def dependencies(self) -> Dependencies:
        return self._simulator.dependencies()

    def files(self) -> tuple[Path, ...]:
        return self._simulator.files()


def formula_of(model: Model) -> FormulaModel | None:
    """The formula that gives g, from the inputs alone or with a simulator's outputs."""
    return model if isinstance(model, FormulaModel) else getattr(model, "formula", None)


def requirements_of(model: Model) -> tuple[Requirement, ...]:
    formula = formula_of(model)
    return formula.requirements if isinstance(formula, RequirementsModel) else ()
