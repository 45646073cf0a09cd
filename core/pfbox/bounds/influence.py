"""Where a bound's failure is likeliest, and what each input does to it. No model call is made."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, logsumexp

from pfbox.arrays import Array
from pfbox.bounds.margins import uncounted
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound, index
from pfbox.diagnostics import Code
from pfbox.estimators import APPROXIMATIONS
from pfbox.estimators.estimate import Estimate
from pfbox.inputs.space import InputSpace
from pfbox.inputs.toleranced import Toleranced
from pfbox.models.formula import FormulaModel
from pfbox.numerics.design_point.exact import iterated, through_roots
from pfbox.numerics.gradient import Mode

_MOST_MODES = 6
_MOST_PLACED = 1000  # random inputs: placing a mode on the formula takes their square in work
_STEP = 1e-3  # in deviations
_EXPLAINS = 0.5  # in β: a design point further than this from the bound's own says little of it


def with_influence(problem: Problem, bound: Bound, epsilon: float) -> Bound:
    """The bound with its design point and α, if it belongs to one θ and has a failure mode."""
    space, theta = problem.space, bound.theta
    if not bound.pf:
        return bound
    if not space.dimension and theta is not None:
        return replace(bound, design_point=_named(space.labels, theta))
    if theta is None and space.parametric and not (box := space.box(epsilon)).dimension:
        theta = box.centre
    if theta is None or bound.estimate is None or bound.pf == 1:
        return bound
    modes, placed = _modes(problem, bound.estimate, theta)
    if not modes:
        return bound
    transform, main = space.transform(theta), modes[0]
    z = transform.correlate(main.direction[None])[0]
    together = float(np.exp(logsumexp([log_ndtr(-mode.distance) for mode in modes])))
    return replace(
        bound,
        design_point=_named(space.labels, transform.quantiles(main.distance * z[None])[0]),
        alpha=_named(space.axis_labels, 0.0 - z),
        scatter=_named(space.axis_labels, z * transform.through_copula(main.direction, True)),
        tightening=_tightening(space, theta, modes),
        rough=not (placed and abs(index(together) - bound.beta) < _EXPLAINS),
    )


def _named(labels: list[str], values: Array) -> dict[str, float]:
    return dict(zip(labels, (values + 0.0).tolist(), strict=True))


def _modes(problem: Problem, estimate: Estimate, theta: Array) -> tuple[list[Mode], bool]:
    """The distinct modes, the main one first, and whether that one is placed closely."""
    model, trace = problem.evaluator.model, estimate.trace
    rough = list(trace.modes[:_MOST_MODES])
    if isinstance(model, FormulaModel) and problem.space.dimension <= _MOST_PLACED:
        g, starts = uncounted(problem, model, theta), [m.distance * m.direction for m in rough]
        if not rough and trace.points is not None:
            failing = trace.points.u[trace.points.values <= 0]
            starts = list(failing[np.argsort(np.linalg.norm(failing, axis=1))[:_MOST_MODES]])
        fine = [iterated(g, start) for start in starts]
        if not rough:
            fine = [*sorted(filter(None, fine), key=lambda mode: mode.distance)]
    elif trace.lines is not None and estimate.evaluations:  # not lines of another θ
        fine = [through_roots(mode, trace.lines) for mode in rough]
    else:
        stalled = any(w.code in (Code.NOT_CONVERGED, Code.BUDGET) for w in estimate.warnings)
        sure = estimate.method in APPROXIMATIONS and not stalled
        fine = [mode if sure else None for mode in rough]
    modes: list[Mode] = []
    for k, found in enumerate(fine):
        mode = found or rough[k]
        if all(mode.direction @ other.direction < 0.999 for other in modes):
            modes.append(mode)
    return modes, bool(fine and fine[0])


def _tightening(space: InputSpace, theta: Array, modes: list[Mode]) -> dict[str, float]:
    """d ln pF / d ln tolerance, to first order.

    Scatter and drift both scale with the tolerance, so the whole input shrinks towards its middle.
    """
    slots = [(s, s.variable) for s in space.slots if isinstance(s.variable, Toleranced)]
    if not slots:
        return {}
    transform, rates = space.transform(theta), np.zeros(space.dimension)
    total = logsumexp([log_ndtr(-mode.distance) for mode in modes])
    for mode in modes:
        z = transform.correlate(mode.distance * mode.direction[None])
        below, x, above = transform.quantiles(z + _STEP * np.array([[-1], [0], [1]]))
        pull = transform.through_copula(mode.direction, True)
        weight = np.exp(-(mode.distance**2) / 2 - total) / np.sqrt(2 * np.pi)
        for slot, variable in slots:
            reach = x[slot.columns] - sum(variable.limits) / 2
            slope = (above - below)[slot.columns] / (2 * _STEP)
            if not (slope > 0).all():  # at the very end of a bounded input
                return {}
            rates[slot.axes] += weight * pull[slot.axes] * reach / slope
    named = _named(space.axis_labels, rates)
    own = [(label, named[label]) for _, variable in slots for label in variable.labels]
    return dict(sorted(own, key=lambda pair: -pair[1]))
