"""Where rays from the origin cross the limit state, between two radii that bracket it."""

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.numerics.counter import Counter
from pfbox.numerics.roots import LineSearch


class _Bracketed(LineSearch):
    def _dips(self, width: Array, secant: Array) -> tuple[Indices, Array]:
        """One root is wanted, and noise would show dips without end."""
        return self.line[:0], self.distance[:0]


def crossings(
    model: Counter, directions: Array, radii: Array, values: Array, tolerance: float
) -> Array:
    """The radius of each crossing, to about `tolerance`, or the best guess if the budget ends.

    `radii` and `values` have shape (n, 2), and exactly one end of each ray fails.
    """
    count, widths = len(radii), radii[:, 1] - radii[:, 0]
    search = _Bracketed(
        model,
        radii[:, :1] * directions,
        widths[:, None] * directions,
        np.arange(count),
        slope=np.nan,
        typical=1e-300,
        tolerance=1.5 * tolerance / widths.max(initial=1.0),
        cell=(np.zeros(count), np.ones(count)),
    )
    search.record(np.repeat(np.arange(count), 2), np.tile([0.0, 1.0], count), values.ravel())
    search.solve()
    if (search.value == 0).any():  # as a rounded g is, over a stretch whose near end is the root
        search.strict = True
        search.solve()
    roots = search.roots()
    return radii[:, 0] + widths * roots.distance[np.unique(roots.line, return_index=True)[1]]
