"""Warnings on how the model was called: the numbers that a program got, and the cache."""

from collections.abc import Iterator

import numpy as np

from pfbox.bounds.problem import Problem
from pfbox.diagnostics import Diagnostic
from pfbox.models.external import ExternalModel
from pfbox.surrogate.recalled import Recalled

_POINTS = 200  # at which the templates are tried; no program runs


def call_remarks(problem: Problem) -> Iterator[Diagnostic]:
    model, space = problem.evaluator.model, problem.space
    simulator = (model.real if isinstance(model, Recalled) else model).simulator
    if isinstance(simulator, ExternalModel):
        # The same points under any seed and at any ε, so that each warning is given once.
        rng, box = np.random.default_rng(0), space.box()
        theta = box.theta(rng.random((_POINTS, box.dimension)))
        x = space.transform(theta).to_physical(rng.standard_normal((_POINTS, space.dimension)))
        yield from simulator.doubts(space.split(x), problem.constants)
    yield from problem.evaluator.cache_remarks()
