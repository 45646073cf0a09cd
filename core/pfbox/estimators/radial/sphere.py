"""The excluded sphere, which keeps a margin inside the nearest known point of the limit state."""

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter
from pfbox.numerics.design_point.branches import Branches
from pfbox.numerics.design_point.descent import Descent, Track
from pfbox.numerics.gradient import Mode, length
from pfbox.numerics.normal import FARTHEST, mass_outside, radius_of
from pfbox.numerics.rays import crossings

# p_step, the share of the samples that lie beyond that point: the paper's value, and a tighter
# one once a design-point search has done what it can for that point.
_STEP = 0.8
_REFINED_STEP = 0.97
_SAME_RAY = 0.97  # a cosine: a ray farther from the nearest than this may meet another mode


class Sphere:
    """Its radius is 0 until a point of the limit state is known."""

    def __init__(self, model: Counter, dimension: int) -> None:
        self.model = model
        self.dimension = dimension
        self.origin = model.at(np.zeros(dimension))
        self.nearest: Mode | None = None
        self.searched = False  # a design-point search has had its turn
        self.verified = False  # and converged
        self.radii: list[float] = []
        self.rays: list[Array] = []  # on which the limit state has been located
        self.outside = 1.0  # the probability beyond the sphere, 1 − χ²(β²)

    @property
    def distance(self) -> float:
        return np.inf if self.nearest is None else self.nearest.distance

    @property
    def radius(self) -> float:
        return radius_of(self.dimension, self.outside)

    @property
    def stage(self) -> int:
        """How often it has shrunk."""
        return max(len(self.radii) - 1, 0)

    def shrink_to(self, mode: Mode) -> None:
        """Shrink to a point of the limit state, if it is the nearest yet."""
        self.rays.append(mode.direction)
        if 0 < mode.distance < self.distance:
            self.nearest = mode
        if self.nearest is not None:
            step = _REFINED_STEP if self.searched else _STEP
            self.outside = min(mass_outside(self.dimension, self.distance) / step, 1.0)  # Eq. 6
            if not self.radii or self.radii[-1] != self.radius:
                self.radii.append(self.radius)

    def trace_back(self, failing: Array, value: float) -> None:
        """Shrink to where the ray through a failing point crosses the limit state."""
        if self.origin > 0:
            radius = length(failing)
            ends, values = np.array([[0.0, radius]]), np.array([[self.origin, value]])
            root = crossings(self.model, failing[None, :] / radius, ends, values, 0.01)
            mode = Mode(failing / radius, float(root[0]))
            elsewhere = self.nearest and self.nearest.direction @ mode.direction < _SAME_RAY
            if elsewhere and mode.distance < self.distance:
                self.searched = self.verified = False  # another mode, which needs its own search
            self.shrink_to(mode)

    def search(self, track: Track, budget: int, noisy: bool) -> None:
        """Shrink to the design point that a search from `track` finds."""
        allowance, found = Counter(self.model, budget), Branches(self.dimension)
        descent = Descent(allowance, self.origin, noisy, found, precise=True)
        self.searched = self.nearest is not None
        for branch in descent.run([track], FARTHEST):
            self.searched, self.verified = True, branch.converged
            self.shrink_to(branch.mode())
