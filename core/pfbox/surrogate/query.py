"""One question to a stand-in, and how precise its answer must be."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pfbox.models.model import Values
from pfbox.numerics.normal import ORDINARY
from pfbox.surrogate.band import Case, DoubtBand
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.stand_in import StandIn

ROUND = 8  # calls, however many workers there are
MANY_INPUTS = 24  # beyond which the dimension is reduced
NEGLIGIBLE = 1e-15  # a probability that is not worth a call
FAR_BELOW = 30  # times: a bound so far under the allowable probability needs no precision
ROUGHEST = 0.4  # the doubt up to which a correction to first order serves
_FEW_INPUTS = 3  # among which one round of probes points every way
_SHARE = 0.7  # of the target error that is left to the stand-in; the rest is sampling on it

Solve = Callable[[StandIn, bool], Case]  # a bound on a stand-in: roughly, or if true in earnest


@dataclass(frozen=True)
class Query:
    """In its methods, `slack` is how many times the target error will do."""

    reach: Reach
    constants: Values
    cov: float
    remaining: Callable[[], float]  # real calls
    level: float | None = None  # if only the upper bound's place beside this probability matters
    afresh: bool = False  # no earlier check stands for this question
    least_stake: float | None = None  # if a smaller bound needs no precision, whatever the `level`

    def stake(self, band: DoubtBand) -> float:
        """The probability beside which an error is judged."""
        least = (self.level or 0.0) / FAR_BELOW if self.least_stake is None else self.least_stake
        return max(band.pf, least, NEGLIGIBLE)

    def is_minor(self, band: DoubtBand) -> bool:
        """Whether a bound is too small to matter, so that its interval is all there is to say."""
        return band.pf < self.stake(band) / 10

    def slack(self, band: DoubtBand) -> float:
        """For the upper bound."""
        if self.level is None:
            return 1.0
        return 1 + min(abs(np.log(self.stake(band) / self.level)), 3)

    def is_known(self, band: DoubtBand, slack: float) -> bool:
        """Whether the stand-in's own account of a bound is narrow enough to need no check."""
        return band.coherence() * band.at_stake / self.stake(band) <= 1.5 * self.cov * slack

    def is_ready(self, band: DoubtBand, slack: float, calls: float) -> bool:
        """Whether a check of so many calls would bring a bound within its target."""
        smooth = band.at_stake <= ROUGHEST * slack**0.5 * self.stake(band)
        return smooth and self.check_size(band, slack) <= max(calls, ROUND)

    def check_size(self, band: DoubtBand, slack: float) -> float:
        return (band.at_stake / self.stake(band) / (_SHARE * self.cov * slack)) ** 2


def least_calls(reach: Reach) -> int:
    """Below this many, learning cannot end."""
    columns = len(reach.space.labels)
    return sum(probe_counts(reach)) + 2 * ROUND + (columns + 1) * (columns > MANY_INPUTS)


def probe_counts(reach: Reach) -> tuple[int, int, int]:
    """Before anything is known; then near and far. A resonance hides in an interval."""
    columns = min(len(reach.space.labels), MANY_INPUTS)
    more = ROUND * reach.imprecise + 3 * ROUND * (len(reach.intervals) > 0)
    far = ROUND if columns <= _FEW_INPUTS else 4 * ROUND
    first, near = in_rounds(7 + 3 * columns), in_rounds(2 * columns)
    return first + more, near + more, max(far, ROUND + 5 * more)


def in_rounds(calls: float) -> int:
    return ROUND * max(int(np.ceil(calls / ROUND)), 1)


def beta_of(pf: float) -> float:
    return float(np.clip(-ndtri(pf), 0, ORDINARY))
