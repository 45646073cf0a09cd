"""Subset simulation: reach a rare failure through a chain of likelier levels of g.

A pilot run chooses the levels and the step sizes. They are then frozen, which makes the later
runs unbiased. Every failing sample descends from one independent sample of the first level, so
the scatter between those families measures the error, correlation within and between levels
included.
"""

from dataclasses import dataclass, field

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.estimators.endings import closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.recorder import Recorder
from pfbox.numerics.confidence import (
    UNKNOWN,
    Probability,
    binomial,
    from_contributions,
    lognormal,
    next_batch,
)
from pfbox.numerics.counter import Counter, LimitState, batch_limit

_LEVEL_PROBABILITY = 0.1
_ACCEPTANCE = 0.4
_PILOT_SIZE = 400
_MOST_LEVELS = 250


@dataclass(frozen=True, eq=False)
class _Population:
    """Samples of one level, each with the number of its first-level ancestor."""

    u: Array
    values: Array
    family: Indices
    probability: float


@dataclass
class _Ladder:
    """Level k + 1 is g <= thresholds[k], explored with steps[k]. The last level is failure."""

    thresholds: list[float] = field(default_factory=list)
    steps: list[float] = field(default_factory=list)


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Run a pilot, then repeat its levels until the error meets its target or the budget ends."""
    model = Counter(g, settings.max_evaluations)
    ladder, summary, recorder = _find_ladder(model, dimension, rng)
    levels = len(ladder.thresholds) + 1
    history = [(model.used, summary.pf)]
    converged = False
    if summary.pf == 0 or model.remaining >= model.used:
        main, parts, sampled = Recorder(dimension), np.empty(0), UNKNOWN
        while model.remaining >= levels and not converged:
            size = next_batch(len(parts), sampled.cov, settings.cov, _PILOT_SIZE)
            size = min(size, model.remaining // levels, batch_limit(dimension))
            if len(parts) and size < min(_PILOT_SIZE, batch_limit(dimension)) // 4:
                break  # so small a run would die out, and only add variance
            parts = np.append(parts, _run(model, dimension, rng, ladder, size, main))
            failing = int(np.count_nonzero(parts))
            crude = levels == 1 or not failing
            sampled = binomial(failing, len(parts)) if crude else from_contributions(parts)
            converged = sampled.meets(settings.cov) and failing >= 30
            history.append((model.used, sampled.pf))
        if sampled.pf > 0 or (summary.pf == 0 and sampled.ci[1] < summary.ci[1]):
            summary, recorder = sampled, main
    warnings = closing_warnings(model, summary, settings.cov, converged)
    trace = Trace(
        points=recorder.points(summary.pf),
        thresholds=(*ladder.thresholds, 0.0),
        history=tuple(history),
    )
    return Estimate(*summary, model.used, "subset", tuple(warnings), trace)


def _find_ladder(
    model: Counter, dimension: int, rng: np.random.Generator
) -> tuple[_Ladder, Probability, Recorder]:
    """Run the pilot, and again with more samples if it stalls, as it does on a plateau."""
    size = min(_PILOT_SIZE, max(model.budget // 12, 30), model.budget, batch_limit(dimension))
    while True:
        before = model.used
        ladder, summary, recorder = _pilot(model, dimension, rng, size)
        size *= 4
        affordable = model.used + 4 * (model.used - before) < model.budget / 3
        if summary.pf > 0 or not affordable or size > batch_limit(dimension):
            return ladder, summary, recorder


def _pilot(
    model: Counter, dimension: int, rng: np.random.Generator, size: int
) -> tuple[_Ladder, Probability, Recorder]:
    """Classical subset simulation. Its own estimate stands only if the budget allows no more."""
    ladder, recorder = _Ladder(), Recorder(dimension)
    level, step = _first_level(model, dimension, rng, size), 0.7
    while size <= model.remaining and len(ladder.steps) < _MOST_LEVELS:
        threshold = _next_threshold(level.values, ladder.thresholds)
        if threshold is None:
            break
        _record(recorder, level, threshold, len(ladder.steps))
        level, step = _next_level(model, rng, level, threshold, step, adapt=True)
        ladder.thresholds.append(threshold)
        ladder.steps.append(step)
    _record(recorder, level, -np.inf, len(ladder.steps))
    parts = _contributions(level)
    failing = int(np.count_nonzero(parts))
    if not ladder.steps or not failing:
        # Chains that found nothing may have been led astray: only the first level limits pF.
        return ladder, binomial(failing, size), recorder
    summary = from_contributions(parts)
    # One run has few surviving families, so its error is held to at least the usual one.
    usual = float(np.expm1((len(ladder.steps) + 1) * np.log1p(4 / (_LEVEL_PROBABILITY * size))))
    return ladder, lognormal(summary.pf, max(summary.cov or 0.0, usual**0.5), 10), recorder


def _next_threshold(values: Array, earlier: list[float]) -> float | None:
    """The next level, or None if failure is within reach or g has stopped falling."""
    threshold = float(np.sort(values)[int(_LEVEL_PROBABILITY * len(values))])
    if threshold <= 0:
        return None
    if np.mean(values <= threshold) > 0.5:
        threshold = float(np.nextafter(threshold, 0))  # step off a plateau
        if not np.any((values <= threshold) & (values > 0)):
            return None
    if len(earlier) < 2:
        return threshold
    stalled = earlier[-1] - threshold < 1e-4 * min(earlier[0] - earlier[1], threshold)
    return None if stalled else threshold


def _run(
    model: Counter,
    dimension: int,
    rng: np.random.Generator,
    ladder: _Ladder,
    size: int,
    recorder: Recorder,
) -> Array:
    """One run through the frozen levels: each family's unbiased estimate of pF."""
    level = _first_level(model, dimension, rng, size)
    for stage, (threshold, step) in enumerate(zip(ladder.thresholds, ladder.steps, strict=True)):
        _record(recorder, level, threshold, stage)
        if level.values.min() > threshold:
            return np.zeros(size)
        level, _ = _next_level(model, rng, level, threshold, step, adapt=False)
    _record(recorder, level, -np.inf, len(ladder.steps))
    return _contributions(level)


def _first_level(
    model: Counter, dimension: int, rng: np.random.Generator, size: int
) -> _Population:
    u = rng.standard_normal((size, dimension))
    return _Population(u, model(u), np.arange(size), 1.0)


def _next_level(
    model: Counter,
    rng: np.random.Generator,
    level: _Population,
    threshold: float,
    step: float,
    *,
    adapt: bool,
) -> tuple[_Population, float]:
    """Grow a Markov chain from each sample below `threshold`, until the level is full again.

    The proposal √(1 − s²) u + s z leaves the standard normal density unchanged, so it is
    accepted whenever it stays in the level, however many inputs there are.
    """
    size = len(level.values)
    seeds = rng.permutation(np.flatnonzero(level.values <= threshold))
    chains = len(seeds)
    source = np.resize(seeds, size)
    u, values = level.u.take(source, 0), level.values[source]
    for count, first in enumerate(range(chains, size, chains), start=1):
        last = min(first + chains, size)
        rows, before = slice(first, last), slice(first - chains, last - chains)
        here, value = u[before], values[before]
        trial = np.sqrt(1 - step**2) * here + step * rng.standard_normal(here.shape)
        found = model(trial)
        accepted = found <= threshold
        u[rows] = np.where(accepted[:, None], trial, here)
        values[rows] = np.where(accepted, found, value)
        if adapt:
            step = min(1.0, step * float(np.exp((accepted.mean() - _ACCEPTANCE) / count**0.5)))
    return _Population(u, values, level.family[source], level.probability * chains / size), step


def _contributions(level: _Population) -> Array:
    failing = np.bincount(level.family[level.values <= 0], minlength=len(level.values))
    return failing.astype(float) * level.probability


def _record(recorder: Recorder, level: _Population, threshold: float, stage: int) -> None:
    """Samples below the next threshold carry no weight: the next level stands for them."""
    weights = np.where(level.values > threshold, level.probability, 0.0)
    recorder.add(level.u, level.values, weights, stage)
