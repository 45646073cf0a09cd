"""From the optimum of the search to a rounded design that an ordinary analysis confirms.

The full bounds that steer have random numbers of their own, and alone put the design on the safe
side. The analysis can only move it further that way, so trying again does not select its noise.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pfbox.analyses.optimisation.search import SHORTFALL
from pfbox.analyses.optimisation.steering import Steering
from pfbox.arrays import Array
from pfbox.bounds.close_call import closer
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import BudgetSpentError, TooFewCallsError
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Bound, Result, index
from pfbox.errors import AnalysisError
from pfbox.estimators import APPROXIMATIONS

_CONFIRMATIONS, _HALVINGS = 5, 7
# Another run should say "meets" too, so pF is kept this many of its CoVs below the allowable, if
# that adds no more than the first share to the cost. Beyond the second, finer sampling confirms.
_HEADROOM, _HEADROOM_COST, _MOST_HEADROOM_COST = 3.2, 0.012, 0.017
_RESCUE_ROOM = 1.1  # by which a rescued design's bound must clear the allowable, to be confirmed
_SHARE = 0.9  # of the calls that are left, for an upper bound alone


class Confirmation:
    """At the radius at which the `steering` has begun."""

    def __init__(self, steering: Steering) -> None:
        self._steering, self._search, self._rough = steering, steering.search, steering.rough
        self._allowable, self._target = steering.allowable, steering.target
        self._price = 0.0  # the share of the cost that a unit of β adds

    def with_headroom(self, design: Array, bound: Bound) -> tuple[Array, float]:
        """Back off by the steering bound's error, and further where that is cheap."""
        search, problem = self._search, self._rough.problem
        least = search.cost(design)
        self._steering.allow(0.5)
        sampled = problem.options.method not in APPROXIMATIONS
        if not (sampled and 0 < bound.pf < 1):
            return design, 2 * SHORTFALL
        own = index(self._allowable * bound.pf / bound.span[1]) - self._target + 2 * SHORTFALL
        wanted = index(self._allowable / (1 + _HEADROOM * problem.options.cov)) - self._target
        spare = max(own, wanted)
        self._steering.aim(design, spare)
        safer, feasible = search.cheapest(design)
        added = search.cost(safer) - least
        self._price = added / spare / (abs(least) or 1.0) if feasible else 0.0
        if self._price * spare <= _HEADROOM_COST:
            return safer, spare
        return design, max(own, _HEADROOM_COST / self._price)

    def confirmed(self, design: Array, spare: float | None) -> tuple[dict[str, float], Result]:
        """Round the design and analyse it, backing off until it meets the target."""
        search, problem = self._search, self._rough.problem
        cov, last = problem.options.cov, None
        for _ in range(_CONFIRMATIONS):
            feasible = False
            self._steering.allow(1.0)
            if spare is not None:
                self._steering.aim(design, spare)
                design, feasible = search.cheapest(design)
                design = self._centred(design)
            values = search.rounded(design)
            try:
                result = self._analysed(values, cov, feasible)
            except TooFewCallsError:
                if last is None:
                    raise
                break
            last, upper = (values, result), result.upper
            blurred = upper.pf <= self._allowable * (1 + 2 * cov) and cov > self._steering.fine_cov
            if result.verdict == "meets" or not (feasible or blurred):
                break
            excess = self._target - index(upper.span[1])
            if excess <= 0 and any(w.doubts("upper") for w in result.warnings):
                break  # no step to the safe side would lay that doubt to rest
            further = (spare or 0.0) + float(np.clip(excess, 0, 0.5)) + 3 * SHORTFALL
            if blurred and (not feasible or self._price * further > _MOST_HEADROOM_COST):
                cov = self._steering.fine_cov
                continue
            spare = further
            search.clearance *= 10 if upper.pf == 1 else 1
            with suppress(BudgetSpentError):
                self._rough.learn(values, upper)
        assert last is not None
        return last

    def rescued(self, failed: Mapping[str, float]) -> tuple[dict[str, float], Result] | None:
        """Where the rough bound misleads, halve the way to a safe design by full bounds alone."""
        search, ranges = self._search, self._steering.ranges
        outside = ranges.design(failed)

        def meets(design: Array) -> bool:
            valid = self._steering.is_valid(design)
            bound = self._steering.full_bound(ranges.values(design), fine=False) if valid else None
            return bound is not None and bound.span[1] * _RESCUE_ROOM <= self._allowable

        present = ranges.design(self._rough.problem.constants)
        dearest = (1 + np.sign(search.cost_slopes(outside))) / 2
        inside = next(filter(meets, [search.safest(outside)[0], present, dearest]), None)
        if inside is None:
            return None
        for _ in range(_HALVINGS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if meets(middle) else (inside, middle)
        with suppress(TooFewCallsError, AnalysisError):
            values = {name: float(f"{x:.8g}") for name, x in ranges.values(inside).items()}
            result = self._analysed(values, self._rough.problem.options.cov)
            return (values, result) if result.verdict == "meets" else None
        return None

    def _analysed(self, values: Mapping[str, float], cov: float, feasible: bool = True) -> Result:
        """What `analyse` gives for this design, which the search found `feasible` or not."""
        problem = self._rough.problem.at(values)
        problem.evaluator.undefined, problem.evaluator.first_undefined = 0, None
        if has_stand_in(problem):
            problem = replace(problem, afresh=True)
        if problem.remaining < math.inf or (problem.afresh and feasible):
            return Propagation(problem).upper_result(self._rough.epsilon, _SHARE)
        if cov != problem.options.cov:
            return closer(problem, self._rough.epsilon)
        return Propagation(problem).result(self._rough.epsilon)

    def _centred(self, design: Array) -> Array:
        """With the constants that cost nothing at their safest."""
        free = self._search.cost_slopes(design) == 0
        centred = self._search.safest(design, free=free)[0] if free.any() else design
        return centred if self._search.cost(centred) <= self._search.cost(design) else design
