"""The cheapest design that was found, and its cost at other radii."""

from dataclasses import dataclass
from typing import Any

from pfbox.bounds.result import BASES, BOUND_COLUMNS, VERDICTS, Bound, Result, json_fields
from pfbox.diagnostics import Diagnosed, Diagnostic
from pfbox.display import Summary, Tabular, probability
from pfbox.enclosure.result import Enclosure
from pfbox.inputs.variables import Range
from pfbox.targets import stated


@dataclass(frozen=True, repr=False)
class OptimalDesign(Diagnosed, Summary):
    """The cheapest design found whose upper bound meets the allowable probability.

    If none was found, it is the safest design found, and `verdict` is not "meets".

    Attributes
    ----------
    values : dict
        The value of each constant that varies, rounded as it was confirmed.
    objective : float
        Its cost.
    upper : Bound
        Its upper bound, from an analysis on random numbers that the search did not use.
    verdict, verdict_basis : str
        Those of that analysis. They speak of the design's safety; its cost is only searched.
    enclosure : Enclosure or None
        That of the analysis, for a formula.
    at_limit : dict
        "lower" or "upper" for each constant that sits on an end of its range.
    present_objective : float or None
        The cost of the study's own design, which may or may not meet the target.
    allowable : float
        The target.
    epsilon : float
        The radius of imprecision.
    levels : tuple of OptimalDesign
        The optimum at each radius from 0 to `epsilon`; empty unless several were asked for.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    values: dict[str, float]
    objective: float
    present_objective: float | None
    evaluations: int
    warnings: tuple[Diagnostic, ...]
    # For tables and plots; not part of the public interface.
    analysis: Result
    vary: dict[str, Range]
    present: dict[str, float]
    cheapest_meets: bool  # the target adds nothing to the cost
    levels: tuple["OptimalDesign", ...] = ()

    @property
    def upper(self) -> Bound:
        return self.analysis.upper

    @property
    def verdict(self) -> str:
        return str(self.analysis.verdict)

    @property
    def verdict_basis(self) -> str:
        return str(self.analysis.verdict_basis)

    @property
    def enclosure(self) -> Enclosure | None:
        return self.analysis.enclosure

    @property
    def allowable(self) -> float:
        return self.analysis.allowable or 0.0

    @property
    def epsilon(self) -> float:
        return self.analysis.epsilon

    @property
    def at_limit(self) -> dict[str, str]:
        return {
            name: "lower" if value == self.vary[name][0] else "upper"
            for name, value in self.values.items()
            if value in self.vary[name]
        }

    def to_dict(self) -> dict[str, Any]:
        own = "epsilon values objective upper verdict verdict_basis enclosure at_limit"
        found = json_fields(self, f"{own} present_objective allowable evaluations")
        found |= json_fields(self.analysis, "surrogate")
        return found | {"levels": [json_fields(x, own) for x in self.levels]} | self.warning_keys()

    def tables(self) -> list[Tabular]:
        limits = {name: f"at its {side} limit" for name, side in self.at_limit.items()}
        rows = [
            (name, _exact(value), _exact(self.present[name]), f"{low:g} to {high:g}", limit)
            for name, value in self.values.items()
            for (low, high), limit in [(self.vary[name], limits.get(name, ""))]
        ]
        title = "Cheapest design found" if self.verdict == "meets" else "Design not confirmed"
        if self.upper.span[0] > self.allowable:
            title = "Safest design found"
        tables = [
            Tabular(title, ("constant", "value", "at present", "range", ""), rows),
            Tabular("Its upper bound", BOUND_COLUMNS, [self.upper.cells()]),
        ]
        if self.levels:
            columns = ("ε", "cost", "upper bound", "verdict", *self.values)
            costs = [level._row() for level in self.levels]
            tables.append(Tabular("The price of ignorance", columns, costs))
        return tables

    def _row(self) -> tuple[Any, ...]:
        cost = self.objective if self.verdict == "meets" else "none found"
        values = map(_exact, self.values.values())
        return self.epsilon, cost, probability(self.upper.pf), self.verdict, *values

    def headline(self) -> str:
        target = f"the allowable {stated(self.allowable)}"
        if self.cheapest_meets:
            return f"The cheapest design in the ranges already meets {target}."
        if self.verdict == "meets":
            return f"This is the cheapest design found that meets {target}."
        if self.upper.span[0] > self.allowable:
            return f"No design was found in the ranges that meets {target}; this is the safest."
        return f"No design could be confirmed to meet {target}: {VERDICTS[self.verdict]}."

    def notes(self) -> list[str]:
        present, run = self.present_objective, self.analysis
        against = "" if present is None else f", against {present:.5g} for the study's own design"
        return [
            self.headline(),
            f"It costs {self.objective:.5g}{against}.",
            *[f"That it meets the target was checked afresh. {BASES[self.verdict_basis]}"]
            * (self.verdict == "meets"),
            "The optimum is searched, not proved: a better design may exist.",
            f"{self.evaluations:,} model calls; method {run.method}, {run.approach}, "
            f"ε = {self.epsilon:g}, seed {run.seed}.",
        ]


def _exact(value: float) -> str:
    """Text that reads back as the very same number."""
    return repr(value).removesuffix(".0")
