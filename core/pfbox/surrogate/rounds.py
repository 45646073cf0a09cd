"""The kinds of round in which the real model is called."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from pfbox.arrays import Array
from pfbox.surrogate.band import DoubtBand
from pfbox.surrogate.learner import Learner
from pfbox.surrogate.query import ROUND, Query, Solve, beta_of, in_rounds, probe_counts

_NEAR, _FAR = (0.8, 1.0), (1.1, 1.5)  # shells of probes; see `Reach.probes`
_PURSUITS = 4  # rounds of calls round dips
_ELSEWHERE, MOST_PLACES = 0.25, 4  # a move of an interval on the chart, and how many to follow
BRACKET = np.array([-5, -3.6, -2.2, -1, 1, 2.2, 3.6, 5]) / 100  # of an interval, round a peak


class Rounds:
    """It remembers what they have covered, from one `query` to the next."""

    query: Query

    def __init__(self, learner: Learner, rng: np.random.Generator) -> None:
        self.learner, self.rng = learner, rng
        self.count = 0  # of learning, as opposed to checking
        self.places: list[Array] = []  # values of the intervals that have been varied
        self.false_alarms = 0.0  # failures that threats promised in vain
        self.audited = 0.0  # the pF at which calls deep in the failure region last all failed
        self.sparing = False  # whether probes leave out the places of earlier calls
        self._probes = 0, 0  # near and far, so far
        self._pursuits = 0

    def band(self, solve: Solve, earnest: bool, lowered_by: float = 0.0) -> DoubtBand:
        case = solve(self.learner.stand_in.lowered(lowered_by), earnest)
        band = DoubtBand(case, beta_of(case.pf), self.rng)
        self.score(band)
        return band

    def score(self, band: DoubtBand) -> None:
        learner = self.learner
        band.update(learner.stand_in, learner.rows(band.x, self.query.constants), learner.caution)

    def among(self, wanted: list[Array], size: int = ROUND) -> bool:
        """False if every point was known, as happens among a few focal elements."""
        learner, query = self.learner, self.query
        size, chosen = int(min(size, query.remaining())), list[Array]()
        for done, x in enumerate(wanted):
            count = (size - sum(map(len, chosen))) // (len(wanted) - done)
            chosen.append(x[learner.stand_in.most_telling(learner.rows(x, query.constants), count)])
        before, self.count = len(learner), self.count + 1
        learner.learn(np.vstack(chosen), query.constants)
        learner.refuse_plateau(before)
        return len(learner) > before

    def probe(self, band: DoubtBand) -> None:
        """Calls that owe nothing to the stand-in's own doubt, out to where a mode would matter.

        A margin in larger units shows only where it fails, so more calls go farther out. Those
        would blur the fit, and are kept only if they tell against it.
        """
        query, beta = self.query, beta_of(self.query.stake(band))
        _, near, far = probe_counts(query.reach)
        x = [query.reach.probes(max(near - self._probes[0], ROUND), beta, self.rng, _NEAR)]
        if far > self._probes[1]:
            x.append(query.reach.probes(far - self._probes[1], beta, self.rng, _FAR))
        self._probes = max(near, self._probes[0]), max(far, self._probes[1])
        if self.sparing:
            x = [self.unvisited(each) for each in x]
        points = np.vstack(x)[: int(min(query.remaining(), sum(map(len, x))))]
        if len(points):
            self.count += 1
            self.learner.learn(points, query.constants, sure=len(x[0]))

    def can_pursue(self) -> bool:
        return self._pursuits < _PURSUITS and len(self.learner.dips()) > 0

    def pursue(self, band: DoubtBand) -> None:
        """Calls round the dips: a short way off, or with some random inputs drawn anew.

        A fit takes a dip to depend on the same inputs as the rest of g. A resonance does not.
        """
        query, rng, dips = self.query, self.rng, self.learner.dips()
        count = int(min(2 * ROUND, query.remaining()))
        others = query.reach.probes(count, beta_of(query.stake(band)), rng, _NEAR)
        x = np.resize(rng.permutation(dips), others.shape)
        random = np.isin(np.arange(x.shape[1]), query.reach.space.random)
        share = np.where(rng.random((count, 1)) < 0.5, 0.3 * rng.random((count, 1)), 0.0)
        swapped = (share == 0) & random & (rng.random(x.shape) < 0.35)
        share = np.where(swapped, 1.0, np.where(share == 0, 0.02, share))
        self._pursuits, self.count = self._pursuits + 1, self.count + 1
        self.learner.learn(x + share * (others - x), query.constants, retune=True)

    def can_look_aside(self) -> bool:
        reach, reduced = self.query.reach, self.learner.chart.mixing is not None
        spare = self.query.remaining() >= ROUND
        return spare and len(reach.intervals) > 0 and not (reduced or reach.linked)

    def is_new_place(self, band: DoubtBand) -> bool:
        """Whether the bound has moved to values of the intervals that have not been varied."""
        if not self.can_look_aside():
            return False
        columns = self.query.reach.intervals
        here = np.median(band.x[band.draw()][:, columns], axis=0)
        near = _ELSEWHERE * self.learner.chart.unit[columns]
        moved = all((np.abs(here - there) > near).any() for there in self.places)
        return moved and len(self.places) < MOST_PLACES

    def look_aside(self, band: DoubtBand) -> None:
        """Calls in the band all share their intervals' values, and so say nothing of others."""
        query = self.query
        columns, x = query.reach.intervals, band.x[band.draw()]
        self.places.append(np.median(x[:, columns], axis=0))
        count = int(min(in_rounds(min(4 * len(columns), 32 + len(columns))), query.remaining()))
        self.count += 1
        x = np.resize(x, (count, x.shape[1]))
        self.learner.learn(query.reach.neighbours(x, self.rng), query.constants)

    def sharpen(self, start: Array) -> int | None:
        """Calls across each worst value that lies inside its interval. Gives the lowest, if any."""
        learner, query, best = self.learner, self.query, None
        for column, steps in product(query.reach.inside(start)[:3], (BRACKET, BRACKET / 6)):
            if query.remaining() >= 2 * ROUND:
                self.count += 1
                learner.learn(moved := query.reach.along(start, column, steps), query.constants)
                rows = learner.rows(np.vstack([start, moved]), query.constants)
                called = np.flatnonzero(cdist(learner.x, rows).min(axis=1) == 0)
                levels = learner.values[called] / (learner.values.std(axis=0) + 1e-150)
                best = int(called[levels.min(axis=1).argmin()])
                start = learner.x[best, : len(start)]
        return best

    def unvisited(self, x: Array) -> Array:
        """Without the points that are nearer to an earlier call than to each other."""
        learner = self.learner
        if not len(learner) or len(x) < 2:
            return x
        z = learner.chart(learner.rows(x, self.query.constants)).curved
        apart = np.sort(cdist(z, z), axis=1)[:, 1]
        return x[cdist(z, learner.chart(learner.x).curved).min(axis=1) > apart]
