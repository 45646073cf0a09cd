"""Bounds from a learnt stand-in: the usual solver runs on it, and real calls correct the result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import LEARNING, Problem, TooFewCallsError
from pfbox.bounds.result import Bound
from pfbox.bounds.solver import ModelWithSolver, Solver
from pfbox.bounds.stand_in_error import case_of, corrected
from pfbox.diagnostics import Code, Diagnostic
from pfbox.execution.evaluator import Evaluator
from pfbox.models.model import Model, Values
from pfbox.models.requirements import Requirement
from pfbox.sides import Side
from pfbox.surrogate.band import Case
from pfbox.surrogate.learner import HandOverError
from pfbox.surrogate.query import MANY_INPUTS, Query, least_calls
from pfbox.surrogate.reach import Reach
from pfbox.surrogate.recalled import margins_of
from pfbox.surrogate.stand_in import StandIn
from pfbox.surrogate.tutor import Tutor

_FINER = {"double-loop": 0.4, "random-set": 0.7}  # of the target error: sampling on the stand-in
_ROUGH_COV, _ROUGH_CALLS = 0.2, 40_000  # for bounds that only steer the learning
_LOOSE = 3.0  # times the target error, beyond which a lower bound's error earns a remark
UNSETTLED = "The stand-in of a requirement could not be checked"
_OUT_OF_CALLS = Diagnostic(
    Code.BUDGET,
    "The model calls ran out before the stand-in had been checked, so the bounds may be further "
    "out than stated. Allow more evaluations.",
)
_SIGHTED = Diagnostic(
    Code.MISSED_MODE,
    "Some calls were far lower than the stand-in predicted, in what may be another failure mode. "
    "It takes that mode to be minor, but the upper bound may be too low. Give each margin as a "
    "named output, or compare with the surrogate off.",
    "upper",
)
_ROUGH_LOWER = Diagnostic(
    Code.UNRELIABLE_ERROR,
    "The stand-in is rough at the lower bound, which gets fewer calls than the upper. With the "
    "surrogate off, it is found on the real model.",
    "lower",
)


def wants_stand_in(problem: Problem) -> bool:
    options, model = problem.options, problem.evaluator.model
    if options.surrogate != "auto":
        return options.surrogate == "on"
    usual = options.method == options.search == "auto"
    return model.slow and usual and options.lines is None and options.direction is None


def has_stand_in(problem: Problem) -> bool:
    """Whether one is wanted, and has not handed over so far."""
    tutor = problem.tutors.get(problem.evaluator)
    return wants_stand_in(problem) and not (tutor and tutor.handed_over)


def guessed(problem: Problem, x: Array) -> Array | None:
    """A stand-in's margins, unchecked and fit only to steer a search. None if there is none."""
    if wants_stand_in(problem):
        options = problem.options
        with suppress(HandOverError), _asking(problem, options.epsilon, options.allowable) as query:
            return _tutor_of(problem).guess(query, x)
    return None


def _tutor_of(problem: Problem) -> Tutor:
    if problem.evaluator not in problem.tutors:
        problem.tutors[problem.evaluator] = Tutor(problem.evaluator, problem.rng(LEARNING))
    return problem.tutors[problem.evaluator]


@contextmanager
def _asking(problem: Problem, epsilon: float, level: float | None) -> Iterator[Query]:
    """Once one question has been handed over, so is every later one."""
    tutor = _tutor_of(problem)
    if tutor.handed_over:
        raise HandOverError(tutor.handed_over)
    reach = Reach(problem.space, epsilon, problem.by_sets)
    try:
        if not tutor.begun and (reason := _unsuited(problem, reach)):
            raise HandOverError(reason)
        cov, afresh = problem.options.cov, problem.afresh
        yield Query(reach, problem.constants, cov, lambda: problem.remaining, level, afresh)
    except HandOverError as error:
        tutor.handed_over = str(error)
        raise


class _Latest(Model):
    """The stand-in of the moment, so that a solver outlives the calls that only check it."""

    stand_in: StandIn

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return self.stand_in(inputs, constants)

    def fingerprint(self) -> str:
        return self.stand_in.fingerprint()


class Learnt(Solver):
    """`bounds` raises HandOverError if the model does not suit, now or at an earlier question."""

    def __init__(self, problem: Problem, usual: Callable[[Problem], Solver]) -> None:
        super().__init__(problem)
        self._usual, self._latest = usual, _Latest()
        # By side: the last earnest solver, the rounds of learning before it, and its bound.
        self._solvers: dict[Side, tuple[Solver, int]] = {}
        self._bounds: dict[Side, Bound] = {}
        self._tutor = _tutor_of(problem)

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        """What is learnt serves later questions too, so it may take more than its `budget`."""
        level = None if "lower" in sides else self.problem.options.allowable
        with _asking(self.problem, epsilon, level) as query:
            return self._learnt(query, sides)

    def lend(self, part: Problem, requirement: Requirement) -> None:
        """Let the problem of one requirement build on what has been learnt."""
        margins = margins_of(self.problem.evaluator.model, requirement)
        part.tutors[part.evaluator] = self._tutor.for_part(part.evaluator, margins)

    def _learnt(self, query: Query, sides: Sequence[Side]) -> dict[Side, Bound]:
        options, tutor, reach = self.problem.options, self._tutor, query.reach
        correction, finished = tutor.upper(query, partial(self._solve, reach, "upper"))
        bounds = dict.fromkeys(sides, corrected(self._bounds["upper"], correction))
        solver = self._solvers["upper"][0]
        self.archive, self.elements = solver.archive, solver.elements
        self.warnings += solver.warnings + [_OUT_OF_CALLS] * (not finished)
        self.warnings += [_SIGHTED] * tutor.suspects_mode
        if tutor.unsettled:
            text = f"{UNSETTLED}: {tutor.unsettled}. Compare with the surrogate off."
            self.warnings.append(Diagnostic(Code.UNRELIABLE_ERROR, text, "upper"))
        if "lower" in sides and reach.imprecise:
            correction = tutor.lower(partial(self._solve, reach, "lower"))
            bounds["lower"] = corrected(self._bounds["lower"], correction)
            solver = self._solvers["lower"][0]
            rough = bounds["lower"].pf > 0 and correction.error > _LOOSE * options.cov
            self.warnings += solver.warnings + [_ROUGH_LOWER] * rough
            self.elements = self.elements and self.elements + (solver.elements or 0)
        return bounds

    def remarks(self) -> list[Diagnostic]:
        account = self._tutor.account()
        if account.handed_over and (account.points or self.problem.options.surrogate == "on"):
            text = f"The real model was used in place of a stand-in: {account.handed_over}."
            return [Diagnostic(Code.OTHER_METHOD, text)]
        if account.inherited and not account.handed_over:
            text = (
                f"The stand-in started from {account.inherited:,} calls of earlier runs, so a run "
                "without this cache would give other digits."
            )
            return [Diagnostic(Code.EARLIER_CALLS, text)]
        return []

    def _solve(self, reach: Reach, side: Side, stand_in: StandIn, earnest: bool) -> Case:
        self._latest.stand_in, rounds = stand_in, self._tutor.rounds.count
        solver, then = self._solvers.get(side, (None, 0)) if earnest else (None, 0)
        if solver is None or (then != rounds and side == "upper"):
            solver = self._usual(self._on_stand_in(side, earnest))
        solver.warnings.clear()
        most = np.inf if earnest else _ROUGH_CALLS + 100 * len(reach.space.labels)
        try:
            bounds = solver.bounds(reach.epsilon, [side], most)
        except TooFewCallsError:
            solver = self._usual(self._on_stand_in(side, earnest))
            bounds = solver.bounds(reach.epsilon, [side], np.inf)
        if earnest:
            self._solvers[side], self._bounds[side] = (solver, rounds), bounds[side]
            if len(stand_in.processes) == 1:
                self._bounds[side] = _in_real_units(bounds[side], stand_in)
        return case_of(solver, side, bounds[side])

    def _on_stand_in(self, side: Side, earnest: bool) -> Problem:
        real = self.problem
        options = real.options.but(surrogate="off", max_evaluations=None)
        if not earnest:
            options = options.but(cov=_ROUGH_COV, method="auto", lines=None)
        elif side == "upper":
            options = options.but(cov=_FINER[real.approach] * options.cov)
        evaluator = Evaluator(self._latest, real.space, progress=lambda _: real.evaluator.report())
        return Problem(real.space, real.constants, evaluator, options)


def _unsuited(problem: Problem, reach: Reach) -> str:
    """Why not to start at all, or nothing."""
    model = problem.evaluator.model
    if isinstance(model, ModelWithSolver):
        return "this model has a method of its own"
    if model.noisy:
        return "the model is noisy"
    if not problem.space.dimension:
        return "with intervals alone, a search of the model itself decides"
    if len(problem.space.labels) > MANY_INPUTS and not reach.imprecise:
        return "among so many precise inputs, lines take no more calls"
    if problem.remaining < least_calls(reach):
        return "too few calls are allowed to learn and check one"
    return ""


def _in_real_units(bound: Bound, stand_in: StandIn) -> Bound:
    """Plots show the values along the lines as g."""
    estimate = bound.estimate
    if estimate is None or (lines := estimate.trace.lines) is None:
        return bound
    lines = replace(lines, call_value=stand_in.processes[0].warp.inverse(lines.call_value))
    return replace(bound, estimate=replace(estimate, trace=replace(estimate.trace, lines=lines)))
