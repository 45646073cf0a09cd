"""Transitional Markov chain Monte Carlo (Ching and Chen), for a uniform prior on the unit cube."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from pfbox.arrays import Array, Indices, Mask
from pfbox.errors import AnalysisError

Score = Callable[[Array], Array]  # of each row, a point of the cube
_MAX_STAGES = 60
_MAX_SWEEPS = 12
_MOVES = 2.0  # accepted moves for each particle in a stage, on average


class Posterior(NamedTuple):
    points: Array
    log_likelihood: Array
    log_evidence: float


def tmcmc(log_likelihood: Score, start: Array, rng: np.random.Generator) -> Posterior:
    """Carry the prior sample `start` to the posterior, through powers of the likelihood."""
    points, values = start, log_likelihood(start)
    power = log_evidence = 0.0
    walk = Walk(rng)
    for _ in range(_MAX_STAGES):
        best = values.max()
        step = _next_step(values - best, 1 - power)
        weights = np.exp(step * (values - best))
        log_evidence += step * best + np.log(weights.mean())
        last, power = step == 1 - power, power + step
        chosen = _resample(weights, rng)

        def accept(new: Array, old: Array, power: float = power) -> Mask:
            return power * (new - old) > -rng.standard_exponential(len(new))

        points, values = walk(log_likelihood, points[chosen], values[chosen], accept)
        if last:
            return Posterior(points, values, float(log_evidence))
    raise AnalysisError(
        f"TMCMC did not reach the posterior in {_MAX_STAGES} stages; screen with 'ks' instead."
    )


class Walk:
    """Metropolis moves for a population, whose step length adapts from one sweep to the next.

    Steps follow the differences between members, which suits ridges and separate modes. Each moves
    a few coordinates, so that one the data say nothing about still ranges over the whole cube.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._length = 1.0

    def __call__(
        self, score: Score, points: Array, values: Array, accept: Callable[[Array, Array], Mask]
    ) -> tuple[Array, Array]:
        points, values, moves = points.copy(), values.copy(), 0.0
        for _ in range(_MAX_SWEEPS):
            # Wrapping round the cube keeps the proposal symmetric, and wastes no point.
            proposed = (points + self._length * cloud_steps(points, len(points), self._rng)) % 1
            new = score(proposed)
            taken = accept(new, values)
            points[taken], values[taken] = proposed[taken], new[taken]
            self._length = min(2.0, self._length * np.exp(2 * (taken.mean() - 0.35)))
            if (moves := moves + taken.mean()) >= _MOVES:
                break
        return points, values


def cloud_steps(points: Array, count: int, rng: np.random.Generator) -> Array:
    """Symmetric random steps with the shape of the cloud of `points`."""
    first, second = rng.integers(len(points), size=(2, count))
    shape = (count, points.shape[1])
    draw = rng.random(shape)
    moved = (draw < rng.choice([0.3, 1.0], (count, 1))) | (draw == draw.min(axis=1)[:, None])
    jitter = (0.1 * points.std(axis=0) + 1e-9) * rng.standard_normal(shape)
    return moved * (points[first] - points[second] + jitter) / np.sqrt(moved.sum(axis=1))[:, None]


def _next_step(relative: Array, most: float) -> float:
    """The rise in the power at which the weights have a coefficient of variation of 1."""

    def excess(log_step: float) -> float:
        weights = np.exp(np.exp(log_step) * relative)
        return weights.std() / weights.mean() - 1

    if excess(np.log(most)) <= 0:
        return most
    return float(np.exp(brentq(excess, -700, np.log(most), xtol=1e-3)))


def _resample(weights: Array, rng: np.random.Generator) -> Indices:
    """Systematic resampling."""
    total = np.cumsum(weights)
    levels = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(total, levels * total[-1])
