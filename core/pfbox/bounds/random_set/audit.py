"""Checks that the search of the focal elements finds their extremes, and widens it if not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.bounds.problem import Budget, BudgetSpentError
from pfbox.bounds.random_set.dips import Dip
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.random_set.missed_modes import missed_modes
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.counter import LimitState
from pfbox.numerics.gradient import Mode
from pfbox.sides import SIGN, Side

_ATTEMPTS = 4  # at passing the audit
_KEPT = 2000  # elements of an estimate that the audit chooses from
_LIKELY = 2.0  # in u: elements further than this beyond the limit state add too little to pF
_OVERDRAFT, _LEAST_ELEMENTS = 5, 2000  # searches seldom take their most calls, so allow for more


class Realisations(NamedTuple):
    x: Array
    g: Array
    warnings: tuple[Diagnostic, ...]


class Audit:
    """Of one bound. Estimate on what `watch` gives and `review` it, until this is `over`."""

    def __init__(
        self,
        focal: FocalSearch,
        side: Side,
        budget: float,
        is_complete: Callable[[Estimate], bool],
        warnings: list[Diagnostic],
    ) -> None:
        self._focal, self._side, self._budget = focal, side, Budget(focal.problem, budget)
        self._is_complete, self._warnings = is_complete, warnings
        self._attempts, self.over = 0, False
        # For belief, a mode has to fail all over an element, so none can hide.
        self._to_probe = side == "upper" and focal.box.dimension > 0

    def watch(self, g: LimitState) -> LimitState:
        """`g`, keeping the elements that lie nearest to its limit state."""
        self._seen: list[tuple[Array, Array]] = []
        self._affordable = self._focal.audit_cost <= self._budget.left / 2

        def watched(u: Array) -> Array:
            values = g(u)
            if sum(len(kept) for _, kept in self._seen) < _KEPT:
                nearest = np.argsort(np.abs(values))[: _KEPT // 4]
                self._seen.append((u[nearest], values[nearest]))
            return values

        return watched

    @property
    def elements(self) -> float:
        """How many focal elements the estimate may use, and leave the calls to audit it."""
        focal, problem = self._focal, self._focal.problem
        if np.isfinite(calls := self._budget.left - self._affordable * focal.audit_cost):
            return calls / focal.cost
        usual = problem.allowance(problem.options.method, calls)
        return min(usual, max(_LEAST_ELEMENTS, _OVERDRAFT * usual / focal.cost))

    def review(self, estimate: Estimate) -> tuple[Mode, ...]:
        """Judge an estimate. Gives any modes that it missed, for the next one to start from."""
        focal = self._focal
        missed: tuple[Mode, ...] = ()
        self._attempts += 1
        passed = self._to_probe and self._is_complete(estimate)
        if possible := not passed and self._affordable and bool(self._seen):
            u, values = map(np.concatenate, zip(*self._seen, strict=True))
            passed = _agrees(focal, u, values, self._side)
        if possible and self._to_probe:
            try:  # on half of the calls: the rest are for the estimate that a find would call for
                missed = missed_modes(focal, estimate, self._budget.spent, self._budget.left / 2)
            except BudgetSpentError:
                possible = False
            self._to_probe, passed = False, passed and possible and not missed
        self.over = passed or not possible or self._attempts == _ATTEMPTS
        if self.over and not passed:
            self._warnings.append(_unconfirmed(self._side))
        return missed


def audited_extremes(focal: FocalSearch, u: Array, side: Side) -> Realisations:
    """Where in each focal element g is extreme."""
    if not u.shape[1] and len(u) > 1:  # intervals alone have one element
        x, g, warnings = audited_extremes(focal, u[:1], side)
        return Realisations(x.repeat(len(u), axis=0), g.repeat(len(u)), warnings)
    for _ in range(_ATTEMPTS):
        focal.elements += len(u)
        found = focal.search(u, side)
        if passed := _agrees(focal, u, found.value, side):
            break
    x = focal.placer(u)(np.arange(len(u)), found.point)
    return Realisations(x, SIGN[side] * found.value, () if passed else (_unconfirmed(side),))


def _agrees(focal: FocalSearch, u: Array, values: Array, side: Side) -> bool:
    """Whether a full search agrees at some of these elements. If not, the usual search widens."""
    if not focal.box.dimension or not u.shape[1]:
        return True
    u = u[_telling(u, values, focal.sample_size)]
    usual = focal.search(u, side)
    full = focal.full_search(u, side, usual)
    missed = usual.value - full.value > focal.clear_miss
    if not missed.any():
        return True
    focal.searched |= (usual.point != full.point)[missed].any(axis=0)
    # Searching more inputs is the cheap cure. If that will not do, g has dips or rival corners.
    missed[missed] = focal.misses(u[missed], full.value[missed], side)
    if missed.any():
        worst = int(np.argmax(np.where(missed, usual.value - full.value, 0)))
        point = full.point[worst]
        focal.add(Dip(u[worst], point, (point > 0) & (point < 1)), side)
        focal.thorough = True
    return False


def _unconfirmed(side: Side) -> Diagnostic:
    text = (
        f"The extremes of g over the focal elements could not be confirmed, so the {side} bound "
        "may be too narrow."
    )
    return Diagnostic(Code.MISSED_EXTREME, text, side)


def _telling(u: Array, values: Array, count: int) -> Indices:
    """Likely elements far apart from each other, a third of them near the limit state.

    No more than that, because an element whose dip was missed seems to be far from it.
    """
    chosen = [int(np.argmin(np.abs(values)))]
    near = np.abs(values) <= np.median(np.abs(values))
    likely = np.linalg.norm(u, axis=1) <= np.linalg.norm(u[chosen[0]]) + _LIKELY
    gap = np.full(len(u), np.inf)
    for number in range(1, min(count, len(u))):
        gap = np.minimum(gap, np.linalg.norm(u - u[chosen[-1]], axis=1))
        chosen.append(int(np.argmax(gap * likely * (near | (number % 3 != 0)))))
    return np.unique(chosen)
