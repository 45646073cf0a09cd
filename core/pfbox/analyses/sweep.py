"""The failure probability along one epistemic parameter, through each extreme case."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.problem import Problem, TooFewCallsError
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Bound, Result, clearly_apart, json_data, json_fields
from pfbox.bounds.stand_in_error import with_error
from pfbox.diagnostics import Code, Diagnosed, Diagnostic, distinct
from pfbox.display import Summary, Tabular, digits_for
from pfbox.errors import InputError, suggest
from pfbox.inputs.box import Box
from pfbox.sides import SIDES, Side

_MAX_POINTS = 101
_MOST_WARNINGS = 4  # of single points, doubts first
_STRAY = 1.1  # the factor by which a point may lie outside the bounds, beyond both their errors


@dataclass(frozen=True, repr=False)
class Sweep(Diagnosed, Summary):
    """The failure probability along one imprecise parameter, through each extreme case.

    Attributes
    ----------
    parameter : str
        Its name.
    values : tuple of float or str
        Its values, from one end of its range to the other; names, for a choice of family.
    lower, upper : tuple of Bound or None
        pF at each value, with the other parameters as at the lower or at the upper bound. An entry
        is None where the point would leave an ellipsoid.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    parameter: str
    values: tuple[float | str, ...]
    lower: tuple[Bound | None, ...]
    upper: tuple[Bound | None, ...]
    bounds: Result
    evaluations: int
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        rows = zip(self.values, self.lower, self.upper, strict=True)
        points = [dict(zip(("value", *SIDES), json_data(row), strict=True)) for row in rows]
        found = {"parameter": self.parameter, "points": points}
        found |= json_fields(self.bounds, "lower upper")
        return found | {"evaluations": self.evaluations} | self.warning_keys()

    def tables(self) -> list[Tabular]:
        error = "95 % interval"
        columns = (self.parameter, "at lower bound", error, "at upper bound", error)
        n = digits_for([value for value in self.values if not isinstance(value, str)])
        values = [value if isinstance(value, str) else f"{value:.{n}g}" for value in self.values]
        rows = [
            (value, *(cell for b in pair for cell in (b.cells()[:2] if b else ("–", "–"))))
            for value, *pair in zip(values, self.lower, self.upper, strict=True)
        ]
        return [Tabular("Failure probability along one parameter", columns, rows)]

    def notes(self) -> list[str]:
        return [
            "The other parameters are held at the lower or the upper extreme case.",
            f"{self.evaluations:,} model calls.",
        ]


def sweep_parameter(problem: Problem, parameter: str, points: int) -> Sweep:
    space, epsilon = problem.space, problem.options.epsilon
    if not isinstance(points, int | np.integer) or not 2 <= points <= _MAX_POINTS:
        raise InputError("points", f"must be a whole number from 2 to {_MAX_POINTS}")
    if not space.dimension:
        raise InputError("inputs", "are all intervals, so pF is 0 or 1 at any one point")
    loop = DoubleLoop(problem, series=True)
    box = space.box(epsilon)
    names = [space.theta_labels[i] for i in box.imprecise]
    if parameter not in names:
        raise InputError(
            "parameter", f"'{parameter}' is not imprecise. {suggest(parameter, names)}"
        )
    coordinate = space.theta_labels.index(parameter)
    low, high = box.lower[coordinate], box.upper[coordinate]
    grid = np.arange(high + 1) if box.discrete[coordinate] else np.linspace(low, high, points)

    result = Propagation(problem).result(epsilon, share=0.5)
    if result.lower.theta is None:  # no calls were left to find it
        raise TooFewCallsError.under(problem.options)
    loop.archive = replace(result.archive, runs=list(result.archive.runs))
    curves: dict[Side, list[Bound | None]] = {side: [] for side in SIDES}
    for done, (side, value) in enumerate((side, value) for side in SIDES for value in grid):
        theta = getattr(result, side).theta.copy()
        theta[coordinate] = value
        budget = problem.remaining / (2 * len(grid) - done)
        bound = loop.at(box, theta, budget, "sweep") if _inside(box, theta) else None
        curves[side].append(bound and with_error(loop, bound))

    found = [bound for curve in curves.values() for bound in curve if bound]
    warnings = list(result.warnings)
    of_points = distinct(w for bound in found if bound.estimate for w in bound.estimate.warnings)
    warnings += sorted(of_points, key=lambda w: not w.doubts("upper"))[:_MOST_WARNINGS]
    if problem.evaluator.undefined:
        text = f"{problem.undefined_message()} The curves count such points as failures."
        warnings.append(Diagnostic(Code.UNDEFINED, text))
    span = result.lower.span[0], result.upper.span[1]
    if any(clearly_apart(bound.span, span, _STRAY) for bound in found):
        text = "The curves pass outside the bounds, so the search missed an extreme."
        warnings.append(Diagnostic(Code.MISSED_EXTREME, text))
    thetas = np.where(np.arange(len(theta)) == coordinate, grid[:, None], theta)
    values = tuple(space.describe(each, box.imprecise)[parameter] for each in thetas)
    lower, upper = (tuple(curves[side]) for side in SIDES)
    return Sweep(parameter, values, lower, upper, result, problem.calls, distinct(warnings))


def _inside(box: Box, theta: np.ndarray) -> bool:
    for coordinates, ellipsoid in box.ellipsoids:
        radius = (box.upper - box.lower)[coordinates] / 2
        offset = (theta - box.lower)[coordinates] - radius
        scaled = np.divide(offset, radius, out=np.zeros_like(offset), where=radius > 0)
        shape = ellipsoid.stretch(np.eye(len(coordinates)))
        ball = np.linalg.lstsq(shape, scaled)[0]
        if np.linalg.norm(ball) > 1 + 1e-9 or not np.allclose(ball @ shape, scaled):
            return False
    return True
