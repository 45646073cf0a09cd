"""Dependence: a Gaussian copula between random inputs, and ellipsoids between intervals."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pfbox.arrays import Array, Indices
from pfbox.errors import InputError

MAX_CORRELATED = 500  # inputs in one linked group
_ROUNDING = 1e-10  # by which an eigenvalue of a valid matrix may fall below 0
_LEAST_PIVOT = 1e-15  # below this an input is a function of the others, as at rho = ±1
_FEW_RANGES, _FEW_INPUTS = 8, 50  # up to these, trying every corner takes milliseconds
_WALK = 5  # steps from corner to corner otherwise


def copula_parameter(measure: str, value: float) -> float:
    """From a rank correlation, which does not depend on the marginals."""
    if measure not in ("spearman", "kendall") or abs(value) == 1:
        return value
    if measure == "spearman":
        return 2 * math.sin(math.pi * value / 6)
    return math.sin(math.pi * value / 2)


@dataclass(frozen=True)
class Correlation:
    """The parameter of a Gaussian copula between two scalar inputs, as a range.

    With `pearson`, the correlation of the inputs themselves, `InputSpace` works `rho` out.
    """

    between: tuple[str, str]
    rho: tuple[float, float]
    pearson: tuple[float, float] | None = None
    outer: bool = False  # `rho` spans the values that imprecise marginals need for `pearson`

    @property
    def given(self) -> tuple[float, float]:
        return self.pearson or self.rho

    @property
    def label(self) -> str:
        return f"{self.between[0]}~{self.between[1]}.rho"


@dataclass(frozen=True)
class Ellipsoid:
    """Intervals that lie jointly in the ellipsoid inscribed in their box; `rho` tilts it."""

    between: tuple[str, ...]
    rho: float = 0.0

    def stretch(self, ball: Array) -> Array:
        """Map the unit ball onto the ellipsoid in [−1, 1]ⁿ, by the root of its shape matrix."""
        along = ball.mean(axis=-1, keepdims=True)
        across = np.sqrt(1 - self.rho) * (ball - along)
        return across + np.sqrt(max(1 + (ball.shape[-1] - 1) * self.rho, 0)) * along


@dataclass(frozen=True, eq=False)
class CorrelatedGroup:
    """Inputs linked by correlations, directly or through one another."""

    axes: Indices  # in standard normal space
    pairs: Indices  # (m, 2) positions within the group
    members: Indices  # (m,) which of the study's correlations each pair is

    def matrix(self, rho: Array) -> Array:
        """Correlation matrices, from all the study's correlations along the last axis."""
        matrix = np.tile(np.eye(len(self.axes)), (*rho.shape[:-1], 1, 1))
        first, second = self.pairs.T
        matrix[..., first, second] = matrix[..., second, first] = rho[..., self.members]
        return matrix

    def factor(self, rho: Array) -> Array:
        """The Cholesky factor, which unlike LAPACK's survives a correlation of ±1."""
        matrix = self.matrix(rho)
        factor = np.zeros_like(matrix)
        for j in range(len(self.axes)):
            known = np.einsum("...ik,...k->...i", factor[..., j:, :j], factor[..., j, :j])
            column = matrix[..., j:, j] - known
            pivot = column[..., :1]
            root = np.sqrt(np.maximum(pivot, _LEAST_PIVOT))
            factor[..., j:, j] = column * (pivot > _LEAST_PIVOT) / root
        return factor


def correlated_groups(
    correlations: Sequence[Correlation], axis: Mapping[str, int], context: str = ""
) -> tuple[CorrelatedGroup, ...]:
    """Split the correlations into independent groups, and refuse an impossible one."""
    if not correlations:
        return ()
    links = np.array([[axis[name] for name in c.between] for c in correlations])
    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(len(axis), len(axis)))
    component = connected_components(graph, directed=False)[1][links[:, 0]]
    ranges = np.array([c.rho for c in correlations])
    labels = list(axis)
    groups = []
    for number in np.unique(component):
        members = np.flatnonzero(component == number)
        axes = np.unique(links[members])
        if len(axes) > MAX_CORRELATED:
            raise InputError("correlation", f"at most {MAX_CORRELATED} inputs can be linked")
        group = CorrelatedGroup(axes, np.searchsorted(axes, links[members]), members)
        if not _possible(group, ranges):
            names = ", ".join(labels[i] for i in axes[:12]) + (", ..." if len(axes) > 12 else "")
            where = " throughout their ranges" if np.ptp(ranges[members], axis=1).any() else ""
            raise InputError(
                "correlation",
                f"{context}the correlations among {names} cannot all hold at once{where} "
                "(their matrix has a negative eigenvalue; pairs not listed count as 0)",
            )
        groups.append(group)
    return tuple(groups)


def _possible(group: CorrelatedGroup, ranges: Array) -> bool:
    """Valid matrices form a convex set, so the corners of the ranges decide."""
    loose = [m for m in group.members if ranges[m, 0] < ranges[m, 1]]
    if len(loose) <= _FEW_RANGES and len(group.axes) <= _FEW_INPUTS:
        rho = np.tile(ranges[:, 0], (2 ** len(loose), 1))
        rho[:, loose] = list(itertools.product(*ranges[loose]))
        return bool(np.linalg.eigvalsh(group.matrix(rho)).min() > -_ROUNDING)
    # Too many corners: walk to the one that most lowers the least eigenvalue, from both ends.
    first, second = group.pairs.T
    for rho in (ranges[:, 0].copy(), ranges[:, 1].copy(), ranges.mean(axis=1)):
        for _ in range(_WALK if loose else 1):
            values, vectors = np.linalg.eigh(group.matrix(rho))
            if values[0] < -_ROUNDING:
                return False
            end = (vectors[first, 0] * vectors[second, 0] < 0).astype(int)
            rho[group.members] = ranges[group.members, end]
    return True
