"""Draw rounds of lines, adapting their design, until the error meets its target.

A change of design starts the estimate afresh, so the lines that count never chose their own
density. The rounds before it are a pilot.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.estimators.auto.adapt import line_seeds, refit
from pfbox.estimators.auto.descent import Descent
from pfbox.estimators.auto.explore import MOST_BRANCHES
from pfbox.estimators.auto.feet import effective_size
from pfbox.estimators.auto.sampler import REPLICATES, Design, Round, Sampler
from pfbox.estimators.auto.survey import Survey
from pfbox.estimators.confidence import UNKNOWN, Summary, from_contributions
from pfbox.estimators.counter import Counter, batch_limit
from pfbox.estimators.estimate import Lines, Settings
from pfbox.estimators.line_search import tail
from pfbox.estimators.line_tools import join, widen

_LEAST_LINES = 16
_MOST_CHANGES = 10
_MOST_DESCENTS = 3
_MOST_RESTARTS = 3
_LARGEST_ROUND = 4096
_MOST_NUMBERS = 40_000_000  # in the feet that are kept


class Integration:
    def __init__(
        self, model: Counter, survey: Survey, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model, self.survey, self.rng, self.settings = model, survey, rng, settings
        self.branches, self.dimension = survey.branches, survey.dimension
        self.sampler = Sampler(model, self.branches, rng, settings)
        if survey.origin <= 0 and settings.explore and not settings.noisy:
            self.sampler.depth = 2
        self.design = Design.first(self.branches)
        self.pilot: list[Round] = []  # every round drawn with the present branches
        self.kept: list[Round] = []  # the rounds behind `summary`
        self.fresh = True  # the next round starts a new estimate
        self.summary = UNKNOWN
        self.history: list[tuple[int, float]] = []
        self.changes = self.descents = self.restarts = 0
        self.converged = False
        self._cost = 4.0  # calls a line
        self._fitted_at = 0

    def run(self) -> str | None:
        """Sample. Returns the name of an estimator that would do much better, if there is one."""
        settings = self.settings
        size = max(self._least(0.0), 16 if len(self.branches) < 2 else 24, 4 * len(self.branches))
        size = -(-int(size) // REPLICATES) * REPLICATES
        if settings.lines is not None:
            return self._run_fixed(settings.lines, size)
        while size := self._affordable(size):
            self._draw(size)
            count, missing = self._count(), self._missing()
            if self._reconsider():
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
                drawn = sum(len(r.masses) for r in self.pilot)
                least = max(self._least(1.0), 4 * len(self.branches))
                size = int(np.clip(expected, least, max(1.5 * drawn, least)))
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
            if self._variance() > 0.1:
                self._adapt(lines * 10.0)
        while (left := lines - self._count() * (not self.fresh)) and (
            size := self._affordable(left)
        ):
            self._draw(size)
        self.converged = self._count() == lines

    def _reconsider(self) -> bool:
        """Start again if what the lines show of pF changes the modes or their cells."""
        pf, cov, _ = self.summary
        if not cov or cov > 0.5 or pf > 0.1 or self.restarts >= _MOST_RESTARTS:
            return False
        if self.model.remaining < 3 * self._count() * self._cost:
            return False
        changed = self.branches.rebalance(self.probabilities())
        changed |= self.survey.look_farther(-float(ndtri(pf)), self.model.remaining)
        if changed:
            self.design, self.fresh = self.design.carried_over(self.branches), True
            self.pilot, self._fitted_at = [], 0
            self.restarts += 1
        return changed

    def probabilities(self) -> Array:
        """The estimate for each branch's cell."""
        size = len(self.branches)
        sums = [np.bincount(r.lines.direction, r.parts, size) for r in self.kept]
        return np.sum(sums, axis=0) / self._count()

    def _count(self) -> int:
        return sum(len(r.masses) for r in self.kept)

    def _affordable(self, size: int) -> int:
        most = int(self.model.remaining / (1.25 * self._cost + 0.5))
        if not self.kept:
            most = max(most, min(self.model.remaining, 1))
        elif self._count() * self.dimension > _MOST_NUMBERS or most < min(size, REPLICATES):
            return 0
        return min(size, most, _LARGEST_ROUND, batch_limit(self.dimension))

    def _draw(self, size: int) -> None:
        doubts = self.sampler.doubts
        new = self.sampler.draw(self.design, size)
        if self.fresh or self.sampler.doubts > doubts:  # earlier lines may have missed roots
            self.kept, self.fresh = [], False
        self.kept.append(new)
        self.pilot.append(new)
        self._cost = max(new.calls / size, 1.0)
        if self.sampler.depth == 2 and len(self.pilot) == 1 and self.survey.origin <= 0:
            self.sampler.depth = 2 * bool((new.lines.root_slope > 0).any() or not new.parts.any())
        self.summary = self._summarise()
        if self.summary.pf > 0:
            pf = self.summary.pf
            self.sampler.typical = min(pf, max(1 - pf, tail(self.branches.index())))
        else:
            self.sampler.typical = max(self.sampler.typical / 100, 1e-300)
        self.history.append((self.model.used, self.summary.pf))

    def _summarise(self) -> Summary:
        """The error of independent lines, reduced by what the replicates show strata to gain."""
        parts = np.concatenate([r.parts for r in self.kept])
        pf, cov, (low, high) = found = from_contributions(parts)
        if cov and len(parts) >= 2 * REPLICATES and pf < 1:
            group = np.concatenate([r.lines.group for r in self.kept])
            means = np.bincount(group, parts / pf) / np.bincount(group)
            # Eight replicates give a rough variance, so take only part of the gain they show.
            floor = 0.25 if self.dimension == 2 else 0.4
            gain = min(floor + means.var(ddof=1) / REPLICATES / cov**2, 1.0) ** 0.5
            found = Summary(pf, cov * gain, (pf - (pf - low) * gain, pf + (high - pf) * gain))
        # Probes and spot checks cannot rule out a small mode or a small gap in the failure region.
        unseen = 0.15 * self.settings.cov * min(pf, 1 - pf)
        if len(self.branches) > 1:  # nor can the lines rule out a rare overlap of the modes
            unseen = float(np.hypot(unseen, 1.5 * min(pf, 1 - pf) / len(parts)))
        return widen(found, unseen + sum(r.error for r in self.kept) / len(parts))

    def _variance(self) -> float:
        """Of one line, relative to the mean."""
        return (self.summary.cov or 0.0) ** 2 * self._count() if self.summary.pf else np.inf

    def _least(self, variance: float) -> float:
        """Lines that scatter widely are skewed, and few of them understate their own variance."""
        exact = variance < 1e-3 and len(self.branches) == 1
        plain = 64 * min(self.sampler.effort, 1) * (0.5 if exact else 1)
        skewed = min(64 * variance**0.5 * min(0.05 / self.settings.cov, 1), 512)
        return max(plain, skewed, _LEAST_LINES)

    def _missing(self) -> float:
        """How many more lines the present design needs."""
        variance = min(self._variance(), 1e9)
        return max(variance / self.settings.cov**2, self._least(variance)) - self._count()

    def _adapt(self, missing: float) -> float | None:
        """Change the design if that should pay. Returns the lines the new one will need."""
        drawn, parts = sum(len(r.masses) for r in self.pilot), [r.parts for r in self.kept]
        needed = self._variance() / self.settings.cov**2
        if (
            self.changes >= _MOST_CHANGES
            or min(missing, needed) < 48
            or drawn < 1.4 * self._fitted_at
        ):
            return None
        if self.model.remaining < 3 * self._count() * self._cost:
            return None
        self._fitted_at = drawn
        starved = effective_size(np.concatenate(parts)) < min(10, self._count() / 5)
        design, variance = refit(self.branches, self.design, self.pilot)
        best = min(missing, variance / self.settings.cov**2)
        if self._descend(best if not starved else missing):
            return self._change(self.design.carried_over(self.branches), 0)
        if self.descents:
            design, variance = refit(self.branches, self.design, self.pilot)
        # Strata gain as much under the new design as under the old.
        plain = max(self._count() / max(effective_size(np.concatenate(parts)), 1) - 1, 1e-9)
        expected = variance * min(self._variance() / plain, 1) / self.settings.cov**2
        if starved or max(expected, 64) < 0.75 * missing:
            return self._change(design, 0 if starved else expected)
        return None

    def _change(self, design: Design, expected: float) -> float:
        self.design, self.fresh = design, True
        self.sampler.audited = min(self.sampler.audited, 48)
        self.changes += 1
        return max(expected, 2.0 * len(self.kept[-1].masses) if not expected else 0)

    def _descend(self, missing: float) -> bool:
        """Spend gradients if lines are dear. True if that changed the branches."""
        count = 2 ** (self.descents + 1)
        price = count * 3 * (self.dimension + 6)
        worth = min(missing * self._cost, self.model.remaining) > 4 * price
        if self.descents >= _MOST_DESCENTS or not worth or self.survey.origin <= 0:
            return False
        if self._variance() < 1 or self.survey.explorer.round or len(self.branches) > MOST_BRANCHES:
            return False
        self.descents += 1
        model = Counter(self.model, 3 * price)
        descent = Descent(model, self.survey.origin, self.settings.noisy, self.branches)
        seeds = line_seeds(self.kept[-1], count, self.rng)
        if not descent.run(seeds, float(self.branches.distances.max()) + 3):
            return False
        self.pilot, self._fitted_at = [], 0
        return True

    def _rival(self, missing: float) -> str | None:
        """An estimator that would need far fewer calls than the lines still do."""
        drawn, pf, cov = sum(len(r.masses) for r in self.pilot), self.summary.pf, self.settings.cov
        if pf == 0:
            return "subset" if self.changes >= 6 else None
        if drawn * self._cost < 1200 and self.changes < _MOST_CHANGES:
            return None
        calls = missing * self._cost
        if 1.5 * (1 - pf) / pf / cov**2 < min(calls, self.model.remaining):
            return "mc"
        levels = max(-np.log10(pf), 1.0)
        poor = drawn > 4000 or self.changes >= _MOST_CHANGES
        return "subset" if poor and calls > 2 * 30 * levels**2 / cov**2 else None
