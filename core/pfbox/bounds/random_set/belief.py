"""The random-set approach: belief and plausibility, each one estimate on a focal limit state."""

from collections.abc import Callable, Sequence

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.visits import OutOfCallsError
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.focal import ATTEMPTS, FocalSearch, unconfirmed
from pfbox.bounds.random_set.focal_probes import missed_modes
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Diagnostic
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.gradient import Mode
from pfbox.sides import Side

_NAMES = {"lower": "belief", "upper": "plausibility"}
_KEPT = 2000  # elements remembered for the audit


class RandomSet:
    """Bounds at one radius after another, each starting from the modes of the last."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.warnings: list[Diagnostic] = []
        self.elements = 0
        # Whether an estimate of plausibility is known to have missed nothing, which spares checks.
        self.is_complete: Callable[[Estimate], bool] = lambda estimate: False
        self._modes: dict[Side, tuple[Mode, ...]] = {}

    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        limit = self.problem.calls + budget
        focal = FocalSearch(self.problem, epsilon)
        if self.problem.space.dimension == 0:
            bounds = {side: self._certain(focal, side) for side in sides}
        elif focal.box.dimension == 0:
            estimate = self._estimate(focal, sides[0], limit)
            bounds = dict.fromkeys(sides, Bound.of(estimate, "single estimate"))
        else:
            bounds = {}
            for done, side in enumerate(sides):
                share = (limit - self.problem.calls) / (len(sides) - done)
                estimate = self._estimate(focal, side, self.problem.calls + share)
                bounds[side] = Bound.of(estimate, _NAMES[side])
        self.elements += focal.elements
        return bounds

    def _certain(self, focal: FocalSearch, side: Side) -> Bound:
        """With intervals alone there is one focal element, and it fails or it does not."""
        x, g, _ = focal.realisations(np.empty((1, 0)), side)
        pf = float(g[0] <= 0)
        space = self.problem.space
        at = space.describe(x[0], space.box().imprecise)
        found_by = f"search of the intervals: g = {g[0]:.4g}"
        return Bound(pf, 0.0, (pf, pf), at, found_by, theta=x[0])

    def _estimate(self, focal: FocalSearch, side: Side, limit: float) -> Estimate:
        problem = self.problem
        seen: list[tuple[Array, Array]] = []

        def g(u: Array) -> Array:
            values = focal.extreme(u, side)
            if sum(len(kept) for _, kept in seen) < _KEPT:
                nearest = np.argsort(np.abs(values))[: _KEPT // 4]
                seen.append((u[nearest], values[nearest]))
            return values

        before, probed = problem.calls, side == "lower" or not focal.box.dimension
        for _ in range(ATTEMPTS):
            seen.clear()
            audited = focal.audit_cost <= (limit - problem.calls) / 2
            calls = limit - problem.calls - (focal.audit_cost if audited else 0)
            # Belief has kinks that mislead a gradient, but lies inside plausibility.
            start = self._modes.get(side) or self._modes.get("upper", ())
            estimate = problem.estimate(g, _elements(problem, calls, focal.cost), start)
            self._modes[side] = estimate.trace.modes
            if not probed and self.is_complete(estimate):
                return estimate
            if not audited or not seen:
                break
            elements, values = map(np.concatenate, zip(*seen, strict=True))
            confirmed = focal.audit(elements, values, side)
            if not probed:  # for belief, a mode has to fail all over an element, so none can hide
                # The other half is for the estimate that a find would call for.
                calls = (limit - problem.calls) / 2
                try:
                    found = missed_modes(focal, estimate, problem.calls - before, calls)
                except OutOfCallsError:
                    break
                self._modes[side] = found + self._modes[side]
                probed, confirmed = True, confirmed and not found
            if confirmed:
                return estimate
        self.warnings.append(unconfirmed(side))
        return estimate


def _elements(problem: Problem, calls: float, cost: int) -> float:
    """How many focal elements an estimate may use, if each can take `cost` model calls."""
    if np.isfinite(calls):
        return calls / cost
    # Searches seldom take their most, so the usual allowance may be overdrawn a few times.
    usual = problem.allowance(problem.options.method, calls)
    return min(usual, max(2_000, 5 * usual / cost))
