"""The values of a constant at which the upper bound meets the allowable probability."""

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pfbox.analyses.crossing import Crossing, Support, Supported, allowable_of, sampled_further
from pfbox.analyses.range_check import Checks
from pfbox.analyses.shaped import checked_at
from pfbox.analyses.trend import SAMPLES, Trend
from pfbox.analyses.windows import MOST_TURNS, Edge, Windows
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Found, Propagation
from pfbox.bounds.result import BOUND_COLUMNS, Bound, json_fields
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.display import Summary, Tabular, digits_for, probability
from pfbox.enclosure.result import Enclosure
from pfbox.errors import AnalysisError, InputError, suggest
from pfbox.estimators import APPROXIMATIONS
from pfbox.surrogate.account import Surrogate
from pfbox.targets import stated

_SCAN, _SLOW_SCAN = 121, 13  # values of the constant, for a fast model and for a slow one
_REACHES = (10.0, 1e4)  # how many times larger and smaller than the study's own value they go
_BLURRED, _FINE_COV = 0.05, 0.015  # an end's interval over the window's width, and its remedy
_SHARE = 0.2  # of the calls that are left: for the scan, and for each bound
_LEAST_TO_SCAN = 60  # calls, with a stand-in: at most half go to the scan
_NO_SCAN = Diagnostic(
    Code.BUDGET,
    "Too few model calls were allowed to scan the constant, so only one crossing of the target was "
    "sought, and a gap in the range could be missed. Allow more evaluations.",
)


@dataclass(frozen=True, repr=False)
class Design(Supported, Summary):
    """The values of a constant at which the upper bound meets the allowable probability.

    Attributes
    ----------
    constant : str
        Its name.
    unit : str
        Its unit, or empty text.
    ranges : tuple of (float or None, float or None)
        Every (low, high) in which the target is met. An end is None if the target is met as far
        as the constant was scanned.
    best : float or None
        The value with the least upper bound; None if that is 0, or goes on falling towards an end.
    value : float
        The end of a range that is nearest to the study's own value.
    ci : (float, float) or None
        The 95 % interval of `value`; None for FORM and SORM.
    meets : str
        The side of `value` on which the target is met: "above" or "below".
    allowable : float
        The target.
    epsilon : float
        The radius of imprecision.
    tried : tuple of (float, Bound)
        Each value tried, with the upper bound there.
    verdict_basis : str
        What the upper bound at the answer rests on: "enclosed" or "searched".
    enclosure : Enclosure or None
        That of the upper bound nearest to the answer, for a formula.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    constant: str
    value: float
    ci: tuple[float, float] | None
    meets: str
    ranges: tuple[tuple[float | None, float | None], ...]
    best: float | None
    edge_intervals: tuple[tuple[float, float], ...]  # as `ci`, for each crossing of the target
    scanned: tuple[float, float]
    allowable: float
    epsilon: float
    tried: tuple[tuple[float, Bound], ...]
    evaluations: int
    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]
    unit: str = ""
    surrogate: Surrogate | None = None

    def to_dict(self) -> dict[str, Any]:
        fields = json_fields(self, "constant unit value ci meets ranges best allowable epsilon")
        tried = [{"value": value, "upper": bound.to_dict()} for value, bound in self.tried]
        return fields | {"tried": tried, "evaluations": self.evaluations} | self.basis_keys()

    def tables(self) -> list[Tabular]:
        rows = [(f"{value:.{self._digits(5)}g}", *bound.cells()) for value, bound in self.tried]
        name = f"{self.constant} ({self.unit})" if self.unit else self.constant
        return [Tabular("Upper bound at each value tried", (name, *BOUND_COLUMNS), rows)]

    def notes(self) -> list[str]:
        n, unit = self._digits(5), f" {self.unit}".rstrip()
        errors = [f"{low:.{n}g} to {high:.{n}g}" for low, high in self.edge_intervals]
        error = f" (95 % interval {', and '.join(errors)})" if errors else ""
        (low, high), best = self.scanned, [] if self.best is None else [self.best]
        k = digits_for(self.scanned, 4)
        return [
            f"The allowable {stated(self.allowable, digits=6)} is met with {self.constant} "
            f"{self.in_words()}{unit}{error}, at ε = {self.epsilon:g}.",
            *(f"The upper bound is least near {x:.{n}g}{unit}." for x in best),
            self.basis_note(),
            f"Nothing is said of {self.constant} below {low:.{k}g} or above {high:.{k}g}{unit}.",
            f"{self.evaluations:,} model calls.",
        ]

    def in_words(self, digits: int = 5) -> str:
        """The ranges, as in "below 2 or between 5 and 7", with more digits where ends lie close."""
        digits = self._digits(digits)
        words = ("between {low:.{n}g} and {high:.{n}g}", "below {high:.{n}g}", "above {low:.{n}g}")
        return " or ".join(
            words[(low is None) + 2 * (high is None)].format(low=low, high=high, n=digits)
            for low, high in self.ranges
        )

    def _digits(self, least: int) -> int:
        ends = sorted({end for pair in self.ranges for end in pair if end is not None})
        return max((digits_for(pair, least, of_span=3) for pair in pairwise(ends)), default=least)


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

    cheap = not _is_dear(problem) and problem.remaining == math.inf
    windows = Windows(_crossing(problem, constant, start), start, cheap)
    checks = Checks(problem, constant, formulas)
    span, stops = _search(problem, constant, windows, between, checks)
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


def _search(
    problem: Problem,
    constant: str,
    windows: Windows,
    between: Sequence[float] | None,
    checks: Checks,
) -> tuple[list[float], list[str]]:
    """Place the stations. Gives the values meant to be scanned, and why the scan fell short."""
    start, size = windows.values[0], _scan_size(problem)
    if size < _SLOW_SCAN:
        if between is None:
            windows.step_to_an_edge()
        else:
            windows.take([*between, start])
        checks.doubts.append(_NO_SCAN)
        return [math.nan], []
    trend = Trend(problem, constant, start)
    for values in _spans(start, between, size):
        windows.follow(*trend.scan(values, start, len(values) + size, between is not None))
        near_zero = min(windows.tried(), key=abs)
        if between is None and values[0] * values[-1] > 0 and windows.margin(near_zero) >= 0:
            smaller = near_zero * np.geomspace(0.5, 1e-3, 10)
            onward = [*smaller, 0.0, *sorted(-np.array(values), key=abs)]
            values = sorted([*values, *trend.while_safe(onward)])
            windows.follow(*trend.scan(values, start, len(values) + size))
        checks.run(windows)
        if windows.edges():
            break
    return values, _stops(trend, constant, *windows.values[[0, -1]])


def _stops(trend: Trend, constant: str, low: float, high: float) -> list[str]:
    below = max((value for value in trend.invalid if value < low), default=None)
    above = min((value for value in trend.invalid if value > high), default=None)
    return [
        f"The scan ends at {constant} = {end:.6g}, since at {value:.6g} an input is invalid "
        f"({str(trend.invalid[value]).rstrip('.')})"
        for end, value in ((low, below), (high, above))
        if value is not None
    ]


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
            return Propagation(variant).upper(problem.options.epsilon, share=_SHARE)
        return missed(value, "g has no value")

    def checked(value: float) -> Found | None:
        return upper(value, afresh=True) if has_stand_in(problem) else None

    return Crossing(
        upper, allowable_of(problem.options), checked, partial(sampled_further, problem)
    )


def _sharpened(problem: Problem, constant: str, edges: list[Edge]) -> list[Edge]:
    """Where sampling error is a large part of a window's width, find its ends more closely."""
    options = problem.options
    if options.effort_chosen or _is_dear(problem) or options.method in APPROXIMATIONS:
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


def _is_dear(problem: Problem) -> bool:
    return problem.evaluator.model.slow or has_stand_in(problem)


def _scan_size(problem: Problem) -> int:
    if has_stand_in(problem) and problem.remaining >= _LEAST_TO_SCAN:
        return _SLOW_SCAN
    usual = _SLOW_SCAN if _is_dear(problem) else _SCAN
    return int(min(usual, _SHARE * problem.remaining / (2 * SAMPLES)))


def _spans(start: float, between: Sequence[float] | None, size: int) -> Iterator[list[float]]:
    """Values to scan, ever wider. Most constants are sizes, so they pass zero only at need."""
    if between is not None:
        yield _filling(between[0], between[1], start, size)
        return
    for reach in _REACHES:
        sizes = (start or 1.0) * np.geomspace(1 / reach, reach, size)
        if start:
            yield sorted(sizes.tolist())
    yield sorted([*sizes.tolist(), 0.0, *(-sizes).tolist()])


def _filling(low: float, high: float, start: float, size: int) -> list[float]:
    """Even steps, and even ratios towards zero, where a step would be coarse beside the value."""
    even, step = np.linspace(low, high, size), (high - low) / (size - 1)
    largest = max(abs(low), abs(high))
    least = min(abs(low), abs(high))
    if low <= 0 <= high:
        least = min(abs(start) or largest, largest / _REACHES[0] ** 2) / _REACHES[0]
    sizes = np.geomspace(least, largest, size)
    sizes = sizes[:-1][np.diff(sizes) < step / 2]
    values = np.r_[even, sizes, -sizes]
    return np.unique(values[(low <= values) & (values <= high)]).tolist()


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
