"""Probe the focal elements for failure that an estimate of plausibility has missed."""

import numpy as np

from pfbox.arrays import Array, Mask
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
from pfbox.bounds.double_loop.thin_modes import mode_through
from pfbox.bounds.double_loop.visits import OutOfCallsError
from pfbox.bounds.problem import DESIGN
from pfbox.bounds.random_set.dips import Dip, trace
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import index
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.gradient import Mode

_TESTED = 24  # elements of a dip, those nearest the origin, in which the usual search is tried


def missed_modes(
    focal: FocalSearch, estimate: Estimate, spent: int, budget: float
) -> tuple[Mode, ...]:
    """Modes to start a new estimate from; none if this one stands. `focal` learns their dips.

    Raises `OutOfCallsError` if the budget ends while a hit is being followed up.
    """
    found: list[Mode] = []
    limit = focal.problem.calls + budget
    problem, corner = focal.problem, focal.corner("upper")
    rng, beta, modes = problem.rng(DESIGN), index(estimate.pf), estimate.trace.modes
    # Places in an element at which failure is accounted for.
    known = [Dip(np.zeros(problem.space.dimension), corner, np.zeros(len(corner), bool))]

    def afford(calls: int) -> None:
        if problem.calls + calls > limit:
            raise OutOfCallsError

    def g(u: Array, cubes: Array) -> Array:
        afford(len(u))
        return focal.at(u, cubes)

    def is_new(hits: Hits) -> Mask:
        new = np.ones(len(hits.g), bool)
        towards = progress(hits.u, (*modes, *found)) > EXPLAINED
        for dip in known:
            if (near := new & towards).any():
                new[near] = g(hits.u[near], dip.predict(hits.u[near])) > 0
        return new

    count = probe_count(problem, spent, limit - problem.calls)
    hits = probe(g, (count, problem.space.dimension, len(corner)), beta, modes, rng)
    shape = count, problem.space.dimension
    aside = idle_hits(g, next(iter(modes), None), corner, shape, beta, rng)
    hits = aside.mixed(hits.take(np.argsort(hits.distance)))
    for _ in range(WALKS):
        hits = hits.take(is_new(hits))
        ends = walk(g, hits, beta, is_new, rng)
        if not may_matter(ends, beta, (*modes, *found)):
            break
        end = ends.take(np.arange(1))
        dip, traced = trace(g, end, corner, rng)
        known.append(dip)
        tested = traced.take(np.argsort(traced.distance)[:_TESTED])
        afford(len(tested.g) * focal.cost)
        if missed := focal.misses(tested.u, tested.g, "upper").any():
            focal.add(dip, "upper")
        if missed or progress(end.u, (*modes, *found))[0] < EXPLAINED:
            found.append(mode_through(end.u[0]))
        elif len(known) > 2:  # twice now the likeliest hit was nothing new
            break
    return tuple(found)
