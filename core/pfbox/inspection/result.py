"""The risk and cost of a plan of inspections, as bounds with their sampling errors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import stdtrit

from pfbox.arrays import Array
from pfbox.bounds.options import Options
from pfbox.bounds.result import Bound, Result, json_data, json_fields
from pfbox.diagnostics import Code, Diagnostic
from pfbox.display import Tabular, probability
from pfbox.inspection.forced import Price, history_times
from pfbox.inspection.plan import Plan
from pfbox.numerics.confidence import from_contributions

NO_COSTS = "The study gives no costs, so all are 0."


@dataclass(frozen=True)
class Band:
    """Bounds on one quantity.

    Attributes
    ----------
    lower, upper : float
        The bounds.
    ci : (float, float)
        The same, each widened by its 95 % sampling error.
    """

    lower: float
    upper: float
    ci: tuple[float, float]

    def to_dict(self) -> dict[str, Any]:
        return json_fields(self, "lower upper ci")


@dataclass(frozen=True)
class Provenance:
    """How a sample was made."""

    options: Options
    method: str
    approach: str
    evaluations: int
    places: tuple[dict[str, float | str], ...]  # the θ of each state
    unseen: float  # the most probability that can hide where no failure was sampled
    encloses: bool
    warnings: tuple[Diagnostic, ...]


@dataclass(frozen=True, repr=False, kw_only=True)
class Schedule(Result):
    """The risk and cost of a plan of inspections. It also has the attributes of a `Result`.

    Attributes
    ----------
    lower, upper : Bound
        Bounds on the probability of failure within the mission.
    times : tuple of float
        When the inspections are made.
    quality : float
        Their quality.
    repair : tuple of Band
        For each of `times`, the probability that this inspection is the first to find the damage.
    cost : dict of Band
        The expected cost of "inspection", "repair" and "failure", and their "total".
    history : dict of Band
        pF(t), by 101 even times. Where no sampled path has yet failed, both bounds are 0.
    optimised : bool
        Whether the plan was optimised.
    feasible : bool or None
        Whether it meets `allowable`; None unless it was optimised under one.
    """

    times: tuple[float, ...]
    quality: float
    repair: tuple[Band, ...]
    cost: dict[str, Band]
    history: dict[float, Band]
    optimised: bool = False
    feasible: bool | None = None
    remarks: tuple[str, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        common = super().to_dict()
        del common["focal_elements"]
        repair = zip(self.times, self.repair, strict=True)
        return common | {
            **json_fields(self, "times quality"),
            "repair": [{"time": time} | band.to_dict() for time, band in repair],
            "cost": json_data(self.cost),
            "history": [{"time": time} | band.to_dict() for time, band in self.history.items()],
            **json_fields(self, "optimised feasible"),
        }

    def tables(self) -> list[Tabular]:
        risk, *cases = super().tables()
        tables = [risk]
        if self.times:
            bands = zip(self.times, self.repair, strict=True)
            rows = [(time, *_cells(band, probability)) for time, band in bands]
            name = "Optimal inspections" if self.optimised else "Inspections"
            name = "The safest inspections found," if self.feasible is False else name
            columns = ("time", "probability of repair", "with error")
            tables.append(Tabular(f"{name} of quality {self.quality:g}", columns, rows))
        if self.cost["total"].upper:
            costs = [(name, *_cells(band, amount)) for name, band in self.cost.items()]
            tables.append(Tabular("Expected cost", ("", "cost", "with error"), costs))
        return tables + cases

    def notes(self) -> list[str]:
        *verdict, _ = super().notes()
        method = "direct" if self.method == "mc" else "forced"
        run = (
            f"{self.evaluations:,} model calls; {method} Monte Carlo, {self.approach}, "
            f"ε = {self.epsilon:g}, seed {self.seed}."
        )
        return [*verdict, *self.remarks, run]


def amount(cost: float) -> str:
    """A cost to about four figures."""
    return f"{float(f'{cost:.4g}'):,.0f}" if 1e3 <= cost < 1e12 else f"{cost:.4g}"


def _cells(band: Band, text: Callable[[float], str]) -> list[str]:
    return [
        " to ".join(dict.fromkeys(map(text, ends))) for ends in ((band.lower, band.upper), band.ci)
    ]


def summarise(plan: Plan, prices: Sequence[Price], run: Provenance, archive: Any) -> Schedule:
    """The envelope of the prices at each state."""
    pf = np.array([price.pf for price in prices])
    means = pf.mean(axis=2)
    lower, upper = (
        _bound(pf[state, side], run, int(state))
        for side, state in enumerate((means[:, 0].argmin(), means[:, 1].argmax()))
    )
    costs = [price.costs(plan) for price in prices]
    by_kind = np.array([list(cost.values()) for cost in costs]).swapaxes(1, 2)
    history = _bands(np.array([price.history for price in prices]), 1.0, run.unseen)
    history[-1] = Band(lower.pf, upper.pf, (lower.span[0], upper.span[1]))
    remarks = []
    if run.encloses:
        remarks.append(
            "These bounds pair the earliest failure in each focal element with its least visible "
            "damage, so they err on the safe side; pfbox run gives narrower ones for pF."
        )
    if not plan.has_costs:
        remarks.append(NO_COSTS)
    return Schedule(
        lower=lower,
        upper=upper,
        evaluations=run.evaluations,
        method=run.method,
        approach=run.approach,
        epsilon=run.options.epsilon,
        seed=run.options.seed,
        warnings=(*run.warnings, *_doubts(lower, upper, run)),
        allowable=run.options.allowable,
        archive=archive,
        times=plan.times,
        quality=plan.quality,
        repair=tuple(_bands(np.array([price.repair for price in prices]), 1.0, run.unseen)),
        cost=dict(zip(costs[0], _bands(by_kind, np.inf, 0.0), strict=True)),
        history=dict(zip(history_times(plan.mission_time).tolist(), history, strict=True)),
        remarks=tuple(remarks),
    )


def _bound(replicates: Array, run: Provenance, state: int) -> Bound:
    place = run.places[state]
    found_by = "search" if place else "enclosure" if run.encloses else ""
    if not replicates.any():
        return Bound(0.0, None, (0.0, run.unseen), place, found_by)
    return Bound(*from_contributions(replicates), place, found_by)


def _bands(values: Array, most: float, unseen: float) -> list[Band]:
    """From (states, lower and upper, quantities, replicates)."""
    means = values.mean(axis=3)
    each = np.arange(values.shape[2])
    ends = np.array(
        [values[means[:, 0].argmin(0), 0, each], values[means[:, 1].argmax(0), 1, each]]
    )
    mean, count = ends.mean(axis=2), ends.shape[2]
    relative = ends / np.where(mean > 0, mean, 1)[..., None]
    reach = stdtrit(count - 1, 0.975) * relative.std(axis=2, ddof=1) / count**0.5
    low = mean[0] * (1 - reach[0]).clip(0)
    high = np.where(mean[1] > 0, mean[1] * np.exp(reach[1]), unseen)
    rows = np.minimum([mean[0], mean[1], low, high], most).T.tolist()
    return [Band(lower, upper, (low, high)) for lower, upper, low, high in rows]


def _doubts(lower: Bound, upper: Bound, run: Provenance) -> Iterator[Diagnostic]:
    if upper.pf == 0 and run.unseen:
        text = (
            f"No failure was found. The failure probability is below {run.unseen:.2g} with "
            "95 % confidence, but need not be zero."
        )
        yield Diagnostic(Code.NO_FAILURE, text)
    elif lower.pf == 0 and run.unseen:
        text = "No failure was found at the lower bound, which need not be exactly zero."
        yield Diagnostic(Code.NO_FAILURE, text, "lower")
    if (cov := max(lower.cov or 0, upper.cov or 0)) > run.options.cov:
        text = f"The sample gives a coefficient of variation of {cov:.2g}, where the target was"
        yield Diagnostic(Code.BUDGET, f"{text} {run.options.cov:.2g}.")
