"""The search under the rough bound, and the full bounds that correct its aim."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pfbox.analyses.crossing import allowable_of
from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.analyses.optimisation.rough import RoughBound
from pfbox.analyses.optimisation.search import CLEARANCE, SHORTFALL, DesignSearch
from pfbox.arrays import Array
from pfbox.bounds.close_call import FINE_COV, can_look_closer
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import DESIGN, BudgetSpentError, Problem, TooFewCallsError
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Bound, index
from pfbox.errors import InputError

_SAMPLES, _STARTS = 32, 4  # designs that are looked at, and those from which a search starts
_AMPLE, _FOR_ONE_START = 1e5, 5e4  # model calls: with fewer, a small sample, and then one start
_AGREEING, _FEW = 3, 3  # with few variables, this many starts that end alike settle it
APART = 0.1  # in the unit cube: nearer optima count as one
_RIVAL = 0.1  # a local optimum that costs this share more may still win once both are corrected
_EXCHANGES = 6  # of scenarios, in one local search
_MOST_CORRECTION = 2.5  # in β
_KEPT_FOR_BOUNDS, _KEPT_TO_CONFIRM = 0.6, 0.35  # shares of a limit on model calls


class Steering:
    """It keeps its optima and its corrections from one radius to the next."""

    def __init__(self, problem: Problem, goal: DesignGoal) -> None:
        self._whole, self.allowable = problem, allowable_of(problem.options)
        self.target = index(self.allowable)
        self.rough = RoughBound(problem)
        self.search = DesignSearch(self.rough, goal)
        self.ranges = self.search.ranges
        self.fine_cov = FINE_COV if can_look_closer(problem) else problem.options.cov
        self._optima: list[Array] = []
        self._corrections: list[tuple[Array, float]] = []  # full β less rough β, by design
        self._bounds_run = 0
        self._kept = 0.0  # model calls, for the confirmation

    def begin(self, epsilon: float, share: float) -> None:
        """Choose the starts at this radius, which gets `share` of the calls that are left."""
        whole, options = self._whole, self._whole.options.but(epsilon=epsilon)
        if options.max_evaluations:
            calls = share * whole.remaining
            options = options.but(max_evaluations=whole.calls + int(calls))
            self.rough.margins.reserve = _KEPT_FOR_BOUNDS * calls
            self._kept = _KEPT_TO_CONFIRM * calls
        self.rough.problem, self.rough.epsilon = replace(whole, options=options), epsilon
        self.search.spent, self.search.clearance = False, CLEARANCE
        self._optima = self._starts()

    def _starts(self) -> list[Array]:
        """The present design, earlier optima, and the most promising of a wide sample."""
        search, ranges, problem = self.search, self.ranges, self.rough.problem
        present, rng = ranges.design(problem.constants), problem.rng(DESIGN)
        thrifty = self.rough.coarse or problem.remaining < _AMPLE
        count = _SAMPLES // (8 if thrifty else 1)
        count = max(count, len(ranges)) if has_stand_in(problem) else count
        strata = rng.permuted(np.tile(np.arange(count), (len(ranges), 1)), axis=1).T
        sample = [present, 0 * present + 0.5, *((strata + rng.random(strata.shape)) / count)]
        valid = [z for z in sample if self.is_valid(z)]
        if not valid:
            problem.at(ranges.values(present)).space.box(self.rough.epsilon)
            raise InputError("design.minimise", "has no value at any design that was tried")
        self.rough.teach([ranges.values(design) for design in valid[: len(ranges) + 2]])
        with suppress(BudgetSpentError):
            for design in valid[: 1 if thrifty else 4]:
                self.rough.survey(ranges.values(design))
        if problem.remaining < _FOR_ONE_START:
            return [*self._optima, *valid][:1]
        slacks = [self.slack(design) for design in valid]
        ranked = sorted(
            zip(valid, slacks, strict=True),
            key=lambda each: (max(-each[1], 0), search.cost(each[0])),
        )
        # The cheapest that nearly meet the target lie by windows too narrow for the sample.
        near = sorted((z for z, slack in ranked if -2 < slack < 0), key=search.cost)
        starts = _apart([z for z, _ in ranked], 2 * APART)[: 1 if thrifty else _STARTS - 1]
        return _apart([*self._optima, valid[0], *starts, *near[: 0 if thrifty else 2]], APART / 2)

    def is_valid(self, design: Array) -> bool:
        valid = self.rough.space_at(self.ranges.values(design)) is not None
        return valid and self.search.cost(design) < math.inf

    def best(self) -> tuple[Array, bool]:
        """Search from each optimum so far. Gives the cheapest and True, or the safest and False."""
        search = self.search
        found: list[tuple[Array, bool, float]] = []  # with the shortfall in β
        for start in self._optima:
            self.aim(start)
            design, feasible = self._local(start)
            if not (search.spent and found):
                found.append((design, feasible, 0.0 if feasible else -search.slack(design)))
            alike = sum(met and np.abs(z - design).max() < APART for z, met, _ in found)
            if alike == len(found) >= (_AGREEING if len(design) <= _FEW else 2):
                break
        found.sort(key=lambda each: (not each[1], each[2], search.cost(each[0])))
        best, feasible, _ = found[0]
        most = search.cost(best) + _RIVAL * abs(search.cost(best))
        rivals = [z for z, met, _ in found if not feasible or (met and search.cost(z) <= most)]
        self._optima = _apart(rivals, APART)[:3]
        return best, feasible

    def _local(self, design: Array) -> tuple[Array, bool]:
        """A local optimum at which the worst scenario is among those known."""
        search = self.search
        for _ in range(_EXCHANGES):
            design, feasible = search.cheapest(design)
            try:
                if not self.rough.survey(self.ranges.values(design)):
                    break
            except BudgetSpentError:
                break
            if search.slack(design) >= -SHORTFALL:
                break
        return design, feasible

    def aim(self, design: Array, spare: float = 0.0) -> None:
        """Aim `spare` above the target's β, as corrected by the nearest full bound."""
        known = self._corrections or [(design, 0.0)]
        distances = [float(np.abs(other - design).max()) for other, _ in known]
        latest = np.flatnonzero(np.array(distances) <= min(distances) + APART / 2)[-1]
        self.search.aim = self.target + spare - known[latest][1]

    def slack(self, design: Array) -> float:
        self.aim(design)
        return self.search.slack(design)

    def full_bound(self, values: Mapping[str, float], fine: bool) -> Bound | None:
        """The full upper bound, on random numbers of its own. None if it cannot be had."""
        problem = self.rough.problem
        self._bounds_run += 1
        seed = np.random.SeedSequence([problem.options.seed, self._bounds_run]).generate_state(1)
        problem = problem.but(seed=int(seed[0]), **{"cov": self.fine_cov} if fine else {})
        share = 0.5 * (1 - self._kept / max(problem.remaining, 1))
        with suppress(TooFewCallsError), problem.if_defined():
            if share > 0.1:
                found = Propagation(problem.at(values)).upper(self.rough.epsilon, share)
                return found.bounds["upper"]
        return None

    def correct(self, design: Array, bound: Bound) -> None:
        values = self.ranges.values(design)
        self.allow(1.0)
        with suppress(BudgetSpentError):
            self.rough.learn(values, bound)
            if 0 < bound.pf < 1 and (known := self.rough.at(values)):
                error = index(bound.pf) - float(known.indices.min())
                error = float(np.clip(error, -_MOST_CORRECTION, _MOST_CORRECTION))
                self._corrections.append((design, error))

    def allow(self, share: float) -> None:
        """Let the rough bound use a share of the calls that the confirmation does not need."""
        if (left := self.rough.problem.remaining) < math.inf:
            self.rough.margins.reserve = left - share * max(left - self._kept, 0.25 * left)


def _apart(designs: list[Array], distance: float) -> list[Array]:
    kept: list[Array] = []
    for design in designs:
        if all(np.abs(design - other).max() > distance for other in kept):
            kept.append(design)
    return kept
