"""Look for failure in the joint space of the random inputs u and the epistemic cube.

A mode that sleeps behind a `min` leaves no trace in g until it fails, and how large g is before
then depends on the units of each margin. So each probe has its own point of the cube, and only
its sign counts. Those that fail then walk towards the origin of u without leaving the failure
region, moving in the cube as they go: a rough search for the design point and its θ together.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from pfbox.arrays import Array, Indices, Mask
from pfbox.bounds.problem import Problem
from pfbox.numerics.box_search import latin_hypercube
from pfbox.numerics.gradient import Mode

# g at pairs of a standard normal point (n, d) and a point of the cube (n, m).
JointLimitState = Callable[[Array, Array], Array]

# The spread of probes along any direction, as shares of the distance sought. Narrow ones hit
# islands. Wide ones load a mode so hard that it fails over much more of the cube.
_SPREADS = (0.4, 0.65, 0.65, 1.0)
# Probes. A mode that fails over 2 % of the cube catches about one in 200.
_LEAST, _LEAST_SLOW, _MOST = 700, 96, 3000
_SHARE = 0.1  # of the calls spent otherwise
_FARTHEST = 6.0  # the greatest β at which modes are sought
_CORNERS = 0.15  # share of the probes at corners of the cube, which scattered points never near
# Stage by stage: the walkers, their steps, and how far beyond β they may then be and yet go on.
_STAGES = ((24, 10, 7.0), (12, 14, 4.0), (6, 20, 2.7), (3, 30, np.inf))
WALKS = 3  # each from the hits that the modes found so far do not explain
# In β: how far short of its design point a walk may end, and more in a mode unlike any known.
_SHORTFALL, _SHORTFALL_IF_NEW = 0.8, 2.0
EXPLAINED = 0.8  # progress towards a known mode's plane, beyond which failure is put down to it


class Hits(NamedTuple):
    """Points that fail."""

    u: Array
    cube: Array
    g: Array

    @classmethod
    def none(cls, d: int, m: int) -> Self:
        return cls(np.empty((0, d)), np.empty((0, m)), np.empty(0))

    @property
    def distance(self) -> Array:
        return np.linalg.norm(self.u, axis=1)

    def take(self, rows: Indices | Mask) -> Self:
        return type(self)(self.u[rows], self.cube[rows], self.g[rows])

    def mixed(self, other: Self) -> Self:
        """Both sets, one from each in turn."""
        turns = np.r_[np.arange(len(self.g)), np.arange(len(other.g))]
        return self.joined(other).take(np.argsort(turns, kind="stable"))

    def joined(self, other: Self) -> Self:
        return type(self)(*map(np.concatenate, zip(self, other, strict=True)))


def probe_count(problem: Problem, spent: int, remaining: float) -> int:
    """How many probes a search may make, if it has `spent` so many calls on its other work."""
    least = _LEAST_SLOW if problem.evaluator.model.slow else _LEAST
    most = min(_MOST, remaining / 12, 2**21 // len(problem.space.labels))
    return max(1, int(min(max(least, _SHARE * spent), most)))


def progress(u: Array, modes: Sequence[Mode]) -> Array:
    """How far each point has gone towards the nearest mode's plane: 1 on it, 0 at the origin."""
    shares = [u @ mode.direction / max(mode.distance, 0.1) for mode in modes]
    return np.max([np.zeros(len(u)), *shares], axis=0)


def sought(beta: float) -> float:
    """The distance of a mode that would add a twentieth to pF."""
    return float(np.sqrt(np.clip(beta, 0.5, _FARTHEST) ** 2 + 2 * np.log(20)))


def scatter(count: int, d: int, beta: float, rng: np.random.Generator) -> Array:
    """Standard normal points, spread so that a good share lie beyond any plane at `beta`."""
    level = sought(beta)
    u = rng.standard_normal((count, d)) * level * np.resize(_SPREADS, count)[:, None]
    # No input goes farther out than can matter: real models are undefined there.
    far = np.abs(u) > level + 1
    u[far] = np.sign(u[far]) * (level + 1 - rng.random(far.sum()))
    return u


def probe(
    g: JointLimitState,
    shape: tuple[int, int, int],
    beta: float,
    modes: Sequence[Mode],
    rng: np.random.Generator,
) -> Hits:
    """Probes for modes nearer than `beta`, kept on the safe side of the known `modes`.

    `shape` is the number of probes, the dimension of u and that of the cube.
    """
    count, d, m = shape
    u = scatter(count, d, beta, rng)
    for mode in modes:
        # A thin band is nearer than its probability suggests, and has safe space behind it.
        reach = max(mode.distance, beta) - 0.5 * rng.random(count)
        u -= np.maximum(u @ mode.direction - reach, 0)[:, None] * mode.direction
    u = np.clip(u, -sought(beta) - 1, sought(beta) + 1)
    cube = latin_hypercube(m, count, rng)
    corners = int(_CORNERS * count * (m > 1))
    cube[:corners] = cube[:corners].round()
    values = g(u, cube)
    return Hits(u, cube, values).take(values <= 0)


def may_matter(end: Hits, beta: float, modes: Sequence[Mode]) -> bool:
    """Whether the first of some walks ended near enough to the origin to deserve an estimate."""
    if not len(end.g):
        return False
    new = progress(end.u[:1], modes)[0] < EXPLAINED / 2
    return bool(end.distance[0] <= max(beta, 0) + (_SHORTFALL_IF_NEW if new else _SHORTFALL))


def walk(
    g: JointLimitState,
    hits: Hits,
    beta: float,
    is_new: Callable[[Hits], Mask],
    rng: np.random.Generator,
) -> Hits:
    """Take the first hits as near the origin as they will go. Returns the nearest first.

    After each stage, walkers that have strayed into known failure are dropped by `is_new`.
    """
    for walkers, steps, slack in _STAGES:
        hits = hits.take(np.arange(min(walkers, len(hits.g))))
        if not len(hits.g):
            break
        trail = [hits]
        for step in range(steps):
            trail.append(_step(g, trail[-1], trail[max(step - 8, 0)], step, rng))
        hits = trail[-1].take(trail[-1].distance <= max(beta, 0) + slack)
        hits = hits.take(is_new(hits))
        hits = hits.take(np.argsort(hits.distance))
    return hits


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
