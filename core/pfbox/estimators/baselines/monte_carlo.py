"""Crude Monte Carlo: count the failures among independent samples."""

import numpy as np

from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import UNKNOWN, binomial, next_batch
from pfbox.numerics.counter import Counter, LimitState, batch_limit

_LEAST_SAMPLES = 100


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Sample until the coefficient of variation meets its target or the budget ends."""
    model = Counter(g, settings.max_evaluations)
    recorder = Recorder(dimension)
    summary, history = UNKNOWN, []
    while model.remaining and not summary.meets(settings.cov):
        size = next_batch(model.used, summary.cov, settings.cov, _LEAST_SAMPLES)
        u = rng.standard_normal((min(size, model.remaining, batch_limit(dimension)), dimension))
        recorder.add(u, model(u), 1.0)
        summary = binomial(model.failures, model.used)
        history.append((model.used, summary.pf))
    finished = summary.meets(settings.cov) and model.used >= _LEAST_SAMPLES
    warnings = closing_warnings(model, summary, settings.cov, finished)
    trace = Trace(points=recorder.points(summary.pf), history=tuple(history))
    return Estimate(*summary, model.used, "mc", tuple(warnings), trace)
