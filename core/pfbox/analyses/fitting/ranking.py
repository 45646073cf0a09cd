"""Which families the measurements favour, and which they reject."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr

from pfbox.analyses.empirical import Empirical
from pfbox.analyses.fitting import boxes
from pfbox.analyses.fitting.candidates import CANDIDATES, FittedFamily
from pfbox.analyses.fitting.likelihood import NoBound
from pfbox.analyses.fitting.sample import CondensedSample
from pfbox.analyses.grouping import Grouping, is_open, tally
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.inputs.distribution import Distribution, log_mass
from pfbox.inputs.variables import Range

# Differences in AICc, on Burnham and Anderson's scale.
ALIKE = 4.0
CLEARLY_WORSE = 10.0
FEWEST = 5  # failures, for a comparison to mean anything
_RISK = 0.01  # that a test rejects the true family
# √n times the distance that a fitted family exceeds with about that risk, by the number of its
# parameters that are not ends of its support.
_KOLMOGOROV = (1.63, 1.3, 1.06, 1.06)
_PER_CELL = 5  # failures
_MOST_CELLS = 12
_ROUNDS = 200


class Rank(NamedTuple):
    dist: str
    excess: float  # its AICc, less the least of any family
    fits: bool  # whether it passes the test of fit
    log_likelihood: float


def rank(
    given: Measurements, grouping: Grouping, chosen: str, support: Range | None
) -> tuple[Rank, ...]:
    """The families that could have given the measurements, best first."""
    data, found = grouping.data, []
    sample, test = CondensedSample.of(data.low, data.high, data.counts), FitTest(grouping)
    if sample.informative < FEWEST:
        return ()
    for name, candidate in CANDIDATES.items():
        ends = boxes.domain(name, support if name == chosen else None)
        # An end at which the density jumps gains twice as much by chance as another parameter.
        n, size = len(data), len(candidate.axes)
        penalty = 2 * (size + candidate.jumps) + 2 * size * (size + 1) / (n - size - 1)
        if boxes.outside(name, given, grouping, ends).any():
            continue
        try:
            likelihood = boxes.likelihood(name, sample, ends)
            best, peak = likelihood.maximise(tolerance=0.02)
        except NoBound:
            continue
        if name == chosen or not likelihood.is_endless(best):  # else it mimics a simpler family
            fits = test.passes(candidate, likelihood.member(best))
            found.append(Rank(name, penalty - 2 * peak, fits, peak))
    found.sort(key=lambda each: each.excess)
    return tuple(each._replace(excess=each.excess - found[0].excess) for each in found)


class FitTest:
    """Kolmogorov and Smirnov's test, or for censored and grouped data one of likelihood ratio."""

    def __init__(self, grouping: Grouping) -> None:
        data, self._plain = grouping.data, grouping.plain
        self.name = "Kolmogorov-Smirnov test" if self._plain else "likelihood-ratio test"
        if self._plain:
            self._empirical, self._n = Empirical.of(data, 2_000), len(data)
            return
        self._edges = np.r_[-np.inf, _cell_edges(data), np.inf]
        # Only its cell matters, for a row that lies within one.
        cell = self._edges.searchsorted(data.high).clip(1)
        inside = (data.low >= self._edges[cell - 1]) & (data.high < np.inf)
        low = np.where(inside, self._edges[cell - 1], data.low)
        self._rows = CondensedSample.of(
            low, np.where(inside, self._edges[cell], data.high), data.counts
        )

    def passes(self, candidate: FittedFamily, law: Distribution) -> bool:
        if self._plain:
            distance = self._empirical.distance(ndtr(law.to_standard(self._empirical.x)))
            limit = _KOLMOGOROV[len(candidate.axes) - candidate.ends]
            return bool(distance * np.sqrt(self._n) <= limit)
        cells = len(self._edges) - 1
        return cells < 3 or bool(self._gain(law) <= chdtri(cells - 1, _RISK))

    @np.errstate(all="ignore")
    def _gain(self, law: Distribution) -> float:
        """Twice the log-likelihood that is gained if each cell may have any probability."""

        def standard(x: Array) -> Array:
            return np.where(np.isinf(x), x, law.to_standard(x))

        rows, edges = self._rows, standard(self._edges)
        low, high = standard(rows.low)[:, None], standard(rows.high)[:, None]
        parts = log_mass(np.maximum(low, edges[:-1]), np.minimum(high, edges[1:]))
        whole, cells = log_mass(low, high), log_mass(edges[:-1], edges[1:])
        if not np.isfinite(whole).all():
            return np.inf
        shares = np.where(parts > -np.inf, np.exp(parts - cells), 0)  # of each cell, in each row
        mass = rows.weights @ np.exp(parts - whole) / rows.weights.sum()
        for _ in range(_ROUNDS):  # expectation and maximisation
            growth = (rows.weights / (shares @ mass)) @ shares / rows.weights.sum()
            mass *= growth
            if growth.max() < 1 + 1e-4:
                break
        return float(2 * rows.weights @ (np.log(shares @ mass) - whole[:, 0]))


def _cell_edges(data: Measurements) -> Array:
    """Edges that share the failures equally, and that set the censored tails apart."""
    seen = ~is_open(data) if (~is_open(data)).any() else data.low == -np.inf
    if not seen.any():
        return np.empty(0)
    ends, counts = tally(data.high[seen], data.counts[seen])
    cells = int(np.clip(counts.sum() // _PER_CELL, 1, _MOST_CELLS))
    edges = ends[counts.cumsum().searchsorted(counts.sum() * np.arange(1, cells) / cells)]
    if len(ends) <= min(counts.sum() / _PER_CELL, 2 * _MOST_CELLS):  # a few classes: keep them all
        edges = ends[:-1]
    first = data.high[data.low == -np.inf].min(keepdims=True) if data.below_limit else []
    return np.unique(np.r_[first, edges, ends[-1:] if data.survivors else []])
