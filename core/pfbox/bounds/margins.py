"""A formula's margins one at a time, so that neither units nor another margin can hide a mode.

These look inside the formula, as an enclosure does, and are not counted as model calls.
"""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import Problem
from pfbox.models.formula import FormulaModel
from pfbox.models.requirements import BALANCE, TOUCHING, RequirementsModel
from pfbox.numerics.counter import LimitState
from pfbox.numerics.design_point.exact import iterated
from pfbox.numerics.gradient import Mode

_POINTS = 128
_WIDE = 3.0  # deviations of the points that look for a margin which is flat at the centre
_FAR = 40.0  # in β: where a margin that is met and does not scatter is put, out of the way
_NEGLIGIBLE = 3.0  # in β, beyond the nearest mode


def uncounted(problem: Problem, model: FormulaModel, theta: Array) -> LimitState:
    """A formula on standard normal space."""
    space, transform = problem.space, problem.space.transform(theta)
    return lambda u: model(space.split(transform.to_physical(u)), problem.constants)


def _points(problem: Problem) -> Array:
    return np.random.default_rng(0).standard_normal((_POINTS, problem.space.dimension))


def balanced(problem: Problem) -> Problem:
    """The same failure region, with each margin measured in its own scatter."""
    model, space = problem.evaluator.model, problem.space
    if not isinstance(model, RequirementsModel) or not space.dimension:
        return problem
    x = space.split(space.transform(space.box().centre).to_physical(_points(problem)))
    scales, steps = np.ones(len(model.each_margin)), np.zeros(len(model.each_margin))
    for k, margin in enumerate(model.each_margin):
        values = margin(x, problem.constants)
        if not len(values := values[np.isfinite(values)]):
            continue
        spread = float(np.abs(values - values[0]).max() and np.abs(values - values.mean()).mean())
        size = abs(float(values[0]))
        scales[k] = spread or (size if size > TOUCHING else 1.0)
        # A margin that rests on its limit would look like a root, and hide the slopes of others.
        steps[k] = float(len(np.unique(values)) < len(values)) if spread else _FAR
    return replace(problem, constants={**problem.constants, BALANCE: np.r_[scales, steps]})


def margin_mode(problem: Problem, margin: FormulaModel, theta: Array) -> Mode | None:
    """The design point of one margin: from the centre, or else from the worst of a wide sample."""
    g = uncounted(problem, margin, theta)
    if mode := iterated(g, np.zeros(problem.space.dimension)):
        return mode
    points = _WIDE * _points(problem)
    return iterated(g, points[np.argmin(np.nan_to_num(g(points), nan=np.inf))])


def margin_starts(problem: Problem, theta: Array, known: tuple[Mode, ...]) -> tuple[Mode, ...]:
    """The modes of a system's margins that matter at θ and are not `known`."""
    model = problem.evaluator.model
    if not isinstance(model, RequirementsModel) or len(model.each_margin) < 2:
        return ()
    modes = [mode for m in model.each_margin if (mode := margin_mode(problem, m, theta))]
    modes.sort(key=lambda mode: mode.distance)
    return tuple(
        Mode(mode.direction, mode.distance)
        for mode in modes
        if 0 < mode.distance < modes[0].distance + _NEGLIGIBLE
        and all(mode.direction @ other.direction < 0.99 for other in known)
    )
