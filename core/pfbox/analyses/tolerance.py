"""The largest radius of imprecision at which a design still meets its target."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from pfbox.analyses.crossing import Crossing, Support, Supported, allowable_of, sampled_further
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import BOUND_COLUMNS, Bound, json_fields
from pfbox.diagnostics import Diagnostic
from pfbox.display import Summary, Tabular, probability, rounded
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.estimators import APPROXIMATIONS
from pfbox.inputs.distribution import SPREADS, deviation
from pfbox.inputs.space import InputSpace
from pfbox.inputs.toleranced import Toleranced
from pfbox.inputs.variables import Parametrised
from pfbox.surrogate.account import Surrogate
from pfbox.targets import stated

_FIRST = 0.05  # the first radius tried, unless that moves a mean by more than a deviation
_SHARE = 0.25  # of the calls that are left, for each bound
_NARROWEST, _WIDEST = 1e-15, 10.0
_ORIGINS = {"middle": "the middle of its limits", "range": "its stated mean"}


@dataclass(frozen=True)
class Drift:
    """How far one input may stray at some radius.

    Attributes
    ----------
    mean : float
        How far its mean may move either way, in its own unit.
    beyond : str
        From where: the "middle" of a toleranced input's limits, or the stated "range" of a mean.
    spread : float
        The share by which its spread may grow at the same time.
    unit : str
        The input's unit, or empty text.
    """

    mean: float
    beyond: str
    spread: float
    unit: str

    def to_dict(self) -> dict[str, Any]:
        return json_fields(self, "mean beyond spread unit")

    def cells(self) -> tuple[str, str, str]:
        """Rounded down, which is the safe side."""
        mean, spread = (rounded(x, 3, "down") for x in (self.mean, 100 * self.spread))
        return f"± {mean} {self.unit}".rstrip(), _ORIGINS[self.beyond], f"{spread} %"


def drifts(space: InputSpace, epsilon: float) -> dict[str, Drift]:
    """What a radius allows each input that is given by its mean or by a tolerance."""
    found = {}
    for variable in _with_means(space):
        own, wide = variable.widened(0.0), variable.widened(epsilon)
        mean = min(own["mean"][0] - wide["mean"][0], wide["mean"][1] - own["mean"][1])
        key = next((key for key in SPREADS if key in own), None)
        growth = (wide[key][1] / own[key][1]) ** (0.5 if key == "variance" else 1) if key else 1.0
        beyond = "range"
        if isinstance(variable, Toleranced):
            mean, beyond = mean + variable.drift * variable.half_width, "middle"
        found[variable.name] = Drift(float(mean), beyond, float(growth - 1), variable.unit)
    return found


def _with_means(space: InputSpace) -> list[Parametrised]:
    known = (v for v in space.variables if isinstance(v, Parametrised) and "mean" in v.parameters)
    return [v for v in known if v.widens or isinstance(v, Toleranced)]


@dataclass(frozen=True, repr=False)
class Tolerance(Supported, Summary):
    """The largest radius of imprecision at which a design still meets its target.

    Attributes
    ----------
    epsilon : float or None
        That radius; None if the design misses its target even at radius 0.
    ci : (float, float) or None
        The 95 % interval of `epsilon`, if there is one.
    drift : dict of Drift
        By input, what that radius allows it in its own unit. All may drift at once.
    allowable : float
        The target.
    tried : tuple of (float, Bound)
        Each radius tried, with the upper bound there.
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

    epsilon: float | None
    ci: tuple[float, float] | None
    drift: dict[str, Drift]
    allowable: float
    tried: tuple[tuple[float, Bound], ...]
    evaluations: int
    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]
    surrogate: Surrogate | None = None

    def to_dict(self) -> dict[str, Any]:
        tried = [{"epsilon": radius, "upper": bound.to_dict()} for radius, bound in self.tried]
        fields = json_fields(self, "epsilon ci drift allowable")
        return fields | {"tried": tried, "evaluations": self.evaluations} | self.basis_keys()

    def tables(self) -> list[Tabular]:
        rows = [(radius, *bound.cells()) for radius, bound in self.tried]
        tables = [Tabular("Upper bound at each radius tried", ("ε", *BOUND_COLUMNS), rows)]
        return tables + [self.drift_table()] * bool(self.drift)

    def drift_table(self) -> Tabular:
        rows = [(name, *drift.cells()) for name, drift in self.drift.items()]
        columns = ("input", "mean may move", "from", "spread may grow")
        return Tabular("Tolerable drift, of all inputs at once", columns, rows)

    def notes(self) -> list[str]:
        answer = "none" if self.epsilon is None else f"{self.epsilon:.3g}"
        error = f" (95 % interval {self.ci[0]:.3g} to {self.ci[1]:.3g})" if self.ci else ""
        return [
            f"Tolerable ε for an allowable {stated(self.allowable, digits=6)}: {answer}{error}.",
            self.basis_note(),
            f"{self.evaluations:,} model calls.",
        ]


def tolerable_radius(problem: Problem) -> Tolerance:
    allowable = allowable_of(problem.options)
    if not problem.space.widens:
        raise InputError("inputs", "ε widens distribution parameters, and none here can move")
    propagation = Propagation(problem, series=True)
    upper, further = partial(propagation.upper, share=_SHARE), partial(sampled_further, problem)
    crossing = Crossing(upper, allowable, further=further)
    epsilon, ci, support = _solve(
        crossing, _first_radius(problem.space), _widest_radius(problem.space)
    )
    if problem.options.method in APPROXIMATIONS:
        ci = None
    tried = tuple(sorted(crossing.bounds.items()))
    drift = {} if epsilon is None else drifts(problem.space, epsilon)
    return Tolerance(
        epsilon, ci, drift, allowable, tried, problem.calls, *support, problem.surrogate
    )


def _solve(
    crossing: Crossing, first: float, widest: float
) -> tuple[float | None, tuple[float, float] | None, Support]:
    if crossing.margin(0.0) < 0:
        bound = crossing.bounds[0.0]
        close = " This is within sampling error." * (bound.span[0] <= crossing.allowable)
        fails = (
            f"No radius is tolerable: the upper bound is {probability(bound.pf)} even at ε = 0."
            f"{close}"
        )
        return None, None, crossing.support[0.0].remarking(fails)
    inner, outer = 0.0, min(first, widest)
    while not crossing.differ(inner, outer):
        if outer == widest:
            limit = (
                f"The target is still met at ε = {widest:.3g}, the widest radius that was tried "
                "or that leaves every parameter valid."
            )
            return widest, None, crossing.upheld(crossing.support_as_met(widest).remarking(limit))
        inner, outer = outer, min(max(crossing.onward(inner, outer), 1.2 * outer), widest)
    epsilon, ci, support = crossing.solve(inner, outer)
    return max(epsilon, 0.0), (max(ci[0], 0.0), ci[1]), support


def _first_radius(space: InputSpace) -> float:
    first = _FIRST
    for variable in _with_means(space):
        own, wide = variable.corners(0.0), variable.corners(_FIRST)
        if move := abs(wide["mean"]).max() - abs(own["mean"]).max():
            first = min(first, float(f"{_FIRST * deviation(own).max() / move:.1g}"))
    return first


def _widest_radius(space: InputSpace) -> float:
    valid, invalid = _NARROWEST, _WIDEST
    for _ in range(18):
        try:
            space.box(middle := math.sqrt(valid * invalid))
            valid = middle
        except InputError:
            invalid = middle
    return float(f"{0.99 * valid:.3g}")
