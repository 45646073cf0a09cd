"""A scenario is one choice of all that is imprecise, in a form that carries over between designs.

It gives each coordinate as a share of its range. The coordinates are θ under the double loop, and
the inputs' focal intervals and the correlations under the random set.
"""

from collections.abc import Callable

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.problem import Problem
from pfbox.inputs.focal_cube import focal_cube

Placer = Callable[[Array], Array]  # from standard normal points to physical ones


class ScenarioSpace:
    """The scenarios of one design. Raises InputError if an input is invalid at this radius."""

    def __init__(self, problem: Problem, epsilon: float) -> None:
        self.problem, self._epsilon = problem, epsilon
        space = problem.space
        self.by_sets = problem.by_sets and space.dimension > 0
        self.box = focal_cube(space, epsilon) if self.by_sets else space.box(epsilon)

    def share(self, values: Array) -> Array:
        width = self.box.upper - self.box.lower
        return np.where(width > 0, (values - self.box.lower) / np.where(width > 0, width, 1), 0.5)

    def within(self, shares: Array) -> Array:
        """The scenarios for points of the unit cube, which an ellipsoid may not hold."""
        return self.share(self.box.theta(shares[..., self.box.imprecise]))

    def placer(self, shares: Array) -> Placer:
        """For points that each have their own scenario."""
        box, space = self.box, self.problem.space
        values = box.lower + shares * (box.upper - box.lower)
        if not self.by_sets:
            return space.transform(np.where(box.discrete, np.round(values), values)).to_physical
        count = len(space.labels)

        def place(u: Array) -> Array:
            low, high = space.focal(u, self._epsilon, values[:, count:])
            return low + values[:, :count] * (high - low)

        return place
