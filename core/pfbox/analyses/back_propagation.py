"""Back-propagation: from the random-set bounds to the inputs that produce them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from pfbox.analyses.response.pbox import standard_sample
from pfbox.arrays import Array, Indices
from pfbox.bounds.call_remarks import call_remarks
from pfbox.bounds.guard import values as guarded_values
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import json_data
from pfbox.diagnostics import Diagnosed, Diagnostic, distinct
from pfbox.display import Summary, Tabular, digits_for
from pfbox.errors import InputError
from pfbox.inputs.distribution import distribution
from pfbox.inputs.variables import Random
from pfbox.numerics.box_search import best_of, minimise, spread_points
from pfbox.sides import SIDES, Side

Member = dict[str, float | str]  # `dist`, its parameters, and the Kolmogorov-Smirnov `distance`


@dataclass(frozen=True, repr=False, eq=False)
class Extremes(Diagnosed, Summary):
    """The inputs behind the random-set bounds, and the distributions nearest to them.

    Attributes
    ----------
    realisations : dict
        By bound, "lower" or "upper", and then by scalar input: an array of the values at which g is
        extreme, one for each focal element.
    nearest : dict
        By bound and then by random input: the member of its family that is nearest to those values,
        as `dist`, its parameters and the Kolmogorov-Smirnov `distance`.
    evaluations : int
        The number of model calls.
    warnings : tuple of str
        What the reader should know before relying on the result.
    diagnostics : tuple of Diagnostic
        The same warnings, each with its `code` and `side`.
    """

    realisations: dict[Side, dict[str, Array]]
    nearest: dict[Side, dict[str, Member]]
    evaluations: int
    warnings: tuple[Diagnostic, ...]

    def to_dict(self) -> dict[str, Any]:
        sides = {
            s: {"nearest": self.nearest[s], "realisations": self.realisations[s]} for s in SIDES
        }
        return json_data(sides) | {"evaluations": self.evaluations} | self.warning_keys()

    def tables(self) -> list[Tabular]:
        columns = ("input", "mean", "std", "nearest member of the family", "KS distance")
        tables = []
        for side, inputs in self.realisations.items():
            rows = [(name, *_cells(x, self.nearest[side].get(name))) for name, x in inputs.items()]
            tables.append(Tabular(f"Realisations behind the {side} bound", columns, rows))
        return tables

    def notes(self) -> list[str]:
        return [
            "A large distance means that no single member behaves like the extreme realisations, "
            "so the double loop will give narrower bounds.",
            f"{self.evaluations:,} model calls.",
        ]


def _cells(x: Array, member: Member | None) -> tuple[str, float, str, str]:
    n = digits_for([x.min(), x.max()], 4)
    moments = f"{x.mean():.{max(n, 5)}g}", float(x.std())
    if member is None:
        return *moments, "–", "–"
    values = (f"{key} {value:.{n}g}" for key, value in list(member.items())[1:-1])
    return *moments, f"{member['dist']}: {', '.join(values)}", f"{member['distance']:.3f}"


def back_propagate(problem: Problem, samples: int) -> Extremes:
    space, epsilon = problem.space, problem.options.epsilon
    u = standard_sample(problem, samples)
    focal = FocalSearch(problem, epsilon)
    if not focal.box.dimension:
        raise InputError("epsilon", "every input is precise, so give a radius above zero")
    realisations, nearest = {}, {}
    warnings: list[Diagnostic] = []
    for side, found in guarded_values.realisations(focal, u).items():
        warnings += found.warnings
        realisations[side] = dict(zip(space.labels, found.x.T, strict=True))
        nearest[side] = {
            label: _nearest(variable, epsilon, np.sort(realisations[side][label]), problem)
            for variable in space.variables
            if isinstance(variable, Random) and variable.parameters
            for label in variable.labels
        }
    warnings += call_remarks(problem)
    return Extremes(realisations, nearest, problem.calls, distinct(warnings))


def _nearest(variable: Random, epsilon: float, x: Array, problem: Problem) -> Member:
    ranges = variable.widened(epsilon)
    low, high = np.array(list(ranges.values())).T
    steps = (np.arange(len(x)) + 0.5) / len(x)

    def distance(rows: Indices, cubes: Array) -> Array:
        result = np.empty(len(rows))
        for number, family in enumerate(variable.families):
            values = (low + cubes[rows == number] * (high - low)).T[..., None]
            member = distribution(family, dict(zip(ranges, values, strict=True)), variable.truncate)
            result[rows == number] = np.abs(ndtr(member.to_standard(x)) - steps).max(axis=1)
        return result + 0.5 / len(x)

    starts = spread_points(len(ranges), 16, problem.rng(DESIGN))
    start = best_of(distance, np.tile(starts, (len(variable.families), 1, 1)))
    found = minimise(distance, start, levels=9, rounds=6, tolerance=1e-5)
    best = int(found.value.argmin())
    parameters = dict(zip(ranges, (low + found.point[best] * (high - low)).tolist(), strict=True))
    return {"dist": variable.families[best], **parameters, "distance": float(found.value[best])}
