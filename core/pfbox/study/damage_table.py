"""`[model]` with `damage` or `crack_growth`, and the `[inspection]` table that goes with it."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pfbox.errors import InputError
from pfbox.inspection.crack_growth import CrackGrowth
from pfbox.inspection.damage import DamageLaw, DamageModel, ExplicitDamage
from pfbox.inspection.plan import MAX_INSPECTIONS, Plan
from pfbox.inspection.solver import InspectedModel
from pfbox.models.formula import FormulaModel, definitions_behind, names_in
from pfbox.models.function import FunctionModel
from pfbox.models.model import Model
from pfbox.models.parser import canonical
from pfbox.study.model_table import Context
from pfbox.validation import Number, Table, Whole

_MAX_VALUES = 500  # scalar inputs, and the length of a constant: each is repeated for every step


def _as_formula(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


_Formula = Annotated[str, BeforeValidator(_as_formula)]
_Steps = Annotated[Whole, Field(ge=8, le=1000)]
_Amount = Annotated[Number, Field(ge=0, le=1e100)]
_Positive = Annotated[Number, Field(gt=0, le=1e100)]
_Unit = Annotated[str, Field(max_length=40)]


class DamageTable(Table):
    damage: Any  # a formula, or in code a function
    threshold: _Formula
    define: dict[str, str] = Field(default_factory=dict)
    steps: _Steps = 127  # a prime, so that the steps do not keep time with a seasonal term


class CrackTable(Table):
    crack_growth: Any
    initial: _Formula
    threshold: _Formula
    define: dict[str, str] = Field(default_factory=dict)
    steps: _Steps = 48


class InspectionTable(Table):
    mission_time: _Positive
    times: tuple[Number, ...] = ()
    quality: _Amount = 1.0
    p0: Annotated[Number, Field(ge=0, le=1)] = 0.0
    f1: Annotated[Number, Field(ge=-1e100, le=1e100)] = 0.0
    f2: _Amount = 0.0
    max_quality: _Positive | None = None
    visit_cost: _Amount = 0.0
    inspection_cost: _Amount = 0.0
    repair_cost: _Amount = 0.0
    failure_cost: _Amount = 0.0
    discount_rate: Annotated[Number, Field(ge=0, le=1)] = 0.0
    time_unit: _Unit = ""
    damage_unit: _Unit = ""


def read_plan(table: Mapping[str, Any], field: str = "inspection") -> Plan:
    read = InspectionTable.read(table, field)
    times = f"{field}.times".lstrip(".")
    if len(read.times) > MAX_INSPECTIONS:
        raise InputError(times, f"has {len(read.times):,} times; the limit is {MAX_INSPECTIONS}")
    for time in read.times:
        if not 0 <= time <= read.mission_time:
            raise InputError(times, f"{time:g} is outside the mission, 0 to {read.mission_time:g}")
    if read.times and "f2" not in table:
        raise InputError(
            "inspection.f2",
            "is missing; an inspection finds damage D with probability "
            "(1 − p0)(1 − exp(quality (f1 − f2 D)))",
        )
    return Plan(times=tuple(sorted(read.times)), **read.model_dump(exclude={"times"}))


def build(table: Mapping[str, Any], context: Context) -> Model:
    if context.inspection is None:
        raise InputError("inspection", "is missing; damage over time needs its mission_time")
    if sum(size or 1 for size in context.inputs.values()) > _MAX_VALUES:
        raise InputError("inputs", f"damage over time takes at most {_MAX_VALUES} scalar inputs")
    if any(constant.size > _MAX_VALUES for constant in context.constants.values()):
        raise InputError("constants", f"damage over time takes lists of at most {_MAX_VALUES}")
    law, plan = _law(table, context), read_plan(context.inspection)
    finds_damage = plan.times and plan.quality > 0 and plan.p0 < 1
    return InspectedModel(law, plan) if finds_damage else DamageModel(law, plan)


def _law(table: Mapping[str, Any], context: Context) -> DamageLaw:
    if "damage" in table:
        read = DamageTable.read(table, "model")
        formulas = _Formulas(read.define, context, "t", "time")
        damage = formulas.varying("damage", read.damage)
        return ExplicitDamage(damage, formulas.fixed("threshold", read.threshold), read.steps)
    crack = CrackTable.read(table, "model")
    formulas = _Formulas(crack.define, context, "a", "the crack's depth")
    return CrackGrowth(
        formulas.varying("crack_growth", crack.crack_growth),
        formulas.fixed("initial", crack.initial),
        formulas.fixed("threshold", crack.threshold),
        crack.steps,
    )


class _Formulas:
    """Builds the formulas of one law, which share their definitions and a running variable."""

    def __init__(self, define: dict[str, str], context: Context, name: str, meaning: str) -> None:
        self._define, self._context, self._name, self._meaning = define, context, name, meaning
        taken = {"inputs": context.inputs, "constants": context.constants, "model.define": define}
        for section, names in taken.items():
            if name in map(canonical, names):
                raise InputError(f"{section}.{name}", f"'{name}' is {meaning}; choose another name")

    def varying(self, key: str, law: Any) -> Model:
        context = self._context
        if callable(law):
            try:
                return FunctionModel(law, [*context.inputs, self._name], context.constants)
            except InputError as error:
                raise InputError(f"model.{key}", error.cause) from None
        if not isinstance(law, str):
            raise InputError(f"model.{key}", f"must be a formula in quotes, in {self._name}")
        return FormulaModel(law, self._define, {**context.sizes, self._name: None}, f"model.{key}")

    def fixed(self, key: str, text: str) -> Model:
        """A formula that may not use the running variable, with just the definitions it needs."""
        field = f"model.{key}"
        needed = definitions_behind(text, self._define, field)
        if any(self._name in names_in(each, field) for each in (text, *needed.values())):
            raise InputError(field, f"may not depend on {self._name}, {self._meaning}")
        return FormulaModel(text, needed, self._context.sizes, field)
