"""From a problem to its bounds: a solver finds them, and the safeguards check them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.guard.evidence import glass_box
from pfbox.bounds.guard.probabilities import NEAR, Guard
from pfbox.bounds.influence import with_influence
from pfbox.bounds.learnt import UNSETTLED, Learnt, wants_stand_in
from pfbox.bounds.margins import balanced
from pfbox.bounds.no_failure import sample_further
from pfbox.bounds.order import are_crossed, of_both_sides, uncrossed
from pfbox.bounds.problem import Budget, Problem, TooFewCallsError
from pfbox.bounds.random_set.belief import RandomSet
from pfbox.bounds.remarks import remarks
from pfbox.bounds.result import Bound, RequirementBounds, Result
from pfbox.bounds.solver import ModelWithSolver, Solver
from pfbox.bounds.stand_in_error import with_doubt
from pfbox.bounds.system import alone, held_to_parts, limits_passed
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.enclosure.result import Enclosure
from pfbox.models.requirements import Requirement, RequirementsModel
from pfbox.models.with_outputs import formula_of, requirements_of
from pfbox.sides import SIDES, Side
from pfbox.surrogate.learner import HandOverError

# Said once, not again for each requirement.
_OF_THE_STUDY = (Code.LIKELY_SLIP, Code.NO_EFFECT, Code.ALTERED_NUMBER, Code.BLIND_CACHE)
_MAJOR = 0.1  # of the system's bound: a requirement whose unchecked stand-in puts that in doubt
_UNKNOWN = Bound(0.0, None, (0.0, 1.0), found_by="no model calls left")


class Found(NamedTuple):
    """Some of the bounds at one radius."""

    bounds: dict[Side, Bound]
    warnings: tuple[Diagnostic, ...]
    enclosure: Enclosure | None
    boxes: int  # the work of the enclosure
    parts: "Parts" = ()  # of several requirements


Parts = tuple[tuple[Requirement, Found], ...]


def solver_for(problem: Problem, series: bool) -> Solver:
    if problem.by_sets or not problem.space.dimension:
        return RandomSet(problem)
    loop, model = DoubleLoop(problem, series), problem.evaluator.model
    return model.solver(loop) if isinstance(model, ModelWithSolver) else loop


class Propagation:
    """Bounds for one problem at any radius. `series` says that more than one will be asked.

    Unless `enclosed` is false, a formula's bounds are held against an enclosure. A point at which
    g is undefined counts as a failure in the upper bound, and as safe in the lower.
    With `itemised`, a result has the bounds of each named requirement too.
    """

    def __init__(
        self, problem: Problem, series: bool = False, enclosed: bool = True, itemised: bool = False
    ) -> None:
        problem, self._requirements = balanced(problem), requirements_of(problem.evaluator.model)
        self._itemised = itemised
        self.problem, self._series, self._enclosed = problem, series, enclosed
        usual = partial(solver_for, series=False)  # old lines would be an older stand-in's
        self._learnt = Learnt(problem, usual) if wants_stand_in(problem) else None
        self._solver = self._learnt or solver_for(problem, series)
        self._safe_solver: Solver | None = None  # counts undefined points as safe

    def result(self, epsilon: float, share: float = 1.0) -> Result:
        """Both bounds, spending at most `share` of the calls that are left."""
        problem, before = self.problem, self.problem.calls
        found = self._find(epsilon, SIDES[::-1], share, epsilon == problem.options.epsilon)
        lower, upper = self._pair(found, epsilon)
        requirements = {}
        for each, part in found.parts if self._itemised else ():
            own = tuple(w for w in part.warnings if w.code not in _OF_THE_STUDY)
            passed = limits_passed(problem, each, part.bounds["upper"], epsilon)
            ends = part.bounds["lower"], part.bounds["upper"]
            requirements[each.name] = RequirementBounds(*ends, own, passed)
        if len(self._requirements) == 1:
            [each] = self._requirements
            passed = limits_passed(problem, each, upper, epsilon) if self._itemised else ""
            requirements[each.name] = RequirementBounds(lower, upper, found.warnings, passed)
        return self._result(lower, upper, found, epsilon, before, requirements)

    def upper_result(self, epsilon: float, share: float) -> Result:
        """Where calls are limited or dear, they go to the one bound that "meets" needs."""
        before, found = self.problem.calls, self._find(epsilon, ["upper"], share, judged=True)
        lower = replace(_UNKNOWN, found_by="not sought")
        return self._result(lower, found.bounds["upper"], found, epsilon, before, {})

    def upper(self, epsilon: float, share: float) -> Found:
        """The upper bound alone."""
        return self._find(epsilon, ["upper"], share)

    def _result(
        self,
        lower: Bound,
        upper: Bound,
        found: Found,
        epsilon: float,
        before: int,
        requirements: dict[str, RequirementBounds],
    ) -> Result:
        problem, options = self.problem, self.problem.options
        return Result(
            lower,
            upper,
            problem.calls - before,
            options.method,
            problem.approach,
            epsilon,
            options.seed,
            found.warnings,
            options.allowable,
            self._solver.elements,
            self._solver.archive,
            found.enclosure,
            found.boxes,
            surrogate=problem.surrogate,
            requirements=requirements,
            units={x: v.unit for v in problem.space.variables if v.unit for x in v.labels},
        )

    def _pair(self, found: Found, epsilon: float) -> tuple[Bound, Bound]:
        lower, upper = found.bounds["lower"], found.bounds["upper"]
        top = with_influence(self.problem, upper, epsilon)
        return top if lower is upper else with_influence(self.problem, lower, epsilon), top

    def _find(
        self, epsilon: float, sides: Sequence[Side], share: float, judged: bool = False
    ) -> Found:
        """`judged` says that a verdict is to rest on them."""
        try:
            found = self._solve(epsilon, sides, share, judged)
        except HandOverError:
            self._solver = solver_for(self.problem, self._series)
            found = self._solve(epsilon, sides, share, judged)
        said = self._learnt.remarks() if self._learnt else []
        return found._replace(warnings=(*found.warnings, *said))

    def _solve(self, epsilon: float, sides: Sequence[Side], share: float, judged: bool) -> Found:
        problem, solver = self.problem, self._solver
        solver.warnings.clear()
        whole, several = Budget(problem, problem.remaining * share), len(self._requirements) > 1
        if several and self._enclosed:  # keep calls for the requirements
            share /= 2
        budget = Budget(problem, problem.remaining * share)
        enclosed = self._enclosed and solver is not self._learnt
        glass, warnings = glass_box(problem, epsilon) if enclosed else (None, [])
        guard = Guard(problem, epsilon, glass, judged) if glass else None
        if guard:
            bounds = guard.solve(solver, sides, budget.left)
        else:
            bounds = solver.bounds(epsilon, sides, budget.left)
        if problem.evaluator.undefined and are_crossed(bounds):
            # The lower case met undefined points, which it is about to count as safe.
            bounds, misled = uncrossed(bounds)
            warnings += misled
        if "lower" in sides:
            bounds["lower"] = self._lower(epsilon, share, bounds, guard)
            bounds = sample_further(problem, bounds, budget.left)
        parts: Parts = ()
        # A stand-in has searched each margin on its own scale.
        vouched = solver is self._learnt or (guard and guard.ceiling <= NEAR * bounds["upper"].pf)
        if several and self._enclosed and (self._itemised or not vouched):
            parts = self._parts(epsilon, whole)
            bounds, doubts = self._held_to(parts, epsilon, bounds, whole)
            warnings += doubts
        bounds, doubts = with_doubt(solver, epsilon, bounds)
        warnings += doubts
        if problem.evaluator.undefined:
            policy = "Such points count as failures in the upper bound and as safe in the lower."
            text = f"{problem.undefined_message()} {policy}"
            warnings.insert(0, Diagnostic(Code.UNDEFINED, text))
        enclosure = guard.enclosure(bounds) if guard else None
        warnings += guard.standing(solver.warnings, bounds) if guard else solver.warnings
        if crossed := are_crossed(bounds):
            bounds, misled = uncrossed(bounds)
            warnings += misled
        warnings += remarks(problem, epsilon, bounds, self._series)
        warnings = of_both_sides(warnings) if crossed else warnings
        return Found(bounds, distinct(warnings), enclosure, glass.boxes if glass else 0, parts)

    def _held_to(
        self, parts: Parts, epsilon: float, bounds: dict[Side, Bound], budget: Budget
    ) -> tuple[dict[Side, Bound], list[Diagnostic]]:
        """The system's bounds, checked against those of its requirements."""
        uppers = {each.name: part.bounds["upper"] for each, part in parts}
        upper, doubts = held_to_parts(self._solver, epsilon, bounds["upper"], uppers, budget)
        major = (part for _, part in parts if part.bounds["upper"].pf > _MAJOR * upper.pf)
        doubts += [warning for part in major for warning in part.warnings if UNSETTLED in warning]
        return {side: upper if b is bounds["upper"] else b for side, b in bounds.items()}, doubts

    def _parts(self, epsilon: float, budget: Budget) -> Parts:
        """Each requirement on its own. One share of the calls is kept for checking the system."""
        count = len(self._requirements)
        return tuple(
            (each, self._part(each, epsilon, budget.left / (count + 1 - done)))
            for done, each in enumerate(self._requirements)
        )

    def _part(self, requirement: Requirement, epsilon: float, calls: float) -> Found:
        try:
            problem = alone(self.problem, requirement, calls)
            formula = formula_of(problem.evaluator.model)
            if isinstance(formula, RequirementsModel) and formula.is_fixed:
                pf = float(not formula({}, problem.constants)[0] > 0)
                bound = Bound(pf, 0.0, (pf, pf), found_by="it depends on no input")
                return Found(dict.fromkeys(SIDES, bound), (), None, 0)
            if self._learnt and self._solver is self._learnt:
                self._learnt.lend(problem, requirement)
            else:
                problem = problem.but(surrogate="off")
            part = Propagation(problem, enclosed=self._itemised)
            if not self._itemised:
                return part.upper(epsilon, 1.0)
            found = part._find(epsilon, SIDES[::-1], 1.0)
            return found._replace(bounds=dict(zip(SIDES, part._pair(found, epsilon), strict=True)))
        except TooFewCallsError:
            warning = Diagnostic(Code.BUDGET, "Too few model calls were left to bound it.")
            return Found(dict.fromkeys(SIDES, _UNKNOWN), (warning,), None, 0)

    def _lower(
        self, epsilon: float, share: float, bounds: dict[Side, Bound], guard: Guard | None
    ) -> Bound:
        evaluator, solver = self.problem.evaluator, self._solver
        if guard and not evaluator.undefined:
            if bounds.get("lower") is bounds["upper"]:
                return guard.same_as_upper(bounds["upper"])
            bounds["lower"] = bounds.get("lower") or guard.steered(solver, "lower")
        if evaluator.undefined:  # which steering may have brought to light
            solver, bounds["lower"] = self._lower_if_safe(epsilon, share)
        return guard.checked(solver, "lower", bounds["lower"]) if guard else bounds["lower"]

    def _lower_if_safe(self, epsilon: float, share: float) -> tuple[Solver, Bound]:
        """The lower bound again, with undefined points counted as safe."""
        variant = replace(self.problem, undefined_fails=False)
        solver = self._safe_solver = self._safe_solver or solver_for(variant, self._series)
        solver.warnings.clear()
        try:
            bound = solver.bounds(epsilon, ["lower"], self.problem.remaining * share)["lower"]
        except TooFewCallsError:
            bound = _UNKNOWN
        own = self._solver.warnings
        own[:] = [w for w in own if w.side != "lower"] + [w for w in solver.warnings if w.side]
        return solver, bound
