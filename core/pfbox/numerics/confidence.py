"""95 % intervals for a probability, from counts, weighted samples or a few replicates."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from pfbox.arrays import Array

_TAIL = 0.025
# A run that stops once its error looks small tends to stop when that error is underestimated.
# Aiming at 96.5 % pays for this.
_STOPPED_TAIL = 0.0175


class Probability(NamedTuple):
    """A probability with its error: the first three fields of an `Estimate`."""

    pf: float
    cov: float | None
    ci: tuple[float, float]

    def meets(self, target: float) -> bool:
        return self.cov is not None and self.cov <= target


UNKNOWN = Probability(0.0, None, (0.0, 1.0))


def upper_limit(samples: int) -> float:
    """The largest probability consistent with no failure in so many independent samples."""
    return float(-np.expm1(np.log(_TAIL) / samples)) if samples > 0 else 1.0


def samples_for(limit: float) -> int:
    """How many independent samples without a failure bring `upper_limit` below `limit`."""
    return int(np.log(_TAIL) / np.log1p(-limit)) + 1


def binomial(failures: int, samples: int, mass: float = 1.0) -> Probability:
    """Clopper and Pearson's interval, for samples from a region of probability `mass`."""
    if failures == 0:
        return Probability(0.0, None, (0.0, mass * upper_limit(samples)))
    safe = samples - failures
    low = betaincinv(failures, safe + 1, _TAIL)
    high = betaincinv(failures + 1, safe, 1 - _TAIL) if safe else 1.0
    cov = float(np.sqrt(safe / (samples * failures)))
    return Probability(mass * failures / samples, cov, (mass * float(low), mass * float(high)))


def from_contributions(values: Array) -> Probability:
    """The mean of independent, non-negative, possibly skewed estimates of one probability.

    They may be single weighted samples, lines, or a few replicates of a whole run. A sample
    that lacks its rare large values has both a low mean and a low variance, so Student's
    interval is joined with its logarithmic form and with Hall's correction for skewness, and
    heavy tails cost degrees of freedom. With no positive value the interval is (0, 1): only
    the caller knows what upper limit its sampling supports.
    """
    n = len(values)
    largest = float(values.max(initial=0.0))
    if largest <= 0:
        return UNKNOWN
    scaled = values / largest  # squares of far-tail probabilities would underflow
    mean = float(scaled.mean())
    pf = min(mean * largest, 1.0)
    if n < 2:
        return Probability(pf, None, (0.0, 1.0))
    spread = float(scaled.std(ddof=1))
    cov = spread / mean / n**0.5
    if cov < 1e-14:  # values that are all 1 are a count, with no safe sample in it
        return Probability(pf, 0.0, (pf if pf < 1 - 1e-14 else 1 - upper_limit(n), pf))
    standard = (scaled - mean) / spread
    squares = standard * standard
    skewness, kurtosis = float(np.mean(squares * standard)), float(np.mean(squares * squares))
    # Satterthwaite: the chi-square that has the variance of this sample variance.
    freedom = min(n - 1, max(2.0, 2 * n / max(kurtosis - 1, 1e-9)))
    quantile = _quantile(freedom)
    above = min(_hall(quantile, max(skewness, 0.0) / n**0.5), 2 * quantile)
    below = min(_hall(quantile, max(-skewness, 0.0) / n**0.5), 2 * quantile)
    high = max(1 + above * cov, float(np.exp(min(quantile * cov, 50.0))))
    return Probability(pf, cov, (pf * max(1 - below * cov, 0.0), min(pf * high, 1.0)))


def lognormal(pf: float, cov: float, freedom: float = np.inf) -> Probability:
    """The interval of an unbiased estimate that is a product of factors, such as subset levels.

    `freedom` is the number of degrees of freedom behind `cov`.
    """
    variance = float(np.log1p(cov * cov))
    reach = _quantile(freedom) * variance**0.5
    high = pf * float(np.exp(min(variance / 2 + reach, 700.0)))
    return Probability(pf, cov, (pf * float(np.exp(-reach)), min(high, 1.0)))


def widen(summary: Probability, error: float) -> Probability:
    """Allow for an absolute error that is not sampling error."""
    low, high = summary.ci
    if summary.pf <= 0:
        return summary
    error = max(error, 1e-12 * summary.pf)
    below, above = np.hypot(summary.pf - low, error), np.hypot(high - summary.pf, error)
    ci = max(summary.pf - float(below), 0.0), min(summary.pf + float(above), 1.0)
    return summary._replace(ci=ci)


def next_batch(samples: int, cov: float | None, target: float, least: int) -> int:
    """How many samples to add: most of what the error so far calls for, at most doubling."""
    if cov is None:
        return max(samples, least)
    wanted = 0.7 * samples * (min(cov / target, 10.0) ** 2 - 1)
    return int(max(min(wanted, samples), samples / 50, least))


def _quantile(freedom: float) -> float:
    return float(stdtrit(min(freedom, 1e6), 1 - _STOPPED_TAIL))


def _hall(quantile: float, skew: float) -> float:
    """Standard errors to the interval's end on the long side; `skew` is that of the mean."""
    if skew < 1e-6:
        return quantile
    return float(3 / skew * (1 - np.cbrt(1 - skew * (quantile + skew / 6))))
