"""A crack whose rate of growth depends on its depth, as under Paris' law."""

import numpy as np
from scipy.special import exprel

from pfbox.arrays import Array, Indices
from pfbox.inspection.damage import MAX_MARGIN, DamageLaw, Histories, along
from pfbox.models.model import Model, Values


class CrackGrowth(DamageLaw):
    """da/dt = rate(a), from an initial depth to the threshold.

    Time is integrated over log depth, t = ∫ (a / rate) d ln a, which stays finite where the crack
    runs away. Within a step the rate is taken as a power of the depth, so the rule is exact for
    Paris' law with a constant geometry factor. A crack stops where its rate is not positive.
    """

    def __init__(self, rate: Model, initial: Model, threshold: Model, steps: int) -> None:
        super().__init__(steps, rate, initial, threshold)
        self._rate, self._initial, self._threshold = rate, initial, threshold

    def _histories(
        self, inputs: Values, constants: Values, mission_time: float, times: Array
    ) -> Histories:
        initial, threshold = self._initial(inputs, constants), self._threshold(inputs, constants)
        stride = (np.log(np.maximum(threshold / initial, 1)) / self.steps)[:, None]
        depth = initial[:, None] * np.exp(stride * np.arange(self.steps + 1))
        rate = along(self._rate, inputs, constants, "a", depth)
        pace = np.clip(depth / np.maximum(rate, 0), 1e-100 * mission_time, 1e100 * mission_time)
        slope = np.log(pace[:, 1:] / pace[:, :-1])
        reached = np.zeros_like(depth)  # the time at which each depth is
        np.cumsum(stride * pace[:, :-1] * exprel(slope), axis=1, out=reached[:, 1:])

        # A rate that is undefined only at a depth beyond the mission does no harm.
        life = np.where(threshold <= initial, 0, np.fmax.reduce(reached, axis=1))
        gap = np.isnan(reached[:, -1]) & (life <= mission_time) & ~(threshold <= initial)
        life[gap | ~(initial > 0)] = np.nan
        margin = np.clip(np.log(life / mission_time), -MAX_MARGIN, MAX_MARGIN)

        at = np.arange(len(depth))[:, None], _steps_at(reached[:, 1:-1], times)
        covered = (times - reached[at]) / (stride * pace[at])
        share = np.where(
            abs(slope[at]) > 1e-12, np.log1p(covered * slope[at]) / slope[at], covered
        ).clip(0, 1)
        damage = np.where(times < life[:, None], depth[at] * np.exp(stride * share), depth[:, -1:])
        failure_time = np.where(life > mission_time, np.inf, life)
        return Histories(damage, failure_time, margin, threshold, np.zeros(len(life), bool))


def _steps_at(reached: Array, times: Array) -> Indices:
    """How many of each row's ascending values are at most each of `times`."""
    rows, width = len(reached), len(times) + 1
    places = np.searchsorted(times, reached) + width * np.arange(rows)[:, None]
    counts = np.bincount(places.ravel(), minlength=rows * width).reshape(rows, width)
    return counts.cumsum(axis=1)[:, :-1]
