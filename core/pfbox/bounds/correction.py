"""Setting an estimate beside the sample of an enclosure, and taking the sample's word for it."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.sampled import Finding
from pfbox.estimators.estimate import Estimate, Points, Trace

_TAIL = 0.025  # of a 95 % interval
_TAIL_IF_HIGH = 0.01  # an estimate that is too high is the lesser fault, so it takes more to show
_SHOWN = 1500  # points kept for pictures


def disagree(found: Finding, bound: Bound) -> bool:
    """Whether the sample's count and the estimate differ by more than both their errors."""
    sample, (least, most) = found.sample, sorted((found.inner, found.outer))
    low, high = sample.probability(least), sample.probability(most)
    below, above = low - sample.at_least(least, _TAIL), sample.at_most(most, _TAIL_IF_HIGH) - high
    return bool(
        low - bound.pf > np.hypot(below, bound.span[1] - bound.pf)
        or bound.pf - high > np.hypot(above, bound.pf - bound.span[0])
        or (least and not bound.pf)
    )


def estimated(
    glass: GlassBox, found: Finding, found_by: str, at: dict[str, float | str], theta: Array | None
) -> Bound:
    """The bound from the sample alone. Its interval also covers the points left in doubt."""
    sample, count = found.sample, found.inner
    least, most = sorted((count, found.outer))
    pf, ci = sample.probability(count), (sample.at_least(least, _TAIL), sample.at_most(most, _TAIL))
    cov = float(np.sqrt((1 - count / sample.trials) / count))
    shown = np.flatnonzero(found.failing)[:: -(-count // _SHOWN)]
    values = np.fmin(glass.g(sample.u, found.t)[shown], 0)
    points = Points(sample.u.T[shown], values, np.full(len(shown), pf / len(shown)), 0 * shown)
    estimate = Estimate(pf, cov, ci, 0, "is", trace=Trace(points=points))
    return Bound.of(estimate, f"{found_by.split(';')[0]}; sampled in the enclosure", at, theta)


def limited(bound: Bound, limit: float) -> Bound:
    """A bound at which nothing failed, with the enclosure's upper limit if that is lower."""
    if bound.estimate is None or limit >= bound.span[1]:
        return bound
    if not limit:
        estimate = replace(bound.estimate, cov=0.0, ci=(0.0, 0.0), warnings=())
        return Bound.of(estimate, f"{bound.found_by}; proved not to fail", bound.at, bound.theta)
    text = (
        "No failure was found, by the search or in the enclosure. The failure probability is "
        f"below {limit:.2g} with 95 % confidence, but need not be zero."
    )
    warnings = (Diagnostic(Code.NO_FAILURE, text),)
    estimate = replace(bound.estimate, ci=(0.0, limit), warnings=warnings)
    return Bound.of(estimate, bound.found_by, bound.at, bound.theta)
