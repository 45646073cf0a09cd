"""The epistemic realisations that make the mean of g and the failure probability extreme."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pfbox.analyses.response.pbox import response_pbox, standard_sample
from pfbox.analyses.response.result import Statistic
from pfbox.arrays import Array
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Result, json_fields
from pfbox.diagnostics import distinct
from pfbox.errors import AnalysisError
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.numerics.box_search import latin_hypercube


@dataclass(frozen=True, eq=False)
class ExtremeCases:
    """Bounds on pF and on the mean of g, and ordinary realisations to set their θ against."""

    pf: Result
    mean: tuple[Statistic, Statistic] | None  # None where g is undefined somewhere
    space: InputSpace
    box: Box
    thetas: Array  # one a row, in rising order of the mean of g
    warnings: tuple[str, ...]

    @property
    def cases(self) -> dict[str, dict[str, float | str]]:
        """θ by name. The random-set approach has none: its bounds belong to no single θ."""
        found = {"lowest pF": self.pf.lower.at, "highest pF": self.pf.upper.at}
        if self.mean:
            found |= {"lowest mean": self.mean[0].at, "highest mean": self.mean[1].at}
        return {name: at for name, at in found.items() if at}

    def theta(self, case: str) -> Array:
        at, theta = self.cases[case], self.box.centre
        for i in self.box.imprecise:
            label = self.space.theta_labels[i]
            value = at.get(label, theta[i])
            theta[i] = families_of(self.space, i).index(value) if isinstance(value, str) else value
        return theta

    def to_dict(self) -> dict[str, Any]:
        mean = self.mean and {"lower": self.mean[0].to_dict(), "upper": self.mean[1].to_dict()}
        return json_fields(self.pf, "lower upper") | {"mean": mean}


def families_of(space: InputSpace, coordinate: int) -> list[str]:
    """The candidates among which this coordinate of θ chooses."""
    for slot in space.slots:
        if (where := slot.coordinates.get("dist")) and where.start <= coordinate < where.stop:
            return list(getattr(slot.variable, "families", ()))
    return []


def extreme_cases(problem: Problem) -> ExtremeCases:
    space, box = problem.space, problem.space.box(problem.options.epsilon)
    pf = Propagation(problem).result(problem.options.epsilon, share=0.6)
    # Nothing bounds a mean where g is undefined, and it has only two kinds of search.
    search = "conjugate" if problem.options.search == "conjugate" else "auto"
    problem = problem.but(on_undefined="stop", search=search)
    slow = problem.evaluator.model.slow
    samples = int(np.clip(problem.remaining / 100, 10, 100 if slow else 1000))
    count = int(min(problem.remaining / 200, 16 if slow else 120)) * space.parametric
    thetas = box.theta(latin_hypercube(box.dimension, count, problem.rng(DESIGN)))
    try:
        if count:
            means = problem.grid(standard_sample(problem, 32), thetas).mean(axis=1)
            thetas = thetas[means.argsort()]
        response = response_pbox(problem, samples, ())
    except AnalysisError as error:
        warnings = (*pf.warnings, f"The mean of g has no bounds. {error}")
        return ExtremeCases(pf, None, space, box, thetas[:0], warnings)
    return ExtremeCases(
        pf, response.mean, space, box, thetas, distinct(pf.warnings + response.warnings)
    )
