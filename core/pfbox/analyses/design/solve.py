"""The values of a constant at which the upper bound meets the allowable probability."""

import math
from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from pfbox.analyses.crossing import Crossing, Support, allowable_of, sampled_further
from pfbox.analyses.design.range_check import Checks
from pfbox.analyses.design.result import Design
from pfbox.analyses.design.scan import SHARE, is_dear, scan
from pfbox.analyses.design.shaped import checked_at
from pfbox.analyses.design.windows import MOST_TURNS, Edge, Windows
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Found, Propagation
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.display import probability
from pfbox.errors import AnalysisError, InputError, suggest
from pfbox.estimators import APPROXIMATIONS

_BLURRED, _FINE_COV = 0.05, 0.015  # an end's interval over the window's width, and its remedy


def design_value(
    problem: Problem,
    constant: str,
    between: Sequence[float] | None,
    formulas: Collection[str],
    unit: str,
) -> Design:
    """`formulas` are the numbers of the inputs that are given as formulas of the constants."""
    options, allowable = problem.options, allowable_of(problem.options)
    _check(problem, constant, between)
    own = float(problem.constants[constant])
    start = own if between is None else float(np.clip(own, between[0], between[1]))

    cheap = not is_dear(problem) and problem.remaining == math.inf
    windows = Windows(_crossing(problem, constant, start), start, cheap)
    checks = Checks(problem, constant, formulas)
    span, stops = scan(problem, constant, windows, between, checks)
    edges = windows.edges()
    if not edges:
        raise AnalysisError(
            ". ".join([_without_edge(windows, constant), *stops, *checks.doubts[:1]])
        )
    edges = _sharpened(problem, constant, edges)
    # An end is open if it is met as far as was scanned, and nothing else ended the scan there.
    low, high = scanned = float(windows.values[0]), float(windows.values[-1])
    first = None if between is None and low == span[0] else low
    last = None if between is None and high == span[-1] else high
    ends = [first] * (edges[0].meets == "below") + [edge.value for edge in edges] + [last]
    ranges = tuple(zip(ends[::2], ends[1::2], strict=False))
    met = windows.met()
    best, main = windows.best(), min(edges, key=lambda edge: abs(edge.value - own))
    checks.doubts += [_gap_at(constant, value) for value in windows.missed_within(met)[:1]]
    sampled, support = options.method not in APPROXIMATIONS, _weakest(edges, windows, checks)
    return Design(
        constant,
        main.value,
        main.ci if sampled else None,
        main.meets,
        ranges,
        best,
        tuple(edge.ci for edge in edges if sampled),
        scanned,
        allowable,
        options.epsilon,
        tuple(sorted(windows.crossing.bounds.items())),
        problem.calls,
        support.enclosure,
        (*support.warnings, *(Diagnostic(Code.LIMITED_ANSWER, f"{stop}.") for stop in stops)),
        unit,
        problem.surrogate,
    )


def _crossing(problem: Problem, constant: str, start: float | None = None) -> Crossing:
    """A value at which g or an input is undefined misses the target, unless it is the `start`."""

    def missed(value: float, cause: str) -> Found:
        warning = Diagnostic(Code.UNDEFINED, f"At {constant} = {value:.5g}, {cause}.")
        return Found({"upper": Bound(1.0, None, (1.0, 1.0))}, (warning,), None, 0)

    def upper(value: float, afresh: bool = False) -> Found:
        try:
            variant = replace(checked_at(problem, constant, value), afresh=afresh)
        except InputError as error:
            if value == start:
                raise InputError(error.field, f"at {constant} = {value:g}, {error.cause}") from None
            return missed(value, f"an input is invalid ({error})")
        with nullcontext() if value == start else problem.if_defined(may_stop=False):
            return Propagation(variant).upper(problem.options.epsilon, share=SHARE)
        return missed(value, "g has no value")

    def checked(value: float) -> Found | None:
        return upper(value, afresh=True) if has_stand_in(problem) else None

    further = partial(sampled_further, problem)
    return Crossing(upper, allowable_of(problem.options), checked, further)


def _sharpened(problem: Problem, constant: str, edges: list[Edge]) -> list[Edge]:
    """Where sampling error is a large part of a window's width, find its ends more closely."""
    options = problem.options
    if options.effort_chosen or is_dear(problem) or options.method in APPROXIMATIONS:
        return edges
    finer, sharp = _crossing(problem.but(cov=_FINE_COV), constant), []
    for edge in edges:
        others = (abs(other.value - edge.value) for other in edges if other is not edge)
        width, error = min(others, default=math.inf), edge.ci[1] - edge.ci[0]
        reach = min(error, width / 2)
        ends = edge.value - reach, edge.value + reach
        blurred = error > _BLURRED * width and finer.differ(*ends)
        sharp.append(Edge(*finer.solve(*ends), edge.meets) if blurred else edge)
    return sharp


def _check(problem: Problem, constant: str, between: Sequence[float] | None) -> None:
    scalars = [name for name, value in problem.constants.items() if value.ndim == 0]
    if constant not in scalars:
        raise InputError(
            "constant", f"'{constant}' is not a scalar constant. {suggest(constant, scalars)}"
        )
    if between is not None and not (
        len(between) == 2 and all(map(math.isfinite, between)) and between[0] < between[1]
    ):
        raise InputError("between", "must be two numbers, the smaller first")


def _without_edge(windows: Windows, constant: str) -> str:
    crossing, (low, high) = windows.crossing, windows.values[[0, -1]]
    top = max(windows.tried(), key=crossing.margin)
    met, least = crossing.margin(top) >= 0, probability(crossing.bounds[top].pf)
    closest = "" if met else f". The least upper bound found is {least}, at {top:.7g}"
    return (
        f"the design {'meets' if met else 'misses'} its target at every value of {constant} "
        f"tried, from {low:.4g} to {high:.4g}{closest}; 'between' sets the range"
    )


def _gap_at(constant: str, value: float) -> Diagnostic:
    text = (
        f"The target is missed at {constant} = {value:.6g}, so the range that holds it has a gap. "
        "Look on each side of that value with 'between'."
    )
    return Diagnostic(Code.MISSED_EXTREME, text, "upper")


def _weakest(edges: list[Edge], windows: Windows, checks: Checks) -> Support:
    """All the ranges together rest on no more than the least certain edge or check."""
    supports = [edge.support for edge in edges] + checks.supports
    enclosures = [support.enclosure for support in supports]
    loosest = max(enclosures, key=lambda found: math.inf if found is None else found.high)
    warnings = checks.doubts + [warning for support in supports for warning in support.warnings]
    if windows.cut_short:
        text = (
            f"Safety rises and falls more than {MOST_TURNS} times along this constant, so only "
            f"{windows.values[0]:.4g} to {windows.values[-1]:.4g} was looked at. Choose another "
            "range with 'between'."
        )
        warnings.append(Diagnostic(Code.LIMITED_ANSWER, text))
    return Support(None if checks.doubts else loosest, distinct(warnings))
