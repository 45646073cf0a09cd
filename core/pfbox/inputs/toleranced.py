"""A dimension as a drawing gives it: a nominal value, limits, and how well they are held."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from pfbox.inputs.variables import Random, Range

# Deviations from the middle to a limit; for the normal, at a cp of 1.
SHAPES = {"normal": 3.0, "uniform": math.sqrt(3), "triangular": math.sqrt(6)}


@dataclass(frozen=True, kw_only=True)
class Toleranced(Random):
    """Its parameters are the mean and the deviation that follow from the drawing."""

    nominal: float
    limits: Range
    cp: Range = (1.0, 1.0)
    drift: float = 0.0  # how far the mean may be from the middle, in half widths

    kind = "toleranced dimension"

    @classmethod
    def of(cls, family: str, limits: Range, cp: Range, drift: float, **others: Any) -> Self:
        middle, half = (limits[0] + limits[1]) / 2, (limits[1] - limits[0]) / 2
        std = half / SHAPES[family]
        parameters = {
            "mean": (middle - drift * half, middle + drift * half),
            "std": (std / cp[1], std / cp[0]),
        }
        return cls(
            families=(family,), parameters=parameters, limits=limits, cp=cp, drift=drift, **others
        )

    @property
    def half_width(self) -> float:
        return (self.limits[1] - self.limits[0]) / 2

    def widened(self, epsilon: float) -> dict[str, Range]:
        low, high = self.parameters["mean"]
        reach = epsilon * self.epsilon_factor * self.half_width
        # The other shapes span the limits, so they move whole.
        spread = super().widened(epsilon if self.families == ("normal",) else 0.0)["std"]
        return {"mean": (low - reach, high + reach), "std": spread}

    def pinched(self) -> Self:
        pinched = super().pinched()
        cp = self.half_width / SHAPES[pinched.families[0]] / pinched.parameters["std"][0]
        return replace(pinched, drift=0.0, cp=self.cp if self.cp[0] == self.cp[1] else (cp, cp))
