"""Probe the focal elements for failure that an estimate of plausibility has missed."""

import numpy as np

from pfbox.arrays import Mask
from pfbox.bounds.probing.hits import EXPLAINED, Hits, mode_through, progress
from pfbox.bounds.probing.prober import WALKS, Prober
from pfbox.bounds.problem import Budget
from pfbox.bounds.random_set.dips import Dip, trace
from pfbox.bounds.random_set.focal import FocalSearch
from pfbox.bounds.result import index
from pfbox.estimators.estimate import Estimate
from pfbox.numerics.gradient import Mode

_TESTED = 24  # elements of a dip, those nearest the origin, in which the usual search is tried


def missed_modes(
    focal: FocalSearch, estimate: Estimate, spent: int, calls: float
) -> tuple[Mode, ...]:
    """Modes to start a new estimate from; none if this one stands. `focal` learns their dips.

    Raises `BudgetSpentError` if the calls run out while a hit is being followed up.
    """
    problem, corner = focal.problem, focal.corner("upper")
    prober = Prober(problem, focal.at, Budget(problem, calls))
    beta, modes = index(estimate.pf), list(estimate.trace.modes)
    # Places in an element at which failure is accounted for.
    known = [Dip(np.zeros(problem.space.dimension), corner, np.zeros(len(corner), bool))]

    def is_new(hits: Hits) -> Mask:
        new = np.ones(len(hits.g), bool)
        towards = progress(hits.u, modes) > EXPLAINED
        for dip in known:
            if (near := new & towards).any():
                new[near] = prober.g(hits.u[near], dip.predict(hits.u[near])) > 0
        return new

    hits, aside = prober.first_hits(corner, beta, modes, spent)
    hits = aside.mixed(hits.nearest())
    for _ in range(WALKS):
        hits = hits.take(is_new(hits))
        if (end := prober.likeliest(hits, beta, modes, is_new)) is None:
            break
        dip, traced = trace(prober.g, end, corner, prober.rng)
        known.append(dip)
        tested = traced.nearest(_TESTED)
        prober.budget.afford(len(tested.g) * focal.cost)
        if missed := focal.misses(tested.u, tested.g, "upper").any():
            focal.add(dip, "upper")
        if missed or progress(end.u, modes)[0] < EXPLAINED:
            modes.append(mode_through(end.u[0]))
        elif len(known) > 2:  # twice now the likeliest hit was nothing new
            break
    return tuple(modes[len(estimate.trace.modes) :])
