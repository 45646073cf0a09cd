"""The warnings with which any estimator may end."""

from pfbox.diagnostics import Code, Diagnostic
from pfbox.numerics.confidence import Probability
from pfbox.numerics.counter import Counter

_ROUGH = 0.3  # a coefficient of variation above which the error itself is unreliable


def budget_warning(budget: int, cov: float | None, target: float) -> Diagnostic:
    """For a run that the budget stopped short of its target coefficient of variation."""
    reached = (
        "before the error could be estimated"
        if cov is None
        else f"at a coefficient of variation of {cov:.2g}, where the target was {target:.2g}"
    )
    doubt = " So rough a run can miss most of the probability." if (cov or 0) > _ROUGH else ""
    return Diagnostic(
        Code.BUDGET,
        f"The budget of {budget:,} model calls ran out {reached}.{doubt} Allow more evaluations.",
    )


def no_failure_warning(evaluations: int, limit: float) -> Diagnostic:
    """For a run whose answer is only an upper limit."""
    return Diagnostic(
        Code.NO_FAILURE,
        f"No failure was found in {evaluations:,} model calls. The failure probability is "
        f"below {limit:.2g} with 95 % confidence, but need not be zero.",
    )


def closing_warnings(
    model: Counter, summary: Probability, target: float, finished: bool
) -> list[Diagnostic]:
    """What to say about how a sampling run ended."""
    if not model.failures:
        return [no_failure_warning(model.used, summary.ci[1])]
    if summary.pf == 0:
        return [
            Diagnostic(
                Code.BUDGET,
                f"Failure is possible, but {model.used:,} model calls were too few to measure its "
                "probability, so only an upper limit is given. Allow more evaluations or use "
                "another method.",
            )
        ]
    return [] if finished else [budget_warning(model.budget, summary.cov or None, target)]


def unsettled_warning(count: int, total: int) -> Diagnostic:
    return Diagnostic(
        Code.NOT_CONVERGED,
        f"The search for roots did not converge on {count:,} of {total:,} lines, "
        "so the error may be larger than stated.",
    )
