"""Draw and solve one round of lines over all the branches."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from pfbox.arrays import Array, Indices
from pfbox.estimators.auto.branch import Branches
from pfbox.estimators.auto.feet import MOST_AXES, FootDensity
from pfbox.estimators.counter import Counter
from pfbox.estimators.estimate import Lines, Settings
from pfbox.estimators.line_fit import line_search
from pfbox.estimators.line_search import LineSearch, tail
from pfbox.estimators.line_tools import root_tolerance, scan

REPLICATES = 8
_AUDITED = 96  # lines of a round that get a spot check; of the rest, one in eight


@dataclass(frozen=True, eq=False)
class Design:
    """How lines are drawn: the chance of each branch, and the density of its feet."""

    shares: Array
    densities: list[FootDensity]

    @classmethod
    def first(cls, branches: Branches, defensive: bool = False) -> "Design":
        return cls(
            plane_shares(branches),
            [
                FootDensity.standard(b.direction, b.normals, defensive or b.concave)
                for b in branches.items
            ],
        )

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
    logs = log_ndtr(-branches.distances)
    shares = np.exp(0.6 * (logs - logs.max())) + 0.01 / len(branches)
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
        self.depth = 0  # 1: scan from a little before the plane; 2: scan whole lines
        self._audited = 0
        self._trend = np.zeros(2)  # of the roots' offset from their planes, against |foot|²

    def draw(self, design: Design, count: int) -> Round:
        before, branches = self.model.used, self.branches
        feet, branch, group = design.draw(count, self.rng)
        ratios = design.ratios(feet, branch)
        search = line_search(self.settings.noisy)(
            self.model,
            feet,
            branches.directions,
            branch,
            slope=np.array([b.slope for b in branches.items])[branch],
            typical=np.maximum(self.typical / ratios, 1e-300),
            tolerance=root_tolerance(self.settings.cov),
            cell=(branches.cell_starts(feet, branch), np.full(count, np.inf)),
        )
        planes, squares = branches.distances[branch], np.einsum("ij,ij->i", feet, feet)
        # An exact hit could not be told from a plateau, hence the small offset.
        guess = planes + self._trend[0] + self._trend[1] * squares + 0.004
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
        scan(search, self.rng, guess - 1.0 if self.depth == 1 else None)

    def _audit(self, search: LineSearch, guess: Array, ratios: Array) -> None:
        """Spot-check what the search assumed, and scan if lines leave the failure region."""
        count, roots = len(guess), search.roots()
        if self.depth < 2:
            entry = search.high.copy()
            entry[roots.line[roots.entering]] = roots.distance[roots.entering]
            chance = self.rng.random(count)
            beyond = -ndtri(ndtr(-entry) * 0.5 * 0.006**chance)
            before = search.low + chance * (entry - search.low)
            turn = self._audited + np.arange(count)
            ahead = (turn % 3 > 0) & (entry < search.high) & (self.depth == 0)
            thorough = _AUDITED if self.settings.explore else 4
            checked = (turn < thorough) | (turn % 8 == 0)
            self._audited += count
            search.call(np.where(checked, np.where(ahead, beyond, before), np.nan))
            search.solve()
        while self.depth < 2:
            roots = search.roots()
            line, exits = roots.line[~roots.entering], roots.distance[~roots.entering]
            if not len(line):
                return
            stakes = ratios[line] * ndtr(-np.abs(exits))
            early = exits < guess[line] - 1.0
            small = 0.05 * self.settings.cov * float(ratios @ search.lines().masses())
            depth = 2 if stakes[early].sum() > small else 1 if stakes.sum() > small else 0
            if depth <= self.depth:
                return
            self.depth = depth
            self._scan(search, guess)
            search.solve()

    def _learn_trend(self, search: LineSearch, planes: Array, squares: Array) -> None:
        roots = search.roots()
        line = roots.line[roots.entering]
        if len(line) >= 8 and len(self.branches) == 1:
            offsets, x = roots.distance[roots.entering] - planes[line], squares[line]
            slope = float((x - x.mean()) @ offsets / (len(x) * x.var() + 1e-9))
            self._trend = np.array([offsets.mean() - slope * x.mean(), slope])
