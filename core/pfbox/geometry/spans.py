"""How far a number of a study must move to matter, which is the span of its slider."""

import math
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised, Range, Variable
from pfbox.models.formula import FormulaModel
from pfbox.study.study import Study

_DEVIATIONS = 3.0  # a move of so many takes a design from safe to unsafe
_ASIDE = 2.0  # deviations of an input by which its position may be dragged
_POSITIONS = ("mean", "nominal", "interval", "lower", "mode", "upper", "location")
_LEAST_STEPS = 40  # along a slider; a round step makes it up to ten times as many
_COUNT = 10  # a whole constant from here up, whose effect is unknown, may be a count
_POINTS = 64  # enough for a deviation to 10 %
_ROUNDS, _LEAP = 5, 30.0  # of the search for a constant's room, and the most that one scales it


class Span(NamedTuple):
    start: float
    end: float
    step: float


def parameter_span(variable: Variable, key: str, ends: Range) -> Span:
    """For one key of an input's table. A position scales with the spread, and not with itself."""
    least, size = 1.5 * (ends[1] - ends[0]), max(map(abs, ends))
    if key in _POSITIONS:
        return _around(ends, max(least, _ASIDE * _deviation(variable)) or size / 2)
    if key == "log_mean" and isinstance(variable, Parametrised):
        return _around(ends, max(least, _ASIDE * variable.parameters["log_std"][1]))
    if key == "drift":
        return _rounded(0.0, max(1.0, 2 * size))
    if key in ("plus", "minus") and isinstance(variable, Toleranced):
        room = variable.half_width
        return _rounded(max(ends[0] - room, min(0.0, 2 * ends[0])), ends[1] + room)
    return _around(ends, max(least, size / 2), signed=False)


def constant_span(study: Study, name: str, index: int = 0) -> Span:
    """The range that `[design]` gives a constant, or else what moves g by a few deviations.

    Only a formula is evaluated. For another model, what counts is how far the inputs move.
    """
    value = float(study.constants[name].flat[index])
    if study.goal and name in study.goal.vary:
        low, high = study.goal.vary[name]
        return _rounded(min(low, value), max(high, value))
    if room := _room(study, name, index):
        return _around((value, value), room, signed=False)
    span = _around((value, value), abs(value) / 2, signed=False)
    if value.is_integer() and value >= _COUNT and span.step < 1:
        return Span(float(math.floor(span.start)), float(math.ceil(span.end)), 1.0)
    return span


def _room(study: Study, name: str, index: int) -> float | None:
    """None if the constant moves nothing that can be seen for free."""
    is_formula = isinstance(study.model, FormulaModel)
    if not is_formula and name not in study.space.constants:
        return None
    random = np.random.default_rng(0)
    u = random.standard_normal((_POINTS, study.space.dimension))
    share = random.random((_POINTS, len(study.space.labels)))

    def outputs(move: float) -> Array:
        constants = study.constants
        constants[name].flat[index] += move
        space = study.space_at(constants) if name in study.space.constants else study.space
        low, high = space.focal(u, 0.0, space.box().centre[space.rho])
        x = low + share * (high - low)
        return study.model(space.split(x), constants).reshape(-1, 1) if is_formula else x

    room = 0.01 * (abs(float(study.constants[name].flat[index])) or 1.0)
    with np.errstate(all="ignore"):
        before, found = np.ma.masked_invalid(outputs(0.0)), None
        for _ in range(_ROUNDS):
            try:
                change = np.ma.masked_invalid(outputs(room)) - before
            except InputError:  # the inputs cannot go so far
                break
            moved = (np.sqrt((change**2).mean(axis=0)) / before.std(axis=0)).filled(0.0).max()
            if not 0 < moved < math.inf:
                break
            factor = _DEVIATIONS / float(moved)
            room *= min(max(factor, 1 / _LEAP), _LEAP)
            found = room if factor < _LEAP else None  # or its effect levels off
    return found


def _deviation(variable: Variable) -> float:
    """Half the width of the middle two thirds."""
    low, high = variable.focal(np.array([-1.0, 1.0]), 0.0)
    return float(np.ptp(low + high) / 4)


def _around(ends: Range, room: float, signed: bool = True) -> Span:
    """Unless it is `signed`, what is above zero stays so."""
    room = room or 1.0
    start, end, step = _rounded(ends[0] - room, ends[1] + room)
    if ends[0] > 0 and not signed:
        start = max(start, min(step, ends[0]))
    return Span(start, end, step)


def _rounded(low: float, high: float) -> Span:
    width = max(high - low, 1e-9 * abs(high)) or 1.0
    step = 10.0 ** math.floor(math.log10(width / _LEAST_STEPS))
    first, last = math.floor(round(low / step, 6)), math.ceil(round(high / step, 6))
    return Span(float(f"{first * step:.14g}"), float(f"{max(last, first + 1) * step:.14g}"), step)
