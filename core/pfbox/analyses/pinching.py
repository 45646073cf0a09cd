"""Pinching: how much the bounds close if one input's imprecision is taken away."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.remarks import NO_EFFECT_OF_EPSILON
from pfbox.bounds.result import Result, json_fields
from pfbox.diagnostics import Code, Diagnosed, Diagnostic, distinct
from pfbox.display import Summary, Tabular, probability, signless
from pfbox.errors import AnalysisError, InputError
from pfbox.inputs.space import InputSpace

_SHOWN = 1e-3  # shares that differ by less than their last printed digit are tied


@dataclass(frozen=True, repr=False)
class Pinching(Diagnosed, Summary):
    """How much the bounds close if one input's imprecision is taken away.

    Attributes
    ----------
    sensitivity : dict of float
        By input, largest first: the share of ln(upper / lower) that goes when it is pinched. If a
        lower bound is 0, it is the share of upper − lower.
    error : dict of float or None
        By input, half the 95 % interval of its sensitivity; None for FORM and SORM.
    leaders : tuple of str
        The input with the largest sensitivity, and any that equal it within their errors.
    scatter : dict of float
        By random input, precise or not: its share of the scatter at the upper bound, which is α²
        for independent inputs. Empty if that bound has no design point.
    pinched : dict of Result
        By input, the bounds with it pinched.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    sensitivity: dict[str, float]
    error: dict[str, float | None]
    pinched: dict[str, Result]
    base: Result
    evaluations: int
    warnings: tuple[Diagnostic, ...]

    @property
    def leaders(self) -> tuple[str, ...]:
        """The input with the largest sensitivity, and any that equal it within their errors."""
        first, most = next(iter(self.sensitivity.items()))
        return tuple(
            name
            for name, share in self.sensitivity.items()
            if most - share
            <= max(math.hypot(self.error[first] or 0, self.error[name] or 0), _SHOWN)
        )

    @property
    def scatter(self) -> dict[str, float]:
        """Each random input's share of the scatter at the upper bound; a vector's is summed."""
        shares: dict[str, float] = {}
        for label, share in self.base.upper.scatter.items():
            name = label.partition("[")[0]
            shares[name] = shares.get(name, 0.0) + share
        return dict(sorted(shares.items(), key=lambda pair: -pair[1]))

    def to_dict(self) -> dict[str, Any]:
        ends = "lower upper enclosure"
        fields = json_fields(self, "sensitivity error leaders scatter") | json_fields(
            self.base, f"{ends} surrogate"
        )
        pinched = {name: json_fields(result, ends) for name, result in self.pinched.items()}
        return fields | {"pinched": pinched, "evaluations": self.evaluations} | self.warning_keys()

    def tables(self) -> list[Tabular]:
        def ends(result: Result) -> list[str]:
            return [probability(result.lower.pf), probability(result.upper.pf)]

        scatter = {name: signless(share) for name, share in self.scatter.items()}
        rows = [["(none)", "", *ends(self.base), ""]]
        for name, share in self.sensitivity.items():
            error = "" if self.error[name] is None else f" ± {self.error[name]:.3f}"
            rows.append(
                [name, signless(share) + error, *ends(self.pinched[name]), scatter.pop(name, "–")]
            )
        rows += [[name, "precise", "", "", share] for name, share in scatter.items()]
        last = "share of scatter" + " (rough)" * self.base.upper.rough
        return [Tabular("Pinching", ("pinched", "sensitivity", "lower", "upper", last), rows)]

    def notes(self) -> list[str]:
        enclosure = self.base.enclosure
        *others, last = self.leaders
        lead = f"Knowing {last} precisely would narrow the bounds most."
        if others:
            names = (
                f"{', '.join(others)} and {last}"
                if len(others) < 8
                else f"{len(others) + 1} inputs"
            )
            lead = f"What to measure is a tie: knowing {names} would narrow the bounds alike."
        return [
            lead,
            *([f"Enclosure with nothing pinched: {enclosure}."] if enclosure else []),
            f"{self.evaluations:,} model calls.",
        ]


def pinching(problem: Problem) -> Pinching:
    epsilon = problem.options.epsilon
    spaces = dict(_pinched_spaces(problem.space, epsilon))
    if not spaces:
        raise InputError("epsilon", "every input is precise, so give a radius above zero")
    problem = problem.but(approach=problem.approach)
    base, *others = (
        Propagation(replace(problem, space=space)).result(epsilon, 1 / (len(spaces) + 1 - done))
        for done, space in enumerate([problem.space, *spaces.values()])
    )
    pinched = dict(zip(spaces, others, strict=True))
    warnings = list(base.warnings)
    logarithmic = all(result.lower.pf > 0 for result in (base, *others))
    if not logarithmic:
        text = "A lower bound is 0, so widths are upper − lower, not ln(upper / lower)."
        warnings.append(Diagnostic(Code.LIMITED_ANSWER, text))
    whole, whole_error = _width(base, logarithmic)
    if whole <= whole_error:
        raise AnalysisError(
            "the bounds are no further apart than their sampling error, so there is nothing to "
            "attribute; raise epsilon or lower cov"
        )
    shares, errors = {}, {}
    for name, result in pinched.items():
        width, error = _width(result, logarithmic)
        shares[name] = 1 - width / whole
        spread = float(np.hypot(error, whole_error * width / whole)) / whole
        errors[name] = spread if base.upper.ci else None
        # Pinching the only imprecise input leaves ε idle, which is no news.
        news = (
            w for w in result.warnings if w not in base.warnings and w is not NO_EFFECT_OF_EPSILON
        )
        warnings += [warning.prefixed(f"With {name} pinched") for warning in news]
    ranked = dict(sorted(shares.items(), key=lambda pair: -pair[1]))
    base = replace(base, surrogate=problem.surrogate)
    return Pinching(ranked, errors, pinched, base, problem.calls, distinct(warnings))


def _pinched_spaces(space: InputSpace, epsilon: float) -> Iterator[tuple[str, InputSpace]]:
    for variable in space.variables:
        pinched = variable.pinched()
        if variable.ranges(epsilon) != pinched.ranges(epsilon) or (
            not variable.ranges(epsilon) and variable != pinched
        ):
            yield variable.name, space.with_variables({variable.name: pinched})
    for correlation in space.correlations:
        if correlation.given[0] < correlation.given[1]:
            yield correlation.label, space.with_central_correlation(correlation)


def _width(result: Result, logarithmic: bool) -> tuple[float, float]:
    """The width of the bounds, and half its 95 % interval."""
    bounds = result.lower, result.upper
    errors = [(b.span[1] - b.span[0]) / 2 / (b.pf if logarithmic else 1) for b in bounds]
    low, high = (np.log(b.pf) if logarithmic else b.pf for b in bounds)
    return float(high - low), math.hypot(*errors)
