"""Find where the upper bound meets the allowable probability, as some quantity varies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from typing import Any, NamedTuple

import numpy as np

from pfbox.bounds.guard.probabilities import NEAR
from pfbox.bounds.no_failure import sample_further
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Found
from pfbox.bounds.result import Bound, index, json_fields
from pfbox.diagnostics import Code, Diagnosed, Diagnostic
from pfbox.display import probability
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.surrogate.account import Surrogate

_STEPS = 14
_CHECKS = 4  # of a crossing on a stand-in, each of which may move it
_NEAR = 0.01  # in β: a check that moves the bound by less needs no other
_CLEARLY = 1.25  # times the allowable probability: more than sampling error explains
_FURTHER_SHARE = 0.5  # of the calls that are left, for a bound at which nothing failed
_JUMP = (
    "The upper bound jumps past the allowable probability here, rather than meeting it; the "
    "interval brackets the jump."
)
_REFUTED = Diagnostic(
    Code.NOT_CONVERGED,
    "Real calls did not bear out where the stand-in puts the answer, so it may lie outside its "
    "interval. Compare with the surrogate off.",
    "upper",
)


class Support(NamedTuple):
    """What an answer rests on: the enclosure and the warnings of the upper bound nearest to it."""

    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]

    def remarking(self, text: str) -> "Support":
        return self.warned(Diagnostic(Code.LIMITED_ANSWER, text))

    def warned(self, warning: Diagnostic) -> "Support":
        return self._replace(warnings=(warning, *self.warnings))


class Supported(Diagnosed):
    """A result that lies where the upper bound meets the allowable probability."""

    allowable: float
    enclosure: Enclosure | None
    surrogate: Surrogate | None

    @property
    def verdict_basis(self) -> str:
        """It is enclosed if nothing that a search could miss would move the upper bound far."""
        if self.enclosure is None or any(w.doubts("upper") for w in self.warnings):
            return "searched"
        reached = max(self.allowable, self.enclosure.upper.inner)
        return "enclosed" if self.enclosure.high <= NEAR * reached else "searched"

    def basis_note(self) -> str:
        """It speaks of the upper bound at the answer, and of no value that was not tried."""
        note = "The upper bound there is only searched: a missed worst case would change this."
        if self.surrogate and not self.surrogate.handed_over:
            note = f"{self.surrogate} {note}"
        if self.verdict_basis == "enclosed":
            note = "The upper bound there is enclosed."
        if self.enclosure is None:
            return note
        top = probability(self.enclosure.high, "up")
        return f"{note} No worst case takes it above {top} ({self.enclosure.level()})."

    def basis_keys(self) -> dict[str, Any]:
        return json_fields(self, "verdict_basis enclosure surrogate") | self.warning_keys()


@dataclass
class Crossing:
    """Works on the margin in β, which is nearly linear in most quantities; positive meets.

    `afresh` gives the bound as checked by new calls of the real model, or None if `upper` needs no
    such check. `further` lowers the limit of a bound at which nothing failed.
    """

    upper: Callable[[float], Found]
    allowable: float
    afresh: Callable[[float], Found | None] = lambda _: None
    further: Callable[[Bound], Bound] = lambda bound: bound
    bounds: dict[float, Bound] = field(default_factory=dict)
    support: dict[float, Support] = field(default_factory=dict)
    checks_all: bool = False  # since the stand-in has been caught out
    _checked: set[float] = field(default_factory=set)

    def margin(self, x: float) -> float:
        if x not in self.bounds and not (self.checks_all and self.check(x)):
            self._keep(x, self.upper(x))
        return index(self.bounds[x].pf) - index(self.allowable)

    def check(self, x: float) -> bool:
        """Find the bound afresh, if it needs that. Says whether it has been."""
        if x not in self._checked and (found := self.afresh(x)):
            self._keep(x, found)
            self._checked.add(x)
        return x in self._checked

    def _keep(self, x: float, found: Found) -> None:
        self.bounds[x] = found.bounds["upper"]
        self.support[x] = Support(found.enclosure, found.warnings)

    def differ(self, a: float, b: float) -> bool:
        return (self.margin(a) >= 0) != (self.margin(b) >= 0)

    def onward(self, a: float, b: float) -> float:
        """The next try beyond `b`: a little past where the secant crosses, within reason."""
        closed = abs(self.margin(a)) - abs(self.margin(b))
        reach = 1.2 * abs(self.margin(b)) / closed if closed > 0 else np.inf
        return b + (b - a) * float(np.clip(reach, 0.5, 4))

    def solve(self, a: float, b: float) -> tuple[float, tuple[float, float], Support]:
        """The crossing between two values that differ, its 95 % interval, and its support."""
        x, ci, support = self._crossing(a, b)
        return x, ci, self.upheld(support)

    def upheld(self, support: Support) -> Support:
        """With a warning if an enclosure refutes a value that seemed to meet the target."""
        limit = _CLEARLY * self.allowable
        for x, (enclosure, _) in sorted(self.support.items()):
            if enclosure and self.margin(x) >= 0 and enclosure.upper.inner > limit:
                least = probability(enclosure.upper.inner, "down")
                text = (
                    f"The answer is wrong: the value {x:.3g} seemed to meet the target, but "
                    f"enclosing the formula shows an upper bound of at least {least} there. The "
                    "automatic method and search would correct it."
                )
                return support.warned(Diagnostic(Code.MISSED_MODE, text, "upper"))
        return support

    def _crossing(self, a: float, b: float) -> tuple[float, tuple[float, float], Support]:
        for _ in range(_CHECKS):
            x, across = self._narrowed(a, b)
            if self._stands(x, across):
                break
            self.checks_all = True
            values = sorted({a, x, x if across is None else across, b})
            pairs = [pair for pair in pairwise(values) if self.differ(*pair)]
            if not pairs:  # an end itself was wrong
                return x, (values[0], values[-1]), self.support[x].warned(_REFUTED)
            a, b = pairs[0]
        else:
            return a if self.margin(a) >= 0 else b, (a, b), self.support[x].warned(_REFUTED)
        if across is not None:
            return self._jump(x, across)
        low, high = self._span(x)
        # The slope comes from a point far enough away for noise not to set it.
        others = sorted((y for y in self.bounds if y != x), key=lambda y: abs(y - x))
        far = next((y for y in others if abs(self.margin(y)) > 2 * (high - low) + 2e-3), others[-1])
        slope = (self.margin(far) - self.margin(x)) / (far - x)
        if slope == 0:
            return x, (min(self.bounds), max(self.bounds)), self.support[x]
        first, second = sorted(x - end / slope for end in (low, high))
        return x - self.margin(x) / slope, (first, second), self.support[x]

    def _jump(self, safe: float, across: float) -> tuple[float, tuple[float, float], Support]:
        """Rough estimates seem to jump too, so the interval reaches values beyond doubt."""
        way = 1 if safe > across else -1
        tried = sorted(self.bounds, key=lambda x: way * x)
        meeting = list(takewhile(lambda x: self.margin(x) >= 0, tried[tried.index(safe) :]))
        missing = list(takewhile(lambda x: self.margin(x) < 0, tried[tried.index(across) :: -1]))
        self._sample_further(safe)
        inner = next(filter(self._is_shown, meeting), meeting[-1])
        outer = next((x for x in missing if self.bounds[x].span[0] > self.allowable), missing[-1])
        if (inner, outer) == (safe, across) and self._is_shown(safe):
            support = self.support[safe].remarking(_JUMP)
        else:
            support = self.support[safe].warned(self._not_shown(safe))
        return (
            inner if self._is_shown(inner) else safe,
            (min(inner, outer), max(inner, outer)),
            support,
        )

    def support_as_met(self, x: float) -> Support:
        """Of a value that seems to meet the target, with a warning unless it is shown to."""
        self._sample_further(x)
        return self.support[x] if self._is_shown(x) else self.support[x].warned(self._not_shown(x))

    def _is_shown(self, x: float) -> bool:
        """Whether the target is met for all the error. A bound of 0 may only be a high limit."""
        return self.bounds[x].span[1] <= self.allowable

    def _sample_further(self, x: float) -> None:
        if self._is_shown(x) or (bound := self.further(self.bounds[x])).span[1] > self.allowable:
            return
        enclosure, warnings = self.support[x]
        kept = tuple(warning for warning in warnings if warning.code is not Code.NO_FAILURE)
        own = bound.estimate.warnings if bound.estimate else ()
        self.bounds[x], self.support[x] = bound, Support(enclosure, kept + own)

    def _not_shown(self, x: float) -> Diagnostic:
        text = (
            f"The estimates are too rough to place the answer: at {x:.5g} the upper bound may be "
            f"as high as {probability(self.bounds[x].span[1], 'up')}. Allow more evaluations, or "
            "use the method 'auto'."
        )
        return Diagnostic(Code.UNRELIABLE_ERROR, text, "upper")

    def _stands(self, x: float, across: float | None) -> bool:
        """Whether a crossing, or a jump, is still there once it has been checked."""
        if not self.check(x):
            return True
        if across is not None:
            self.check(across)
            return self.margin(x) >= 0 > self.margin(across)
        low, high = self._span(x)
        return abs(self.margin(x)) <= max(high - low, _NEAR) and self.bounds[x].pf > 0

    def _narrowed(self, a: float, b: float) -> tuple[float, float | None]:
        """A value at the crossing; or at a jump, the values on its safe side and across it."""
        weight = 1.0
        for _ in range(_STEPS):
            # False position in its Illinois form, kept off the ends in case pF is 0 or 1 there.
            share = self.margin(b) / (self.margin(b) - weight * self.margin(a))
            certain = any(self.bounds[end].pf in (0, 1) for end in (a, b))
            x = b + (a - b) * (0.5 if certain else share)
            a, b, weight = (b, x, 1.0) if self.differ(x, b) else (a, x, weight / 2)
            low, high = self._span(x)
            if abs(self.margin(x)) <= max(2e-4, (high - low) / 8) and self.bounds[x].pf > 0:
                return x, None
        return (a, b) if self.margin(a) >= 0 else (b, a)

    def _span(self, x: float) -> tuple[float, float]:
        self.margin(x)
        low, high = self.bounds[x].span
        return index(high) - index(self.allowable), index(low) - index(self.allowable)


def sampled_further(problem: Problem, bound: Bound) -> Bound:
    """For `Crossing.further`."""
    return sample_further(problem, {"upper": bound}, _FURTHER_SHARE * problem.remaining)["upper"]


def allowable_of(options: Options) -> float:
    if options.allowable is None:
        raise InputError("allowable", "give the allowable failure probability, such as 1e-3")
    return options.allowable
