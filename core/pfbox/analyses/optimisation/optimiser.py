"""An exchange method: search under the rough bound, correct it by a full bound there, and repeat.

The full bounds that steer have random numbers of their own, and alone put the design on the safe
side. The ordinary analysis then confirms it. That can only move the design further to the safe
side, so trying it again does not select its noise.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pfbox.analyses.crossing import allowable_of
from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.analyses.optimisation.rough import RoughBound
from pfbox.analyses.optimisation.search import CLEARANCE, SHORTFALL, DesignSearch
from pfbox.arrays import Array
from pfbox.bounds.close_call import FINE_COV, can_look_closer, closer
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import DESIGN, BudgetSpentError, Problem, TooFewCallsError
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Bound, Result, index
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError, InputError
from pfbox.estimators import APPROXIMATIONS

_SAMPLES, _STARTS = 32, 4  # designs that are looked at, and those from which a search starts
_AGREEING, _FEW = 3, 3  # with few variables, this many starts that end alike settle it
_APART = 0.1  # in the unit cube: nearer optima count as one
_RIVAL = 0.1  # a local optimum that costs this share more may still win once both are corrected
_ROUNDS, _CONFIRMATIONS, _HALVINGS, _EXCHANGES = 10, 5, 7, 6
_SETTLED = 0.05  # in β: a smaller correction is trusted without another full bound
_MOST_CORRECTION = 2.5  # in β
# Another run should say "meets" too, so pF is kept this many of its CoVs below the allowable, if
# that adds no more than the first share to the cost. Beyond the second, finer sampling confirms.
_HEADROOM, _HEADROOM_COST, _MOST_HEADROOM_COST = 3.2, 0.012, 0.017
_KEPT_FOR_BOUNDS, _KEPT_TO_CONFIRM = 0.6, 0.35  # shares of a limit on model calls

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
        options = problem.options
        self._allowable = allowable_of(options)
        self._target = index(self._allowable)
        self._rough = RoughBound(problem)
        self._search = DesignSearch(self._rough, goal)
        self._ranges = self._search.ranges
        self._optima: list[Array] = []
        self._corrections: list[tuple[Array, float]] = []  # full β less rough β, by design
        self._bounds_run = 0
        self._kept = 0.0  # model calls, for the confirmation
        self._price = 0.0  # the share of the cost that a unit of β adds
        self._sampled = options.method not in APPROXIMATIONS
        self._fine_cov = FINE_COV if can_look_closer(problem) else options.cov

    def at(self, epsilon: float, share: float = 1.0) -> OptimalDesign:
        """The optimum at one radius, for at most `share` of the calls that are left."""
        whole, search = self._problem, self._search
        before, options = whole.calls, whole.options.but(epsilon=epsilon)
        if options.max_evaluations:
            calls = share * whole.remaining
            options = options.but(max_evaluations=before + int(calls))
            self._rough.margins.reserve = _KEPT_FOR_BOUNDS * calls
            self._kept = _KEPT_TO_CONFIRM * calls
        self._rough.problem, self._rough.epsilon = replace(whole, options=options), epsilon
        search.spent, search.clearance, self._price = False, CLEARANCE, 0.0
        try:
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
        search, spare = self._search, 0.0
        self._optima = self._starts()
        design, feasible = self._best()
        bound, settled = None, False
        for done in range(_ROUNDS):
            values = self._ranges.values(design)
            if (latest := self._steering_bound(values, fine=feasible and done > 0)) is None:
                break
            bound, cost = latest, search.cost(design)
            self._correct(design, bound)
            settled = abs(slack := self._slack(design)) < _SETTLED
            settled |= slack > 0 and not bound.pf
            was_feasible, last = feasible, design
            self._allow(0.5)
            if (again := self._best())[1] or not search.spent:
                design, feasible = again
            moved = np.abs(design - last).max() > _APART / 2
            settled |= slack > 0 and search.cost(design) >= cost - 1e-4 * abs(cost)
            settled &= not moved and (bound.pf < 1 or not feasible)
            if done and (settled or not (feasible or was_feasible or moved)):
                break
            search.clearance *= 4 if bound.pf == 1 and done else 1
        if feasible and bound:
            design, spare = self._with_headroom(design, bound)
        values, result = self._confirmed(design, spare if feasible else None)
        if result.verdict != "meets" and feasible and (rescued := self._rescued(values)):
            return *rescued, [_UNSETTLED]
        unsettled = result.verdict == "meets" and not (settled or search.spent)
        return values, result, [_UNSETTLED] * unsettled

    def _starts(self) -> list[Array]:
        """The present design, earlier optima, and the most promising of a wide sample."""
        search, ranges, problem = self._search, self._ranges, self._rough.problem
        present, rng = ranges.design(problem.constants), problem.rng(DESIGN)
        thrifty = self._rough.coarse or problem.remaining < 1e5
        count = _SAMPLES // (8 if thrifty else 1)
        count = max(count, len(ranges)) if has_stand_in(problem) else count
        strata = rng.permuted(np.tile(np.arange(count), (len(ranges), 1)), axis=1).T
        sample = [present, 0 * present + 0.5, *((strata + rng.random(strata.shape)) / count)]
        valid = [z for z in sample if self._is_valid(z)]
        if not valid:
            problem.at(ranges.values(present)).space.box(self._rough.epsilon)
            raise InputError("design.minimise", "has no value at any design that was tried")
        self._rough.teach([ranges.values(design) for design in valid[: len(ranges) + 2]])
        with suppress(BudgetSpentError):
            for design in valid[: 1 if thrifty else 4]:
                self._rough.survey(ranges.values(design))
        if problem.remaining < 5e4:
            return [*self._optima, *valid][:1]
        slacks = [self._slack(design) for design in valid]
        ranked = sorted(
            zip(valid, slacks, strict=True),
            key=lambda each: (max(-each[1], 0), search.cost(each[0])),
        )
        # The cheapest that nearly meet the target lie by windows too narrow for the sample.
        near = sorted((z for z, slack in ranked if -2 < slack < 0), key=search.cost)
        starts = _apart([z for z, _ in ranked], 2 * _APART)[: 1 if thrifty else _STARTS - 1]
        return _apart([*self._optima, valid[0], *starts, *near[: 0 if thrifty else 2]], _APART / 2)

    def _is_valid(self, design: Array) -> bool:
        valid = self._rough.space_at(self._ranges.values(design)) is not None
        return valid and self._search.cost(design) < math.inf

    def _best(self) -> tuple[Array, bool]:
        """Search from each optimum so far. Gives the cheapest and True, or the safest and False."""
        search = self._search
        found: list[tuple[Array, bool, float]] = []  # with the shortfall in β
        for start in self._optima:
            self._aim(start)
            design, feasible = self._local(start)
            if not (search.spent and found):
                found.append((design, feasible, 0.0 if feasible else -search.slack(design)))
            alike = sum(met and np.abs(z - design).max() < _APART for z, met, _ in found)
            if alike == len(found) >= (_AGREEING if len(design) <= _FEW else 2):
                break
        found.sort(key=lambda each: (not each[1], each[2], search.cost(each[0])))
        best, feasible, _ = found[0]
        most = search.cost(best) + _RIVAL * abs(search.cost(best))
        rivals = [z for z, met, _ in found if not feasible or (met and search.cost(z) <= most)]
        self._optima = _apart(rivals, _APART)[:3]
        return best, feasible

    def _local(self, design: Array) -> tuple[Array, bool]:
        """A local optimum at which the worst scenario is among those known."""
        search = self._search
        for _ in range(_EXCHANGES):
            design, feasible = search.cheapest(design)
            try:
                if not self._rough.survey(self._ranges.values(design)):
                    break
            except BudgetSpentError:
                break
            if search.slack(design) >= -SHORTFALL:
                break
        return design, feasible

    def _aim(self, design: Array, spare: float = 0.0) -> None:
        """Aim `spare` above the target's β, as corrected by the nearest full bound."""
        known = self._corrections or [(design, 0.0)]
        distances = [float(np.abs(other - design).max()) for other, _ in known]
        latest = np.flatnonzero(np.array(distances) <= min(distances) + _APART / 2)[-1]
        self._search.aim = self._target + spare - known[latest][1]

    def _slack(self, design: Array) -> float:
        self._aim(design)
        return self._search.slack(design)

    def _steering_bound(self, values: Mapping[str, float], fine: bool) -> Bound | None:
        """The full upper bound, on random numbers of its own. None if it cannot be had."""
        problem = self._rough.problem
        self._bounds_run += 1
        seed = np.random.SeedSequence([problem.options.seed, self._bounds_run]).generate_state(1)
        problem = problem.but(seed=int(seed[0]), **{"cov": self._fine_cov} if fine else {})
        share = 0.5 * (1 - self._kept / max(problem.remaining, 1))
        with suppress(TooFewCallsError), problem.if_defined():
            if share > 0.1:
                found = Propagation(problem.at(values)).upper(self._rough.epsilon, share)
                return found.bounds["upper"]
        return None

    def _correct(self, design: Array, bound: Bound) -> None:
        values = self._ranges.values(design)
        self._allow(1.0)
        with suppress(BudgetSpentError):
            self._rough.learn(values, bound)
            if 0 < bound.pf < 1 and (known := self._rough.at(values)):
                error = index(bound.pf) - float(known.indices.min())
                error = float(np.clip(error, -_MOST_CORRECTION, _MOST_CORRECTION))
                self._corrections.append((design, error))

    def _allow(self, share: float) -> None:
        """Let the rough bound use a share of the calls that the confirmation does not need."""
        if (left := self._rough.problem.remaining) < math.inf:
            self._rough.margins.reserve = left - share * max(left - self._kept, 0.25 * left)

    def _with_headroom(self, design: Array, bound: Bound) -> tuple[Array, float]:
        """Back off by the steering bound's error, and further where that is cheap."""
        search, problem = self._search, self._rough.problem
        least = search.cost(design)
        self._allow(0.5)
        if not (self._sampled and 0 < bound.pf < 1):
            return design, 2 * SHORTFALL
        own = index(self._allowable * bound.pf / bound.span[1]) - self._target + 2 * SHORTFALL
        wanted = index(self._allowable / (1 + _HEADROOM * problem.options.cov)) - self._target
        spare = max(own, wanted)
        self._aim(design, spare)
        safer, feasible = search.cheapest(design)
        added = search.cost(safer) - least
        self._price = added / spare / (abs(least) or 1.0) if feasible else 0.0
        if self._price * spare <= _HEADROOM_COST:
            return safer, spare
        return design, max(own, _HEADROOM_COST / self._price)

    def _confirmed(self, design: Array, spare: float | None) -> tuple[dict[str, float], Result]:
        """Round the design and analyse it, backing off until it meets the target."""
        search, problem = self._search, self._rough.problem
        cov, last = problem.options.cov, None
        for _ in range(_CONFIRMATIONS):
            feasible = False
            self._allow(1.0)
            if spare is not None:
                self._aim(design, spare)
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
            blurred = upper.pf <= self._allowable * (1 + 2 * cov) and cov > self._fine_cov
            if result.verdict == "meets" or not (feasible or blurred):
                break
            excess = self._target - index(upper.span[1])
            if excess <= 0 and any(w.doubts("upper") for w in result.warnings):
                break  # no step to the safe side would lay that doubt to rest
            further = (spare or 0.0) + float(np.clip(excess, 0, 0.5)) + 3 * SHORTFALL
            if blurred and (not feasible or self._price * further > _MOST_HEADROOM_COST):
                cov = self._fine_cov
                continue
            spare = further
            search.clearance *= 10 if upper.pf == 1 else 1
            with suppress(BudgetSpentError):
                self._rough.learn(values, upper)
        assert last is not None
        return last

    def _analysed(self, values: Mapping[str, float], cov: float, feasible: bool = True) -> Result:
        """What `analyse` gives for this design, which the search found `feasible` or not."""
        problem = self._rough.problem.at(values)
        problem.evaluator.undefined, problem.evaluator.first_undefined = 0, None
        if has_stand_in(problem):
            problem = replace(problem, afresh=True)
        if problem.remaining < math.inf or (problem.afresh and feasible):
            return _upper_alone(problem)
        if cov != problem.options.cov:
            return closer(problem, self._rough.epsilon)
        return Propagation(problem).result(self._rough.epsilon)

    def _centred(self, design: Array) -> Array:
        """With the constants that cost nothing at their safest."""
        free = self._search.cost_slopes(design) == 0
        centred = self._search.safest(design, free=free)[0] if free.any() else design
        return centred if self._search.cost(centred) <= self._search.cost(design) else design

    def _rescued(self, failed: Mapping[str, float]) -> tuple[dict[str, float], Result] | None:
        """Where the rough bound misleads, halve the way to a safe design by full bounds alone."""
        search, ranges = self._search, self._ranges
        outside = ranges.design(failed)

        def meets(design: Array) -> bool:
            valid = self._is_valid(design)
            bound = self._steering_bound(ranges.values(design), fine=False) if valid else None
            return bound is not None and bound.span[1] * 1.1 <= self._allowable

        present = ranges.design(self._problem.constants)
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

    def _is_cheapest(self, values: Mapping[str, float]) -> bool:
        """Whether no small change within the ranges would cost less."""
        design = self._ranges.design(values)
        slopes = self._search.cost_slopes(design)
        return not ((slopes > 0) & (design > 1e-9) | (slopes < 0) & (design < 1 - 1e-9)).any()


def _upper_alone(problem: Problem) -> Result:
    """Where calls are limited or dear, they go to the one bound that "meets" needs."""
    options, before = problem.options, problem.calls
    found = Propagation(problem).upper(options.epsilon, share=0.9)
    return Result(
        Bound(0.0, None, (0.0, 1.0), found_by="not sought"),
        found.bounds["upper"],
        problem.calls - before,
        options.method,
        problem.approach,
        options.epsilon,
        options.seed,
        found.warnings,
        options.allowable,
        enclosure=found.enclosure,
        boxes=found.boxes,
        surrogate=problem.surrogate,
    )


def _apart(designs: list[Array], distance: float) -> list[Array]:
    kept: list[Array] = []
    for design in designs:
        if all(np.abs(design - other).max() > distance for other in kept):
            kept.append(design)
    return kept
