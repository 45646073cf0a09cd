"""Forced Monte Carlo (de Angelis 2015, thesis, §6.3.4): one sample of paths prices any plan.

Damage is simulated as if never inspected. No dice are thrown at an inspection: a path carries on,
weighted by the chance that the inspection missed it. By Eq. 6.29 and 6.32,

    pF(t) = Σₛ vₛ Iₛ(t) Πⱼ (1 − wₛⱼ (1 − Iₛ(tⱼ))),    wₛⱼ = POD(Dₛ(tⱼ)).

Dₛ is the damage of path s, Iₛ(t) is 1 if it has failed by time t, and tⱼ are the inspections. The
thesis draws paths as they come, so that vₛ = 1/N; here vₛ is an importance weight. `Paths.price`
works out the sum.

The weight that inspection j takes away is the probability of a repair there. That departs from
Eq. 6.33 to 6.35, which would need every inspection to find the damage.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pfbox.arrays import Array, Indices
from pfbox.inspection.plan import Plan

HISTORY_STEPS = 100  # of pF(t)


class Growth(NamedTuple):
    """How n components would fare if never inspected."""

    times: Array  # ascending
    damage: NDArray[np.float32]  # (times, n); it stays at the threshold after failure
    failure_time: Array  # infinite for one that outlasts the mission
    margin: Array

    def damage_at(self, times: Array) -> Array:
        """(times, n), along straight lines between the times that were simulated."""
        right = np.searchsorted(self.times, times).clip(1, len(self.times) - 1)
        start, end = self.times[right - 1], self.times[right]
        share = ((times - start) / (end - start))[:, None]
        before, after = (self.damage[rows].astype(float) for rows in (right - 1, right))
        before *= 1 - share
        after *= share
        return np.add(before, after, out=before)

    def misses(self, plan: Plan) -> Array:
        """(inspections, n): the chance that each changes nothing. None can once it has failed."""
        times = np.array(plan.times, float)
        # 1 − wₛⱼ (1 − Iₛ(tⱼ))
        return np.where(times[:, None] < self.failure_time, plan.miss(self.damage_at(times)), 1.0)

    def risk(self, plan: Plan) -> Array:
        """Each component's probability of failing within the mission: its term of Eq. 6.32."""
        return np.isfinite(self.failure_time) * self.misses(plan).prod(axis=0)

    def take(self, which: slice | Indices) -> "Growth":
        return Growth(
            self.times, self.damage[:, which], self.failure_time[which], self.margin[which]
        )


class Pair(NamedTuple):
    """The two growths that enclose all that a sample may stand for.

    The best fails latest and shows the most damage, the worst fails soonest and shows the least.
    They are one object unless the sample is a focal element, or has an undefined value.
    """

    best: Growth
    worst: Growth


class Price(NamedTuple):
    """Independent estimates for one plan. The first axis is (lower, upper), the last replicates."""

    history: Array  # (2, times, replicates): pF(t)
    repair: Array  # (2, inspections, replicates): that it is the first to find the damage
    repairs: Array  # (2, replicates): the discounted number of repairs

    @property
    def pf(self) -> Array:
        return self.history[:, -1]

    def costs(self, plan: Plan) -> dict[str, Array]:
        costs = {
            "inspection": np.full_like(self.pf, plan.cost_of_inspecting()),  # Eq. 6.1
            "repair": plan.repair_cost * self.repairs,  # Eq. 6.4
            "failure": plan.failure_cost * self.pf,  # Eq. 6.5
        }
        return costs | {"total": np.sum(list(costs.values()), axis=0)}  # Eq. 6.7


@dataclass(frozen=True, eq=False)
class Paths:
    """A weighted sample at one θ, in equal and independent replicates laid end to end."""

    theta: Array
    pair: Pair
    weights: Array  # they sum to about 1 in each replicate
    replicates: int
    mission_time: float

    def price(self, plan: Plan) -> Price:
        """Both bounds on the plan's risk and repairs. For a `Pair` of one growth they agree."""
        best, worst = self.pair
        least = best.misses(plan)
        unfound = self._unfound(least)  # vₛ Πⱼ, after each inspection in turn
        high_repair = self._totals(unfound[:-1] - unfound[1:])
        low_history = self._history(self._cells[0], unfound[-1])  # Eq. 6.32
        high_repairs = plan.discount() @ high_repair
        if best is worst:
            return Price(*(np.stack([x, x]) for x in (low_history, high_repair, high_repairs)))
        most = worst.misses(plan)
        hidden = self._unfound(most)
        history = low_history, self._history(self._cells[1], hidden[-1])
        repair = self._totals(unfound[:-1] * (1 - most)), self._totals(hidden[:-1] * (1 - least))
        repairs = plan.discount() @ self._totals(hidden[:-1] - hidden[1:]), high_repairs
        return Price(np.stack(history), np.stack(repair), np.stack(repairs))

    def thinned(self, count: int) -> "Paths":
        """The first few replicates: about `count` paths, but at least one replicate."""
        replicates = min(max(count * self.replicates // len(self.weights), 1), self.replicates)
        kept = slice(len(self.weights) // self.replicates * replicates)
        best, worst = self.pair
        first = best.take(kept)
        pair = Pair(first, first if best is worst else worst.take(kept))
        return replace(self, pair=pair, weights=self.weights[kept], replicates=replicates)

    def _unfound(self, misses: Array) -> Array:
        """The weight not yet repaired, at the start and after each inspection."""
        unfound = np.vstack([self.weights, misses])
        for row in range(len(misses)):
            unfound[row + 1] *= unfound[row]
        return unfound

    def _totals(self, values: Array) -> Array:
        size = len(self.weights) // self.replicates
        return values.reshape(len(values), self.replicates, size).sum(axis=2)

    def _history(self, cells: Indices, weights: Array) -> Array:
        failures = np.bincount(cells, weights, (HISTORY_STEPS + 2) * self.replicates)
        return failures.reshape(-1, self.replicates)[:-1].cumsum(axis=0)

    @cached_property
    def _cells(self) -> list[Indices]:
        """For each growth, the (step of failure, replicate) of each path, as one number."""
        replicate = np.arange(len(self.weights)) * self.replicates // len(self.weights)
        times = history_times(self.mission_time)
        return [
            np.searchsorted(times, growth.failure_time) * self.replicates + replicate
            for growth in self.pair
        ]


def history_times(mission_time: float) -> Array:
    return np.linspace(0, mission_time, HISTORY_STEPS + 1)


def join_pairs(pairs: list[Pair]) -> Pair:
    """The samples of several pairs, end to end."""

    def joined(growths: list[Growth]) -> Growth:
        parts = zip(*(growth[1:] for growth in growths), strict=True)
        return Growth(growths[0].times, *(np.concatenate(part, axis=-1) for part in parts))

    best = joined([pair.best for pair in pairs])
    if all(pair.best is pair.worst for pair in pairs):
        return Pair(best, best)
    return Pair(best, joined([pair.worst for pair in pairs]))
