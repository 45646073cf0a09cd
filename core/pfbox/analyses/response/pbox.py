"""The p-box of g from one sample, under either approach."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import bdtr, ndtri, stdtrit

from pfbox.analyses.response.result import Response, Statistic
from pfbox.analyses.response.stack import Quantity, stack_of
from pfbox.arrays import Array, Indices
from pfbox.bounds.double_loop.conjugate import extreme_corner, unchecked
from pfbox.bounds.double_loop.loop import require_parametric
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.guard import values as guarded_values
from pfbox.bounds.problem import DESIGN, FINAL, SEARCH, Problem
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.remarks import study_remarks
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.errors import InputError
from pfbox.execution.evaluator import Evaluator
from pfbox.inputs.box import Box
from pfbox.inputs.variables import Random
from pfbox.numerics import box_search
from pfbox.numerics.box_search import Comb, best_of, latin_hypercube, most_calls, spread_points
from pfbox.numerics.gradient import Mode
from pfbox.sides import SIDES, SIGN, Side

_MOST_SAMPLES = 100_000
_SHAPE_LEVELS = (0.02, 0.98)  # their extreme cases fill in the tails of the p-box
_SEARCH_SAMPLES = 128
_SLOW_CALLS, _VALUES = 5_000, 30_000_000  # the most for a search, if the model is slow or fast
_LEAST_TO_COMB = 100_000  # model calls


def problem_for(problem: Problem, quantity: Quantity) -> Problem:
    """The problem whose g is the quantity, for a picture: its calls are not counted."""
    return replace(problem, evaluator=Evaluator(quantity.model, problem.space))


def with_stack(response: Response, problem: Problem, quantity: Quantity) -> Response:
    """Say of a response that it is of this quantity."""
    stack = stack_of(quantity, problem.space, problem.constants, problem.options.epsilon)
    warnings = response.warnings + (stack.warnings if stack else ())
    return replace(response, quantity=quantity, stack=stack, warnings=warnings)


def conjugate_values(problem: Problem, u: Array, epsilon: float) -> Array:
    """g on a sample, at each case that makes its middle or a tail extreme on a tangent plane."""
    box, cubes = problem.space.box(epsilon), np.empty((1, 0))
    if box.dimension:
        cubes = _conjugates(Plane.measure(problem, box), box, [0.5, *_SHAPE_LEVELS])
    return problem.grid(u, np.unique(box.theta(cubes), axis=0))


def response_pbox(problem: Problem, samples: int, quantiles: Sequence[float]) -> Response:
    if not all(0 < level < 1 for level in quantiles) or len(quantiles) > 20:
        raise InputError("quantiles", "must be at most 20 probabilities between 0 and 1")
    u = standard_sample(problem, samples)
    if problem.space.dimension and not problem.by_sets:
        g, cases, warnings = _double_loop(problem, u, quantiles)
    else:
        focal = FocalSearch(problem, problem.options.epsilon)
        found = guarded_values.realisations(focal, u).values()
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
    mean, epsilon = extremes(None), problem.options.epsilon
    if heavy := _heavy_tails(problem):
        mean = replace(mean[0], ci=(None, None)), replace(mean[1], ci=(None, None))
        warnings += (heavy,)
    warnings += tuple(study_remarks(problem, epsilon))
    probability = (np.arange(samples) + 0.5) / samples
    pbox = probability, g.min(axis=0), g.max(axis=0)
    return Response(*pbox, mean, bounds, problem.approach, problem.calls, warnings)


def _heavy_tails(problem: Problem) -> Diagnostic | None:
    """Why the sample's mean may say nothing of the true one."""
    random = (v for v in problem.space.variables if isinstance(v, Random))
    indices = {v.name: v.tail_index(problem.options.epsilon) for v in random}
    if not indices or indices[name := min(indices, key=indices.__getitem__)] > 2:
        return None
    text = (
        f"{name} may have no finite {'mean' if indices[name] <= 1 else 'variance'}, and then g may "
        "have none. The mean shown is only that of the sample; rely on the quantiles."
    )
    return Diagnostic(Code.LIMITED_ANSWER, text)


def standard_sample(problem: Problem, samples: int) -> Array:
    """A Latin-hypercube sample of standard normal space."""
    most = min(_MOST_SAMPLES, 20_000_000 // len(problem.space.labels))
    if not isinstance(samples, int | np.integer) or not 10 <= samples <= most:
        raise InputError("samples", f"must be a whole number from 10 to {most:,}")
    return ndtri(latin_hypercube(problem.space.dimension, samples, problem.rng(FINAL)))


def _statistic(
    ordered: Array, level: float | None
) -> tuple[float, tuple[float | None, float | None]]:
    """The mean (for no level) or a quantile, with the interval of an independent sample."""
    n = len(ordered)
    if level is None:
        mean = float(ordered.mean())
        half = float(stdtrit(n - 1, 0.975) * ordered.std(ddof=1) / n**0.5)
        return mean, (mean - half, mean + half)
    below, above = np.searchsorted(bdtr(np.arange(n + 1), n, level), [0.025, 0.975])
    low = float(ordered[below - 1]) if below > 0 else None
    high = float(ordered[above]) if above < n else None
    return float(np.quantile(ordered, level, method="hazen")), (low, high)


def _double_loop(
    problem: Problem, u: Array, quantiles: Sequence[float]
) -> tuple[Array, list[dict[str, float | str]], tuple[Diagnostic, ...]]:
    """g on one sample at every θ that makes some statistic extreme."""
    space = problem.space
    require_parametric(space)
    box = space.box(problem.options.epsilon)
    cubes, warnings = np.empty((1, 0)), []
    if box.dimension:
        plane = Plane.measure(problem, box)
        cubes = _conjugates(plane, box, [0.5, *quantiles, *_SHAPE_LEVELS])
        asked = 2 * (1 + len(quantiles))
        most = (
            _SLOW_CALLS if problem.evaluator.model.slow else _VALUES // max(len(space.labels), 10)
        )
        budget = min(problem.remaining - (len(cubes) + asked) * len(u), most)
        better = _improve(problem, box, cubes[:asked], quantiles, budget)
        if better is None:
            warnings.append(Diagnostic(Code.UNCHECKED_SEARCH, unchecked("the response")))
        else:
            cubes = np.vstack([cubes, better])
    thetas = np.unique(box.theta(cubes), axis=0)
    g = problem.grid(u, thetas)
    further, doubts = guarded_values.further_cases(problem, u, g, [*quantiles, *_SHAPE_LEVELS])
    if len(further):
        thetas, g = np.vstack([thetas, further]), np.vstack([g, problem.grid(u, further)])
    return g, [space.describe(theta, box.imprecise) for theta in thetas], (*warnings, *doubts)


def _conjugates(plane: Plane, box: Box, levels: Sequence[float]) -> Array:
    """For each level in turn, the corners at which the plane's quantile is greatest and least."""
    centre = np.full(box.dimension, 0.5)
    direction = plane.steepest(box.centre)
    modes = (Mode(direction, -float(ndtri(level))) for level in levels)
    return np.array([extreme_corner(plane, box, side, m, centre) for m in modes for side in SIDES])


def _improve(
    problem: Problem, box: Box, starts: Array, quantiles: Sequence[float], budget: float
) -> Array | None:
    """Search on from the conjugate states on a small sample, if that is wanted and affordable."""
    m = box.dimension
    others = spread_points(m, 8 if m <= 8 else 2, problem.rng(DESIGN))
    levels, rounds = (9, 4) if m <= 4 else (3, 3)
    calls = len(starts) * _SEARCH_SAMPLES * (len(others) + 1 + most_calls(m, levels, rounds))
    if problem.options.search == "conjugate" or calls > budget:
        return None
    d = problem.space.dimension
    half = ndtri(latin_hypercube(d, _SEARCH_SAMPLES // 2, problem.rng(SEARCH)))
    u = np.vstack([half, -half])

    def objective(rows: Indices, cubes: Array) -> Array:
        different, back = np.unique(cubes, axis=0, return_inverse=True)
        g = problem.grid(u, box.theta(different))
        statistics = np.vstack([g.mean(axis=1), np.quantile(g, quantiles, axis=1, method="hazen")])
        return np.where(rows % 2, 1, -1) * statistics[rows // 2, back.ravel()]

    comb = Comb(problem.space.intervals_in(box), slow=False)

    def peak(start: Array, side: Side) -> Array:
        """Where a few points' mean g is extreme along the intervals, however narrow the peak."""

        def mean(rows: Indices, cubes: Array) -> Array:
            return SIGN[side] * problem.grid(u[:: len(u) // 4], box.theta(cubes)).mean(axis=1)

        return comb(mean, best_of(mean, start[None, None]))[0].point

    if comb.calls and budget > _LEAST_TO_COMB:
        others = np.vstack([others, *map(peak, starts, SIDES)])
    start = best_of(objective, np.array([np.vstack([cube, others]) for cube in starts]))
    gain = 1e-4 * float(np.ptp(start.value * np.where(np.arange(len(starts)) % 2, 1, -1)))
    return box_search.minimise(objective, start, levels=levels, rounds=rounds, tolerance=gain).point
