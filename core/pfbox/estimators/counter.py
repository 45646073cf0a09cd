"""Counting model calls against a budget, and the warnings that every estimator shares."""

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import LimitState
from pfbox.numerics.confidence import Summary

_BATCH_NUMBERS = 2_000_000  # 16 MB of points


class OutOfBudgetError(Exception):
    """A batch did not fit in the budget. Estimators catch this; it never reaches a user."""


class Counter:
    """A limit state that counts its calls and refuses, whole, a batch that exceeds the budget.

    Counters nest: `Counter(counter, 100)` gives one stage of a method a budget of its own.
    """

    def __init__(self, g: LimitState, budget: int) -> None:
        self._g = g
        self.budget = min(budget, g.remaining) if isinstance(g, Counter) else budget
        self.used = 0
        self.failures = 0

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    def __call__(self, points: Array) -> Array:
        if len(points) > self.remaining:
            raise OutOfBudgetError
        if len(points) == 0:
            return np.empty(0)
        values = np.asarray(self._g(points), dtype=float)
        self.used += len(points)
        self.failures += int(np.count_nonzero(values <= 0))
        return values

    def at(self, point: Array) -> float:
        """The value at one point."""
        return float(self(point[None, :])[0])


def batch_limit(dimension: int) -> int:
    """The most points to hold in one batch, which bounds memory in high dimension."""
    return max(16, _BATCH_NUMBERS // dimension)


def budget_warning(budget: int, cov: float | None, target: float) -> Diagnostic:
    """For a run that the budget stopped short of its target coefficient of variation."""
    reached = (
        "before the error could be estimated"
        if cov is None
        else f"at a coefficient of variation of {cov:.2g}, where the target was {target:.2g}"
    )
    doubt = " So rough a run can miss most of the probability." if (cov or 0) > 0.3 else ""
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
    model: Counter, summary: Summary, target: float, finished: bool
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
