"""A p-box from measurements: a family with a box of parameters, or a distribution-free band."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from pfbox.analyses.empirical import Empirical, critical_distance, outwards
from pfbox.analyses.fit_boxes import BOXES
from pfbox.arrays import Array
from pfbox.data.measurements import Measurements
from pfbox.display import Summary, Tabular
from pfbox.errors import InputError, suggest
from pfbox.inputs.distribution import Distribution, distribution
from pfbox.inputs.families import family_named
from pfbox.inputs.variables import Random, Range, Tabulated, Variable

FREE = "free"
DISTS = (*BOXES, FREE)
_POSITIVE = ("lognormal", "weibull", "gamma", "exponential")
_LEAST = 3  # measurements
_STEPS = 200  # in a free band
# √n times the distance that a fitted family exceeds in about 1 % of samples of its own kind.
_REJECTED = dict.fromkeys(BOXES, 1.06) | {"exponential": 1.3, "uniform": 1.63}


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
    warnings : tuple of str
        What the reader should know before relying on the result.
    """

    input: dict[str, Any]
    dist: str
    confidence: float
    estimate: dict[str, float]
    warnings: tuple[str, ...]
    # For plots; not part of the public interface.
    data: Measurements
    variable: Variable

    @property
    def n(self) -> int:
        return len(self.data)

    def to_dict(self) -> dict[str, Any]:
        return self.data.to_dict() | {
            "input": self.input,
            "confidence": self.confidence,
            "estimate": self.estimate or None,
            "warnings": list(self.warnings),
        }

    def tables(self) -> list[Tabular]:
        if self.dist == FREE:
            rows = self.input["cdf"]
            width = critical_distance(self.n, self.confidence)
            cells = [(f"± {width:.3g}", rows[0][0], rows[-1][0])]
            return [Tabular("Distribution-free p-box", ("band", "from", "to"), cells)]
        rows = [(key, *map(repr, self.input[key]), best) for key, best in self.estimate.items()]
        columns = ("parameter", "low", "high", "estimate")
        return [Tabular(f"{self.dist.capitalize()} p-box", columns, rows)]

    def notes(self) -> list[str]:
        if self.dist == FREE:
            claim = "the whole true CDF lies in this band, whatever its shape, if the measurements"
            claim += " are independent and no value can lie outside the range"
        else:
            both = " together" if len(self.estimate) > 1 else ""
            claim = f"the box holds the true {' and '.join(self.estimate)}{both}, if the"
            claim += f" measurements are independent and their distribution is {_spelt(self.dist)}"
        return [self.data.account(), f"With {100 * self.confidence:g} % confidence {claim}."]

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
        if self.dist == FREE:
            x, lower, upper = np.array([[self.input["cdf"][0][0], 0, 0], *self.input["cdf"]]).T
            return {"left": (x, upper), "right": (x, lower)}
        z = np.linspace(-2.6, 2.6, 105)
        left, right = self.variable.focal(z, 0.0)
        best = _member(self.dist, self.estimate).from_standard(z)
        return {"left": (left, ndtr(z)), "right": (right, ndtr(z)), "best": (best, ndtr(z))}


def fit_measurements(
    data: Measurements, dist: str, confidence: float, support: Range | None = None
) -> Fit:
    name = "".join(filter(str.isalpha, dist.lower()))
    if name not in DISTS:
        hint = "Use 'free' with its support." if name == "beta" else suggest(dist, DISTS)
        if name != "beta" and family_named(dist):  # spelt right, so suggest no other
            hint = f"pfbox fits {', '.join(DISTS)}; write this one in the study by hand."
        raise InputError("dist", f"'{dist[:60]}' cannot be fitted. {hint}")
    if support is not None and name != FREE:
        raise InputError("support", "applies to the distribution-free fit only: dist 'free'")
    if len(data) < _LEAST:
        raise InputError("data", f"a fit needs at least {_LEAST} measurements. {data.account()}")
    low, high = np.sort(data.low), np.sort(data.high)
    if high[-1] - low[0] <= 1e-12 * abs(low[0]):
        raise InputError(
            "data",
            f"every measurement is {low[0]:g}, so there is no scatter to fit; "
            "give each as an interval as wide as the instrument's resolution",
        )
    variable: Variable
    estimate: dict[str, float]
    if name == FREE:
        rows, doubts = _band(low, high, confidence, support)
        table: dict[str, Any] = {"cdf": rows}
        variable, estimate = Tabulated(name="x", rows=tuple(map(tuple, rows))), {}
    else:
        variable, estimate = _parametric(name, low, high, confidence)
        table = {"dist": name} | {key: list(ends) for key, ends in variable.parameters.items()}
        doubts = _misfit(name, estimate, low, high)
    doubts += _outliers(data.middle, name in _POSITIVE)
    table |= {"unit": data.unit} if data.unit else {}
    return Fit(table, name, confidence, estimate, (*data.warnings, *doubts), data, variable)


def _parametric(
    name: str, low: Array, high: Array, confidence: float
) -> tuple[Random, dict[str, float]]:
    if name in _POSITIVE and (low[0] < 0 or (low[0] == 0 and name != "exponential")):
        raise InputError(
            "dist",
            f"a {name} distribution has only values above zero, but the data reach {low[0]:g}",
        )
    try:
        with np.errstate(all="ignore"):
            estimate, ranges = BOXES[name](low, high, confidence)
        if not np.isfinite(list(ranges.values())).all():
            raise InputError("", "they allow parameters too extreme to compute with")
        parameters = {key: outwards(*ends) for key, ends in ranges.items()}
        variable = Random(name="x", families=(name,), parameters=parameters)
        variable.check(0.0)
    except InputError as error:
        raise InputError(
            "data",
            f"these measurements are too few or too vague for a {name} p-box at this confidence "
            f"({error.cause}); try another family, or 'free'",
        ) from None
    return variable, {key: float(value) for key, value in estimate.items()}


def _member(name: str, estimate: dict[str, float]) -> Distribution:
    return distribution(name, {key: np.array(value) for key, value in estimate.items()})


def _misfit(name: str, estimate: dict[str, float], low: Array, high: Array) -> list[str]:
    empirical = Empirical.of(low, high, 2_000)

    def excess(family: str, estimate: dict[str, float]) -> float:
        cdf = ndtr(_member(family, estimate).to_standard(empirical.x))
        return float(empirical.distance(cdf)) * np.sqrt(len(low)) / _REJECTED[family]

    if excess(name, estimate) <= 1:
        return []
    others = []
    for family in (family for family in BOXES if family != name):
        try:
            if excess(family, _parametric(family, low, high, 0.5)[1]) <= 1:
                others.append(family)
        except InputError:
            continue
    advice = f"Try {' or '.join(others)}." if others else "No other family fits either: try 'free'."
    if len(np.unique(low)) < len(low) / 3 and (low == high).all():
        advice += " Many values are equal; if they were rounded, give them as intervals."
    return [
        f"The measurements do not look {_spelt(name)} (Kolmogorov-Smirnov test at about 1 %), "
        f"so the stated confidence does not hold. {advice}"
    ]


def _outliers(x: Array, log: bool) -> list[str]:
    """Catches a slipped decimal mark, a total, or a code such as -999."""
    scaled = np.log(x[x > 0]) if log else x
    if len(scaled) < 8:
        return []
    first, median, third = np.quantile(scaled, [0.25, 0.5, 0.75])
    reach = np.abs(scaled - median)
    if first == third or reach.max() < (6 + np.log(len(x))) * (third - first):
        return []
    worst = (x[x > 0] if log else x)[reach.argmax()]
    return [f"The value {worst:g} lies very far from the rest. Check that it is a measurement."]


def _band(
    low: Array, high: Array, confidence: float, support: Range | None
) -> tuple[list[list[float]], list[str]]:
    width = critical_distance(len(low), confidence)
    doubts = [
        f"Measurements say nothing about what lies beyond them: the band lets up to "
        f"{100 * width:.3g} % of the probability sit at either end of its range. If an end fails, "
        "the upper bound on the failure probability will be large."
    ]
    if support is None:
        span = high[-1] - low[0]
        start = low[0] - span
        support = outwards(max(start, 0) if low[0] >= 0 else start, high[-1] + span)
        doubts.append(
            f"No support was given, so values are assumed to lie between {support[0]:g} and "
            f"{support[1]:g}, up to one sample range beyond the data. Give the physical limits."
        )
    if support[0] > low[0] or support[1] < high[-1]:
        raise InputError(
            "support", f"must hold every measurement; they run from {low[0]:g} to {high[-1]:g}"
        )
    x, lower, upper = Empirical.of(low, high, _STEPS).steps()
    x = np.r_[support[0], x, support[1]]
    lower = np.floor(1e5 * (np.r_[0, lower, 1] - width)).clip(0) / 1e5
    upper = np.ceil(1e5 * (np.r_[0, upper, 1] + width)).clip(max=1e5) / 1e5
    return [*np.c_[x, lower, upper].tolist(), [float(support[1]), 1.0, 1.0]], doubts


def _spelt(family: str) -> str:
    return family.capitalize() if family in ("gumbel", "weibull") else family


def _toml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
