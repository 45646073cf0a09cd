"""An exchange method: search under the rough bound, correct it by a full bound, and repeat."""

import math
from collections.abc import Mapping

import numpy as np

from pfbox.analyses.optimisation.confirmation import Confirmation
from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.analyses.optimisation.steering import APART, Steering
from pfbox.bounds.problem import Problem, TooFewCallsError
from pfbox.bounds.result import Result
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import InputError

_ROUNDS = 10
_SETTLED = 0.05  # in β: a smaller correction is trusted without another full bound
_SPENT = Diagnostic(
    Code.LIMITED_ANSWER,
    "The model calls ran out before the search had ended, so a cheaper or a safer design may "
    "exist. Allow more evaluations.",
)
_UNSETTLED = Diagnostic(
    Code.LIMITED_ANSWER,
    "The first-order model that steers the search did not agree with the full bounds, so a "
    "cheaper design may exist.",
)


class DesignOptimiser:
    """The cheapest design at any radius. Each search starts from what those before have learnt."""

    def __init__(self, problem: Problem, goal: DesignGoal | None) -> None:
        if goal is None:
            raise InputError(
                "design",
                'the study needs a table [design], as in minimise = "1 / t" and '
                "vary = { t = [0.01, 0.3] }",
            )
        self._problem, self._goal = problem, goal
        self._steering = Steering(problem, goal)
        self._search = self._steering.search

    def at(self, epsilon: float, share: float = 1.0) -> OptimalDesign:
        """The optimum at one radius, for at most `share` of the calls that are left."""
        whole, search, before = self._problem, self._search, self._problem.calls
        try:
            self._steering.begin(epsilon, share)
            values, result, remarks = self._optimum()
        except TooFewCallsError:
            raise TooFewCallsError.under(whole.options) from None
        present = search.cost_of({})
        about_upper = [warning for warning in result.warnings if warning.side != "lower"]
        return OptimalDesign(
            values=values,
            objective=search.cost_of(values),
            analysis=result,
            vary=dict(self._goal.vary),
            present={name: float(whole.constants[name]) for name in values},
            present_objective=present if present < math.inf else None,
            cheapest_meets=result.verdict == "meets" and self._is_cheapest(values),
            evaluations=whole.calls - before,
            warnings=(*[_SPENT] * search.spent, *remarks, *about_upper),
        )

    def _optimum(self) -> tuple[dict[str, float], Result, list[Diagnostic]]:
        steering, search, spare = self._steering, self._search, 0.0
        design, feasible = steering.best()
        bound, settled = None, False
        for done in range(_ROUNDS):
            values = self._search.ranges.values(design)
            if (latest := steering.full_bound(values, fine=feasible and done > 0)) is None:
                break
            bound, cost = latest, search.cost(design)
            steering.correct(design, bound)
            settled = abs(slack := steering.slack(design)) < _SETTLED
            settled |= slack > 0 and not bound.pf
            was_feasible, last = feasible, design
            steering.allow(0.5)
            if (again := steering.best())[1] or not search.spent:
                design, feasible = again
            moved = np.abs(design - last).max() > APART / 2
            settled |= slack > 0 and search.cost(design) >= cost - 1e-4 * abs(cost)
            settled &= not moved and (bound.pf < 1 or not feasible)
            if done and (settled or not (feasible or was_feasible or moved)):
                break
            search.clearance *= 4 if bound.pf == 1 and done else 1
        confirmation = Confirmation(steering)
        if feasible and bound:
            design, spare = confirmation.with_headroom(design, bound)
        values, result = confirmation.confirmed(design, spare if feasible else None)
        if result.verdict != "meets" and feasible and (rescued := confirmation.rescued(values)):
            return *rescued, [_UNSETTLED]
        unsettled = result.verdict == "meets" and not (settled or search.spent)
        return values, result, [_UNSETTLED] * unsettled

    def _is_cheapest(self, values: Mapping[str, float]) -> bool:
        """Whether no small change within the ranges would cost less."""
        design = self._search.ranges.design(values)
        slopes = self._search.cost_slopes(design)
        return not ((slopes > 0) & (design > 1e-9) | (slopes < 0) & (design < 1 - 1e-9)).any()
