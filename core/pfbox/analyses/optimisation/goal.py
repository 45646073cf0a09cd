"""What a designer wants least of, and what may be changed to get it."""

from collections.abc import Mapping
from dataclasses import dataclass

from pfbox.inputs.variables import Range
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Values


@dataclass(frozen=True)
class DesignGoal:
    """A cost that is a formula of the constants, and a range for each constant that may vary."""

    objective: FormulaModel
    vary: Mapping[str, Range]

    def cost(self, constants: Values) -> float:
        """NaN where the formula has no value."""
        return float(self.objective({}, constants)[0])
