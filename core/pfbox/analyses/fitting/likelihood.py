"""The parameters of greatest likelihood, and the box round all that come near enough to it.

Each side of the box is a limit of a profile likelihood. Unlike one from the curvature at the
maximum, it follows the skewed ridge that few failures leave, and it shows when there is no limit.
"""

from typing import NamedTuple

import numpy as np
from scipy import special as sp

from pfbox.analyses.fitting.candidates import Anchors, FittedFamily, Parameters
from pfbox.analyses.fitting.climb import ELITE, climb
from pfbox.analyses.fitting.sample import CondensedSample
from pfbox.arrays import Array, Indices, Mask
from pfbox.inputs.distribution import Distribution, distribution
from pfbox.inputs.variables import Range

FEWEST_FOR_THREE = 20  # values that are not censored, where a third parameter can run off
_STARTS = 20  # for each point that a search keeps
_PRECISION = 0.003  # of a side of the box, as a share of its distance from the estimate
_NOISE = 0.1  # in a log-likelihood, beyond which its limits cannot be trusted
# The limits are approximate, and with small counts in few classes they miss about a third more
# often than they should. So they aim at this share of the risk.
_RISK_SPENT = 0.75
_EXTREME = 1e150  # can still be squared


class ParameterBox(NamedTuple):
    estimate: dict[str, float]
    ranges: dict[str, Range]


class NoBound(Exception):
    """The measurements leave a parameter without a limit: `key`, if it is known which."""

    def __init__(self, key: str = "", side: str = "") -> None:
        super().__init__(key, side)
        self.key, self.side = key, side


class Incomputable(NoBound):
    """Rounding drowns the likelihood, as it does a gamma's whose scatter is a millionth."""


class TooFew(NoBound):
    """So few measurements bound a third parameter only by luck, and the box then misses often."""


class Likelihood:
    """Of one candidate family. `support` holds a beta's ends, or the least that a shift may be."""

    def __init__(self, candidate: FittedFamily, sample: CondensedSample, support: Range) -> None:
        self._candidate, self._sample = candidate, sample
        self._fixed = (
            {"lower": np.array(support[0]), "upper": np.array(support[1])}
            if candidate.family == "beta"
            else {}
        )
        above = 0.0 if candidate.positive else support[0]
        if candidate.shifted:
            above = np.nextafter(sample.least, -np.inf)
        self._anchors = Anchors.of(sample, support, above)
        self._limits = np.array([axis.limits for axis in candidate.axes], float).T
        self._endless = np.array([axis.endless for axis in candidate.axes]).T
        if candidate.shifted and np.isfinite(support[0]):
            self._limits[1, -1] = np.log((sample.least - support[0]) / self._anchors.span)
            self._endless[1, -1] = False
        self._seen: list[tuple[Array, Array]] = []

    @np.errstate(all="ignore")
    def maximise(self, tolerance: float = 1e-6) -> tuple[Array, float]:
        """The likeliest coordinates, and the log-likelihood there."""
        low, high = np.array([axis.start for axis in self._candidate.axes]).T
        cube = np.random.default_rng(0).random((1, _STARTS * ELITE * len(low), len(low)))
        start = (low + (high - low) * cube).clip(*self._limits)

        def score(points: Array, _: Indices | None = None) -> Array:
            self._seen.append((points[0], self._at(points[0])[0]))
            return self._seen[-1][1][None]

        def settled(_: Array, values: Array) -> Mask:
            return values[:, 0] - values[:, -1] < tolerance + 1e-14 * np.abs(values[:, 0])

        points, values = climb(score, start, score(start), settled, self._limits)
        if values[0, 0] == -np.inf:
            raise NoBound
        beside = self._at(points[0, 0] + 1e-12 * np.arange(16)[:, None])[0]
        if np.ptp(beside[np.isfinite(beside)]) > _NOISE:
            raise Incomputable
        return points[0, 0], float(values[0, 0])

    @np.errstate(all="ignore")
    def box(self, confidence: float) -> ParameterBox:
        may_run_off = self._candidate.has_simpler_limit and self._endless[1, -1]
        if may_run_off and self._sample.informative < FEWEST_FOR_THREE:
            raise TooFew
        best, peak = self.maximise()
        level = peak - _critical_deviance(self._candidate, self._sample, confidence) / 2
        estimate = self.estimate(best)
        keys = list(estimate)
        # A search for each side: first the lower ends, then the upper.
        column, sign = np.tile(np.arange(len(keys)), 2), np.repeat([-1.0, 1.0], len(keys))
        logged = np.array([self._is_positive(key) for key in keys])

        def gauged(native: Parameters) -> Array:
            """The box's parameters along a last axis, the positive ones as logarithms."""
            table = np.concatenate(list(self._candidate.reported(native).values()), axis=1)
            return np.where(logged, np.log(table), table)

        def score(points: Array, sides: Indices) -> Array:
            values, native = self._at(points.reshape(-1, len(best)))
            reach = gauged(native).reshape(points.shape)[np.arange(len(sides)), :, column[sides]]
            inside = (values >= level).reshape(reach.shape) & ~np.isnan(reach)
            return np.where(inside, sign[sides, None] * reach, -np.inf)

        centre = sign * gauged(self._native(best[None]))[0, column]

        def settled(points: Array, values: Array) -> Mask:
            reach = values[:, 0] - centre
            if (
                lost := self._escaped(points[:, 0]) | self._too_extreme(values[:, 0], logged)
            ).any():
                raise self._no_bound(points[:, 0], lost, keys)
            # The estimate may lie on one side, so the other also has a say.
            scale = reach + _PRECISION * np.roll(reach, len(keys))
            return values[:, 0] - values[:, -1] <= _PRECISION * scale

        seen, values = (np.concatenate(part) for part in zip(*self._seen, strict=True))
        inside = seen[values >= level]
        inside = np.resize(inside, (max(len(inside), ELITE * len(best)), len(best)))
        start = np.broadcast_to(inside, (len(sign), *inside.shape))
        reached = sign[:, None] * gauged(self._native(inside)).T[column]
        _, values = climb(score, start, reached, settled, self._limits)
        # The scatter that is left stands for the last steps that the search did not take.
        ends = (sign * (2 * values[:, 0] - values[:, -1])).reshape(2, -1)
        low, high = np.where(logged, np.exp(ends), ends).tolist()
        return ParameterBox(estimate, dict(zip(keys, zip(low, high, strict=True), strict=True)))

    @np.errstate(all="ignore")
    def estimate(self, point: Array) -> dict[str, float]:
        reported = self._candidate.reported(self._native(point[None]))
        return {key: value.item() for key, value in reported.items()}

    @np.errstate(all="ignore")
    def member(self, point: Array) -> Distribution:
        native = {key: value[0, 0] for key, value in self._native(point[None]).items()}
        return distribution(self._candidate.family, native | self._fixed)

    def is_endless(self, point: Array) -> bool:
        return bool(self._escaped(point[None])[0])

    def _native(self, points: Array) -> Parameters:
        return self._candidate.native(self._anchors, *points.T[:, :, None])

    def _at(self, points: Array) -> tuple[Array, Parameters]:
        native = self._native(points)
        law = distribution(self._candidate.family, native | self._fixed)
        return self._sample.log_likelihood(law, self._candidate.spiked), native

    def _is_positive(self, key: str) -> bool:
        if key in ("mean", "lower", "mode", "upper"):
            return self._candidate.positive
        signed = ("location", "log_mean", "shape" * (self._candidate.family == "gev"))
        return key not in signed

    def _escaped(self, points: Array) -> Mask:
        return ((points[:, None] == self._limits) & self._endless).any(axis=(1, 2))

    @staticmethod
    def _too_extreme(values: Array, logged: Mask) -> Mask:
        return ~(np.abs(values) < np.where(np.tile(logged, 2), np.log(_EXTREME), np.inf))

    def _no_bound(self, tips: Array, lost: Mask, keys: list[str]) -> NoBound:
        """Names the parameter that ran off, rather than one that it dragged along."""
        receded = self._endless[1, -1] and (tips[:, -1] == self._limits[1, -1]).any()
        if self._candidate.shifted and receded:
            return NoBound("location", "lower")
        side, column = divmod(int(np.flatnonzero(lost)[-1]), len(keys))
        return NoBound(keys[column], ("lower", "upper")[side])


def _critical_deviance(
    candidate: FittedFamily, sample: CondensedSample, confidence: float
) -> float:
    """Twice the fall in log-likelihood at the sides of the box.

    The parameters share the risk equally. In a large sample the fall at the truth is chi-square
    with one degree of freedom, but with two for an end at which the density may jump. In a small
    one it is greater, by a factor that is exact for the coefficients of a normal regression.
    """
    count, size = len(candidate.axes), sample.informative
    if size < count:
        raise NoBound
    risk, freedom = _RISK_SPENT * (1 - confidence) / count, size - count + 1
    small = size * np.log1p(sp.stdtrit(freedom, risk / 2) ** 2 / freedom) / sp.chdtri(1, risk)
    return float(small * sp.chdtri(2 if candidate.ends or candidate.spiked else 1, risk))
