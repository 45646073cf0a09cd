"""The p-box of g with bounds on its mean and its quantiles, and how they read."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pfbox.analyses.response.stack import Quantity, Stack
from pfbox.arrays import Array
from pfbox.bounds.result import json_fields
from pfbox.diagnostics import Diagnosed, Diagnostic
from pfbox.display import Summary, Tabular, digits_for


@dataclass(frozen=True)
class Statistic:
    """A bound on the mean or on a quantile of g.

    Attributes
    ----------
    value : float
        The bound.
    ci : (float or None, float or None)
        Its 95 % interval. An end is None if the sample cannot give it.
    at : dict
        The imprecise parameters at which it lies; empty for a random set.
    """

    value: float
    ci: tuple[float | None, float | None]
    at: dict[str, float | str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return json_fields(self, "value ci at")

    def cells(self, digits: int = 4) -> tuple[str, str]:
        ends = ("?" if end is None else f"{end:.{digits}g}" for end in self.ci)
        return f"{self.value:.{digits + 1}g}", " to ".join(ends)


@dataclass(frozen=True, repr=False, eq=False)
class Response(Diagnosed, Summary):
    """The p-box of g or of a required quantity, with bounds on its mean and its quantiles.

    Attributes
    ----------
    requirement : str or None
        The requirement whose quantity this is; None for g.
    limits : (float or None, float or None)
        Its lower and upper limit. One that is absent or depends on an input is None.
    stack : Stack or None
        The figures of a tolerance stack, if the quantity depends on a toleranced input.
    mean : (Statistic, Statistic)
        The lower and the upper bound on the mean, each with `value`, `ci` and `at`.
    quantiles : dict of (Statistic, Statistic)
        The same for each quantile that was asked for, by its level.
    probability, least, greatest : ndarray
        The quantile of g at `probability[i]` lies between `least[i]` and `greatest[i]`.
    band : float
        The sampling error of each edge of the p-box in probability, at 95 %.
    approach : str
        "double-loop" or "random-set".
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    probability: Array
    least: Array
    greatest: Array
    mean: tuple[Statistic, Statistic]  # lower, upper
    quantiles: dict[float, tuple[Statistic, Statistic]]
    approach: str
    evaluations: int
    warnings: tuple[Diagnostic, ...]
    quantity: Quantity | None = None
    stack: Stack | None = None

    @property
    def requirement(self) -> str | None:
        return self.quantity.requirement if self.quantity else None

    @property
    def limits(self) -> tuple[float | None, float | None]:
        return self.quantity.limits if self.quantity else (0.0, None)

    @property
    def band(self) -> float:
        """The sampling error of each CDF in probability, at 95 % (Dvoretzky-Kiefer-Wolfowitz)."""
        return float(np.sqrt(np.log(2 / 0.05) / (2 * len(self.probability))))

    def to_dict(self) -> dict[str, Any]:
        def ends(pair: tuple[Statistic, Statistic]) -> dict[str, Any]:
            return {"lower": pair[0].to_dict(), "upper": pair[1].to_dict()}

        quantiles = [{"level": level, **ends(pair)} for level, pair in self.quantiles.items()]
        pbox = json_fields(self, "probability least greatest band")
        found = {"mean": ends(self.mean), "quantiles": quantiles, "pbox": pbox}
        found |= json_fields(self, "requirement limits stack approach evaluations")
        return found | self.warning_keys()

    def tables(self) -> list[Tabular]:
        named = {"mean": self.mean} | {
            f"{100 * q:g} % quantile": p for q, p in self.quantiles.items()
        }
        n = digits_for([self.least[0], self.greatest[-1]], 4)
        rows = [(name, *lower.cells(n), *upper.cells(n)) for name, (lower, upper) in named.items()]
        columns = ("", "lower", "95 % interval", "upper", "95 % interval")
        title = f"Bounds on {self.quantity.model.text if self.quantity else 'g'}"
        return [Tabular(title, columns, rows), *([self.stack.table()] if self.stack else [])]

    def notes(self) -> list[str]:
        count = len(self.probability)
        notes = [f"{self.evaluations:,} model calls; {count:,} samples, {self.approach}."]
        if self.quantity:
            sides = zip(("at least", "at most"), self.limits, strict=True)
            limits = " and ".join(f"{side} {x:.10g}" for side, x in sides if x is not None)
            stated = f"Requirement {self.requirement}: {self.quantity.text}"
            notes.insert(0, f"{stated} ({limits})." if limits else f"{stated}.")
        return notes
