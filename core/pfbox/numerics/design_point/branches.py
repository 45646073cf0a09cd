"""The failure modes that have been found, each a branch of the limit state."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pfbox.arrays import Array, Indices, Mask
from pfbox.numerics.gradient import Mode

_MOST_NORMALS = 24
_MOST_ASIDE = 0.5
_CORE_MARGIN = 1.0  # a branch owns only what lies beyond its plane, or this near to it


@dataclass(eq=False)
class Branch:
    """One part of the limit state, with its tangent plane `direction · u = distance`."""

    direction: Array
    distance: float
    slope: float  # NaN at a jump
    normals: list[Array] = field(default_factory=list)  # met nearby: they span the curvature
    faces: list[Mode] = field(default_factory=list)  # the planes that meet, at a corner
    aside: float = np.inf  # from the foot of the last tangent plane: 0 at a true design point
    concave: bool = False  # failure was seen on the safe side of the plane
    spread: float = 1.0  # a first guess at the deviation of the feet along the normals

    @property
    def converged(self) -> bool:
        """False at a corner, or where the search ran out of pace."""
        return self.aside < _MOST_ASIDE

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

    @property
    def has_core(self) -> bool:
        """Whether the first branch is failure at the origin. It owns all that is near no plane."""
        return bool(self.items and self.distances[0] <= 0)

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
        cosines[: self.has_core] = -1.0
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
                old.faces, old.aside = new.faces, new.aside
        if better:
            self.directions = np.array([branch.direction for branch in self.items])
            self.distances = np.array([branch.distance for branch in self.items])
            self.offsets = np.concatenate([self.offsets, self.distances[len(self.offsets) :]])
            self.offsets[self.items.index(old or new)] = new.distance
        return better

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
        return ways[:, self.has_core :].max(axis=1, initial=0.0)

    def has_face(self, plane: Mode, point: Array) -> bool:
        """Whether `plane`, met at `point`, is a known side of a known corner."""
        known = any(
            face.direction @ plane.direction > 0.995 and abs(face.distance - plane.distance) < 0.05
            for branch in self.items
            for face in branch.faces
        )
        return known and bool(self.progress(point[None])[0] > 0.98)

    def owners(self, points: Array) -> Indices:
        normals, offsets = self.cell_planes()
        return np.argmax(points @ normals.T - offsets, axis=1)

    def cell_planes(self) -> tuple[Array, Array]:
        """A point belongs to the branch with the greatest `normal · point − offset`."""
        if not self.has_core:
            return self.directions, self.offsets
        normals, offsets = self.directions.copy(), self.offsets.copy()
        normals[0], offsets[0] = 0.0, _CORE_MARGIN
        return normals, offsets
