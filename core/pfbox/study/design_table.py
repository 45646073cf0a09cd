"""The table `[design]`: what a design costs, and which constants may change."""

from collections.abc import Callable, Mapping
from typing import Any

from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.errors import InputError, suggest
from pfbox.models.model import Values
from pfbox.study.constants import ConstantFormulas
from pfbox.validation import Bounds, Table

MAX_VARIED = 50


class DesignTable(Table):
    minimise: str
    vary: dict[str, Bounds]


def read_design(
    data: Mapping[str, Any],
    formulas: ConstantFormulas,
    constants: Values,
    matters: Callable[[str], bool],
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
    objective = formulas.model(table.minimise, "design.minimise")
    priced = formulas.used_by([table.minimise])
    for name in table.vary:
        if name not in priced and not matters(name):
            cause = "is used by no input, nor by the model or the cost, so varying it does nothing"
            raise InputError(f"design.vary.{name[:60]}", cause)
    if priced.isdisjoint(table.vary):
        cause = "uses none of the constants in vary, so every design would cost the same"
        raise InputError("design.minimise", cause)
    return DesignGoal(objective, dict(table.vary))
