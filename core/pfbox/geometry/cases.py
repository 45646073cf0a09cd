"""The two extreme cases of a result, as functions that a picture can sample."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from pfbox.analyses.response.stack import Quantity, Stack, quantity_of, stack_of
from pfbox.api.prepare import prepare
from pfbox.arrays import Array
from pfbox.bounds.margins import balanced
from pfbox.bounds.problem import Problem
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import Bound, Result
from pfbox.estimators.estimate import Trace
from pfbox.execution.evaluator import Progress
from pfbox.inputs.transform import Transform
from pfbox.models.model import Model
from pfbox.models.requirements import RequirementsModel
from pfbox.sides import SIDES, Side
from pfbox.study.study import Study, with_model
from pfbox.surrogate.account import Knowledge
from pfbox.surrogate.recalled import Unwarped


class Cases:
    """Check `free` before calling `g` or `g_physical`: a slow model is never run for a picture.

    If a stand-in gave the result, there is its `knowledge`, and it takes a slow model's place.
    With `requirements`, g is as the estimators see it: each margin is scaled by its own scatter.
    """

    def __init__(self, problem: Problem, result: Result) -> None:
        self.problem, self.result, self.space = problem, result, problem.space
        self.free = not problem.evaluator.model.slow
        self.knowledge = knowledge_of(result)
        self.by_sets = result.approach == "random-set" or not self.space.dimension
        self.box = self.space.box(result.epsilon)
        self.precise = self.space.parametric and not self.box.dimension
        self.requirements = requirement_names(problem.evaluator.model)
        self._transforms: dict[Side, Transform] = {}

    @property
    def sides(self) -> tuple[Side, ...]:
        return ("upper",) if self.precise else SIDES

    def bound(self, side: Side) -> Bound:
        return getattr(self.result, side)

    def trace(self, side: Side) -> Trace:
        return trace_of(self.result, side)

    def transform(self, side: Side) -> Transform:
        """At the extreme θ; at the centre of the box for a random set, which has none."""
        if side not in self._transforms:
            theta = None if self.by_sets else self.bound(side).theta
            self._transforms[side] = self.space.transform(
                self.box.centre if theta is None else theta
            )
        return self._transforms[side]

    def g(self, side: Side, u: Array) -> Array:
        """The limit state whose failure probability is this bound."""
        if self.by_sets and not self.precise:
            return self._focal.extreme(u, side)
        return self.g_physical(self.transform(side).to_physical(u))

    def place(self, side: Side, u: Array) -> Array:
        """The physical points at which `g` takes its values."""
        if self.by_sets and not self.precise:
            return self._focal.placer(u)(np.arange(len(u)), self._focal.search(u, side).point)
        return self.transform(side).to_physical(u)

    def g_physical(self, x: Array) -> Array:
        """NaN where g is undefined."""
        assert self.free
        return np.clip(self.problem.evaluator(x, self._balanced.constants), -1e150, 1e150)

    def design_points(self, side: Side) -> Array:
        """The most likely failing point of each mode, or else the likeliest that was sampled."""
        trace = self.trace(side)
        found = [m.direction * m.distance for m in trace.modes[:12] if abs(m.distance) < 38]
        if not found and trace.points is not None:
            failing = trace.points.u[trace.points.values <= 0]
            found = list(failing[np.argsort(np.linalg.norm(failing, axis=1))[:1]])
        return np.reshape(found, (len(found), self.space.dimension))

    def quantity(self, requirement: str | None = None) -> Quantity | None:
        """Of this requirement, or of the first. None if the study has no requirements."""
        problem = self.problem
        return quantity_of(problem.evaluator.model, self.space, problem.constants, requirement)

    def held(self, requirement: str | None = None) -> tuple[Quantity, str]:
        """What this requirement, or else the governing one, holds within fixed limits; its name.

        That is its margin if a limit is itself uncertain, or if the quantity is a vector.
        """
        model = self.problem.evaluator.model
        name = requirement if requirement in self.requirements else self.result.governing
        quantity = self.quantity(name)
        assert quantity is not None
        assert isinstance(model, RequirementsModel)
        own = model.requirements[self.requirements.index(quantity.requirement)]
        if quantity.fixed and quantity.model.text != own.g:
            return quantity, own.quantity
        margin = quantity._replace(model=model.of(own.g), limits=(0.0, None), fixed=True)
        return margin, f"margin of {own.text}"

    def stack(self, quantity: Quantity) -> Stack | None:
        return stack_of(quantity, self.space, self.problem.constants, self.result.epsilon)

    def units(self) -> list[str]:
        """Of each scalar input."""
        return [v.unit for v in self.space.variables for _ in range(v.count)]

    def axis_columns(self) -> list[int]:
        """For each axis of standard normal space, its place among the scalar inputs."""
        column = {label: i for i, label in enumerate(self.space.labels)}
        return [column[label] for label in self.space.axis_labels]

    @cached_property
    def _balanced(self) -> Problem:
        return balanced(self.problem)

    @cached_property
    def _focal(self) -> FocalSearch:
        assert self.free
        return FocalSearch(self._balanced, self.result.epsilon)


@contextmanager
def cases(study: Study, result: Result, progress: Progress | None = None) -> Iterator[Cases]:
    """The calls made through it are for show, and are not counted in `result`."""
    unused = [key for key in study.analysis if key != "seed"]
    if study.model.slow and (knowledge := knowledge_of(result)):
        study = with_model(study, Unwarped(knowledge.stand_in))
    with prepare(study, {}, progress, unused) as problem:
        yield Cases(problem, result)


def requirement_names(model: Model) -> list[str]:
    return [x.name for x in model.requirements] if isinstance(model, RequirementsModel) else []


def knowledge_of(result: Result) -> Knowledge | None:
    return result.surrogate.knowledge if result.surrogate else None


def trace_of(result: Result, side: Side) -> Trace:
    estimate = getattr(result, side).estimate
    return Trace() if estimate is None else estimate.trace
