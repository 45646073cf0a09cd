"""Radial-based importance sampling (Harbitz 1986): the design point gives the sphere."""

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.radial.sphere import Sphere, sample_outside
from pfbox.numerics.counter import Counter, LimitState


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Search for the design point, then sample outside a sphere just within it."""
    model = Counter(g, settings.max_evaluations)
    sphere = Sphere(model, dimension)
    warnings = []
    if sphere.origin > 0:
        known = settings.start[0] if settings.start else None
        start = max(known.distance, 0.0) * known.direction if known else np.zeros(dimension)
        sphere.search(start, rng, model.remaining // 2, settings.noisy)
        if not sphere.verified:
            warnings.append(
                Diagnostic(
                    Code.NOT_CONVERGED,
                    "The search for the design point did not converge, so the excluded sphere is "
                    "only as good as the failures that were sampled. Check the result with auto.",
                )
            )
    searched = sphere.distance if sphere.verified else 0.0
    outcome = sample_outside(sphere, rng, settings.cov, settings.noisy)
    if sphere.distance < searched - 0.1:
        warnings.append(
            Diagnostic(
                Code.MISSED_MODE,
                f"Failures lie nearer (β = {sphere.distance:.3g}) than the design point that the "
                f"search found (β = {searched:.3g}): there is another failure mode. The sphere was "
                "shrunk to include it.",
            )
        )
    warnings += closing_warnings(model, outcome.summary, settings.cov, outcome.finished)
    return Estimate(*outcome.summary, model.used, "rbis", tuple(warnings), outcome.trace)
