"""What has been paid for so far, kept so that an estimate at one θ can serve the next."""

import math
from dataclasses import dataclass, field

import numpy as np

from pfbox.arrays import Array
from pfbox.bounds.double_loop.plane import Plane, remap
from pfbox.bounds.double_loop.reuse.reweight import reweight
from pfbox.estimators.estimate import Estimate
from pfbox.inputs.space import InputSpace
from pfbox.numerics.gradient import Mode

_MOST_MODES = 12
_SAME_MODE = 0.7  # cosine between directions
_USUAL = 0.7  # of the target error: what new lines usually reach
_MOST_LOSS = 3  # times the error of the old lines: beyond it, new ones are worth their price


@dataclass(frozen=True, eq=False)
class PastEstimate:
    theta: Array
    estimate: Estimate
    final: bool  # False: a rough estimate that steered a search


@dataclass
class Archive:
    space: InputSpace
    plane: Plane | None = None
    centre: Array | None = None  # the θ at which the plane was measured
    runs: list[PastEstimate] = field(default_factory=list)

    def nearest(self, theta: Array) -> list[tuple[float, PastEstimate]]:
        """The runs by their distance from θ, each coordinate scaled by its range so far."""
        thetas = [run.theta for run in self.runs]
        return sorted(
            zip(self._distances(theta, thetas), self.runs, strict=True),
            key=lambda pair: (pair[0], not pair[1].final),
        )

    def _distances(self, theta: Array, others: list[Array]) -> list[float]:
        known = [theta, *(run.theta for run in self.runs)]
        scale = np.ptp(known if self.centre is None else [*known, self.centre], axis=0)
        gaps = (np.reshape(others, (len(others), len(theta))) - theta).compress(scale > 0, axis=1)
        return [math.sqrt(gap.dot(gap)) for gap in gaps / scale[scale > 0]]

    def start(self, theta: Array) -> tuple[Mode, ...]:
        """A warm start at θ: the nearest run's modes, or the plane's if that is nearer."""
        found = [pair for pair in self.nearest(theta) if pair[1].estimate.trace.modes]
        if self.plane and self.centre is not None:
            near = bool(found) and found[0][0] <= self._distances(theta, [self.centre])[0]
            if not near and (mode := self.plane.mode(theta)):
                return (mode,)
        if not found:
            return ()
        distance, run = found[0]
        if distance == 0:
            # Each run at one θ starts from the one before, so the last knows the most modes.
            here = [run for gap, run in found if gap == 0]
            return max(here, key=self.runs.index).estimate.trace.modes[:_MOST_MODES]
        modes = run.estimate.trace.modes[:_MOST_MODES]
        return tuple(remap(self.space, mode, run.theta, theta, self.plane) for mode in modes)

    def reweighted(self, theta: Array) -> list[tuple[Estimate, PastEstimate]]:
        """Estimates at θ from the nearest final runs that can give one, the most precise first."""
        runs = [run for _, run in self.nearest(theta) if run.final][:2]
        pairs = [(reweight(self.space, run.estimate, run.theta, theta), run) for run in runs]
        return sorted(((e, run) for e, run in pairs if e), key=lambda pair: pair[0].cov or 0.0)

    def reusable(self, theta: Array, cov: float) -> Estimate | None:
        """A reweighted estimate at θ that is as good as a new one with the target `cov`."""
        for estimate, source in self.reweighted(theta):
            if (estimate.cov or 0) <= min(_USUAL * cov, _MOST_LOSS * (source.estimate.cov or 0)):
                return estimate
        return None

    @property
    def one_mode(self) -> bool:
        """Whether several runs have all found the same single failure mode."""
        found = [run.estimate.trace.modes for run in self.runs]
        if len(found) < 2 or any(len(modes) != 1 for modes in found):
            return False
        directions = np.array([modes[0].direction for modes in found])
        return bool((directions @ directions.T).min() > _SAME_MODE)
