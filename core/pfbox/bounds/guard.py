"""Hold the bounds of a formula against an enclosure, which no search can have missed.

Under the automatic method and search, the enclosure steers the search and corrects the answer.
Under any other, the answer is left alone and a conflict becomes a warning.
"""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds import correction
from pfbox.bounds.double_loop import DoubleLoop
from pfbox.bounds.problem import ENCLOSURE, Problem
from pfbox.bounds.result import SIGN, Bound
from pfbox.diagnostics import Code, Diagnostic, Side
from pfbox.display import probability
from pfbox.enclosure import proof, sampled
from pfbox.enclosure.glass_box import GlassBox
from pfbox.enclosure.result import UNKNOWN_LOWER, Enclosure, End
from pfbox.enclosure.sampled import Finding, Sampler
from pfbox.models.formula import FormulaModel

# Work is counted in products of intervals; ten million take about a second.
WORK: dict[Side, float] = {"upper": 1.2e7, "lower": 2e6}
_PROOF_WORK = 1.2e6
_FAILURES = 320  # in a sample that is searched over θ; its limits are then within about 17 %
_FAILURES_AT_ONE = 2000  # in one that is not, which is far cheaper
_MOST_FAILURES = 100_000
_LEAST_FAILURES = 30  # that a bound must expect of a sample to be judged by it
_MOST_GUESSED = 12  # random inputs, up to which a wide sample gives a rough pF
_SAME = 0.04  # a gain in pF that is not worth a climb
_RIVALS = 0.3  # two counts this near are told apart by climbing from both
_CONFLICT = 1.05  # how far an interval must lie outside the enclosure to contradict it
NEAR = 1.5  # an enclosure within this factor of a bound vouches for it
_OPEN = 2.0  # and one beyond this factor is called open


def glass_box(problem: Problem, epsilon: float, by_sets: bool) -> GlassBox | None:
    """None unless the model is a formula. Raises `TooLargeError`."""
    evaluator = problem.evaluator
    if not isinstance(evaluator.model, FormulaModel):
        return None
    model, space = evaluator.model, problem.space
    return GlassBox(model, problem.constants, space, epsilon, by_sets, evaluator.report)


class Guard:
    """For one radius. Pass it each bound, the upper first, and then ask for `enclosure`."""

    def __init__(self, problem: Problem, epsilon: float, glass: GlassBox) -> None:
        self.problem, self.epsilon, self.glass = problem, epsilon, glass
        self.corrects = problem.options.method == problem.options.search == "auto"
        self.warnings: list[Diagnostic] = []
        self._rng = problem.rng(ENCLOSURE)
        self._findings: dict[Side, Finding] = {}
        self._ends: dict[Side, End] = {"lower": UNKNOWN_LOWER}

    @property
    def steers(self) -> bool:
        """With a limit on model calls the search plans them itself, and is only corrected."""
        glass, unlimited = self.glass, self.problem.remaining == np.inf
        return self.corrects and unlimited and glass.m > 0 and not glass.by_sets

    def steered(self, loop: DoubleLoop, side: Side) -> Bound:
        """The double loop's bound, with no more searching than the enclosure leaves room for."""
        bound = loop.conjugate_bound(self.epsilon, side)
        if side == "lower" and not bound.pf:
            return bound
        found = self._enclose(side, bound)
        if not found.closed:
            return loop.bounds(self.epsilon, [side], np.inf)[side]
        own = self._at(found, bound)
        if abs(found.outer - own.inner) <= _SAME * own.inner + 1:
            return replace(bound, found_by=bound.found_by.replace("state", "state, checked"))
        return self._follow(loop, found, own)

    def checked(self, side: Side, bound: Bound, loop: DoubleLoop | None) -> Bound:
        """The bound, after whatever correction is called for and allowed."""
        if not self.glass.d:
            return self._certain(side, bound)
        found = self._findings.get(side) or self._enclose(side, bound)
        self._ends[side] = found.end
        if self.corrects:
            bound = self._corrected(*self._evidence(found, bound, loop if self.steers else None))
        low, high = self._ends[side].span
        if bound.span[1] * _CONFLICT < low or bound.span[0] > high * _CONFLICT:
            self._conflict(side, low, high)
        self._say_if_open(side, bound)
        return bound

    def only_one(self, bound: Bound) -> None:
        """In place of `checked`, for a lower bound that is the upper bound."""
        self._ends["lower"] = self._enclose("lower", bound).end

    def vouches_for(self, side: Side, bound: Bound) -> bool:
        """Whether the enclosure lies so near the bound that a search's doubts no longer matter."""
        low, high = sorted((self._ends[side].outer, bound.pf))
        return self.corrects and high <= NEAR * low

    def enclosure(self, bounds: dict[Side, Bound]) -> Enclosure:
        """If a verdict is wanted and a proof of it is cheap, that proof."""
        found = Enclosure(self._ends["lower"], self._ends["upper"])
        allowable = self.problem.options.allowable
        lower, upper = bounds["lower"].pf if "lower" in bounds else 0.0, bounds["upper"].pf
        if allowable is not None and "lower" in bounds and found.confidence < 1:
            guesses = max(lower, found.low), max(upper, found.upper.inner)
            found = proof.of_verdict(self.glass, allowable, found, guesses, _PROOF_WORK) or found
        if not self.corrects:
            return found
        # Sampling error must not leave an estimate outside its own enclosure.
        return Enclosure(
            replace(found.lower, outer=min(found.low, lower)),
            replace(found.upper, outer=max(found.high, upper)),
        )

    def _t(self, bound: Bound) -> Array:
        glass = self.glass
        return glass.low if glass.by_sets or bound.theta is None else glass.t_of(bound.theta)

    def _at(self, found: Finding, bound: Bound) -> Finding:
        return sampled.at(self.glass, found.sample, found.side, self._t(bound))

    def _enclose(self, side: Side, bound: Bound) -> Finding:
        glass, t, work, guess = self.glass, self._t(bound), WORK[side], bound.pf
        shared = self._findings["upper"].sample if side == "lower" else None
        if shared and not (glass.m and 0 < guess < shared.probability(_LEAST_FAILURES)):
            found = sampled.search(glass, shared, side, t, work)
        elif not glass.m:
            found = Sampler(glass, side, t, guess, _FAILURES_AT_ONE, work, self._rng).at_one(t)
        else:
            # Any part of a failure region is a lower limit, so the part at one θ will do.
            only = t if side == "lower" and not glass.by_sets else None
            if only is None and not glass.by_sets and glass.d <= _MOST_GUESSED:
                guess = max(guess, sampled.rough_upper(glass, self._rng))  # in case it is far out
            found = Sampler(glass, side, only, guess, _FAILURES, work, self._rng).over_all(t)
        self._findings[side] = found
        self._meet_undefined(found)
        return found

    def _afresh(self, side: Side, t: Array, guess: float, failures: int, work: float) -> Finding:
        """A new sample at this t alone, or for a random set, of all the focal elements."""
        moves = self.glass.by_sets and self.glass.m > 0
        sampler = Sampler(self.glass, side, None if moves else t, guess, failures, work, self._rng)
        found = sampler.over_all(t) if moves else sampler.at_one(t)
        self._meet_undefined(found)
        end, further = self._ends[side], max if side == "upper" else min
        self._ends[side] = replace(end, inner=further(end.inner, found.end.inner))
        return found

    def _meet_undefined(self, found: Finding) -> None:
        """Show the model a point where g is undefined, so that the usual policy takes over."""
        glass, problem, u = self.glass, self.problem, found.sample.u
        if problem.evaluator.undefined or problem.remaining < 1 or found.side == "lower":
            return
        if glass.tally.gaps and len(rows := np.flatnonzero(np.isnan(glass.g(u, found.t)))[:1]):
            problem.g(
                glass.physical(u[:, rows], found.t if found.t.ndim == 1 else found.t[:, rows])
            )

    def _follow(self, loop: DoubleLoop, found: Finding, own: Finding) -> Bound:
        """Climb from the sample's best θ, and from a likely failure there if that is news."""
        u = found.sample.u[:, found.failing & ~own.failing]
        is_news = found.side == "upper" and u.shape[1] > own.inner
        hint = u[:, np.linalg.norm(u, axis=0).argmin()] if is_news else None
        starts = [(self.glass.cube(found.t), hint)]
        if abs(found.inner - own.inner) < _RIVALS * own.inner and (own.t != found.t).any():
            starts.insert(0, (self.glass.cube(own.t), None))
        return loop.follow(self.epsilon, found.side, starts, np.inf)

    def _evidence(
        self, found: Finding, bound: Bound, loop: DoubleLoop | None
    ) -> tuple[Finding, Bound]:
        """What to hold the bound against: the sample at its θ, or at one that is further out."""
        side, glass, t = found.side, self.glass, self._t(bound)
        if glass.by_sets or not glass.m:
            return found, bound
        if found.sample.only is not None and (found.sample.only != t).any():
            return self._afresh(side, t, bound.pf, _FAILURES, WORK["lower"]), bound
        if loop and found.beats(own := self._at(found, bound), _SAME):
            bound = self._follow(loop, found, own)
        own = self._at(found, bound)
        if found.beats(own, _SAME):
            return replace(found, outer=found.inner), bound
        if (
            0 < bound.pf < own.sample.probability(_LEAST_FAILURES)
        ):  # too coarse to tell; one t is easier
            own = self._afresh(side, own.t, bound.pf, _FAILURES, WORK["lower"])
        return own, bound

    def _corrected(self, found: Finding, bound: Bound) -> Bound:
        """The bound, or if two samples in turn contradict it, an estimate from the second."""
        side, t, glass = found.side, found.t, self.glass
        rough = self._is_rough(bound)
        if not (rough or correction.disagree(found, bound)):
            if bound.pf or (glass.by_sets and glass.m and side == "lower"):
                return bound
            if side == "upper":
                bound = correction.limited(bound, self._ends[side].outer)
            if not bound.span[1]:
                return bound
        failures = int(np.clip(4 / self.problem.options.cov**2, _FAILURES, _MOST_FAILURES))
        guess = found.sample.probability(found.inner) or rough * bound.pf
        found = self._afresh(side, t, guess, failures, WORK["upper" if guess else "lower"])
        if not found.inner:
            return (
                correction.limited(bound, found.sample.at_most(found.outer))
                if not bound.pf and side == "lower"
                else bound
            )
        finer = rough and found.closed and found.inner**-0.5 < (bound.cov or 0)
        if not (finer or correction.disagree(found, bound)):
            return bound
        if glass.by_sets or (t == self._t(bound)).all():
            return correction.estimated(glass, found, bound.found_by, bound.at, bound.theta)
        if SIGN[side] * (found.sample.probability(found.inner) - bound.pf) < 0:
            return bound
        theta = glass.theta(t)
        at = self.problem.space.describe(theta, glass.box.imprecise)
        return correction.estimated(glass, found, "branch and bound", at, theta)

    def _is_rough(self, bound: Bound) -> bool:
        """Whether the estimator fell far short of its target, though the user set it no limit."""
        options = self.problem.options
        free = options.lines is None and options.max_evaluations is None
        return free and (bound.cov or 0) > 1.5 * options.cov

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
        elif end.outer != bound.pf:
            self._say_if_open(side, bound)
        return bound

    def _conflict(self, side: Side, low: float, high: float) -> None:
        name = f"{side} bound" if self.glass.m or self.problem.evaluator.undefined else "estimate"
        advice = "" if self.corrects else " The automatic method and search would correct it."
        self.warnings.append(
            Diagnostic(
                Code.ENCLOSURE_CONFLICT,
                f"The {name} is wrong: enclosing the formula shows that it lies between "
                f"{probability(low, 'down')} and {probability(high, 'up')}.{advice}",
                side,
            )
        )

    def _say_if_open(self, side: Side, bound: Bound) -> None:
        outer = self._ends[side].outer
        if side == "upper":
            is_open = outer > _OPEN * max(bound.span[1], self._ends[side].inner)
        else:  # a conjugate state that passed its check leaves little doubt of the lower bound
            is_open = outer * _OPEN < bound.span[0] and not bound.found_by.startswith("conjugate")
            is_open &= not self.glass.by_sets or not self.glass.d
        if is_open:
            limit = probability(outer, "up" if side == "upper" else "down")
            self.warnings.append(
                Diagnostic(
                    Code.ENCLOSURE_OPEN,
                    f"The enclosure could not close on the {side} bound, which therefore rests on "
                    f"the search: only values beyond {limit} are ruled out.",
                    side,
                )
            )
