"""Bounds for changed inputs from lines that are already paid for, with no model call."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pfbox.arrays import Array
from pfbox.bounds.double_loop.conjugate import conjugate_state
from pfbox.bounds.double_loop.plane import Plane
from pfbox.bounds.double_loop.reuse.archive import Archive, PastEstimate
from pfbox.bounds.order import are_crossed, uncrossed
from pfbox.bounds.result import Bound, Result, index
from pfbox.diagnostics import Code, Diagnostic, distinct
from pfbox.estimators.estimate import Estimate, Trace
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.sides import SIDES, Side

_DOUBT = 0.25  # a tangent plane's prediction of a change in β is trusted to this share of it
_CAVEAT = Diagnostic(
    Code.UNCHECKED_SEARCH,
    "A preview from earlier lines: the extreme cases were not searched for, and the error of "
    "an extrapolated bound is itself a guess.",
)


def preview(space: InputSpace, earlier: Result, epsilon: float) -> Result | None:
    """None where `earlier` holds nothing that serves these inputs."""
    old: Archive | None = earlier.archive
    if old is None or not space.parametric or _layout(old.space) != _layout(space):
        return None
    archive = replace(old, space=space, plane=old.plane and replace(old.plane, space=space))
    box = space.box(epsilon)
    lower, upper = (_bound(archive, box, side, getattr(earlier, side)) for side in SIDES)
    if lower is None or upper is None:
        return None
    bounds: dict[Side, Bound] = {"lower": lower, "upper": upper}
    if are_crossed(bounds):
        bounds, _ = uncrossed(bounds)
    doubts = (warning for warning in earlier.warnings if any(map(warning.doubts, SIDES)))
    return replace(
        earlier,
        lower=bounds["lower"],
        upper=bounds["upper"],
        evaluations=0,
        epsilon=epsilon,
        warnings=distinct([_CAVEAT, *doubts]),
        enclosure=None,
        boxes=0,
        requirements={},
    )


def _layout(space: InputSpace) -> list[object]:
    shapes = [(getattr(v, "families", None), getattr(v, "truncate", None)) for v in space.variables]
    return [space.theta_labels, shapes]


def _bound(archive: Archive, box: Box, side: Side, earlier: Bound) -> Bound | None:
    space = archive.space
    runs = [run for run in archive.runs if run.final and _usable(run)]
    if not runs:
        return None
    first = runs[0]
    plane = archive.plane or Plane.through(space, first.theta, first.estimate.trace.modes[0], None)
    theta = box.theta(conjugate_state(plane, box, side))
    if earlier.theta is not None and earlier.conjugate is False:
        theta = np.clip(earlier.theta, box.lower, box.upper)
    at = space.describe(theta, box.imprecise)
    run = next(run for _, run in archive.nearest(theta) if run in runs)
    moved = _extrapolate(archive, run, theta)
    for estimate, _ in archive.reweighted(theta)[:1]:
        trace = moved.trace if moved else Trace()
        return Bound.of(replace(estimate, trace=trace), "lines reweighted", at=at, theta=theta)
    return Bound.of(moved, "extrapolated from earlier lines", at=at, theta=theta) if moved else None


def _usable(run: PastEstimate) -> bool:
    return bool(run.estimate.trace.modes) and 0 < run.estimate.pf < 1


def _extrapolate(archive: Archive, run: PastEstimate, theta: Array) -> Estimate | None:
    """Move each mode with its tangent plane, and β by as much as the planes' union moves."""
    source = run.estimate
    planes = [Plane.through(archive.space, run.theta, m, archive.plane) for m in source.trace.modes]
    moved = [mode for plane in planes if (mode := plane.mode(theta))]
    if len(moved) < len(planes):
        return None
    before, after = (
        index(float(sum(ndtr(-mode.distance) for mode in modes)))
        for modes in (source.trace.modes, moved)
    )
    shift = after - before
    pf = float(ndtr(-index(source.pf) - shift))
    low, high = source.ci or (source.pf, source.pf)
    doubt = _DOUBT * abs(shift)
    ci = float(ndtr(-index(low) - shift - doubt)), float(ndtr(-index(high) - shift + doubt))
    cov = float(np.log(ci[1] / ci[0])) / (2 * 1.96) if ci[0] > 0 else None
    return Estimate(pf, cov, ci, 0, source.method, trace=Trace(modes=tuple(moved)))
