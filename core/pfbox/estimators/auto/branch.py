"""Failure modes as `auto` knows them, and the cells into which they divide space."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from pfbox.arrays import Array, Indices, Mask
from pfbox.estimators.estimate import Mode

_MOST_NORMALS = 24
_MOST_REBALANCED = 12  # with more branches each has too few lines to be judged


@dataclass(eq=False)
class Branch:
    """One part of the limit state, with its tangent plane `direction · u = distance`."""

    direction: Array
    distance: float
    slope: float  # NaN at a jump
    normals: list[Array] = field(default_factory=list)  # met nearby: they span the curvature
    faces: list[Mode] = field(default_factory=list)  # the planes that meet, at a corner
    concave: bool = False  # failure was seen on the safe side of the plane
    spread: float = 1.0  # a first guess at the deviation of the feet along the normals

    def learn(self, other: "Branch") -> None:
        self.normals = (self.normals + other.normals)[-_MOST_NORMALS:]

    def mode(self) -> Mode:
        return Mode(self.direction, self.distance, self.slope if self.slope > 0 else None)


class Branches:
    """Distinct branches. Each owns the cell of space in which its plane is the most exceeded."""

    def __init__(self, dimension: int) -> None:
        self.items: list[Branch] = []
        self.directions = np.empty((0, dimension))
        self.distances = np.empty(0)
        # Where curvature makes a mode much more or less likely than its plane, its cell is
        # drawn as if the plane lay at this distance instead.
        self.offsets = np.empty(0)

    def __len__(self) -> int:
        return len(self.items)

    def index(self) -> float:
        """The reliability index of all the planes together, overlaps ignored."""
        total = float(np.logaddexp.reduce(log_ndtr(-self.distances))) if len(self) > 1 else None
        return float(self.distances[0] if total is None else -ndtri_exp(min(total, -0.1)))

    def match(self, direction: Array, distance: float) -> Branch | None:
        """The branch whose lines would serve for this design point too."""
        if not self.items:
            return None
        cosines = self.directions @ direction
        nearest = int(np.argmax(cosines))
        chord = np.sqrt(max(2 - 2 * cosines[nearest], 0.0))
        scale = np.clip(min(distance, self.distances[nearest]), 2.0, 6.0)
        return self.items[nearest] if chord * scale < 1 else None

    def add(self, new: Branch) -> bool:
        """Add a branch or merge it with its match. True if that gave a new or better direction."""
        old = self.match(new.direction, new.distance)
        better = old is None or new.distance < old.distance - 0.02
        if old is None:
            self.items.append(new)
        else:
            old.learn(new)
            if better:
                old.direction, old.distance, old.slope = new.direction, new.distance, new.slope
                old.faces = new.faces
        if better:
            self.directions = np.array([branch.direction for branch in self.items])
            self.distances = np.array([branch.distance for branch in self.items])
            self.offsets = np.concatenate([self.offsets, self.distances[len(self.offsets) :]])
            self.offsets[self.items.index(old or new)] = new.distance
        return better

    def rebalance(self, probabilities: Array) -> bool:
        """Redraw the cells if the planes misjudge the modes' probabilities. True if it did."""
        total, planes = probabilities.sum(), np.exp(log_ndtr(-self.offsets))
        index = -ndtri(np.clip(probabilities, 1e-300, 0.5))
        offsets = np.maximum(self.offsets, -ndtri(np.clip(total, 1e-300, 0.5)) - 0.5)
        if len(self) <= _MOST_REBALANCED and planes.sum() > 0:
            slighted = probabilities / total > np.maximum(10 * planes / planes.sum(), 0.03)
            if slighted.any():
                offsets = np.where(probabilities > 0, np.minimum(offsets, index + 0.2), offsets)
        moves = offsets - self.offsets
        if np.abs(moves).max() > 0.5:
            self.offsets = offsets
        return bool(np.ptp(moves) > 0.5)

    def make_round(self, facets: Mask) -> None:
        """Let two opposite branches stand for the many facets of a sphere or a cylinder."""
        directions, first = self.directions[facets], self.items[int(np.argmax(facets))]
        self.items = [item for item, facet in zip(self.items, facets, strict=True) if not facet]
        rank = np.linalg.matrix_rank(directions, tol=0.1)
        for side in (1, -1):
            normals = list(directions[-_MOST_NORMALS:])
            branch = Branch(side * first.direction, first.distance, first.slope, normals)
            branch.concave, branch.spread = True, max(first.distance / np.sqrt(rank), 1.0)
            self.items.append(branch)
        self.directions = np.array([branch.direction for branch in self.items])
        self.distances = np.array([branch.distance for branch in self.items])
        self.offsets = self.distances.copy()

    def progress(self, points: Array) -> Array:
        """How far each point is along its way from the origin to the nearest known failure."""
        ways = points @ (self.directions / np.maximum(self.offsets, 1e-6)[:, None]).T
        for k, branch in enumerate(self.items):
            for face in branch.faces:
                ways[:, k] = np.minimum(ways[:, k], points @ face.direction / face.distance)
        return ways.max(axis=1, initial=0.0)

    def owners(self, points: Array) -> Indices:
        return np.argmax(points @ self.directions.T - self.offsets, axis=1)

    def cell_starts(self, feet: Array, branch: Indices) -> Array:
        """Where each line enters its own cell. It never leaves: no other plane rises as fast."""
        if len(self) == 1:
            return np.full(len(feet), -np.inf)
        lead = feet @ self.directions.T - self.offsets + self.offsets[branch, None]
        closing = 1 - (self.directions @ self.directions.T)[branch]
        starts = lead / np.maximum(closing, 1e-9)
        starts[np.arange(len(feet)), branch] = -np.inf
        return starts.max(axis=1)
