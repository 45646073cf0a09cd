"""Named requirements: the problem of each, and what their bounds say of the whole system's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pfbox.bounds.double_loop.conjugate import conjugate_state
from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.margins import margin_mode
from pfbox.bounds.problem import Budget, Problem, TooFewCallsError
from pfbox.bounds.result import Bound, clearly_below
from pfbox.bounds.solver import Solver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.models.requirements import BALANCE, Requirement, RequirementsModel
from pfbox.models.with_outputs import OutputModel
from pfbox.surrogate.recalled import Recalled

_RIVAL = 0.3  # of the system's bound: with the others, such a requirement's θ may be the worse
_SLACK = 1.05  # two 95 % intervals may just miss each other by chance
_ALIKE = 0.15  # in β: two limits this near are both worth naming


def alone(problem: Problem, requirement: Requirement, calls: float) -> Problem:
    """The problem of one requirement. Its calls, at most `calls`, count towards the whole."""
    if calls < 1:
        raise TooFewCallsError.under(problem.options)
    model, most = problem.evaluator.model, problem.calls + calls
    assert isinstance(model, RequirementsModel | OutputModel | Recalled)
    options = problem.options.but(
        allowable=None, max_evaluations=int(most) if np.isfinite(most) else None
    )
    constants = {name: value for name, value in problem.constants.items() if name != BALANCE}
    return Problem(problem.space, constants, problem.evaluator.of(model.only(requirement)), options)


def held_to_parts(
    solver: Solver, epsilon: float, upper: Bound, parts: Mapping[str, Bound], budget: Budget
) -> tuple[Bound, list[Diagnostic]]:
    """The system's upper bound, which is no less than any part's and no more than their sum."""
    problem, warnings = solver.problem, []
    for name, part in sorted(parts.items(), key=lambda pair: -pair[1].pf):
        short = clearly_below(upper.span, part.span, 1.0)
        if isinstance(solver, DoubleLoop) and part.theta is not None:
            elsewhere = upper.theta is None or not np.array_equal(part.theta, upper.theta)
            if short or (elsewhere and part.pf > _RIVAL * upper.pf):
                box, found_by = problem.space.box(epsilon), f"worst case of {name}"
                try:
                    there = solver.at(box, part.theta, budget.left / 2, found_by, explore=True)
                    upper = max(upper, there, key=lambda bound: bound.pf)
                except TooFewCallsError:
                    pass
        if clearly_below(upper.span, part.span, _SLACK):
            most = min(1.0, sum(each.span[1] for each in parts.values()))
            upper = replace(part, ci=(part.span[0], most), found_by=f"bound of {name}")
            text = (
                f"The search of all the requirements together missed how {name} fails. The upper "
                f"bound is that of {name} alone, and its interval reaches the sum of them all."
            )
            warnings.append(Diagnostic(Code.MISSED_MODE, text, "upper"))
    if upper.span[0] > _SLACK * sum(part.span[1] for part in parts.values()):
        text = (
            "The upper bound exceeds the sum of those of the requirements, which cannot be: it is "
            "too high, or one of theirs is too low."
        )
        warnings.append(Diagnostic(Code.UNRELIABLE_ERROR, text, "upper"))
    return upper, warnings


def limits_passed(problem: Problem, requirement: Requirement, upper: Bound, epsilon: float) -> str:
    """Which limit of a two-sided requirement is passed, in words; empty if that is not known."""
    model, space, theta = problem.evaluator.model, problem.space, upper.theta
    if not isinstance(model, RequirementsModel):  # it would take model calls
        return ""
    if len(requirement.margins) < 2 or theta is None or not (upper.pf and space.dimension):
        return ""
    here, worst = [], []
    for margin in map(model.of, requirement.margins):
        mode = margin_mode(problem, margin, theta)
        here.append(mode.distance if mode else np.inf)
        if mode and (box := space.box(epsilon)).dimension:
            state = conjugate_state(Plane.through(space, theta, mode, None), box, "upper")
            mode = margin_mode(problem, margin, box.theta(state))
        worst.append(min(here[-1], mode.distance if mode else np.inf))
    main = int(np.argmin(here))
    if not here[main] < upper.beta + 1:  # neither design point accounts for the bound
        return ""
    words = f"below {requirement.lower}", f"above {requirement.upper}"
    if here[1 - main] < here[main] + _ALIKE:
        return f"{requirement.quantity} is about as often {words[0]} as {words[1]}"
    text = f"{requirement.quantity} is mostly {words[main]}"
    if worst[1 - main] < here[main] + _ALIKE:
        text += f"; in another case it is about as often {words[1 - main]}"
    return text
