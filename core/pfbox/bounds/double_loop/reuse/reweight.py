"""The failure probability at a new θ from lines found at another, with no model call.

A line is a fixed curve in physical space. Where only densities change, integrating their ratio
along its failing stretches gives its contribution under the new θ.
"""

import math

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.estimate import Estimate
from pfbox.inputs.families import LOG_ROOT_2PI
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval, Random
from pfbox.numerics.confidence import from_contributions
from pfbox.numerics.lines import Lines

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_LEAST_EFFECTIVE_SHARE = 0.5
_MOST_VALUES = 2_000_000


def reweight(
    space: InputSpace, estimate: Estimate, source: Array, target: Array
) -> Estimate | None:
    """The estimate at θ = `target`, or None where the old lines cannot be trusted there."""
    lines = estimate.trace.lines
    if lines is None or estimate.cov is None or not _same_support(space, source != target):
        return None
    if not 0 < len(lines.stretch_line) * len(_NODES) * space.dimension <= _MOST_VALUES:
        return None
    distance, mass = _quadrature(lines)
    u = lines.points(np.repeat(lines.stretch_line, len(_NODES)), distance.ravel())
    old, new = space.transform(source), space.transform(target)
    x = old.to_physical(u)
    with np.errstate(all="ignore"):
        ratio = np.exp(new.log_density(x) - old.log_density(x)).reshape(mass.shape)
    if not np.isfinite(ratio).all():
        return None

    weights = lines.weights[lines.stretch_line, None] * mass
    before = np.bincount(lines.stretch_line, weights.sum(axis=1)).astype(float)
    after = np.bincount(lines.stretch_line, (weights * ratio).sum(axis=1)).astype(float)
    if not after.any() or _effective_share(before, after) < _LEAST_EFFECTIVE_SHARE:
        return None
    # Lines say nothing of space that they did not reach, so the bulk of θ must not move there.
    if _effective_share(weights.ravel(), (weights * ratio).ravel()) < _LEAST_EFFECTIVE_SHARE / 2:
        return None

    groups, group = np.unique(lines.group, return_inverse=True)
    sums = np.bincount(group[: len(after)], after, len(groups)).astype(float)
    pf, cov, ci = from_contributions(sums * len(groups))
    if cov is None or estimate.ci is None:
        return None
    # A few groups give a rough error, and an estimate is reused when that error looks small.
    # Adding the lines' own error to it pays for both.
    below, above = (
        math.hypot(new / pf - 1, old / estimate.pf - 1)
        for new, old in zip(ci, estimate.ci, strict=True)
    )
    ci = pf * max(1 - below, 0.0), min(pf * (1 + above), 1.0)
    return Estimate(pf, math.hypot(cov, estimate.cov), ci, 0, estimate.method, estimate.warnings)


def _quadrature(lines: Lines) -> tuple[Array, Array]:
    """Gauss-Legendre nodes along each stretch, and the Gaussian mass that each stands for."""
    start, end = lines.stretch_start, lines.stretch_end
    # Cut a stretch where its density has fallen by e²⁵ from its highest value.
    low = np.maximum(start, -np.sqrt(np.minimum(end, 0) ** 2 + 50))[:, None]
    high = np.minimum(end, np.sqrt(np.maximum(start, 0) ** 2 + 50))[:, None]
    distance = (low + high) / 2 + (high - low) / 2 * _NODES
    return distance, (high - low) / 2 * _WEIGHTS * np.exp(-(distance**2) / 2 - LOG_ROOT_2PI)


def _effective_share(before: Array, after: Array) -> float:
    """The effective sample size that the density ratios leave, as a share of what there was."""
    held = before > 0
    before, after = before[held] / before.sum(), after[held] / after.sum()
    return float(1 / (after**2 / before).sum())


def _same_support(space: InputSpace, changed: Array) -> bool:
    for slot in space.slots:
        variable = slot.variable
        keys = {key for key, where in slot.coordinates.items() if changed[where].any()}
        if keys & {"lower", "upper", "dist"} or (keys and isinstance(variable, Interval)):
            return False
        if keys and isinstance(variable, Random) and not variable.fixed_support:
            return False
    return True
