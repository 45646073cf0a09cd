"""Every physical point that the inputs can reach at one radius, and the search of it for failure.

A point is given by u and by a point of a cube, which picks θ or a place in the focal element.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri

from pfbox.arrays import Array, Indices, Mask
from pfbox.inputs.focal_cube import at_share, focal_cube
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Values
from pfbox.numerics.box_search import latin_hypercube
from pfbox.numerics.normal import ORDINARY, random_directions
from pfbox.surrogate.stand_in import StandIn

_BEYOND = 0.7  # in β: a mode this much farther out than the bound adds a tenth to it
_FEW = 4  # inputs. Among more, a random direction points only partly towards any mode
_CORNERS = 0.25  # share of the probes at corners of the cube, which scattered points never near
_SCATTERED, _PARENTS, _CHILDREN, _GENERATIONS = 600, 48, 5, 4


class Reach:
    def __init__(self, space: InputSpace, epsilon: float, by_sets: bool) -> None:
        self.space, self.epsilon, self.by_sets = space, epsilon, by_sets
        self._box = box = space.box(epsilon)
        self.linked = bool(space.ellipsoids)  # then no interval may move on its own
        self.imprecise = bool(box.dimension) or not space.parametric
        ends = space.focal(np.zeros((1, space.dimension)), epsilon, box.centre[space.rho])
        wide = ends[1][0] > ends[0][0]
        wide[space.random] = False
        self.intervals, self._ends = np.flatnonzero(wide), np.vstack(ends)  # columns of x
        if by_sets:
            self._box = focal_cube(space, epsilon)
        self.coordinates = self._box.dimension  # of the cube
        self._leads = np.empty((0, space.dimension + self.coordinates))

    def place(self, u: Array, cubes: Array) -> Array:
        theta = self._box.theta(cubes)
        if not self.by_sets:
            return self.space.transform(theta if cubes.size else theta[0]).to_physical(u)
        share, rho = np.hsplit(theta, [len(self.space.labels)])
        return at_share(*self.space.focal(u, self.epsilon, rho), share)

    def usual(self, count: int, rng: np.random.Generator) -> Array:
        u = ndtri(latin_hypercube(self.space.dimension, count, rng))
        return self.place(u, latin_hypercube(self.coordinates, count, rng))

    def positive(self) -> Mask:
        """Which columns are random and never negative, as sizes and strengths are."""
        space = self.space
        uncorrelated = np.zeros(len(space.correlations))
        lowest = space.focal(np.full((1, space.dimension), -ORDINARY), self.epsilon, uncorrelated)
        return (lowest[0][0] > 0) & np.isin(np.arange(len(space.labels)), space.random)

    def probes(
        self, count: int, beta: float, rng: np.random.Generator, shell: tuple[float, float]
    ) -> Array:
        """Points spread evenly over a `shell`, in which 1 reaches the last mode that matters."""
        d, far = self.space.dimension, min(max(beta, 1.0), ORDINARY) + _BEYOND
        radii = far * np.sqrt(np.clip(d / _FEW, 1, max(_FEW, d / far**2)))
        radii = radii * rng.permutation(np.linspace(shell[0] ** 2, shell[1] ** 2, count)) ** 0.5
        most = far * shell[1] ** 0.5  # no one input goes to where a solver is likely to crash
        u = np.clip(radii[:, None] * _spread_directions(count, d, rng), -most, most)
        cubes = latin_hypercube(self.coordinates, count, rng)
        if self.coordinates > 1:
            corners = int(_CORNERS * count)
            scattered = latin_hypercube(self.coordinates, count - corners, rng)
            cubes[corners:] = np.clip(1.2 * scattered - 0.1, 0, 1)
            cubes[:corners] = cubes[:corners].round()
        return self.place(u, cubes)

    def neighbours(self, x: Array, rng: np.random.Generator) -> Array:
        """These points, each with one of its intervals moved: to an end, a little, or anywhere."""
        turn, column = np.divmod(np.arange(len(x)), len(self.intervals))
        rows, column = np.arange(len(x)), self.intervals[column]
        low, high = self._ends[:, column]
        here = (x[rows, column] - low) / (high - low)
        step = (0.06 * (1 + turn // 4)) * np.where(turn % 4 == 1, 1, -1)
        near = 1 - np.abs(1 - np.abs(here + step))
        anywhere = np.where(turn, rng.random(len(x)), here < 0.5)
        share = np.where(np.isin(turn % 4, (1, 2)), near, anywhere)
        moved = x.copy()
        moved[rows, column] = low + np.clip(share, 0, 1) * (high - low)
        return moved

    def inside(self, x: Array) -> Indices:
        """The columns of the intervals that are at neither end in this point."""
        low, high = self._ends[:, self.intervals]
        share = (x[self.intervals] - low) / (high - low)
        return self.intervals[np.abs(share - 0.5) < 0.499]

    def along(self, x: Array, column: int, steps: Array) -> Array:
        """This point with one interval moved by each of these shares of its width."""
        moved, (low, high) = np.tile(x, (len(steps), 1)), self._ends[:, column]
        moved[:, column] = np.clip(x[column] + steps * (high - low), low, high)
        return moved

    def threats(
        self,
        stand_in: StandIn,
        constants: Values,
        beta: float,
        caution: float,
        slack: float,
        rng: np.random.Generator,
    ) -> tuple[Array, Array]:
        """Points that are predicted safe but may fail, worst first, and the threat of each.

        The threat is the chance that failure reaches `slack` nearer the origin than the point,
        times the share of the bound Φ(−β) that a mode at its distance would have.
        """
        d, m, far = self.space.dimension, self.coordinates, max(beta, 0.5) + 2 * _BEYOND

        def judged(points: Array) -> tuple[Array, Array]:
            u, cubes = points[:, :d], points[:, d:]
            distance = np.maximum(np.linalg.norm(u, axis=1), 1e-9)
            x = self.place(u, cubes)
            nearer = self.place(u * (1 - slack / distance)[:, None], cubes)
            means, deviations = stand_in.predict(stand_in.rows(x, constants))
            step = np.abs(stand_in.means(stand_in.rows(nearer, constants)) - means)
            deviations *= np.maximum(stand_in.roughness(stand_in.rows(x, constants)), caution)
            chance = log_ndtr(-((np.abs(means) + step) / deviations).min(axis=1))
            share = np.minimum(log_ndtr(-distance) - log_ndtr(-beta), 0)
            return x, np.where(means.min(axis=1) > 0, chance + share, -np.inf)

        radii = (far - _BEYOND) * rng.random((_SCATTERED, 1)) ** (1 / (d + 2))
        cubes = np.clip(1.4 * rng.random((_SCATTERED, m)) - 0.2, 0, 1)
        points = np.hstack([radii * random_directions(rng, _SCATTERED, d), cubes])
        points = np.vstack([points, self._leads])
        x, threat = judged(points)
        for generation in range(_GENERATIONS):
            young = np.repeat(points[np.argsort(-threat)[:_PARENTS]], _CHILDREN, axis=0)
            moves = rng.standard_normal(young.shape) * (rng.random(young.shape) < 0.5)
            young += 0.75**generation * moves * np.r_[np.full(d, far / (2 + d**0.5) / 2), [0.4] * m]
            distance = np.linalg.norm(young[:, :d], axis=1, keepdims=True)
            wanted = np.clip(distance, 1e-9, far - 2 * _BEYOND * rng.random(distance.shape))
            young[:, :d] *= wanted / np.maximum(distance, 1e-9)
            young[:, d:] = np.clip(young[:, d:], 0, 1)
            placed, found = judged(young)
            points, x, threat = (
                np.vstack([points, young]),
                np.vstack([x, placed]),
                np.r_[threat, found],
            )
        worst = np.argsort(-threat)[: 3 * _PARENTS]
        self._leads = points[worst[::3]]
        return x[worst], np.exp(threat[worst])


def _spread_directions(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Each is the farthest of many from those before it."""
    many = random_directions(rng, 16 * count, dimension)
    nearness, chosen = np.full(len(many), -1.0), []
    for _ in range(count):
        chosen.append(best := int(nearness.argmin()))
        nearness = np.maximum(nearness, many @ many[best])
        nearness[best] += len(chosen)  # in one dimension, this takes the two ways in turn
    return many[chosen]
