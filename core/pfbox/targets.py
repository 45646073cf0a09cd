"""Probabilities as engineers state them: plain, in per cent, in ppm, or as a reliability index."""

import math
import re
from statistics import NormalDist
from typing import Any, Self

UNITS = ("", "%", "ppm", "β")
_MAX_LENGTH = 100
PARTS = {"": 1.0, "%": 100.0, "ppm": 1e6}
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_SHARE = re.compile(rf"({_NUMBER}) *(%|ppm|)")
_INDEX = re.compile(rf"(?:β|beta) *(?:=|≥|>=|) *({_NUMBER})")
_FORMS = "write a probability such as 1e-3, or text such as '0.1 %', '1000 ppm' or 'beta = 3.1'"


class Target(float):
    """An allowable probability that remembers the `unit` it was stated in."""

    unit: str

    def __new__(cls, probability: float, unit: str = "") -> Self:
        target = super().__new__(cls, probability)
        target.unit = unit
        return target

    @property
    def written(self) -> float | str:
        """As a study file holds it."""
        return stated(self, self.unit, digits=12) if self.unit else float(self)


def read_target(value: Any) -> Target:
    """Raises ValueError, with the cause."""
    if isinstance(value, str):
        text = " ".join(value.lower().replace("−", "-").split())
        if len(text) > _MAX_LENGTH:
            raise ValueError(f"is too long; {_FORMS}")
        if share := _SHARE.fullmatch(text):
            value = Target(float(f"{float(share[1]) / PARTS[share[2]]:.15g}"), share[2])
        elif index := _INDEX.fullmatch(text):
            if float(index[1]) < 0:
                raise ValueError("a negative β allows failure more often than not; drop the sign")
            value = Target(math.erfc(float(index[1]) / math.sqrt(2)) / 2, "β")
        else:
            raise ValueError(f"cannot read {value[:60]!r}; {_FORMS}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {str(value)[:60]!r}; {_FORMS}")
    if not 0 < value < 1:
        raise ValueError(f"must lie between 0 and 1 as a probability; {_FORMS}")
    return Target(value, unit_of(value))


def unit_of(allowable: float | None) -> str:
    return allowable.unit if isinstance(allowable, Target) else ""


def stated(probability: float, unit: str | None = None, digits: int = 4) -> str:
    """Text that `read_target` reads back. The unit is by default the target's own."""
    unit = unit_of(probability) if unit is None else unit
    if unit != "β":
        value = float(f"{probability * PARTS[unit]:.{digits}g}")
        return f"{value:.15g} {unit}".strip()
    if not 0 < probability < 1:
        return "β = ∞" if probability <= 0 else "β = −∞"
    return f"β = {round(-NormalDist().inv_cdf(probability), digits) + 0.0:.{digits}g}"
