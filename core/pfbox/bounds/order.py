"""Keeping the lower bound below the upper. They are estimated apart, so they can cross."""

from collections.abc import Iterable
from dataclasses import replace

from pfbox.bounds.result import Bound, clearly_below
from pfbox.diagnostics import Code, Diagnostic
from pfbox.sides import Side

_MISLED = Diagnostic(
    Code.MISSED_EXTREME,
    "The case that was chosen for the lower bound fails more often than that for the upper, and "
    "takes its place. The search was misled, so the true bounds may be wider.",
)


def are_crossed(bounds: dict[Side, Bound]) -> bool:
    return "lower" in bounds and bounds["lower"].pf > bounds["upper"].pf


def uncrossed(bounds: dict[Side, Bound]) -> tuple[dict[Side, Bound], list[Diagnostic]]:
    """Crossed bounds in each other's place, with a warning if sampling error cannot explain it.

    Either may be the true extreme, so each interval reaches as far out as both of them.
    """
    lower, upper = bounds["upper"], bounds["lower"]
    warnings = [_MISLED] if clearly_below(lower.span, upper.span) else []
    least, most = min(lower.span[0], upper.span[0]), max(lower.span[1], upper.span[1])
    return {
        "upper": replace(upper, ci=upper.ci and (upper.ci[0], most)),
        "lower": replace(lower, ci=lower.ci and (least, lower.ci[1])),
    }, warnings


def of_both_sides(warnings: Iterable[Diagnostic]) -> list[Diagnostic]:
    """After crossing, a doubt of the lower bound is one of the upper too."""
    return [Diagnostic(w.code, w) if w.side and w.doubts("lower") else w for w in warnings]
