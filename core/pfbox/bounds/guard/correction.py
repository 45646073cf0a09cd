"""Setting an estimate beside the sample of an enclosure, and taking the sample's word for it."""

from dataclasses import replace

import numpy as np

from pfbox.bounds.guard.evidence import FAILURES, WORK, Evidence
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.sampled import Finding
from pfbox.estimators.estimate import Estimate, Points, Trace
from pfbox.sides import SIGN

_TAIL = 0.025  # of a 95 % interval
_TAIL_IF_HIGH = 0.01  # an estimate that is too high is the lesser fault, so it takes more to show
_ROUGH = 1.8  # times the target error: an estimator that ends beyond it has met trouble
_FINER = 2  # how many times finer than that target the second sample is
_MOST_FAILURES = 100_000
_SHOWN = 1500  # points kept for pictures


def corrected(evidence: Evidence, found: Finding, bound: Bound) -> Bound:
    """The bound, or if two samples in turn contradict it, an estimate from the second.

    `found` is the first: the sample at the bound's θ, or at one that is further out.
    """
    side, t, options = found.side, found.t, evidence.problem.options
    free = options.lines is None and options.max_evaluations is None
    # Half a 95 % interval is about two standard errors.
    error = (bound.span[1] - bound.span[0]) / 4 / bound.pf if bound.pf else 0.0
    rough = free and error > _ROUGH * options.cov
    if side == "upper" and not (bound.pf or found.inner):
        return _limited(bound, evidence.ends[side].outer)
    # A lower bound of 0 gets a sample of its own, which can show that it is exactly 0.
    unproved = not (bound.pf or evidence.by_elements)
    if not (rough or unproved or _disagree(found, bound)):
        return bound
    failures = int(np.clip((_FINER / options.cov) ** 2, FAILURES, _MOST_FAILURES))
    guess = found.sample.probability(found.inner) or rough * bound.pf
    found = evidence.afresh(side, t, guess, failures, WORK["upper" if guess else "lower"])
    if not found.inner:
        is_zero = side == "lower" and not bound.pf
        return _limited(bound, found.end.inner) if is_zero else bound
    finer = rough and found.closed and found.inner**-0.5 < error
    if not (finer or _disagree(found, bound)):
        return bound
    glass = evidence.glass
    if glass.by_sets or (t == evidence.t_of(bound)).all():
        return _estimated(glass, found, bound)
    if SIGN[side] * (found.sample.probability(found.inner) - bound.pf) < 0:
        return bound
    theta = glass.theta(t)
    at = evidence.problem.space.describe(theta, glass.box.imprecise)
    moved = replace(bound, at=at, found_by="branch and bound", theta=theta, conjugate=False)
    return _estimated(glass, found, moved)


def _disagree(found: Finding, bound: Bound) -> bool:
    """Whether the sample's count and the estimate differ by more than both their errors."""
    sample, (least, most) = found.sample, sorted((found.inner, found.outer))
    low, high = sample.probability(least), sample.probability(most)
    below, above = low - sample.at_least(least, _TAIL), sample.at_most(most, _TAIL_IF_HIGH) - high
    return bool(
        low - bound.pf > np.hypot(below, bound.span[1] - bound.pf)
        or bound.pf - high > np.hypot(above, bound.pf - bound.span[0])
        or (least and not bound.pf)
    )


def _estimated(glass: GlassBox, found: Finding, bound: Bound) -> Bound:
    """The bound from the sample alone. Its interval also covers the points left in doubt."""
    sample, count = found.sample, found.inner
    least, most = sorted((count, found.outer))
    pf, low = sample.probability(count), sample.at_least(least, _TAIL)
    excess = max(pf, 1.0)  # a cover's mass may exceed 1, and so may a lucky count's share of it
    pf, ci = pf / excess, (low / excess, sample.at_most(most, _TAIL))
    cov = float(np.sqrt((1 - count / sample.trials) / count))
    shown = np.flatnonzero(found.failing)[:: -(-count // _SHOWN)]
    values = np.fmin(glass.g(sample.u, found.t)[shown], 0)
    points = Points(sample.u.T[shown], values, np.full(len(shown), pf / len(shown)), 0 * shown)
    estimate = Estimate(pf, cov, ci, 0, "is", trace=Trace(points=points))
    found_by = f"{bound.found_by.split(';')[0]}; sampled in the enclosure"
    return bound.with_estimate(estimate, found_by=found_by, corrected=True)


def _limited(bound: Bound, limit: float) -> Bound:
    """A bound at which nothing failed, with the enclosure's upper limit if that is lower."""
    if bound.estimate is None or limit >= bound.span[1]:
        return bound
    if not limit:
        estimate = replace(bound.estimate, cov=0.0, ci=(0.0, 0.0), warnings=())
        return bound.with_estimate(estimate, found_by=f"{bound.found_by}; proved not to fail")
    text = (
        "No failure was found, by the search or in the enclosure. The failure probability is "
        f"below {limit:.2g} with 95 % confidence, but need not be zero."
    )
    warnings = (Diagnostic(Code.NO_FAILURE, text),)
    return bound.with_estimate(replace(bound.estimate, ci=(0.0, limit), warnings=warnings))
