"""The worst case over a whole range of a constant, found by making the constant an interval input.

The bounds' own search, and a formula's enclosure, then look for a gap that a scan stepped over.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pfbox.analyses.crossing import Support
from pfbox.analyses.windows import Windows
from pfbox.arrays import Array
from pfbox.bounds.problem import Problem
from pfbox.bounds.propagation import Found, Propagation
from pfbox.bounds.solver import ModelWithSolver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values

_SHARE = 0.4  # of the calls that are left
_LEAST_CALLS = 3000  # with fewer left, the search would say little
_MOST_ROUNDS = 8  # each finds at most one gap in each range
_CLEARLY = 1.02  # times the allowable: the ends of a range lie at it, to within rounding
_UNCHECKED = Diagnostic(
    Code.UNCHECKED_SEARCH,
    "The ranges rest on a rough scan of the constant and on bounds at a few values, so a gap could "
    "be missed. Run the analysis at the value that you choose.",
)
_UNRESOLVED = Diagnostic(
    Code.MISSED_EXTREME,
    "A search over these ranges still finds values that miss the target. Narrow them with "
    "'between', and run the analysis at the value that you choose.",
    "upper",
)


class _Freed(Model):
    """A problem's model, with one constant as an input. Its own evaluator still makes the calls."""

    def __init__(self, problem: Problem, constant: str) -> None:
        self._problem, self._constant = problem, constant
        self.noisy = problem.evaluator.model.noisy

    def __call__(self, inputs: Values, constants: Values) -> Array:
        problem, values = self._problem, inputs[self._constant]
        x = np.column_stack([inputs[name] for name in problem.space.columns])
        g, order = np.empty(len(x)), np.argsort(values, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(values[order])) + 1):
            given = {**problem.constants, self._constant: np.array(values[rows[0]])}
            g[rows] = problem.evaluator(x[rows], given)
        return g

    def fingerprint(self) -> str:
        return self._problem.evaluator.model.fingerprint()


def _can_check(problem: Problem) -> bool:
    """Not a slow model, for the cost; and only the double loop has a worst value of an interval."""
    model = problem.evaluator.model
    plain = not (model.slow or model.isolated or isinstance(model, ModelWithSolver))
    return plain and problem.space.parametric and problem.remaining >= _LEAST_CALLS


def _worst_in(problem: Problem, constant: str, low: float, high: float) -> Found:
    """The double loop's upper bound over this range. Its `at` names the constant's worst value."""
    own, old = problem.evaluator, problem.space
    free = Interval(name=constant, bounds=(low, high))
    space = InputSpace([*old.variables, free], old.correlations, old.ellipsoids)
    constants = {name: value for name, value in problem.constants.items() if name != constant}
    formula = isinstance(own.model, FormulaModel)  # which treats constants and inputs alike
    most = None if problem.options.max_evaluations is None else int(problem.remaining)
    options = problem.options.but(approach="double-loop", search="auto", max_evaluations=most)
    model = own.model if formula else _Freed(problem, constant)
    with Evaluator(model, space, progress=lambda _: own.report()) as evaluator:
        wider = replace(problem, space=space, constants=constants, evaluator=evaluator)
        found = Propagation(replace(wider, options=options)).upper(options.epsilon, _SHARE)
        own.calls += evaluator.calls * formula
    return found


class Checks:
    """`supports` are those of the ranges as they stand, and `doubts` say what was not checked."""

    def __init__(self, problem: Problem, constant: str) -> None:
        self._problem, self._constant = problem, constant
        self._found: dict[tuple[float, float], Found] = {}
        self.supports: list[Support] = []
        self.doubts: list[Diagnostic] = []

    def run(self, windows: Windows) -> None:
        """Make a station of each range's worst value, for as long as that misses the target."""
        allowable = windows.crossing.allowable
        for _ in range(_MOST_ROUNDS):
            self.supports, self.doubts, missed = [], [], []
            for ends in windows.met():
                if (found := self._worst(ends)) is None:
                    self.doubts.append(_UNCHECKED)
                    continue
                worst, whole = found.bounds["upper"], self._problem.approach == "double-loop"
                self.supports.append(Support(found.enclosure if whole else None, found.warnings))
                if worst.span[0] > _CLEARLY * allowable:
                    missed.append(float(worst.at[self._constant]))
            if not missed:
                return
            if min([windows.margin(value) for value in missed]) >= 0:
                break
        self.doubts.append(_UNRESOLVED)

    def _worst(self, ends: tuple[float, float]) -> Found | None:
        if ends not in self._found and _can_check(self._problem):
            with suppress(AnalysisError):  # g is undefined somewhere in the range
                self._found[ends] = _worst_in(self._problem, self._constant, *ends)
        return self._found.get(ends)
