"""The ranges of the constants that vary, as a unit cube."""

from collections.abc import Mapping

import numpy as np

from pfbox.arrays import Array
from pfbox.inputs.variables import Range

_WIDE = 3.0  # a positive range that spans more than this factor is stepped in ratios


class DesignRanges:
    """A design is a point of the cube, so that a search is blind to units and sizes."""

    def __init__(self, vary: Mapping[str, Range]) -> None:
        self.names = list(vary)
        self.low, self.high = np.array(list(vary.values()), float).T
        self._ratios = (self.low > 0) & (self.high > _WIDE * self.low)
        self._start = self._scaled(self.low)
        self._width = self._scaled(self.high) - self._start

    def __len__(self) -> int:
        return len(self.names)

    def numbers(self, design: Array) -> Array:
        x = self._start + design * self._width
        x = np.clip(np.exp(x, out=x, where=self._ratios), self.low, self.high)
        return np.where(design <= 0, self.low, np.where(design >= 1, self.high, x))

    def values(self, design: Array) -> dict[str, float]:
        return dict(zip(self.names, self.numbers(design).tolist(), strict=True))

    def design(self, values: Mapping[str, float | Array]) -> Array:
        """The nearest design within the ranges."""
        x = np.clip([float(values[name]) for name in self.names], self.low, self.high)
        return (self._scaled(x) - self._start) / self._width

    def _scaled(self, x: Array) -> Array:
        return np.log(x, out=x.copy(), where=self._ratios)
