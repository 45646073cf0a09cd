"""Rough estimates at points of the epistemic box, within a budget, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.reuse.archive import Archive, PastEstimate
from pfbox.bounds.double_loop.reuse.thin_modes import thin_points, thin_starts
from pfbox.bounds.probing.hits import mode_through
from pfbox.bounds.problem import Budget, Problem
from pfbox.bounds.result import index
from pfbox.estimators.estimate import Estimate
from pfbox.inputs.box import Box
from pfbox.numerics.gradient import Mode
from pfbox.sides import SIGN, Side

_ROUGH = 0.15  # coefficient of variation of the estimates that steer a search
# Distances in the cube. Where only distributions move, their scatter smooths pF.
SAME, _ONE_HILL, _ONE_SMOOTH_HILL = 0.02, 0.1, 0.5
_ALIKE = 0.93  # cosine between the directions of one mode at two θ
_RIVAL = 0.5  # in β: a mode this little behind the likeliest may soon balance it
_AS_EXPECTED = 0.1  # in β: an estimate that is safer than expected by more may have lost its mode


@dataclass(eq=False)
class Visit:
    """A point of the cube with a rough reliability index."""

    cube: Array
    beta: float
    error: float  # of beta
    estimate: Estimate
    settled: bool = False  # no move from here promises a gain
    # For each coordinate, the length of a step that real estimates have yet to check; else 0.
    unchecked: Array | None = None

    @property
    def thin(self) -> bool:
        """Whether much of its failure lies in an island or a band."""
        return thin_points(self.estimate) is not None

    @property
    def has_rival_mode(self) -> bool:
        modes = self.estimate.trace.modes
        return len(modes) > 1 and modes[1].distance < modes[0].distance + _RIVAL

    def gap(self, other: "Visit") -> float:
        """The distance between the two in the cube."""
        return float(np.abs(self.cube - other.cube).max(initial=0))

    def fails_like(self, other: "Visit") -> bool:
        """Whether their likeliest modes lie in much the same direction."""
        mine, theirs = self.estimate.trace.modes, other.estimate.trace.modes
        return bool(mine and theirs and mine[0].direction @ theirs[0].direction > _ALIKE)


class Visits:
    """Every rough estimate of one search. They serve both bounds."""

    def __init__(self, problem: Problem, archive: Archive, box: Box) -> None:
        self.problem, self.archive, self.box = problem, archive, box
        self.made: list[Visit] = []
        self.budget = Budget(problem, np.inf)
        self._refined: dict[Visit, Visit] = {}
        # Intervals enter g directly, where a narrow peak is far likelier than in a parameter.
        self.intervals = problem.space.intervals_in(box)

    def at(self, cube: Array, expected: float | None = None) -> Visit:
        """Estimate at `cube`, unexplored if the one known mode gives the `expected` β."""
        theta = self.box.theta(cube)
        for visit in self.made:
            if np.array_equal(self.box.theta(visit.cube), theta):
                return visit
        if expected is not None and self.archive.one_mode:
            visit = self._scout(cube, _ROUGH, explore=False)
            if visit.beta < expected + _AS_EXPECTED + 3 * visit.error:
                self.made.append(visit)
                return visit
            self.archive.runs.pop()  # it must not mislead the next
        self.made.append(self._scout(cube, _ROUGH, explore=True))
        return self.made[-1]

    def at_failure(self, cube: Array, u: Array) -> Visit:
        """Estimate at `cube`, where `u` is known to fail, even if it was visited without that."""
        visit = self._scout(cube, _ROUGH, explore=True, known=(mode_through(u),))
        self.made = [*(v for v in self.made if not np.array_equal(v.cube, cube)), visit]
        return visit

    def ranked(self, side: Side) -> list[Visit]:
        return sorted(self.made, key=lambda visit: SIGN[side] * visit.beta)

    def stands_for(self, first: Visit, second: Visit) -> bool:
        """Whether `second` is on the same hill as `first`, and not clearly higher up it."""
        near = _ONE_HILL if len(self.intervals) or second.thin else _ONE_SMOOTH_HILL
        no_higher = second.beta > first.beta - np.hypot(first.error, second.error)
        return bool(no_higher and first.fails_like(second) and first.gap(second) < near)

    def choose(self, candidates: Sequence[Visit], side: Side) -> Visit:
        """The best candidate, the earlier of equals. A close call is estimated more finely."""
        best = candidates[0]
        for rival in candidates[1:]:
            first, second = best, rival
            if abs(best.beta - rival.beta) <= 2 * np.hypot(best.error, rival.error):
                if rival.gap(best) <= (SAME if len(self.intervals) else _ONE_SMOOTH_HILL):
                    continue  # two points on one flat summit
                first, second = (self._sharpened(visit) for visit in (best, rival))
            lead = SIGN[side] * (first.beta - second.beta)
            if lead > max(1e-3, 0.5 * np.hypot(first.error, second.error)):
                best = rival
        return best

    def _sharpened(self, visit: Visit) -> Visit:
        cov = self.problem.options.cov
        if (visit.estimate.cov or 0) > cov and visit not in self._refined:
            self._refined[visit] = self._scout(visit.cube, cov, explore=False)
        return self._refined.get(visit, visit)

    def _scout(self, cube: Array, cov: float, explore: bool, known: tuple[Mode, ...] = ()) -> Visit:
        problem, theta = self.problem, self.box.theta(cube)
        self.budget.afford(40 + 2 * problem.space.dimension)
        start = known + self.archive.start(theta)
        start += () if known else thin_starts(problem, self.archive, theta, self.budget.left)
        estimate = problem.scout(problem.limit_state(theta), self.budget.left, start, cov, explore)
        self.archive.runs.append(PastEstimate(theta, estimate, final=False))
        beta = index(estimate.pf)
        spread = 1 + min(estimate.cov or 0.0, 3.0)
        return Visit(cube, beta, index(estimate.pf / spread) - beta, estimate)
