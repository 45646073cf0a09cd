"""Line Sampling: parallel lines through random feet on a hyperplane.

With α a unit direction towards the failure region, and u a standard normal point,

    foot = u − (u · α) α          Eq. 7
    g(foot + d α) = 0             the line's root d
    pF ≈ (1 / N) Σ Φ(−d)          Eq. 5, over N lines

A line with no root or several gives the probability of all its failing stretches in place of
Φ(−d). Where the safeguard `widening` steps in, it adds weights of its own to the mean.

Equation numbers are those of I. Papaioannou and D. Straub, "Combination line sampling for
structural reliability analysis", which states LS, ALS and CLS in one notation.
"""

import numpy as np

from pfbox.estimators.endings import budget_warning, closing_warnings
from pfbox.estimators.estimate import Estimate, Settings, Trace
from pfbox.estimators.lines import stopping
from pfbox.estimators.lines.aim import Aim, first_aim
from pfbox.estimators.lines.doubts import doubts
from pfbox.estimators.lines.sample import LineSample
from pfbox.estimators.lines.solver import LineSolver
from pfbox.estimators.lines.widening import Widening
from pfbox.numerics.confidence import UNKNOWN
from pfbox.numerics.counter import Counter, LimitState
from pfbox.numerics.roots import LineSearch


class LineSampling:
    """One run of the loop. A variant overrides `turn` or `weight`."""

    method = "ls"
    turns = False  # a direction that can turn may be reversed too, and wants smaller batches

    def __init__(
        self, g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model = model = Counter(g, settings.max_evaluations)
        self.dimension, self.rng, self.settings = dimension, rng, settings
        # Feet have a stream of their own, so that they stay the same when g changes a little.
        self.feet_rng = np.random.default_rng(rng.integers(2**63))
        self.origin = model.at(np.zeros(dimension)) if model.remaining > 3 else np.nan
        self.aims = [first_aim(model, self.origin, dimension, rng, settings, self.turns)]
        self.sample = LineSample(model, dimension, settings)
        self.solver = LineSolver(self.sample, self.origin, self.aims[0].several_roots, rng)
        self.widening = Widening(self.sample)

    def turn(self, search: LineSearch) -> None:
        """Choose the next batch's direction. LS keeps its first."""

    def weight(self, aim: Aim) -> float:
        """How much each line drawn along `aim` counts. LS and ALS prefer no direction."""
        return 1.0

    def run(self) -> Estimate:
        """Draw batches of lines until there are enough, or the budget ends."""
        sample, found, history, done = self.sample, UNKNOWN, [], False
        while not done and (size := stopping.batch_size(self.solver, found, self.turns)):
            aim, spread = self.aims[-1], self.widening.spread()
            u = self.feet_rng.standard_normal((size, self.dimension))
            feet = u - np.outer(u @ aim.direction, aim.direction)  # Eq. 7
            search = self.solver.solve(spread * feet, self.aims)  # g(foot + d α) = 0
            sample.add(search, self.weight(aim), feet, spread)
            self.turn(search)
            found = sample.probability(with_error=self.settings.lines is None)  # Eq. 5, 9 or 12
            history.append((self.model.used, found.pf))
            done = stopping.has_enough(self.widening, found, self.aims[-1])
        return self._estimate(history, done)

    def _estimate(self, history: list[tuple[int, float]], done: bool) -> Estimate:
        model, target = self.model, self.settings.cov
        if not history:
            warning = budget_warning(model.budget, None, target)
            return Estimate(*UNKNOWN, model.used, self.method, (warning,))
        found, lines = self.sample.probability(), self.sample.lines()
        warnings = doubts(self.widening, self.aims, self.solver.nearest(), found, self.rng)
        warnings += closing_warnings(model, found, target, done)
        trace = Trace(modes=self.aims[-1].modes(), lines=lines, history=tuple(history))
        return Estimate(*found, model.used, self.method, tuple(warnings), trace)


def estimate(
    g: LimitState, dimension: int, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """Average the failing probability of lines in one fixed direction."""
    return LineSampling(g, dimension, rng, settings).run()
