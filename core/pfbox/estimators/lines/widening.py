"""A safeguard: draw the feet wider where rare, distant ones carry much of the probability.

A limit state can be nearly flat over the feet that a short run meets, and turn towards the origin
beyond them. The lines then agree closely with each other, and all miss the same part of pF. Wider
feet are weighted by their density ratio, so they bring no bias.
"""

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.estimators.lines.aim import Aim
from pfbox.estimators.lines.sample import LineSample
from pfbox.numerics.confidence import Probability
from pfbox.numerics.normal import mass_outside, radius_of

_LEAST_FITTED = 8  # failing lines, to fit how their probability grows with the foot's distance
_TAILS = np.array([2e-3, 2e-4, 2e-5])  # the chance of a foot beyond each radius probed
_LEAST_RISE = 2.0  # over the mean line's probability, so that a plane never fails a probe
_SAMPLED_TAIL = 0.05  # the share of widened feet that should pass a radius found to matter
# Distant feet may hold this share of the interval's upper arm. A probe sees only a part of what
# they hold, often less than half.
_UNSEEN_SHARE = 0.25
_LEAST_ARM = 0.1  # times the target error: a narrower interval is not worth more lines


class Widening:
    """Chooses the spread of the feet, which is their standard deviation."""

    def __init__(self, sample: LineSample) -> None:
        self.sample = sample
        self.too_narrow = False  # distant feet matter, but the budget cannot pay for them
        self._least = 1.0
        # Beyond this spread, the density ratios would scatter more than the lines do.
        self._widest = float((1 + 2.5 / max(sample.dimension - 1, 1) ** 0.5) ** 0.5)

    def spread(self) -> float:
        """For the next batch: above 1 where the lines so far show a concave limit state.

        If a line's probability grows as exp(b |foot|²), the best variance is 1 / (1 − 2b).
        """
        sample = self.sample
        if sample.settings.lines is not None or sample.dimension == 1 or not len(sample):
            return self._least
        used = (sample.masses > 0) & (sample.weights() > 0)
        if used.sum() < _LEAST_FITTED or sample.masses.mean() > 0.3:  # or failure is not rare
            return self._least
        x, y = sample.squares[used] - sample.squares[used].mean(), np.log(sample.masses[used])
        growth = float(x @ y / (x @ x))  # b
        error = float(np.std(y - growth * x) / np.sqrt(x @ x))
        if growth < 2 * error + 0.02 / sample.dimension**0.5:  # chance, or too slight to matter
            return self._least
        best = (1 / max(1 - 2.2 * growth, 0.1)) ** 0.5  # a tenth over, as too narrow is worse
        return max(min(best, self._widest), self._least)

    def least_lines(self) -> float:
        """Enough for a few feet in the widened tail: 62 at the default target."""
        return min(3.1 / self.sample.settings.cov, 200)

    def restart(self, found: Probability, aim: Aim) -> bool:
        """Start afresh with wider feet if the run is about to stop short of some that matter.

        The old lines no longer count: they let the run stop because they lack those feet.
        """
        sample = self.sample
        spread = min(self.needed(found, aim, _UNSEEN_SHARE), self._widest)
        if spread <= self._least:
            return False
        if sample.model.remaining < 2 * sample.calls_a_line() * self.least_lines():
            self.too_narrow = True
            return False
        self._least, sample.discarded = spread, len(sample)
        return True

    def needed(self, found: Probability, aim: Aim, share: float) -> float:
        """The spread that reaches every tail holding over `share` of the stated error, or 1.

        Feet beyond a radius have the probability p. They hold at least that stake if their lines
        fail from the distance c on, where p Φ(−c) = stake, so one call at c tests a radius.
        """
        sample, free = self.sample, self.sample.dimension - 1
        # Each probe is one call, which noise could put on either side of the limit state.
        if not free or found.pf == 0 or sample.settings.noisy:
            return 1.0
        stake = share * max(found.ci[1] - found.pf, _LEAST_ARM * sample.settings.cov * found.pf)
        radii = np.array([radius_of(free, tail) for tail in _TAILS])
        mass = np.maximum(stake / _TAILS, _LEAST_RISE * found.pf)
        counted = slice(sample.discarded, None)
        widths, counts = np.unique(sample.spreads[counted], return_counts=True)
        drawn = np.array([counts @ [mass_outside(free, r / w) for w in widths] for r in radii])
        probed = (mass < 0.5) & (drawn < 1)  # a tail that the lines reach shows in their scatter
        feet = np.concatenate([batch.feet for batch in sample.batches])
        sides = _sides(aim.direction, feet[counted], sample.masses[counted])
        radii, along = (np.repeat(each[probed], len(sides)) for each in (radii, -ndtri(mass)))
        probes = radii[:, None] * np.tile(sides, (probed.sum(), 1)) + np.outer(along, aim.direction)
        failing = np.flatnonzero(sample.model(probes[: sample.model.remaining]) <= 0)
        return float(radii[failing].max() / radius_of(free, _SAMPLED_TAIL)) if len(failing) else 1.0


def _sides(direction: Array, feet: Array, masses: Array) -> Array:
    """The two unit vectors along the axis on which the feet of the likelier lines lie."""
    feet = feet - np.outer(feet @ direction, direction)
    excess = np.maximum(masses / masses.max() - np.median(masses) / masses.max(), 1e-9)
    weighted = feet * excess[:, None]
    axis = weighted[np.argmax(excess)]
    for _ in range(8):  # power iteration, which needs no matrix of the dimension squared
        axis = weighted.T @ (weighted @ axis)
        axis /= np.linalg.norm(axis)
    return np.array([axis, -axis])
