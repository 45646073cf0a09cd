"""The price of ignorance: the cheapest design at radii from 0 to ε."""

from dataclasses import replace

import numpy as np

from pfbox.analyses.fuzzy import MAX_LEVELS
from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.analyses.optimisation.optimiser import DesignOptimiser
from pfbox.analyses.optimisation.result import OptimalDesign
from pfbox.bounds.problem import Problem
from pfbox.diagnostics import distinct
from pfbox.errors import InputError


def optimal_design(problem: Problem, goal: DesignGoal | None, count: int) -> OptimalDesign:
    """The optimum at the problem's radius, which holds those at `count` radii if that is over 1."""
    epsilon = problem.options.epsilon
    whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
    if not whole or not 1 <= count <= MAX_LEVELS:
        raise InputError("levels", f"must be a whole number from 1 to {MAX_LEVELS}")
    optimiser = DesignOptimiser(problem, goal)
    if count == 1:
        return optimiser.at(epsilon)
    if epsilon == 0:
        raise InputError("epsilon", "give the widest radius, which must be above zero")
    radii = [epsilon, *(float(f"{r:.12g}") for r in np.linspace(epsilon, 0, count)[1:])]
    widest, *others = [optimiser.at(r, 1 / (count - done)) for done, r in enumerate(radii)]
    more = [
        warning.prefixed(f"At ε = {level.epsilon:g}")
        for level in others
        for warning in level.warnings
        if warning not in widest.warnings
    ]
    return replace(
        widest,
        levels=(*others[::-1], widest),
        evaluations=problem.calls,
        warnings=distinct([*widest.warnings, *more]),
    )
