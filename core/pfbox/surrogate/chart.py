"""The coordinates in which g is learnt. They are physical, so they stay put as θ moves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pfbox.arrays import Array, Indices, Mask

_DEVIATIONS = 3.0  # in one unit of a coordinate, so that failure lies about a unit out
_KNEE = 1e-4  # of a positive input's median: below it the logarithm gives way to a straight line
_CONSTANT_UNIT = 0.5  # of a constant's own size
_MOST_KEPT = 6  # inputs that keep a coordinate of their own when the dimension is reduced


class Places(NamedTuple):
    straight: Array  # each input, shifted and scaled
    curved: Array  # the same, but with the logarithms of positive inputs

    def take(self, rows: Indices | Mask) -> "Places":
        return Places(self.straight[rows], self.curved[rows])


@dataclass(frozen=True, eq=False)
class Chart:
    """Maps rows of inputs, followed by any constants that vary, to `Places`."""

    centre: Array
    unit: Array
    positive: Mask
    mixing: Array | None = None  # (columns, coordinates), if there are fewer of the latter

    @classmethod
    def of(cls, usual: Array, positive: Mask) -> Self:
        """From a sample of the inputs as they usually are."""
        centre = np.median(usual, axis=0)
        spread = np.subtract(*np.quantile(usual, [0.93, 0.07], axis=0))  # three deviations
        spread = np.where(spread > 0, spread, _DEVIATIONS * usual.std(axis=0))
        varies = np.ptp(usual, axis=0) > 0
        unit = np.where(varies, spread, np.where(centre == 0, 1.0, np.abs(centre)))
        return cls(centre, unit, positive & (centre > 0))

    def __call__(self, x: Array) -> Places:
        straight = (x - self.centre) / self.unit
        curved, which = straight.copy(), self.positive
        centre = self.centre[which]
        logarithm = np.arcsinh(x[:, which] / (_KNEE * centre)) - np.arcsinh(1 / _KNEE)
        curved[:, which] = logarithm * (centre / self.unit[which])
        if self.mixing is None:
            return Places(straight, curved)
        return Places(straight @ self.mixing, curved @ self.mixing)

    def with_constant(self, value: float) -> Self:
        """With one more column, for a constant that has had this value so far."""
        mixing = self.mixing
        if mixing is not None:
            mixing = np.pad(mixing, ((0, 1), (0, 1)))
            mixing[-1, -1] = 1.0
        unit = _CONSTANT_UNIT * abs(value) or 1.0
        centre, units = np.append(self.centre, value), np.append(self.unit, unit)
        return type(self)(centre, units, np.append(self.positive, value > 0), mixing)

    def reduced(self, slopes: Array) -> Self:
        """The weightiest inputs, and for each margin one sum of the rest along its `slopes`."""
        slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
        kept = np.argsort(-np.abs(slopes).max(axis=1), kind="stable")[:_MOST_KEPT]
        slopes[kept] = 0.0
        sums = slopes / np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
        return replace(self, mixing=np.hstack([np.eye(len(slopes))[:, kept], sums]))
