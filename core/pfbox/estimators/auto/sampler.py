"""Draw and solve one round of lines over all the branches."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.estimators.auto.cells import stretches_inside
from pfbox.estimators.auto.feet import MOST_AXES, FootDensity
from pfbox.estimators.estimate import Settings
from pfbox.estimators.modes.explore import GOLDEN
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branches
from pfbox.numerics.lines import Lines
from pfbox.numerics.normal import tail
from pfbox.numerics.root_fit import line_search
from pfbox.numerics.roots import OFF_ROOT, LineSearch, root_tolerance

REPLICATES = 8  # independent Latin hypercubes in a round, whose scatter shows what strata gain
_AUDITED = 96  # lines that get a spot check; of the rest, one in seven
_AUDITED_ROOTS = 6  # lines checked at the root itself, which shows whether g is rough
_DEEPEST = 4
_UNIMPORTANT = 0.06  # times the target error: a check that changes pF by less changes nothing


@dataclass(frozen=True, eq=False)
class Scheme:
    """How lines are drawn: the chance of each branch, and the density of its feet."""

    shares: Array
    densities: list[FootDensity]

    @classmethod
    def first(cls, branches: Branches, defensive: bool = False) -> "Scheme":
        return cls(
            plane_shares(branches),
            [
                FootDensity.standard(b.direction, b.normals, defensive or b.concave, b.spread)
                for b in branches.items
            ],
        )

    def carried_over(self, branches: Branches) -> "Scheme":
        """For changed branches, keeping what was learnt of those whose direction stands."""
        fresh, rest = Scheme.first(branches, True), np.median([d.rest for d in self.densities])
        densities = [replace(density, rest=max(float(rest), 1.0)) for density in fresh.densities]
        for k, old in enumerate(self.densities[: len(branches)]):
            if old.defensive and old.direction is branches.items[k].direction:
                densities[k] = old
        return Scheme(fresh.shares, densities)

    def ratios(self, feet: Array, branch: Indices) -> Array:
        """The weights that make the mean of weight × probability unbiased."""
        ratios = np.empty(len(feet))
        for k in np.unique(branch):
            rows = branch == k
            ratios[rows] = self.densities[k].ratios(feet[rows]) / self.shares[k]
        return ratios

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Indices, Indices]:
        """Feet, their branches and their replicates, each replicate a Latin hypercube."""
        each = count // REPLICATES
        uniform = rng.random((count, MOST_AXES + 2))
        strata = rng.random((each, REPLICATES, MOST_AXES + 2)).argsort(axis=0)
        whole = each * REPLICATES  # any left over are independent
        uniform[:whole] = (uniform[:whole] + strata.reshape(whole, MOST_AXES + 2)) / max(each, 1)
        # The first number picks the branch, and what is left of it places the foot.
        edges = np.cumsum(self.shares) - self.shares
        branch = np.searchsorted(edges, uniform[:, 0], side="right") - 1
        uniform[:, 0] = (uniform[:, 0] - edges[branch]) / self.shares[branch]
        uniform = np.clip(uniform, 1e-12, 1 - 1e-12)
        feet = np.empty((count, len(self.densities[0].direction)))
        for k in np.unique(branch):
            feet[branch == k] = self.densities[k].draw(uniform[branch == k], rng)
        return feet, branch, np.arange(count) % REPLICATES


def plane_shares(branches: Branches) -> Array:
    """Shares by the probability beyond each plane, flattened since curvature is unknown."""
    logs = log_ndtr(-branches.offsets)
    concave = np.array([branch.concave for branch in branches.items])
    if branches.has_core and len(branches) > 1:
        logs[0] = np.logaddexp.reduce(logs[1:])
    shares = np.exp(0.6 * (logs - logs.max())) + np.where(concave, 0.4, 0.02)
    return shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Round:
    """Solved lines. The mean of `parts` estimates the failure probability."""

    lines: Lines  # its weights are density ratios, not yet divided by the number of lines
    masses: Array
    error: float  # the sum of the errors that inexact roots may cause in `parts`
    unsettled: int
    calls: int

    @property
    def parts(self) -> Array:
        return self.lines.weights * self.masses


class Sampler:
    """Solves lines cheaply while spot checks show one root each, and scans them otherwise."""

    def __init__(
        self, model: Counter, branches: Branches, rng: np.random.Generator, settings: Settings
    ) -> None:
        self.model, self.branches, self.rng, self.settings = model, branches, rng, settings
        self.typical = tail(branches.index())
        self.depth = 0  # 1: scan from a little before the plane; 2: whole lines; 3, 4: more finely
        self.strict = False  # g is rough, so roots are bracketed closely
        self.overwhelmed = False  # even the finest scan misses roots that matter
        self.doubts = 0  # times that a check has shown the search to be too trusting
        self.audited = 0  # lines so far
        # Checks and the least number of lines scale with what the user asks for.
        effort = float(np.clip(0.05 / settings.cov, 0.25, 2))
        self.effort = effort if settings.explore else 0.3 * effort
        self._trend = np.zeros((2, 0))  # of each branch's roots from its plane, against |foot|²

    def draw(self, scheme: Scheme, count: int) -> Round:
        before, branches = self.model.used, self.branches
        feet, branch, group = scheme.draw(count, self.rng)
        ratios = scheme.ratios(feet, branch)
        search = line_search(self.settings.noisy)(
            self.model,
            feet,
            branches.directions,
            branch,
            slope=np.array([b.slope for b in branches.items])[branch],
            typical=np.maximum(self.typical / ratios, 1e-300),
            tolerance=root_tolerance(self.settings.cov),
            cell=stretches_inside(branches, feet, branch),
        )
        planes, squares = branches.distances[branch], np.einsum("ij,ij->i", feet, feet)
        guess = planes + OFF_ROOT
        if self._trend.shape[1] == len(branches):
            guess += self._trend[0, branch] + self._trend[1, branch] * squares
        search.strict = self.strict
        search.call(guess)
        if self.depth:
            self._scan(search, guess)
        search.solve()
        if not self.settings.noisy:
            self._audit(search, guess, ratios)
        lines = replace(search.lines(), weights=ratios, group=group)
        self._learn_trend(search, planes, squares)
        error, unsettled = float(ratios @ search.errors()), int(search.unsettled.sum())
        return Round(lines, lines.masses(), error, unsettled, self.model.used - before)

    def _scan(self, search: LineSearch, guess: Array) -> None:
        start = guess - 1.0 if self.depth == 1 else None
        search.scan(self.rng, start, 2 ** max(self.depth - 2, 0))
        if self.branches.has_core:  # however thin it is, it crosses the origin
            search.call(np.where(search.direction == 0, 0.0, np.nan))

    def _audit(self, search: LineSearch, guess: Array, ratios: Array) -> None:
        """Spot-check what the search assumed, and search more closely if that was wrong."""
        for _ in range(_DEEPEST):
            before, known = search.lines().masses(), self._root_counts(search)
            checks, at_root = self._checks(search)
            search.call(checks)
            search.solve()
            after = search.lines().masses()
            change = ratios * (after - before)
            small = _UNIMPORTANT * self.settings.cov * float(ratios @ after)
            depth = max(self.depth, self._depth_for_exits(search, guess, ratios, small))
            # A check finds only a small part of what the search has missed.
            missed = float(np.abs(change[(self._root_counts(search) != known) & ~at_root]).sum())
            if missed > small / (3 if self.depth else 8):
                self.overwhelmed = self.depth == _DEEPEST and missed > 10 * small
                depth = min(max(depth, self.depth + 1), _DEEPEST)
            rough = abs(change[at_root].sum()) > 2 * search.tolerance * (ratios @ (after * at_root))
            if depth == self.depth and (self.strict or not rough):
                return
            self.doubts += 1
            self.strict = search.strict = self.strict or bool(rough)
            if depth > self.depth:
                self.depth = depth
                self._scan(search, guess)
            search.solve()

    def _checks(self, search: LineSearch) -> tuple[Array, Mask]:
        """Where to check each line, and which of them are checked at their root."""
        count, roots = len(search.feet), search.roots()
        entry = search.high.copy()
        entry[roots.line[roots.entering][::-1]] = roots.distance[roots.entering][::-1]
        rooted, coin = entry < search.high, self.rng.random(count)
        # Evenly spread, so that a gap that all the lines share cannot slip between the checks.
        chance = (GOLDEN * np.arange(count) + self.rng.random()) % 1
        turn = self.audited + np.arange(count)
        self.audited += count
        # Beyond the root, for a gap. Between plane and root, for an island. Before, for a mode.
        beyond = np.where(rooted, -ndtri(ndtr(-entry) * np.exp(-5.5 * chance**2)), np.nan)
        plane = np.maximum(self.branches.distances[search.direction], search.low)
        between = np.where(entry > plane + 0.15, _between(plane, entry, chance**0.7), np.nan)
        before = search.low + chance * (entry - search.low)
        if self.depth:
            before = _between(search.low, search.high, coin) if self.depth > 1 else before
            return np.column_stack([before, between, beyond]), np.zeros(count, dtype=bool)
        checks = np.where(~np.isnan(between) & ((coin < 0.6) | ~rooted), between, beyond)
        checks = np.where((turn % 4 == 3) | np.isnan(checks), before, checks)
        at_root = rooted & (turn < _AUDITED_ROOTS * self.effort) & self.settings.explore
        due = (turn < _AUDITED * self.effort**2) | (turn % 7 == 6)
        return np.where(at_root, entry, np.where(due, checks, np.nan)), at_root

    @staticmethod
    def _root_counts(search: LineSearch) -> Indices:
        return np.bincount(search.roots().line, minlength=len(search.feet))

    @staticmethod
    def _depth_for_exits(search: LineSearch, guess: Array, ratios: Array, small: float) -> int:
        """How much to scan, from where lines leave the failure region and what is at stake."""
        roots = search.roots()
        line, exits = roots.line[~roots.entering], roots.distance[~roots.entering]
        stakes = ratios[line] * ndtr(-np.abs(exits))
        return 2 if stakes[exits < guess[line] - 1.0].sum() > small else int(stakes.sum() > small)

    def _learn_trend(self, search: LineSearch, planes: Array, squares: Array) -> None:
        roots = search.roots()
        line = roots.line[roots.entering]
        branch, x = search.direction[line], squares[line]
        y = roots.distance[roots.entering] - planes[line]
        count, sum_x, sum_y, sum_xx, sum_xy = (
            np.bincount(branch, terms, len(self.branches)) for terms in (None, x, y, x * x, x * y)
        )
        slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x**2 + 1e-6)
        intercept = (sum_y - slope * sum_x) / np.maximum(count, 1)
        self._trend = np.array([intercept, slope]) * (count > 5)


def _between(start: Array, end: Array, chance: Array) -> Array:
    """Points of the standard normal distribution between two distances."""
    return -ndtri(ndtr(-start) + chance * (ndtr(-end) - ndtr(-start)))
