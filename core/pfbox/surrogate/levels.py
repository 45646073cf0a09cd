"""Outputs between and beyond the few sets of constants at which a simulator has been run.

A fit over the constants as well would have too few values of them to go by. So each set has a fit
of its own, and those are combined: as a power law where that makes sense, and otherwise linearly.
"""

import numpy as np

from pfbox.arrays import Array

_ALIKE = (0.2, 0.5)  # least output over greatest: a power law takes over between these


class Levels:
    """`values` has a row for each set, and a column for each constant that differs among them."""

    def __init__(self, values: Array) -> None:
        self.values, self._size = values, np.abs(values).max(axis=0)

    def follows(self, move: Array) -> bool:
        """Whether they show what this move does. Two constants changed together show neither."""
        steps, move = (self.values - self.values[0]) / self._size, move / self._size
        return bool(np.allclose(move @ np.linalg.pinv(steps) @ steps, move, rtol=0, atol=1e-9))

    def blend(self, at: Array, outputs: Array, deviations: Array) -> tuple[Array, Array]:
        """Outputs and their deviations `at` other constants. The arrays start with the level."""
        if len(self.values) == 1:
            return outputs[0], deviations[0]
        offsets = (self.values - at) / self._size
        weights, squares = _weights(offsets), (offsets**2).sum(axis=1)
        blended = np.tensordot(weights, outputs, 1)
        if (self.values > 0).all() and (at > 0).all():
            blended = _as_power(blended, _weights(np.log(self.values / at)), outputs)
        # What a straight line would miss of a cube: its slope times the square of the distance.
        slope = np.ptp(outputs, axis=0) / np.linalg.norm(np.ptp(offsets, axis=0))
        bend = slope * max(abs(weights @ squares), squares.min())
        return blended, np.hypot(np.tensordot(np.abs(weights), deviations, 1), bend)


def _weights(offsets: Array) -> Array:
    """Of a plane fitted with the nearer levels counting for more, so that it meets each of them."""
    distance = np.linalg.norm(offsets, axis=1)
    if distance.min() < 1e-9:
        return np.eye(len(offsets))[distance.argmin()]
    nearness = distance.min() / distance
    design = np.c_[np.ones(len(offsets)), offsets / distance.max()] * nearness[:, None]
    return np.linalg.pinv(design, 1e-10)[0] * nearness


def _as_power(linear: Array, weights: Array, outputs: Array) -> Array:
    sign, size = np.sign(outputs[0]), np.maximum(np.abs(outputs), 1e-300)
    power = sign * np.exp(np.minimum(np.tensordot(weights, np.log(size), 1), 300))
    share = np.interp((sign * outputs).min(axis=0) / size.max(axis=0), _ALIKE, (0.0, 1.0))
    return linear + share * (power - linear)
