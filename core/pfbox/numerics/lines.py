"""Lines through standard normal space, and the stretches of them on which g fails."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.numerics.normal import gaussian_mass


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


def join(parts: Sequence[Lines]) -> Lines:
    """The lines of several batches, whose direction numbers all refer to the last one's list."""
    offsets = np.cumsum([0] + [len(part.feet) for part in parts])

    def stacked(name: str) -> np.ndarray:
        shift = offsets if name.endswith("_line") else 0 * offsets
        arrays = [getattr(part, name) for part in parts]
        return np.concatenate([a + by if by else a for a, by in zip(arrays, shift, strict=False)])

    names = [name for name in Lines.__dataclass_fields__ if name != "directions"]
    return replace(parts[-1], **{name: stacked(name) for name in names})
