"""A plan of inspections: when they are made, what they find, and what they cost.

Equations are those of de Angelis 2015, thesis.
"""

from dataclasses import dataclass

import numpy as np

from pfbox.arrays import Array

MAX_INSPECTIONS = 60


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The `[inspection]` table. Damage that is found is repaired for good."""

    mission_time: float
    times: tuple[float, ...] = ()  # in ascending order
    quality: float = 1.0
    p0: float = 0.0
    f1: float = 0.0
    f2: float = 0.0
    max_quality: float | None = None
    visit_cost: float = 0.0
    inspection_cost: float = 0.0  # for each unit of quality
    repair_cost: float = 0.0
    failure_cost: float = 0.0
    discount_rate: float = 0.0
    time_unit: str = ""
    damage_unit: str = ""

    @property
    def has_costs(self) -> bool:
        return any((self.visit_cost, self.inspection_cost, self.repair_cost, self.failure_cost))

    def miss(self, damage: Array) -> Array:
        """1 − POD, where POD = (1 − p0)(1 − exp(q (f1 − f2 D))), and no less than 0 (Eq. 6.3)."""
        # In place, since an optimisation spends much of its time here.
        chance = np.asarray(np.multiply(damage, -self.f2, dtype=float))
        chance += self.f1
        chance *= self.quality
        if not chance.max(initial=0) <= 0:
            np.minimum(chance, 0, out=chance)
        np.exp(chance, out=chance)
        chance *= 1 - self.p0
        chance += self.p0
        return chance

    def discount(self) -> Array:
        """What a unit spent at each inspection is worth at time 0 (Eq. 6.2)."""
        return (1 + self.discount_rate) ** -np.array(self.times, float)

    def cost_of_inspecting(self) -> float:
        each = self.visit_cost + self.inspection_cost * self.quality
        return float(each * self.discount().sum())
