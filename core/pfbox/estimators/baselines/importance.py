"""Importance sampling from unit normal densities centred on the design points."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax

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

_WIDE_SHARE = 0.1
_LEAST_SAMPLES = 200
_MOST_CENTRES = 14
_WELL_INSIDE = 0.75  # a failure this far short of every plane is not explained by mild curvature


class _Density:
    """A density at each design point, and a wide one at the origin for what they miss."""

    def __init__(self, found: DesignPoints) -> None:
        points = np.array([mode.distance * mode.direction for mode in found.modes])
        count, dimension = points.shape
        distances = np.linalg.norm(points, axis=1)
        shares = 0.8 * softmax(log_ndtr(-distances)) + 0.2 / count
        self.shares = np.append((1 - _WIDE_SHARE) * shares, _WIDE_SHARE)
        self.centres = np.vstack([points, np.zeros(dimension)])
        self.spreads = np.append(np.ones(count), np.sqrt(1 + distances[0] ** 2 / dimension))

    def cover(self, u: Array, parts: Array) -> None:
        """Add a density at the heaviest failure, if it shows a region sampled too thinly."""
        heaviest = int(np.argmax(parts))
        usual = np.exp(-self.centres[0] @ self.centres[0] / 2) / self.shares[0]
        if parts[heaviest] > 2 * usual and len(self.shares) < _MOST_CENTRES:
            share = 1 / (len(self.shares) + 2)
            self.shares = np.append((1 - share) * self.shares, share)
            self.centres = np.vstack([self.centres, u[heaviest]])
            self.spreads = np.append(self.spreads, 1.0)

    def sample(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Points, and the standard normal density at each over the mixture's."""
        dimension = self.centres.shape[1]
        part = rng.choice(len(self.shares), size, p=self.shares)
        u = self.centres[part] + self.spreads[part, None] * rng.standard_normal((size, dimension))
        squares = np.einsum("ij,ij->i", u, u)[:, None]
        apart = squares - 2 * u @ self.centres.T + (self.centres**2).sum(axis=1)
        ratios = (squares - apart / self.spreads**2) / 2 - dimension * np.log(self.spreads)
        return u, np.exp(-logsumexp(ratios + np.log(self.shares), axis=1))


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Spend up to half the budget on finding design points, and the rest on sampling there."""
    model = Counter(g, settings.max_evaluations)
    allowance = Counter(model, max(model.budget // 2, 1))
    found = DesignPoints(allowance, dimension, rng, settings, most=8)
    if found.origin <= 0 or not (found.converged or (found.modes and model.failures)):
        return _crude(model, dimension, rng, settings, found)
    density, recorder = _Density(found), Recorder(dimension)
    parts, astray = np.empty(0), 0.0
    summary, finished, history = UNKNOWN, False, []
    while model.remaining and not finished:
        size = next_batch(len(parts), summary.cov, settings.cov, _LEAST_SAMPLES)
        u, weights = density.sample(rng, min(size, model.remaining, batch_limit(dimension)))
        values = model(u)
        recorder.add(u, values, weights)
        parts = np.append(parts, weights * (values <= 0))
        if dimension <= 10:  # among more inputs, one sample is mostly noise
            density.cover(u, weights * (values <= 0))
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
