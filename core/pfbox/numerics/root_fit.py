"""The line search for a g that carries sampling noise: one root a line, fitted by regression."""

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.numerics.roots import LineSearch, Roots

_SPREAD = 0.5  # of the calls about the root: wide against the noise, narrow against curvature
_LEAST_CALLS = 5
_MOST_CALLS = 13


class LineFit(LineSearch):
    """Calls g in pairs either side of the fitted root, until there are calls on both sides."""

    def errors(self) -> Array:
        """Nothing: noise in the roots already shows in the scatter between lines."""
        return np.zeros(len(self.feet))

    def _fit(self) -> tuple[Array, Array]:
        """Each line's root and slope, from a straight line fitted mostly to the calls nearby."""
        line, c, v, size = self.line, self.distance, self.value, len(self.feet)
        weight = np.ones(len(line))
        for _ in range(3):
            weight /= np.bincount(line, weight, size)[line]
            centre, level = np.bincount(line, weight * c, size), np.bincount(line, weight * v, size)
            offset = c - centre[line]
            # The expected slope counts a little, and is all there is after one call.
            trust = np.where(np.isnan(self.slope), 0.0, 1e-3)
            rise = np.bincount(line, weight * offset * v, size) - trust * np.nan_to_num(self.slope)
            slope = rise / (np.bincount(line, weight * offset * offset, size) + trust)
            root = np.where(level > 0, np.inf, -np.inf)
            root = np.where(slope < 0, centre - level / slope, root)
            weight = 1 / (1 + (c - np.clip(root, self.low, self.high)[line]) ** 2) ** 2
        return np.where(self._calls() > 0, root, np.inf), slope

    def _roots(self, width: Array, secant: Array) -> Roots:
        root, slope = self._fit()
        line = np.flatnonzero((root > self.low) & (root < self.high))
        yes = np.ones(len(line), dtype=bool)
        return Roots(line, root[line], slope[line], yes, np.zeros(len(line)), yes, root[line])

    def _failing_ends(self) -> tuple[Indices, Indices]:
        with np.errstate(all="ignore"):
            root = self._fit()[0]
        searched = self.low < self.high
        from_start, to_end = searched & (root <= self.low), searched & (root < self.high)
        return np.flatnonzero(from_start), np.flatnonzero(to_end)

    def _next_calls(self, count: int) -> tuple[Indices, Array]:
        root, calls = self._fit()[0], self._calls()
        line = np.flatnonzero(calls)
        end = np.cumsum(calls)[line]
        first, last = self.distance[end - calls[line]], self.distance[end - 1]
        aim = np.clip(root[line], self.low[line], self.high[line])
        inside = aim == root[line]
        more = (aim < first) | (aim > last) | (inside & (calls[line] < _LEAST_CALLS))
        more &= (calls[line] < _MOST_CALLS) & (count < _MOST_CALLS)
        line, aim = line[more], np.clip(aim, first - 2, last + 2)[more]
        spread = _SPREAD / (1 + 0.1 * count)  # never the same point twice
        return (
            np.tile(line, 2),
            np.concatenate(
                [
                    np.maximum(aim - spread, self.low[line]),
                    np.minimum(aim + spread, self.high[line]),
                ]
            ),
        )


def line_search(noisy: bool) -> type[LineSearch]:
    """The kind of search that suits g."""
    return LineFit if noisy else LineSearch
