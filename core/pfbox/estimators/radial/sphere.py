"""Sampling outside a safe sphere, which RBIS and ARBIS share (Grooteman 2008).

pF = P(fails | outside) × P(outside). The sphere keeps a margin inside the nearest known point
of the limit state, and shrinks when a sample fails in that margin or a probe fails within it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pfbox.arrays import Array, Mask
from pfbox.estimators.estimate import Trace
from pfbox.estimators.rays import crossings
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import UNKNOWN, Summary, binomial, next_batch
from pfbox.numerics.counter import Counter, batch_limit
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.hlrf import find_design_point
from pfbox.numerics.normal import mass_outside, radius_of, random_directions

# The share of the samples that lie beyond the nearest known point of the limit state: the
# paper's value, and a tighter one once a design-point search has refined that point.
_STEP = 0.8
_REFINED_STEP = 0.97
_CLOSE = 0.6  # the share of the samples that are not close to the sphere
_MOST_RAYS = 12
_LEAST_FAILURES = 30
_PROBE_SHARE = 0.03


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
        if 0 < mode.distance < self.distance:
            self.nearest = mode
        if self.nearest is not None:
            step = _REFINED_STEP if self.searched else _STEP
            self.outside = min(mass_outside(self.dimension, self.distance) / step, 1.0)
            if not self.radii or self.radii[-1] != self.radius:
                self.radii.append(self.radius)

    def trace_back(self, failing: Array, value: float) -> None:
        """Shrink to where the ray through a failing point crosses the limit state."""
        if self.origin > 0:
            reach = length(failing)
            ends, values = np.array([[0.0, reach]]), np.array([[self.origin, value]])
            root = crossings(self.model, failing[None, :] / reach, ends, values, 0.01)
            mode = Mode(failing / reach, float(root[0]))
            elsewhere = self.nearest is not None and self.nearest.direction @ mode.direction < 0.97
            if elsewhere and mode.distance < self.distance:
                self.searched = self.verified = False  # another mode, which needs its own search
            self.touch(mode)

    def search(self, start: Array, rng: np.random.Generator, budget: int, noisy: bool) -> None:
        """Shrink to the design point that a search from `start` finds."""
        allowance = Counter(self.model, budget)
        found = find_design_point(allowance, start, rng, noisy=noisy, tolerance=0.15)
        self.searched = self.nearest is not None or allowance.failures > 0 or found.converged
        self.verified = found.converged
        if found.mode is not None and found.converged:
            self.touch(found.mode)
        elif found.mode is not None and allowance.failures and self.model.remaining:
            beyond = 1.1 * found.point
            if (value := self.model.at(beyond)) <= 0:
                self.trace_back(beyond, value)
                self.searched = True


class _Sample:
    """Independent points outside a sphere, each kept as its tail probability and its outcome."""

    def __init__(self, outside: float) -> None:
        self.outside = outside
        self._rows = np.empty((0, 2))
        self._spare = np.empty((0, 2))
        self._spare_outside = 0.0

    @property
    def size(self) -> int:
        return len(self._rows)

    @property
    def failures(self) -> int:
        return int(self._rows[:, 1].sum())

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """The tail probabilities of the points to evaluate, so that the sample grows by `size`.

        A draw that falls outside the previous sphere is replaced by a point taken there before.
        """
        tails = self.outside * (1 - rng.random(size))
        old = np.flatnonzero(tails <= self._spare_outside)[: len(self._spare)]
        self._rows = np.vstack([self._rows, self._spare[: len(old)]])
        self._spare = self._spare[len(old) :]
        return np.delete(tails, old)

    def add(self, tails: Array, failed: Mask) -> None:
        self._rows = np.vstack([self._rows, np.column_stack([tails, failed])])

    def move(self, rng: np.random.Generator, outside: float) -> None:
        """Change the sphere, keeping what can be used again."""
        if outside > self.outside:
            self._spare, self._spare_outside = rng.permutation(self._rows), self.outside
            self._rows = self._rows[:0]
        else:
            self._rows = self._rows[self._rows[:, 0] <= outside]
            self._spare = self._spare[self._spare[:, 0] <= outside]
        self.outside = outside


def sample_outside(sphere: Sphere, rng: np.random.Generator, cov: float, noisy: bool) -> Outcome:
    """Sample until the error meets `cov` on a sphere that no longer shrinks."""
    model, dimension = sphere.model, sphere.dimension
    sample, recorder, probes = _Sample(sphere.outside), Recorder(dimension), 0
    summary, finished, history = UNKNOWN, False, []
    while model.remaining and not finished:
        size = next_batch(sample.size, summary.cov, cov, 8)
        tails = sample.draw(rng, min(size, model.remaining, batch_limit(dimension)))
        radii = np.sqrt(chdtri(dimension, tails))
        u = radii[:, None] * random_directions(rng, len(tails), dimension)
        values = model(u)
        sample.add(tails, values <= 0)
        recorder.add(u, values, 1.0, max(len(sphere.radii) - 1, 0))
        _shrink_to_nearest(sphere, u, values)
        if sample.outside < 1:
            count = min(int(_PROBE_SHARE * model.used) - probes, batch_limit(dimension))
            probes += _probe_inside(sphere, rng, min(count, model.remaining), recorder)
            # Where failures are rare, the nearest one seen may be far from the nearest of all.
            if not sphere.searched and sphere.nearest and model.used > 8 * (dimension + 1):
                start = sphere.distance * sphere.nearest.direction
                sphere.search(start, rng, 25 * (dimension + 1), noisy)
        if sphere.outside != sample.outside and model.remaining:
            sample.move(rng, sphere.outside)
        summary = binomial(sample.failures, sample.size, sample.outside)
        if sample.size:
            history.append((model.used, summary.pf))
        finished = summary.meets(cov) and sample.failures >= _LEAST_FAILURES
    enough = sphere.verified or sample.failures >= _LEAST_FAILURES
    if sample.outside < 1 and not (enough and sphere.outside <= sample.outside):
        # The sphere may still hide failures, and nothing sampled limits their probability.
        summary, finished = Summary(summary.pf, summary.cov, (summary.ci[0], 1.0)), False
    trace = Trace(
        modes=(sphere.nearest,) if sphere.nearest else (),
        points=recorder.points(summary.pf),
        radii=tuple(sphere.radii) or (0.0,),
        history=tuple(history),
    )
    return Outcome(summary, bool(finished), trace)


def _shrink_to_nearest(sphere: Sphere, u: Array, values: Array) -> None:
    """Trace back a failure in the margin, or one close to it that may belong to a nearer mode."""
    if sphere.origin <= 0 or (sphere.nearest is not None and sphere.outside == 1):
        return
    u, values = u[values <= 0], values[values <= 0]
    reach = np.linalg.norm(u, axis=1)
    close = radius_of(sphere.dimension, _CLOSE * sphere.outside)
    for index in np.argsort(reach):
        if reach[index] >= sphere.distance:
            if reach[index] > close or len(sphere.rays) >= _MOST_RAYS:
                break
            if any(ray @ u[index] > 0.95 * reach[index] for ray in sphere.rays):
                continue
        sphere.trace_back(u[index], float(values[index]))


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
