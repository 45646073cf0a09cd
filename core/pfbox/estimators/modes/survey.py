"""Find the failure modes: descend from the origin or from hints, then explore for others."""

import numpy as np

from pfbox.estimators.estimate import Settings
from pfbox.estimators.modes.explore import MOST_BRANCHES, Explorer
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branches
from pfbox.numerics.design_point.descent import Descent, Track
from pfbox.numerics.gradient import unit
from pfbox.numerics.normal import FARTHEST, ORDINARY

_MOST_SAMPLED = 20  # inputs: with more, a few random points say nothing of other safe regions


class Survey:
    """The branches of a limit state, and how sure it is that there are no others.

    If the origin fails, `branches` stays empty, and `safe` holds those of −g.
    """

    precise = False  # whether design points are placed finely, or just well enough to aim at

    def __init__(
        self,
        model: Counter,
        dimension: int,
        rng: np.random.Generator,
        settings: Settings,
        most: int = MOST_BRANCHES,
    ) -> None:
        self.model, self.most = model, most
        self.dimension, self.rng, self.settings = dimension, rng, settings
        self.branches, self.safe = Branches(dimension), Branches(dimension)
        self.origin = self.model.at(np.zeros(dimension))
        self.descent = Descent(self.model, self.origin, settings.noisy, self.branches, self.precise)
        self.explorer = Explorer(self.descent, dimension, rng, settings.cov, most)
        self.complete = True
        if self.origin > 0:
            self._from_safe_origin()
        elif self.origin < 0:
            self._from_failing_origin()

    def last_resort(self) -> None:
        """Called when neither slopes nor probes have led to failure."""

    def _hints(self, side: float) -> list[Track]:
        """Tracks from the user's direction and from the modes of a neighbouring problem."""
        tracks = [
            Track(
                side * mode.direction * max(side * mode.distance, 0.1), slope=mode.slope or np.nan
            )
            for mode in self.settings.start
        ]
        if self.settings.direction is not None:
            tracks.insert(0, Track(side * 3.0 * unit(self.settings.direction)))
        return tracks

    def _from_safe_origin(self) -> None:
        settings, zero = self.settings, np.zeros(self.dimension)
        limit = max([ORDINARY - 3] + [mode.distance for mode in settings.start]) + 3
        self.descent.run(self._hints(1.0), min(limit, FARTHEST))
        if not self.branches or (settings.direction is not None and not settings.start):
            self.descent.run([Track(zero, self.origin)], ORDINARY)
        if self.branches and not settings.explore:
            self.explorer.probe_sides()
            return
        self.explorer.run()
        if not self.branches:
            self.descent.run([Track(zero, self.origin), *self.explorer.lowest()], FARTHEST)
            if not self.branches:
                self.last_resort()
            if self.branches and settings.explore:
                self.explorer.run()
        self.complete = self.explorer.complete or not settings.explore

    def _from_failing_origin(self) -> None:
        """The nearest safe points are the design points of −g."""
        zero, settings = np.zeros(self.dimension), self.settings
        negated = Counter(lambda points: -self.model(points), self.model.remaining)
        descent = Descent(negated, -self.origin, settings.noisy, self.safe, self.precise)
        descent.run(self._hints(-1.0)[:1], ORDINARY)
        if not self.safe or settings.direction is not None:
            descent.run([Track(zero, -self.origin)], ORDINARY)
        if self.safe and settings.explore and self.dimension <= _MOST_SAMPLED:
            descent.run(self._safe_samples(negated), ORDINARY)
        if not self.safe:
            Explorer(descent, self.dimension, self.rng, settings.cov, self.most).run()

    def _safe_samples(self, negated: Counter) -> list[Track]:
        """If most random points are safe, the gradient at the origin may have misled."""
        points = self.rng.standard_normal((min(8, negated.remaining), self.dimension))
        values = negated(points)
        safe = np.flatnonzero(values < 0)
        return [Track(points[i], float(values[i])) for i in safe[:2]] if len(safe) > 5 else []
