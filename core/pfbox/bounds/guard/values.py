"""Hold the extreme values of a formula against an enclosure, as `guard` does its probabilities."""

from collections.abc import Sequence

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.guard.evidence import WORK, glass_box
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.focal import FocalSearch, Realisations
from pfbox.diagnostics import Code, Diagnostic
from pfbox.enclosure import statistics
from pfbox.enclosure.elements import extreme_values
from pfbox.enclosure.expression import TooLargeError
from pfbox.enclosure.glass_box import GlassBox
from pfbox.sides import Side

# Shares of the spread of g.
_TOLERANCE_OF_AN_ELEMENT, _TOLERANCE_OF_A_STATISTIC, _OPEN = 0.01, 0.05, 1.0
_MOST_DOUBTED = 0.05  # of the elements
_POINTS = 128  # of the sample, on which θ is searched


def realisations(problem: Problem, focal: FocalSearch, u: Array, side: Side) -> Realisations:
    """Where in each focal element g is extreme, corrected wherever the enclosure finds more."""
    x, g, warnings = found = focal.realisations(u, side)
    if (glass := _glass_box(problem, focal.epsilon, True)) is None or not glass.m:
        return found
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
    if doubted.mean() <= _MOST_DOUBTED:
        return Realisations(x, g, ())
    return Realisations(x, g, (*warnings, _open()))


def further_cases(
    problem: Problem, u: Array, g: Array, levels: Sequence[float]
) -> tuple[Array, tuple[Diagnostic, ...]]:
    """Any θ that takes the mean or a quantile beyond those behind the rows of `g`."""
    none = np.empty((0, len(problem.space.theta_labels)))
    if (glass := _glass_box(problem, problem.options.epsilon, False)) is None or not glass.m:
        return none, ()

    def of(values: Array) -> Array:
        ranks = (np.array(levels) * values.shape[1]).astype(int)
        return np.vstack([values.mean(axis=1), np.sort(values, axis=1)[:, ranks].T])

    known, spread = of(g[:, :_POINTS]), float(np.std(g))
    better, slack = statistics.search(
        glass,
        u[:_POINTS].T,
        of,
        np.array([known.min(axis=1), known.max(axis=1)]),
        _TOLERANCE_OF_A_STATISTIC * spread,
        WORK["lower"],
    )
    thetas = np.unique([glass.theta(t) for t in better], axis=0) if better else none
    if len(thetas) and (
        problem.options.search != "auto" or len(thetas) * len(u) > problem.remaining
    ):
        return none, (_missed(None),)
    return thetas, (_open(),) * (slack > _OPEN * spread)


def _glass_box(problem: Problem, epsilon: float, by_sets: bool) -> GlassBox | None:
    try:
        return glass_box(problem, epsilon, by_sets)
    except TooLargeError:
        return None


def _missed(side: Side | None) -> Diagnostic:
    text = "The bounds on g are too narrow: enclosing the formula finds cases beyond them."
    return Diagnostic(Code.ENCLOSURE_CONFLICT, text, side)


def _open() -> Diagnostic:
    text = "The enclosure could not close on the extremes of g, which therefore rest on the search."
    return Diagnostic(Code.ENCLOSURE_OPEN, text)
