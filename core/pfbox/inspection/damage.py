"""Damage that grows until an inspection finds it, or until it reaches a threshold."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import asdict
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array, Mask
from pfbox.inspection.plan import Plan
from pfbox.models.model import Dependencies, Model, Values

LUCK = "detection luck"  # no input can have this name
MAX_MARGIN = 50.0
_BLOCK = 2**15  # values worked on at once, few enough to stay in the processor's cache
_FINER = 16  # times as many steps, for a path that falls as well as rises
_STEPS_A_PEAK = 24  # with fewer of the finer steps between peaks, one may be cut off
_LUCK_SCALE = 0.3  # about what one standard deviation of the other inputs does to a margin


class Histories(NamedTuple):
    """What becomes of n components that are never inspected. NaN marks an undefined one."""

    damage: Array  # (n, times); it has no meaning after failure
    failure_time: Array  # infinite for one that outlasts the mission
    margin: Array  # at most 0 for one that does not; roughly the log of a safety factor
    threshold: Array
    unresolved: Mask  # it swings so fast that a peak may lie between two time steps


class DamageLaw(ABC):
    """How damage grows with time. `steps` is the resolution at which it is followed."""

    def __init__(self, steps: int, *formulas: Model) -> None:
        self.steps = steps
        self._formulas = formulas
        self.slips = tuple(text for formula in formulas for text in formula.slips)

    @np.errstate(all="ignore")
    def histories(
        self, inputs: Values, constants: Values, mission_time: float, times: Array
    ) -> Histories:
        """One history for each point, with its damage at the ascending `times`."""
        parts = [
            self._histories(block, constants, mission_time, times)
            for block in _blocks(inputs, constants, self.steps + len(times))
        ]
        return Histories(*map(np.concatenate, zip(*parts, strict=True)))

    @abstractmethod
    def _histories(
        self, inputs: Values, constants: Values, mission_time: float, times: Array
    ) -> Histories: ...

    def fingerprint(self) -> str:
        return json.dumps([self.steps, *(formula.fingerprint() for formula in self._formulas)])

    def dependencies(self) -> Dependencies:
        return reduce(or_, (formula.dependencies() for formula in self._formulas))


class ExplicitDamage(DamageLaw):
    """Damage as a function of the inputs and `t`. Failure is its first passage of the threshold."""

    def __init__(self, damage: Model, threshold: Model, steps: int) -> None:
        super().__init__(steps, damage, threshold)
        self._damage, self._threshold = damage, threshold

    def _histories(
        self, inputs: Values, constants: Values, mission_time: float, times: Array
    ) -> Histories:
        threshold = self._threshold(inputs, constants)
        grid = _grid(mission_time, self.steps, tuple(times.tolist()))
        damage = along(self._damage, inputs, constants, "t", grid)
        failure_time, margin = _first_passage(grid, damage, threshold)
        unresolved = np.zeros(len(damage), bool)
        rows = np.flatnonzero((damage[:, 1:] < damage[:, :-1]).any(axis=1))
        if len(rows):
            fine = _grid(mission_time, _FINER * self.steps, tuple(times.tolist()))
            for block in _blocks(_take(inputs, rows), constants, len(fine)):
                values = along(self._damage, block, constants, "t", fine)
                done, rows = rows[: len(values)], rows[len(values) :]
                failure_time[done], margin[done] = _first_passage(fine, values, threshold[done])
                turns = (np.diff(np.sign(np.diff(values))) < -1).sum(axis=1)
                unresolved[done] = turns > len(fine) / _STEPS_A_PEAK
        at_times = damage[:, np.searchsorted(grid, times)]
        return Histories(at_times, failure_time, margin, threshold, unresolved)


class DamageModel(Model):
    """Failure within the mission, where the plan's inspections can find nothing."""

    def __init__(self, law: DamageLaw, plan: Plan) -> None:
        self.law, self.plan = law, plan

    @property
    def slips(self) -> tuple[str, ...]:
        return self.law.slips

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return self.histories(inputs, constants).margin

    def histories(self, inputs: Values, constants: Values) -> Histories:
        physical = {name: x for name, x in inputs.items() if name != LUCK}
        times = np.array(self.plan.times, float)
        return self.law.histories(physical, constants, self.plan.mission_time, times)

    def fingerprint(self) -> str:
        return json.dumps([self.law.fingerprint(), asdict(self.plan)])

    def dependencies(self) -> Dependencies:
        return self.law.dependencies()


def inspected_margin(
    plan: Plan, damage: Array, failure_time: Array, margin: Array, luck: Array
) -> Array:
    """At most 0 for a component that fails before any inspection finds its damage.

    It does so if, for some inspection or the mission's end, it fails by then and all the earlier
    inspections miss. Written as that series system, g has no jump for a search to stumble on.
    `damage` has a row for each inspection.
    """
    life = np.where(np.isinf(failure_time), np.exp(margin), failure_time / plan.mission_time)
    times = np.array(plan.times)[:, None] / plan.mission_time
    fails = np.vstack([np.log((life + 1e-9) / (times + 1e-9)), margin])
    missed = np.nan_to_num(plan.miss(damage), nan=1.0).cumprod(axis=0)
    unlucky = _LUCK_SCALE * (luck - ndtri(missed.clip(1e-300, 1)))
    return np.minimum(fails[0], np.maximum(fails[1:], unlucky).min(axis=0))


def along(formula: Model, inputs: Values, constants: Values, name: str, values: Array) -> Array:
    """The formula for each point (rows) at each value of `name` (columns)."""
    shape = len(next(iter(inputs.values()))), values.shape[-1]
    repeated = {key: np.repeat(x, shape[1], axis=0) for key, x in inputs.items()}
    repeated[name] = np.broadcast_to(values, shape).ravel()
    return formula(repeated, constants).reshape(shape)


@lru_cache(maxsize=8)
def _grid(mission_time: float, steps: int, times: tuple[float, ...]) -> Array:
    """Even steps and these times. Every block of paths asks for the same."""
    return np.union1d(np.linspace(0, mission_time, steps + 1), times)


def _take(inputs: Values, rows: slice | np.ndarray) -> Values:
    return {name: x[rows] for name, x in inputs.items()}


def _blocks(inputs: Values, constants: Values, steps: int) -> Iterator[Values]:
    widest = max([x[0].size for x in inputs.values()] + [c.size for c in constants.values()])
    rows = max(1, _BLOCK // (steps * max(widest, len(inputs) // 32)))
    for start in range(0, len(next(iter(inputs.values()))), rows):
        yield _take(inputs, slice(start, start + rows))


def _first_passage(times: Array, damage: Array, threshold: Array) -> tuple[Array, Array]:
    """The failure time and the margin of each path."""
    rows = np.arange(len(damage))
    # A law need not hold beyond failure, so only a gap that comes first leaves a path undefined.
    below = damage < threshold[:, None]
    step = below.argmin(axis=1)
    earlier = np.maximum(step - 1, 0)
    before, after = damage[rows, earlier], damage[rows, step]
    share = np.maximum(np.fmin((threshold - before) / (after - before), 1), 1e-6)  # NaN gives 1
    crossing = times[step] - (1 - share) * (times[step] - times[earlier])
    failure_time = np.where(below[rows, step], np.inf, crossing)
    peak = damage[rows, damage.argmax(axis=1)]  # far quicker than `fmax`, but it stops at a NaN
    if (gaps := np.isnan(peak)).any():
        peak[gaps] = np.fmax.reduce(damage[gaps], axis=1)
    excess = (peak - threshold) / np.where(threshold, abs(threshold), 1)
    # The log of threshold / peak, continued by its tangent where the peak nears or passes zero.
    bend = np.maximum(excess, -0.999)
    margin = np.clip(1000 * (bend - excess) - np.log1p(bend), -MAX_MARGIN, MAX_MARGIN)
    undefined = np.isnan(after) | np.isnan(margin)
    return np.where(undefined, np.nan, failure_time), np.where(undefined, np.nan, margin)
