"""Importance sampling from unit normal densities centred on the design points."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, softmax

from pfbox.arrays import Array, Mask
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.baselines import monte_carlo
from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import UNKNOWN, Probability, from_contributions, next_batch
from pfbox.numerics.counter import Counter, LimitState, batch_limit
from pfbox.numerics.gradient import Mode
from pfbox.numerics.mixture import Mixture

_WIDE_SHARE = 0.1
_LEAST_SAMPLES = 200
_MOST_CENTRES = 14
_WELL_INSIDE = 0.75  # a failure this far short of every plane is not explained by mild curvature


def _first_density(modes: tuple[Mode, ...]) -> Mixture:
    """A density at each design point, and a wide one at the origin for what they miss."""
    points = np.array([mode.distance * mode.direction for mode in modes])
    count, dimension = points.shape
    distances = np.linalg.norm(points, axis=1)
    shares = 0.8 * softmax(log_ndtr(-distances)) + 0.2 / count
    return Mixture(
        np.vstack([points, np.zeros(dimension)]),
        np.append(np.ones(count), np.sqrt(1 + distances[0] ** 2 / dimension)),
        np.append((1 - _WIDE_SHARE) * shares, _WIDE_SHARE),
        modes[0].direction,
    )


def _extended(density: Mixture, u: Array, parts: Array) -> Mixture:
    """With a density at the heaviest failure, if that shows a region sampled too thinly."""
    centres, shares, heaviest = density.centres, density.shares, int(np.argmax(parts))
    usual = np.exp(-centres[0] @ centres[0] / 2) / shares[0]
    if parts[heaviest] <= 2 * usual or len(shares) >= _MOST_CENTRES:
        return density
    share = 1 / (len(shares) + 2)
    return Mixture(
        np.vstack([centres, u[heaviest]]),
        np.append(density.scales, 1.0),
        np.append((1 - share) * shares, share),
        density.axis,
    )


def _sample(density: Mixture, rng: np.random.Generator, size: int) -> Array:
    """Independent points, as the error's formula assumes."""
    part = rng.choice(len(density.shares), size, p=density.shares)
    z = rng.standard_normal((size, density.centres.shape[1]))
    return density.centres[part] + density.scales[part, None] * z


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Spend up to half the budget on finding design points, and the rest on sampling there."""
    model = Counter(g, settings.max_evaluations)
    allowance = Counter(model, max(model.budget // 2, 1))
    found = DesignPoints(allowance, dimension, rng, settings, most=8)
    if found.origin <= 0 or not (found.converged or (found.modes and model.failures)):
        return _crude(model, dimension, rng, settings, found)
    density, recorder = _first_density(found.modes), Recorder(dimension)
    parts, astray = np.empty(0), 0.0
    summary, finished, history = UNKNOWN, False, []
    while model.remaining and not finished:
        size = next_batch(len(parts), summary.cov, settings.cov, _LEAST_SAMPLES)
        u = _sample(density, rng, min(size, model.remaining, batch_limit(dimension)))
        values, weights = model(u), density.weights(u)
        recorder.add(u, values, weights)
        parts = np.append(parts, weights * (values <= 0))
        if dimension <= 10:  # among more inputs, one sample is mostly noise
            density = _extended(density, u, weights * (values <= 0))
        astray += weights[(values <= 0) & _unexplained(u, found.modes)].sum()
        summary = from_contributions(parts)
        finished = summary.meets(settings.cov) and len(parts) >= _LEAST_SAMPLES
        history.append((model.used, summary.pf))
    warnings = []
    if not found.converged:
        warnings.append(
            Diagnostic(
                Code.NOT_CONVERGED,
                "The search for the design point did not converge, so the samples may be badly "
                "placed and the interval too narrow. Check the result with auto.",
            )
        )
    if len(found.modes) > 1 or astray > 0.05 * parts.sum():
        warnings.append(
            Diagnostic(
                Code.MISSED_MODE,
                "There is more than one failure mode, or the limit state is strongly curved. The "
                "samples cover the modes that were found, but others may be missed: check with "
                "auto.",
            )
        )
    warnings += closing_warnings(model, summary, settings.cov, finished)
    trace = Trace(found.modes, points=recorder.points(summary.pf), history=tuple(history))
    return Estimate(*summary, model.used, "is", tuple(warnings), trace)


def _unexplained(u: Array, modes: tuple[Mode, ...]) -> Mask:
    """Which points lie well on the safe side of every mode's plane."""
    return np.all([mode.distance - u @ mode.direction > _WELL_INSIDE for mode in modes], axis=0)


def _crude(
    model: Counter,
    dimension: int,
    rng: np.random.Generator,
    settings: Settings,
    found: DesignPoints,
) -> Estimate:
    """Monte Carlo, for when the likeliest failing point is the origin or none is known."""
    spent = model.used
    crude = monte_carlo.estimate(model, dimension, rng, settings)
    summary = Probability(crude.pf, crude.cov, crude.ci or UNKNOWN.ci)
    warnings = closing_warnings(model, summary, settings.cov, not crude.warnings)
    if found.origin > 0:
        warnings.insert(
            0,
            Diagnostic(
                Code.NOT_CONVERGED,
                "No design point was found, so the sampling was crude Monte Carlo.",
            ),
        )
    history = tuple((spent + calls, pf) for calls, pf in crude.trace.history)
    trace = replace(crude.trace, modes=found.modes, history=history)
    return Estimate(*summary, model.used, "is", tuple(warnings), trace)
