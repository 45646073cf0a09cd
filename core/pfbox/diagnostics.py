"""Warnings that a program can tell apart: each has a code, and names the bound it is about."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Any, Self

from pfbox.sides import Side
from pfbox.spelling import spelled


class Code(StrEnum):
    """What a warning is about. The values are public, and are listed in the manual."""

    # An estimate may be further out than its interval says.
    APPROXIMATION = auto()
    BUDGET = auto()
    MISSED_MODE = auto()
    NOT_CONVERGED = auto()
    UNRELIABLE_ERROR = auto()
    ALTERED_NUMBER = auto()
    # The bounds may be wider than those found.
    MISSED_EXTREME = auto()
    NOT_SETTLED = auto()
    ENCLOSURE_CONFLICT = auto()
    # The rest are remarks: they leave a verdict standing.
    UNCHECKED_SEARCH = auto()
    NARROW_PEAK = auto()
    ENCLOSURE_OPEN = auto()
    NO_FAILURE = auto()
    OTHER_METHOD = auto()
    UNDEFINED = auto()
    NO_EFFECT = auto()
    LIKELY_SLIP = auto()
    LIMITED_ANSWER = auto()
    EARLIER_CALLS = auto()
    BLIND_CACHE = auto()


_DOUBTS = frozenset(list(Code)[: list(Code).index(Code.UNCHECKED_SEARCH)])


class Diagnostic(str):
    """A warning that a program can tell from others. It is a string, and reads as its message.

    Parameters
    ----------
    code : str
        What it is about, such as "budget" or "missed_mode". The manual lists the codes.
    message : str
        The warning in words.
    side : {"lower", "upper"}, optional
        The bound that it concerns, or None for both. All three are kept as attributes.

    Examples
    --------
    >>> import pfbox
    >>> result = pfbox.analyse(pfbox.load("tie-rod"), method="form")
    >>> "approximation" in [warning.code for warning in result.diagnostics]
    True
    """

    code: Code
    side: Side | None

    def __new__(cls, code: Code, message: str, side: Side | None = None) -> Self:
        diagnostic = super().__new__(cls, message)
        diagnostic.code, diagnostic.side = code, side
        return diagnostic

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.message, self.side

    def __str__(self) -> str:
        return spelled(self.message)  # for `print`

    def __repr__(self) -> str:
        return repr(str(self))

    def __format__(self, style: str) -> str:
        return format(self.message, style)  # so that no other message depends on the terminal

    @property
    def message(self) -> str:
        return str.__str__(self)

    def doubts(self, side: Side) -> bool:
        """Whether the bound on this side may be wrong by more than its interval."""
        return self.code in _DOUBTS and self.side in (None, side)

    def prefixed(self, context: str, side: Side | None = None) -> "Diagnostic":
        """The same warning, saying where it arose."""
        return Diagnostic(self.code, f"{context}: {self}", side or self.side)

    def to_dict(self) -> dict[str, Any]:
        return {"code": self.code.value, "side": self.side, "message": self.message}


def distinct(warnings: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(dict.fromkeys(warnings))


class Diagnosed:
    """A result whose warnings are all diagnostics."""

    warnings: tuple[Any, ...]

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        return self.warnings

    def warning_keys(self) -> dict[str, Any]:
        return {
            "warnings": [warning.message for warning in self.diagnostics],
            "diagnostics": [warning.to_dict() for warning in self.diagnostics],
        }
