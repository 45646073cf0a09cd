"""One margin as the least of a few smooth *branches*, each with a process of its own.

A model often gives the worst of several checks. No one smooth function follows that: a branch in
larger units is a cliff, and a resonance is a dip that depends on other inputs than the rest. Each
call lies on one branch, and says of the others only that they are higher there.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, stdtr

from pfbox.arrays import Array, Indices, Mask
from pfbox.surrogate.chart import Places
from pfbox.surrogate.process import GaussianProcess, Tuning, Warp
from pfbox.surrogate.tuning import tune

_MOST_BRANCHES = 3
_CALLS_A_COORDINATE = 8  # that a branch needs before it may be split
_LEAST_A_COORDINATE = 3  # with fewer calls than this, a branch is hardly known
SHOCK = 4.0  # a surprise, in deviations, that the present settings cannot explain
_ODD = 3.0  # deviations below its prediction, at which a call may lie on another branch
_GAIN, _GAIN_A_CALL = 15.0, 0.3  # in log density, that a further branch must bring
_FREEDOM = 4.0  # of Student's t, for errors whose tails are heavy
_VAGUE = 0.5  # of the scatter of a branch's values: a deviation that marks a place as far from them
_DROP, _LEAST_DROP = 0.3, 0.15  # of a predicted margin, and of the usual one: a fall that matters
_CLEAR, _MOST_FLOORS = 2.5, 128  # deviations above a floor at which it says little; floors used


class Branching(NamedTuple):
    tunings: list[Tuning]
    owner: Indices  # the branch of each call

    def processes(self, places: Places, g: Array) -> list[GaussianProcess]:
        return [_floored(places, g, self.owner == k, t) for k, t in enumerate(self.tunings)]

    def densities(self, places: Places, g: Array) -> Array:
        """For each call (rows) on each branch: the log density of its value, given the others."""
        predicted = [_left_out(places, g, self.owner == k, t) for k, t in enumerate(self.tunings)]
        return _log_densities(g, [tuning.warp for tuning in self.tunings], predicted)

    def dips(self, places: Places, g: Array) -> Mask:
        """Calls that are far lower than their neighbours, and too few to learn from."""
        counts, found = np.bincount(self.owner), np.zeros(len(g), bool)
        for k, tuning in enumerate(self.tunings):
            own = self.owner == k
            if counts[k] < min(_LEAST_A_COORDINATE * places.curved.shape[1], counts.max()):
                found |= own
            else:
                y, (mean, deviation) = tuning.warp(g), _left_out(places, g, own, tuning)
                found |= own & matters(mean, y) & (y < mean - SHOCK * deviation)
        return found

    def merit(self, places: Places, g: Array) -> float:
        own = self.densities(places, g)[np.arange(len(g)), self.owner]
        return float(own.sum()) - len(self.tunings) * max(_GAIN, _GAIN_A_CALL * len(g))


def whole(places: Places, g: Array) -> Branching:
    return Branching([tune(places, g, None, True)], np.zeros(len(g), int))


def retuned(places: Places, g: Array, earlier: Branching, afresh: bool) -> Branching:
    """With new settings, and with a branch more or only one if that predicts the calls better."""
    found = _tuned(places, g, earlier, afresh)
    rivals: list[Branching | None] = []
    if len(found.tunings) > 1:
        found = _regrouped(places, g, found)
        rivals += [whole(places, g)] if afresh else []
    if len(found.tunings) < _MOST_BRANCHES:
        rivals.append(_split(places, g, found))
    choices = [found, *filter(None, rivals)]
    return max(choices, key=lambda each: each.merit(places, g)) if choices[1:] else found


def likeliest(processes: list[GaussianProcess], places: Places, g: Array) -> Indices:
    """The branch on which each new call lies."""
    if len(processes) == 1:
        return np.zeros(len(g), int)
    predicted = [process.predict(places) for process in processes]
    return _log_densities(g, [process.warp for process in processes], predicted).argmax(axis=1)


def matters(predicted: Array, real: Array) -> Mask:
    """Whether a warped margin is so much lower than predicted that failure may lie that way."""
    return (predicted > 0) & (predicted - real > np.maximum(_DROP * predicted, _LEAST_DROP))


def excess(clearance: Array) -> Array:
    """The mean of a standard normal variable that is known to exceed −`clearance`."""
    clearance = np.maximum(clearance, -1e3)
    return np.exp(-(clearance**2) / 2 - log_ndtr(clearance)) / np.sqrt(2 * np.pi)


def _tuned(places: Places, g: Array, branches: Branching, afresh: bool) -> Branching:
    kept, owner = np.unique(branches.owner, return_inverse=True)
    young = (np.bincount(owner) < _CALLS_A_COORDINATE * places.curved.shape[1]) & (len(kept) > 1)
    tunings = [
        tune(places.take(owner == k), g[owner == k], branches.tunings[old], afresh or young[k])
        for k, old in enumerate(kept)
    ]
    return Branching(tunings, owner)


def _regrouped(places: Places, g: Array, branches: Branching) -> Branching:
    owner = branches.densities(places, g).argmax(axis=1)
    moved = (owner != branches.owner).any()
    return _tuned(places, g, branches._replace(owner=owner), False) if moved else branches


def _split(places: Places, g: Array, branches: Branching) -> Branching | None:
    """Take from the largest branch the calls that lie below the smooth roof of its others."""
    k = int(np.bincount(branches.owner).argmax())
    rows = np.flatnonzero(branches.owner == k)
    if len(rows) < _CALLS_A_COORDINATE * places.curved.shape[1]:
        return None
    own, values, old = places.take(rows), g[rows], branches.tunings[k]
    mean, deviation = _left_out(own, values, np.ones(len(rows), bool), old)
    if deviation.max() < _LEAST_DROP / _ODD and np.abs(old.warp(values) - mean).max() < _LEAST_DROP:
        return None
    roof, tuning = _on_a_plain_roof(own, values), None
    for _ in range(4):
        tuning = tune(own.take(roof), values[roof], tuning, False)
        y, (mean, deviation) = tuning.warp(values), _left_out(own, values, roof, tuning)
        before, roof = roof, y > mean - _ODD * deviation
        if not matters(mean, y)[~roof].any():
            return None
        if (before == roof).all():
            break
    assert tuning is not None
    owner, tunings = branches.owner.copy(), [*branches.tunings]
    owner[rows[~roof]], tunings[k] = len(tunings), tuning
    tunings.append(tune(own.take(~roof), values[~roof], None, True))
    return _regrouped(places, g, Branching(tunings, owner))


def _on_a_plain_roof(places: Places, g: Array) -> Mask:
    """The calls near a trend that is fitted with ever less regard for those below it."""
    basis = np.column_stack([np.ones(len(g)), places.curved, places.curved**2])
    least, fits = 1e-6 * (np.median(np.abs(g)) or 1.0), []
    for values in (g, *places.curved.T, *-places.curved.T):
        weights = np.where(values >= np.median(values), 1.0, 1e-3) * (g >= np.quantile(g, 0.1))
        for _ in range(8):
            slopes = np.linalg.lstsq(basis * weights[:, None], g * weights, rcond=None)[0]
            residual = g - basis @ slopes
            scale = max(2 * float(np.quantile(np.abs(residual), 0.4)), least)
            weights = (1 + (residual / scale) ** 2) ** np.where(residual > 0, -0.25, -1.0)
        loss = np.log1p((residual / scale) ** 2) @ np.where(residual > 0, 2.0, 0.2) / len(g)
        fits.append((np.log(scale) + loss, residual > -2 * scale))
    return min(fits, key=lambda fit: fit[0])[1]


def _left_out(places: Places, g: Array, own: Mask, tuning: Tuning) -> tuple[Array, Array]:
    """The mean and deviation at every call, predicted from the `own` calls but itself."""
    y = tuning.warp(g)
    process = GaussianProcess(places.take(own), y[own], tuning)
    mean, deviation = np.empty((2, len(g)))
    deviation[own] = process.left_out_deviation
    mean[own] = y[own] - process.left_out * deviation[own]
    mean[~own], deviation[~own] = process.predict(places.take(~own))
    return mean, deviation


def _log_densities(g: Array, warps: list[Warp], predicted: list[tuple[Array, Array]]) -> Array:
    """For each call (rows) and branch: that it gave this value, and that the others are higher."""
    here, higher = np.empty((2, len(g), len(warps)))
    for k, (warp, (mean, deviation)) in enumerate(zip(warps, predicted, strict=True)):
        surprise = (warp(g) - mean) / deviation
        here[:, k] = -(_FREEDOM + 1) / 2 * np.log1p(surprise**2 / _FREEDOM)
        here[:, k] += warp.log_slope(g) - np.log(deviation)
        higher[:, k] = np.log(stdtr(_FREEDOM, -np.minimum(surprise, 1e9)))
    return here + higher.sum(axis=1, keepdims=True) - higher


def _floored(places: Places, g: Array, own: Mask, tuning: Tuning) -> GaussianProcess:
    """A process through its `own` calls that stays above the others.

    Worst first, each such floor is given the value that is expected above it. Far from its own
    calls a branch is taken to be as high as it has been seen, or it would threaten everywhere.
    """
    y, used = tuning.warp(g), own.copy()
    process = GaussianProcess(places.take(own), y[own], tuning)
    if own.all():
        return process
    others = np.flatnonzero(~own)
    mean, covariance = process.mean(places.take(others)), process.covariance(places.take(others))
    deviation = np.sqrt(covariance.diagonal())
    as_high_as_seen = np.maximum(y[others], np.minimum(mean + deviation, y[own].max()))
    floors = np.where(deviation > _VAGUE * y[own].std(), as_high_as_seen, y[others])
    for _ in range(_MOST_FLOORS):
        deviation = np.sqrt(np.maximum(covariance.diagonal(), process.noise))
        clearance = np.where(used[others], np.inf, (mean - floors) / deviation)
        i = int(clearance.argmin())
        if clearance[i] > _CLEAR:
            break
        rise, column = float(excess(clearance[i])), covariance[i] / deviation[i]
        y[others[i]], used[others[i]] = mean[i] + deviation[i] * rise, True
        mean, covariance = mean + rise * column, covariance - np.outer(column, column)
    return GaussianProcess(places.take(used), y[used], tuning)
