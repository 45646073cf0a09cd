"""Measurements in the form that a likelihood needs: sorted by kind, and few enough to be quick."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from pfbox.analyses.grouping import tally, tally_pairs
from pfbox.arrays import Array, Indices
from pfbox.inputs.distribution import Distribution, log_mass

_GROUPS = 100  # into which many values of one kind are gathered
_MOST_INTERVALS = 1_000  # that are kept as they are


@dataclass(frozen=True, eq=False)
class CondensedSample:
    """Distinct exact values and distinct intervals, open or not, each with a weight."""

    exact: Array
    exact_weights: Array
    low: Array
    high: Array
    weights: Array

    @classmethod
    def of(cls, low: Array, high: Array, counts: Array, kink: float = np.inf) -> "CondensedSample":
        """Exact values are kept in full detail near a `kink` of the density."""
        exact, running, below = low == high, high == np.inf, low == -np.inf
        closed = ~(exact | running | below)
        times, survivors = _condensed(low[running], counts[running])
        limits, unseen = _condensed(high[below], counts[below])
        starts, ends, inside = _condensed_intervals(low[closed], high[closed], counts[closed])
        sides = exact & (low < kink), exact & (low >= kink)
        values, weights = np.hstack([_condensed(low[side], counts[side]) for side in sides])
        return cls(
            values,
            weights,
            np.r_[starts, times, np.full(len(limits), -np.inf)],
            np.r_[ends, np.full(len(times), np.inf), limits],
            np.r_[inside, survivors, unseen],
        )

    @cached_property
    def ends(self) -> Array:
        """Every finite value and end, in rising order."""
        return np.union1d(self.exact, self._edges[0])

    @cached_property
    def least(self) -> float:
        """Some measurement is at most this."""
        return float(np.r_[self.exact, self.high].min())

    @cached_property
    def most(self) -> float:
        """Some measurement is at least this."""
        return float(np.r_[self.exact, self.low].max())

    @cached_property
    def informative(self) -> int:
        """The size of a complete sample that says about as much: in a life test, the failures."""
        running, below = self.weights @ (self.high == np.inf), self.weights @ (self.low == -np.inf)
        return round(self.exact_weights.sum() + self.weights.sum() - max(running, below))

    def log_likelihood(self, law: Distribution, spiked: bool = False) -> Array:
        """For each row of the parameters of `law`; −inf where they rule a measurement out.

        A `spiked` family's density can be infinite at an end that moves, so its likelihood has no
        maximum. The density at an outermost value is then capped at its mean between that value
        and the next (after Cheng and Iles). That changes nothing where it falls towards the end.
        """
        density = law.family.log_density(self.exact - law.shift, law.native)
        density = np.where(np.isfinite(density), density, -np.inf)
        if spiked:
            for i, pair in self._outermost:
                mean = log_mass(*law.to_standard(pair).T) - np.log(pair[1] - pair[0])
                density[:, i] = np.minimum(density[:, i], mean)
        total = density @ self.exact_weights
        if len(self.weights):
            edges, low, high = self._edges
            z, (closed, running, below) = law.to_standard(edges), self._kinds
            total += log_mass(z[:, low[closed]], z[:, high[closed]]) @ self.weights[closed]
            total += log_ndtr(-z[:, low[running]]) @ self.weights[running]
            total += log_ndtr(z[:, high[below]]) @ self.weights[below]
        return np.where(np.isfinite(total), total, -np.inf)

    @cached_property
    def _outermost(self) -> list[tuple[int, Array]]:
        """The exact values that an end can reach, by their index, each with its neighbour."""
        x = self.exact
        if len(x) < 2:
            x = self.ends[(self.least <= self.ends) & (self.ends <= self.most)]
        sides = (0, self.least, x[:2]), (-1, self.most, x[-2:])
        return [(i, pair) for i, end, pair in sides if end in self.exact]

    @cached_property
    def _edges(self) -> tuple[Array, Indices, Indices]:
        edges = np.union1d(self.low, self.high)
        edges = edges[np.isfinite(edges)]
        return edges, edges.searchsorted(self.low), edges.searchsorted(self.high)

    @cached_property
    def _kinds(self) -> list[Indices]:
        running, below = self.high == np.inf, self.low == -np.inf
        return [np.flatnonzero(kind) for kind in (~(running | below), running, below)]


def _condensed(values: Array, counts: Array) -> tuple[Array, Array]:
    """Two weighted values for each group of neighbours, with the same first three moments.

    This is Gauss's quadrature, whose error is far below that of sampling.
    """
    values, counts = tally(values, counts)
    if len(values) <= 2 * _GROUPS:
        return values, counts
    group = _groups(counts)
    return tally(*_two_points(values, counts, group))


def _condensed_intervals(low: Array, high: Array, counts: Array) -> tuple[Array, Array, Array]:
    low, high, counts = tally_pairs(low, high, counts)
    if len(low) <= _MOST_INTERVALS:
        return low, high, counts
    middle, width = (low + high) / 2, high - low
    order = middle.argsort()
    middle, width, counts = middle[order], width[order], counts[order]
    group = _groups(counts)
    middle, weights = _two_points(middle, counts, group)
    half = (
        np.tile(np.sqrt(np.bincount(group, counts * width**2) / np.bincount(group, counts)), 2) / 2
    )
    return (middle - half).clip(low.min()), (middle + half).clip(max=high.max()), weights


def _groups(counts: Array) -> Indices:
    """A number for each sorted row. Groups shrink towards the tails, to single rows at the ends."""
    rank = np.arange(len(counts)) + 0.5
    odds = np.log(rank / rank[::-1])
    group = np.floor(_GROUPS / 2 * odds / odds[-1])
    return np.r_[0, (np.diff(group) > 0).cumsum()]


def _two_points(values: Array, counts: Array, group: Indices) -> tuple[Array, Array]:
    total, first = np.bincount(group, counts), values[np.flatnonzero(np.diff(group, prepend=-1))]
    mean = first + np.bincount(group, counts * (values - first[group])) / total
    std = np.sqrt(np.bincount(group, counts * (values - mean[group]) ** 2) / total)
    reduced = (values - mean[group]) / np.where(std > 0, std, 1)[group]
    skew = np.bincount(group, counts * reduced**3) / total
    down, up = skew / 2 - np.hypot(1, skew / 2), skew / 2 + np.hypot(1, skew / 2)
    points = np.r_[mean + std * down, mean + std * up].clip(values[0], values[-1])
    return points, np.r_[total * up, -total * down] / np.tile(up - down, 2)
