"""A p-box from measurements: a family with a box of parameters, or a distribution-free band."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from pfbox.analyses.empirical import outwards
from pfbox.analyses.fitting import boxes, messages
from pfbox.analyses.fitting.band import FreeBand, free_band
from pfbox.analyses.fitting.candidates import CANDIDATES
from pfbox.analyses.fitting.likelihood import NoBound
from pfbox.analyses.fitting.paper import ProbabilityPaper, probability_paper
from pfbox.analyses.fitting.ranking import FitTest, Rank, rank
from pfbox.analyses.grouping import (
    INDEPENDENT_CENSORING,
    Grouping,
    grouped,
    is_open,
    rows_named,
    tied,
)
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.display import Summary, Tabular
from pfbox.errors import InputError, suggest
from pfbox.inputs.distribution import Distribution, distribution
from pfbox.inputs.variables import Random, Range, Tabulated, Variable

FREE = "free"
DISTS = (*CANDIDATES, FREE)
# Those that take a support. Only the lower end applies to a shifted family, and the upper is inf.
WITH_SUPPORT = (FREE, "beta", *(name for name, each in CANDIDATES.items() if each.shifted))
_LEAST = 3  # measurements
_RANKS_SHOWN = 5


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Summary):
    """A p-box fitted to measurements. `to_toml(name)` gives it as an input of a study file.

    Attributes
    ----------
    input : dict
        The keys of that input.
    dist : str
        The family, or "free" for a distribution-free band.
    n : int
        The number of measurements.
    confidence : float
        The level at which the p-box holds the true distribution.
    estimate : dict of float
        The single best parameters; empty for a distribution-free band.
    ranking : list of dict
        The families that could have given the measurements, best first. Each has its `dist`, its
        AICc less the best one's as `delta_aicc`, and whether it `fits` by a test at about 1 %.
    warnings : tuple of str
        What the reader should know before relying on the result.
    """

    input: dict[str, Any]
    dist: str
    confidence: float
    estimate: dict[str, float]
    # For plots; not part of the public interface.
    data: Measurements
    grouping: Grouping
    variable: Variable
    support: Range | None
    band: FreeBand | None = None

    @property
    def n(self) -> int:
        return len(self.data)

    @property
    def ranking(self) -> list[dict[str, Any]]:
        return [{"dist": x.dist, "delta_aicc": x.excess, "fits": x.fits} for x in self._ranks]

    @cached_property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        """Found when first asked for, since that takes a fit of every family."""
        if self.band:
            doubts = self.band.warnings + messages.outliers(self.data, False, None)
        else:
            doubts = messages.misfit(self.dist, self._rejection, self._ranks, self.grouping)
            doubts += messages.barely_bounded({k: self.input[k] for k in self.estimate}, self.data)
            doubts += messages.outliers(self.data, CANDIDATES[self.dist].positive, self._best())
        return (*self.data.warnings, *tied(self.grouping), *doubts)

    def to_dict(self) -> dict[str, Any]:
        return self.data.to_dict() | {
            "input": self.input,
            "confidence": self.confidence,
            "estimate": self.estimate or None,
            "ranking": self.ranking,
            "notes": [*self.data.notes, *self.grouping.notes, self._claim()],
            "warnings": list(self.warnings),
        }

    def tables(self) -> list[Tabular]:
        if self.band:
            width = f"± {self.band.width:.3g}" if self.band.width else "round Kaplan-Meier"
            cells = [(width, self.band.rows[0][0], self.band.rows[-1][0])]
            return [Tabular("Distribution-free p-box", ("band", "from", "to"), cells)]
        rows: list[tuple[Any, ...]] = [
            (key, *map(repr, self.input[key]), best) for key, best in self.estimate.items()
        ]
        name, columns = messages.spelt(self.dist), ("parameter", "low", "high", "estimate")
        tables = [Tabular(f"{name[0].upper()}{name[1:]} p-box", columns, rows)]
        rows = [
            (place, each.dist, f"{each.excess:,.1f}", "passes" if each.fits else "fails")
            for place, each in enumerate(self._ranks, 1)
            if place <= _RANKS_SHOWN or each.dist == self.dist
        ]
        columns = ("rank", "family", "AICc above the best", "test of fit")
        return tables + [Tabular("Families compared", columns, rows)] * bool(rows)

    def notes(self) -> list[str]:
        """The first is on how the measurements were read."""
        alike = [] if self.band else messages.comparison(self.dist, self._ranks)
        read = " ".join([self.data.account(), *self.data.notes])
        return [read, *self.grouping.notes, self._claim(), *alike]

    def to_toml(self, name: str) -> str:
        """The table `[inputs.name]`, to paste into a study file."""
        key = name if name.isascii() and name.isidentifier() else _toml(name)
        lines = [f"[inputs.{key}]"]
        for key, value in self.input.items():
            rows = "".join(f"    {row},\n" for row in value) if key == "cdf" else ""
            lines.append(f"{key} = [\n{rows}]" if rows else f"{key} = {_toml(value)}")
        return "\n".join(lines) + "\n"

    def curves(self) -> dict[str, tuple[Array, Array]]:
        """(x, probability) along the `left` and `right` edges of the p-box and the `best` CDF."""
        if self.band:
            x, lower, upper = np.array([[self.band.rows[0][0], 0, 0], *self.band.rows]).T
            return {"left": (x, upper), "right": (x, lower)}
        z = np.linspace(-2.6, 2.6, 105)
        left, right = self.variable.focal(z, 0.0)
        best = self._best().from_standard(z)
        return {"left": (left, ndtr(z)), "right": (right, ndtr(z)), "best": (best, ndtr(z))}

    def paper(self) -> ProbabilityPaper:
        """What a probability plot needs. A distribution-free band is drawn on normal paper."""
        best = None if self.band else self._best()
        log = best is not None and CANDIDATES[self.dist].positive
        return probability_paper(self.grouping.data, self.variable, best, log)

    @cached_property
    def _ranks(self) -> tuple[Rank, ...]:
        if self.band:
            return ()
        ranks = rank(self.data, grouped(self.data), self.dist, self.support)
        # Its own estimate may come from pivots, and the table must agree with the warning.
        return tuple(
            x._replace(fits=not self._rejection) if x.dist == self.dist else x for x in ranks
        )

    @cached_property
    def _rejection(self) -> str | None:
        """The name of the test that rejects the family, if one does."""
        test = FitTest(self.grouping)
        return None if test.passes(CANDIDATES[self.dist], self._best()) else test.name

    def _best(self) -> Distribution:
        ends = {key: self.input[key] for key in ("lower", "upper") if self.dist == "beta"}
        parameters = {key: np.array(value) for key, value in (self.estimate | ends).items()}
        return distribution(CANDIDATES[self.dist].family, parameters)

    def _claim(self) -> str:
        if self.band:
            claim = "the whole true CDF lies in this band, whatever its shape, if the measurements"
            claim += " are independent and no value can lie outside the range."
            assumes = self.band.width is None
        else:
            *others, last = self.estimate
            keys = f"{', '.join(others)} and {last} together" if others else last
            claim = f"the box holds the true {keys}, if the measurements are independent and"
            claim += f" their distribution is {messages.spelt(self.dist)}"
            if self.dist == "beta":
                claim += f" between {self.input['lower']:g} and {self.input['upper']:g}"
            rows = self.data if self.grouping.classes else self.grouping.data
            claim, assumes = f"{claim}.", bool(is_open(rows).any())
        claim += f" {INDEPENDENT_CENSORING}" * assumes
        return f"With {100 * self.confidence:g} % confidence {claim}"


def fit_measurements(
    data: Measurements, dist: str, confidence: float, support: Range | None = None
) -> Fit:
    name = _named(dist)
    _check(data, name, support)
    grouping, unit = grouped(data), {"unit": data.unit} if data.unit else {}
    if name == FREE:
        band = free_band(data, grouping.data, confidence, support)
        table = Tabulated(name="x", rows=tuple(map(tuple, band.rows)))
        keys: dict[str, Any] = {"cdf": band.rows}
        return Fit(keys | unit, name, confidence, {}, data, grouping, table, support, band)
    ends, family = boxes.domain(name, support), CANDIDATES[name].family
    if (wrong := boxes.outside(name, data, grouping, ends)).any():
        raise messages.out_of_domain(name, data, wrong, ends)
    grouping = boxes.within(name, grouping, ends)
    fixed = {"lower": ends[0], "upper": ends[1]} if name == "beta" else {}
    try:
        estimate, ranges = boxes.parameter_box(name, grouping, confidence, ends)
        variable = _variable(family, ranges, fixed, ends[0])
    except NoBound as fault:
        raise messages.unbounded(name, grouping.data, fault) from None
    keys = {"dist": family} | {key: list(variable.parameters[key]) for key in ranges} | fixed
    estimate = {key: float(value) for key, value in estimate.items()}
    return Fit(keys | unit, name, confidence, estimate, data, grouping, variable, support)


def _named(dist: str) -> str:
    """One of `DISTS`, whatever its capitals, accents, spaces and hyphens."""
    letters = "".join(filter(str.isalpha, dist.lower().replace("é", "e")))
    for name in DISTS:
        if name.replace("_", "") == letters:
            return name
    hint = "Use 'free', which assumes no family." if letters == "any" else suggest(dist, DISTS)
    raise InputError("dist", f"'{dist[:60]}' cannot be fitted. {hint}")


def _check(data: Measurements, name: str, support: Range | None) -> None:
    if support is not None:
        if name not in WITH_SUPPORT:
            cause = "applies to a beta, a shifted family and the distribution-free fit only"
            raise InputError("support", cause)
        if name not in (FREE, "beta"):
            if not support[0] < support[1] == np.inf:
                cause = f"a shifted family has no upper end, so write {support[0]:g},inf"
                raise InputError("support", cause)
        elif not -np.inf < support[0] < support[1] < np.inf:
            raise InputError("support", "must be two different finite numbers")
    if len(data) < _LEAST:
        rows = f" ({rows_named(data)})" if len(data) else ""
        raise InputError(
            "data",
            f"a fit needs at least {_LEAST} measurements, not {len(data)}{rows}. Add some, or "
            f"give the input as an interval. {data.account()}",
        )
    least = data.low.min()
    if np.isfinite(least) and data.high.max() - least <= 1e-12 * abs(least):
        raise InputError(
            "data",
            f"every measurement is {least:g} ({rows_named(data)}), so there is no scatter to fit; "
            "give each as an interval as wide as the instrument's resolution",
        )


def _variable(
    family: str, ranges: dict[str, Range], fixed: dict[str, float], least: float
) -> Random:
    """The box as a study will hold it. `least` is the limit on a shift."""
    if not np.isfinite(list(ranges.values())).all():
        raise NoBound
    parameters = {key: outwards(*ends) for key, ends in ranges.items()}
    if "location" in parameters:
        parameters["location"] = max(least, parameters["location"][0]), parameters["location"][1]
    parameters |= {key: (end, end) for key, end in fixed.items()}
    variable = Random(name="x", families=(family,), parameters=parameters)
    try:
        variable.check(0.0)
    except InputError:
        raise NoBound from None
    return variable


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
