"""The two bounds on the failure probability, by name."""

from typing import Literal

Side = Literal["lower", "upper"]
SIDES: tuple[Side, Side] = ("lower", "upper")
# Each bound minimises this multiple of g, or of the reliability index.
SIGN: dict[Side, float] = {"lower": -1.0, "upper": 1.0}
