"""The band of doubt round the predicted limit state, and what it means for one probability.

With F(t) the probability that a point's score is at most t, the stand-in's pF is F(0). A real call
in the band that lies z deviations above its prediction speaks for F(−z). The mean of F(−z) / F(0)
over calls drawn at random from the band corrects pF, with no bias to first order in the error,
whether or not the deviations are the right size.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp, softmax, stdtrit

from pfbox.arrays import Array, Indices, Mask
from pfbox.surrogate.branches import SHOCK
from pfbox.surrogate.stand_in import StandIn

_WIDE_SHARE = 0.25  # of the sample, drawn in every direction
_CANDIDATES = 160
_LEAST_COHERENCE = 0.4  # errors cancel along the limit state, but are not trusted to do so fully
_PRESUMED, _WORTH_AN_AUDIT = (1.5, 8.0), 0.15  # deviations below zero, and their share of pF
_UNSEEN = 0.15  # of the doubt: rare large errors, as at a kink, which a small check misses


class Case(NamedTuple):
    """Where one bound lies."""

    pf: float
    place: Callable[[Array], Array]  # from standard normal points to physical ones
    centres: Array  # of its failure modes, in standard normal space
    size: int  # of a sample that can be afforded


class Correction(NamedTuple):
    """Factors on the stand-in's pF: the best, and the ends of its 95 % interval."""

    factor: float
    low: float
    high: float
    error: float  # relative, one deviation
    ceiling: float = 0.0  # a probability that may lie where the stand-in sees no failure
    miss: float | None = None  # of one checking call, as a share of pF


class DoubtBand:
    """A weighted sample at one case. `update` scores it with the stand-in of the moment."""

    def __init__(self, case: Case, beta: float, rng: np.random.Generator) -> None:
        self.case, self._rng = case, rng
        self.u, self._log_weights = _sample(case.centres, case.size, beta, rng)
        self.x = case.place(self.u)
        self._first_failing: Mask | None = None

    def update(self, stand_in: StandIn, rows: Array, caution: float) -> None:
        """`caution` is how many times larger the errors have been than the stand-in expected."""
        self._stand_in, self._rows, self._caution = stand_in, rows, caution
        self._scores = scores = stand_in.scores(rows)
        order = np.argsort(scores)
        self._sorted = scores[order]
        self._cumulative = np.r_[0.0, np.cumsum(np.exp(self._log_weights[order]))]
        self._log_wrong = self._log_weights + log_ndtr(-np.abs(scores) / caution)
        self.pf = float(self._below(0.0))
        if self._first_failing is None:
            self._first_failing, self._first_pf = scores <= 0, self.pf
        self._failing = np.flatnonzero(scores <= 0)
        self._changed = np.exp(self._log_weights[self._first_failing != (scores <= 0)])
        # 1.25 makes it the change in pF if every prediction were one deviation out.
        self.at_stake = 1.25 * float(np.exp(logsumexp(self._log_wrong)))

    @property
    def doubt(self) -> float:
        return min(self.at_stake / self.pf, 1e6) if self.pf else np.inf

    def draw(self, count: int = _CANDIDATES) -> Indices:
        """Different points, each as likely as its weight times its chance of the wrong sign."""
        return self._without_repeats(self._log_wrong, count)

    def failing(self, count: int) -> Indices:
        """Points that are predicted to fail, each as likely as its share of pF."""
        weights = softmax(self._log_weights[self._failing])
        return self._rng.choice(self._failing, count, p=weights)

    def presumed(self) -> Indices:
        """Points that are predicted to fail, too surely to be drawn and yet not beyond doubt."""
        depth = -self._scores / self._caution
        rows = np.flatnonzero((depth > _PRESUMED[0]) & (depth < _PRESUMED[1]))
        if np.exp(self._log_weights[rows]).sum() <= _WORTH_AN_AUDIT * self.pf:
            return rows[:0]
        return rows[self._without_repeats(self._log_weights[rows], _CANDIDATES)]

    def beside(self, count: int) -> list[tuple[Indices, float]]:
        """Random points that are sure to fail, and sure to be safe out to twice pF.

        Each set comes with its probability, as a share of pF.
        """
        sure = _PRESUMED[0] * self._caution
        far = int(np.searchsorted(self._cumulative, self._below(sure) + self.pf))
        last = self._sorted[min(far, len(self._sorted) - 1)]
        found = []
        for mask in (self._scores < -sure, (self._scores > sure) & (self._scores <= last)):
            rows, weights = np.flatnonzero(mask), self._log_weights[mask]
            chosen = rows[self._without_repeats(weights, count)]
            found.append((chosen, np.exp(weights).sum() / self.pf))
        return found

    def is_refuted(self, drawn: Indices, surprises: Array) -> bool:
        """Whether a check shows the band to be far too narrow to hold the real limit state."""
        scores, shock = self._scores[drawn], SHOCK * self._caution
        flipped = ((scores <= 0) != (scores + surprises <= 0)) & (np.abs(scores) > shock)
        return bool(flipped.any() or np.median(np.abs(surprises)) > shock)

    def at_most(self, deviations: float) -> float:
        """pF if every prediction were so many deviations too high."""
        return float(self._below(deviations * self._caution))

    def coherence(self) -> float:
        """The share of the doubt that is left when errors along the limit state cancel."""
        if self.doubt >= 1:
            return 1.0
        shared = self._stand_in.correlation(self._rows[self.draw(64)]).mean()
        return max(float(np.sqrt(max(shared, 0))), _LEAST_COHERENCE)

    def unchecked(self) -> Correction:
        """The stand-in's own account of its error, scaled by how it has fared."""
        coherence = self.coherence()
        reach, error = 2 * self._caution * coherence, self.doubt * coherence
        low, high = self._below(np.array([-reach, reach])).tolist()
        if not (self.pf and self._first_pf and self.case.pf):
            return Correction(1.0, 0.0, 1.0, np.inf, max(high, self.pf + 2 * self.at_stake))
        high = max(high / self.pf, 1 + 2 * error)
        return self._since_solved(Correction(1.0, low / self.pf, high, error))

    def checked(self, drawn: Indices, surprises: Array) -> Correction:
        """From real calls at the points of one `draw`."""
        if not (self._first_pf and self.case.pf):
            return self.unchecked()
        if not _interchangeable(self._scores[drawn], surprises):
            return self.unchecked()._replace(low=0.0, error=1.0)
        ratios, count = self._below(-surprises) / self.pf, len(surprises)
        factor = max(float(ratios.mean()), 1e-3)
        scatter = max(float(ratios.std(ddof=1)), self.doubt / 2) / count**0.5
        # What a first-order correction leaves grows with the correction itself.
        rest = float(np.hypot(_UNSEEN * self.doubt, (factor - 1) / 4))
        reach = float(np.hypot(stdtrit(count - 1, 0.975) * scatter, 2 * rest)) / factor
        error = float(np.hypot(scatter, rest)) / factor
        miss = float(np.sqrt(np.mean((ratios - 1) ** 2)))
        ends = factor / (1 + reach), factor * (1 + reach)
        return self._since_solved(Correction(factor, *ends, error, miss=miss))

    def _since_solved(self, found: Correction) -> Correction:
        """Allow for what has been learnt since the case was solved, as this sample sees it."""
        moved = self.pf / self._first_pf
        noise = float(np.linalg.norm(self._changed)) / min(self.pf, self._first_pf)
        return found._replace(
            factor=moved * found.factor,
            low=moved * found.low / (1 + noise),
            high=moved * found.high * (1 + noise),
            error=float(np.hypot(found.error, noise)),
        )

    def _without_repeats(self, log_weights: Array, count: int) -> Indices:
        """A weighted draw: the greatest, once Gumbel noise is added."""
        return np.argsort(-(log_weights + self._rng.gumbel(size=len(log_weights))))[:count]

    def _below(self, score: Array | float) -> Array:
        return self._cumulative[np.searchsorted(self._sorted, score, side="right")]


def _interchangeable(scores: Array, surprises: Array) -> bool:
    """Whether about as many calls failed as would if each had had another's surprise.

    The correction takes that for granted. It is false where g jumps, or lies flat beside zero.
    """
    failed = np.count_nonzero(scores + surprises <= 0)
    chances = (scores[:, None] + surprises <= 0).mean(axis=1)
    return bool(abs(failed - chances.sum()) <= 0.5 + 2 * np.sqrt(chances @ (1 - chances)))


def _sample(
    centres: Array, size: int, beta: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points about the centres and all round the origin, and the logarithms of their weights."""
    count, dimension = centres.shape
    each = int((1 - _WIDE_SHARE) * size) // count if count else 0
    wide, spread = size - each * count, float(np.sqrt(1 + (beta + 1) ** 2 / max(dimension, 2)))
    u = rng.standard_normal((size, dimension))
    u[:wide] *= spread
    u[wide:] += np.repeat(centres, each, axis=0)
    # Each part's share of the density, over the standard normal density.
    near = u @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(max(each, 1))
    far = (u * u).sum(axis=1) * (1 - spread**-2) / 2 - dimension * np.log(spread) + np.log(wide)
    return u, -logsumexp(np.column_stack([near, far]), axis=1)
