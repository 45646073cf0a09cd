"""Distribution functions of the inputs and of g."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from pfbox.analyses.response.pbox import conjugate_values, problem_for
from pfbox.analyses.response.stack import Quantity
from pfbox.analyses.response.stack_moments import balanced_normal
from pfbox.arrays import Array
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.errors import AnalysisError
from pfbox.geometry.cases import Cases
from pfbox.inputs.distribution import Distribution, distribution
from pfbox.inputs.transform import Marginal, Slot
from pfbox.inputs.variables import Interval, Random, Variable
from pfbox.numerics.mixture import Mixture
from pfbox.sides import SIDES, Side

Z = np.linspace(-3.4, 3.4, 69)
LEVELS = ndtr(Z)
_SAMPLES = 2400
_RESOLVED = 2.7  # the z beyond which a plain sample of that size says little
_SHIFTS = (0.55, 1.05)  # towards a design point, as shares of the way


def extreme_quantiles(cases: Cases, side: Side, slot: Slot, copy: int = 0) -> Array | None:
    """An input's quantiles at `LEVELS` in one extreme case. A random set has no such case."""
    theta = cases.bound(side).theta
    if cases.by_sets or theta is None:
        return None
    if isinstance(slot.variable, Interval):
        return np.full_like(Z, theta[slot.coordinates[""]][copy])
    if isinstance(slot.variable, Random):
        z = np.broadcast_to(Z[:, None], (len(Z), slot.variable.count))
        return Marginal.at(slot, theta).apply(Distribution.from_standard, z)[:, copy]
    return None


def member_quantiles(variable: Variable, member: Mapping[str, float | str]) -> Array:
    """The quantiles at `LEVELS` of one member of an input's family, named by its parameters."""
    assert isinstance(variable, Random)
    parameters = {key: np.array(member[key]) for key in variable.parameters}
    return distribution(str(member["dist"]), parameters, variable.truncate).from_standard(Z)


def sample_cdf(values: Array, points: int = 150) -> tuple[Array, Array]:
    levels = (np.arange(points) + 0.5) / points
    return np.quantile(values, levels), levels


def response_cdf(cases: Cases, side: Side) -> tuple[Array, Array]:
    """Values of g and their probability levels in one extreme case, down past g = 0.

    It always uses the same points. Undefined values count as failures in the upper bound only.
    """
    d = cases.space.dimension
    if d == 0:
        return np.repeat(cases.g(side, np.empty((1, 0))), 2), np.array([1e-300, 1.0])
    u, weights = _tail_sample(cases)
    g = np.nan_to_num(cases.g(side, u), nan=-np.inf if side == "upper" else np.inf)
    order = np.argsort(g)
    level = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    kept = np.unique(np.linspace(0, len(g) - 1, 120).astype(int))
    kept = kept[np.abs(g[order][kept]) < 1e150]
    return g[order][kept], level[kept]


def quantity_pbox(cases: Cases, quantity: Quantity) -> tuple[Array, Array, Array] | None:
    """The least and the greatest quantiles of a required quantity, and their probability levels.

    The cases behind its bounds are not enough: between two limits, the worst leans one way only.
    None if the quantity has no value at some point of the sample.
    """
    problem = problem_for(cases.problem.but(on_undefined="stop"), quantity)
    u, epsilon = balanced_normal(cases.space.dimension), cases.result.epsilon
    try:
        if cases.by_sets and not cases.precise:
            values = np.array([FocalSearch(problem, epsilon).extreme(u, side) for side in SIDES])
        else:
            values = conjugate_values(problem, u, epsilon)
            own = cases.result.requirements.get(quantity.requirement, cases.result)
            if found := [b.theta for b in (own.lower, own.upper) if b.theta is not None]:
                values = np.vstack([values, problem.grid(u, np.array(found))])
    except AnalysisError:
        return None
    levels = LEVELS[np.abs(Z) <= _RESOLVED]
    quantiles = np.quantile(values, levels, axis=1, method="hazen")
    return quantiles.min(axis=1), quantiles.max(axis=1), levels


def tangent_cdf(cases: Cases, side: Side) -> tuple[Array, Array] | None:
    """The same with no model call, as if g were its tangent plane at the main design point."""
    modes, beta = cases.trace(side).modes, cases.bound(side).beta
    if not modes or modes[0].slope is None or not np.isfinite(beta):
        return None
    z = np.linspace(min(-beta - 1, -3.4), max(-beta + 1, 3.4), 60)
    return modes[0].slope * (z + beta), ndtr(z)


def _tail_sample(cases: Cases) -> tuple[Array, Array]:
    """Points and importance weights from a mixture of normals that reaches both cases' tails."""
    d = cases.space.dimension
    points = np.vstack([cases.design_points(side)[:4] for side in cases.sides])
    centres = np.vstack([np.zeros((2, d)), *(share * points for share in _SHIFTS)])
    scales = np.ones(len(centres))
    if d <= 4:  # a wide part finds any region that the run did not
        scales[1] = max(1.0, 0.6 * np.linalg.norm(centres, axis=1).max())
    each = int(np.clip(150_000 // d, 200, _SAMPLES)) // len(centres)
    u = (_even_normal(each, d)[:, None] * scales[:, None] + centres).reshape(-1, d)
    return u, Mixture.even(centres, scales).weights(u)


@lru_cache(8)
def _even_normal(count: int, dimension: int) -> Array:
    """Standard normal points; a Kronecker sequence where the dimension is low enough for one."""
    if dimension > 8:
        half = np.random.default_rng(0).standard_normal((count - count // 2, dimension))
        return np.vstack([half, -half])[:count]
    root = 2.0
    for _ in range(40):  # of x^(d + 1) = x + 1, the golden ratio's kin
        root = (1 + root) ** (1 / (dimension + 1))
    steps = root ** -np.arange(1.0, dimension + 1)
    return ndtri((0.5 + np.arange(count)[:, None] * steps) % 1)
