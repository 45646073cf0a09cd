"""The default estimator: line sampling in one direction for each failure mode.

The modes divide space into `cells`. With s the chance of drawing a line for a mode, q the density
of its feet, and P the Gaussian measure of the line's failing stretches inside its own cell,

    pF ≈ mean of P φ(foot) / (s q(foot))

`start` finds the modes. `integrate` then draws rounds of lines through `sampler`, and lets `adapt`
fit s, and the density q of the `feet`.
"""

from dataclasses import replace

import numpy as np

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.auto.feet import effective_size
from pfbox.estimators.auto.integrate import Integration
from pfbox.estimators.auto.start import ThoroughSurvey
from pfbox.estimators.baselines import monte_carlo, subset
from pfbox.estimators.endings import (
    budget_warning,
    closing_warnings,
    no_failure_warning,
    unsettled_warning,
)
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.lines import cls
from pfbox.numerics.confidence import UNKNOWN, Probability
from pfbox.numerics.counter import Counter, LimitState
from pfbox.numerics.gradient import Mode

_RIVALS = {
    "mc": (monte_carlo.estimate, "Monte Carlo"),
    "subset": (subset.estimate, "subset simulation"),
}
_FULL = Diagnostic(
    Code.BUDGET,
    "Sampling stopped short of the target error, because more lines would not fit in memory.",
)
_THIN = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The failure region has parts too thin for the search along the lines to find reliably, so "
    "the error may be larger than stated. Compare with the method 'subset'.",
)
_SUBSETS_FELL_SHORT = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "Lines suit this limit state poorly, and subset simulation found less failure than they did. "
    "Their estimate stands, but the failure probability may be higher than stated.",
)
_FEW_LINES = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "A few lines carry most of the estimate, so the error may be larger than stated. "
    "Allow more lines.",
)
_MISSED_MODES = Diagnostic(
    Code.MISSED_MODE,
    "The search for failure modes was cut short, so one may have been missed and the failure "
    "probability may be higher than stated. Allow more evaluations, or compare with the method "
    "'subset'.",
)


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Find the failure modes, then sample lines until the error meets its target."""
    if dimension == 1:  # one scanned line is the whole answer
        return replace(cls.estimate(g, dimension, rng, settings), method="auto")
    model = Counter(g, settings.max_evaluations)
    survey = ThoroughSurvey(model, dimension, rng, settings)
    if not survey.branches or not model.remaining:
        return _without_lines(model, survey, rng, settings)
    run = Integration(model, survey, rng, settings)
    if rival := run.run():
        found = _turn_to(rival, model, dimension, rng, settings)
        if not _falls_short(found, run.summary):
            return replace(found, trace=replace(found.trace, modes=_modes(run)))
    summary = run.summary
    finished = run.converged or run.is_full() or rival == "subset"
    warnings = closing_warnings(model, summary, settings.cov, finished)
    if rival == "subset":
        warnings.append(_SUBSETS_FELL_SHORT)
    if run.is_full() and not run.converged:
        warnings.append(_FULL)
    if not survey.complete:
        warnings.append(_MISSED_MODES)
        # Probes that still fail show roughly how much lies in the modes not yet found.
        high = min(summary.ci[1] * (1.1 + 4 * survey.explorer.failing), 1.0)
        summary = summary._replace(ci=(summary.ci[0], high))
    lines = run.lines()
    if 0 < effective_size(lines.weights * lines.masses()) < min(5, len(lines.feet) / 4):
        warnings.append(_FEW_LINES)
    if run.sampler.overwhelmed and rival != "subset":
        warnings.append(_THIN)
    if unsettled := sum(r.unsettled for r in run.kept):
        warnings.append(unsettled_warning(unsettled, len(lines.feet)))
    trace = Trace(_modes(run), lines, survey.explorer.points(), history=tuple(run.history))
    return Estimate(*summary, model.used, "auto", tuple(warnings), trace)


def _falls_short(found: Estimate, by_lines: Probability) -> bool:
    """Whether the rival missed what the lines met, as chains do if g gives no sign of a mode."""
    if found.method == "subset" and found.ci:
        least = by_lines.ci[0]
        if found.ci[1] < least or 2 * found.pf < least:
            return True
    return found.pf == 0 < by_lines.pf


def _modes(run: Integration) -> tuple[Mode, ...]:
    branches = run.branches
    found = run.probabilities()
    return tuple(branches.items[k].mode() for k in np.lexsort((branches.distances, -found)))


def _turn_to(
    method: str, model: Counter, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    estimator, name = _RIVALS[method]
    found = estimator(model, dimension, rng, replace(settings, max_evaluations=model.remaining))
    notes = [
        Diagnostic(
            Code.OTHER_METHOD,
            f"Lines suit this limit state poorly, so the estimate comes from {name}.",
        )
    ]
    # It warns only when its budget ends, and knows neither of our calls nor of our failures.
    if found.warnings:
        notes.append(budget_warning(model.budget, found.cov or None, settings.cov))
    if found.pf == 0:
        found = replace(found, ci=UNKNOWN.ci)
    return replace(found, evaluations=model.used, warnings=tuple(notes))


def _without_lines(
    model: Counter, survey: ThoroughSurvey, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """The answer when no direction was found: an upper limit, unless something did fail."""
    if model.failures and model.remaining:
        return _turn_to("subset", model, survey.dimension, rng, settings)
    summary, warnings = UNKNOWN, []
    found = survey.by_subsets
    if found is None and model.remaining:
        rest = replace(settings, max_evaluations=min(model.remaining, 5000))
        found = monte_carlo.estimate(model, survey.dimension, rng, rest)
        if found.pf > 0:
            warning = budget_warning(model.budget, found.cov, settings.cov)
            return replace(found, evaluations=model.used, warnings=(warning,))
    if found is not None and not model.failures:
        summary = Probability(0.0, None, found.ci or UNKNOWN.ci)
        warnings.append(no_failure_warning(model.used, summary.ci[1]))
    if not warnings or not survey.complete:
        warnings.append(budget_warning(model.budget, None, settings.cov))
    trace = Trace(points=survey.explorer.points())
    return Estimate(*summary, model.used, "auto", tuple(warnings), trace)
