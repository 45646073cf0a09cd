"""Wake the failure modes that sleep wherever a double loop's climbs have been.

If pF is greater at some θ than at the best summit, then some points fail at that θ that are safe
at the summit. Probes look for such points, and a climb starts from the likeliest.
"""

from collections.abc import Sequence

import numpy as np

from pfbox.arrays import Array, Mask
from pfbox.bounds.double_loop.climb import Climber
from pfbox.bounds.double_loop.idle import idle_hits
from pfbox.bounds.double_loop.probes import (
    EXPLAINED,
    WALKS,
    Hits,
    may_matter,
    probe,
    probe_count,
    progress,
    walk,
)
from pfbox.bounds.double_loop.visits import Visit
from pfbox.bounds.problem import DESIGN

_WORTH_A_CLIMB = 0.5  # in β, behind the best summit
_MARGIN = 0.3  # in u: the error of a design point


def wake_modes(climber: Climber, summits: Sequence[Visit], spent: int) -> list[Visit]:
    """Further summits of pF. The more calls the search has `spent`, the more probes it earns."""
    visits, problem, box = climber.visits, climber.problem, climber.box
    rng = problem.rng(DESIGN)
    best = min(summits, key=lambda visit: visit.beta)
    known, found = [best], []

    def g(u: Array, cubes: Array) -> Array:
        visits.afford(len(u))
        return problem.limit_state(box.theta(cubes))(u)

    def is_new(hits: Hits, among: Sequence[Visit] = known) -> Mask:
        """Which hits are safe at each of these visits, or fail there in a mode that it missed."""
        new = np.ones(len(hits.g), bool)
        for visit in among:
            near = new & (progress(hits.u, visit.estimate.trace.modes) > EXPLAINED)
            if near.any():
                new[near] = g(hits.u[near], visit.cube) > 0
        return new

    count = probe_count(problem, spent, visits.remaining)
    modes = best.estimate.trace.modes
    hits = probe(g, (count, problem.space.dimension, box.dimension), best.beta, modes, rng)
    mode, shape = next(iter(modes), None), (count, problem.space.dimension)
    aside = idle_hits(g, mode, best.cube, shape, best.beta, rng)
    if len(hits.g):
        # Curvature of a known mode makes many hits. Those that are safe at the summit come first.
        there = g(hits.u, best.cube) <= 0
        towards = progress(hits.u, modes)
        order = np.lexsort((hits.distance, there))
        hits = hits.take(order[~(there & (towards > EXPLAINED))[order]])
    hits = aside.take(is_new(aside)).mixed(hits)
    for _ in range(WALKS):
        ends = walk(g, hits, best.beta, is_new, rng)
        if not may_matter(ends, best.beta, best.estimate.trace.modes):
            break
        visit = visits.at_failure(ends.cube[0], ends.u[0])
        climber.unexplained |= ends.distance[0] < min(best.beta, _nearest(visit) - _MARGIN)
        if visits.stands_for(best, visit):
            break  # the likeliest hit was on the slope of the best summit
        fresh = [visit]
        if visit.beta < best.beta + _WORTH_A_CLIMB or ends.distance[0] < best.beta:
            found.append(climber.climb(visit, "upper"))
            fresh.append(found[-1])
            best = min(best, found[-1], key=lambda visit: visit.beta)
        known += fresh
        hits = hits.take(is_new(hits, fresh))
    return found


def _nearest(visit: Visit) -> float:
    """How near the origin an estimate believes failure to begin; 0 if it has no such belief."""
    estimate = visit.estimate
    distances = [mode.distance for mode in estimate.trace.modes]
    if estimate.method != "auto" or (distances and len(estimate.trace.modes[0].direction) == 1):
        return 0.0
    return min(distances, default=0.0 if estimate.pf else np.inf)
