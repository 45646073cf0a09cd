"""The parts of g that can fail one by one. Taken apart, none of them can hide another."""

import re
from dataclasses import replace

from pfbox.arrays import Array
from pfbox.bounds.learnt import guessed, has_stand_in, wants_stand_in
from pfbox.bounds.problem import BudgetSpentError, Problem
from pfbox.execution.evaluator import Evaluator
from pfbox.models.formula import FormulaModel
from pfbox.models.with_outputs import OutputModel, formula_of
from pfbox.surrogate.query import ROUND
from pfbox.surrogate.recalled import Recalled

_LEAST = re.compile(r"\s*min\s*\((.*)\)\s*", re.DOTALL | re.IGNORECASE)
_MOST_MARGINS = 100


class Margins:
    """The arguments of a formula's outermost `min`, or else g as a whole."""

    def __init__(self, problem: Problem) -> None:
        model = problem.evaluator.model
        self.reserve = 0.0  # model calls that must be left for others
        self._parts: list[Evaluator] = []
        formula = formula_of(model)
        texts = split(formula.text) if formula else []
        if formula and 1 < len(texts) <= _MOST_MARGINS:
            assert isinstance(model, FormulaModel | OutputModel | Recalled)
            whole = all(formula.length_of(text, "model.g") in (None, 1) for text in texts)
            whole &= len(texts) == model.limits or not wants_stand_in(problem)
            self._parts = [problem.evaluator.of(model.of(text)) for text in texts if whole]

    def __len__(self) -> int:
        return len(self._parts) or 1

    def g(self, number: int, problem: Problem, x: Array) -> Array:
        """One margin at physical points. Its calls count as calls of the model."""
        if (ROUND if has_stand_in(problem) else len(x)) > problem.remaining - self.reserve:
            raise BudgetSpentError
        if (margins := guessed(problem, x)) is not None:
            return margins[:, number] if self._parts else margins.min(axis=1)
        if not self._parts:
            return problem.g(x)
        whole, part = problem.evaluator, self._parts[number]
        part.undefined, part.first_undefined = 0, None
        try:
            return replace(problem, evaluator=part).g(x)
        finally:
            whole.undefined += part.undefined


def split(text: str) -> list[str]:
    """Formulas whose least is this one."""
    if not (match := _LEAST.fullmatch(text)):
        return [text]
    inside, depth, cuts = match[1], 0, [-1]
    for place, character in enumerate(inside):
        depth += (character in "([") - (character in ")]")
        if depth < 0:  # as in min(a, b) - min(c, d)
            return [text]
        if character == "," and not depth:
            cuts.append(place)
    if len(cuts) == 1:  # the least element of a vector
        return [text]
    parts = (inside[a + 1 : b] for a, b in zip(cuts, [*cuts[1:], len(inside)], strict=True))
    return [margin for part in parts for margin in split(part)]
