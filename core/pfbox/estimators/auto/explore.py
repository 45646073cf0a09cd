"""Look for failure modes by probing the space that the known modes call safe.

Probes are spread so that a half-space holding a few per cent of the probability catches about
one in twenty, in any dimension. Only the sign of g is relied on, so a mode is found even if g
gives no hint of it until it fails.
"""

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.auto.descent import Descent, Seed
from pfbox.estimators.counter import batch_limit
from pfbox.estimators.estimate import Points

MOST_BRANCHES = 256
_LADDER = (3.0, 4.5, 6.5, 9.0, 12.5)  # distances tried in turn while no failure is known
_SPREAD = 1.6  # standard deviations of the probes to a half-space at the level sought
_MOST_KEPT = 1_000_000  # numbers, for the trace


class Explorer:
    """Probes in rounds, descends from what it finds, and stops when a round adds nothing."""

    def __init__(self, descent: Descent, dimension: int, rng: np.random.Generator) -> None:
        self.descent, self.dimension, self.rng = descent, dimension, rng
        self.branches, self.model = descent.branches, descent.model
        self.complete = False
        self._seen: list[tuple[Array, Array]] = []
        self._tried = np.empty((0, dimension))

    def run(self) -> None:
        """Explore until nothing new turns up. `complete` is False if that was cut short."""
        self.complete = False
        ladder, cap, lowered = list(_LADDER), np.inf, False
        most = int(np.clip(120 // self.dimension, 2, 6))
        level = ladder.pop(0)
        while len(self.branches) < MOST_BRANCHES:
            if self.branches:
                level = min(self.level(), cap)
            probes = self._probes(level)
            if len(probes) > self.model.remaining:
                return
            values = self.model(probes)
            if len(self._seen) * probes.size < _MOST_KEPT:
                self._seen.append((probes, values))
            failing = float(np.mean(values <= 0))
            seeds = self._seeds(probes, values / self.descent.origin, most)
            for seed in seeds:
                seed.value = (seed.value or 0.0) * self.descent.origin
            found = self.descent.run(seeds, max(level, self.level() if self.branches else 0) + 2)
            if seeds and self.model.remaining < 2 * self.dimension:
                return
            # A plane too far out to have caught a probe is one facet of something round.
            farthest = min(self.level() + 0.7, 1.5 * level) if self.branches else 0.0
            gains = sum(branch.distance < farthest for branch in found)
            if failing > 0.25:
                cap = level
            if gains:
                most = int(np.clip(2 * gains, most, 64))
            elif not self.branches and ladder:
                level = ladder.pop(0)
            elif failing > 0.6 and not lowered:
                # Curvature fails most probes and could mask another mode: look closer in.
                crossings = 1 / (1 - values[values <= 0] / self.descent.origin)
                shrink = float(np.clip(np.quantile(crossings, 0.25), 0.5, 0.85))
                cap, lowered, most = level * shrink, True, max(most // 2, 1)
            elif not self.branches or min(self.level(), cap) < level + 0.5:
                self.complete = True
                return

    def level(self) -> float:
        """The distance of a half-space that would add 4 % to the known probability."""
        return float(np.sqrt(max(self.branches.index(), 0.5) ** 2 + 6))

    def points(self) -> Points | None:
        if not self._seen:
            return None
        values = np.concatenate([values for _, values in self._seen])
        stage = np.repeat(np.arange(len(self._seen)), [len(values) for _, values in self._seen])
        return Points(np.vstack([u for u, _ in self._seen]), values, np.zeros(len(values)), stage)

    def _probes(self, level: float) -> Array:
        dimension, rng = self.dimension, self.rng
        count = 32 if dimension == 2 else 48 if dimension == 3 else 64 if dimension <= 10 else 112
        count = min(max(count, 8 * len(self.branches)), batch_limit(dimension) // 2 * 2)
        if dimension == 2:
            angles = 2 * np.pi * (np.arange(count) + rng.random()) / count
            rays = np.column_stack([np.cos(angles), np.sin(angles)])
        else:
            half = rng.standard_normal((count // 2, dimension))
            rays = np.vstack([half, -half])
            rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        radii = np.full(count, level * np.sqrt(1 + (dimension - 1) / _SPREAD**2))
        if dimension <= 10:  # some go nearer in, where islands of failure would lie
            radii[::4] *= rng.uniform(0.5, 0.9, len(radii[::4]))
        # No input goes farther out than can matter: real models are undefined there.
        probes = np.clip(rays * radii[:, None], -level - 1, level + 1)
        return probes * np.minimum(1, 0.92 / np.maximum(self._progress(probes), 1e-9))[:, None]

    def _progress(self, probes: Array) -> Array:
        """How far each probe is along the way from the origin to the nearest known plane."""
        if not self.branches:
            return np.zeros(len(probes))
        scaled = self.branches.directions / np.maximum(self.branches.distances, 1e-6)[:, None]
        return (probes @ scaled.T).max(axis=1)

    def _seeds(self, probes: Array, relative: Array, most: int) -> list[Seed]:
        """The probes that the known modes explain worst, well apart from each other."""
        progress = self._progress(probes)
        failing = relative <= 0
        if self.branches:
            for owner in set(self.branches.owners(probes[failing & (progress > 0.5)])):
                self.branches.items[owner].concave = True
        surprise = np.clip(relative, -1e6, 1e6) - (1 - progress)
        if failing.mean() > 0.25 and progress.any():  # curvature lowers them all alike
            design = np.column_stack([np.ones(len(probes)), progress, (probes**2).sum(axis=1)])
            surprise -= design @ np.linalg.lstsq(design, surprise)[0]
        # A safe probe is worth following if g is much lower there than the planes suggest.
        low = ~failing & (progress < 0.6) & (relative < 0.5 * np.minimum(1 - progress, 1))
        if not self.branches:
            low = ~failing & (relative < 0.9)
        order = np.argsort(surprise)
        order = np.concatenate([order[failing[order]], order[low[order]][:2]])
        seeds: list[Seed] = []
        for i in order:
            ray = probes[i] / np.linalg.norm(probes[i])
            if len(seeds) < most and (self._tried @ ray).max(initial=0.0) < 0.94:
                self._tried = np.vstack([self._tried[-MOST_BRANCHES:], ray])
                seeds.append(Seed(probes[i], float(relative[i])))
        if not self.branches:
            self._tried = self._tried[:0]
        return seeds
