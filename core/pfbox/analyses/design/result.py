"""The ranges of a constant that meet the target, and how they read."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pfbox.analyses.crossing import Supported
from pfbox.bounds.result import BOUND_COLUMNS, Bound, json_fields
from pfbox.diagnostics import Diagnostic
from pfbox.display import Summary, Tabular, digits_for
from pfbox.enclosure.result import Enclosure
from pfbox.surrogate.account import Surrogate
from pfbox.targets import stated


@dataclass(frozen=True, repr=False)
class Design(Supported, Summary):
    """The values of a constant at which the upper bound meets the allowable probability.

    Attributes
    ----------
    constant : str
        Its name.
    unit : str
        Its unit, or empty text.
    ranges : tuple of (float or None, float or None)
        Every (low, high) in which the target is met. An end is None if the target is met as far
        as the constant was scanned.
    best : float or None
        The value with the least upper bound; None if that is 0, or goes on falling towards an end.
    value : float
        The end of a range that is nearest to the study's own value.
    ci : (float, float) or None
        The 95 % interval of `value`; None for FORM and SORM.
    meets : str
        The side of `value` on which the target is met: "above" or "below".
    allowable : float
        The target.
    epsilon : float
        The radius of imprecision.
    tried : tuple of (float, Bound)
        Each value tried, with the upper bound there.
    verdict_basis : str
        What the upper bound at the answer rests on: "enclosed" or "searched".
    enclosure : Enclosure or None
        That of the upper bound nearest to the answer, for a formula.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    constant: str
    value: float
    ci: tuple[float, float] | None
    meets: str
    ranges: tuple[tuple[float | None, float | None], ...]
    best: float | None
    edge_intervals: tuple[tuple[float, float], ...]  # as `ci`, for each crossing of the target
    scanned: tuple[float, float]
    allowable: float
    epsilon: float
    tried: tuple[tuple[float, Bound], ...]
    evaluations: int
    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]
    unit: str = ""
    surrogate: Surrogate | None = None

    def to_dict(self) -> dict[str, Any]:
        fields = json_fields(self, "constant unit value ci meets ranges best allowable epsilon")
        tried = [{"value": value, "upper": bound.to_dict()} for value, bound in self.tried]
        return fields | {"tried": tried, "evaluations": self.evaluations} | self.basis_keys()

    def tables(self) -> list[Tabular]:
        rows = [(f"{value:.{self._digits(5)}g}", *bound.cells()) for value, bound in self.tried]
        name = f"{self.constant} ({self.unit})" if self.unit else self.constant
        return [Tabular("Upper bound at each value tried", (name, *BOUND_COLUMNS), rows)]

    def notes(self) -> list[str]:
        n, unit = self._digits(5), f" {self.unit}".rstrip()
        errors = [f"{low:.{n}g} to {high:.{n}g}" for low, high in self.edge_intervals]
        error = f" (95 % interval {', and '.join(errors)})" if errors else ""
        (low, high), best = self.scanned, [] if self.best is None else [self.best]
        k = digits_for(self.scanned, 4)
        return [
            f"The allowable {stated(self.allowable, digits=6)} is met with {self.constant} "
            f"{self.in_words()}{unit}{error}, at ε = {self.epsilon:g}.",
            *(f"The upper bound is least near {x:.{n}g}{unit}." for x in best),
            self.basis_note(),
            f"Nothing is said of {self.constant} below {low:.{k}g} or above {high:.{k}g}{unit}.",
            f"{self.evaluations:,} model calls.",
        ]

    def in_words(self, digits: int = 5) -> str:
        """The ranges, as in "below 2 or between 5 and 7", with more digits where ends lie close."""
        digits = self._digits(digits)
        words = ("between {low:.{n}g} and {high:.{n}g}", "below {high:.{n}g}", "above {low:.{n}g}")
        return " or ".join(
            words[(low is None) + 2 * (high is None)].format(low=low, high=high, n=digits)
            for low, high in self.ranges
        )

    def _digits(self, least: int) -> int:
        ends = sorted({end for pair in self.ranges for end in pair if end is not None})
        return max((digits_for(pair, least, of_span=3) for pair in pairwise(ends)), default=least)
