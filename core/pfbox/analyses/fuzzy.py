"""The fuzzy failure probability: nested bounds over growing radii."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Bound, Result, clearly_below, json_fields
from pfbox.diagnostics import Code, Diagnosed, Diagnostic, distinct
from pfbox.display import Summary, Tabular
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.targets import unit_of

MAX_LEVELS = 101


@dataclass(frozen=True)
class Level:
    """One α-cut: the bounds at one radius.

    Attributes
    ----------
    epsilon : float
        The radius.
    membership : float
        α: 1 at radius 0, and 0 at the widest radius.
    lower, upper : Bound
        The bounds, which hold those of every smaller radius.
    """

    epsilon: float
    membership: float
    lower: Bound
    upper: Bound
    enclosure: Enclosure | None = None


@dataclass(frozen=True, repr=False)
class FuzzyProbability(Diagnosed, Summary):
    """The failure probability as a fuzzy number: nested bounds over growing radii.

    Attributes
    ----------
    levels : tuple of Level
        From radius 0, with membership 1, to the chosen ε, with membership 0. Each has `epsilon`,
        `membership`, `lower` and `upper`.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    levels: tuple[Level, ...]
    widest: Result  # the bounds at the chosen ε, with the calls and warnings of all levels

    @property
    def evaluations(self) -> int:
        return self.widest.evaluations

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:  # type: ignore[override]
        return self.widest.warnings

    def to_dict(self) -> dict[str, Any]:
        levels = [json_fields(level, "epsilon membership lower upper") for level in self.levels]
        run = json_fields(self.widest, "evaluations method approach seed") | self.warning_keys()
        judged = json_fields(
            self.widest, "allowable verdict verdict_basis enclosure boxes surrogate"
        )
        return {"levels": levels} | run | judged

    def tables(self) -> list[Tabular]:
        columns = ("ε", "membership", "lower", "95 % interval", "upper", "95 % interval")
        unit = unit_of(self.widest.allowable)
        rows = [
            (
                level.epsilon,
                level.membership,
                *level.lower.cells_in(unit),
                *level.upper.cells_in(unit),
            )
            for level in self.levels
        ]
        return [Tabular("Fuzzy failure probability", columns, rows)]

    def notes(self) -> list[str]:
        return self.widest.notes()


def fuzzy_probability(problem: Problem, count: int) -> FuzzyProbability:
    epsilon = problem.options.epsilon
    if not isinstance(count, int | np.integer) or not 2 <= count <= MAX_LEVELS:
        raise InputError("levels", f"must be a whole number from 2 to {MAX_LEVELS}")
    if epsilon == 0:
        raise InputError("epsilon", "give the widest radius, which must be above zero")
    propagation = Propagation(problem, series=True)
    # The widest box is searched first, since what holds there guides every box inside it.
    radii = [float(f"{radius:.12g}") for radius in np.linspace(epsilon, 0, count)]
    results = [
        propagation.result(radius, share=min(1.0, (1 + (done == 0)) / (count - done)))
        for done, radius in enumerate(radii)
    ]
    levels: list[Level] = []
    missed = []
    for step, result in enumerate(reversed(results)):
        lower, upper = result.lower, result.upper
        if levels:
            least, most = levels[-1].lower, levels[-1].upper
            if clearly_below(upper.span, most.span) or clearly_below(least.span, lower.span):
                text = (
                    f"At ε = {result.epsilon:g} the search found narrower bounds than at a smaller "
                    "radius, so it missed an extreme; the true bounds are wider than those shown."
                )
                missed.append(Diagnostic(Code.MISSED_EXTREME, text))
            # A narrower box lies inside this one, so its extremes are candidates here too.
            lower = min(lower, least, key=lambda bound: bound.pf)
            upper = max(upper, most, key=lambda bound: bound.pf)
        membership = round(1 - step / (count - 1), 12)
        levels.append(Level(result.epsilon, membership, lower, upper, result.enclosure))
    everywhere = set.intersection(*(set(result.warnings) for result in results[:-1]))
    warnings = distinct(
        warning if warning in everywhere else warning.prefixed(f"At ε = {result.epsilon:g}")
        for result in results
        for warning in result.warnings
    )
    widest = replace(
        results[0],
        lower=levels[-1].lower,
        upper=levels[-1].upper,
        evaluations=problem.calls,
        surrogate=problem.surrogate,
        focal_elements=results[-1].focal_elements,
        warnings=(*missed[:1], *warnings),
        requirements={},
        boxes=sum(result.boxes for result in results),
    )
    return FuzzyProbability(tuple(levels), widest)
