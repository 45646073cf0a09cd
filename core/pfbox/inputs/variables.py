"""The kinds of input. Each can be read as a random set: a map from z to a focal interval."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NoReturn, Self

import numpy as np
from scipy.special import ndtr

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.inputs.distribution import (
    SPREADS,
    Distribution,
    Parameters,
    deviation,
    distribution,
    invalid,
)
from pfbox.inputs.families import FAMILIES

Range = tuple[float, float]
_EDGE_POINTS = 17  # along each edge of a box of parameters; errs by about 0.1 %
_POSITIONS = ("mean", "lower", "upper")  # the parameters in the unit of the input, but for spreads
_WIDE_RANGE = 4  # even steps over a range that spans more than this factor skip its low end


@dataclass(frozen=True, kw_only=True)
class Variable(ABC):
    """A named input; `size` makes it a vector of independent copies."""

    name: str
    size: int | None = None
    unit: str = ""
    description: str = ""
    epsilon_factor: float = 1.0

    kind: ClassVar[str]
    aleatory: ClassVar[bool] = True  # has a coordinate in standard normal space

    @property
    def count(self) -> int:
        return self.size or 1

    @property
    def labels(self) -> list[str]:
        return [self.name] if self.size is None else [f"{self.name}[{i}]" for i in range(self.size)]

    @property
    def parametric(self) -> bool:
        """Whether a finite θ picks one distribution or value, as the double loop needs."""
        return bool(self.ranges(0.0))

    def ranges(self, epsilon: float) -> dict[str, Range]:
        """Its coordinates in the epistemic box, at radius `epsilon`."""
        return {}

    @property
    def widens(self) -> bool:
        """Whether ε has any effect."""
        return False

    def check(self, epsilon: float) -> None:  # noqa: B027
        """Refuse a radius at which it describes nothing."""

    @abstractmethod
    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        """The ends of the focal interval at probability level Φ(z)."""

    @abstractmethod
    def pinched(self) -> "Variable":
        """The same input with its imprecision taken out."""


@dataclass(frozen=True, kw_only=True)
class Parametrised(Variable):
    """An input with a range for each of its parameters, which ε widens."""

    parameters: Mapping[str, Range]
    epsilon_of: str = "value"  # or "std": a position moves by ε deviations

    @property
    def widens(self) -> bool:
        return self.widened(1.0) != self.widened(0.0)

    def widened(self, epsilon: float) -> dict[str, Range]:
        radius = epsilon * self.epsilon_factor
        ranges = {
            key: (low - radius * abs(low), high + radius * abs(high))
            for key, (low, high) in self.parameters.items()
        }
        if self.epsilon_of == "std" and radius:
            reach = radius * float(deviation(_edges(self.parameters, 2)).max())
            for key, (low, high) in self.parameters.items():
                if key in _POSITIONS:
                    ranges[key] = low - reach, high + reach
        return ranges

    def corners(self, epsilon: float) -> dict[str, Array]:
        return _edges(self.widened(epsilon), 2)

    def refuse(self, epsilon: float, key: str, cause: str) -> NoReturn:
        where = f"at epsilon = {epsilon:g}, " if epsilon else ""
        hint = "; write a radius of 5 % as 0.05" if epsilon >= 1 else ""
        raise InputError(f"inputs.{self.name}.{key}", where + cause + hint)


@dataclass(frozen=True, kw_only=True)
class Random(Parametrised):
    """A distribution or a p-box: candidate families, and a range for each parameter."""

    families: tuple[str, ...]
    truncate: Range | None = None
    free: bool = False

    kind = "distribution"

    @property
    def parametric(self) -> bool:
        return not self.free

    @property
    def fixed_support(self) -> bool:
        """Whether no parameter but `lower` and `upper` can move the ends of its distribution."""
        known = [FAMILIES[name] for name in self.families if name in FAMILIES]
        shifted = "location" in self.parameters and any(family.shifts for family in known)
        centred = "mean" in self.parameters and "triangular" in self.families
        return not (shifted or centred) and all(family.fixed_support for family in known)

    def member(self, family: str, parameters: Parameters) -> Distribution:
        return distribution(family, parameters, self.truncate)

    def tail_index(self, epsilon: float) -> float:
        """Moments of this order and above are infinite for some member."""
        return min(self.member(name, self.corners(epsilon)).tail_index() for name in self.families)

    def ranges(self, epsilon: float) -> dict[str, Range]:
        choice = {"dist": (0.0, len(self.families) - 1.0)} if len(self.families) > 1 else {}
        return self.widened(epsilon) | choice

    def check(self, epsilon: float) -> None:
        """Refuse a box that holds parameters of no distribution."""
        corners = self.corners(epsilon)
        for family in self.families:
            if corners and (fault := invalid(family, corners)):
                self.refuse(epsilon, *fault)
            if self.member(family, corners).is_empty():
                cause = f"the {family} distribution has no probability in this range"
                self.refuse(epsilon, "truncate", cause)

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        # A quantile need not be monotone in a moment (a lognormal's is not), so walk the edges.
        by_moments = any(key in self.parameters for key in SPREADS)
        curved = self.truncate is not None or not all(
            FAMILIES[name].linear_in_moments if by_moments else FAMILIES[name].monotone_in_native
            for name in self.families
            if self.parameters
        )
        members = _edges(self.widened(epsilon), _EDGE_POINTS if curved else 2)
        quantiles = np.concatenate(
            [self.member(family, members).from_standard(z[..., None]) for family in self.families],
            axis=-1,
        )
        return quantiles.min(axis=-1), quantiles.max(axis=-1)

    def pinched(self) -> Self:
        centre = {key: _centre(ends) for key, ends in self.parameters.items()}
        return replace(self, families=self.families[:1], parameters=centre, epsilon_factor=0.0)


@dataclass(frozen=True, kw_only=True)
class Interval(Variable):
    """A fixed but unknown value."""

    bounds: Range

    kind = "interval"
    aleatory = False

    def ranges(self, epsilon: float) -> dict[str, Range]:
        return {"": self.bounds}

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        return np.full_like(z, self.bounds[0]), np.full_like(z, self.bounds[1])

    def pinched(self) -> Self:
        return replace(self, bounds=_centre(self.bounds))


@dataclass(frozen=True, kw_only=True)
class Fuzzy(Variable):
    """A trapezoidal fuzzy number, whose α-cuts are its focal intervals."""

    corners: tuple[float, ...]

    kind = "fuzzy number"

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        a, b, c, d = self.corners
        level = ndtr(z)
        return a + level * (b - a), d - level * (d - c)

    def pinched(self) -> Self:
        return replace(self, corners=_centre((self.corners[1], self.corners[2])) * 2)


@dataclass(frozen=True, kw_only=True)
class DempsterShafer(Variable):
    """Intervals with probability masses: rows of (low, high, mass)."""

    rows: tuple[tuple[float, ...], ...]

    kind = "Dempster-Shafer structure"

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        edges, low, high = self.steps()
        index = np.searchsorted(edges, ndtr(z))
        return low[index], high[index]

    def steps(self) -> tuple[Array, Array, Array]:
        """The probability levels at which one row gives way to the next, and the rows' ends."""
        # Sorted, so that g tends to be monotone in z.
        low, high, mass = np.array(sorted(self.rows, key=lambda row: row[0] + row[1])).T
        return np.cumsum(mass)[:-1] / mass.sum(), low, high

    def pinched(self) -> Self:
        return replace(self, rows=tuple((*_centre((a, b)), mass) for a, b, mass in self.rows))


@dataclass(frozen=True, kw_only=True)
class Tabulated(Variable):
    """A distribution-free p-box: rows of (x, lower CDF, upper CDF), joined by straight lines."""

    rows: tuple[tuple[float, ...], ...]

    kind = "tabulated p-box"

    def focal(self, z: Array, epsilon: float) -> tuple[Array, Array]:
        x, lower, upper = np.array(self.rows).T
        return quantile(x, upper, ndtr(z)), quantile(x, lower, ndtr(z))

    def pinched(self) -> Self:
        return replace(self, rows=tuple((x, *_centre((a, b))) for x, a, b in self.rows))


def _centre(ends: Range) -> Range:
    middle = (ends[0] + ends[1]) / 2
    return middle, middle


def quantile(x: Array, cdf: Array, level: Array) -> Array:
    """The least x at which a piecewise linear CDF reaches `level`."""
    x, cdf, level = np.r_[x[0], x], np.r_[0.0, cdf], np.clip(level, 1e-300, 1)
    right = np.searchsorted(cdf, level)
    share = (level - cdf[right - 1]) / (cdf[right] - cdf[right - 1])
    return x[right - 1] + share * (x[right] - x[right - 1])


def _edges(ranges: Mapping[str, Range], points: int) -> dict[str, Array]:
    """Parameter values along the edges of a box; its corners for `points = 2`."""
    ends = [sorted(set(pair)) for pair in ranges.values()]
    members = set(itertools.product(*ends))
    for axis, (key, (low, high)) in enumerate(ranges.items()):
        if points > 2 and low < high:
            along = np.linspace(low, high, points).tolist()
            if low > 0 and high > _WIDE_RANGE * low:
                along += np.geomspace(low, high, points)[1:-1].tolist()
            if low > 0 and key == "shape":  # a tail's weight goes as 1 / shape
                along += (1 / np.linspace(1 / low, 1 / high, 2 * points)[1:-1]).tolist()
            members.update(itertools.product(*ends[:axis], along, *ends[axis + 1 :]))
    return dict(zip(ranges, np.array(sorted(members)).T, strict=True))
