"""The reliability index near one estimate, as a cheap function of θ.

A few points on the limit state are held still in standard normal space while θ moves. The change
in g there, over its slope, is how far the limit state has moved. That has the gradient of pF,
but follows g's own nonlinearity in θ, and treats parameters, intervals and correlations alike.
"""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from pfbox.arrays import Array, Indices
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.result import index
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.box_search import latin_hypercube
from pfbox.numerics.lines import Lines

ROUGH_CALLS = 2
_OFFSET = 0.15  # points sit this far to either side of the limit state, so that a jump shows
_SQUEEZE = 40  # in β: larger shifts would underflow pF
_MAJOR = 0.05  # share of pF from which a branch of the limit state earns points of its own


class LocalModel:
    """`indices(thetas)` costs `calls` model calls for each θ."""

    def __init__(
        self, problem: Problem, theta: Array, estimate: Estimate, coordinates: int
    ) -> None:
        self._problem = problem
        self._beta = index(estimate.pf)
        lines = estimate.trace.lines
        self.on_limit_state = False
        if lines is not None and len(lines.root) and 0 < estimate.pf < 1:
            self._hold_roots(theta, lines, coordinates, estimate.evaluations)
        if not self.on_limit_state:
            self._hold_cloud(theta, estimate)
        self.calls = self._u.shape[0] * self._u.shape[1]

    def indices(self, thetas: Array, rough: bool = False) -> Array:
        """The predicted β at each θ; if `rough`, from `ROUGH_CALLS` calls for each at most."""
        groups = len(self._u)
        kept = min(groups, ROUGH_CALLS // self._u.shape[1] or 1) if rough else groups
        some = ((np.arange(kept) + 0.5) * groups / kept).astype(int)
        members = slice(ROUGH_CALLS if rough else None)
        u, reference, slope = (a[some, members] for a in (self._u, self._reference, self._slope))
        g = self._problem.grid(u.reshape(reference.size, -1), thetas)
        with np.errstate(over="ignore"):
            shifts = (g.reshape(len(thetas), *reference.shape) - reference) / slope
        # Squeezed rather than clipped, so that the top of a far peak still stands out.
        betas = self._beta + _SQUEEZE * np.arcsinh(shifts.clip(-1e100, 1e100) / _SQUEEZE).mean(2)
        weights = self._weights[some] / self._weights[some].sum()
        failing, safe = (logsumexp(log_ndtr(s * betas), axis=1, b=weights) for s in (-1, 1))
        return np.where(failing < safe, -1, 1) * ndtri_exp(np.minimum(failing, safe))

    def _hold_roots(self, theta: Array, lines: Lines, coordinates: int, cost: int) -> None:
        log_density = np.log(np.maximum(lines.weights[lines.root_line], 1e-300)) - lines.root**2 / 2
        density = np.exp(log_density - log_density.max())
        u, inward, weights = _representatives(lines, density / density.sum(), coordinates, cost)
        flat = (u + np.array([-_OFFSET, _OFFSET])[:, None, None, None] * inward).reshape(
            -1, u.shape[2]
        )
        safer, worse = self._problem.grid(flat, theta[None]).reshape(2, *u.shape[:2])
        usable = (safer > worse).all(axis=1)
        if not usable.any():
            return
        inside = (np.indices(u.shape[:2]).sum(axis=0) % 2).astype(bool)
        self._u = (u + np.where(inside, _OFFSET, -_OFFSET)[..., None] * inward)[usable]
        self._reference = np.where(inside, worse, safer)[usable]
        # How far β moves when every root moves by one: 1 for a plane, more for a narrow band.
        leverage = np.exp(np.clip(logsumexp(log_density) + self._beta**2 / 2, -3, 3))
        self._slope = (safer - worse)[usable] / (2 * _OFFSET * leverage)
        self._weights = weights[usable] / weights[usable].sum()
        self.on_limit_state = True

    def _hold_cloud(self, theta: Array, estimate: Estimate) -> None:
        """Without roots, follow the mean of g over failing points, or over a wide sample."""
        points = estimate.trace.points
        rng = self._problem.rng(DESIGN)
        weights = None if points is None else points.weights * (points.values <= 0)
        if points is not None and weights is not None and weights.any() and estimate.pf < 1:
            u = points.u[rng.choice(len(weights), 16, p=weights / weights.sum())]
            self._u, self._weights = u[None], np.ones(1)
        else:
            u = 2 * ndtri(latin_hypercube(self._problem.space.dimension, 8, rng))
            self._u, self._weights = np.vstack([u, -u])[:, None], np.full(16, 1 / 16)
        g = self._problem.grid(self._u.reshape(16, -1), theta[None]).reshape(self._u.shape[:2])
        self._slope = np.full(g.shape, np.std(g) or np.abs(g).mean() or 1.0)
        # In a wide sample the points nearest to changing sign count most.
        self._reference = g if len(g) == 1 else np.full(g.shape, g.flat[np.abs(g).argmin()])


def _representatives(
    lines: Lines, density: Array, coordinates: int, cost: int
) -> tuple[Array, Array, Array]:
    """Groups of points on the limit state (groups, members, d), their directions and weights."""
    dimension = lines.feet.shape[1]
    direction = lines.direction[lines.root_line]
    entering = lines.root_slope < 0
    branch = np.unique(2 * direction + entering, return_inverse=True)[1]
    share = np.bincount(branch, density)[branch]
    major = max(len(np.unique(branch[share > _MAJOR])), 1)
    # A limit state that was dear to estimate is irregular, and needs more points to stand for it.
    earned = min(cost // (6 * coordinates), 256)
    single = dimension <= 2 or earned >= max(24, 3 * coordinates)
    if single:
        count = max(min(8 * major, 32), earned)
    else:
        count = min(major, 4) * int(np.clip(64 // coordinates, 1, 5))
    across = lines.feet[lines.root_line] @ np.linspace(1, np.pi, dimension)
    # The square root gives a minor mode a voice, since moving θ may make it the major one.
    boost = 1 / np.sqrt(np.maximum(share, 1e-300))
    chosen = _systematic(density * boost, np.lexsort((across, branch)), count)
    if dimension == 1:
        chosen = np.flatnonzero(density > 1e-12)
        weights = density[chosen]
    else:
        # Each chosen branch keeps its true share, whatever the rounding of its count.
        weights = share[chosen] / np.bincount(branch[chosen])[branch[chosen]]
    line = lines.root_line[chosen]
    u = lines.points(line, lines.root[chosen])
    inward = lines.directions[direction[chosen]] * np.where(entering[chosen], 1, -1)[:, None]
    if single and dimension > 1:
        return u[:, None], inward[:, None], weights
    # A mirror image cancels the luck of each foot, which a search over many θ would exploit.
    axes = np.array([_axis(lines, density * (branch == branch[root])) for root in chosen])
    mirrored = u + 2 * (axes - lines.feet[line])
    return np.stack([u, mirrored], axis=1), np.stack([inward, inward], axis=1), weights


def _axis(lines: Lines, density: Array) -> Array:
    """The mean foot of some roots, in the coordinates where it clearly is not zero."""
    weights = density / density.sum()
    mean = weights @ lines.feet[lines.root_line]
    return np.where(np.abs(mean) > 3 * np.linalg.norm(weights), mean, 0)


def _systematic(weights: Array, order: Indices, count: int) -> Indices:
    cumulative = np.cumsum(weights[order])
    return order[np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])]
