"""Hold the extreme values of a formula against an enclosure, as its probabilities are."""

from collections.abc import Sequence

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.guard.evidence import WORK, glass_box
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.audit import Realisations, audited_extremes
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.diagnostics import Code, Diagnostic
from pfbox.enclosure.elements import extreme_values
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.statistics import extreme_statistics
from pfbox.sides import SIDES, Side

# Shares of the spread of g.
_TOLERANCE_OF_AN_ELEMENT, _TOLERANCE_OF_A_STATISTIC = 0.01, 0.05
_MOST_DOUBTED = 0.05  # of the elements
_POINTS = 128  # of the sample, on which θ is searched
_OPEN = Diagnostic(
    Code.ENCLOSURE_OPEN,
    "The enclosure could not close on the extremes of g, which therefore rest on the search.",
)


def realisations(focal: FocalSearch, u: Array) -> dict[Side, Realisations]:
    """Where in each focal element g is extreme, corrected wherever the enclosure finds more."""
    problem = focal.problem
    glass, unenclosed = (
        glass_box(problem, focal.epsilon, True) if focal.box.dimension else (None, [])
    )
    found = {}
    for side in SIDES:
        x, g, warnings = audited_extremes(focal, u, side)
        found[side] = Realisations(x, g, (*warnings, *unenclosed))
        if glass and glass.m:
            found[side] = _corrected(problem, glass, u, side, found[side])
    return found


def _corrected(
    problem: Problem, glass: GlassBox, u: Array, side: Side, found: Realisations
) -> Realisations:
    x, g, warnings = found
    count = len(u) if glass.d else 1  # intervals alone have one element
    tolerance = _TOLERANCE_OF_AN_ELEMENT * (float(np.std(g[:count])) or 0.1 * abs(g[0]))
    better, t, doubted = extreme_values(
        glass, u[:count].T, side, g[:count], tolerance, WORK["lower"]
    )
    if better.sum() > problem.remaining:
        return found._replace(warnings=(*warnings, _missed(side)))
    if better.any():
        x, g, rows = x.copy(), g.copy(), better if glass.d else slice(None)
        x[rows] = moved = glass.physical(u[:count][better].T, t[:, better])
        g[rows] = problem.g(moved)
    return Realisations(x, g, (*warnings, _OPEN) if doubted.mean() > _MOST_DOUBTED else ())


def further_cases(
    problem: Problem, u: Array, g: Array, levels: Sequence[float]
) -> tuple[Array, tuple[Diagnostic, ...]]:
    """Any θ that takes the mean or a quantile beyond those behind the rows of `g`."""
    none = np.empty((0, len(problem.space.theta_labels)))
    epsilon = problem.options.epsilon
    imprecise = problem.space.box(epsilon).dimension
    glass, unenclosed = glass_box(problem, epsilon, False) if imprecise else (None, [])
    if glass is None:
        return none, tuple(unenclosed)

    def of(values: Array) -> Array:
        ranks = (np.array(levels) * values.shape[1]).astype(int)
        return np.vstack([values.mean(axis=1), np.sort(values, axis=1)[:, ranks].T])

    known, spread = of(g[:, :_POINTS]), float(np.std(g))
    ends = np.array([known.min(axis=1), known.max(axis=1)])
    tolerance = _TOLERANCE_OF_A_STATISTIC * spread
    better, slack = extreme_statistics(glass, u[:_POINTS].T, of, ends, tolerance, WORK["lower"])
    thetas = np.unique([glass.theta(t) for t in better], axis=0) if better else none
    allowed = problem.options.search == "auto" and len(thetas) * len(u) <= problem.remaining
    if len(thetas) and not allowed:
        return none, (_missed(None),)
    return thetas, (_OPEN,) if slack > spread else ()


def _missed(side: Side | None) -> Diagnostic:
    text = "The bounds on g are too narrow: enclosing the formula finds cases beyond them."
    return Diagnostic(Code.ENCLOSURE_CONFLICT, text, side)
