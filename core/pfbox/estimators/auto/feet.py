"""The density of the feet on one hyperplane, and its fit to the lines drawn so far.

It is Gaussian, with its own mean and deviations along a few axes and one deviation for all the
rest, so it costs O(dimension) a foot. Two wider components keep the weights bounded where the
fit is wrong.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaincinv, ndtri

from pfbox.arrays import Array
from pfbox.numerics.design_point.branches import Branch

MOST_AXES = 12
_FEW_AXES = 6
_SHARES = np.array([0.7, 0.2, 0.1])  # the fit, the fit widened, and a wide standard normal
_MOST_FOR_COVARIANCE = 128  # inputs; above this only gradients and the mean give axes


@dataclass(frozen=True, eq=False)
class FootDensity:
    direction: Array
    axes: Array  # (r, dimension), orthonormal and normal to the direction
    mean: Array  # (r,)
    deviations: Array  # (r,)
    rest: float = 1.0
    defensive: bool = True  # False: the standard normal itself, exact for a linear g

    @classmethod
    def standard(
        cls, direction: Array, normals: list[Array], defensive: bool, spread: float = 1.0
    ) -> "FootDensity":
        axes = curved_axes(direction, normals)
        return cls(direction, axes, np.zeros(len(axes)), np.full(len(axes), spread), 1.0, defensive)

    @property
    def freedom(self) -> int:
        """The number of dimensions that share the deviation `rest`."""
        return len(self.direction) - 1 - len(self.axes)

    def draw(self, uniform: Array, rng: np.random.Generator) -> Array:
        """Feet from `(n, MOST_AXES + 2)` uniform numbers, whose first columns matter most."""
        count, rank = len(uniform), len(self.axes)
        means, deviations, rests = self._components()
        which = np.searchsorted(np.cumsum(_SHARES[:-1]), uniform[:, -1]) * self.defensive
        feet = (means[which] + deviations[which] * ndtri(uniform[:, :rank])) @ self.axes
        if self.freedom:
            others = rng.standard_normal((count, len(self.direction)))
            others -= np.outer(others @ self.direction, self.direction)
            if rank:
                others -= others @ self.axes.T @ self.axes
            squares = 2 * gammaincinv(self.freedom / 2, uniform[:, rank])
            others *= (rests[which] * np.sqrt(squares / _squares(others)))[:, None]
            feet += others
        return feet

    def ratios(self, feet: Array) -> Array:
        """The standard normal density over this one."""
        if not self.defensive:
            return np.ones(len(feet))
        means, deviations, rests = self._components()
        along, total = feet @ self.axes.T, _squares(feet)
        others = np.maximum(total - _squares(along), 0.0)
        logs = (total[:, None] - others[:, None] / rests**2) / 2
        logs -= (((along[:, None] - means) / deviations) ** 2).sum(axis=2) / 2
        logs -= np.log(deviations).sum(axis=1) + self.freedom * np.log(rests)
        return 1 / (np.exp(np.clip(logs, -600, 600)) @ _SHARES)

    def rescaled(self, branch: Branch) -> "FootDensity":
        """A blind guess at a better density, for when too few lines meet any failure."""
        dimension = len(self.direction)
        if branch.concave and not branch.faces and dimension > 10 and branch.distance > 0:
            return replace(self, rest=self.rest * (1 + 1 / dimension**0.5), defensive=True)
        every_way = not len(self.axes) or branch.distance <= 0
        rest = self.rest / (1 + 2 * every_way / (dimension - 1) ** 0.5)
        return replace(self, deviations=self.deviations / 2.5, rest=rest, defensive=True)

    def is_narrow(self) -> bool:
        return bool(min(self.deviations.min(initial=1.0), self.rest) < 0.7)

    def _components(self) -> tuple[Array, Array, Array]:
        wider = 1 + 0.9 / np.sqrt(max(len(self.axes), 1))
        rest_wider = 1 + 0.9 / np.sqrt(max(self.freedom, 1) + len(self.axes))
        broad = np.maximum(np.hypot(self.mean, self.deviations), 1.0)
        return (
            np.array([self.mean, self.mean, 0 * self.mean]),
            np.array([self.deviations, wider * self.deviations, wider * broad]),
            np.array([self.rest, rest_wider * self.rest, max(self.rest * rest_wider**0.5, 1.0)]),
        )


def curved_axes(direction: Array, normals: list[Array]) -> Array:
    """The axes along which the limit state's normal turns, the most marked first."""
    if len(direction) == 2:
        return np.array([[-direction[1], direction[0]]])
    if not normals:
        return np.empty((0, len(direction)))
    turns = np.array(normals)
    _, sizes, axes = np.linalg.svd(turns - np.outer(turns @ direction, direction), False)
    return axes[sizes > max(0.08, 0.1 * sizes[0])][:MOST_AXES]


def effective_size(weights: Array) -> float:
    """Kish's number of equal weights that these are worth."""
    largest = weights.max(initial=0.0)
    if not largest:
        return 0.0
    scaled = weights / largest  # squares of far-tail probabilities would underflow
    return float(scaled.sum() ** 2 / (scaled**2).sum())


def fit(direction: Array, normals: list[Array], feet: Array, weights: Array) -> FootDensity:
    """Match the moments of weighted feet, keeping only what stands out from their noise."""
    feet, weights = feet[weights > 0], weights[weights > 0]
    axes = curved_axes(direction, normals)
    # A few heavy lines would give a wild fit, so flatten the weights and go part of the way.
    wanted = min(6 + 2 * len(axes), 0.6 * len(weights))
    while effective_size(weights) < wanted:
        weights = weights**0.8
    weights = weights / weights.sum()
    size = effective_size(weights)
    # Normals that keep to a few axes prove those real. Otherwise they may turn every way.
    if len(direction) > 2 and len(axes) > min(len(normals) // 2, _FEW_AXES):
        axes = _marked_axes(axes[: max(1, int(size / 2))], feet, weights, size)
    axes = np.vstack([axes, _further_axes(direction, axes, feet, weights, size)])[:MOST_AXES]
    along = feet @ axes.T
    mean = weights @ along
    variances, turn = np.linalg.eigh((along - mean).T * weights @ (along - mean))
    # Small samples understate the least variances, and too narrow is worse than too wide.
    variances = np.maximum(variances, 1e-12) * (1 + (2 + len(axes)) / size)
    if len(axes) > 1:
        doubt = min(1.0, len(axes) / size)
        variances = variances ** (1 - doubt) * variances.mean() ** doubt
    order = np.argsort(-np.abs(np.log(variances)) - (mean @ turn) ** 2)
    freedom, rest = len(direction) - 1 - len(axes), 1.0
    if freedom:
        rest = isotropic_deviation(_squares(feet) - _squares(along), freedom, weights)
    turn = turn[:, order]
    return FootDensity(direction, turn.T @ axes, mean @ turn, np.sqrt(variances[order]), rest)


def isotropic_deviation(squares: Array, freedom: int, weights: Array) -> float:
    """The deviation that matches weighted squared radii, drawn towards 1 by its own noise."""
    change = float(np.log(max(weights @ squares / weights.sum() / freedom, 1e-12)))
    noise = 2 / freedom / effective_size(weights)
    return float(np.exp(change * change**2 / (change**2 + noise) / 2))


def _marked_axes(axes: Array, feet: Array, weights: Array, size: float) -> Array:
    """The combinations of `axes` along which the feet differ from the rest by more than chance."""
    if not len(axes):
        return axes
    along = feet @ axes.T
    axes = np.linalg.eigh(along.T * weights @ along)[1].T @ axes
    along = feet @ axes.T
    usual = float(weights @ _squares(feet)) / (feet.shape[1] - 1)
    squares, means = weights @ along**2 / usual, weights @ along
    variances = np.maximum(squares - means**2 / usual, 1e-12)
    return axes[size * (squares - 1 - np.log(variances)) > 1.5 + 1.5 * len(axes)]


def _further_axes(direction: Array, axes: Array, feet: Array, weights: Array, size: float) -> Array:
    """Axes that no gradient showed, along which the feet have a marked mean or variance."""
    dimension = len(direction)
    freedom = dimension - 1 - len(axes)
    if not freedom:
        return axes[:0]
    others = feet - feet @ axes.T @ axes
    found = []
    variance, mean = float(weights @ _squares(others)) / freedom, weights @ others
    if mean @ mean > variance * (2 * freedom + 4) / size:
        found.append(mean / np.linalg.norm(mean))
        others = others - np.outer(others @ found[0], found[0])
        freedom -= 1
    if freedom > 1 and dimension <= _MOST_FOR_COVARIANCE and size > freedom / 2:
        variances, vectors = np.linalg.eigh(others.T * weights @ others)
        variances, vectors = variances[-freedom:], vectors[:, -freedom:]
        # Marchenko and Pastur: the band in which noise alone would put the eigenvalues.
        noise, bulk = np.sqrt(freedom / size), variances.mean()
        wide = variances > 1.1 * bulk * (1 + noise) ** 2
        narrow = (variances < 0.7 * bulk * max(1 - noise, 0) ** 2) & (variances > 1e-10)
        found += list(vectors.T[wide | narrow])
    return np.array(found).reshape(-1, dimension)


def _squares(rows: Array) -> Array:
    return np.einsum("ij,ij->i", rows, rows)
