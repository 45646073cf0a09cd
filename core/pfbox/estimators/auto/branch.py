"""Failure modes as `auto` knows them, and the cells into which they divide space."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from pfbox.arrays import Array, Indices
from pfbox.estimators.estimate import Mode

_MOST_NORMALS = 24


@dataclass(eq=False)
class Branch:
    """One part of the limit state, with its tangent plane `direction · u = distance`."""

    direction: Array
    distance: float
    slope: float  # NaN at a jump
    normals: list[Array] = field(default_factory=list)  # met nearby: they span the curvature
    concave: bool = False  # failure was seen on the safe side of the plane

    def mode(self) -> Mode:
        return Mode(self.direction, self.distance, self.slope if self.slope > 0 else None)


class Branches:
    """Distinct branches. Each owns the cell of space in which its plane is the most exceeded."""

    def __init__(self, dimension: int) -> None:
        self.items: list[Branch] = []
        self.directions = np.empty((0, dimension))
        self.distances = np.empty(0)

    def __len__(self) -> int:
        return len(self.items)

    def index(self) -> float:
        """The reliability index of all the planes together, overlaps ignored."""
        total = float(logsumexp(log_ndtr(-self.distances))) if len(self) > 1 else None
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
            old.normals = (old.normals + new.normals)[-_MOST_NORMALS:]
            old.concave |= new.concave
            if better:
                old.direction, old.distance, old.slope = new.direction, new.distance, new.slope
        if better:
            self.directions = np.array([branch.direction for branch in self.items])
            self.distances = np.array([branch.distance for branch in self.items])
        return better

    def owners(self, points: Array) -> Indices:
        return np.argmax(points @ self.directions.T - self.distances, axis=1)

    def cell_starts(self, feet: Array, branch: Indices) -> Array:
        """Where each line enters its own cell. It never leaves: no other plane rises as fast."""
        if len(self) == 1:
            return np.full(len(feet), -np.inf)
        lead = feet @ self.directions.T - self.distances + self.distances[branch, None]
        closing = 1 - (self.directions @ self.directions.T)[branch]
        starts = lead / np.maximum(closing, 1e-9)
        starts[np.arange(len(feet)), branch] = -np.inf
        return starts.max(axis=1)
