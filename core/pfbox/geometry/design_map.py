"""Where in the plane of two constants the target is met, for the dashboard's Tolerance view.

A first-order bound is computed on a coarse grid, mode by mode, and interpolated. Full bounds at a
few points near the edge of "met" correct it, and what they leave unexplained is its error. A small
sample in every cell along some lines looks for gaps that the grid stepped over.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfbox.analyses.crossing import allowable_of
from pfbox.analyses.optimisation.ranges import DesignRanges
from pfbox.analyses.optimisation.rough import SAFE, RoughBound, by_scenario, union
from pfbox.api.prepare import prepare
from pfbox.arrays import Array, Mask
from pfbox.bounds.problem import DESIGN, BudgetSpentError, Problem, TooFewCallsError
from pfbox.bounds.propagation import Propagation, solver_for
from pfbox.bounds.result import Bound, index
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.geometry.map_ranges import check_ranges
from pfbox.inputs.variables import Range
from pfbox.sides import Side
from pfbox.study.study import Study

Checked = dict[tuple[int, int], Bound]  # by row and column

_NODES, _BETWEEN = 9, 8  # of the coarse grid along each side, and the fine steps between two
_CHECKS = {"upper": 3, "lower": 1}  # full bounds on each edge
_SHARE = 0.2  # of the calls that are left, for each
_LEAST_ERROR, _LARGE_ERROR = 0.03, 0.25  # in β
_SCANNED, _SAMPLE = (8, 32, 56), 24  # rows and columns searched for gaps, and points in a cell
_GAP = 0.15  # the share of a cell's sample, beyond thrice the allowable, that shows a gap
_SHOWN = 10.0  # β is cut off here, far beyond any target


@dataclass(frozen=True, eq=False)
class DesignMap:
    """Arrays are (len(y), len(x)). Both β are NaN where an input is invalid or g has no value."""

    names: tuple[str, str]
    x: Array  # rising, and evenly spaced in ratios if the range is wide and positive
    y: Array
    upper_beta: Array  # of the upper bound: "met" is at or above `target`
    lower_beta: Array  # of the lower bound: "fails" is below `target`
    cost: Array | None
    target: float  # β of the allowable probability
    error: float  # in β: the edge of "met" is in doubt within this of `target`
    trusted: bool  # if not, the checks refuted it, and no part counts as met
    checked: tuple[tuple[float, float, Bound], ...]  # x, y and the full upper bound there
    evaluations: int
    warnings: tuple[Diagnostic, ...]

    @property
    def met(self) -> Mask:
        """Beyond the band of doubt."""
        return (self.upper_beta >= self.target + self.error) & self.trusted


def design_map(
    study: Study, ranges: Mapping[str, Range], progress: Progress | None = None, **options: Any
) -> DesignMap:
    """The map over two constants, the first along x. The options are those of `analyse`."""
    with prepare(study, options, progress) as problem:
        check_ranges(problem, ranges)
        try:
            return _mapped(problem, study, DesignRanges(ranges))
        except BudgetSpentError:
            raise TooFewCallsError.under(problem.options) from None


def _mapped(problem: Problem, study: Study, ranges: DesignRanges) -> DesignMap:
    target, rough = index(allowable_of(problem.options)), RoughBound(problem)
    fine = np.linspace(0, 1, (_NODES - 1) * _BETWEEN + 1)
    x, y = np.array([ranges.numbers(np.full(2, share)) for share in fine]).T
    for corner in ((0.1, 0.1), (0.9, 0.9), (0.1, 0.9), (0.9, 0.1)):
        rough.survey(ranges.values(np.array(corner)))
    for corner in ((0.2, 0.2), (0.8, 0.8)):
        rough.survey(ranges.values(np.array(corner)), "lower")
    for share in rough.shares[1:3]:  # between two limits, the safest case lies inside the box
        rough.add(0.25 + share / 2)
    checks: dict[Side, Checked] = {"upper": {}, "lower": {}}
    warnings: list[Diagnostic] = []
    for _ in range(2):  # the second time with what the first checks have taught
        surfaces = dict(zip(checks, _surfaces(rough, ranges, fine, target), strict=True))
        for side, checked in checks.items():
            for row, column in _places(surfaces[side], target, checked, side):
                values = ranges.values(fine[[column, row]])
                if bound := _full_bound(problem, values, side, warnings):
                    checked[row, column] = bound
                    rough.learn(values, bound)
        shift, error = _disagreement(surfaces["upper"], checks["upper"], target)
        if error < _LARGE_ERROR:
            break
    upper = surfaces["upper"] + shift
    lower_shift, lower_error = _disagreement(surfaces["lower"], checks["lower"], target)
    lower = np.maximum(surfaces["lower"] + lower_shift, upper)
    gap = _gap(rough, ranges, fine, upper >= target + error) if error < _LARGE_ERROR else None
    warnings += _remarks(upper, max(error, lower_error), bool(checks["upper"]), gap)
    return DesignMap(
        (ranges.names[0], ranges.names[1]),
        x,
        y,
        np.clip(upper, -_SHOWN, _SHOWN),
        np.clip(lower, -_SHOWN, _SHOWN),
        _costs(problem, study, ranges.names, x, y),
        target,
        error,
        error < _LARGE_ERROR and gap is None,
        tuple((float(x[c]), float(y[r]), bound) for (r, c), bound in checks["upper"].items()),
        problem.calls,
        distinct(warnings),
    )


def _surfaces(
    rough: RoughBound, ranges: DesignRanges, fine: Array, target: float
) -> tuple[Array, Array]:
    """β of the upper and of the lower bound. Each mode is smooth, though their union is not."""
    from scipy.interpolate import PchipInterpolator

    nodes = fine[::_BETWEEN]
    found = [rough.at(ranges.values(np.array([a, b]))) for b in nodes for a in nodes]
    valid = np.reshape([known is not None for known in found], (_NODES, _NODES))
    if not valid.any():
        return np.full((len(fine),) * 2, np.nan), np.full((len(fine),) * 2, np.nan)
    first = next(filter(None, found))
    betas, directions, certain = [], [], []
    for known in found:
        rays, flags = (known or first).rays, (known or first).certain
        # A margin without scatter is in millionths of its size, and its edge is at 0.
        beta = np.where(flags, target + 1e-4 * rays.beta, rays.beta)
        betas.append(beta if known else np.full_like(beta, -SAFE))
        directions.append(rays.direction)
        certain.append(flags)
    beta = np.reshape(betas, (_NODES, _NODES, *betas[0].shape))
    for axis in (0, 1):
        beta = PchipInterpolator(nodes, beta, axis=axis)(fine)
    steps = np.arange(len(fine))
    nearest = (steps + _BETWEEN // 2) // _BETWEEN
    node = nearest[:, None] * _NODES + nearest
    direction, flags = np.array(directions), np.array(certain)[node]
    scattered = np.where(flags, SAFE, beta)
    limit = np.where(flags, beta, SAFE).min(axis=(2, 4))
    upper, lower = np.empty((2, len(fine), len(fine)))
    for row in steps:  # a row at a time bounds the memory
        modes = scattered[row], direction[node[row]]
        each = np.minimum(union(*by_scenario(*modes, pooled=False)), limit[row])
        upper[row], lower[row] = each.min(axis=1), each.max(axis=1)
        if rough.pooled:
            upper[row] = np.minimum(upper[row], union(*by_scenario(*modes, pooled=True))[:, 0])
    ends = steps // _BETWEEN, -(-steps // _BETWEEN)
    inside = np.all([valid[np.ix_(rows, columns)] for rows in ends for columns in ends], axis=0)
    return np.where(inside, upper, np.nan), np.where(inside, lower, np.nan)


def _places(beta: Array, target: float, checked: Checked, side: Side) -> list[tuple[int, int]]:
    """Points far apart on a bound's edge, or as near to it as any are, and one inside "met"."""
    gap = np.nan_to_num(np.abs(beta - target), nan=np.inf, posinf=np.inf)
    points = np.argwhere(np.isfinite(gap) & (gap <= gap.min() + 0.3))
    chosen = list(checked)
    for _ in range(_CHECKS[side] if len(points) else 0):
        others = np.array(chosen or [points.mean(axis=0)])
        far = np.linalg.norm(points[:, None] - others, axis=2).min(axis=1).argmax()
        chosen.append((int(points[far, 0]), int(points[far, 1])))
    if side == "upper" and len(met := np.argwhere(beta > target)):
        middle = met[np.linalg.norm(met - met.mean(axis=0), axis=1).argmin()]
        chosen.append((int(middle[0]), int(middle[1])))
    return [place for place in dict.fromkeys(chosen) if place not in checked]


def _full_bound(
    problem: Problem, values: Mapping[str, float], side: Side, warnings: list[Diagnostic]
) -> Bound | None:
    """None where the design is invalid. Doubts about the upper bound are added to `warnings`."""
    epsilon = problem.options.epsilon
    try:
        design = problem.at(values)
        design.space.box(epsilon)
    except InputError:
        return None
    with problem.if_defined():
        if side == "lower":
            solver = solver_for(replace(design, undefined_fails=False), series=False)
            return solver.bounds(epsilon, [side], _SHARE * problem.remaining)[side]
        found = Propagation(design).upper(epsilon, _SHARE)
        warnings += [w for w in found.warnings if w.doubts(side) or w.code is Code.UNDEFINED]
        return found.bounds[side]
    return None


def _disagreement(beta: Array, checked: Checked, target: float) -> tuple[float, float]:
    """The shift in β that fits the full bounds best, and the largest error that it leaves."""
    errors, noise, wrong = [], [0.0], [0.0]
    for place, bound in checked.items():
        if math.isnan(mapped := float(beta[place])):
            continue
        if 0 < bound.pf < 1 and min(bound.beta, mapped) < target + 1:
            errors.append(bound.beta - mapped)
            noise.append((index(bound.span[0] or bound.pf) - index(bound.span[1])) / 2)
        elif (bound.beta >= target) != (mapped >= target):
            wrong.append(abs(mapped - target))
    shift = float(np.median(errors)) if errors else 0.0
    left = max([abs(error - shift) for error in errors] + wrong)
    return shift, max(left + max(noise), _LEAST_ERROR) if checked else _SHOWN


def _gap(
    rough: RoughBound, ranges: DesignRanges, fine: Array, met: Mask
) -> dict[str, float] | None:
    """A design among the `met` cells that plainly fails, such as one in a resonance."""
    problem, scanned = rough.problem, np.zeros_like(met)
    scanned[_SCANNED, :] = scanned[:, _SCANNED] = True
    count = 1 if rough.coarse else _SAMPLE  # a slow model gets the medians alone
    u = problem.rng(DESIGN).standard_normal((count, problem.space.dimension)) * (count > 1)
    shares = np.resize(rough.shares, (count, rough.shares.shape[1]))
    for row, column in np.argwhere(met & scanned):
        values, failing = ranges.values(fine[[column, row]]), 1.0
        if space := rough.space_at(values):
            with problem.if_defined():
                failing = float(np.mean(space.problem.g(space.placer(shares)(u)) <= 0))
        if failing > min(_GAP + 3 * allowable_of(problem.options), 0.99):
            return values
    return None


def _remarks(
    upper: Array, error: float, checked: bool, gap: Mapping[str, float] | None
) -> list[Diagnostic]:
    remarks = []
    if gap:
        place = ", ".join(f"{name} = {value:.5g}" for name, value in gap.items())
        text = (
            f"The map has stepped over failing designs, as at {place}, so none of it counts as "
            "met. Rely only on the bounds of the design that you choose."
        )
        remarks.append(Diagnostic(Code.MISSED_EXTREME, text, "upper"))
    if np.isnan(upper).any():
        text = "The map is blank where an input is invalid or g has no value."
        remarks.append(Diagnostic(Code.UNDEFINED, text))
    if checked and error >= _LARGE_ERROR:
        text = (
            f"The map is rough here: it differs from full bounds by up to {error:.2g} in β. "
            "Rely only on the bounds of the design that you choose."
        )
        remarks.append(Diagnostic(Code.APPROXIMATION, text))
    return remarks


def _costs(problem: Problem, study: Study, names: list[str], x: Array, y: Array) -> Array | None:
    if study.goal is None:
        return None
    others = {name: value for name, value in problem.constants.items() if name not in names}
    grids = (grid.ravel() for grid in np.meshgrid(x, y))
    cost = study.goal.objective(dict(zip(names, grids, strict=True)), others)
    return np.where(np.isfinite(cost), cost, np.nan).reshape(len(y), len(x))
