"""The cheapest design, or the safest, under the rough bound: SLSQP from a given start."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from pfbox.analyses.optimisation.goal import DesignGoal
from pfbox.analyses.optimisation.ranges import DesignRanges
from pfbox.analyses.optimisation.rough import DesignModes, RoughBound
from pfbox.arrays import Array, Mask
from pfbox.bounds.problem import BudgetSpentError

_STEP, _COARSE_STEP = 1e-6, 1e-3  # in the unit cube; the second for solvers that print few digits
_ITERATIONS, _MOST_TRIALS, _ACCURACY = 40, 80, 2e-5
_STALL = 6  # trials in a row that gain nothing
_FIRST_STEP = 0.3  # in the unit cube; a longer one lands where β has lost its slope
_BARRED = 1e9  # the shortfall of a design that is invalid
_ON_LIMIT = 1e-9
_ROUNDING_COST = 1e-3  # the share of the cost that round numbers may add
CLEARANCE = 3.0  # in millionths of a margin's usual size
SHORTFALL = 2e-3  # in β: a design that misses its aim by less counts as reaching it


class DesignSearch:
    """`aim` is the rough β to reach. `clearance` is the same for a margin without scatter."""

    def __init__(self, rough: RoughBound, goal: DesignGoal) -> None:
        self.rough, self.ranges, self._goal = rough, DesignRanges(goal.vary), goal
        self.aim, self.clearance = 0.0, CLEARANCE
        self.spent = False  # the model calls ran out
        self._step = _COARSE_STEP if rough.coarse else _STEP

    def cost_of(self, values: Mapping[str, float]) -> float:
        """Infinite where the formula has no value."""
        changed = {name: np.array(value) for name, value in values.items()}
        cost = self._goal.cost({**self.rough.problem.constants, **changed})
        return cost if math.isfinite(cost) else math.inf

    def cost(self, design: Array) -> float:
        return self.cost_of(self.ranges.values(design))

    def cost_slopes(self, design: Array) -> Array:
        here = self.cost(design)
        slopes = [(self.cost(there) - here) / step for there, step in self._neighbours(design)]
        return np.nan_to_num(slopes, posinf=0, neginf=0)

    def slack(self, design: Array) -> float:
        """By how much the rough β exceeds the aim."""
        with suppress(BudgetSpentError):
            return float(self._slacks(self._linearised(design), 1).min())
        self.spent = True
        return -_BARRED

    def cheapest(self, start: Array) -> tuple[Array, bool]:
        """A local optimum and True, or the safest design near the start and False."""
        if self.slack(start) < -SHORTFALL:
            start, slack = self.safest(start, enough=0.1)
            if slack < -SHORTFALL:
                return start, False
        for _ in range(3):  # SLSQP stalls at kinks, and a fresh start gets it going again
            before, scale = self.cost(start), float(np.abs(self.cost_slopes(start)).max()) or 1.0
            start, converged = self._descend(start, scale / _FIRST_STEP)
            if before - self.cost(start) < (0.1 if converged else _ACCURACY) * scale:
                break
        return start, True

    def safest(
        self, start: Array, enough: float = 5.0, free: Mask | None = None
    ) -> tuple[Array, float]:
        """Raise the least slack, as far as `enough`. Gives the design and its slack."""
        tried: list[tuple[Array, float]] = []
        slacks, slopes = self._constraints(tried)
        ends = [(0, 1) if free is None or free[i] else (z, z) for i, z in enumerate(start)]
        for _ in range(3):
            with self._until_spent():
                level = min(float(slacks(start).min()), enough)
                if level in (enough, -_BARRED):
                    break
                unit = max(1.0, -level)
                _slsqp(
                    lambda y: -y[-1],
                    lambda y: np.r_[0 * y[:-1], -1.0],
                    lambda y, unit=unit: slacks(y[:-1]) / unit - y[-1],
                    lambda y, unit=unit: np.insert(slopes(y[:-1]) / unit, len(ends), -1, axis=1),
                    np.r_[start, level / unit],
                    [*ends, (None, enough / unit)],
                )
            start, reached = max(tried, key=lambda each: each[1], default=(start, -_BARRED))
            if self.spent or reached < level + 0.05 or reached > enough - 0.05:
                break
        return max(tried, key=lambda each: each[1], default=(start, -_BARRED))

    def rounded(self, design: Array) -> dict[str, float]:
        """The design in as few digits as leave its cost and its safety almost as they are."""
        values = self.ranges.values(design)
        with self._until_spent():
            if known := self._linearised(design):
                least = min(float(self._slacks(known).min()), 0.0) - SHORTFALL
                for i, name in enumerate(self.ranges.names):
                    cost = self.cost_of(values)
                    most = cost + _ROUNDING_COST * abs(cost) / math.sqrt(len(values))
                    for value in _roundings(values[name]) if 0 < design[i] < 1 else ():
                        trial = values | {name: value}
                        inside = self.ranges.low[i] <= value <= self.ranges.high[i]
                        if inside and self.cost_of(trial) <= most:
                            near = self.rough.near(known, trial)
                            if self._slacks(near, 1).min() >= least:
                                values = trial
                                break
        return values

    def _descend(self, start: Array, scale: float) -> tuple[Array, bool]:
        tried: list[tuple[Array, float]] = []
        slacks, slopes = self._constraints(tried)
        base, converged = self.cost(start), False

        def objective(design: Array) -> float:
            valid = slacks(design).min() > -_BARRED
            return (self.cost(design) - base) / scale if valid else 10.0

        with self._until_spent():
            ends = [(0, 1)] * len(start)
            converged = _slsqp(
                objective, lambda z: self.cost_slopes(z) / scale, slacks, slopes, start, ends
            )
            best = min([start, *(z for z, s in tried if s >= -SHORTFALL)], key=self.cost)
            beyond = tried[-1][0]
            if tried[-1][1] < -SHORTFALL and self.cost(beyond) < self.cost(best):
                for _ in range(10):  # it ended outside, so take the edge on the way there
                    middle = (best + beyond) / 2
                    best, beyond = (middle, beyond) if slacks(middle).min() >= 0 else (best, middle)
        best = min([start, *(z for z, s in tried if s >= -SHORTFALL)], key=self.cost)
        return best, converged or self.spent

    def _constraints(
        self, tried: list[tuple[Array, float]]
    ) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The slacks and their slopes, as functions that note each design in `tried`."""
        rough = self.rough
        size = len(rough.margins) + (1 if rough.pooled else len(rough.shares))
        seen: dict[bytes, tuple[DesignModes | None, Array]] = {}

        def look(design: Array) -> tuple[Array, DesignModes | None, Array]:
            design = np.where(design < _ON_LIMIT, 0, np.where(design > 1 - _ON_LIMIT, 1, design))
            if (key := design.tobytes()) not in seen:
                known = self._linearised(design)
                seen[key] = known, self._slacks(known, size)
                tried.append((design, float(seen[key][1].min())))
            return design, *seen[key]

        def slopes(design: Array) -> Array:
            design, known, here = look(design)
            columns = np.zeros((size, len(design)))
            for i, (there, step) in enumerate(self._neighbours(design)):
                if known and (near := rough.near(known, self.ranges.values(there))):
                    columns[:, i] = (self._slacks(near) - here) / step
            return columns

        return lambda design: look(design)[2], slopes

    def _linearised(self, design: Array) -> DesignModes | None:
        values = self.ranges.values(design)
        return self.rough.at(values) if self.cost_of(values) < math.inf else None

    def _slacks(self, known: DesignModes | None, size: int = 0) -> Array:
        """For each scenario, and for each margin alone, which shows a limit before it is near."""
        if known is None:
            return np.full(size, -_BARRED)
        alone = known.rays.beta - np.where(known.certain, self.clearance, self.aim)
        slacks = np.r_[known.indices - self.aim, alone.min(axis=(1, 2))]
        return np.clip(slacks, -_BARRED / 2, _BARRED)

    def _neighbours(self, design: Array) -> list[tuple[Array, float]]:
        steps = np.where(design > 0.5, -self._step, self._step)
        return list(zip(design + np.diag(steps), steps.tolist(), strict=True))

    @contextmanager
    def _until_spent(self) -> Iterator[None]:
        try:
            yield
        except BudgetSpentError:
            self.spent = True


class _EnoughTrialsError(Exception):
    """SLSQP is going round in circles."""


def _slsqp(
    objective: Callable[..., float],
    gradient: Callable[..., Array],
    slacks: Callable[..., Array],
    slopes: Callable[..., Array],
    start: Array,
    ends: Sequence[tuple[float | None, float]],
) -> bool:
    """Whether it converged. The caller notes the designs that it tries."""
    from scipy.optimize import minimize

    trail: list[float] = []

    def counted(point: Array) -> float:
        trail.append(objective(point))
        if len(trail) > _MOST_TRIALS or stalled():
            raise _EnoughTrialsError
        return trail[-1]

    def stalled() -> bool:
        return len(trail) > _STALL and bool(np.ptp(trail[-_STALL:]) < _ACCURACY / 2)

    with suppress(_EnoughTrialsError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            counted,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=ends,
            constraints={"type": "ineq", "fun": slacks, "jac": slopes},
            options={"maxiter": _ITERATIONS, "ftol": _ACCURACY},
        )
        return bool(found.success)
    return stalled()


def _roundings(value: float) -> Iterator[float]:
    """The numbers either side of a value, in ever more digits, the nearer first."""
    for digits in range(3, 14):
        ways = (Context(digits, way).create_decimal(value) for way in (ROUND_FLOOR, ROUND_CEILING))
        yield from sorted(map(float, ways), key=lambda near: abs(near - value))
