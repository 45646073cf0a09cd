"""The design points as FORM, SORM, RBIS and importance sampling need them: few, fine and sure."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from pfbox.estimators.estimate import Settings
from pfbox.estimators.modes.survey import Survey
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branch, Branches
from pfbox.numerics.design_point.descent import Descent, Track
from pfbox.numerics.gradient import Mode, tangent_plane
from pfbox.numerics.normal import FARTHEST
from pfbox.numerics.rays import crossings

_NEGLIGIBLE = np.log(0.005)  # of the first mode's probability
_RESUMED_STEPS = 10  # of a second descent, each a gradient and a root
_WELL_PLACED = 0.1  # a design point this near the foot of its plane needs no second descent
_ROUGH_LOOK = 0.2  # the target error for which other modes are sought, which keeps probes few
# How far either side of a design point g must have changed sign: first closely, for a thin band
# of failure, then farther, for a flat crossing, rounding or noise.
_BRACKETS = (0.02, 0.3)


class DesignPoints(Survey):
    """`modes` has the nearest first, and may be empty. `converged` speaks of the first."""

    precise = True

    def __init__(
        self,
        model: Counter,
        dimension: int,
        rng: np.random.Generator,
        settings: Settings,
        most: int,
    ) -> None:
        super().__init__(model, dimension, rng, replace(settings, cov=_ROUGH_LOOK), most)
        if self.branches:
            nearest = self.branches.items[int(np.argmin(self.branches.distances))]
            self._resume(nearest)
            if settings.explore and most > 1 and model.remaining > 2:
                self._look_both_ways(nearest)
        side = 1.0 if self.origin > 0 else -1.0
        found = sorted(self.branches.items + self.safe.items, key=lambda each: each.distance)
        while found and not self._settle(found[0]):
            del found[0]
        self.converged = bool(found) and found[0].converged
        self.modes = tuple(
            Mode(side * each.direction, side * each.distance, each.mode().slope)
            for each in found[:most]
            if log_ndtr(-each.distance) > log_ndtr(-found[0].distance) + _NEGLIGIBLE
        )
        if self.origin == 0 and (plane := tangent_plane(model, np.zeros(dimension), 0.0, False)):
            self.modes, self.converged = (plane,), True

    def _resume(self, branch: Branch) -> None:
        """Stale planes can stall a descent, and a sharp bend can pass for a corner: try afresh."""
        if branch.aside < _WELL_PLACED * (1 + 4 * self.settings.noisy):
            return
        calls_a_step = min(self.dimension, 4) + self.dimension + 4
        allowance = Counter(self.model, _RESUMED_STEPS * calls_a_step)
        fresh = Branches(self.dimension)
        descent = Descent(allowance, self.origin, self.settings.noisy, fresh, precise=True)
        for end in descent.run([Track(branch.distance * branch.direction, smooth=True)], FARTHEST):
            same_point = abs(end.distance - branch.distance) < 0.05
            if same_point and end.aside < branch.aside:
                branch.direction, branch.distance = end.direction, end.distance
                branch.aside = end.aside
            self.branches.add(end)

    def _look_both_ways(self, branch: Branch) -> None:
        """Far along the ray and opposite it, where a lesser mode or an undefined g often lies."""
        far = float(np.hypot(branch.distance, 3)) + 0.7  # past any mode a hundredth as likely
        opposite = -far * branch.direction
        value = float(self.model(np.array([-opposite, opposite]))[1])
        if value <= 0 and len(self.branches) < self.most:
            self.descent.run([Track(opposite, value)], far)

    def _settle(self, branch: Branch) -> bool:
        """Place the root finely on the branch's ray. False if g only touches zero there."""
        if not branch.converged:  # it is then a root on a ray already
            return True
        for half in _BRACKETS:
            if self.model.remaining < 2:
                return True
            radii = np.maximum(branch.distance + np.array([[-half, half]]), 0.0)
            values = self.model(radii.T * branch.direction)[None]
            if (values[0, 0] > 0) != (values[0, 1] > 0):
                ray = branch.direction[None]
                branch.distance = float(crossings(self.model, ray, radii, values, 0.005)[0])
                return True
        return False
