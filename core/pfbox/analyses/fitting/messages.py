"""What a fit says when it refuses, and when it has doubts. A refusal names rows and a remedy."""

import numpy as np
from scipy.special import ndtr

from pfbox.analyses.fitting.candidates import CANDIDATES
from pfbox.analyses.fitting.likelihood import FEWEST_FOR_THREE, Incomputable, NoBound, TooFew
from pfbox.analyses.fitting.ranking import ALIKE, CLEARLY_WORSE, FEWEST, Rank
from pfbox.analyses.grouping import Grouping, is_open, quantiles, rows_named
from pfbox.arrays import Mask
from pfbox.data.measurements import Measurements
from pfbox.errors import InputError
from pfbox.inputs.distribution import Distribution
from pfbox.inputs.variables import Range

_NAMES = ("gumbel", "weibull", "frechet", "pareto", "rayleigh", "student")
_NAMED = 3  # families in a sentence
_BARELY_BOUNDED = 1e3  # the ratio of the ends of a range
_LARGE, _EXPECTED = 100, 0.01  # measurements, and how many of them a fit puts so far out
_FREE = "or use 'free' with a support"


def spelt(dist: str) -> str:
    if dist in ("gev", "pert"):
        return dist.upper()
    return " ".join(word.capitalize() if word in _NAMES else word for word in dist.split("_"))


def out_of_domain(name: str, data: Measurements, wrong: Mask, ends: Range) -> InputError:
    rows, count = rows_named(data, wrong), int(data.counts[wrong].sum())
    these = f"{count:,} measurement{'s' * (count > 1)} ({rows})"
    if not CANDIDATES[name].positive:
        reach = f"between {ends[0]:g} and {ends[1]:g}" if name == "beta" else f"above {ends[0]:g}"
        return InputError(
            "support",
            f"this {spelt(name)} distribution has only values {reach}, which rules out {these}. "
            "Give a support that lies beyond every measurement",
        )
    least = np.where(np.isinf(data.low), data.high, data.low)[wrong].min()
    remedy = (
        "If a zero means too small to measure, write it as below that limit, such as <0.1. If it "
        "is a state of its own, such as a calm, delete those rows: the fit then describes the "
        f"other {100 * (1 - count / len(data)):.3g} %, and their share belongs in the model"
        if least == 0
        else "Correct those rows, or choose a family that allows them, such as normal"
    )
    return InputError(
        "dist",
        f"a {spelt(name)} distribution has only values above zero, but the data reach {least:g} "
        f"in {these}. {remedy}",
    )


def unbounded(name: str, data: Measurements, fault: NoBound) -> InputError:
    """Why the measurements give no box."""
    seen, size = ~is_open(data), len(CANDIDATES[name].axes)
    failures, rows = int(data.counts[seen].sum()), rows_named(data)
    if isinstance(fault, Incomputable):
        cause = f"the measurements ({rows}) scatter too little, beside their size, to compute a"
        return InputError("data", f"{cause} {spelt(name)} fit. Try normal, or subtract a constant")
    if isinstance(fault, TooFew):
        shift = ", or give the least possible value as a support" * CANDIDATES[name].shifted
        cause = f"a {spelt(name)} fit needs {FEWEST_FOR_THREE} values that are not censored"
        remedy = f"Fit a family with two parameters{shift}"
        return InputError("data", f"{cause}, and there are {failures} ({rows}). {remedy}")
    limit = f"no {fault.side} limit on {fault.key}" if fault.key else "no limit on its parameters"
    if data.survivors == len(data) or data.below_limit == len(data):
        kind = "a survivor" if data.survivors else "below a limit"
        cause = f"every measurement is {kind} ({rows}), so nothing shows how far beyond they lie"
        remedy = f"Add measured values, {_FREE}"
    elif fault.key == "location" and CANDIDATES[name].shifted:
        cause = f"the measurements ({rows}) are not skewed enough to show where the values start"
        remedy = "Give the least possible value as a support, such as 0,inf, or fit no shift"
    elif not failures:  # a staircase test, or one inspection of each unit
        cause = f"every measurement is censored ({rows}), and too few show how much they scatter"
        remedy = f"Test more units, also at levels further apart, {_FREE}"
    elif failures <= size + 2 and failures < len(data):
        cause = f"only {failures} of the {len(data):,} measurements ({rows_named(data, seen)}) "
        cause += f"{'is' if failures == 1 else 'are'} not censored"
        simpler = "fit 'exponential' if the rate of failure is constant, " * (size > 1)
        remedy = f"Add measured values, {simpler}{_FREE}"
    elif data.low.max() <= data.high.min():
        cause = f"one value, {data.high.min():g}, agrees with every measurement ({rows})"
        remedy = f"Use narrower classes or intervals, {_FREE}"
    else:
        cause = f"these measurements ({rows}) are too few or too vague at this confidence"
        remedy = f"Add measurements, try a family with fewer parameters, {_FREE}"
    return InputError("data", f"{cause}: a {spelt(name)} fit has {limit}. {remedy}")


def barely_bounded(ranges: dict[str, Range], data: Measurements) -> list[str]:
    wide = [key for key, (low, high) in ranges.items() if 0 < _BARELY_BOUNDED * low < high]
    if not wide or not is_open(data).any():
        return []
    return [
        f"The measurements barely bound {' and '.join(wide)}: so much is censored that the box "
        "spans orders of magnitude, and bounds on a failure probability will be wide."
    ]


def misfit(name: str, test: str | None, ranking: tuple[Rank, ...], grouping: Grouping) -> list[str]:
    """`test` names the test that rejects the family, if one does."""
    own = next((each for each in ranking if each.dist == name), None)
    rivals = [each for each in ranking if each.fits and each is not own]
    near = [each.dist for each in rivals if each.excess < rivals[0].excess + CLEARLY_WORSE]
    others = sorted(near, key=lambda dist: CANDIDATES[dist].shifted)[:_NAMED]  # simple ones first
    advice = f"Try {' or '.join(others)}." if others else "No other family fits: try 'free'."
    if test:
        data = grouping.data
        if len(np.unique(data.low)) < len(data) / 3 and (data.low == data.high).all():
            advice += " Many values are equal; if they were rounded, give them as intervals."
        return [
            f"The measurements do not look {spelt(name)} ({test} at about 1 %), so the stated "
            f"confidence does not hold, least of all in the tails. {advice}"
        ]
    if own and own.excess > CLEARLY_WORSE and ranking[0].log_likelihood > own.log_likelihood:
        return [
            f"The measurements clearly favour {ranking[0].dist} over {name} (by "
            f"{own.excess:.3g} in AICc). The two differ most in the tails, which decide a small "
            f"failure probability. {advice}"
        ]
    return []


def comparison(name: str, ranking: tuple[Rank, ...]) -> list[str]:
    """A note on the families that do as well as this one."""
    own = next((each for each in ranking if each.dist == name), None)
    if own is None:
        return [f"Fewer than {FEWEST} measured values cannot tell families apart."] * (not ranking)
    alike = [
        each.dist
        for each in ranking
        if each is not own and each.fits and abs(each.excess - own.excess) < ALIKE
    ]
    if not alike or not own.fits:
        return []
    more = f" or {len(alike) - _NAMED} more" * (len(alike) > _NAMED)
    return [
        f"The measurements cannot tell {name} from {', '.join(alike[:_NAMED])}{more}. Their tails "
        "differ, so choose by the physics, or try each in the study."
    ]


def outliers(data: Measurements, log: bool, best: Distribution | None) -> list[str]:
    """Catches a slipped decimal mark, a total, or a code such as -999."""
    rows = ~is_open(data) & ((data.low > 0) | (not log))
    x, counts = (data.low[rows] + data.high[rows]) / 2, data.counts[rows]
    if counts.sum() < 8:
        return []
    scaled = np.log(x) if log else x
    first, median, third = quantiles(scaled, counts, [0.25, 0.5, 0.75])
    reach = np.abs(scaled - median)
    if first == third or reach.max() < (6 + np.log(counts.sum())) * (third - first):
        return []
    # One value cannot bend the fit of a large sample, so a heavy tail that expects it is real.
    if best and len(data) >= _LARGE:
        beyond = ndtr(-abs(best.to_standard(x[reach.argmax()])))
        if len(data) * beyond > _EXPECTED:
            return []
    worst = np.arange(len(rows)) == np.flatnonzero(rows)[reach.argmax()]
    return [
        f"The value {x[reach.argmax()]:g} lies very far from the rest. Check that "
        f"{rows_named(data, worst)} is a measurement."
    ]
