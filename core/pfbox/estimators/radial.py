"""Sampling outside a safe sphere, which RBIS and ARBIS share (Grooteman 2008).

pF = P(fails | outside) × P(outside). The sphere keeps a margin inside the nearest known point
of the limit state, and shrinks when a sample fails in that margin or a probe fails within it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pfbox.arrays import Array, Mask
from pfbox.estimators.confidence import UNKNOWN, Summary, binomial, next_batch
from pfbox.estimators.counter import Counter, batch_limit
from pfbox.estimators.design_point import find_design_point, length
from pfbox.estimators.estimate import Mode, Trace
from pfbox.estimators.rays import crossings, mass_outside, radius_of, random_directions
from pfbox.estimators.recorder import Recorder

# The share of the samples that lie beyond the nearest known point of the limit state: the
# paper's value, and a tighter one once a design-point search has refined that point.
_STEP = 0.8
_REFINED_STEP = 0.97
_MOST_RAYS = 10
_LEAST_FAILURES = 30
_PROBE_SHARE = 0.04


@dataclass(frozen=True, eq=False)
class Outcome:
    summary: Summary
    finished: bool
    trace: Trace


class Sphere:
    """The excluded sphere, of radius 0 until a point of the limit state is known."""

    def __init__(self, model: Counter, dimension: int) -> None:
        self.model = model
        self.dimension = dimension
        self.origin = model.at(np.zeros(dimension))
        self.nearest: Mode | None = None
        self.searched = False  # a design-point search has had its turn
        self.verified = False  # and converged
        self.radii: list[float] = []
        self.rays: list[Array] = []  # on which the limit state has been located
        self.outside = 1.0  # the probability beyond the sphere

    @property
    def distance(self) -> float:
        return np.inf if self.nearest is None else self.nearest.distance

    @property
    def radius(self) -> float:
        return radius_of(self.dimension, self.outside)

    def touch(self, mode: Mode) -> None:
        """Shrink to a point of the limit state, if it is the nearest yet."""
        self.rays.append(mode.direction)
        if self.origin > 0 and 0 < mode.distance < self.distance:
            step = _REFINED_STEP if self.searched else _STEP
            outside = min(mass_outside(self.dimension, mode.distance) / step, 1.0)
            if self.nearest is None or outside > self.outside:
                self.outside = outside
                self.radii.append(self.radius)
            self.nearest = mode

    def trace_back(self, failing: Array, value: float) -> None:
        """Shrink to where the ray through a failing point crosses the limit state."""
        if self.origin > 0:
            reach = length(failing)
            ends, values = np.array([[0.0, reach]]), np.array([[self.origin, value]])
            root = crossings(self.model, failing[None, :] / reach, ends, values, 0.01)
            self.touch(Mode(failing / reach, float(root[0])))

    def search(self, start: Array, rng: np.random.Generator, budget: int, noisy: bool) -> None:
        """Shrink to the design point that a search from `start` finds."""
        allowance = Counter(self.model, budget)
        found = find_design_point(allowance, start, rng, noisy=noisy, tolerance=0.15)
        self.searched, self.verified = allowance.failures > 0 or found.converged, found.converged
        if found.mode is not None and found.converged:
            self.touch(found.mode)
        elif found.mode is not None and allowance.failures and self.model.remaining:
            beyond = 1.1 * found.point
            if (value := self.model.at(beyond)) <= 0:
                self.trace_back(beyond, value)


def sample_outside(sphere: Sphere, rng: np.random.Generator, cov: float, noisy: bool) -> Outcome:
    """Sample until the error meets `cov` on a sphere that no longer shrinks."""
    model, dimension = sphere.model, sphere.dimension
    recorder = Recorder(dimension)
    failed, spare = np.empty(0, dtype=bool), np.empty(0, dtype=bool)
    outside, spare_mass, probes = sphere.outside, 0.0, 0
    summary, finished, history = UNKNOWN, False, []
    while model.remaining and not finished:
        size = next_batch(len(failed), summary.cov, cov, 12)
        size = min(size, model.remaining, batch_limit(dimension))
        fresh, reused = _draw(rng, size, outside, spare, spare_mass)
        u = np.sqrt(chdtri(dimension, fresh))[:, None] * random_directions(
            rng, len(fresh), dimension
        )
        values = model(u)
        recorder.add(u, values, 1.0, max(len(sphere.radii) - 1, 0))
        failed, spare = np.concatenate([failed, reused, values <= 0]), spare[len(reused) :]
        _shrink_to_nearest(sphere, u, values)
        if outside < 1:
            count = min(int(_PROBE_SHARE * model.used) - probes, batch_limit(dimension))
            probes += _probe_inside(sphere, rng, min(count, model.remaining), recorder)
            # Where failures are rare, the nearest one seen may be far from the nearest of all.
            if not sphere.searched and sphere.nearest and model.used > 8 * (dimension + 1):
                start = sphere.distance * sphere.nearest.direction
                sphere.search(start, rng, 25 * (dimension + 1), noisy)
        summary = binomial(int(failed.sum()), len(failed), outside)
        history.append((model.used, summary.pf))
        if sphere.outside > outside and model.remaining:
            spare, spare_mass, failed = rng.permutation(failed), outside, failed[:0]
            outside, summary = sphere.outside, UNKNOWN
        finished = summary.meets(cov) and failed.sum() >= _LEAST_FAILURES
    settled = sphere.outside <= outside and (sphere.verified or failed.sum() >= _LEAST_FAILURES)
    if outside < 1 and not settled:
        # The sphere may still hide failures, and nothing sampled limits their probability.
        summary, finished = Summary(summary.pf, summary.cov, (summary.ci[0], 1.0)), False
    trace = Trace(
        modes=(sphere.nearest,) if sphere.nearest else (),
        points=recorder.points(summary.pf),
        radii=tuple(sphere.radii) or (0.0,),
        history=tuple(history),
    )
    return Outcome(summary, bool(finished), trace)


def _draw(
    rng: np.random.Generator, size: int, outside: float, spare: Mask, spare_mass: float
) -> tuple[Array, Mask]:
    """Tail probabilities of the new radii, and the outcomes of the old samples that are reused.

    A draw that falls outside the previous sphere is replaced by a sample taken there before.
    """
    tails = outside * (1 - rng.random(size))
    old = np.flatnonzero(tails <= spare_mass)[: len(spare)]
    return np.delete(tails, old), spare[: len(old)]


def _shrink_to_nearest(sphere: Sphere, u: Array, values: Array) -> None:
    if np.any(values <= 0) and sphere.outside < 1:
        reach = np.where(values <= 0, np.linalg.norm(u, axis=1), np.inf)
        nearest = int(np.argmin(reach))
        # A failure close to the sphere, in a new direction, may belong to a nearer mode.
        close = mass_outside(sphere.dimension, reach[nearest]) > _STEP * sphere.outside
        new = all(ray @ u[nearest] < 0.9 * reach[nearest] for ray in sphere.rays)
        if reach[nearest] < sphere.distance or (close and new and len(sphere.rays) < _MOST_RAYS):
            sphere.trace_back(u[nearest], float(values[nearest]))


def _probe_inside(sphere: Sphere, rng: np.random.Generator, count: int, recorder: Recorder) -> int:
    """Look for a band or an island of failure that the sphere encloses whole."""
    if count < 4:
        return 0
    radii = sphere.radius * rng.random(count) ** (1 / max(sphere.dimension / 2, 1))
    u = radii[:, None] * random_directions(rng, count, sphere.dimension)
    values = sphere.model(u)
    recorder.add(u, values, 0.0, max(len(sphere.radii) - 1, 0))
    _shrink_to_nearest(sphere, u, values)
    return count
