"""Hold the bounds of a formula against an enclosure, which no search can have missed.

Under the automatic method and search, the enclosure steers the search and corrects the answer.
Under any other, the answer is left alone and a conflict becomes a warning.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfbox.bounds.double_loop.loop import DoubleLoop
from pfbox.bounds.guard.correction import corrected
from pfbox.bounds.guard.evidence import FAILURES, LEAST_FAILURES, WORK, Evidence
from pfbox.bounds.guard.polish import polished
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.belief import RandomSet
from pfbox.bounds.result import Bound, clearly_apart
from pfbox.bounds.solver import Solver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.display import probability
from pfbox.enclosure import proof
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.paving import Paving
from pfbox.enclosure.result import Enclosure
from pfbox.enclosure.sampled import Finding
from pfbox.estimators.estimate import Estimate
from pfbox.sides import SIGN, Side

_PROOF_WORK = 1.2e6  # a tenth of that of a sample: a proof is only tried if it comes cheap
_DEEPER = 3  # times the usual effort, where "meets" hangs on it
_SAME = 0.04  # a gain in pF that is not worth a climb
_COMPLETE = 1.1  # a count within this factor of an estimate shows nothing that it missed
_RIVALS = 0.3  # two counts this near are told apart by climbing from both
_CONFLICT = 1.05  # how far an interval must lie outside the enclosure to contradict it
NEAR = 1.5  # an enclosure within this factor of a bound vouches for it
_OPEN = 2.0  # and one beyond this factor is called open
_SEARCH_DOUBTS = (Code.NOT_SETTLED, Code.MISSED_EXTREME, Code.NARROW_PEAK)
_OVERFLOW = Diagnostic(
    Code.LIKELY_SLIP,
    "g is −∞ at some points that count as failures, by overflow or a division by zero. If it is "
    "overflow, the result is wrong: use units that keep large powers and exponentials small.",
)


class Guard:
    """For one radius. Call `solve`, have the lower bound `checked`, and then ask for `enclosure`.

    `judged` says that a verdict is to rest on it.
    """

    def __init__(self, problem: Problem, epsilon: float, glass: GlassBox, judged: bool) -> None:
        self.problem, self.epsilon, self.glass = problem, epsilon, glass
        self.allowable = problem.options.allowable if judged else None
        self.corrects = problem.options.method == problem.options.search == "auto"
        # With a limit on model calls the search plans them itself, and is only corrected.
        self.steers = self.corrects and problem.remaining == np.inf and glass.m > 0
        self.steers &= not glass.by_sets
        self._warnings: list[Diagnostic] = []
        self._evidence = Evidence(problem, glass)
        self._ends = self._evidence.ends

    @property
    def ceiling(self) -> float:
        """What the enclosure has so far shown that no pF exceeds."""
        return self._ends["upper"].outer

    def solve(self, solver: Solver, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        """The upper bound, checked. A lower one is unchecked, or left out to be `steered`."""
        if self.corrects and isinstance(solver, RandomSet):
            solver.is_complete = self._finds_no_more
        if self.steers:
            return {"upper": self.checked(solver, "upper", self.steered(solver, "upper"))}
        bounds = solver.bounds(self.epsilon, sides, budget)
        upper = self.checked(solver, "upper", bounds["upper"])
        return {side: upper if b is bounds["upper"] else b for side, b in bounds.items()}

    def steered(self, loop: Solver, side: Side) -> Bound:
        """The double loop's bound, with no more searching than the enclosure leaves room for."""
        assert isinstance(loop, DoubleLoop)
        bound = loop.conjugate_bound(self.epsilon, side)
        if side == "lower" and not bound.pf:
            return bound
        found = self._evidence.enclose(side, bound)
        if not found.closed:
            bound = loop.bounds(self.epsilon, [side], np.inf)[side]
            return self._polished(loop, bound) if side == "upper" else bound
        own = self._evidence.at(found, bound)
        # Over a series of radii, the climb is spared if nothing that was tried does better.
        furthest = found.inner if loop.series else found.outer
        if abs(furthest - own.inner) <= _SAME * own.inner + 1:
            return replace(bound, found_by=bound.found_by.replace("state", "state, checked"))
        return self._follow(loop, found, own)

    def checked(self, solver: Solver, side: Side, bound: Bound) -> Bound:
        """The bound, after whatever correction is called for and allowed."""
        evidence, glass = self._evidence, self.glass
        loop = solver if self.steers and isinstance(solver, DoubleLoop) else None
        if not glass.d:
            return self._certain(side, bound)
        found = evidence.findings.get(side) or evidence.enclose(side, bound)
        bound = self._corrected(found, bound, loop)
        if side == "upper" and bound.pf <= (self.allowable or -1) < self._ends[side].outer:
            if glass.d > 2 or not found.closed:  # or else a proof will settle it
                bound = self._corrected(evidence.enclose(side, bound, _DEEPER), bound, loop)
        elif side == "lower" and glass.d <= 2 and self._ends[side].outer * _OPEN < bound.pf:
            # Failure has moved with θ, off the sample. In a plane, a paving can follow it.
            paving = Paving(glass, side, bound.pf)
            evidence.learn(side, paving.refine(NEAR - 1, _PROOF_WORK))
            if loop and paving.end.inner < bound.span[0]:
                bound = loop.follow(side, [(glass.cube(paving.best), None)])
        if clearly_apart(bound.span, self._ends[side].span, _CONFLICT):
            self._conflict(side, *self._ends[side].span)
        return bound

    def same_as_upper(self, bound: Bound) -> Bound:
        """In place of `checked`, for a lower bound that is the upper bound."""
        self._evidence.enclose("lower", bound)
        return bound

    def standing(self, doubts: list[Diagnostic], bounds: dict[Side, Bound]) -> list[Diagnostic]:
        """The solver's warnings that the enclosure has not laid to rest, and then its own."""
        spans = {side: sorted((self._ends[side].outer, b.pf)) for side, b in bounds.items()}
        loose = [side for side, (low, high) in spans.items() if high > NEAR * low]
        if self.allowable is not None and bounds["upper"].pf <= self.allowable < self.ceiling:
            loose.append("upper")  # however near, it leaves room for a worse case to decide

        def answered(doubt: Diagnostic) -> bool:
            vouched = not any(doubt.side in (None, side) for side in loose)
            return self.corrects and doubt.code in _SEARCH_DOUBTS and vouched

        return [doubt for doubt in doubts if not answered(doubt)] + self._warnings

    def enclosure(self, bounds: dict[Side, Bound]) -> Enclosure:
        """If a verdict is wanted and a proof of it is cheap, that proof."""
        found = Enclosure(self._ends["lower"], self._ends["upper"])
        lower, upper = bounds["lower"].pf if "lower" in bounds else 0.0, bounds["upper"].pf
        if self.allowable is not None and found.confidence < 1:
            guesses = max(lower, found.low), max(upper, found.upper.inner)
            if proved := proof.of_verdict(self.glass, self.allowable, found, guesses, _PROOF_WORK):
                found = proved
                self._evidence.learn("lower", proved.lower)
                self._evidence.learn("upper", proved.upper)
        for side, bound in bounds.items():
            self._say_if_open(side, bound)
        if self._evidence.overflows:
            self._warnings.append(_OVERFLOW)
        if not self.corrects:
            return found
        # Sampling error must not leave an estimate outside its own enclosure.
        return Enclosure(
            replace(found.lower, outer=min(found.low, lower)),
            replace(found.upper, outer=max(found.high, upper)),
        )

    def _finds_no_more(self, estimate: Estimate) -> bool:
        """Whether the enclosure closes on this estimate of the upper bound."""
        evidence = self._evidence
        found = evidence.findings.get("upper") or evidence.enclose("upper", Bound.of(estimate, ""))
        return found.closed and found.sample.probability(found.outer) <= _COMPLETE * estimate.pf

    def _polished(self, loop: DoubleLoop, bound: Bound) -> Bound:
        modes = bound.estimate.trace.modes if bound.estimate else ()
        theta = polished(self.glass, self._evidence.t_of(bound), modes, self._evidence.rng)
        if theta is None:
            return bound
        bound = loop.at(self.glass.box, theta, np.inf, "search, then a large sample")
        return replace(bound, conjugate=False)

    def _follow(self, loop: DoubleLoop, found: Finding, own: Finding) -> Bound:
        """Climb from the sample's best θ, and from a likely failure there if that is news."""
        u = found.sample.u[:, found.failing & ~own.failing]
        is_news = found.side == "upper" and u.shape[1] > own.inner
        hint = u[:, np.linalg.norm(u, axis=0).argmin()] if is_news else None
        starts = [(self.glass.cube(found.t), hint)]
        if abs(found.inner - own.inner) < _RIVALS * own.inner and (own.t != found.t).any():
            starts.insert(0, (self.glass.cube(own.t), None))
        return loop.follow(found.side, starts)

    def _corrected(self, found: Finding, bound: Bound, loop: DoubleLoop | None) -> Bound:
        """Hold the bound against the sample at its own θ, or at one that is further out."""
        evidence, sample = self._evidence, found.sample
        if not self.corrects:
            return bound
        if self.glass.by_sets or not self.glass.m:
            return corrected(evidence, found, bound)
        if sample.only is None or (sample.only == evidence.t_of(bound)).all():
            own = evidence.at(found, bound)
            if loop and found.beats(own, _SAME):
                bound = self._follow(loop, found, own)
                own = evidence.at(found, bound)
            if found.beats(own, _SAME):
                return corrected(evidence, replace(found, outer=found.inner), bound)
            if not 0 < bound.pf < sample.probability(LEAST_FAILURES):
                return corrected(evidence, own, bound)
        # The sample misses that θ, or is too coarse to tell.
        own = evidence.afresh(found.side, evidence.t_of(bound), bound.pf, FAILURES, WORK["lower"])
        return corrected(evidence, own, bound)

    def _certain(self, side: Side, bound: Bound) -> Bound:
        end, x = proof.certain(self.glass, side, WORK["lower"])
        self._ends[side], problem = end, self.problem
        if SIGN[side] * (end.inner - bound.pf) > 0 and problem.remaining >= 1:
            g = float(replace(problem, undefined_fails=side == "upper").g(x[None])[0])
            if (pf := float(g <= 0)) != bound.pf:
                at = problem.space.describe(x, self.glass.box.imprecise)
                found_by = f"branch and bound: g = {g:.4g}"
                if self.corrects:
                    return Bound(pf, 0.0, (pf, pf), at, found_by, theta=x)
                self._conflict(side, pf, pf)
        return bound

    def _conflict(self, side: Side, low: float, high: float) -> None:
        name = f"{side} bound" if self.glass.m or self.problem.evaluator.undefined else "estimate"
        advice = "" if self.corrects else " The automatic method and search would correct it."
        span = f"{probability(low, 'down')} and {probability(high, 'up')}"
        text = f"The {name} is wrong: enclosing the formula shows that it lies between {span}."
        self._warnings.append(Diagnostic(Code.ENCLOSURE_CONFLICT, text + advice, side))

    def _say_if_open(self, side: Side, bound: Bound) -> None:
        outer, glass = self._ends[side].outer, self.glass
        if side == "upper" and outer > _OPEN * max(bound.span[1], self._ends[side].inner):
            limit = f"only a pF above {probability(outer, 'up')}" if outer < 1 else "nothing"
            text = (
                "The enclosure could not close on the upper bound, which rests on the search: "
                f"{limit} is ruled out."
            )
            self._warnings.append(Diagnostic(Code.ENCLOSURE_OPEN, text, side))
        # At a corner that passed its check, and for belief, little is left for a search to miss.
        searched = not (bound.conjugate or (glass.by_sets and glass.d))
        if searched and self.corrects and bound.pf < 1:
            searched = not glass.has_one_valley  # a search that has not settled says so itself
        if side == "lower" and glass.m and searched and outer * _OPEN < bound.span[0]:
            text = "The enclosure could not close on the lower bound, so the true one may be lower."
            self._warnings.append(Diagnostic(Code.ENCLOSURE_OPEN, text, side))
