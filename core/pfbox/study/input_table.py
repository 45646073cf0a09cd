"""The tables `[inputs.NAME]`."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pfbox.errors import InputError, suggest
from pfbox.inputs.distribution import SPREADS
from pfbox.inputs.families import ANY, FAMILIES, family_named
from pfbox.inputs.frozen import Frozen, frozen_families
from pfbox.inputs.moments import Moments
from pfbox.inputs.toleranced import SHAPES, Toleranced
from pfbox.inputs.variables import DempsterShafer, Fuzzy, Interval, Random, Tabulated, Variable
from pfbox.validation import Bounds, Flag, Imprecise, Names, Number, OpenBounds, Table, Whole

MAX_INPUTS = 10_000
KINDS = ("dist", "interval", "fuzzy", "focal", "cdf")
DRAWING = ("nominal", "tolerance", "plus", "minus", "cp", "drift")
COMMON = ("size", "unit", "description", "epsilon_factor")  # to every kind
_Rows = Annotated[tuple[tuple[Number, Number, Number], ...], Field(min_length=1)]


class InputTable(Table):
    dist: Names = ()
    interval: Bounds = (0, 0)
    fuzzy: tuple[Number, ...] = ()
    focal: _Rows = ()
    cdf: _Rows = ()

    mean: Imprecise | None = None
    std: Imprecise | None = None
    cov: Imprecise | None = None
    variance: Imprecise | None = None
    lower: Imprecise | None = None
    mode: Imprecise | None = None
    upper: Imprecise | None = None
    log_mean: Imprecise | None = None
    log_std: Imprecise | None = None
    location: Imprecise | None = None
    scale: Imprecise | None = None
    shape: Imprecise | None = None
    rate: Imprecise | None = None
    alpha: Imprecise | None = None
    beta: Imprecise | None = None
    truncate: OpenBounds | None = None
    free: Flag = False
    epsilon_of: Literal["value", "std"] = "value"

    nominal: Number = 0.0
    tolerance: Number = 0.0
    plus: Number = 0.0
    minus: Number = 0.0
    cp: Imprecise = (1.0, 1.0)
    drift: Annotated[Number, Field(ge=0)] = 0.0

    size: Annotated[Whole, Field(ge=1, le=MAX_INPUTS)] | None = None
    unit: str = ""
    description: str = ""
    epsilon_factor: Annotated[Number, Field(ge=0)] = 1.0


# The keys whose numbers may be formulas of the constants.
_TEXTS = {"dist", "free", "epsilon_of", "size", "unit", "description"}
NUMBERS = frozenset(InputTable.model_fields.keys() - _TEXTS)


def forms(family: str) -> list[tuple[str, ...]]:
    """The sets of parameters by which a family may be given."""
    if family == ANY:
        return [("mean", key) for key in SPREADS]
    own = FAMILIES[family]
    spreads = [("mean", key, *own.with_moments) for key in SPREADS if own.moments == 2]
    return list(dict.fromkeys([*spreads, *[("mean",)] * (own.moments == 1), own.native]))


def optional_keys(family: str, by_moments: bool) -> tuple[str, ...]:
    """The parameters that may be added to a form."""
    if family == ANY:
        return "lower", "upper"
    own = FAMILIES[family]
    return ("location",) if own.shifts and not by_moments else tuple(own.optional)


def read_input(name: str, data: Any) -> Variable:
    field = f"inputs.{name}"
    named = data.get("dist", []) if isinstance(data, Mapping) else []
    named = list(named) if isinstance(named, list | tuple) else [named]
    if frozen := frozen_families(named, f"{field}.dist"):
        data = {**data, "dist": list(frozen)}
    else:  # an unknown family would otherwise be reported as an unknown key of it
        for text in named:
            if isinstance(text, str):
                _family(text, field)
    table = InputTable.read(data, field)
    common: dict[str, Any] = {"name": name} | {key: getattr(table, key) for key in COMMON}
    if any(key in data for key in DRAWING):
        return _toleranced(table, [key for key in data if key not in COMMON], common, field)
    kinds = [key for key in KINDS if key in data]
    if len(kinds) != 1:
        found = f"; it has {' and '.join(kinds)}" if kinds else ""
        raise InputError(field, f"needs exactly one of the keys {', '.join(KINDS)}, nominal{found}")
    others = [key for key in data if key not in (*kinds, *COMMON)]
    if kinds == ["dist"]:
        keys = [key for key in others if key not in ("truncate", "free", "epsilon_of")]
        if frozen and keys:
            raise InputError(f"{field}.{keys[0]}", "a SciPy distribution has its own parameters")
        if table.epsilon_of == "std" and not ("mean" in keys and set(keys) & set(SPREADS)):
            raise InputError(f"{field}.epsilon_of", "needs a mean with std, cov or variance")
        common |= {"truncate": table.truncate, "free": table.free, "epsilon_of": table.epsilon_of}
        variable = (
            Frozen(families=tuple(frozen), frozen=frozen, parameters={}, **common)
            if frozen
            else _random(table, keys, common, field)
        )
        variable.check(0.0)
        return variable
    if others:
        raise InputError(f"{field}.{others[0]}", f"belongs with dist, not with {kinds[0]}")
    field = f"{field}.{kinds[0]}"
    match kinds[0]:
        case "interval":
            return Interval(bounds=table.interval, **common)
        case "fuzzy":
            return Fuzzy(corners=_corners(table.fuzzy, field), **common)
        case "focal":
            _check_focal(table.focal, field)
            return DempsterShafer(rows=table.focal, **common)
        case _:
            _check_cdf(table.cdf, field)
            return Tabulated(rows=table.cdf, **common)


def _toleranced(table: InputTable, keys: list[str], common: dict[str, Any], field: str) -> Variable:
    if "nominal" not in keys:
        given = next(key for key in keys if key in DRAWING)
        raise InputError(f"{field}.{given}", "needs a nominal, in place of any other parameters")
    if others := [key for key in keys if key not in (*DRAWING, "dist", "truncate", "free")]:
        cause = "does not go with nominal, whose spread comes from tolerance, cp and drift"
        raise InputError(f"{field}.{others[0]}", cause)
    families = [family_named(name) for name in table.dist] if "dist" in keys else ["normal"]
    if len(families) != 1 or (family := str(families[0])) not in SHAPES:
        raise InputError(f"{field}.dist", f"with nominal, must be one of {', '.join(SHAPES)}")
    if "cp" in keys and family != "normal":
        raise InputError(f"{field}.cp", f"applies to a normal input; a {family} spans its limits")
    if table.cp[0] <= 0:
        raise InputError(f"{field}.cp", "must be above zero")
    common |= {"nominal": table.nominal, "truncate": table.truncate, "free": table.free}
    variable = Toleranced.of(family, _limits(table, keys, field), table.cp, table.drift, **common)
    variable.check(0.0)
    return variable


def _limits(table: InputTable, keys: list[str], field: str) -> tuple[float, float]:
    given = {"tolerance", "plus", "minus"} & set(keys)
    if given not in ({"tolerance"}, {"plus", "minus"}):
        cause = "needs tolerance, for ±; or else both plus and minus, one of which may be 0"
        raise InputError(field, cause)
    plus, minus = (table.tolerance,) * 2 if "tolerance" in given else (table.plus, table.minus)
    low, high = table.nominal - minus, table.nominal + plus
    if not low < high < math.inf or low == -math.inf:
        if plus + minus > 0:
            cause = f"limits of +{plus:g} and −{minus:g} cannot be computed beside this nominal"
            raise InputError(f"{field}.nominal", cause)
        if "tolerance" in given:
            cause = f"must be above zero, not {plus:g}; an exact dimension is a constant"
            raise InputError(f"{field}.tolerance", cause)
        raise InputError(
            f"{field}.minus",
            f"puts the lower limit at {low:.12g} and the upper at {high:.12g}. minus is taken away "
            "from the nominal, so write a drawing's −0.05 as 0.05",
        )
    return low, high


def _random(table: InputTable, keys: list[str], common: dict[str, Any], field: str) -> Variable:
    families = tuple(dict.fromkeys(_family(name, field) for name in table.dist))
    if not families:
        raise InputError(f"{field}.dist", f"names no family. {suggest('', FAMILIES)}")
    if len(families) > 1:
        if ANY in families:
            raise InputError(f"{field}.dist", "'any' holds every family already; give it alone")
        if "shape" in keys or not ("mean" in keys or set(keys) <= {"lower", "mode", "upper"}):
            raise InputError(
                field,
                "several families need moments (mean with std, cov or variance) or limits "
                "(lower, mode, upper), which mean the same in each",
            )
    for family in families:
        _check_form(family, keys, field)
    # In a fixed order, so that the order of keys in a file cannot change a result.
    parameters = {key: getattr(table, key) for key in InputTable.model_fields if key in keys}
    if families != (ANY,):
        return Random(families=families, parameters=parameters, **common)
    del common["free"]  # which it is by nature
    if common.pop("truncate"):
        raise InputError(f"{field}.truncate", "give the limits of 'any' as lower and upper")
    return Moments(parameters=parameters, **common)


def _check_form(family: str, keys: list[str], field: str) -> None:
    required = set(keys) - set(optional_keys(family, "mean" in keys))
    if required in [set(form) for form in forms(family)]:
        return
    if "location" in required & set(optional_keys(family, False)):
        own = " and ".join(FAMILIES[family].native)
        raise InputError(f"{field}.location", f"shifts a {family} given by {own}, not by moments")
    choices = "; or ".join(" and ".join(form) for form in forms(family))
    name = "'any'" if family == ANY else f"a {family}"
    raise InputError(field, f"{name} takes {choices}. It has {', '.join(keys) or 'none of them'}")


def _family(name: str, field: str) -> str:
    if (family := family_named(name)) is None:
        hint = suggest(name, [*FAMILIES, ANY])
        raise InputError(f"{field}.dist", f"unknown family '{name[:60]}'. {hint}")
    return family


def _corners(values: tuple[float, ...], field: str) -> tuple[float, ...]:
    if len(values) not in (3, 4) or list(values) != sorted(values):
        raise InputError(field, "must be [low, peak, high] or four corners, in rising order")
    return values if len(values) == 4 else (*values[:2], *values[1:])


def _check_focal(rows: tuple[tuple[float, ...], ...], field: str) -> None:
    for number, (low, high, mass) in enumerate(rows, 1):
        if low > high or mass <= 0:
            raise InputError(field, f"row {number} must be [low, high, mass] with a positive mass")
    if not math.isclose(total := sum(row[2] for row in rows), 1, abs_tol=1e-6):
        raise InputError(field, f"the masses must add up to 1, not {total:.7g}")


def _check_cdf(rows: tuple[tuple[float, ...], ...], field: str) -> None:
    table = np.array(rows)
    falls = np.r_[False, (table[1:] < table[:-1]).any(axis=1)]
    crossed = (table[:, 1] < 0) | (table[:, 1] > table[:, 2]) | (table[:, 2] > 1)
    if (wrong := falls | crossed).any():
        raise InputError(
            field,
            f"row {wrong.argmax() + 1} must be [x, lower, upper] with 0 ≤ lower ≤ upper ≤ 1, "
            "and no value below that of the row before",
        )
    if table[-1, 1] != 1:
        raise InputError(field, "the last row must be [x, 1, 1], at the largest possible value")
