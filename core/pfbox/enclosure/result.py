"""What an enclosure knows of the bounds."""

from dataclasses import dataclass
from typing import Any

from pfbox.display import probability


@dataclass(frozen=True)
class End:
    """No allowed θ takes pF past `outer`, and some θ takes it as far as `inner`.

    So the true bound lies between the two, at the level `confidence`, which is 1 for a proof.
    """

    outer: float
    inner: float
    confidence: float

    @property
    def span(self) -> tuple[float, float]:
        return min(self.outer, self.inner), max(self.outer, self.inner)

    def within(self, gap: float) -> bool:
        low, high = self.span
        return high <= (1 + gap) * low


UNKNOWN_LOWER, UNKNOWN_UPPER = End(0.0, 1.0, 1.0), End(1.0, 0.0, 1.0)


@dataclass(frozen=True)
class Enclosure:
    """Limits on every pF that the inputs allow, with no search error.

    Attributes
    ----------
    low, high : float
        No allowed values of the imprecise parameters take pF below `low` or above `high`.
    confidence : float
        1 for a proof, and otherwise the level at which the limits hold despite sampling error.
    """

    lower: End
    upper: End

    @property
    def low(self) -> float:
        return self.lower.outer

    @property
    def high(self) -> float:
        return self.upper.outer

    @property
    def confidence(self) -> float:
        """1 for a proof, and otherwise the level at which it holds despite sampling error."""
        return min(self.lower.confidence, self.upper.confidence)

    @property
    def basis(self) -> str:
        return "proved" if self.confidence == 1 else "enclosed"

    def verdict(self, allowable: float) -> str:
        if self.high <= allowable:
            return "meets"
        if self.low > allowable:
            return "fails"
        return "depends" if self.lower.inner <= allowable < self.upper.inner else "unclear"

    def level(self) -> str:
        return "proved" if self.confidence == 1 else f"{100 * self.confidence:g} % confidence"

    def __str__(self) -> str:
        if not self.high:
            return "nothing that the inputs allow can fail (proved)"
        low, high = probability(self.low, "down"), probability(self.high, "up")
        return f"every pF that the inputs allow lies between {low} and {high} ({self.level()})"

    def to_dict(self) -> dict[str, Any]:
        return {"low": self.low, "high": self.high, "confidence": self.confidence}
