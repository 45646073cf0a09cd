"""What an enclosure knows of one bound."""

from dataclasses import dataclass


@dataclass(frozen=True)
class End:
    """No allowed θ takes pF past `outer`, and some θ takes it as far as `inner`.

    So the true bound lies between the two, at the level `confidence`, which is 1 for a proof.
    """

    outer: float
    inner: float
    confidence: float
    boxes: int = 0  # the work that it took

    @property
    def span(self) -> tuple[float, float]:
        return min(self.outer, self.inner), max(self.outer, self.inner)

    def within(self, gap: float) -> bool:
        low, high = self.span
        return high <= (1 + gap) * low
