"""Look for failure in the joint space of the random inputs u and the epistemic cube.

A mode that hides behind a `min` leaves no trace in g until it fails, and how large g is before
then depends on the units of each margin. So each probe has its own point of the cube, and only
its sign counts. Those that fail then walk towards the origin of u without leaving the failure
region, moving in the cube as they go: a rough search for the design point and its θ together.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.bounds.probing.hits import EXPLAINED, Hits, JointLimitState, progress, scatter, sought
from pfbox.bounds.probing.idle import idle_hits
from pfbox.bounds.problem import DESIGN, Budget, Problem
from pfbox.numerics.box_search import latin_hypercube
from pfbox.numerics.gradient import Mode

# Probes. A mode that fails over 2 % of the cube catches about one in 200.
_LEAST, _LEAST_SLOW, _MOST = 700, 96, 3000
_SHARE = 0.1  # of the calls spent otherwise
_CORNERS = 0.15  # share of the probes at corners of the cube, which scattered points never near
# Stage by stage: the walkers, their steps, and how far beyond β they may then be and yet go on.
_STAGES = ((24, 10, 7.0), (12, 14, 4.0), (6, 20, 2.7), (3, 30, np.inf))
WALKS = 3  # each from the hits that the modes found so far do not explain
# In β: how far short of its design point a walk may end, and more in a mode unlike any known.
_SHORTFALL, _SHORTFALL_IF_NEW = 0.8, 2.0


def probe_count(problem: Problem, spent: int, remaining: float) -> int:
    """How many probes a search may make, if it has `spent` so many calls on its other work."""
    alarmed = any(tutor.alarmed for tutor in problem.tutors.values())  # a mode is known to hide
    least = _LEAST_SLOW if problem.evaluator.model.slow and not alarmed else _LEAST
    most = min(_MOST, remaining / 12, 2**21 // len(problem.space.labels))
    return max(1, int(min(max(least, _SHARE * spent), most)))


class Prober:
    """Probes on a joint limit state. Once `budget` is used, it raises `BudgetSpentError`."""

    def __init__(self, problem: Problem, g: JointLimitState, budget: Budget) -> None:
        self._problem, self._g, self.budget, self.rng = problem, g, budget, problem.rng(DESIGN)

    def g(self, u: Array, cubes: Array) -> Array:
        self.budget.afford(len(u))
        return self._g(u, cubes)

    def first_hits(
        self, home: Array, beta: float, modes: Sequence[Mode], spent: int
    ) -> tuple[Hits, Hits]:
        """Hits on the safe side of the `modes` known at `home`, and hits where those are idle.

        They are sought out to about `beta`. The more calls were `spent`, the more probes it makes.
        """
        problem, rng, m = self._problem, self.rng, len(home)
        count, d = probe_count(problem, spent, self.budget.left), problem.space.dimension
        u = scatter(count, d, beta, rng)
        for mode in modes:
            # A thin band is nearer than its probability suggests, and has safe space behind it.
            reach = max(mode.distance, beta) - 0.5 * rng.random(count)
            u -= np.maximum(u @ mode.direction - reach, 0)[:, None] * mode.direction
        u = np.clip(u, -sought(beta) - 1, sought(beta) + 1)
        cube = latin_hypercube(m, count, rng)
        corners = int(_CORNERS * count * (m > 1))
        cube[:corners] = cube[:corners].round()
        hits = Hits(u, cube, self.g(u, cube))
        aside = idle_hits(self.g, next(iter(modes), None), home, (count, d), beta, rng)
        return hits.take(hits.g <= 0), aside

    def likeliest(
        self, hits: Hits, beta: float, modes: Sequence[Mode], is_new: Callable[[Hits], Mask]
    ) -> Hits | None:
        """Walk the first hits towards the origin. Gives the nearest, if it deserves an estimate.

        After each stage, walkers that have strayed into known failure are dropped by `is_new`.
        """
        for walkers, steps, slack in _STAGES:
            if not len(hits.g):
                return None
            trail = [hits.take(slice(walkers))]
            for step in range(steps):
                trail.append(_step(self.g, trail[-1], trail[max(step - 8, 0)], step, self.rng))
            hits = trail[-1].take(trail[-1].distance <= max(beta, 0) + slack)
            hits = hits.take(is_new(hits)).nearest()
        end = hits.take(slice(1))
        new = (progress(end.u, modes) < EXPLAINED / 2).any()
        near = end.distance <= max(beta, 0) + (_SHORTFALL_IF_NEW if new else _SHORTFALL)
        return end if near.any() else None


def _step(g: JointLimitState, now: Hits, past: Hits, step: int, rng: np.random.Generator) -> Hits:
    """One trial for each walker, taken if it fails nearer the origin, or deeper and no farther.

    Inside the failure region g is the margin that fails, so its size is safe to compare there.
    """
    u, cube = now.u.copy(), now.cube.copy()
    (count, d), m = u.shape, cube.shape[1]

    def size(least: float, most: float) -> Array:
        return least * (most / least) ** rng.random((count, 1))

    def some(columns: int, weights: Array | float = 1.0) -> Mask:
        """One column of each row, drawn by weight, and at times a good share of the others."""
        first = (weights / rng.exponential(size=(count, columns))).argmax(axis=1)
        others = rng.random((count, columns)) < size(0.03, 0.7)
        return others | (np.arange(columns) == first[:, None])

    move = ("shrink", "cube", "shrink", "turn", "cube", "shrink", "onward")[step % 7]
    if move == "cube" and m:
        cube += some(m) * size(0.004, 0.6) * rng.standard_normal((count, m))
    elif move == "turn" and d > 1:
        u += size(0.03, 0.3) * now.distance[:, None] * rng.standard_normal((count, d)) / d**0.5
        u *= 0.999 * (now.distance / np.maximum(np.linalg.norm(u, axis=1), 1e-300))[:, None]
    elif move == "onward":  # a thin band that moves with θ can only be followed in both at once
        stride = size(0.3, 1.5)
        u += stride * (now.u - past.u) * (now.u * past.u > now.u**2)
        u = np.where(u * now.u > 0, u, 0)
        cube += stride * (now.cube - past.cube)
    else:
        u *= 1 - some(d, u**2) * np.minimum(size(0.08, 2.0), 1)
    cube = np.clip(cube, 0, 1)
    values = g(u, cube)
    nearer = np.linalg.norm(u, axis=1) < 0.99 * now.distance
    taken = (values <= 0) & (nearer | (values <= now.g))
    return Hits(
        np.where(taken[:, None], u, now.u),
        np.where(taken[:, None], cube, now.cube),
        np.where(taken, values, now.g),
    )
