"""Find the failure modes, before any line is drawn."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.auto.explore import Explorer
from pfbox.estimators.baselines import subset
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branch, Branches
from pfbox.numerics.design_point.descent import Descent, Seed
from pfbox.numerics.gradient import tangent_planes, unit
from pfbox.numerics.normal import FARTHEST, ORDINARY

_SUBSET_CALLS = 5000


def _share(budget: int) -> int:
    """The calls that the search for modes may use."""
    return max(int(0.6 * budget), budget - 20_000, min(budget, 1))


class Survey:
    """The branches of a limit state, and how sure it is that there are no others."""

    def __init__(
        self, model: Counter, dimension: int, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model = Counter(model, _share(model.remaining))
        self.dimension, self.rng, self.settings = dimension, rng, settings
        self.branches = Branches(dimension)
        self.origin = self.model.at(np.zeros(dimension))
        self.descent = Descent(self.model, self.origin, settings.noisy, self.branches)
        self.explorer = Explorer(self.descent, dimension, rng, settings.cov)
        self.complete = True
        self.last_resort: Estimate | None = None
        if self.origin > 0:
            self._from_safe_origin()
        else:
            self._from_failing_origin()

    def look_farther(self, index: float, budget: int) -> bool:
        """Explore again if pF is so much smaller than the planes said that other modes matter."""
        explorer, before = self.explorer, self.branches.distances
        if not (self.complete and self.settings.explore) or index < self.branches.index() + 0.5:
            return False
        if explorer.level(index) < explorer.reached + 0.5:
            return False
        self.model.budget = self.model.used + _share(budget)
        explorer.run(index)
        explorer.reached = max(explorer.reached, explorer.level(index))
        self.complete = explorer.complete
        return self.branches.distances is not before

    def _hints(self, side: float) -> list[Seed]:
        """Seeds from the user's direction and from the modes of a neighbouring problem."""
        seeds = [
            Seed(side * mode.direction * max(side * mode.distance, 0.1), slope=mode.slope or np.nan)
            for mode in self.settings.start
        ]
        if self.settings.direction is not None:
            seeds.insert(0, Seed(side * 3.0 * unit(self.settings.direction)))
        return seeds

    def _from_safe_origin(self) -> None:
        settings, zero = self.settings, np.zeros(self.dimension)
        limit = max([ORDINARY - 3] + [mode.distance for mode in settings.start]) + 3
        self.descent.run(self._hints(1.0), min(limit, FARTHEST))
        if not self.branches or (settings.direction is not None and not settings.start):
            self.descent.run([Seed(zero, self.origin)], ORDINARY)
        if self.branches and not settings.explore:
            self.explorer.probe_sides()
            return
        self.explorer.run()
        if not self.branches:
            self.descent.run([Seed(zero, self.origin), *self.explorer.lowest()], FARTHEST)
            if not self.branches:
                self._by_subsets()
            if self.branches and settings.explore:
                self.explorer.run()
        self.complete = self.explorer.complete or not settings.explore

    def _by_subsets(self) -> None:
        """Follow falling g at random, which reaches failure that is too small to be hit."""
        budget = min(self.model.remaining, _SUBSET_CALLS // (1 if self.settings.explore else 5))
        if budget < 1:
            return
        options = replace(self.settings, max_evaluations=budget, cov=0.5)
        self.last_resort = subset.estimate(self.model, self.dimension, self.rng, options)
        points = self.last_resort.trace.points
        if points is not None and (failing := np.flatnonzero(points.values <= 0)).size:
            chosen = self.rng.permutation(failing)[:4]
            limit = float(np.linalg.norm(points.u[chosen], axis=1).max()) + 1
            self.descent.run([Seed(points.u[i], float(points.values[i])) for i in chosen], limit)

    def _from_failing_origin(self) -> None:
        """One direction, away from the nearest safe point. Scans and the feet do the rest."""
        zero, safe = np.zeros(self.dimension), Branches(self.dimension)
        if self.origin < 0:
            descent = Descent(
                Counter(self._negated, self.model.remaining),
                -self.origin,
                self.settings.noisy,
                safe,
            )
            descent.run(self._hints(-1.0)[:1], ORDINARY)
            if not safe or self.settings.direction is not None:
                descent.run([Seed(zero, -self.origin)], ORDINARY)
            if safe and self.settings.explore and self.dimension <= 20:
                descent.run(self._safe_samples(descent.model), ORDINARY)
            if not safe:
                Explorer(descent, self.dimension, self.rng, self.settings.cov).run()
        if safe:
            nearest = safe.items[int(np.argmin(safe.distances))]
            normals = [normal for branch in safe.items for normal in branch.normals]
            self.branches.add(Branch(-nearest.direction, -nearest.distance, nearest.slope, normals))
            return
        plane = tangent_planes(
            self.model, zero[None], np.array([self.origin]), self.settings.noisy
        )[0]
        if plane is None:
            self.branches.add(Branch(unit(np.ones(self.dimension)), 0.0, np.nan))
        else:
            distance = max(plane.distance, -ORDINARY)
            self.branches.add(Branch(plane.direction, distance, plane.slope or np.nan))

    def _safe_samples(self, negated: Counter) -> list[Seed]:
        """If most random points are safe, the gradient at the origin may have misled."""
        points = self.rng.standard_normal((min(8, negated.remaining), self.dimension))
        values = negated(points)
        safe = np.flatnonzero(values < 0)
        return [Seed(points[i], float(values[i])) for i in safe[:2]] if len(safe) > 5 else []

    def _negated(self, points: Array) -> Array:
        return -self.model(points)
