"""The one shape of result that every method and approach returns."""

from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtri

from pfbox.bounds.bound import BOUND_COLUMNS, Bound, RequirementBounds, json_data, json_fields
from pfbox.bounds.printing import BASES, VERDICTS, PrintedResult
from pfbox.diagnostics import Code, Diagnosed, Diagnostic
from pfbox.enclosure.result import Enclosure
from pfbox.surrogate.account import Surrogate

__all__ = [
    "BASES",
    "BOUND_COLUMNS",
    "VERDICTS",
    "Bound",
    "RequirementBounds",
    "Result",
    "Span",
    "clearly_apart",
    "clearly_below",
    "index",
    "json_data",
    "json_fields",
]

_MISSED = 1.5  # a factor between two intervals that shows a missed mode, not just rough estimates

Span = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Result(Diagnosed, PrintedResult):
    """Bounds on the failure probability. For a precise study they are equal.

    Printing it gives the command line's table, and `to_dict()` its JSON.

    Attributes
    ----------
    lower, upper : Bound
        The least and the greatest failure probability that the inputs allow.
    verdict : str or None
        Against `allowable`: "meets", "fails", "depends" (on what is unknown) or "unclear".
    verdict_basis : str or None
        What the verdict rests on: "proved", "enclosed" or "searched".
    allowable : float or None
        The allowable failure probability, if one was given.
    enclosure : Enclosure or None
        Limits that no search can have missed. None unless the model is a formula that can be
        enclosed.
    requirements : dict
        By name, each named requirement's own `lower` and `upper` bounds and `warnings`.
    governing : str or None
        The requirement with the greatest upper bound; None if none is known to fail.
    rivals : tuple of str
        The other requirements that cannot be told from it within their errors.
    boxes : int
        The work of the enclosure, which is no part of `evaluations`.
    evaluations : int
        The number of calls of the real model.
    surrogate : Surrogate or None
        How a learnt stand-in for the model fared; None if none was asked for.
    focal_elements : int or None
        How many the random-set approach propagated; None for the double loop.
    method : str
        The estimator.
    approach : str
        "double-loop" or "random-set".
    epsilon : float
        The radius of imprecision.
    seed : int
        The seed of the random numbers.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    lower: Bound
    upper: Bound
    evaluations: int
    method: str
    approach: str
    epsilon: float
    seed: int
    warnings: tuple[Diagnostic, ...] = ()
    allowable: float | None = None
    focal_elements: int | None = None
    # What a preview can reuse; not part of the public interface.
    archive: Any = field(default=None, compare=False)
    enclosure: Enclosure | None = None
    boxes: int = 0
    surrogate: Surrogate | None = field(default=None, kw_only=True)
    requirements: dict[str, RequirementBounds] = field(default_factory=dict, kw_only=True)
    units: dict[str, str] = field(default_factory=dict, kw_only=True)  # of the inputs, to print

    @property
    def governing(self) -> str | None:
        """The requirement with the greatest upper bound."""
        failing = {name: each.upper.pf for name, each in self.requirements.items() if each.upper.pf}
        return max(failing, key=failing.__getitem__, default=None)

    @property
    def rivals(self) -> tuple[str, ...]:
        """The requirements that cannot be told from the governing one within their errors."""
        if (first := self.governing) is None:
            return ()
        least = self.requirements[first].upper.span[0]
        near = (name for name, each in self.requirements.items() if each.upper.span[1] >= least)
        return tuple(name for name in near if name != first)

    @property
    def verdict(self) -> str | None:
        """Against `allowable`: meets, fails, depends (on what is unknown) or unclear.

        It is unclear when sampling error, or what a warning suspects, could change the answer.
        """
        return None if self.allowable is None else self._judged(self.allowable)[0]

    @property
    def verdict_basis(self) -> str | None:
        """What the verdict rests on: proved, enclosed (with sampling error), or only searched."""
        return None if self.allowable is None else self._judged(self.allowable)[1]

    def _judged(self, allowable: float) -> tuple[str, str]:
        searched, enclosure = self._searched(allowable), self.enclosure
        if enclosure is None:
            return searched, "searched"
        enclosed = enclosure.verdict(allowable)
        if enclosed == "unclear":
            refuted = enclosure.upper.inner > allowable and searched == "meets"
            return "unclear" if refuted else searched, "searched"
        # The enclosure settles what sampling error left open, but another method keeps its faults.
        codes = {warning.code for warning in self.warnings}
        settles = self.method == "auto" and Code.ENCLOSURE_CONFLICT not in codes
        if searched == enclosed or (searched == "unclear" and settles):
            return enclosed, enclosure.basis
        return "unclear", "searched"

    def _searched(self, allowable: float) -> str:
        lower, upper = self.lower.span, self.upper.span
        if upper[1] <= allowable:
            return "unclear" if any(w.doubts("upper") for w in self.warnings) else "meets"
        if lower[0] > allowable:
            return "fails"
        return "depends" if lower[1] <= allowable < upper[0] else "unclear"

    def to_dict(self) -> dict[str, Any]:
        run = json_fields(
            self, "lower upper evaluations focal_elements method approach epsilon seed"
        )
        judged = json_fields(self, "allowable verdict verdict_basis enclosure boxes surrogate")
        named = json_fields(self, "requirements governing rivals")
        return run | judged | named | self.warning_keys()


def index(pf: float) -> float:
    """The reliability index, kept finite so that searches can compare and subtract it."""
    return -float(ndtri(min(max(pf, 1e-300), 1 - 1e-16)))


def clearly_below(first: Span, second: Span, factor: float = _MISSED) -> bool:
    """Whether one interval of a probability lies below another by more than `factor`."""
    return first[1] * factor < second[0]


def clearly_apart(first: Span, second: Span, factor: float = _MISSED) -> bool:
    return clearly_below(first, second, factor) or clearly_below(second, first, factor)
