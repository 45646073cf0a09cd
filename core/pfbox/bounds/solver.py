"""The interface of every way to bound pF: the double loop, the random set, or a model's own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound
from pfbox.diagnostics import Diagnostic
from pfbox.models.model import Model
from pfbox.sides import Side


class Solver(ABC):
    """Bounds on one problem at one radius after another. Each may build on those before."""

    archive: Any = None  # what a preview can reuse
    elements: int | None = None  # how many focal elements it has propagated

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.warnings: list[Diagnostic] = []

    @abstractmethod
    def bounds(self, epsilon: float, sides: Sequence[Side], budget: float) -> dict[Side, Bound]:
        """The bounds on these sides, within `budget` model calls. It adds to `warnings`."""


class ModelWithSolver(Model):
    """A model whose structure allows a better way to the double loop's bounds."""

    @abstractmethod
    def solver(self, usual: Solver) -> Solver:
        """A solver of `usual.problem`, which may fall back on `usual`."""
