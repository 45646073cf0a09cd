"""Draw rounds of lines, adapting their scheme, until the error meets its target.

A change of scheme starts the estimate afresh, so the lines that count never chose their own
density. The rounds before it are a pilot.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from pfbox.arrays import Array
from pfbox.estimators.auto.adapt import line_tracks, refit
from pfbox.estimators.auto.cells import rebalance
from pfbox.estimators.auto.feet import effective_size
from pfbox.estimators.auto.sampler import REPLICATES, Round, Sampler, Scheme
from pfbox.estimators.auto.start import ThoroughSurvey
from pfbox.estimators.estimate import Settings
from pfbox.estimators.modes.explore import MOST_BRANCHES
from pfbox.numerics.confidence import UNKNOWN, Probability, from_contributions, widen
from pfbox.numerics.counter import Counter, batch_limit
from pfbox.numerics.design_point.descent import Descent
from pfbox.numerics.lines import Lines, join
from pfbox.numerics.normal import tail

_LEAST_LINES = 16
_USUAL_COV = 0.05  # the target error for which the numbers of lines below are stated
_COLD_LINES, _WARM_LINES = 64, 48  # the least, so that a part of pF cannot hide between them
_MOST_CHANGES = 12  # of the scheme: after so many, lines do not suit the limit state
_MOST_RESTARTS = 3
_WORTH_CHANGING = 0.75  # a new scheme must promise at most this share of the lines still needed
_LEAST_VARIANCE = 0.25, 0.4  # the share that strata are taken to leave, in two inputs and in more
_UNSEEN = 0.15  # times the target error: a small mode or gap that probes and checks cannot rule out
_PATIENCE = 1200  # model calls on lines, before another method is considered
_LARGEST_ROUND = 4096
_MOST_NUMBERS = 40_000_000  # in the feet that are kept


class Integration:
    """The state of one run: its scheme, its rounds of lines and their summary."""

    def __init__(
        self, model: Counter, survey: ThoroughSurvey, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model, self.survey, self.rng, self.settings = model, survey, rng, settings
        self.branches, self.dimension = survey.branches, survey.dimension
        self.sampler = Sampler(model, self.branches, rng, settings)
        if survey.origin <= 0 and settings.explore and not settings.noisy:
            self.sampler.depth = 2
            self.sampler.typical = min(self.sampler.typical, 1e-3)
        self.scheme = Scheme.first(self.branches)
        self.pilot: list[Round] = []  # every round drawn with the present branches
        self.kept: list[Round] = []  # the rounds behind `summary`
        self.fresh = True  # the next round starts a new estimate
        self.summary = UNKNOWN
        self.history: list[tuple[int, float]] = []
        self.changes = self.descents = self.restarts = self.narrowings = 0
        self.converged = False
        self._cost = 4.0  # calls a line
        self._fitted_at = 0

    def run(self) -> str | None:
        """Sample. Returns the name of an estimator that would do much better, if there is one."""
        settings = self.settings
        size = max(self._least(0.0), 16 if len(self.branches) < 2 else 24, 4 * len(self.branches))
        size = -(-int(size) // REPLICATES) * REPLICATES
        if settings.lines is not None:
            self._run_fixed(settings.lines, size)
            return None
        while size := self._affordable(size):
            self._draw(size)
            count, missing = self._count(), self._missing()
            if self.sampler.overwhelmed and self.model.remaining > self.model.used:
                return "subset"
            if self._reconsider():
                continue
            if missing <= 0 and self._look_closer():
                size = max(size, 64)
                continue
            if missing <= 0:
                self.converged = True
                break
            if rival := self._rival(missing):
                return rival
            expected = self._adapt(missing)
            if expected is None:
                size = int(np.clip(missing, max(16 * self.sampler.effort, count / 8), 2 * count))
            else:
                least = max(self._least(1.0), 4 * len(self.branches))
                size = int(np.clip(expected, least, max(1.5 * self._drawn(), least)))
            size = -(-size // REPLICATES) * REPLICATES
        return None

    def lines(self) -> Lines:
        lines = join([r.lines for r in self.kept])
        total = float(lines.weights @ lines.masses())
        scale = self.summary.pf / total if total > 0 else 1 / len(lines.weights)
        return replace(lines, weights=lines.weights * scale)

    def _run_fixed(self, lines: int, pilot: int) -> None:
        """A pilot if it can pay for itself, then exactly so many lines."""
        if lines >= 2 * pilot and self.model.remaining > 20 * lines:
            self._draw(pilot)
            if not self._reconsider() and self._variance() > 0.1:
                self._adapt(lines * 10.0)
        while (left := lines - self._count() * (not self.fresh)) and (
            size := self._affordable(left)
        ):
            self._draw(size)
        self.converged = self._count() == lines

    def _reconsider(self) -> bool:
        """Start again if what the lines show of pF changes the modes or their cells."""
        pf, cov, _ = self.summary
        if cov is None or cov > 0.5 or pf > 0.1 or self.restarts >= _MOST_RESTARTS:
            return False
        if self.model.remaining < 3 * self._count() * self._cost:
            return False
        changed = rebalance(self.branches, self.probabilities())
        changed |= self.survey.look_farther(-float(ndtri(pf)), self.model.remaining)
        if changed:
            self.scheme, self.fresh = self.scheme.carried_over(self.branches), True
            self.pilot, self._fitted_at = [], 0
            self.restarts += 1
        return changed

    def _look_closer(self) -> bool:
        """Start again if no line met a mode that could matter: it must be narrow."""
        size, scheme = len(self.branches), self.scheme
        branch = np.concatenate([r.lines.direction for r in self.kept])
        unmet = self.probabilities() == 0
        at_stake = ndtr(-self.branches.distances) / (np.bincount(branch, minlength=size) + 1)
        narrow = unmet & (at_stake > 0.3 * self.settings.cov * self.summary.pf * 4**self.narrowings)
        if not narrow.any() or self.narrowings >= _MOST_RESTARTS:
            return False
        self.narrowings += 1
        densities = list(scheme.densities)
        for k in np.flatnonzero(narrow):
            densities[k] = densities[k].rescaled(self.branches.items[k])
        self.scheme = Scheme((scheme.shares + narrow / narrow.sum()) / 2, densities)
        self.fresh = True
        return True

    def probabilities(self) -> Array:
        """The estimate for each branch's cell."""
        size = len(self.branches)
        sums = [np.bincount(r.lines.direction, r.parts, size) for r in self.kept]
        return np.sum(sums, axis=0) / self._count()

    def _count(self) -> int:
        return sum(len(r.masses) for r in self.kept)

    def _drawn(self) -> int:
        return sum(len(r.masses) for r in self.pilot)

    def is_full(self) -> bool:
        """Whether the lines take as much memory as they may."""
        return self._count() * self.dimension > _MOST_NUMBERS

    def _affordable(self, size: int) -> int:
        most = int(self.model.remaining / (1.25 * self._cost + 0.5))
        if not self.kept:
            most = max(most, min(self.model.remaining, 1))
        elif self.is_full() or most < min(size, REPLICATES):
            return 0
        return min(size, most, _LARGEST_ROUND, batch_limit(self.dimension))

    def _draw(self, size: int) -> None:
        doubts = self.sampler.doubts
        new = self.sampler.draw(self.scheme, size)
        if self.fresh or self.sampler.doubts > doubts:  # earlier lines may have missed roots
            self.kept, self.fresh = [], False
        self.kept.append(new)
        self.pilot.append(new)
        self._cost = max(new.calls / size, 1.0)
        if self.sampler.depth == 2 and not self.history and self.survey.origin <= 0:
            slopes = new.lines.root_slope
            if (slopes < 0).all() and (len(slopes) > size / 2 or new.parts.mean() > 0.05):
                self.sampler.depth = 0  # one ordinary root a line after all
        self.summary = self._summarise()
        if self.summary.pf > 0:
            pf = self.summary.pf
            self.sampler.typical = min(pf, max(1 - pf, tail(self.branches.index())))
        else:
            self.sampler.typical = max(self.sampler.typical / 100, 1e-300)
        self.history.append((self.model.used, self.summary.pf))

    def _summarise(self) -> Probability:
        """The error of independent lines, reduced by what the replicates show strata to gain."""
        parts = np.concatenate([r.parts for r in self.kept])
        pf, cov, (low, high) = found = from_contributions(parts)
        if cov and len(parts) >= 2 * REPLICATES and pf < 1:
            group = np.concatenate([r.lines.group for r in self.kept])
            means = np.bincount(group, parts / pf) / np.bincount(group)
            # Eight replicates give a rough variance, so take only part of the gain they show.
            floor = _LEAST_VARIANCE[self.dimension > 2]
            gain = min(floor + means.var(ddof=1) / REPLICATES / cov**2, 1.0) ** 0.5
            found = Probability(pf, cov * gain, (pf - (pf - low) * gain, pf + (high - pf) * gain))
        unseen = _UNSEEN * self.settings.cov * min(pf, 1 - pf)
        unseen += 0.015 * min(pf, 1 - pf) * (len(self.branches) >= 16)  # many hide a few more
        if len(self.branches) > 1:  # nor can the lines rule out a rare overlap of the modes
            unseen = float(np.hypot(unseen, 1.5 * min(pf, 1 - pf) / len(parts)))
        return widen(found, unseen + sum(r.error for r in self.kept) / len(parts))

    def _variance(self) -> float:
        """Of one line, relative to the mean."""
        return (self.summary.cov or 0.0) ** 2 * self._count() if self.summary.pf else np.inf

    def _least(self, variance: float) -> float:
        """Lines that scatter widely are skewed, and few of them understate their own variance."""
        exact = variance < 1e3 * min(self.settings.cov, 0.12) ** 4 and len(self.branches) == 1
        effort = min(_USUAL_COV / self.settings.cov, 1)
        plain = (_COLD_LINES if self.settings.explore else _WARM_LINES) * effort / (1 + exact)
        skewed = min(_COLD_LINES * variance**0.5 * effort, 512)
        heavy = 200 * min(variance - 3, 20)  # beyond a variance of 3, rare lines carry most of pF
        return max(plain, skewed, heavy * min(0.1 / self.settings.cov, 1), _LEAST_LINES)

    def _missing(self) -> float:
        """How many more lines the present scheme needs."""
        variance = min(self._variance(), 1e9)
        return max(variance / self.settings.cov**2, self._least(variance)) - self._count()

    def _adapt(self, missing: float) -> float | None:
        """Change the scheme if that should pay. Returns the lines the new one will need."""
        parts, goal = np.concatenate([r.parts for r in self.kept]), self.settings.cov**2
        size = effective_size(parts)
        starved = size < min(10, len(parts) / 5)  # a few lines carry the estimate
        due = starved or self._drawn() >= 1.4 * self._fitted_at
        if self.changes >= _MOST_CHANGES or min(missing, self._variance() / goal) < 48 or not due:
            return None
        if self.model.remaining < 3 * min(len(parts), 500) * self._cost:
            return None
        self._fitted_at = self._drawn()
        scheme, variance = refit(self.branches, self.scheme, self.pilot)
        if self._worth_descending(missing if starved else min(missing, variance / goal)):
            if self._descend():
                return self._change(self.scheme.carried_over(self.branches), None)
            scheme, variance = refit(self.branches, self.scheme, self.pilot)  # with new normals
        if starved:
            return self._change(scheme, None)
        # Strata gain as much under the new scheme as under the old.
        gain = min(self._variance() / max(len(parts) / size - 1, 1e-9), 1)
        expected = variance * gain / goal
        return (
            self._change(scheme, expected)
            if max(expected, 64) < _WORTH_CHANGING * missing
            else None
        )

    def _change(self, scheme: Scheme, expected: float | None) -> float:
        self.scheme, self.fresh = scheme, True
        self.sampler.audited = min(self.sampler.audited, 48)
        self.changes += 1
        return min(2.0 * len(self.kept[-1].masses), 1024) if expected is None else expected

    def _tracks(self) -> int:
        return min(2 ** (self.descents + 1), 8)

    def _worth_descending(self, missing: float) -> bool:
        """Whether lines are so dear that gradients may pay."""
        survey, price = self.survey, 3 * self._tracks() * (self.dimension + 6)
        if survey.origin <= 0 or survey.explorer.round or len(self.branches) > MOST_BRANCHES:
            return False
        calls = min(missing * self._cost, self.model.remaining)
        return self._variance() > 1 and calls > 4 * price * max(1, 3 * self.descents - 5)

    def _descend(self) -> bool:
        """Descend from points on the last lines. True if that changed the branches."""
        tracks = line_tracks(self.kept, self._tracks(), self.rng)
        model = Counter(self.model, 12 * self._tracks() * (self.dimension + 6))
        descent = Descent(model, self.survey.origin, self.settings.noisy, self.branches)
        self.descents += 1
        if not descent.run(tracks, float(self.branches.distances.max()) + 3):
            return False
        self.pilot, self._fitted_at = [], 0
        return True

    def _rival(self, missing: float) -> str | None:
        """An estimator that would need far fewer calls than the lines still do."""
        pf, cov, calls = self.summary.pf, self.settings.cov, missing * self._cost
        if pf == 0:
            return "subset" if self.changes >= 6 else None
        if self._drawn() * self._cost < _PATIENCE and self.changes < _MOST_CHANGES:
            return None
        pf /= 1 + 10 * (self.summary.cov or 0.0) ** 2  # one heavy line may have inflated it
        by_counting = (1 - pf) / pf / cov**2  # the calls that each rival would take
        if 1.5 * by_counting < min(calls, 4 * self.model.remaining):
            return "mc"
        by_subsets = 30 * max(-np.log10(pf), 1.0) ** 2 / cov**2
        settled = self.changes >= _MOST_CHANGES and self._count() > 2000
        return "subset" if settled and calls > 3 * by_subsets else None
