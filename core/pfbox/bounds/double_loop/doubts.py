"""What a double loop says when its search leaves a doubt."""

from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import Estimate
from pfbox.sides import Side

SHARP = Diagnostic(
    Code.NARROW_PEAK,
    "pF has a very narrow peak along an interval. It was followed to its top, but a second peak "
    "as narrow could have been missed: split the interval to check.",
    "upper",
)
OUT_OF_CALLS = Diagnostic(
    Code.BUDGET,
    "The search ran out of model calls, so the true bounds may be wider; raise max_evaluations.",
)
UNEXPLAINED = Diagnostic(
    Code.MISSED_EXTREME,
    "A probe failed at a likely point, in a region too small for the estimates to follow, so the "
    "upper bound may be too low.",
    "upper",
)


def not_settled(side: Side) -> Diagnostic:
    return Diagnostic(
        Code.NOT_SETTLED,
        f"The search for the {side} bound did not settle, so the true bound may lie further out, "
        "by more than the sampling error.",
        side,
    )


def unconfirmed(side: Side, rough: Estimate) -> Diagnostic:
    return Diagnostic(
        Code.MISSED_MODE,
        f"The search saw about {rough.pf:.2g} at the {side} bound, which the final estimate does "
        "not confirm; one of them has missed part of the failure region.",
        side,
    )
