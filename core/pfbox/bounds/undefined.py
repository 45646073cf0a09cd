"""Making an estimate count the region where g is undefined, whatever its method.

There g is replaced by a constant, so the limit state gains a jump that no slope points to. A
method that follows slopes or one direction may step on it and still leave it out, or take its edge
for a design point. So the probability of that region is measured. If it is negligible the method's
own answer stands, and otherwise `auto`, which relies on signs alone, gives the estimate.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnostic
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.numerics.confidence import Probability, widen
from pfbox.numerics.counter import LimitState
from pfbox.numerics.gradient import Mode

_NEGLIGIBLE = 0.1  # of the target error
_ROUGH = 0.2  # the coefficient of variation that will do to tell whether a region is negligible
_MOST_STARTS = 4
_SAME_DIRECTION = 0.7  # cosine
_UNMEASURED = Diagnostic(
    Code.BUDGET,
    "Too few model calls were left to measure the region where g is undefined, so this estimate "
    "may count it wrongly. Allow more evaluations, or use the method 'auto'.",
)


class Watched:
    """A limit state that keeps the nearest points at which it gave `substitute()` for no value."""

    def __init__(self, g: LimitState, substitute: Callable[[], float], dimension: int) -> None:
        self._g, self.substitute, self.dimension = g, substitute, dimension
        self._points = np.empty((0, dimension))

    def __call__(self, u: Array) -> Array:
        values = self._g(u)
        if (undefined := values == self.substitute()).any():
            self._points = _nearest_apart(np.vstack([self._points, u[undefined]]))
        return values

    def modes(self) -> tuple[Mode, ...]:
        """The points kept, as starts for a search."""
        radii = np.linalg.norm(self._points, axis=1)
        return tuple(Mode(u / r, float(r)) for u, r in zip(self._points, radii, strict=True))


def count_undefined(
    own: Estimate, g: Watched, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """`own`, which was made on `g`, or a better estimate within `settings.max_evaluations` more."""
    settings = replace(settings, lines=None, direction=None, explore=True)
    calls, left = own.evaluations, settings.max_evaluations
    negligible = _NEGLIGIBLE * settings.cov * min(own.pf, 1 - own.pf)
    if negligible > 0 and left > 2:
        # Most of the calls are kept for the estimate itself.
        region = _region(g, negligible, rng, replace(settings, max_evaluations=left // 3))
        calls, left = calls + region.evaluations, left - region.evaluations
        if 0 < region.pf <= negligible and not _cut_short(region):
            ci = own.ci and widen(Probability(own.pf, own.cov, own.ci), negligible).ci
            return replace(own, ci=ci, evaluations=calls)
    fails = g.substitute() < 0
    if left > 0:
        start = (*settings.start, *g.modes()) if fails else settings.start
        settings = replace(settings, max_evaluations=left, start=start)
        found = estimator("auto")(g, g.dimension, rng, settings)
        calls += found.evaluations
        if found.pf > 0 or not _cut_short(found):
            remark = Diagnostic(
                Code.OTHER_METHOD,
                f"The method '{own.method}' cannot measure the region where g is undefined, so "
                "the estimate comes from 'auto'.",
            )
            return replace(found, evaluations=calls, warnings=(remark, *found.warnings))
    ci = own.ci and ((own.ci[0], 1.0) if fails else (0.0, own.ci[1]))
    return replace(own, ci=ci, evaluations=calls, warnings=(*own.warnings, _UNMEASURED))


def _cut_short(estimate: Estimate) -> bool:
    return any(warning.code is Code.BUDGET for warning in estimate.warnings)


def _region(
    g: Watched, negligible: float, rng: np.random.Generator, settings: Settings
) -> Estimate:
    """The probability that g is undefined, joined with a half-space of half the negligible.

    The half-space tells `auto` how far out to look, and saves it a long hunt if there is nothing.
    """
    distance = -float(ndtri(max(negligible / 2, 1e-300)))
    plane = Mode(np.full(g.dimension, g.dimension**-0.5), distance, 1 / distance)

    def defined(u: Array) -> Array:
        return np.where(g(u) == g.substitute(), -1.0, 1 - u @ plane.direction / distance)

    return estimator("auto")(
        defined, g.dimension, rng, replace(settings, cov=_ROUGH, start=(plane, *g.modes()))
    )


def _nearest_apart(points: Array) -> Array:
    """The point nearest the origin, then the nearest in another direction, and so on."""
    radii = np.linalg.norm(points, axis=1)
    kept: list[int] = []
    left = radii > 0
    while left.any() and len(kept) < _MOST_STARTS:
        kept.append(int(np.argmin(np.where(left, radii, np.inf))))
        left &= points @ points[kept[-1]] < _SAME_DIRECTION * radii * radii[kept[-1]]
    return points[kept]
