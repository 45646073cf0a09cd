"""A safeguard: signs that the direction was poor, or that one direction is too few."""

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.endings import unsettled_warning
from pfbox.estimators.lines.aim import Aim
from pfbox.estimators.lines.sample import LineSample
from pfbox.estimators.lines.stopping import LEAST_LINES
from pfbox.estimators.lines.widening import Widening
from pfbox.numerics.confidence import Probability
from pfbox.numerics.counter import Counter

_DOMINANT = 0.3  # of pF on one line: its error then rests on that line alone
_MUCH_FARTHER = 0.7  # a ray longer than the last one by this belongs to a poor direction
_MOST_POOR = 0.15  # of the weight, on such directions
_MUCH_NEARER = 0.5  # a root this far inside the ray's shows that the ray misses the design point
_POOR_DIRECTION = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The direction seems poor for some or all of the lines, so the error may be "
    "larger than stated. Aim at the failure region, or use the method 'auto'.",
)
_DISTANT_FEET = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The limit state comes nearer beyond the lines that were drawn, so the failure probability "
    "may be higher than stated. Allow more lines, or use the method 'auto'.",
)
_ANOTHER_MODE = Diagnostic(
    Code.MISSED_MODE,
    "Failure also lies well away from the direction. Either that is poorly aimed "
    "or there is more than one failure mode, and the lines may miss part of the "
    "probability. Use the method 'auto'.",
)


def doubts(
    widening: Widening,
    aims: list[Aim],
    nearest: float,
    found: Probability,
    rng: np.random.Generator,
) -> list[Diagnostic]:
    """The warnings of a finished run, whose nearest root lies at the distance `nearest`."""
    sample, aim = widening.sample, aims[-1]
    warnings = [unsettled_warning(sample.unsettled, len(sample))] if sample.unsettled else []
    if sample.dimension == 1:
        return warnings
    missed = not np.isfinite(aim.distance) and sample.model.failures and found.pf < 1
    astray = missed or nearest < abs(aim.distance) - _MUCH_NEARER < np.inf
    if astray or _rests_on_poor_lines(sample, aims, found.pf):
        warnings.append(_POOR_DIRECTION)
    aside = not astray and (
        _fails_at_a_foot(sample, aims)
        or (sample.settings.cold and _fails_aside(sample.model, aim, rng))
    )
    # A fixed number of lines cannot start again, so it only says what it lacks.
    unchecked = sample.settings.lines is not None and not warnings and not aside
    if widening.too_narrow or (unchecked and widening.needed(found, aim, 1.0) > 1):
        warnings.append(_DISTANT_FEET)
    return warnings + [_ANOTHER_MODE] * bool(aside or aims[0].two_sided)


def _rests_on_poor_lines(sample: LineSample, aims: list[Aim], pf: float) -> bool:
    weights = sample.weights()
    heaviest = (weights * sample.ratios * sample.masses).max()
    poor = np.array([abs(aim.distance) > abs(aims[-1].distance) + _MUCH_FARTHER for aim in aims])
    drawn = np.concatenate([batch.direction for batch in sample.batches])
    dominated = len(sample) >= LEAST_LINES and heaviest > _DOMINANT * pf
    return bool(dominated or weights[poor[drawn]].sum() > _MOST_POOR)


def _fails_at_a_foot(sample: LineSample, aims: list[Aim]) -> bool:
    """Whether a heavy line fails at the hyperplane itself, although its ray is safe far beyond."""
    if not 2 < aims[-1].distance < np.inf or sample.dimension > 20:  # curvature can do that
        return False
    shares = sample.weights() * sample.ratios * sample.masses
    current = np.concatenate([batch.direction for batch in sample.batches]) == len(aims) - 1
    return bool((current & (sample.masses > 0.5) & (shares > 0.1 * shares.sum())).any())


def _fails_aside(model: Counter, aim: Aim, rng: np.random.Generator) -> bool:
    """Probe well away from the direction, as far out as another mode could matter."""
    dimension = len(aim.direction)
    if not 0 < aim.distance < np.inf or model.remaining < 24:
        return False
    sides = rng.standard_normal((3 if dimension == 2 else 8 if dimension <= 4 else 12, dimension))
    sides -= np.outer(sides @ aim.direction, aim.direction)
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    level = np.sqrt(aim.distance**2 + 4)  # a plane there holds about a tenth as much
    # Ahead, abreast and behind; and wider among many inputs, where few probes point at a mode.
    along = level * np.resize([0.45 if dimension == 2 else 0.25, -0.1, -0.8], len(sides))
    sides *= np.sqrt(level**2 * (1 + (dimension - 2) / 2.5) - along**2)[:, None]
    probes = np.vstack([sides, -sides]) + np.outer(np.tile(along, 2), aim.direction)
    failing = np.mean(model(np.clip(probes, -level - 1, level + 1)) <= 0)
    return bool(failing > 0 and (dimension < 4 or failing < 0.3))  # many of them: curvature
