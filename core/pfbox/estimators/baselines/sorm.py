"""The second-order reliability method: replace the limit state by a paraboloid."""

import numpy as np
from scipy.special import log_ndtr, ndtr

from pfbox.arrays import Array, Indices
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.baselines.form import doubts, first_order
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.numerics.counter import Counter, LimitState, batch_limit
from pfbox.numerics.gradient import Mode

_STEP = 0.4  # wide, because second differences magnify noise and rounding
_LARGEST_HESSIAN = 1000


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """FORM, corrected for the main curvatures at the design point."""
    model = Counter(g, settings.max_evaluations)
    found = DesignPoints(model, dimension, rng, settings, most=2)  # a second is a warning
    pf, warnings = first_order(found), doubts("SORM", found, model)
    if found.converged and dimension > 1:
        full = dimension <= _LARGEST_HESSIAN and model.remaining >= dimension * (dimension - 1) + 3
        curvatures = _curvatures(model, found.modes[0], full)
        corrected = None if curvatures is None else _hohenbichler(found.modes[0], curvatures)
        if corrected is None:
            cause = (
                "could not be measured within the budget"
                if curvatures is None
                else "is too strong for SORM"
            )
            warnings += (
                Diagnostic(
                    Code.APPROXIMATION, f"The curvature {cause}, so this is the first-order result."
                ),
            )
        else:
            pf = corrected
            if not full:
                warnings += (
                    Diagnostic(
                        Code.APPROXIMATION,
                        "Cross-curvatures were left out, as they need too many model calls.",
                    ),
                )
    trace = Trace(modes=found.modes, history=((model.used, pf),))
    return Estimate(pf, None, None, model.used, "sorm", warnings, trace)


def _hohenbichler(mode: Mode, curvatures: Array) -> float | None:
    """Φ(−β) ∏ (1 + κ φ(β) / Φ(−β))^(−1/2), for the safe region if the origin fails."""
    beta, side = abs(mode.distance), 1.0 if mode.distance >= 0 else -1.0
    hazard = np.exp(-(beta**2) / 2 - log_ndtr(-beta)) / np.sqrt(2 * np.pi)
    factors = 1 + side * hazard * curvatures
    if factors.min() < 0.1:
        return None
    correction = -np.log(factors).sum() / 2
    if correction + log_ndtr(-beta) >= 0:
        return None
    beyond = float(ndtr(-beta) * np.exp(correction))
    return beyond if side > 0 else 1 - beyond


def _curvatures(model: Counter, mode: Mode, full: bool) -> Array | None:
    """The main curvatures, or unless `full` those along the axes of the tangent plane."""
    count = len(mode.direction) - 1
    if model.remaining < 2 * count + 3:
        return None
    point = mode.distance * mode.direction
    behind, value, ahead = model(point + np.outer([-0.1, 0.0, 0.1], mode.direction))
    slope = (behind - ahead) / 0.2
    slope = slope if slope > 0 else mode.slope or 1.0
    axes = np.arange(count)
    # Moving along an axis twice is a move of two steps, hence the 4.
    diagonal = (_second_differences(model, mode, axes, axes, value) / slope) / 4
    if not full:
        return diagonal
    rows, columns = np.tril_indices(count, -1)
    mixed = _second_differences(model, mode, rows, columns, value) / slope
    hessian = np.diag(diagonal)
    hessian[rows, columns] = (mixed - diagonal[rows] - diagonal[columns]) / 2
    return np.linalg.eigvalsh(hessian).astype(float)


def _second_differences(
    model: Counter, mode: Mode, first: Indices, second: Indices, value: float
) -> Array:
    """g'' along each sum of two tangent axes, which a Householder reflection makes on demand."""
    dimension = len(mode.direction)
    mirror = mode.direction.copy()
    mirror[-1] += np.copysign(1.0, mirror[-1])
    mirror /= np.linalg.norm(mirror)
    point, size = mode.distance * mode.direction, batch_limit(2 * dimension)
    result = np.empty(len(first))
    for start in range(0, len(first), size):
        part = slice(start, start + size)
        moves = np.zeros((len(first[part]), dimension))
        for axes in (first[part], second[part]):
            moves[np.arange(len(moves)), axes] += _STEP / 2
        moves -= 2 * np.outer(moves @ mirror, mirror)
        sums = model(np.vstack([point + moves, point - moves])).reshape(2, -1).sum(axis=0)
        result[part] = (sums - 2 * value) / (_STEP / 2) ** 2
    return result
