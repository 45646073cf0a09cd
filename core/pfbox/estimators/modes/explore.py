"""Look for failure modes by probing the space that the known modes call safe.

Probes are spread so that a half-space holding a few per cent of the probability catches about
one in twenty, in any dimension. Only the sign of g is relied on, so a mode is found even if g
gives no hint of it until it fails.
"""

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.estimate import Points
from pfbox.numerics.counter import batch_limit
from pfbox.numerics.design_point.descent import Descent, Track

MOST_BRANCHES = 400
_LADDER = (3.5, 5.0, 7.0)  # distances tried in turn while no failure is known
_SPREAD = 1.6  # standard deviations of the probes to a half-space at the level sought
_FACETS = 24  # branches, beyond which a round limit state needs no more
_PROBES = 96, 160, 208  # in a round at the usual target error: for two inputs, three, and more
_INNER = 0.7, 0.4, 0.2  # the share that go nearer in, for islands: two inputs, up to five, more
_EXPLAINED = 0.97  # of the way to a known plane: a failure beyond this is no news
_MOST_KEPT = 1_000_000  # numbers, for the trace
GOLDEN = (5**0.5 - 1) / 2


class Explorer:
    """Probes in rounds, descends from what it finds, and stops when a round adds nothing."""

    def __init__(
        self, descent: Descent, dimension: int, rng: np.random.Generator, cov: float, most: int
    ) -> None:
        self.descent, self.dimension, self.rng = descent, dimension, rng
        self.branches, self.model = descent.branches, descent.model
        self.cov = float(np.clip(cov, 0.005, 0.2))
        self.most = most  # branches
        self.complete = False
        self.round = False
        self.failing = 1.0  # the share of the last round's probes
        self.reached = 0.0  # the greatest level probed
        self._seen: list[tuple[Array, Array]] = []
        self._tried = np.empty((0, dimension))
        # Tracks to follow at once: as many as make their gradients one good batch.
        self._width = int(np.clip(120 // dimension, 1 + (dimension < 300), 8))

    def run(self, index: float = 0.0) -> None:
        """Explore until nothing new turns up. `complete` is False if that was cut short.

        `index` is the reliability index, if it is known to exceed that of the planes.
        """
        self.complete = False
        ladder, cap, lowered = list(_LADDER), np.inf, False
        level = ladder.pop(0)
        while len(self.branches) < self.most:
            if self.branches:
                level = min(self.level(index), cap, 1.5 * max(self.reached, 4.3))
            probes = self._probes(level)
            cut_short = len(probes) > self.model.remaining / 2
            probes = probes[: self.model.remaining // 2]
            values = self.model(probes)
            if len(self._seen) * probes.size < _MOST_KEPT:
                self._seen.append((probes, values))
            failing = self.failing = float(np.mean(values <= 0)) if len(values) else 1.0
            self.reached = max(self.reached, level)
            gained = self._follow(probes, values, level, index)
            if cut_short or self.model.remaining < 2 * self.dimension:
                return
            if failing > 0.25:
                cap = level
            if gained and not self.round:
                continue
            if not self.branches and ladder:
                level = ladder.pop(0)
            elif failing > 0.6 and not (lowered or gained or self.branches.has_core):
                # Curvature fails most probes and could mask another mode: look closer in.
                crossings = self.descent.origin / (self.descent.origin - values[values <= 0])
                cap = level * float(np.clip(np.quantile(crossings, 0.25), 0.5, 0.85))
                lowered = True
            elif gained or not self.branches or min(self.level(index), cap) < level + 0.5:
                self.complete = True
                return

    def probe_sides(self) -> None:
        """A few probes beside the likeliest mode, in case it has become concave or has split."""
        branches, dimension = self.branches, self.dimension
        nearest = branches.items[int(np.argmin(branches.distances))]
        if dimension == 1 or self.model.remaining < 8:  # a line has no sides
            return
        sides = self.rng.standard_normal((3 if dimension == 2 else 4, dimension))
        sides -= np.outer(sides @ nearest.direction, nearest.direction)
        widths = np.sqrt(dimension - 2 + np.linspace(1.3, 3.5, len(sides)) ** 2)
        sides *= (widths / np.linalg.norm(sides, axis=1))[:, None]
        probes = np.vstack([sides, -sides]) + nearest.direction * max(nearest.distance - 0.3, 0.0)
        probes *= np.minimum(1, 0.95 / np.maximum(branches.progress(probes), 1e-9))[:, None]
        values = self.model(probes)
        if (values <= 0).any():
            nearest.concave = True
            if dimension <= 10:  # otherwise gradients cost more than wide feet
                self._follow(probes, values, self.level(0.0), 0.0)

    def level(self, index: float) -> float:
        """The distance of a half-space that would add about the target error to pF."""
        return float(np.sqrt(max(self.branches.index(), index, 0.5) ** 2 - 2 * np.log(self.cov)))

    def lowest(self) -> list[Track]:
        """The last round's lowest probe as a track, if g has fallen there."""
        if not self._seen:
            return []
        probes, values = self._seen[-1]
        lowest = [i for i in np.argsort(values)[:1] if values[i] < 0.9 * self.descent.origin]
        return [Track(probes[i], float(values[i])) for i in lowest]

    def points(self) -> Points | None:
        if not self._seen:
            return None
        values = np.concatenate([values for _, values in self._seen])
        stage = np.repeat(np.arange(len(self._seen)), [len(values) for _, values in self._seen])
        return Points(np.vstack([u for u, _ in self._seen]), values, np.zeros(len(values)), stage)

    def _probes(self, level: float) -> Array:
        dimension, rng = self.dimension, self.rng
        effort = (0.05 / self.cov) ** (1.0 if dimension <= 3 and self.cov > 0.05 else 0.7)
        count = effort * _PROBES[0 if dimension == 2 else 1 if dimension == 3 else 2]
        if self._seen and dimension <= 3:
            count /= 2
        count = max(count, 8 * len(self.branches), 16)
        count = 8 * min(round(count / 8), batch_limit(dimension) // 8)
        if dimension == 2:  # a sunflower, which leaves no large gap
            angles = 2 * np.pi * (GOLDEN * np.arange(count) + rng.random())
            rays = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            half = rng.standard_normal((count // 2, dimension))
            rays = np.stack([half, -half], axis=1).reshape(count, dimension)
            rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        radius = level * np.sqrt(1 + (dimension - 1) / _SPREAD**2)
        # No input goes farther out than can matter: real models are undefined there.
        probes, bound = rays * radius, 1.3 + level
        if self.branches:
            bound = float(np.clip(1.3 + self.level(0), bound, bound + 2))
        far = np.abs(probes) > bound
        probes[far] = np.sign(probes[far]) * (bound - rng.random(far.sum()))
        probes *= np.minimum(1, 0.92 / np.maximum(self.branches.progress(probes), 1e-9))[:, None]
        # Failure is often two-sided, and curvature may keep every other probe safe.
        opposite = -level * self.branches.directions[self.branches.has_core :][:4]
        opposite = opposite[self.branches.progress(opposite) < 0.9]
        probes[: len(opposite)] = opposite
        inner = int(count * _INNER[0 if dimension == 2 else 1 if dimension <= 5 else 2])
        inner = max(min(inner, count - 24), 0)
        depth = (np.arange(inner)[::-1] + rng.random(inner)) / inner
        share = 0.35 + 0.65 * depth ** (0.8 if dimension == 2 else 0.5)  # of the full radius
        probes[count - inner :] *= share[:, None]
        return probes

    def _follow(self, probes: Array, values: Array, level: float, index: float) -> bool:
        """Descend from probes for as long as that finds modes. True if it found any."""
        gained = False
        while len(self.branches) < self.most and (tracks := self._tracks(probes, values)):
            limit = max(level, self.level(index) if self.branches else 0.0) + 2
            before = self.branches.distances
            self.descent.run(tracks, limit)
            now = self.branches.distances
            found = np.append(
                now[len(before) :], now[: len(before)][now[: len(before)] < before - 0.2]
            )
            # A plane far beyond the probes' reach is one facet of something round.
            farthest = min(self.level(index) + 0.7, 1.6 * level) if self.branches else 0.0
            gains = int(np.count_nonzero(found < farthest))
            if not gains:
                break
            gained = True
            self._width = int(np.clip(max(2 * gains, len(self.branches)), self._width, 24))
            if self._is_round():
                self.round = True
                break
        if self.branches:
            stray = probes[(values <= 0) & (self.branches.progress(probes) < _EXPLAINED)]
            for owner in set(self.branches.owners(stray)):
                self.branches.items[owner].concave = True
        else:
            self._tried = self._tried[:0]
        return gained

    def _tracks(self, probes: Array, values: Array) -> list[Track]:
        """The probes that the known modes explain worst, well apart from each other."""
        origin, progress = self.descent.origin, self.branches.progress(probes)
        if origin <= 0:  # a typical safe value stands in for it
            origin = float(np.median(values[values > 0])) if (values > 0).any() else 1.0
        relative = np.clip(values, -1e6 * origin, 1e6 * origin) / origin
        failing = (values <= 0) & (progress < _EXPLAINED)
        surprise = relative - (1 - progress)
        convex = self.dimension > 8 and np.median(surprise) > 0.5 if len(probes) else False
        if (convex or failing.sum() > 0.25 * len(probes)) and progress.any():
            # Curvature raises or lowers them all alike.
            design = np.column_stack([np.ones(len(probes)), progress, (probes**2).sum(axis=1)])
            surprise -= design @ np.linalg.lstsq(design, surprise)[0]
        # A safe probe is worth following if g is much lower there than the planes suggest.
        low = (values > 0) & (progress < 0.6) & (relative < 0.5 * (1 - progress))
        low |= (values > 0) & (progress < 0.85) & (relative < 0.25 * (1 - progress))
        if convex:
            low |= (values > 0) & (surprise < min(-0.3, -2.5 * surprise.std()))
        low &= self.descent.origin > 0
        if not self.branches:
            low = (values > 0) & (relative < 0.9)
        order = np.argsort(surprise)
        order = np.concatenate([order[failing[order]], order[low[order]][:2]])
        rays = probes[order] / np.linalg.norm(probes[order], axis=1, keepdims=True)
        fresh = (rays @ self._tried.T).max(axis=1, initial=0.0) < 0.97
        tracks: list[Track] = []
        while len(tracks) < min(self._width, self.most) and fresh.any():
            first = int(np.argmax(fresh))
            fresh &= rays @ rays[first] < 0.9
            self._tried = np.vstack([self._tried[-MOST_BRANCHES:], rays[first]])
            tracks.append(Track(probes[order[first]], float(values[order[first]])))
        return tracks

    def _is_round(self) -> bool:
        """Whether the many modes are facets of one round surface: g fails between them too."""
        branches = self.branches
        if len(branches) < _FACETS or branches.has_core or self.model.remaining < 16:
            return False
        first, second = self.rng.permutation(len(branches))[:24].reshape(2, 12)
        between = branches.directions[first] + branches.directions[second]
        radii = 1.12 * np.maximum(branches.distances[first], branches.distances[second])
        between *= (radii / np.maximum(np.linalg.norm(between, axis=1), 1e-9))[:, None]
        unexplained = self.branches.progress(between) < 1
        failing = np.count_nonzero(self.model(between)[unexplained] <= 0)
        if failing < 0.7 * max(unexplained.sum(), 4):
            return False
        facets = np.abs(branches.distances / np.median(branches.distances) - 1) < 0.02
        if facets.mean() > 0.8:
            branches.make_round(facets)
            return True
        for branch in branches.items:
            branch.concave = True
        return len(branches) > 2 * _FACETS
