"""Adaptive radial-based importance sampling: sample outside a safe sphere, found while sampling.

With β the sphere's radius, and χ² the chi-square distribution function for the number of inputs,

    pF = (N_fail / N) (1 − χ²(β²))            Eq. 4, over N samples outside the sphere

The first sphere leaves only a small probability outside (Eq. 5). Whenever a sample fails nearer
than any before it, a search along its ray finds the limit state at a distance d, and β shrinks to

    1 − χ²(β²) = (1 − χ²(d²)) / p_step        Eq. 6, in `Sphere.shrink_to`

The method and the equation numbers are those of F. Grooteman, "Adaptive radial-based importance
sampling method for structural reliability" (2008).
"""

import numpy as np
from scipy.special import chdtri

from pfbox.arrays import Array
from pfbox.diagnostics import Diagnostic
from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.radial import safeguards
from pfbox.estimators.radial.sample import OuterSample
from pfbox.estimators.radial.sphere import Sphere
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import UNKNOWN, Probability, binomial, next_batch
from pfbox.numerics.counter import Counter, LimitState, batch_limit
from pfbox.numerics.design_point.descent import Track
from pfbox.numerics.normal import radius_of, random_directions

_FIRST_OUTSIDE = 1e-6  # p0, as the paper advises
# Probes for the first failure come in doubling batches: so many first, up to so many on the first
# sphere, and with so many the slope is followed too. Others lie at these shares of its radius.
_FIRST_PROBES, _ON_SPHERE, _BEFORE_SEARCH = 4, 8, 32
_SCATTERED = 0.1, 1.3
_LEAST_FAILURES = 30  # or a run could stop on a few lucky samples


class Arbis:
    """One run of the loop. RBIS overrides `start`."""

    method = "arbis"

    def __init__(
        self, g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model = Counter(g, settings.max_evaluations)
        self.dimension, self.rng, self.settings = dimension, rng, settings
        self.sphere, self.recorder = Sphere(self.model, dimension), Recorder(dimension)
        self._probes = 0

    def start(self) -> None:
        """Find one failure: on the first sphere, then at any radius, then down the slope of g.

        If all that finds nothing, the radius stays 0 and the run is crude Monte Carlo.
        """
        model, sphere, rng = self.model, self.sphere, self.rng
        first = radius_of(self.dimension, _FIRST_OUTSIDE)  # Eq. 5
        size, allowance = _FIRST_PROBES, model.budget // 3  # the rest is for sampling
        while sphere.nearest is None and model.used + size <= allowance:
            shares = np.ones(size) if size <= _ON_SPHERE else rng.uniform(*_SCATTERED, size)
            u = (first * shares)[:, None] * random_directions(rng, size, self.dimension)
            for row, mode in enumerate(self.settings.start[:size] if size == _FIRST_PROBES else ()):
                u[row] = (max(mode.distance, 0.0) + 1) * mode.direction
            values = model(u)
            lowest = int(np.argmin(values))
            if values[lowest] <= 0:
                sphere.radii.append(max(first, float(np.linalg.norm(u[lowest]))))
                sphere.trace_back(u[lowest], float(values[lowest]))
            elif size == _BEFORE_SEARCH:
                track = Track(u[lowest], float(values[lowest]))
                sphere.search(track, model.remaining // 3, self.settings.noisy)
            size = min(2 * size, batch_limit(self.dimension))

    def run(self) -> Estimate:
        """Sample until the error meets its target on a sphere that no longer shrinks."""
        model, sphere, rng, target = self.model, self.sphere, self.rng, self.settings.cov
        if sphere.origin > 0:
            self.start()
        sample, found, finished, history = OuterSample(sphere.outside), UNKNOWN, False, []
        while model.remaining and not finished:
            size = next_batch(sample.size, found.cov, target, 8)
            tails = sample.draw(rng, min(size, model.remaining, batch_limit(self.dimension)))
            radii = np.sqrt(chdtri(self.dimension, tails))
            u = radii[:, None] * random_directions(rng, len(tails), self.dimension)
            values = model(u)
            sample.add(tails, values <= 0)
            self.recorder.add(u, values, 1.0, sphere.stage)
            self.adapt(u, values)
            if sample.outside < 1:
                self._look_inside()
            if sphere.outside != sample.outside and model.remaining:
                sample.move(rng, sphere.outside)
            found = binomial(sample.failures, sample.size, sample.outside)  # Eq. 4
            history += [(model.used, found.pf)] if sample.size else []
            finished = found.meets(target) and sample.failures >= _LEAST_FAILURES
        return self._estimate(sample, found, finished, history)

    def adapt(self, u: Array, values: Array) -> None:
        """Trace back each failure that is nearer than the limit state was known to come."""
        sphere = self.sphere
        if sphere.origin <= 0 or (sphere.nearest is not None and sphere.outside == 1):
            return
        u, values = u[values <= 0], values[values <= 0]
        radii = np.linalg.norm(u, axis=1)
        close = safeguards.close_radius(sphere)
        for i in np.argsort(radii):
            if radii[i] < sphere.distance or safeguards.is_new_ray(sphere, u[i], close):
                sphere.trace_back(u[i], float(values[i]))
            elif radii[i] > close:
                break

    def doubts(self) -> list[Diagnostic]:
        """Warnings about the first sphere."""
        return []

    def _look_inside(self) -> None:
        u, values = safeguards.probe_inside(self.sphere, self.rng, self._probes, self.recorder)
        self._probes += len(u)
        self.adapt(u, values)
        safeguards.refine(self.sphere, self.settings.noisy)

    def _estimate(
        self,
        sample: OuterSample,
        found: Probability,
        finished: bool,
        history: list[tuple[int, float]],
    ) -> Estimate:
        sphere = self.sphere
        enough = sphere.verified or sample.failures >= _LEAST_FAILURES
        if sample.outside < 1 and not (enough and sphere.outside <= sample.outside):
            # The sphere may still hide failures, and nothing sampled limits their probability.
            found, finished = found._replace(ci=(found.ci[0], 1.0)), False
        trace = Trace(
            modes=(sphere.nearest,) if sphere.nearest else (),
            points=self.recorder.points(found.pf),
            radii=tuple(sphere.radii) or (0.0,),
            history=tuple(history),
        )
        warnings = self.doubts() + closing_warnings(self.model, found, self.settings.cov, finished)
        return Estimate(*found, self.model.used, self.method, tuple(warnings), trace)


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Find one failure far out, then sample outside a sphere that shrinks to the limit state."""
    return Arbis(g, dimension, rng, settings).run()
