"""Roots for each batch of lines, every search starting from the nearest finished line."""

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.estimators.lines.aim import USUAL_DISTANCE, Aim
from pfbox.estimators.lines.sample import LineSample
from pfbox.numerics.normal import FARTHEST, tail
from pfbox.numerics.root_fit import line_search
from pfbox.numerics.roots import OFF_ROOT, LineSearch, root_tolerance

_UNKNOWN_DISTANCE = 5.5  # stands in for the distance of a ray that misses the limit state
_MEMORY = 64  # finished lines consulted for a warm start
_MANY_INPUTS = 6  # beyond this no line is near the ray, and the median root is the better guess
_STRATA = {True: 1000, False: 200}  # on the one line of a pass-or-fail g: from cold, or not


class LineSolver:
    """`origin` is g(0). While `scanning`, lines may have several roots and are searched whole."""

    def __init__(
        self, sample: LineSample, origin: float, scanning: bool, rng: np.random.Generator
    ) -> None:
        self.sample, self.scanning, self._origin, self._rng = sample, scanning, origin, rng
        self._points, self._falls = np.empty((0, sample.dimension)), np.empty(0)

    def solve(self, feet: Array, aims: list[Aim]) -> LineSearch:
        """Find the roots of the lines through `feet`, along the last of `aims`."""
        sample, settings = self.sample, self.sample.settings
        guess, slope = self._warm_start(feet, aims[-1])
        search = line_search(settings.noisy)(
            sample.model,
            feet,
            np.array([aim.direction for aim in aims]),
            np.full(len(feet), len(aims) - 1),
            slope=slope,
            typical=self._typical(aims[-1]),
            # With one input there is no sampling error to hide an inexact root behind.
            tolerance=1e-5 if sample.dimension == 1 else root_tolerance(settings.cov),
        )
        search.call(guess + OFF_ROOT)
        if sample.one_line or self.scanning:
            search.scan(self._rng, fineness=4 if sample.one_line and settings.cold else 1)
        if sample.one_line:
            self._count_if_blind(search)
        search.solve()
        self._remember(search)
        return search

    def nearest(self) -> float:
        """The least distance from the origin at which a recent line entered the failure region."""
        return float(np.linalg.norm(self._points, axis=1).min(initial=np.inf))

    def _count_if_blind(self, search: LineSearch) -> None:
        """A g that only says pass or fail has no dip to lead to a band between the scan's calls.

        So sample the one line too, a point in each of many equally likely strata.
        """
        sample, safe = self.sample, search.value[search.value > 0]
        if len(safe) > 1 and safe.min() == safe.max():
            count = min(_STRATA[sample.settings.cold], sample.model.remaining // 2)
            distances = ndtri((np.arange(count) + self._rng.random(count)) / count)
            values = sample.model(np.outer(distances, search.directions[-1]))
            copies = len(search.feet)  # a fixed number of lines are all this one
            lines = np.arange(copies).repeat(count)
            search.record(lines, np.tile(distances, copies), np.tile(values, copies))
            sample.strata = count

    def _typical(self, aim: Aim) -> float:
        """A low guess at the mean line's probability, which sets how far out roots matter."""
        sample = self.sample
        typical = tail(aim.distance if np.isfinite(aim.distance) else _UNKNOWN_DISTANCE)
        if sample.masses.any():
            typical = min(typical, float(np.mean(sample.ratios * sample.masses)))
        return min(typical, 1e-6) if sample.dimension == 1 else typical

    def _warm_start(self, feet: Array, aim: Aim) -> tuple[Array, Array]:
        """The distance and slope at the nearest finished line, where that is near enough."""
        known = np.isfinite(aim.distance)
        distance = aim.distance if known else np.copysign(USUAL_DISTANCE, self._origin)
        guess, slope = np.full(len(feet), distance), np.full(len(feet), aim.slope)
        points, falls = self._points[-_MEMORY:], self._falls[-_MEMORY:]
        if not len(points):
            return guess, slope
        along = points @ aim.direction
        # Squared distances between feet, less that to the ray, which is a finished line too.
        apart = np.einsum("ij,ij->i", points, points) - along**2 - 2 * feet @ points.T
        nearest = apart.argmin(axis=1)
        use = (apart.min(axis=1) < 0) | np.isnan(slope)
        default = np.median(along) if self.sample.dimension > _MANY_INPUTS else distance
        return np.where(use, along[nearest], default), np.where(use, falls[nearest], slope)

    def _remember(self, search: LineSearch) -> None:
        roots, points = search.roots(), search.root_points()
        self.scanning |= not roots.entering.all()
        kept = roots.entering & (np.linalg.norm(points, axis=1) < FARTHEST + self.sample.dimension)
        self._points = np.concatenate([self._points[-_MEMORY:], points[kept]])
        self._falls = np.concatenate([self._falls[-_MEMORY:], roots.falls()[kept]])
