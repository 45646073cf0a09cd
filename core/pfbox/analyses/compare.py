"""Estimators side by side: the same limit state, many seeds, and three levels of effort."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.bounds.options import Options
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.display import Summary, Tabular, probability
from pfbox.errors import AnalysisError, InputError, suggest
from pfbox.estimators import APPROXIMATIONS, LINE_METHODS, METHODS
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.counter import LimitState

_MAX_SEEDS = 500
BUDGET = 200_000  # model calls for one run, unless the user sets another limit
_COLUMNS = ("Method", "Model calls", "Bias", "Error", "Intervals that hold")
_EFFORTS = (1 / 16, 1 / 4, 1.0)


@dataclass(frozen=True, eq=False)
class Runs:
    """One method at one effort. The arrays have an entry for each seed."""

    pf: Array
    ci: Array | None  # (seeds, 2); None for a method that claims no interval
    calls: Array
    reference: float

    @property
    def bias(self) -> float:
        return float(self.pf.mean() / self.reference - 1)

    @property
    def error(self) -> float:
        """The root mean square error, relative to the reference."""
        return float(np.sqrt(np.mean((self.pf / self.reference - 1) ** 2)))

    @property
    def covered(self) -> Mask:
        """Whether each run's 95 % interval holds the reference; all true if none is claimed."""
        if self.ci is None:
            return np.ones(len(self.pf), bool)
        return (self.ci[:, 0] <= self.reference) & (self.reference <= self.ci[:, 1])


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Summary):
    """By method, its runs from the least effort up to the effort that the options ask for."""

    reference: Estimate
    runs: dict[str, tuple[Runs, ...]]
    budget: int
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        methods = {
            method: {"pf": runs.pf.tolist(), "evaluations": runs.calls.tolist()}
            for method, (*_, runs) in self.runs.items()
        }
        return {"reference": self.reference.pf, "methods": methods, "warnings": list(self.warnings)}

    def tables(self) -> list[Tabular]:
        rows = [
            (
                method,
                f"{runs.calls.mean():,.0f}",
                f"{100 * runs.bias:+.1f} %",
                f"{100 * runs.error:.1f} %",
                "none claimed" if runs.ci is None else f"{runs.covered.sum()} of {len(runs.pf)}",
            )
            for method, (*_, runs) in self.runs.items()
        ]
        return [Tabular("Methods compared", _COLUMNS, rows)]

    def notes(self) -> list[str]:
        return [
            f"The reference, {probability(self.reference.pf)} with a standard error of "
            f"{100 * (self.reference.cov or 0):.2g} %, is itself an estimate: a long run of auto, "
            "at the upper extreme case if there is one.",
            f"Each run may make {self.budget:,} model calls.",
        ]


def comparison(problem: Problem, methods: Sequence[str], seeds: int) -> Iterator[Comparison]:
    """Yields what is known so far as each method ends. An imprecise study gives its upper case."""
    if not methods or not set(methods) <= set(METHODS):
        raise InputError("methods", f"choose at least one. {suggest('', METHODS)}")
    if not isinstance(seeds, int) or not 2 <= seeds <= _MAX_SEEDS:
        raise InputError("seeds", f"must be a whole number from 2 to {_MAX_SEEDS}")
    if not problem.space.dimension:
        raise InputError("inputs", "are all intervals, so there is nothing to sample")
    given = problem.options
    budget = given.max_evaluations or BUDGET
    problem = problem.but(method="auto", lines=None, direction=None, max_evaluations=None)
    g = _upper_case(problem)
    accurate = problem.but(cov=min(given.cov, 0.05) / 10, seed=given.seed + seeds)
    reference = accurate.estimate(g, max(budget, BUDGET))
    if reference.pf == 0:
        raise AnalysisError("no failure was found, so there is nothing to compare the methods with")

    def runs(options: Options) -> Runs:
        found, calls = [], []
        for seed in range(given.seed, given.seed + seeds):
            before = problem.calls
            found.append(replace(problem, options=options.but(seed=seed)).estimate(g, budget))
            calls.append(problem.calls - before)
        claimed = options.method not in APPROXIMATIONS
        ci = np.array([estimate.ci or (0.0, 1.0) for estimate in found]) if claimed else None
        return Runs(np.array([e.pf for e in found]), ci, np.array(calls), reference.pf)

    done: dict[str, tuple[Runs, ...]] = {}
    for method in dict.fromkeys(methods):
        done[method] = tuple(map(runs, _efforts(given.but(max_evaluations=None), method)))
        yield Comparison(reference, dict(done), budget, reference.warnings)


def _upper_case(problem: Problem) -> LimitState:
    epsilon = problem.options.epsilon
    theta = Propagation(problem).upper(epsilon, share=1.0).bounds["upper"].theta
    if theta is not None:
        return problem.limit_state(theta)
    focal = FocalSearch(problem, epsilon)
    return lambda u: focal.extreme(u, "upper")


def _efforts(options: Options, method: str) -> list[Options]:
    options = options.but(method=method)
    if method not in LINE_METHODS:
        options = options.but(lines=None, direction=None)
    if method in APPROXIMATIONS:
        return [options]
    if options.lines is not None:
        counts = dict.fromkeys(max(2, round(options.lines * effort)) for effort in _EFFORTS)
        return [options.but(lines=count) for count in counts]
    return [options.but(cov=min(1.0, options.cov / effort**0.5)) for effort in _EFFORTS]
