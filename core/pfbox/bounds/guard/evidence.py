"""The samples and limits that enclosing one formula at one radius has given so far."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import ENCLOSURE, Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Code, Diagnostic
from pfbox.enclosure import sampled
from pfbox.enclosure.expression import NotEnclosableError
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.result import UNKNOWN_LOWER, UNKNOWN_UPPER, End
from pfbox.enclosure.sampled import CoverSampler, Finding
from pfbox.models.formula import FormulaModel
from pfbox.sides import Side

# Work is counted in products of intervals; ten million take a second or two.
WORK: dict[Side, float] = {"upper": 1.2e7, "lower": 2e6}
FAILURES = 320  # in a sample that is searched over θ; its limits are then within about 17 %
LEAST_FAILURES = 30  # that a bound must expect of a sample to be judged by it
_FAILURES_AT_ONE = 2000  # in a sample at one θ, which is far cheaper
UNENCLOSED = "The bounds rest on the search: "  # and then the reason
_MOST_GUESSED = 12  # random inputs, up to which a wide sample gives a rough pF


def glass_box(
    problem: Problem, epsilon: float, by_sets: bool | None = None
) -> tuple[GlassBox | None, list[Diagnostic]]:
    """The model ready to be enclosed, by default under the problem's own approach.

    It is None unless the model is a formula, and None with a warning if that cannot be enclosed.
    """
    model, report = problem.evaluator.model, problem.evaluator.report
    if not isinstance(model, FormulaModel):
        return None, []
    by_sets = problem.by_sets if by_sets is None else by_sets
    try:
        return GlassBox(model, problem.constants, problem.space, epsilon, by_sets, report), []
    except NotEnclosableError as error:
        return None, [Diagnostic(Code.ENCLOSURE_OPEN, f"{UNENCLOSED}{error}.")]


class Evidence:
    """`findings` holds the last search of every θ on each side, and `ends` all that is known."""

    def __init__(self, problem: Problem, glass: GlassBox) -> None:
        self.problem, self.glass = problem, glass
        self.findings: dict[Side, Finding] = {}
        self.ends: dict[Side, End] = {"lower": UNKNOWN_LOWER, "upper": UNKNOWN_UPPER}
        self.by_elements = glass.by_sets and glass.m > 0  # no one t gives such a bound
        self.overflows = False  # part of the upper bound comes from a g of −∞
        self.rng = problem.rng(ENCLOSURE)

    def t_of(self, bound: Bound) -> Array:
        glass = self.glass
        return glass.low if glass.by_sets or bound.theta is None else glass.t_of(bound.theta)

    def at(self, found: Finding, bound: Bound) -> Finding:
        """The same sample at the bound's own θ."""
        return sampled.at(self.glass, found.sample, found.side, self.t_of(bound))

    def enclose(self, side: Side, bound: Bound, effort: int = 1) -> Finding:
        """Search every θ on a sample that suits the size of this bound."""
        glass, t, guess = self.glass, self.t_of(bound), bound.pf
        work = effort * WORK[side]
        shared = self.findings["upper"].sample if side == "lower" else None
        if shared and not (glass.m and 0 < guess < shared.probability(LEAST_FAILURES)):
            found = sampled.search(glass, shared, side, t, work)
        elif not glass.m:
            failures = effort * _FAILURES_AT_ONE
            found = CoverSampler(glass, side, t, guess, failures, work, self.rng).at_one(t)
        else:
            # Any part of a failure region is a lower limit, so the part at one θ will do.
            only = t if side == "lower" and not glass.by_sets else None
            if only is None and not glass.by_sets and glass.d <= _MOST_GUESSED:
                guess = max(guess, sampled.rough_upper(glass, self.rng))  # in case it is far out
            sampler = CoverSampler(glass, side, only, guess, effort * FAILURES, work, self.rng)
            found = sampler.over_all(t)
        self.findings[side] = found
        self.learn(side, found.end)
        self._meet_odd_values(found)
        return found

    def afresh(self, side: Side, t: Array, guess: float, failures: int, work: float) -> Finding:
        """A new sample at this t alone, or for a random set, of all the focal elements."""
        only = None if self.by_elements else t
        sampler = CoverSampler(self.glass, side, only, guess, failures, work, self.rng)
        found = sampler.over_all(t) if self.by_elements else sampler.at_one(t)
        self.learn(side, replace(self.ends[side], inner=found.end.inner))
        self._meet_odd_values(found)
        return found

    def learn(self, side: Side, end: End) -> None:
        known = self.ends[side]
        nearer, further = (min, max) if side == "upper" else (max, min)
        outer, inner = nearer(known.outer, end.outer), further(known.inner, end.inner)
        self.ends[side] = End(outer, inner, min(known.confidence, end.confidence))

    def _meet_odd_values(self, found: Finding) -> None:
        """Note an infinite g. Show the model an undefined one, so that the usual policy applies."""
        glass, problem, u = self.glass, self.problem, found.sample.u
        if found.side == "lower":
            return
        g = glass.g(u, found.t)
        self.overflows |= bool((g == -np.inf).any())
        rows = np.flatnonzero(np.isnan(g))[:1]
        if len(rows) and not problem.evaluator.undefined and problem.remaining >= 1:
            t = found.t if found.t.ndim == 1 else found.t[:, rows]
            problem.g(glass.physical(u[:, rows], t))
