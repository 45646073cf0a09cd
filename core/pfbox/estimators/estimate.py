"""What every estimator takes and returns.

An estimator is a function `(g, dimension, rng, settings) -> Estimate`, where `g` maps an
`(n, dimension)` batch of standard normal points to `n` finite values and failure is `g <= 0`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from pfbox.arrays import Array, Indices
from pfbox.diagnostics import Diagnostic

LimitState = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mode:
    """A failure mode, linearised: `g(u) ≈ slope * (distance - direction · u)`."""

    direction: Array  # unit vector, pointing into the failure region
    distance: float  # negative when the origin fails
    slope: float | None = None  # positive; None when unknown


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


@dataclass(frozen=True, eq=False)
class Lines:
    """Lines `feet[i] + c * directions[direction[i]]`, each foot normal to its direction.

    The estimate is `sum(weights * masses())`. Groups are independent and alike, so the scatter of
    their sums gives the error of any reweighting.
    """

    directions: Array  # (k, dimension) unit vectors, in the order tried
    direction: Indices  # (n,)
    feet: Array  # (n, dimension)
    weights: Array  # (n,)
    group: Indices  # (n,) a replicate's number; the line's own where lines are independent
    stretch_line: Indices  # one entry for each failing stretch that counts
    stretch_start: Array  # may be -inf
    stretch_end: Array  # may be +inf
    root_line: Indices  # one entry for each end of a stretch at which g changes sign
    root: Array
    root_slope: Array  # dg/dc, negative where the line enters the failure region
    call_line: Indices  # one entry for each model call on a line
    call_distance: Array
    call_value: Array

    def points(self, line: Indices, distance: Array) -> Array:
        """The standard normal points at `distance` along the lines numbered `line`."""
        return self.feet[line] + distance[:, None] * self.directions[self.direction[line]]

    def masses(self) -> Array:
        """The Gaussian measure of each line's failing stretches."""
        mass = gaussian_mass(self.stretch_start, self.stretch_end)
        return np.bincount(self.stretch_line, mass, len(self.feet)).astype(float)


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
    method: str  # the estimator that gave the number, which `auto` may have turned to
    warnings: tuple[Diagnostic, ...] = ()
    trace: Trace = field(default_factory=Trace, repr=False)


Estimator = Callable[[LimitState, int, np.random.Generator, Settings], Estimate]


def gaussian_mass(start: Array, end: Array) -> Array:
    """Φ(end) − Φ(start), taken from the nearer tail so that it keeps its relative accuracy."""
    flip = start > 0
    return ndtr(np.where(flip, -start, end)) - ndtr(np.where(flip, -end, start))
