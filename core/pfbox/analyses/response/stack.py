"""A required quantity as a tolerance stack: its worst case, its root sum square, Cp and Cpk."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pfbox.analyses.response.stack_limits import extent, is_linear, term_of
from pfbox.analyses.response.stack_moments import (
    Scatter,
    linear_deviation,
    linear_reach,
    linear_scatter,
    sampled_scatter,
)
from pfbox.arrays import Array
from pfbox.bounds.result import json_fields
from pfbox.diagnostics import Code, Diagnostic
from pfbox.display import Tabular, digits_for, rounded
from pfbox.enclosure.expression import NotEnclosableError
from pfbox.enclosure.program import Program
from pfbox.errors import InputError, suggest
from pfbox.inputs.space import InputSpace
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Range, Variable
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values
from pfbox.models.parser import canonical
from pfbox.models.requirements import RequirementsModel

_STEP = 1e-3  # of a half width, for the slopes of a nonlinear stack
_NATURAL = 3.0  # deviations to the limits of a random input that has no tolerance
_BASES = {
    "exact": "closed form",
    "enclosed": "enclosed",
    "searched": "searched; may be wider",
    "sampled": "sampled and searched; approximate",
}


class Quantity(NamedTuple):
    """What a requirement holds within limits. For a vector, that is its least margin."""

    requirement: str
    text: str  # of the whole requirement
    model: FormulaModel
    limits: tuple[float | None, float | None]  # None if absent, or if it depends on an input
    fixed: bool  # no limit depends on an input


def quantity_of(
    model: Model, space: InputSpace, constants: Values, name: str | None = None
) -> Quantity | None:
    """Of the requirement `name`, by default the first. None for a model with no requirements."""
    if not isinstance(model, RequirementsModel):
        if name is not None:
            raise InputError("requirement", "needs a model of formulas with [model.require]")
        return None
    known = {each.name: each for each in model.requirements}
    if name is not None and not (isinstance(name, str) and name in known):
        cause = f"'{str(name)[:60]}' is not in the study. {suggest(str(name), known)}"
        raise InputError("requirement", cause)
    own = model.requirements[0] if name is None else known[name]
    sides = [side for side in (own.quantity, own.lower, own.upper) if side]
    if any(model.length_of(side, "requirement") for side in sides):
        return Quantity(own.name, own.text, model.of(own.g), (0.0, None), True)
    inputs = set(map(canonical, space.columns))
    random = [side for side in sides[1:] if model.names_behind(side) & inputs]
    lower, upper = (
        float(model.of(side)({}, constants)[0]) if side and side not in random else None
        for side in (own.lower, own.upper)
    )
    if not all(np.isfinite(limit) for limit in (lower, upper) if limit is not None):
        raise InputError(f"model.require.{own.name[:60]}", "a limit is not a finite number")
    return Quantity(own.name, own.text, model.of(own.quantity), (lower, upper), not random)


@dataclass(frozen=True)
class Stack:
    """The usual figures of a tolerance stack. Each range is (low, high), or None if there is none.

    Attributes
    ----------
    nominal : float or None
        The quantity with every part at its nominal, and any other input at its median.
    worst_case : (float, float) or None
        Its extremes with every part anywhere within its limits.
    worst_case_basis : str or None
        "exact", "enclosed" or "searched".
    rss : (float, float) or None
        The root-sum-square limits, from the tolerances and the slopes at their middles.
    mean, std, cp, cpk : (float, float) or None
        Their ranges over all that is imprecise.
    capability_basis : str or None
        What those four rest on: "exact" or "sampled".
    """

    nominal: float | None
    worst_case: Range | None
    worst_case_basis: str | None
    rss: Range | None
    mean: Range | None
    std: Range | None
    cp: Range | None
    cpk: Range | None
    capability_basis: str | None
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        keys = "nominal worst_case worst_case_basis rss mean std cp cpk capability_basis"
        return json_fields(self, keys)

    def table(self) -> Tabular:
        """Ranges are rounded outwards."""
        n = digits_for(self.rss or self.worst_case or (), 4)
        basis = _BASES.get(self.capability_basis or "")
        ranges = [
            ("worst case", self.worst_case, n, _BASES.get(self.worst_case_basis or "")),
            ("root sum square", self.rss, n, "slopes at the middle"),
            ("Cp", self.cp, 3, basis),
            ("Cpk", self.cpk, 3, basis),
        ]
        rows = [("nominal", *[f"{self.nominal:.{n}g}"] * 2, "")] if self.nominal is not None else []
        rows += [
            (name, rounded(ends[0], digits, "down"), rounded(ends[1], digits, "up"), str(how))
            for name, ends, digits, how in ranges
            if ends
        ]
        return Tabular("Stack", ("", "from", "to", "basis"), rows)


@np.errstate(all="ignore")
def stack_of(
    quantity: Quantity, space: InputSpace, constants: Values, epsilon: float
) -> Stack | None:
    """None unless the quantity depends on a toleranced input. It counts no model calls."""
    used = [v for v in space.variables if canonical(v.name) in quantity.model.used]
    if not any(isinstance(variable, Toleranced) for variable in used):
        return None
    try:
        program = Program([term_of(quantity.model, space, constants)], len(space.labels), 0)
    except NotEnclosableError:  # thousands of parts
        return None
    places = np.zeros((5, len(space.labels)))
    for slot in (slot for slot in space.slots if slot.variable in used):
        slot.variable.check(epsilon)
        places[:, slot.columns] = _places(slot.variable, epsilon)[:, None]
    nominal, natural, support = places[0], places[1:3], places[3:]
    linear = is_linear(program)
    slopes = _slopes(program, natural, linear)
    worst, basis, doubts = _worst_case(program, space, support, slopes if linear else None)
    scatter = None
    if all(variable.parametric for variable in used):
        scatter = linear_scatter(space, epsilon, program, slopes) if linear else None
        scatter = scatter or sampled_scatter(space, epsilon, program)
    cp, cpk, remarks = _capability(quantity, scatter)
    value = _value(program, nominal)
    return Stack(
        value if np.isfinite(value) else None,
        worst,
        basis,
        _root_sum_square(program, space, epsilon, natural, slopes),
        scatter.mean if scatter else None,
        scatter.std if scatter else None,
        cp,
        cpk,
        ("exact" if scatter.exact else "sampled") if scatter else None,
        tuple(Diagnostic(Code.LIMITED_ANSWER, text) for text in doubts + remarks),
    )


def _places(variable: Variable, epsilon: float) -> Array:
    """Its nominal, its two limits in a root sum square, and its two in a worst case."""
    if isinstance(variable, Toleranced):
        return np.array([variable.nominal, *variable.limits, *variable.limits])
    low, high = variable.focal(np.array([0, -_NATURAL, _NATURAL, -np.inf, np.inf]), epsilon)
    support = [-np.inf, np.inf] if _is_open(variable) else [low[3], high[4]]
    return np.array([(low[0] + high[0]) / 2, low[1], high[2], *support])


def _is_open(variable: Variable) -> bool:
    """Whether its quantiles still move far out in a tail, where some are cut off for safety."""
    low, high = variable.focal(np.array([-30.0, -8.0, 8.0, 30.0]), 0.0)
    return not low[1] - low[0] + high[3] - high[2] <= 1e-2 * (high[2] - low[1])


def _value(program: Program, x: Array) -> float:
    return float(program.values(x[:, None])[0, 0])


def _slopes(program: Program, limits: Array, linear: bool) -> Array:
    middle = limits.mean(axis=0)[:, None]
    if linear:
        return program.relax(middle - 1, middle + 1, rounded=False).slopes[0, :, 0]
    step = _STEP * (limits[1] - limits[0]) / 2
    rise = program.values(middle + np.diag(step)) - program.values(middle - np.diag(step))
    return np.where(step > 0, rise[0] / (2 * step), 0.0)


def _worst_case(
    program: Program, space: InputSpace, limits: Array, slopes: Array | None
) -> tuple[Range | None, str | None, list[str]]:
    """`slopes` are those of a linear stack."""
    if len(open_ended := np.flatnonzero(~np.isfinite(limits).all(axis=0))):
        name = space.labels[open_ended[0]]
        return None, None, [f"The stack has no worst case, since {name} has no limits."]
    if slopes is not None:
        middle = _value(program, limits.mean(axis=0))
        reach = linear_reach(space, slopes * (limits[1] - limits[0]) / 2)
        if np.isfinite(middle + reach):
            return (middle - reach, middle + reach), "exact", []
    if (found := extent(program, *limits)) is None:
        return None, None, ["The stack has no worst case: it has no value for some parts."]
    doubts = ["The worst case lets each interval of an ellipsoid reach its ends at once."]
    doubts *= bool(space.ellipsoids)
    if not found.enclosed:
        doubts.append("The worst case of the stack is only searched, so it may be wider.")
    return (found.low, found.high), "enclosed" if found.enclosed else "searched", doubts


def _root_sum_square(
    program: Program, space: InputSpace, epsilon: float, limits: Array, slopes: Array
) -> Range | None:
    """Intervals do not average out, so they add in full. None where the stack has no slope."""
    half, random = (limits[1] - limits[0]) / 2, np.isin(np.arange(len(slopes)), space.random)
    reach = linear_deviation(space, epsilon, slopes, np.array([half * random] * 2))[1]
    reach += linear_reach(space, slopes * half * ~random)
    middle = _value(program, limits.mean(axis=0))
    return (
        (middle - reach, middle + reach) if slopes.any() and np.isfinite(middle + reach) else None
    )


def _capability(
    quantity: Quantity, scatter: Scatter | None
) -> tuple[Range | None, Range | None, list[str]]:
    if not quantity.fixed:
        return None, None, ["The stack has no Cp or Cpk, since a limit depends on an input."]
    if scatter is None or not scatter.std[0] > 0:
        return None, None, ["The stack has no Cp or Cpk: no range of its deviation was found."]
    lower, upper = quantity.limits
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    means = [*scatter.mean]
    cp = None
    if lower is not None and upper is not None:
        means.append(float(np.clip((lower + upper) / 2, *scatter.mean)))
        cp = (upper - lower) / (6 * scatter.std[1]), (upper - lower) / (6 * scatter.std[0])
    cpk = [min(high - mean, mean - low) / (3 * std) for mean in means for std in scatter.std]
    odd = (
        "Cp and Cpk suppose a normal distribution, and this stack is far from one. Take the reject "
        "rate from the bounds on pF."
    )
    return cp, (min(cpk), max(cpk)), [] if scatter.normal else [odd]
