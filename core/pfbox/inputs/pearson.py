"""The Gaussian copula that gives two inputs a Pearson correlation (Nataf's model).

By Mehler's formula that correlation is Σ aₖ bₖ ρᵏ, where a and b expand the two standardised
quantile functions in Hermite polynomials. It rises with ρ, and depends on the marginals' shapes.
Where those are imprecise, ρ gets the range that holds the value for every pair of members.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.inputs.dependence import Correlation
from pfbox.inputs.variables import Random, Range, Variable
from pfbox.numerics.normal import FARTHEST, ORDINARY, density

_NODES, _TERMS = 801, 64  # these give a correlation to about 1e-7
_GRID = (1, 17, 9, 5, 3)  # members along each side of a box, by the number of its sides
_ZOOMS = 4  # finer grids round the extreme members
_MARGIN = 1e-5  # added to a range of ρ that a search found, for what lies between its members
_SAME = 1e-9  # a range of ρ this narrow is rounding
_LOST = 1e-9  # the share of a variance at the last node, beyond which the tail is too heavy
_BOUNDED = {"beta", "pert", "triangular", "uniform"}  # far out they are constant, and very slow


@cache
def _quadrature() -> tuple[Array, Array, Array]:
    """Nodes, the roots of their weights, and those times each orthonormal Hermite polynomial."""
    t = np.linspace(-1, 1, _NODES) * np.arcsinh(FARTHEST / 3)
    z = 3 * np.sinh(t)  # dense in the middle, yet far-reaching for heavy tails
    weights = density(z) * np.cosh(t)
    rows = [0 * z, np.sqrt(weights / weights.sum())]
    for k in range(_TERMS):
        rows.append((z * rows[-1] - np.sqrt(k) * rows[-2]) / np.sqrt(k + 1))
    return z, rows[1], np.array(rows[2:])


class _Members(NamedTuple):
    """Some distributions of one input, one a row."""

    cubes: Array  # where each lies in the box of parameters
    values: Array  # its standardised quantiles, weighted so that their squares add up to 1


class _Pairs:
    """The Pearson correlation of each member of one input with each of the other."""

    def __init__(self, first: _Members, second: _Members) -> None:
        self._a, self._b = (each.values @ _quadrature()[2].T for each in (first, second))
        # What the series leaves out goes into two more terms, which make it exact at ρ = ±1.
        rest = first.values @ second.values.T - self._series(1.0)
        mirrored = first.values @ second.values[:, ::-1].T - self._series(-1.0)
        self._odd, self._even = (rest - mirrored) / 2, (rest + mirrored) / 2

    def _series(self, rho: float) -> Array:
        return self._a * rho ** np.arange(1, _TERMS + 1) @ self._b.T

    def at(self, rho: float) -> Array:
        return self._series(rho) + rho ** (_TERMS + 1) * (self._odd + rho * self._even)

    def copula(self, pearson: float, sign: int) -> float:
        """The greatest ρ that any pair needs, or for a sign of −1 the least."""
        from scipy.optimize import brentq  # slow to import, and every study loads this module

        def excess(rho: float) -> float:
            return sign * float((sign * self.at(rho)).min()) - pearson

        if excess(1.0) <= _SAME or excess(-1.0) >= -_SAME:
            return float(np.sign(pearson))
        return float(brentq(excess, -1, 1, xtol=1e-14)) if pearson else 0.0


class Marginals:
    """A study's inputs at one radius."""

    def __init__(self, variables: Mapping[str, Variable], epsilon: float) -> None:
        self._variables, self._epsilon = variables, epsilon
        self._context = f"at epsilon = {epsilon:g}, " if epsilon else ""
        self._known: dict[tuple[object, ...], tuple[Range, bool]] = {}  # a vector's copies agree

    def resolved(self, correlation: Correlation, field: str) -> Correlation:
        """A Pearson correlation with its range of ρ. One out of reach is refused at `field`."""
        names = [label.partition("[")[0] for label in correlation.between]
        if (key := (*names, correlation.given)) not in self._known:
            pair = [self._random(name, field) for name in names]
            self._known[key] = self._copula(pair, correlation.given, field)
        rho, outer = self._known[key]
        return replace(correlation, rho=rho, outer=outer)

    def _random(self, name: str, field: str) -> Random:
        variable = self._variables[name]
        if not (isinstance(variable, Random) and variable.parametric):
            cause = f"needs the family of '{name}', which has none; give spearman or kendall"
            raise InputError(field, cause)
        return variable

    def _copula(self, pair: list[Random], pearson: Range, field: str) -> tuple[Range, bool]:
        if all(x.families == ("normal",) and x.truncate is None for x in pair):
            return pearson, False
        coarse = [self._members(x, 0.5, 0.5, field) for x in pair]
        varies = any(np.ptp(each.values, axis=0).max() > _SAME for each in coarse)
        ends, reach = [], (-1.0, 1.0)
        for sign, value in zip((-1, 1), pearson, strict=True):
            members, found = coarse, []
            for zoom in range(1, _ZOOMS * varies + 2):
                pairs = _Pairs(*members)
                reach = max(reach[0], pairs.at(-1.0).max()), min(reach[1], pairs.at(1.0).min())
                found.append(sign * pairs.copula(value, sign))
                if zoom <= _ZOOMS * varies:
                    at = sign * pairs.at(sign * found[-1])
                    best = np.unravel_index(at.argmin(), at.shape)
                    members = [
                        self._members(x, each.cubes[row], 0.5 / 2**zoom, field)
                        for x, each, row in zip(pair, members, best, strict=True)
                    ]
            # The last gain of the search is taken once more, as a measure of what it missed.
            ends.append(sign * (max(found) + np.ptp(found[-2:])))
        if pearson[0] < reach[0] - _SAME or pearson[1] > reach[1] + _SAME:
            least, most = np.ceil(1e4 * reach[0] - 1e-5), np.floor(1e4 * reach[1] + 1e-5)
            raise InputError(
                field,
                f"{self._context}{'throughout their ranges, ' * varies}the distributions of "
                f"{pair[0].name} and {pair[1].name} can only reach a correlation from "
                f"{least / 1e4:g} to {most / 1e4:g}",
            )
        low, high = map(float, ends)
        if not varies or high - low < _SAME:
            return (low, high if pearson[0] < pearson[1] else low), False
        return (max(low - _MARGIN, -1.0), min(high + _MARGIN, 1.0)), True

    @np.errstate(all="ignore")
    def _members(self, x: Random, centre: Array | float, radius: float, field: str) -> _Members:
        """Those on a grid over a part of the box of parameters, in each candidate family."""
        ranges = x.widened(self._epsilon)
        low, high = np.reshape(list(ranges.values()), (-1, 2)).T
        falling = _one_shape(x)
        moves = low < high if falling is None else np.array([(low < high).any()])
        steps = np.linspace(-radius, radius, _GRID[moves.sum()])
        grid = np.array(list(itertools.product(*(steps if each else [0.0] for each in moves))))
        cubes = np.unique(np.clip(centre + grid, 0, 1), axis=0)
        shares = cubes if falling is None else np.where(falling, 1 - cubes, cubes)
        given = dict(zip(ranges, (low + shares * (high - low)).T[..., None], strict=True))
        z, root, _ = _quadrature()
        if _BOUNDED.issuperset(x.families):
            z = np.clip(z, -ORDINARY, ORDINARY)
        z, back = np.unique(z, return_inverse=True)
        values = np.vstack([x.member(name, given).from_standard(z) for name in x.families])[:, back]
        values = (values - values[:, [_NODES // 2]]) * root
        values -= (values @ root)[:, None] * root
        values /= np.linalg.norm(values, axis=1, keepdims=True)
        if x.tail_index(self._epsilon) <= 2 or not (values[:, [0, -1]] ** 2 < _LOST).all():
            cause = f"the variance of '{x.name}' is infinite or nearly so; give spearman or kendall"
            raise InputError(field, self._context + cause)
        return _Members(np.tile(cubes, (len(x.families), 1)), values)


def _one_shape(variable: Random) -> list[bool] | None:
    """If one number sets the shape, a diagonal of the box holds every shape: which keys fall on it.

    That number is a shape parameter, a cov, a ratio of limits or the place of a mode.
    """
    if variable.truncate is not None or "beta" in variable.families:
        return None
    falling = ("lower", "upper") if "mode" in variable.parameters else ("lower", "mean")
    return [key in falling for key in variable.parameters]
