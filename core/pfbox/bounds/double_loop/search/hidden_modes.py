"""Find the failure modes that are hidden wherever a double loop's climbs have been.

If pF is greater at some θ than at the best summit, then some points fail at that θ that are safe
at the summit. Probes look for such points, and a climb starts from the likeliest.
"""

from collections.abc import Sequence

import numpy as np

from pfbox.arrays import Mask
from pfbox.bounds.double_loop.search.climb import Climber
from pfbox.bounds.double_loop.search.visits import Visit
from pfbox.bounds.probing.hits import EXPLAINED, Hits, progress
from pfbox.bounds.probing.prober import WALKS, Prober
from pfbox.diagnostics import Code, Diagnostic

_WORTH_A_CLIMB = 0.5  # in β, behind the best summit
_MARGIN = 0.3  # in u: the error of a design point
_UNEXPLAINED = (
    "A probe failed at a likely point, in a region too small for the estimates to follow, so the "
    "upper bound may be too low."
)


def find_hidden_modes(climber: Climber, summits: Sequence[Visit], spent: int) -> list[Visit]:
    """Further summits of pF. The more calls the search has `spent`, the more probes it earns."""
    visits, problem, box = climber.visits, climber.problem, climber.box
    prober = Prober(problem, lambda u, x: problem.limit_state(box.theta(x))(u), visits.budget)
    best = min(summits, key=lambda visit: visit.beta)
    known, found = [best], []

    def is_new(hits: Hits, among: Sequence[Visit] = known) -> Mask:
        """Which hits are safe at each of these visits, or fail there in a mode that it missed."""
        new = np.ones(len(hits.g), bool)
        for visit in among:
            near = new & (progress(hits.u, visit.estimate.trace.modes) > EXPLAINED)
            if near.any():
                new[near] = prober.g(hits.u[near], visit.cube) > 0
        return new

    modes = best.estimate.trace.modes
    hits, aside = prober.first_hits(best.cube, best.beta, modes, spent)
    if len(hits.g):
        # Curvature of a known mode makes many hits. Those that are safe at the summit come first.
        there = prober.g(hits.u, best.cube) <= 0
        towards = progress(hits.u, modes)
        order = np.lexsort((hits.distance, there))
        hits = hits.take(order[~(there & (towards > EXPLAINED))[order]])
    hits = aside.take(is_new(aside)).mixed(hits)
    for _ in range(WALKS):
        if (end := prober.likeliest(hits, best.beta, best.estimate.trace.modes, is_new)) is None:
            break
        visit = visits.at_failure(end.cube[0], end.u[0])
        if end.distance[0] < min(best.beta, _nearest(visit) - _MARGIN):
            climber.warnings.append(Diagnostic(Code.MISSED_EXTREME, _UNEXPLAINED, "upper"))
        if visits.stands_for(best, visit):
            break  # the likeliest hit was on the slope of the best summit
        fresh = [visit]
        if visit.beta < best.beta + _WORTH_A_CLIMB or end.distance[0] < best.beta:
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
