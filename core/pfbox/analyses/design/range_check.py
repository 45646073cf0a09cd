"""The worst case over a whole range of a constant, found by making the constant an interval input.

The bounds' own search, and a formula's enclosure, then look for a gap that a scan stepped over.
A stand-in knows nothing of such a gap, so it gets a `spot_check` by real calls instead.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pfbox.analyses.crossing import Support, allowable_of
from pfbox.analyses.design.shaped import Standardised, hull, peaks, rows_by_value
from pfbox.analyses.design.spot_check import SpotCheck
from pfbox.analyses.design.windows import CLEARLY, Windows
from pfbox.arrays import Array
from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.problem import Problem, TooFewCallsError
from pfbox.bounds.propagation import Found, Propagation
from pfbox.bounds.solver import ModelWithSolver
from pfbox.diagnostics import Code, Diagnostic
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values
from pfbox.models.parser import canonical
from pfbox.surrogate.recalled import Recalled

_SHARE = 0.4  # of the calls that are left
_LEAST_CALLS = 3000  # with fewer left, the search would say little
_MOST_ROUNDS = 8  # each finds at most one gap in each range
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
_DIPS = Diagnostic(
    Code.MISSED_EXTREME,
    "The margin dips at more places in these ranges than were looked into, so they may have gaps. "
    "Narrow them with 'between'.",
    "upper",
)
_UNENCLOSED = Diagnostic(
    Code.ENCLOSURE_OPEN,
    "The way in which this constant shapes the inputs could not be enclosed, so a range was only "
    "searched for gaps. Run the analysis at the value that you choose.",
)


class _Freed(Model):
    """A problem's model, with one constant as an input. Its own evaluator still makes the calls."""

    def __init__(self, problem: Problem, constant: str) -> None:
        self._problem, self._constant = problem, constant
        self.noisy = problem.evaluator.model.noisy

    def __call__(self, inputs: Values, constants: Values) -> Array:
        problem, values = self._problem, inputs[self._constant]
        x = np.column_stack([inputs[name] for name in problem.space.columns])
        g = np.empty(len(x))
        for rows in rows_by_value(values):
            given = {**problem.constants, self._constant: np.array(values[rows[0]])}
            g[rows] = problem.evaluator(x[rows], given)
        return g

    def fingerprint(self) -> str:
        return self._problem.evaluator.model.fingerprint()


def _can_check(problem: Problem) -> bool:
    """Not a slow model, for the cost; and only the double loop has a worst value of an interval."""
    model = problem.evaluator.model
    plain = not (model.slow or model.isolated or isinstance(model, ModelWithSolver | Recalled))
    return plain and problem.space.parametric and problem.remaining >= _LEAST_CALLS


def _worst_in(
    problem: Problem, constant: str, low: float, high: float, formulas: Collection[str]
) -> Found:
    """The double loop's upper bound over this range.

    If that misses the target, its `at` names the constant's worst value.
    """
    model, free = problem.evaluator.model, Interval(name=constant, bounds=(low, high))
    formula = model if isinstance(model, FormulaModel) else None  # takes a constant as an input
    if constant not in problem.space.constants:
        return _upper(problem, formula or _Freed(problem, constant), problem.space, free)
    problem, widened = problem.at({constant: low}), {"epsilon": 0.0}
    if formula and (space := hull(problem, constant, low, high, formulas)):
        in_g = canonical(constant) in formula.used
        found = _upper(problem.but(**widened), formula, space, free if in_g else None)
        if found.bounds["upper"].span[0] <= CLEARLY * allowable_of(problem.options):
            return found
    exact = Standardised(problem, constant, low, high)
    space = InputSpace([*exact.variables, free])
    found = _upper(problem.but(**widened), exact, space, None)
    return found._replace(warnings=(*found.warnings, *[_UNENCLOSED] * bool(formula)))


def _upper(problem: Problem, model: Model, space: InputSpace, free: Interval | None) -> Found:
    """With another model and other inputs, and with one constant set `free` as an input."""
    own, constants = problem.evaluator, dict(problem.constants)
    if free:
        space = InputSpace([*space.variables, free], space.correlations, space.ellipsoids)
        del constants[free.name]
    most = None if problem.options.max_evaluations is None else int(problem.remaining)
    options = problem.options.but(
        approach="double-loop", search="auto", max_evaluations=most, surrogate="off"
    )
    with Evaluator(model, space, progress=lambda _: own.report()) as evaluator:
        wider = replace(problem, space=space, constants=constants, evaluator=evaluator)
        found = Propagation(replace(wider, options=options)).upper(options.epsilon, _SHARE)
        own.calls += evaluator.calls * (model is own.model)
    return found


class Checks:
    """`supports` are those of the ranges as they stand, and `doubts` say what was not checked."""

    def __init__(self, problem: Problem, constant: str, formulas: Collection[str]) -> None:
        self._problem, self._constant, self._formulas = problem, constant, formulas
        self._found: dict[tuple[float, float], Found] = {}
        self._spots: SpotCheck | None = None
        self.supports: list[Support] = []
        self.doubts: list[Diagnostic] = []

    def run(self, windows: Windows) -> None:
        """Make a station of each range's worst value, for as long as that misses the target."""
        if has_stand_in(self._problem):
            self._spot_check(windows)
            if has_stand_in(self._problem):
                return
        allowable = windows.crossing.allowable
        for _ in range(_MOST_ROUNDS):
            self.supports, self.doubts, missed = [], [], []
            self._visit_peaks(windows)
            for ends in windows.met():
                if (found := self._worst(ends)) is None:
                    self.doubts.append(_UNCHECKED)
                    continue
                # The double loop's enclosure does not hold the bounds of a random set.
                enclosure = None if self._problem.by_sets else found.enclosure
                self.supports.append(Support(enclosure, found.warnings))
                worst = found.bounds["upper"]
                if worst.span[0] > CLEARLY * allowable:
                    missed.append(float(worst.at[self._constant]))
            if not missed:
                return
            if min([windows.margin(value) for value in missed]) >= 0:
                break
        self.doubts.append(_UNRESOLVED)

    def _spot_check(self, windows: Windows) -> None:
        """Make a station of each dip that real calls find, with its bound checked by more."""
        spots = self._spots = self._spots or SpotCheck(self._problem, self._constant, windows.start)
        self._visit_peaks(windows)
        for value in spots.suspects(met := windows.met()):
            windows.crossing.check(value)
            # Beside a gap, a check at one value says little of the next.
            windows.crossing.checks_all |= windows.margin(value) < 0
        text = (
            "Between their ends, the ranges rest on a stand-in and on one real call at each of "
            f"{spots.calls} values of {self._constant}. A gap between those, such as a narrow "
            "resonance, could be missed. Run the analysis at the value that you choose."
        )
        unseen = _UNCHECKED if spots.skipped else Diagnostic(Code.UNCHECKED_SEARCH, text)
        self.doubts = [unseen] * bool(met) + [_DIPS] * spots.unfollowed

    def _visit_peaks(self, windows: Windows) -> None:
        for ends in windows.met():
            for value in peaks(self._problem, self._constant, *ends, self._formulas):
                windows.margin(value)

    def _worst(self, ends: tuple[float, float]) -> Found | None:
        if ends not in self._found and _can_check(self._problem):
            try:
                self._found[ends] = _worst_in(self._problem, self._constant, *ends, self._formulas)
            except TooFewCallsError:
                raise
            except (AnalysisError, InputError):  # g or an input has no value somewhere in the range
                return None
        return self._found.get(ends)
