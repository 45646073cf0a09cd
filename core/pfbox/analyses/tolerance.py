"""The largest radius of imprecision at which a design still meets its target."""

from dataclasses import dataclass
from typing import Any

from pfbox.analyses.crossing import Crossing, Support, Supported, allowable_of
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import BOUND_COLUMNS, Bound, json_fields
from pfbox.diagnostics import Diagnostic
from pfbox.display import Summary, Tabular, probability
from pfbox.enclosure.result import Enclosure
from pfbox.errors import InputError
from pfbox.estimators import APPROXIMATIONS
from pfbox.inputs.space import InputSpace

_FIRST, _WIDEST = 0.05, 10.0


@dataclass(frozen=True, repr=False)
class Tolerance(Supported, Summary):
    """The largest radius of imprecision at which a design still meets its target.

    Attributes
    ----------
    epsilon : float or None
        That radius; None if the design misses its target even at radius 0.
    ci : (float, float) or None
        The 95 % interval of `epsilon`, if there is one.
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
    allowable: float
    tried: tuple[tuple[float, Bound], ...]
    evaluations: int
    enclosure: Enclosure | None
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        tried = [{"epsilon": radius, "upper": bound.to_dict()} for radius, bound in self.tried]
        fields = json_fields(self, "epsilon ci allowable")
        return fields | {"tried": tried, "evaluations": self.evaluations} | self.basis_keys()

    def tables(self) -> list[Tabular]:
        rows = [(radius, *bound.cells()) for radius, bound in self.tried]
        return [Tabular("Upper bound at each radius tried", ("ε", *BOUND_COLUMNS), rows)]

    def notes(self) -> list[str]:
        answer = "none" if self.epsilon is None else f"{self.epsilon:.3g}"
        error = f" (95 % interval {self.ci[0]:.3g} to {self.ci[1]:.3g})" if self.ci else ""
        return [
            f"Tolerable ε for an allowable {self.allowable:g}: {answer}{error}.",
            self.basis_note(),
            f"{self.evaluations:,} model calls.",
        ]


def tolerable_radius(problem: Problem) -> Tolerance:
    allowable = allowable_of(problem.options)
    if not problem.space.widens:
        raise InputError("inputs", "ε widens distribution parameters, and none here can move")
    propagation = Propagation(problem, series=True)
    crossing = Crossing(lambda radius: propagation.upper(radius, share=0.25), allowable)
    epsilon, ci, support = _solve(crossing, _widest_radius(problem.space))
    if problem.options.method in APPROXIMATIONS:
        ci = None
    tried = tuple(sorted(crossing.bounds.items()))
    return Tolerance(epsilon, ci, allowable, tried, problem.calls, *support)


def _solve(
    crossing: Crossing, widest: float
) -> tuple[float | None, tuple[float, float] | None, Support]:
    if crossing.margin(0.0) < 0:
        bound = crossing.bounds[0.0]
        close = " This is within sampling error." * (bound.span[0] <= crossing.allowable)
        fails = (
            f"No radius is tolerable: the upper bound is {probability(bound.pf)} even at ε = 0."
            f"{close}"
        )
        return None, None, crossing.support[0.0].remarking(fails)
    inner, outer = 0.0, min(_FIRST, widest)
    while not crossing.differ(inner, outer):
        if outer == widest:
            limit = (
                f"The target is still met at ε = {widest:.3g}, the widest radius that was tried "
                "or that leaves every parameter valid."
            )
            return widest, None, crossing.support[widest].remarking(limit)
        inner, outer = outer, min(max(crossing.onward(inner, outer), 1.2 * outer), widest)
    epsilon, ci, support = crossing.solve(inner, outer)
    return max(epsilon, 0.0), (max(ci[0], 0.0), ci[1]), support


def _widest_radius(space: InputSpace) -> float:
    valid, invalid = 0.0, _WIDEST
    for _ in range(16):
        try:
            space.box(middle := (valid + invalid) / 2)
            valid = middle
        except InputError:
            invalid = middle
    return float(f"{0.99 * valid:.3g}")
