"""One bound on the failure probability, and the pair that a requirement has."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from pfbox.arrays import Array
from pfbox.diagnostics import Diagnosed, Diagnostic
from pfbox.display import in_unit, probability, signless
from pfbox.estimators.estimate import Estimate
from pfbox.spelling import spelled

BOUND_COLUMNS = ("pF", "95 % interval", "CoV", "β")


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
        """Near certain failure, a weighted or corrected estimate can pass 1. A bound cannot."""
        pf = min(float(estimate.pf), 1.0)
        cov = None if estimate.cov is None else float(estimate.cov)
        ci = estimate.ci and (min(float(estimate.ci[0]), pf), min(float(estimate.ci[1]), 1.0))
        return replace(self, pf=pf, cov=cov, ci=ci, estimate=estimate, **changes)

    def __str__(self) -> str:
        return spelled(repr(self))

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
