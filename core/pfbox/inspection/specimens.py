"""A few paths to draw, each with its own luck, and what becomes of them under a plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.inspection.forced import Growth, Paths
from pfbox.inspection.plan import Plan

_ORDINARY, _FAILING = 14, 26


class Fates(NamedTuple):
    """Where each path ends: at a repair, at failure or with the mission."""

    time: Array
    damage: Array
    repaired: Mask
    failed: Mask


@dataclass(frozen=True, eq=False)
class Specimens:
    """Ordinary paths, and far more than their share of those that fail if left alone."""

    growth: Growth
    luck: Array  # a path is repaired once its chance of having been missed falls below this

    @classmethod
    def of(cls, paths: Paths) -> "Specimens":
        worst = paths.pair.worst
        fails = np.isfinite(worst.failure_time)
        defined = worst.failure_time > 0
        # The root favours early failures, which are rare but are what inspections miss.
        kinds = (paths.weights * ~fails, _ORDINARY), (np.sqrt(paths.weights) * fails, _FAILING)
        chosen = [np.zeros(0, int)]
        order = np.argsort(worst.margin)
        for mass, count in kinds:
            if (total := np.cumsum((mass * defined)[order]))[-1] > 0:
                levels = (np.arange(count) + 0.5) / count * total[-1]
                chosen.append(order[np.searchsorted(total, levels)])
        rows = np.concatenate(chosen)
        # Multiples of the golden ratio spread the luck evenly over slow and fast paths.
        return cls(worst.take(rows), (0.5 + np.arange(len(rows)) * 0.6180339887) % 1)

    def between(self, start: Array, end: Array, points: int) -> tuple[Array, Array]:
        """Times and damage, (paths, points), from each path's own `start` to its `end`."""
        growth = self.growth
        times = np.linspace(start, end, points, axis=1)
        damage = np.empty_like(times)
        for row, (values, failure) in enumerate(
            zip(growth.damage.T, growth.failure_time, strict=True)
        ):
            # The first value after failure is the threshold, which was reached at failure.
            damage[row] = np.interp(times[row], np.minimum(growth.times, failure), values)
        return times, damage

    def fates(self, plan: Plan) -> Fates:
        growth = self.growth
        found = growth.misses(plan).cumprod(axis=0) < self.luck
        times = np.r_[plan.times, plan.mission_time]
        first = len(plan.times) - found.sum(axis=0)
        repaired = first < len(plan.times)
        failed = ~repaired & np.isfinite(growth.failure_time)
        damage = growth.damage_at(times)[first, np.arange(len(first))]
        return Fates(np.where(failed, growth.failure_time, times[first]), damage, repaired, failed)
