"""Rays from the origin: random directions, the chi distribution of the radius, and crossings."""

import numpy as np

from pfbox.arrays import Array
from pfbox.numerics.counter import Counter


def crossings(
    g: Counter, directions: Array, radii: Array, values: Array, tolerance: float
) -> Array:
    """Where each ray crosses the limit state, between two radii of which exactly one fails.

    `radii` and `values` have shape (n, 2). All rays advance together, by secants through their
    last two points, or by bisection where those stall, as at a jump. If the budget ends first,
    the best guess so far is returned.
    """
    last, value = radii[:, 1].copy(), values[:, 1].copy()
    other = radii[:, 0].copy()  # the bracket's other end
    root = _secant(other, values[:, 0], last, value)
    active = np.arange(len(root))
    for _ in range(30):
        if not 0 < len(active) <= g.remaining:
            break
        low = np.minimum(last[active], other[active])
        high = np.maximum(last[active], other[active])
        # A secant that hugs an end says little, as when g is exactly 0 where it fails.
        margin = np.minimum(tolerance / 2, (high - low) / 4)
        trial = np.clip(root[active], low + margin, high - margin)
        found = g(trial[:, None] * directions[active])
        crossed = (found <= 0) != (value[active] <= 0)
        other[active] = np.where(crossed, last[active], other[active])
        guess = _secant(last[active], value[active], trial, found)
        falling = (np.abs(found) < 0.5 * np.abs(value[active])) & (found != 0)
        inside = (guess - trial) * (guess - other[active]) <= 0
        beside_zero = (value[active] == 0) & crossed & (np.abs(guess - trial) < tolerance)
        trusted = (inside & falling) | beside_zero
        root[active] = np.where(trusted, guess, (trial + other[active]) / 2)
        # Where g is 0 at one point alone, a look just inside the bracket closes it.
        exact = (found == 0) & (value[active] != 0)
        root[active] = np.where(exact, trial, root[active])
        last[active], value[active] = trial, found
        settled = trusted & (np.abs(guess - trial) < tolerance)
        active = active[~(settled | (np.abs(trial - other[active]) < tolerance))]
    return root


def _secant(a: Array, g_a: Array, b: Array, g_b: Array) -> Array:
    flat = g_a == g_b
    return np.where(flat, (a + b) / 2, b + (a - b) * (g_b / np.where(flat, 1.0, g_b - g_a)))
