"""Find where the upper bound meets the allowable probability, as some quantity varies."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pfbox.bounds.options import Options
from pfbox.bounds.result import Bound, index
from pfbox.errors import InputError

_STEPS = 14


@dataclass
class Crossing:
    """Works on the margin in β, which is nearly linear in most quantities; positive meets."""

    upper: Callable[[float], tuple[Bound, tuple[str, ...]]]
    allowable: float
    bounds: dict[float, Bound] = field(default_factory=dict)
    warnings: dict[float, tuple[str, ...]] = field(default_factory=dict)

    def margin(self, x: float) -> float:
        if x not in self.bounds:
            self.bounds[x], self.warnings[x] = self.upper(x)
        return index(self.bounds[x].pf) - index(self.allowable)

    def differ(self, a: float, b: float) -> bool:
        return (self.margin(a) >= 0) != (self.margin(b) >= 0)

    def onward(self, a: float, b: float) -> float:
        """The next try beyond `b`: a little past where the secant crosses, within reason."""
        closed = abs(self.margin(a)) - abs(self.margin(b))
        reach = 1.2 * abs(self.margin(b)) / closed if closed > 0 else np.inf
        return b + (b - a) * float(np.clip(reach, 0.5, 4))

    def solve(self, a: float, b: float) -> tuple[float, tuple[float, float], tuple[str, ...]]:
        """The crossing between two values that differ, its 95 % interval, and its warnings."""
        weight = 1.0
        for _ in range(_STEPS):
            # False position in its Illinois form, kept off the ends in case pF is 0 or 1 there.
            share = self.margin(b) / (self.margin(b) - weight * self.margin(a))
            certain = any(self.bounds[end].pf in (0, 1) for end in (a, b))
            x = b + (a - b) * (0.5 if certain else share)
            a, b, weight = (b, x, 1.0) if self.differ(x, b) else (a, x, weight / 2)
            low, high = self._span(x)
            if abs(self.margin(x)) <= max(2e-4, (high - low) / 8) and self.bounds[x].pf > 0:
                break
        else:
            jump = (
                "The upper bound jumps past the allowable probability here, rather than meeting "
                "it; the interval brackets the jump."
            )
            safe = a if self.margin(a) >= 0 else b
            return safe, (min(a, b), max(a, b)), (*self.warnings[safe], jump)
        # The slope comes from a point far enough away for noise not to set it.
        others = sorted((y for y in self.bounds if y != x), key=lambda y: abs(y - x))
        far = next((y for y in others if abs(self.margin(y)) > 2 * (high - low) + 2e-3), others[-1])
        slope = (self.margin(far) - self.margin(x)) / (far - x)
        if slope == 0:
            return x, (min(self.bounds), max(self.bounds)), self.warnings[x]
        first, second = sorted(x - end / slope for end in (low, high))
        return x - self.margin(x) / slope, (first, second), self.warnings[x]

    def _span(self, x: float) -> tuple[float, float]:
        self.margin(x)
        low, high = self.bounds[x].span
        return index(high) - index(self.allowable), index(low) - index(self.allowable)


def allowable_of(options: Options) -> float:
    if options.allowable is None:
        raise InputError("allowable", "give the allowable failure probability, such as 1e-3")
    return options.allowable
