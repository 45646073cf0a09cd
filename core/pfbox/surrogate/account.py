"""What a result says of its stand-in."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pfbox.models.model import Values
from pfbox.surrogate.stand_in import StandIn

_NEARBY = 0.05  # relative change in a constant within which a check still stands


def alike(first: Values, second: Values, share: float) -> bool:
    pairs = ((float(x), float(second[name])) for name, x in first.items() if not x.ndim)
    return all(abs(a - b) <= share * max(abs(a), abs(b)) for a, b in pairs)


class Checked(NamedTuple):
    """A question that real calls have probed and checked."""

    epsilon: float
    constants: Values

    def holds(self, epsilon: float, constants: Values) -> bool:
        return epsilon <= self.epsilon and alike(constants, self.constants, _NEARBY)


class Knowledge(NamedTuple):
    """What was learnt, for previews and plots. Using it makes no real call."""

    stand_in: StandIn
    caution: float  # its deviations are to be multiplied by this
    checked: tuple[Checked, ...]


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
    # Not part of the public interface.
    knowledge: Knowledge | None = field(default=None, repr=False, compare=False)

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
