"""The ranges of the two constants over which a design map is drawn."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pfbox.analyses.optimisation.rough import RoughBound
from pfbox.api.prepare import prepare
from pfbox.arrays import Array
from pfbox.bounds.problem import Problem
from pfbox.errors import InputError, suggest
from pfbox.inputs.variables import Range
from pfbox.study.study import Study

_CHANGE = 3.0  # in β: a default range reaches as far as it takes to move some margin by this
_PROBES = np.geomspace(1e-7, 0.5, 12)  # shares of a constant by which it is moved to find out


def default_ranges(study: Study, names: tuple[str, str], **options: Any) -> dict[str, Range]:
    """For each constant its `vary` range, or else one over which safety changes markedly."""
    with prepare(study, options) as problem:
        check_ranges(problem, dict.fromkeys(names, (0.0, 1.0)))
        vary, rough, ranges = study.goal.vary if study.goal else {}, RoughBound(problem), {}
        for name in names:
            own = float(problem.constants[name])
            low, high = vary[name] if name in vary else _telling_range(rough, name, own)
            ranges[name] = min(low, own), max(high, own)
        return ranges


def check_ranges(problem: Problem, ranges: Mapping[str, Range]) -> None:
    scalars = [name for name, value in problem.constants.items() if not value.ndim]
    if len(ranges) != 2:
        raise InputError("constants", "a map needs two different constants")
    for name, (low, high) in ranges.items():
        if name not in scalars:
            raise InputError("constants", f"'{name}' is not one number. {suggest(name, scalars)}")
        if not (math.isfinite(high - low) and low < high):
            raise InputError(name, "needs a range of two numbers, the smaller first")


def _telling_range(rough: RoughBound, name: str, own: float) -> Range:
    """Out to where the likeliest mode has changed markedly, and past a window if there is one."""

    def margins(value: float) -> Array | None:
        known = rough.at({name: value})
        return None if known is None else known.rays.beta.min(axis=(1, 2))

    size, here = abs(own) or 1.0, margins(own)
    reach = float(_PROBES[-1]) * size
    for step in (_PROBES * size).tolist() if here is not None else ():
        there = margins(own + step)
        if here is None or there is None:
            continue
        nearest = int(here.argmin())
        if (change := abs(there[nearest] - here[nearest])) > 0.1 * _CHANGE:
            # With the margins at a and b, a window lies within |a| + |b| of the present design.
            needed = min(float(np.abs(np.sort(here)[:2]).sum()), abs(here[nearest]) + 4 * _CHANGE)
            reach = min(reach, float(step * max(needed, _CHANGE) / change))
            break
    digits = 1 - math.floor(math.log10(reach))
    return round(own - reach, digits), round(own + reach, digits)
