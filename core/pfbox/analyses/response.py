"""The p-box of g, with bounds on its mean and its quantiles, under either approach."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from pfbox.arrays import Array, Indices
from pfbox.bounds.double_loop.loop import CAVEATS, require_parametric
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.guard import values as guarded_values
from pfbox.bounds.problem import DESIGN, FINAL, SEARCH, Problem
from pfbox.bounds.propagation import approach_of
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.diagnostics import Code, Diagnosed, Diagnostic, distinct
from pfbox.display import Summary, Tabular
from pfbox.errors import InputError
from pfbox.inputs.box import Box
from pfbox.numerics.box_search import (
    MOST_COMBED,
    best_of,
    comb,
    comb_levels,
    latin_hypercube,
    minimise,
    most_calls,
    spread_points,
)
from pfbox.numerics.gradient import Mode
from pfbox.sides import SIDES, SIGN, Side

MAX_SAMPLES = 100_000
_SHAPE_LEVELS = (0.02, 0.98)  # their extreme cases fill in the tails of the p-box
_SEARCH_SAMPLES = 128
_LEAST_TO_COMB = 100_000  # model calls


@dataclass(frozen=True)
class Statistic:
    """A bound on the mean or on a quantile of g. An end of `ci` is None if the sample has none."""

    value: float
    ci: tuple[float | None, float | None]
    at: dict[str, float | str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {"value": self.value, "ci": list(self.ci), "at": dict(self.at)}

    def cells(self) -> tuple[float, str]:
        return self.value, " to ".join("?" if end is None else f"{end:.4g}" for end in self.ci)


@dataclass(frozen=True, repr=False, eq=False)
class Response(Diagnosed, Summary):
    """The quantile of g at `probability[i]` lies between `least[i]` and `greatest[i]`."""

    probability: Array
    least: Array
    greatest: Array
    mean: tuple[Statistic, Statistic]  # lower, upper
    quantiles: dict[float, tuple[Statistic, Statistic]]
    approach: str
    evaluations: int
    warnings: tuple[Diagnostic, ...]

    @property
    def band(self) -> float:
        """The sampling error of each CDF in probability, at 95 % (Dvoretzky-Kiefer-Wolfowitz)."""
        return float(np.sqrt(np.log(2 / 0.05) / (2 * len(self.probability))))

    def to_dict(self) -> dict[str, Any]:
        def ends(pair: tuple[Statistic, Statistic]) -> dict[str, Any]:
            return {"lower": pair[0].to_dict(), "upper": pair[1].to_dict()}

        return {
            "mean": ends(self.mean),
            "quantiles": [{"level": level, **ends(pair)} for level, pair in self.quantiles.items()],
            "pbox": {
                "probability": self.probability.tolist(),
                "least": self.least.tolist(),
                "greatest": self.greatest.tolist(),
                "band": self.band,
            },
            "approach": self.approach,
            "evaluations": self.evaluations,
            **self.warning_keys(),
        }

    def tables(self) -> list[Tabular]:
        named = {"mean": self.mean} | {
            f"{100 * q:g} % quantile": p for q, p in self.quantiles.items()
        }
        rows = [(name, *lower.cells(), *upper.cells()) for name, (lower, upper) in named.items()]
        columns = ("", "lower", "95 % interval", "upper", "95 % interval")
        return [Tabular("Bounds on g", columns, rows)]

    def notes(self) -> list[str]:
        count = len(self.probability)
        return [f"{self.evaluations:,} model calls; {count:,} samples, {self.approach}."]


def response_pbox(problem: Problem, samples: int, quantiles: Sequence[float]) -> Response:
    if not all(0 < level < 1 for level in quantiles) or len(quantiles) > 20:
        raise InputError("quantiles", "must be at most 20 probabilities between 0 and 1")
    u = standard_sample(problem, samples)
    approach = approach_of(problem)
    if approach == "double-loop" and problem.space.dimension:
        g, cases, warnings = _double_loop(problem, u, quantiles)
    else:
        focal = FocalSearch(problem, problem.options.epsilon)
        found = [guarded_values.realisations(problem, focal, u, side) for side in SIDES]
        g, cases = np.array([each.g for each in found]), [{}, {}]
        warnings = distinct(warning for each in found for warning in each.warnings)
    g = np.sort(g, axis=1)

    def extremes(level: float | None) -> tuple[Statistic, Statistic]:
        found = [Statistic(*_statistic(row, level), at) for row, at in zip(g, cases, strict=True)]
        return min(found, key=lambda s: s.value), max(found, key=lambda s: s.value)

    bounds = {level: extremes(level) for level in quantiles}
    if any(None in pair[0].ci for pair in bounds.values()):
        text = "A quantile lies too far in the tail for this sample; raise samples."
        warnings += (Diagnostic(Code.LIMITED_ANSWER, text),)
    probability = (np.arange(samples) + 0.5) / samples
    return Response(
        probability,
        g.min(axis=0),
        g.max(axis=0),
        extremes(None),
        bounds,
        approach,
        problem.calls,
        warnings,
    )


def standard_sample(problem: Problem, samples: int) -> Array:
    """A Latin-hypercube sample of standard normal space."""
    most = min(MAX_SAMPLES, 20_000_000 // len(problem.space.labels))
    if not isinstance(samples, int | np.integer) or not 10 <= samples <= most:
        raise InputError("samples", f"must be a whole number from 10 to {most:,}")
    return ndtri(latin_hypercube(problem.space.dimension, samples, problem.rng(FINAL)))


def _statistic(
    ordered: Array, level: float | None
) -> tuple[float, tuple[float | None, float | None]]:
    """The mean (for no level) or a quantile, with the interval of an independent sample."""
    n = len(ordered)
    if level is None:
        mean, half = (
            float(ordered.mean()),
            float(stdtrit(n - 1, 0.975) * ordered.std(ddof=1) / n**0.5),
        )
        return mean, (mean - half, mean + half)
    below, above = np.searchsorted(bdtr(np.arange(n + 1), n, level), [0.025, 0.975])
    low = float(ordered[below - 1]) if below > 0 else None
    high = float(ordered[above]) if above < n else None
    return float(np.quantile(ordered, level, method="hazen")), (low, high)


def _double_loop(
    problem: Problem, u: Array, quantiles: Sequence[float]
) -> tuple[Array, list[dict[str, float | str]], tuple[Diagnostic, ...]]:
    """g on one sample at every θ that makes some statistic extreme."""
    space, search = problem.space, problem.options.search
    require_parametric(space)
    box = space.box(problem.options.epsilon)
    cubes, warnings = np.empty((1, 0)), []
    if box.dimension:
        plane = Plane.measure(problem, box)
        cubes = _conjugates(plane, box, [0.5, *quantiles, *_SHAPE_LEVELS])
        asked = 2 * (1 + len(quantiles))
        budget = min(problem.remaining - (len(cubes) + asked) * len(u), _default_budget(problem))
        better = (
            None
            if search == "conjugate"
            else _improve(problem, box, cubes[:asked], quantiles, budget)
        )
        if better is None:
            text = CAVEATS["conjugate"].replace("pF", "the response")
            warnings.append(Diagnostic(Code.UNCHECKED_SEARCH, text))
        else:
            cubes = np.vstack([cubes, better])
    thetas = np.unique(box.theta(cubes), axis=0)
    g = problem.grid(u, thetas)
    further, doubts = guarded_values.further_cases(problem, u, g, [*quantiles, *_SHAPE_LEVELS])
    if len(further):
        thetas, g = np.vstack([thetas, further]), np.vstack([g, problem.grid(u, further)])
    return g, [space.describe(theta, box.imprecise) for theta in thetas], (*warnings, *doubts)


def _default_budget(problem: Problem) -> int:
    return (
        5_000 if problem.evaluator.model.slow else 30_000_000 // max(len(problem.space.labels), 10)
    )


def _conjugates(plane: Plane, box: Box, levels: Sequence[float]) -> Array:
    """For each level in turn, the corners at which the plane's quantile is greatest and least."""
    centre = np.full(box.dimension, 0.5)
    direction = plane.steepest(box.centre)
    modes = (Mode(direction, -float(ndtri(level))) for level in levels)
    return np.array(
        [plane.worst_corner(box, side, mode, centre) for mode in modes for side in SIDES]
    )


def _improve(
    problem: Problem, box: Box, starts: Array, quantiles: Sequence[float], budget: float
) -> Array | None:
    """Search on from the conjugate states on a small sample, or None if that costs too much."""
    m = box.dimension
    others = spread_points(m, 8 if m <= 8 else 2, problem.rng(DESIGN))
    levels, rounds = (9, 4) if m <= 4 else (3, 3)
    if len(starts) * _SEARCH_SAMPLES * (len(others) + 1 + most_calls(m, levels, rounds)) > budget:
        return None
    half = ndtri(
        latin_hypercube(problem.space.dimension, _SEARCH_SAMPLES // 2, problem.rng(SEARCH))
    )
    u = np.vstack([half, -half])

    def objective(rows: Indices, cubes: Array) -> Array:
        different, back = np.unique(cubes, axis=0, return_inverse=True)
        g = problem.grid(u, box.theta(different))
        statistics = np.vstack([g.mean(axis=1), np.quantile(g, quantiles, axis=1, method="hazen")])
        return np.where(rows % 2, 1, -1) * statistics[rows // 2, back.ravel()]

    intervals = problem.space.intervals_in(box)
    if 0 < len(intervals) <= MOST_COMBED and budget > _LEAST_TO_COMB:
        others = np.vstack(
            [
                others,
                *(
                    _peak(problem, box, u[:: len(u) // 4], starts[i], side)
                    for i, side in enumerate(SIDES)
                ),
            ]
        )
    start = best_of(objective, np.array([np.vstack([cube, others]) for cube in starts]))
    tolerance = 1e-4 * float(np.ptp(start.value * np.where(np.arange(len(starts)) % 2, 1, -1)))
    return minimise(objective, start, levels=levels, rounds=rounds, tolerance=tolerance).point


def _peak(problem: Problem, box: Box, u: Array, start: Array, side: Side) -> Array:
    """Where a few points' mean g is extreme along the intervals, however narrow the peak."""

    def objective(rows: Indices, cubes: Array) -> Array:
        return SIGN[side] * problem.grid(u, box.theta(cubes)).mean(axis=1)

    first = best_of(objective, start[None, None])
    return comb(objective, first, problem.space.intervals_in(box), comb_levels(False))[0].point
