"""The table `[design]`: what a design costs, and which constants may change."""

from collections.abc import Mapping
from typing import Any

from pfbox.analyses.goal import DesignGoal
from pfbox.errors import InputError, suggest
from pfbox.models.model import Values
from pfbox.study.constants import ConstantFormulas
from pfbox.validation import Bounds, Table

MAX_VARIED = 50


class DesignTable(Table):
    minimise: str
    vary: dict[str, Bounds]


def read_design(
    data: Mapping[str, Any], formulas: ConstantFormulas, constants: Values
) -> DesignGoal:
    table = DesignTable.read(data, "design")
    if not 0 < len(table.vary) <= MAX_VARIED:
        cause = f"needs from 1 to {MAX_VARIED} constants with their ranges, as in t = [0.01, 0.3]"
        raise InputError("design.vary", cause)
    scalars = [name for name, value in constants.items() if not value.ndim]
    for name, (low, high) in table.vary.items():
        field = f"design.vary.{name[:60]}"
        if name not in scalars:
            raise InputError(field, f"is not one number in [constants]. {suggest(name, scalars)}")
        if low == high:
            raise InputError(field, "needs a range; a constant that is left out stays as it is")
    return DesignGoal(formulas.model(table.minimise, "design.minimise"), dict(table.vary))
