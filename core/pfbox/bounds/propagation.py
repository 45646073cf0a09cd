"""One entry to both approaches, which also covers both outcomes where g is undefined."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pfbox.bounds.double_loop import DoubleLoop
from pfbox.bounds.no_failure import sample_further
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set import RandomSet
from pfbox.bounds.result import SIDES, Bound, Result, Side
from pfbox.bounds.slips import slips
from pfbox.errors import InputError
from pfbox.estimators.estimate import Remark


def approach_of(problem: Problem) -> str:
    """The user's approach, or else the narrower one that the inputs allow."""
    options = problem.options
    approach = options.approach or ("double-loop" if problem.space.parametric else "random-set")
    if approach == "random-set" and options.search != "auto":
        raise InputError("search", "applies to the double loop, which these inputs do not allow")
    return approach


class Propagation:
    """Bounds for one problem at any radius. `series` says that more than one will be asked."""

    def __init__(self, problem: Problem, series: bool = False) -> None:
        self.problem, self._series = problem, series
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
        bounds, warnings = self._bounds(epsilon, SIDES[::-1], share)
        lower, upper = bounds["lower"], bounds["upper"]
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
            warnings,
            options.allowable,
            solver.elements if isinstance(solver, RandomSet) else None,
            solver.archive if isinstance(solver, DoubleLoop) else None,
            doubted=_doubted(solver.warnings, upper),
        )

    def upper(self, epsilon: float, share: float) -> tuple[Bound, tuple[str, ...]]:
        """The upper bound alone, and its warnings."""
        bounds, warnings = self._bounds(epsilon, ["upper"], share)
        return bounds["upper"], warnings

    def _bounds(
        self, epsilon: float, sides: Sequence[Side], share: float
    ) -> tuple[dict[Side, Bound], tuple[str, ...]]:
        problem, solver = self.problem, self._solver
        solver.warnings.clear()
        limit = problem.calls + problem.remaining * share
        bounds = solver.bounds(epsilon, sides, limit - problem.calls)
        if "lower" in sides:  # a final result, not a step of a search for a design or a radius
            bounds = sample_further(problem, bounds, limit - problem.calls)
        warnings = list(solver.warnings)
        if problem.evaluator.undefined:
            if "lower" in sides:
                bounds["lower"] = self._hopeful_lower(epsilon, share)
            warnings.insert(
                0,
                f"{problem.undefined_message()} Such points count as failures in the upper bound "
                "and as safe in the lower.",
            )
        return bounds, distinct(
            [*warnings, *_of_estimates(bounds), *self._idle(epsilon), *slips(problem, bounds)]
        )

    def _hopeful_lower(self, epsilon: float, share: float) -> Bound:
        if self._hopeful is None:
            self._hopeful = self._new_solver(replace(self.problem, undefined_fails=False))
        try:
            return self._hopeful.bounds(epsilon, ["lower"], self.problem.remaining * share)["lower"]
        except InputError as error:
            if error.field != "max_evaluations":
                raise
            return Bound(0.0, None, (0.0, 1.0), found_by="no model calls left")

    def _idle(self, epsilon: float) -> list[str]:
        """Options that this study gives nothing to do."""
        space, options = self.problem.space, self.problem.options
        idle = []
        if epsilon and not space.widens:
            idle.append(
                "ε has no effect: it widens distribution parameters, and none here can move."
            )
        if not self._series and options.search != "auto" and not space.box(epsilon).dimension:
            idle.append("The search has no effect, since every input is precise.")
        return idle


def _doubted(warnings: Sequence[str], upper: Bound) -> bool:
    own = upper.estimate.warnings if upper.estimate else ()
    return any(w.doubts("upper") for w in own) or any(
        not isinstance(w, Remark) and "lower bound" not in w for w in warnings
    )


def distinct(warnings: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warnings))


def _of_estimates(bounds: dict[Side, Bound]) -> list[str]:
    """The estimators' warnings, each naming its bound unless both bounds share it."""
    own = {side: b.estimate.warnings if b.estimate else () for side, b in bounds.items()}
    return [
        text if all(text in others for others in own.values()) else f"{side.title()} bound: {text}"
        for side, texts in own.items()
        for text in texts
    ]
