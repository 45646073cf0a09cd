"""What every estimator takes and returns.

An estimator is a function `(g, dimension, rng, settings) -> Estimate`, where `g` maps an
`(n, dimension)` batch of standard normal points to `n` finite values and failure is `g <= 0`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.diagnostics import Diagnostic
from pfbox.numerics.counter import LimitState
from pfbox.numerics.gradient import Mode
from pfbox.numerics.lines import Lines


@dataclass(frozen=True, eq=False)
class Settings:
    """How long an estimator runs, and what it knows beforehand."""

    cov: float = 0.05
    max_evaluations: int = 200_000  # never exceeded
    lines: int | None = None  # exactly this many lines, whatever the error
    direction: Array | None = None  # the user's first direction, not yet normalised
    start: tuple[Mode, ...] = ()  # modes of a neighbouring problem, as a warm start
    explore: bool = True  # False: `start` is known to hold every mode
    noisy: bool = False  # g carries sampling noise, so roots are fitted rather than solved

    @property
    def cold(self) -> bool:
        """Whether nothing is known of the modes, so checks for others are worth their calls."""
        return self.explore and not self.start


@dataclass(frozen=True, eq=False)
class Points:
    """Sampled points, thinned to a few thousand: `sum(weights[values <= 0])` is about pF."""

    u: Array  # (n, dimension)
    values: Array
    weights: Array  # 0 for a point that only explored
    stage: Indices  # subset level, or sphere in force when the point was drawn


@dataclass(frozen=True, eq=False)
class Trace:
    """What a run saw, for plots and for reuse. A method fills in the parts it has."""

    modes: tuple[Mode, ...] = ()  # most important first
    lines: Lines | None = None
    points: Points | None = None
    radii: tuple[float, ...] = ()  # successive excluded spheres
    thresholds: tuple[float, ...] = ()  # successive subset levels of g
    history: tuple[tuple[int, float], ...] = ()  # (model calls, running estimate)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A failure probability with its error. FORM and SORM have neither `cov` nor `ci`."""

    pf: float
    cov: float | None  # also None when no failure was found
    ci: tuple[float, float] | None  # 95 %; (0, upper limit) when no failure was found
    evaluations: int
    method: str  # its name, or that of the baseline to which `auto` turned
    warnings: tuple[Diagnostic, ...] = ()
    trace: Trace = field(default_factory=Trace, repr=False)


Estimator = Callable[[LimitState, int, np.random.Generator, Settings], Estimate]
