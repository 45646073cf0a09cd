"""The inputs over a whole range of a constant that shapes them, as a nominal or a tolerance does.

`hull` holds all their distributions in one box, which can be enclosed but may hold too much.
`Standardised` holds exactly those distributions, but can only be searched.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pfbox.analyses.response.stack_limits import as_terms
from pfbox.arrays import Array, Mask
from pfbox.bounds.problem import Problem
from pfbox.enclosure.expression import Graph, Node
from pfbox.enclosure.formula import translate
from pfbox.enclosure.program import Program
from pfbox.errors import InputError
from pfbox.inputs.box import Box
from pfbox.inputs.dependence import Correlation
from pfbox.inputs.space import InputSpace
from pfbox.inputs.variables import Interval, Random, Variable
from pfbox.models.formula import FormulaModel
from pfbox.models.model import Model, Values

_VALUES = 33  # of the constant, at which the inputs are built
_MOST_PEAKS, _WITHIN_A_STEP = 6, 10_001  # each peak costs a bound; the points cost nothing
_STRAY = 1e-3  # of a formula's span: how far it may pass its values at the ends of one step


def checked_at(problem: Problem, constant: str, value: float) -> Problem:
    """Raises InputError if this value leaves an input invalid at the problem's radius."""
    variant = problem.at({constant: value})
    if variant.space is not problem.space:
        variant.space.box(problem.options.epsilon)
    return variant


def hull(
    problem: Problem, constant: str, low: float, high: float, formulas: Collection[str]
) -> InputSpace | None:
    """Inputs, with ε written into their ranges, that hold those at every value of the constant.

    `formulas` are the numbers of the inputs that are given as formulas. None if there is no hull.
    """
    values, epsilon = np.linspace(low, high, _VALUES), problem.options.epsilon
    steady = (_steady(program, values).all() for program in _programs(problem, constant, formulas))
    if problem.space.ellipsoids or not all(steady):
        return None
    spaces = [problem.at({constant: value}).space for value in values]
    boxes = [space.box(epsilon) for space in spaces]
    lower, upper = np.min([b.lower for b in boxes], 0), np.max([b.upper for b in boxes], 0)
    variables: list[Variable] = []
    for number, slot in enumerate(problem.space.slots):
        ends = {key: (lower[i.start], upper[i.start]) for key, i in slot.coordinates.items()}
        if len({getattr(space.variables[number], "truncate", None) for space in spaces}) > 1:
            return None
        if isinstance(own := spaces[0].variables[number], Random):
            parameters = {key: ends[key] for key in own.parameters}
            variables.append(replace(own, parameters=parameters, epsilon_factor=0.0))
        else:
            variables.append(Interval(name=own.name, size=own.size, bounds=ends[""]))
    rho = zip(lower[problem.space.rho], upper[problem.space.rho], strict=True)
    pairs = zip(problem.space.correlations, rho, strict=True)
    try:
        for variable in variables:
            variable.check(0.0)
        return InputSpace(variables, [Correlation(c.between, pair) for c, pair in pairs])
    except InputError:  # parameters that each value keeps apart overlap in the box
        return None


def peaks(
    problem: Problem, constant: str, low: float, high: float, formulas: Collection[str]
) -> list[float]:
    """Values at which a formula of the inputs has a peak or a dip that a scan could step over."""
    found: list[float] = []
    for program in _programs(problem, constant, formulas):
        values = np.linspace(low, high, _VALUES)
        for step in np.flatnonzero(~_steady(program, values))[:_MOST_PEAKS]:
            inside = np.linspace(values[step], values[step + 1], _WITHIN_A_STEP)
            at = np.nan_to_num(program.values(inside[None])[0])
            found += [inside[i] for i in (at.argmin(), at.argmax()) if 0 < i < len(at) - 1]
    return found[:_MOST_PEAKS]


def _programs(problem: Problem, constant: str, formulas: Collection[str]) -> list[Program]:
    """The formulas that depend on the constant, as functions of it."""
    if not isinstance(model := problem.evaluator.model, FormulaModel):
        return []
    known = as_terms(problem.constants)
    terms = (translate(model.of(f), known | {constant: [Graph(1).nodes[0]]}) for f in formulas)
    return [Program([term], 1, 0) for term in terms if isinstance(term, Node)]


def _steady(program: Program, values: Array) -> Mask:
    """The steps between these values in which enclosing the formula shows that it has no peak."""
    at, found = program.values(values[None])[0], program.relax(values[None, :-1], values[None, 1:])
    room = _STRAY * np.ptp(at) + 1e-12 * np.abs(at).max()
    inside = found.low[0] >= np.minimum(at[:-1], at[1:]) - room
    return inside & (found.high[0] <= np.maximum(at[:-1], at[1:]) + room) & ~found.gaps[0]


class Standardised(Model):
    """A problem's g as a function of its `variables`, which no constant shapes, and the constant.

    They are standard normal space and the place in the epistemic box. The problem's own evaluator
    still makes the calls.
    """

    _AXES, _PLACE = "standard normal", "place"

    def __init__(self, problem: Problem, constant: str, low: float, high: float) -> None:
        self._problem, self._constant = problem, constant
        self._at = lru_cache(maxsize=1024)(self._build)
        self.noisy = problem.evaluator.model.noisy
        boxes = [self._at(value)[1] for value in np.linspace(low, high, _VALUES).tolist()]
        self._imprecise = np.unique(np.concatenate([box.imprecise for box in boxes]))
        standard = {"mean": (0.0, 0.0), "std": (1.0, 1.0)}
        d, m = problem.space.dimension, len(self._imprecise)
        axes = Random(name=self._AXES, size=d, families=("normal",), parameters=standard)
        place = Interval(name=self._PLACE, size=m, bounds=(0.0, 1.0))
        self.variables = [variable for variable in (axes, place) if variable.size]

    def _build(self, value: float) -> tuple[Problem, Box]:
        variant = self._problem.at({self._constant: value})
        return variant, variant.space.box(variant.options.epsilon)

    def __call__(self, inputs: Values, constants: Values) -> Array:
        values = inputs[self._constant]
        u, place = (inputs.get(n, np.empty((len(values), 0))) for n in (self._AXES, self._PLACE))
        g = np.empty(len(values))
        for rows in rows_by_value(values):
            variant, box = self._at(float(values[rows[0]]))
            cube = np.full((len(rows), len(box.lower)), 0.5)
            cube[:, self._imprecise] = place[rows]
            transform = variant.space.transform(box.theta(cube[:, box.imprecise]))
            g[rows] = variant.evaluator(transform.to_physical(u[rows]), variant.constants)
        return g

    def fingerprint(self) -> str:
        return self._problem.evaluator.model.fingerprint()


def rows_by_value(values: Array) -> list[np.ndarray]:
    order = np.argsort(values, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(values[order])) + 1)
