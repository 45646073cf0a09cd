"""One entry to both approaches. It also bounds an undefined g both ways, and guards formulas."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.guard.evidence import glass_box
from pfbox.bounds.guard.probabilities import Guard
from pfbox.bounds.no_failure import sample_further
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.belief import RandomSet
from pfbox.bounds.result import Bound, Result
from pfbox.bounds.slips import slips
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.enclosure.expression import TooLargeError
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.sides import SIDES, Side

NO_EFFECT_OF_EPSILON = Diagnostic(
    Code.NO_EFFECT, "ε has no effect: it widens distribution parameters, and none here can move."
)
_SEARCH_DOUBTS = (Code.NOT_SETTLED, Code.MISSED_EXTREME, Code.NARROW_PEAK)


class Found(NamedTuple):
    """Some of the bounds at one radius."""

    bounds: dict[Side, Bound]
    warnings: tuple[Diagnostic, ...]
    enclosure: Enclosure | None
    boxes: int  # the work of the enclosure


def approach_of(problem: Problem) -> str:
    """The user's approach, or else the narrower one that the inputs allow."""
    options = problem.options
    approach = options.approach or ("double-loop" if problem.space.parametric else "random-set")
    if approach == "random-set" and options.search != "auto":
        raise InputError("search", "applies to the double loop, which these inputs do not allow")
    return approach


class Propagation:
    """Bounds for one problem at any radius. `series` says that more than one will be asked.

    Unless `enclosed` is false, a formula's bounds are held against an enclosure.
    """

    def __init__(self, problem: Problem, series: bool = False, enclosed: bool = True) -> None:
        self.problem, self._series, self._enclosed = problem, series, enclosed
        self.approach = approach_of(problem)
        self._solver = self._new_solver(problem)
        self._hopeful: DoubleLoop | RandomSet | None = None  # counts undefined points as safe

    def _new_solver(self, problem: Problem) -> DoubleLoop | RandomSet:
        if self.approach == "double-loop" and problem.space.dimension:
            return (problem.double_loop or DoubleLoop)(problem, self._series)
        return RandomSet(problem)

    def result(self, epsilon: float, share: float = 1.0) -> Result:
        """Both bounds, spending at most `share` of the calls that are left."""
        problem, solver = self.problem, self._solver
        before = problem.calls
        found = self._find(epsilon, SIDES[::-1], share)
        lower, upper = found.bounds["lower"], found.bounds["upper"]
        if lower.pf > upper.pf:  # only sampling error can do this
            lower, upper = upper, lower
        options = problem.options
        return Result(
            lower,
            upper,
            problem.calls - before,
            options.method,
            self.approach,
            epsilon,
            options.seed,
            found.warnings,
            options.allowable,
            solver.elements if isinstance(solver, RandomSet) else None,
            solver.archive if isinstance(solver, DoubleLoop) else None,
            found.enclosure,
            found.boxes,
        )

    def upper(self, epsilon: float, share: float) -> Found:
        """The upper bound alone."""
        return self._find(epsilon, ["upper"], share)

    def _find(self, epsilon: float, sides: Sequence[Side], share: float) -> Found:
        problem, solver = self.problem, self._solver
        solver.warnings.clear()
        limit = problem.calls + problem.remaining * share
        guard, warnings = self._guard(
            epsilon, "lower" in sides and epsilon == problem.options.epsilon
        )
        if guard and guard.corrects and isinstance(solver, RandomSet):
            solver.is_complete = guard.finds_no_more
        if guard and guard.steers and isinstance(solver, DoubleLoop):
            bounds: dict[Side, Bound] = {"upper": guard.steered(solver, "upper")}
        else:
            bounds = solver.bounds(epsilon, sides, limit - problem.calls)
        precise = bounds["upper"] is bounds.get("lower")
        if guard:
            bounds["upper"] = guard.checked("upper", bounds["upper"], _loop(solver))
        if "lower" in sides:
            bounds["lower"] = self._lower(epsilon, share, bounds, precise, guard)
            bounds = sample_further(problem, bounds, limit - problem.calls)
        if problem.evaluator.undefined:
            policy = "Such points count as failures in the upper bound and as safe in the lower."
            warnings.insert(
                0, Diagnostic(Code.UNDEFINED, f"{problem.undefined_message()} {policy}")
            )
        enclosure = guard.enclosure(bounds) if guard else None
        warnings += [w for w in solver.warnings if not _answered(w, bounds, guard)]
        warnings += [*(guard.warnings if guard else ()), *_of_estimates(bounds)]
        warnings += [*self._idle(epsilon), *slips(problem, bounds)]
        return Found(bounds, distinct(warnings), enclosure, guard.glass.boxes if guard else 0)

    def _guard(self, epsilon: float, judged: bool) -> tuple[Guard | None, list[Diagnostic]]:
        try:
            by_sets = self.approach == "random-set"
            glass = glass_box(self.problem, epsilon, by_sets) if self._enclosed else None
        except TooLargeError as error:
            return None, [
                Diagnostic(Code.ENCLOSURE_OPEN, f"The bounds rest on the search: {error}.")
            ]
        allowable = self.problem.options.allowable if judged else None
        return Guard(self.problem, epsilon, glass, allowable) if glass else None, []

    def _lower(
        self,
        epsilon: float,
        share: float,
        bounds: dict[Side, Bound],
        precise: bool,
        guard: Guard | None,
    ) -> Bound:
        solver = self._solver
        if self.problem.evaluator.undefined:
            solver, bound = self._hopeful_lower(epsilon, share)
        elif precise:
            if guard:
                guard.only_one(bounds["upper"])
            return bounds["upper"]
        elif "lower" in bounds:
            bound = bounds["lower"]
        else:
            assert guard and isinstance(solver, DoubleLoop)
            bound = guard.steered(solver, "lower")
            if self.problem.evaluator.undefined:  # it has only now come to light
                solver, bound = self._hopeful_lower(epsilon, share)
        return guard.checked("lower", bound, _loop(solver)) if guard else bound

    def _hopeful_lower(self, epsilon: float, share: float) -> tuple[DoubleLoop | RandomSet, Bound]:
        if self._hopeful is None:
            self._hopeful = self._new_solver(replace(self.problem, undefined_fails=False))
        solver = self._hopeful
        solver.warnings.clear()
        try:
            bound = solver.bounds(epsilon, ["lower"], self.problem.remaining * share)["lower"]
        except InputError as error:
            if error.field != "max_evaluations":
                raise
            bound = Bound(0.0, None, (0.0, 1.0), found_by="no model calls left")
        own = self._solver.warnings
        own[:] = [w for w in own if w.side != "lower"] + [w for w in solver.warnings if w.side]
        return solver, bound

    def _idle(self, epsilon: float) -> list[Diagnostic]:
        """Options that this study gives nothing to do."""
        space, options = self.problem.space, self.problem.options
        idle = []
        if epsilon and not space.widens:
            idle.append(NO_EFFECT_OF_EPSILON)
        if not self._series and options.search != "auto" and not space.box(epsilon).dimension:
            text = "The search has no effect, since every input is precise."
            idle.append(Diagnostic(Code.NO_EFFECT, text))
        return idle


def _loop(solver: DoubleLoop | RandomSet) -> DoubleLoop | None:
    return solver if isinstance(solver, DoubleLoop) else None


def _answered(warning: Diagnostic, bounds: dict[Side, Bound], guard: Guard | None) -> bool:
    """Whether this is a doubt of the search that the enclosure has laid to rest."""
    sides = [side for side in bounds if warning.side in (None, side)]
    return bool(guard and warning.code in _SEARCH_DOUBTS) and all(
        guard and guard.vouches_for(side, bounds[side]) for side in sides
    )


def _of_estimates(bounds: dict[Side, Bound]) -> list[Diagnostic]:
    """The estimators' warnings, each naming its bound unless both bounds share it."""
    own = {side: b.estimate.warnings if b.estimate else () for side, b in bounds.items()}
    return [
        w
        if all(w in others for others in own.values())
        else w.prefixed(f"{side.title()} bound", side)
        for side, warnings in own.items()
        for w in warnings
    ]
