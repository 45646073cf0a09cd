"""Studies made from a study: with a fitted input, with new ranges, or for one of its outputs."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pfbox.analyses.empirical import outwards
from pfbox.errors import InputError, suggest
from pfbox.inputs.box import Box
from pfbox.inputs.distribution import SPREADS
from pfbox.inputs.frozen import Frozen
from pfbox.inputs.space import InputSpace
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised, Random, Range
from pfbox.models.formula import FormulaModel, names_in
from pfbox.models.parser import canonical
from pfbox.study.dependence_tables import MEASURES
from pfbox.study.input_table import COMMON
from pfbox.study.spaces import INFINITE, TAKE_FORMULAS
from pfbox.study.study import Study


def formulas(study: Study) -> dict[str, list[str]]:
    """The numbers of the inputs and their links that follow from named values, by field."""
    data = study.to_dict()
    tables = {f"inputs.{name}": table for name, table in data["inputs"].items()}
    for kind in ("correlation", "ellipsoid"):
        tables |= {f"{kind}[{i}]": table for i, table in enumerate(data.get(kind, []))}
    found = {
        f"{field}.{key}": list(_formulas_in(value))
        for field, table in tables.items()
        for key, value in table.items()
        if key in TAKE_FORMULAS
    }
    return {field: texts for field, texts in found.items() if texts}


def _formulas_in(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _formulas_in(item)
    elif (
        isinstance(value, str) and not INFINITE.fullmatch(value.lower().strip()) and names_in(value)
    ):
        yield value


def with_input(study: Study, name: str, table: Mapping[str, Any]) -> Study:
    """The study with this input described by `table`. It keeps its size, unit and description."""
    data = study.to_dict()
    inputs = data["inputs"]
    if name not in inputs:
        raise InputError("input", f"the study has no input '{name[:60]}'. {suggest(name, inputs)}")
    old = inputs[name]
    for field, texts in formulas(study).items():
        if field.startswith(f"inputs.{name}.") and field.rpartition(".")[2] not in COMMON:
            raise InputError(
                field,
                f"follows the constants, as {texts[0][:60]!r}, and a fitted input would not. "
                "Write a number in its place first",
            )
    inputs[name] = dict(table) | {key: old[key] for key in COMMON if key in old}
    by_spread = "nominal" in old or old.get("epsilon_of") == "std"
    if by_spread and "mean" in table and any(key in table for key in SPREADS):
        inputs[name]["epsilon_of"] = "std"  # a share of its value would be many deviations
    # Defaults that suited the old input would now be refused.
    stale = ["direction"] * ("interval" in old) + ["approach", "search"] * ("cdf" in table)
    analysis = {key: value for key, value in study.analysis.items() if key not in stale}
    return study.replace(inputs=inputs, analysis=analysis or None)


def with_constants(study: Study, values: Mapping[str, float]) -> Study:
    """The study with new values of some constants. They keep their units and descriptions."""
    constants = study.to_dict().get("constants", {})
    for name, value in values.items():
        if name not in constants:
            raise InputError(
                f"constants.{name}", f"is not in the study. {suggest(name, constants)}"
            )
        old = constants[name]
        constants[name] = old | {"value": value} if isinstance(old, dict) else value
    return study.replace(constants=constants)


def outputs(study: Study) -> list[str]:
    """What can be observed: g, each named formula, and each scalar input."""
    data = study.to_dict()
    scalars = [name for name, table in data["inputs"].items() if "size" not in table]
    named = study.model.define if isinstance(study.model, FormulaModel) else {}
    return list(dict.fromkeys(["g", *named, *scalars]))


def observing(study: Study, output: str) -> Study:
    """The study whose g is `output`, cut down to the inputs that it is known to depend on."""
    data = study.to_dict()
    if output not in (known := outputs(study)):
        raise InputError("output", f"'{output[:60]}' is not in the study. {suggest(output, known)}")
    model = study.model if isinstance(study.model, FormulaModel) else None
    if output == "g" and model is None:
        return study
    formula = model.text if model and output == "g" else output
    used = model.names_behind(formula) if model else {canonical(output)}

    def linked(table: Mapping[str, Any]) -> set[str]:
        return {canonical(re.sub(r"\[.*", "", label)) for label in table["between"]}

    ellipsoids = data.get("ellipsoid", [])
    for _ in ellipsoids:  # those that share a vector input hang together
        used.update(*(linked(table) for table in ellipsoids if linked(table) & used))
    inputs = {name: table for name, table in data["inputs"].items() if canonical(name) in used}
    if not inputs:
        raise InputError("output", f"{output} depends on no input")
    # A definition of constants alone stays, since an input's parameter may use it.
    dropped = {canonical(name) for name in data["inputs"].keys() - inputs.keys()}
    kept = model.define.items() if model else ()
    define = {name: x for name, x in kept if model and not model.names_behind(x) & dropped}
    try:
        return study.replace(
            model={"g": formula, "define": define},
            inputs=inputs,
            correlation=[table for table in data.get("correlation", []) if linked(table) <= used],
            ellipsoid=[table for table in ellipsoids if linked(table) <= used],
            inspection=None,
            design=None,
        )
    except InputError as error:
        raise InputError("output", f"{output} {error.cause}") from None


def with_ranges(study: Study, epsilon: float, space: InputSpace, box: Box) -> Study:
    """The study with the ranges that `box` has for the inputs of `space`.

    Those ranges already hold the radius `epsilon`, so it is written into every other range too,
    and the new study's own radius is zero. The copies of an input share the range round them all.
    A toleranced input keeps its drawing, and gets the `drift` and `cp` that hold its ranges.
    """
    data = study.to_dict()
    slots = {slot.variable.name: slot for slot in space.slots}
    for variable in study.space.variables:
        table = data["inputs"].get(variable.name)
        if table is None:  # one that the model adds
            continue
        if isinstance(variable, Parametrised) and not variable.ranges(epsilon) and epsilon:
            table |= {key: _written(x, x) for key, x in variable.widened(epsilon).items()}
        for key, widened in variable.ranges(epsilon).items():
            ends = widened
            if slot := slots.get(variable.name):
                where = slot.coordinates[key]
                ends = box.lower[where].min(), box.upper[where].max()
            if isinstance(variable, Random) and key == "dist":
                names = table[key] if isinstance(variable, Frozen) else variable.families
                table[key] = list(names[int(ends[0]) : int(ends[1]) + 1])
            elif isinstance(variable, Toleranced):
                table |= _as_drawn(variable, key, ends, widened)
            elif ends != variable.ranges(0.0)[key]:
                table[key or "interval"] = _written(ends, widened)
    ranges = {label: (box.lower[i], box.upper[i]) for i, label in enumerate(space.theta_labels)}
    for table, old in zip(data.get("correlation", []), study.space.correlations, strict=True):
        # The copula behind a Pearson correlation follows from the new marginals.
        if not old.pearson and (ends := ranges.get(old.label, old.rho)) != old.rho:
            del table[next(key for key in MEASURES if key in table)]
            table["rho"] = _written(ends, old.rho)
    analysis = {key: value for key, value in study.analysis.items() if key != "epsilon"}
    return study.replace(
        inputs=data["inputs"], correlation=data.get("correlation"), analysis=analysis or None
    )


def _as_drawn(variable: Toleranced, key: str, ends: Range, widest: Range) -> dict[str, Any]:
    """The `drift` that holds this range of the mean, or the `cp` for this one of the deviation."""
    if ends == variable.parameters[key]:
        return {}
    middle, half = sum(variable.limits) / 2, variable.half_width
    if key == "std":
        cp, most = ((half / (3 * high), half / (3 * low)) for low, high in (ends, widest))
        return {"cp": _written(cp, most)}
    drift, limit = (max(middle - low, high - middle) / half for low, high in (ends, widest))
    # Ten digits drop what the subtraction has left in the last places.
    drift = float(f"{_written((0.0, drift), (0.0, limit))[1]:.10g}")
    return {} if math.isclose(drift, variable.drift) else {"drift": drift}


def _written(ends: Range, limits: Range) -> list[float]:
    """In few digits, but never beyond `limits`."""
    low, high = outwards(*ends)
    return [float(f"{x:.15g}") for x in (max(low, limits[0]), min(high, limits[1]))]
