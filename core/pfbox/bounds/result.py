"""The one shape of result that every method and approach returns."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.diagnostics import Code, Diagnosed, Diagnostic
from pfbox.display import Summary, Tabular, as_stated, in_unit, probability, signless
from pfbox.enclosure.result import Enclosure
from pfbox.estimators.estimate import Estimate
from pfbox.surrogate.account import Surrogate
from pfbox.targets import unit_of

BOUND_COLUMNS = ("pF", "95 % interval", "CoV", "β")
_MISSED = 1.5  # a factor between two intervals that shows a missed mode, not just rough estimates
_MOST_INPUTS = 10  # rows of a printed design point
_WIDER = 3.0  # standard errors: an interval that reaches further than this needs a word

Span = tuple[float, float]


@dataclass(frozen=True)
class Bound:
    """One bound on the failure probability, with its sampling error and where it lies.

    Attributes
    ----------
    pf : float
        The failure probability.
    beta : float
        The reliability index, −Φ⁻¹(pf).
    cov : float or None
        The coefficient of variation of `pf`; None if the method gives none, or nothing failed.
    ci : (float, float) or None
        The 95 % interval of `pf`; None for FORM and SORM, which claim none.
    at : dict
        The value of each imprecise parameter at this bound, by a name such as "R.mean". It is empty
        for belief and plausibility, which belong to no single set of values.
    found_by : str
        How the bound was found, in words.
    design_point : dict of float
        By scalar input, in its own unit: the likeliest point of the main failure mode, with the
        parameters `at`. This and the next three are empty where no such point is known.
    alpha : dict of float
        By random input, positive for a resistance: its design value is F⁻¹(Φ(−αβ)).
    scatter : dict of float
        By random input, its share of the scatter of g. It is α² for independent inputs.
    tightening : dict of float
        By toleranced input, largest first: the per cent by which `pf` falls for each 1 % off its
        tolerance, drift included, to first order.
    rough : bool
        Whether those four are only a rough guide.
    """

    pf: float
    cov: float | None
    ci: tuple[float, float] | None
    at: dict[str, float | str] = field(default_factory=dict)
    found_by: str = ""
    # For plots and reuse; not part of the public interface.
    estimate: Estimate | None = field(default=None, repr=False, compare=False)
    theta: Array | None = field(default=None, repr=False, compare=False)
    corrected: bool = field(default=False, repr=False)  # it is an enclosure's sample, not lines
    # Whether θ is a conjugate state; False only if a search showed the extreme to lie elsewhere.
    conjugate: bool | None = field(default=None, repr=False, compare=False)
    design_point: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    alpha: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    scatter: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    tightening: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    rough: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def of(cls, estimate: Estimate, found_by: str, **details: Any) -> Self:
        return cls(0.0, None, None, found_by=found_by, **details).with_estimate(estimate)

    def with_estimate(self, estimate: Estimate, **changes: Any) -> Self:
        cov = None if estimate.cov is None else float(estimate.cov)
        ci = None if estimate.ci is None else (float(estimate.ci[0]), float(estimate.ci[1]))
        return replace(self, pf=float(estimate.pf), cov=cov, ci=ci, estimate=estimate, **changes)

    @property
    def beta(self) -> float:
        """The reliability index, −Φ⁻¹(pF)."""
        return 0.0 - float(ndtri(self.pf))

    @property
    def span(self) -> tuple[float, float]:
        """The 95 % interval, or the value alone for a method that claims none."""
        return self.ci or (self.pf, self.pf)

    def cells(self) -> tuple[str, str, str, str]:
        """The bound as text, under `BOUND_COLUMNS`."""
        return (
            probability(self.pf),
            " to ".join(map(probability, self.ci)) if self.ci else "none claimed",
            "–" if self.cov is None else f"{100 * self.cov:.1f} %",
            signless(self.beta) if math.isfinite(self.beta) else "–",
        )

    def cells_in(self, unit: str) -> tuple[str, str]:
        """The value and its interval in a target's unit."""
        if not unit:
            return self.cells()[:2]
        ends = [in_unit(end, unit) for end in self.ci or ()]
        if ends:
            ends = [ends[1], ends[0][4:]] if unit == "β" else [ends[0].split()[0], ends[1]]
        return in_unit(self.pf, unit), " to ".join(ends) or "none claimed"

    def to_dict(self) -> dict[str, Any]:
        beta = self.beta if math.isfinite(self.beta) else None
        return {"pf": self.pf, "beta": beta} | json_fields(
            self, "cov ci at found_by design_point alpha scatter tightening rough"
        )


@dataclass(frozen=True)
class RequirementBounds(Diagnosed):
    """The bounds on the probability that one requirement is broken, and their warnings."""

    lower: Bound
    upper: Bound
    warnings: tuple[Diagnostic, ...] = ()
    passed: str = ""  # of two limits, which is passed at the upper bound, in words

    def to_dict(self) -> dict[str, Any]:
        return json_fields(self, "lower upper") | self.warning_keys()


@dataclass(frozen=True, repr=False)
class Result(Diagnosed, Summary):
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

    def tables(self) -> list[Tabular]:
        tables = self._bound_tables()
        if len(self.requirements) > 1:
            unit = unit_of(self.allowable)
            columns = ("", "lower", "95 % interval", "upper", "95 % interval")
            rows = [
                (name, *each.lower.cells_in(unit), *each.upper.cells_in(unit))
                for name, each in self.requirements.items()
            ]
            tables.insert(1, Tabular("Each requirement", columns, rows))
        return [*tables, self._design_table()] if self.upper.alpha else tables

    def _design_table(self) -> Tabular:
        bound = self.upper
        names = sorted(bound.scatter, key=lambda name: -abs(bound.scatter[name]))
        rows = [
            [
                name,
                f"{bound.design_point[name]:.6g} {self.units.get(name, '')}".strip(),
                signless(bound.alpha[name]),
                f"{signless(100 * bound.scatter[name], 1)} %",
                f"{-bound.tightening[name]:+z.2f} %" if name in bound.tightening else "",
            ]
            for name in names[:_MOST_INPUTS]
        ]
        if rest := names[_MOST_INPUTS:]:
            share = signless(100 * sum(bound.scatter[name] for name in rest), 1)
            rows.append([f"{len(rest):,} more", "", "", f"{share} %", ""])
        columns = ["", "value", "α", "share of scatter", "pF for 1 % off its tolerance"]
        title = f"Design point{' at the upper bound' * bool(bound.at)}{' (rough)' * bound.rough}"
        width = 4 + bool(bound.tightening)
        return Tabular(title, columns[:width], [row[:width] for row in rows])

    def _bound_tables(self) -> list[Tabular]:
        if self.lower == self.upper and not self.upper.at:
            return [Tabular("Failure probability", BOUND_COLUMNS, [self.upper.cells()])]
        bounds = {"lower": self.lower, "upper": self.upper}
        rows = [(side, *bound.cells(), bound.found_by) for side, bound in bounds.items()]
        tables = [Tabular("Failure probability", ("bound", *BOUND_COLUMNS, "found by"), rows)]
        if self.upper.at:
            cases = [(key, self.lower.at.get(key, "–"), at) for key, at in self.upper.at.items()]
            tables.append(Tabular("Extreme cases", ("", "lower bound", "upper bound"), cases))
        return tables

    def notes(self) -> list[str]:
        elements = f" in {self.focal_elements:,} focal elements" if self.focal_elements else ""
        notes = [
            f"{self.evaluations:,} model calls{elements}; method {self.method}, "
            f"{self.approach}, ε = {self.epsilon:g}, seed {self.seed}."
        ]
        if self.surrogate and not self.surrogate.handed_over:
            notes.insert(0, str(self.surrogate))
        if self.enclosure:
            notes.insert(0, f"Enclosure, from {self.boxes:,} boxes: {self.enclosure}.")
        notes = [*self._explanations(), *notes]
        if self.allowable is not None and self.verdict:
            basis = "" if self.verdict == "unclear" else f" {BASES[str(self.verdict_basis)]}"
            notes.insert(
                0, f"Allowable {as_stated(self.allowable)}: {VERDICTS[self.verdict]}.{basis}"
            )
        return notes

    def advice(self) -> Iterator[str]:
        """Sentences on the requirement that governs, and on the tolerance to tighten."""
        if self.rivals:
            names = " and ".join([str(self.governing), *self.rivals])
            yield f"Which requirement governs is open: {names} are equal within their errors."
        elif self.governing and len(self.requirements) > 1:
            yield f"The governing requirement is {self.governing}."
        if gains := self.upper.tightening:
            best = max(gains.values())
            if names := " or ".join([x for x in gains if gains[x] >= 0.98 * best > 0][:4]):
                yield f"Per cent for per cent, tightening {names} lowers the upper bound most."

    def _explanations(self) -> Iterator[str]:
        bounds = {"lower bound": self.lower, "upper bound": self.upper}
        if unit := unit_of(self.allowable):
            shown = {"estimate": self.upper} if self.lower == self.upper else bounds
            said = ("{} {} ({})".format(name, *b.cells_in(unit)) for name, b in shown.items())
            yield f"In the target's unit: {'; '.join(said)}."
        yield from self.advice()
        for name, each in self.requirements.items():
            if each.passed:
                yield f"Where {name} is broken in its worst case, {each.passed}."
            own = each.warnings if len(self.requirements) > 1 else ()
            yield from (f"Warning on {name}: {w}" for w in own if w not in self.warnings)
        if any(b.cov and b.pf - b.span[0] > _WIDER * b.cov * b.pf for b in bounds.values()):
            yield (
                "The CoV is the scatter of the samples alone. The interval is wider, since it also "
                "allows for what they may not show, such as an overlap of two failure modes."
            )


def index(pf: float) -> float:
    """The reliability index, kept finite so that searches can compare and subtract it."""
    return -float(ndtri(min(max(pf, 1e-300), 1 - 1e-16)))


def clearly_below(first: Span, second: Span, factor: float = _MISSED) -> bool:
    """Whether one interval of a probability lies below another by more than `factor`."""
    return first[1] * factor < second[0]


def clearly_apart(first: Span, second: Span, factor: float = _MISSED) -> bool:
    return clearly_below(first, second, factor) or clearly_below(second, first, factor)


def json_fields(result: object, names: str) -> dict[str, Any]:
    """The attributes with these space-separated names, as JSON data."""
    return {name: json_data(getattr(result, name)) for name in names.split()}


def json_data(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: json_data(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [json_data(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    return value.to_dict() if hasattr(value, "to_dict") else value


VERDICTS = {
    "meets": "the design meets it",
    "fails": "the design fails it",
    "depends": "it depends on what is unknown",
    "unclear": "no verdict, since sampling error or what a warning suspects could change it",
}
BASES = {
    "proved": "This is proved: it rests on no search and no random numbers.",
    "enclosed": "This is enclosed: it has sampling error, but no worst case can have been missed.",
    "searched": "This is only searched: a worst case that the search missed would change it.",
}
