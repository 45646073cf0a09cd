"""What a result says of its stand-in."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Surrogate:
    """How a learnt stand-in for the model fared.

    Attributes
    ----------
    points : int
        The real calls that it was fitted to.
    inherited : int
        How many of those came from earlier runs, by way of the cache.
    checks : int
        The fresh calls, unseen by it, that last checked the upper bound.
    miss : float or None
        How well it predicted those: the share by which pF would be out if it erred everywhere as it
        did at one of them, as a root mean square.
    handed_over : str or None
        Why the real model was used after all, if it was.
    """

    points: int = 0
    inherited: int = 0
    checks: int = 0
    miss: float | None = None
    handed_over: str | None = None
    # What was learnt, for previews and plots; not part of the public interface.
    tutor: Any = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        names = ("points", "inherited", "checks", "miss", "handed_over")
        return {name: getattr(self, name) for name in names}

    def __str__(self) -> str:
        if self.handed_over:
            return f"No stand-in was used: {self.handed_over}."
        learnt = f"From a stand-in learnt on {self.points:,} calls"
        if self.miss is None:
            return f"{learnt}, and not checked."
        miss = f"{100 * self.miss:.1f} % of pF"
        return (
            f"{learnt}. It predicted {self.checks:,} unseen ones with a typical miss worth {miss}."
        )
