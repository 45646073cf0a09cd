"""Distribution-free estimates of the CDF from censored measurements.

All of them assume that where a row was censored says nothing about its value.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma

from pfbox.analyses.grouping import tally_pairs
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements

_TAIL_DRAWS = 100  # simulated paths beyond each edge of a band
_MAX_DRAWS = 20_000
_TURNBULL_ROUNDS = 2_000


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Failures and suspensions in steps, which are by turns the gap before a point x, and x."""

    failed: Array
    at_risk: Array  # as each step starts
    suspended: Array  # within each step; those at a point leave after its failures
    mirrored: bool  # values below limits are the survivors of −x

    @classmethod
    def of(cls, data: Measurements, x: Array) -> "LifeTable | None":
        """None if rows overlap, so that their order is unknown. `x` has the outermost ends."""
        for low, high, mirrored in ((data.low, data.high, False), (-data.high, -data.low, True)):
            ends, running = np.unique(np.r_[low, high]), high == np.inf
            if (ends.searchsorted(high) - ends.searchsorted(low) > 1)[~running].any():
                continue
            points, last = -x[::-1] if mirrored else x, np.where(running, low, high)
            step = points.searchsorted(last)
            step = 2 * step + ((points[step] == last) & (running | (low == high)))
            failed, suspended = (
                np.bincount(step[rows], data.counts[rows], 2 * len(x)).astype(float)
                for rows in (~running, running)
            )
            at_risk = (failed + suspended)[::-1].cumsum()[::-1]
            return cls(failed, at_risk, suspended, mirrored)
        return None

    @property
    def interleaved(self) -> bool:
        """Whether anything failed after a suspension."""
        return bool(self.failed[1:] @ self.suspended.cumsum()[:-1])

    def estimate(self) -> tuple[Array, Array]:
        """Kaplan and Meier's CDF at each point, and just before it."""
        exposed = self.at_risk - self._left_early / 2
        cdf = 1 - np.cumprod(1 - self.failed / np.maximum(exposed, 1))
        return self._at_points(cdf, cdf)

    def band(self, confidence: float) -> tuple[Array, Array]:
        """The least that the true CDF is at each point, and the most that it is just before.

        When d of r units fail, the chance of survival falls by a factor with the distribution
        Beta(r − d + 1, d), whatever the CDF. The upper edge allows for one more failure, which
        may be about to happen.
        """
        risk, failed, at_risk = (1 - confidence) / 2, self.failed, self.at_risk
        fewest = at_risk - self._left_early
        least = _hazard_limit(failed, at_risk, None, -1, risk)
        most = _hazard_limit(failed, fewest, fewest - failed, 1, risk)
        # A CDF never falls, so a limit at one point holds at those to one side of it.
        least, most = np.maximum.accumulate(least), np.minimum.accumulate(most[::-1])[::-1]
        return self._at_points(-np.expm1(-least), -np.expm1(-most))

    @property
    def _left_early(self) -> Array:
        """Suspensions between two points, which may have come before the failures there."""
        return self.suspended * (np.arange(len(self.suspended)) % 2 == 0)

    def _at_points(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        at, before = lower[1::2], upper[::2]
        return (1 - before[::-1], 1 - at[::-1]) if self.mirrored else (at, before)


def _hazard_limit(
    failed: Array, at_risk: Array, running: Array | None, side: int, risk: float
) -> Array:
    """A curve that the cumulative hazard passes, anywhere, with the chance `risk`.

    The cube root of the hazard is nearly normal (Wilson and Hilferty), so the curve lies the same
    number of that root's deviations out at every step. Simulated paths give the number.
    """
    rng, some = np.random.default_rng(0), failed > 0
    draws = min(round(_TAIL_DRAWS / risk), _MAX_DRAWS)
    d, rest = failed[some], (at_risk - failed + 1)[some]
    rises = np.log1p(rng.gamma(d, size=(draws, len(d))) / rng.gamma(rest, size=(draws, len(d))))
    passed = some.cumsum()

    def total(steps: Array) -> Array:
        return np.insert(steps.cumsum(axis=-1), 0, 0, axis=-1)[..., passed]

    paths, mean = total(rises), total(digamma(rest + d) - digamma(rest))
    variance = total(polygamma(1, rest) - polygamma(1, rest + d))
    known = mean > 0
    if running is not None:
        known, wait = running > 0, 1 / np.maximum(running, 1)
        paths += rng.standard_exponential((draws, len(d) + 1))[:, passed] * wait
        mean, variance = mean + wait, variance + wait**2
    limit = np.full(len(failed), np.inf if side > 0 else 0.0)
    if known.any():
        mean, spread = mean[known], np.sqrt(variance[known]) / (3 * mean[known])
        strays = side * (np.cbrt(paths[:, known] / mean) - 1 + spread**2) / spread
        reach = np.quantile(strays.max(axis=1), 1 - risk)
        limit[known] = mean * (1 - spread**2 + side * reach * spread).clip(0) ** 3
    return limit


def likeliest_cdf(data: Measurements, x: Array) -> tuple[Array, Array]:
    """The CDF of greatest likelihood at each of `x`, and just before it.

    It is Kaplan and Meier's, or Turnbull's where rows overlap. `x` has the outermost ends.
    """
    if table := LifeTable.of(data, x):
        return table.estimate()
    # The cells are by turns the gap before a point and the point, and last the gap after them all.
    exact, after, reached = (
        data.low == data.high,
        x.searchsorted(data.low, "right"),
        x.searchsorted(data.high),
    )
    on_point = exact & (after > reached)
    first, stop = 2 * after - on_point, 2 * reached + 1 + on_point
    first, stop, counts = tally_pairs(first, stop, data.counts)
    size = 2 * len(x) + 1
    mass = np.full(size, 1 / size)
    for _ in range(_TURNBULL_ROUNDS):  # each row shares its count among its cells, by their mass
        cdf = np.r_[0, mass.cumsum()]
        weight = counts / len(data) / (cdf[stop] - cdf[first])
        gain = (np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1)).cumsum()
        mass *= gain[:-1]
        if gain.max() < 1 + 1e-5:
            break
    cdf = mass.cumsum()
    return cdf[1::2], cdf[:-1:2]
