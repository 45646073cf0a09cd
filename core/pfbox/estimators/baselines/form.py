"""The first-order reliability method: replace the limit state by its tangent plane."""

import numpy as np
from scipy.special import ndtr

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.modes.design_points import DesignPoints
from pfbox.numerics.counter import Counter, LimitState


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Φ(−β), with β the distance to the nearest design point found."""
    model = Counter(g, settings.max_evaluations)
    found = DesignPoints(model, dimension, rng, settings, most=2)  # a second is a warning
    pf = first_order(found)
    trace = Trace(modes=found.modes, history=((model.used, pf),))
    return Estimate(pf, None, None, model.used, "form", doubts("FORM", found, model), trace)


def first_order(found: DesignPoints) -> float:
    return float(ndtr(-found.modes[0].distance)) if found.modes else float(found.origin <= 0)


def doubts(name: str, found: DesignPoints, model: Counter) -> tuple[Diagnostic, ...]:
    """The warnings of an approximation at one design point."""
    warnings = [
        Diagnostic(
            Code.APPROXIMATION,
            f"{name} is an approximation with unknown error. Check it with a sampling method.",
        )
    ]
    if not found.modes:
        warnings.append(
            Diagnostic(
                Code.NOT_CONVERGED,
                "No design point was found, so this result says only whether the median inputs "
                "fail. It is not an estimate of the failure probability.",
            )
        )
    elif not found.converged:
        warnings.append(
            Diagnostic(
                Code.NOT_CONVERGED,
                "The search for the design point did not converge, as happens at a corner or a "
                "jump of the limit state. The result may be far out.",
            )
        )
    if len(found.modes) > 1:
        warnings.append(
            Diagnostic(
                Code.MISSED_MODE,
                f"There is another failure mode (β = {found.modes[1].distance:.3g}), or the limit "
                f"state is strongly curved. {name} counts one design point only: use auto.",
            )
        )
    if model.remaining < (2 * len(found.modes[0].direction) if found.modes else 2):
        warnings.append(
            Diagnostic(
                Code.BUDGET,
                f"The budget of {model.budget:,} model calls ran out before the search and its "
                "checks were complete. Allow more evaluations.",
            )
        )
    return tuple(warnings)
