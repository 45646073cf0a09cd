"""The survey with which `auto` starts: it goes on until it has a direction for the lines."""

from dataclasses import replace

import numpy as np

from pfbox.estimators.baselines import subset
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.estimators.modes.survey import Survey
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branch
from pfbox.numerics.design_point.descent import Track
from pfbox.numerics.gradient import tangent_plane, unit
from pfbox.numerics.normal import ORDINARY

_SUBSET_CALLS = 5000
_FARTHER = 0.5  # in β: about a factor of five in pF, which makes other modes matter


def _share(budget: int) -> int:
    """The calls that the search for modes may use."""
    return max(int(0.6 * budget), budget - 20_000, min(budget, 1))


class ThoroughSurvey(Survey):
    def __init__(
        self, model: Counter, dimension: int, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.by_subsets: Estimate | None = None
        super().__init__(Counter(model, _share(model.remaining)), dimension, rng, settings)
        if self.origin <= 0:
            self.branches.add(self._core())

    def look_farther(self, index: float, budget: int) -> bool:
        """Explore again if pF is so much smaller than the planes said that other modes matter."""
        explorer, before = self.explorer, self.branches.distances
        if (
            not (self.complete and self.settings.explore)
            or index < self.branches.index() + _FARTHER
        ):
            return False
        if explorer.level(index) < explorer.reached + _FARTHER:
            return False
        self.model.budget = self.model.used + _share(budget)
        explorer.run(index)
        explorer.reached = max(explorer.reached, explorer.level(index))
        self.complete = explorer.complete
        return self.branches.distances is not before

    def last_resort(self) -> None:
        """Follow falling g at random, which reaches failure that is too small to be hit."""
        budget = min(self.model.remaining, _SUBSET_CALLS // (1 if self.settings.explore else 5))
        if budget < 1:
            return
        options = replace(self.settings, max_evaluations=budget, cov=0.5)
        self.by_subsets = subset.estimate(self.model, self.dimension, self.rng, options)
        points = self.by_subsets.trace.points
        if points is not None and (failing := np.flatnonzero(points.values <= 0)).size:
            chosen = self.rng.permutation(failing)[:4]
            limit = float(np.linalg.norm(points.u[chosen], axis=1).max()) + 1
            self.descent.run([Track(points.u[i], float(points.values[i])) for i in chosen], limit)

    def _core(self) -> Branch:
        """If the origin fails: one direction, away from the nearest safe point."""
        if safe := self.safe:
            nearest = safe.items[int(np.argmin(safe.distances))]
            normals = [normal for branch in safe.items for normal in branch.normals]
            return Branch(-nearest.direction, -nearest.distance, nearest.slope, normals)
        zero = np.zeros(self.dimension)
        if plane := tangent_plane(self.model, zero, self.origin, self.settings.noisy):
            return Branch(plane.direction, max(plane.distance, -ORDINARY), plane.slope or np.nan)
        return Branch(unit(np.ones(self.dimension)), 0.0, np.nan)
