"""The lines drawn so far: their weighted mean, and its error."""

from dataclasses import replace

import numpy as np

from pfbox.arrays import Array
from pfbox.estimators.estimate import Settings
from pfbox.numerics.confidence import UNKNOWN, Probability, from_contributions, upper_limit, widen
from pfbox.numerics.counter import Counter
from pfbox.numerics.lines import Lines, join
from pfbox.numerics.normal import tail
from pfbox.numerics.roots import LineSearch

_WIDE = 0.2  # the feet's mean square moves by this many of its deviations, up to a factor √2
_NARROW_WEIGHT = 0.25  # once feet are wide, the lines drawn before that are the skewed ones
_NO_WEIGHT = 1e-3  # of the greatest: such a line does not count as a sample for the error


class LineSample:
    """Each array has one entry a line."""

    def __init__(self, model: Counter, dimension: int, settings: Settings) -> None:
        self.model, self.dimension, self.settings = model, dimension, settings
        self.one_line = dimension == 1 and not settings.noisy  # which is the whole answer
        self.batches: list[Lines] = []
        self.masses = np.empty(0)  # Φ(−d), the line's failing probability
        self.errors = np.empty(0)  # in that, from inexact roots
        self.merits = np.empty(0)  # the method's weights, not yet scaled
        self.spreads = np.empty(0)  # the deviation with which the foot was drawn
        self.ratios = np.empty(0)  # the standard normal density over that of the foot
        self.squares = np.empty(0)  # |foot|²
        self.unsettled = 0  # lines whose search for roots did not converge
        self.discarded = 0  # the first so many lines no longer count
        self.strata: int | None = None  # points on the one line, if g gave its scan no guidance
        self._setting_up = model.used

    def __len__(self) -> int:
        return len(self.masses)

    def add(self, search: LineSearch, weight: float, feet: Array, spread: float) -> None:
        """Add solved lines, whose standard normal `feet` were stretched by `spread`."""
        lines, squares = search.lines(), np.einsum("ij,ij->i", feet, feet)
        ratios = np.exp((self.dimension - 1) * np.log(spread) + squares * (1 - spread**2) / 2)
        self.batches.append(lines)
        self.masses = np.append(self.masses, lines.masses())
        self.errors = np.append(self.errors, search.errors())
        self.merits = np.append(self.merits, np.full(len(feet), weight))
        self.spreads = np.append(self.spreads, np.full(len(feet), spread))
        self.ratios = np.append(self.ratios, ratios)
        self.squares = np.append(self.squares, squares * spread**2)
        self.unsettled += int(search.unsettled.sum())

    def weights(self) -> Array:
        """They sum to 1, and are equal if the method gives no line any weight."""
        weights = self.merits.copy() if self.merits[self.discarded :].any() else np.ones(len(self))
        if self.discarded < len(self):
            weights[: self.discarded] = 0.0
        if self.is_wide(self.spreads.max()):
            weights = np.where(self.spreads > 1, weights, weights * _NARROW_WEIGHT)
        return weights / weights.sum()

    def probability(self, with_error: bool = True) -> Probability:
        """Σ weight × Φ(−d), with an interval that allows for skewed lines and inexact roots."""
        weights, parts = self.weights(), self.ratios * self.masses
        pf = min(float(weights @ parts), 1.0)
        if pf == 0:
            limit = upper_limit(len(self) - self.unsettled)
            if self.strata is not None:
                limit = upper_limit(self.strata)
            elif self.dimension == 1 and not self.unsettled:
                limit = tail(float(self.batches[-1].call_distance.max()))
            return Probability(0.0, None, (0.0, limit))
        if not with_error:
            return UNKNOWN._replace(pf=pf)
        found = Probability(pf, 0.0, (pf, pf))
        if not self.one_line or self.unsettled:
            # The terms of the weighted mean, linearised, have its mean and its variance.
            used = weights > _NO_WEIGHT * weights.max()
            terms = pf + used.sum() * (weights * (parts - pf))[used]
            found = from_contributions(terms - terms.mean() + pf)._replace(pf=pf)
        return widen(found, float(weights @ (self.ratios * self.errors)))

    def lines(self) -> Lines:
        weights = self.weights() * self.ratios
        return replace(join(self.batches), weights=weights, group=np.arange(len(self)))

    def calls_a_line(self) -> float:
        return (self.model.used - self._setting_up) / len(self)

    def is_wide(self, spread: float) -> bool:
        """Whether feet of this spread differ enough from standard ones to matter."""
        return (spread**2 - 1) * (self.dimension - 1) ** 0.5 > _WIDE
