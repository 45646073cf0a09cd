"""Searches of the epistemic box for the extreme failure probabilities."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from pfbox.arrays import Array
from pfbox.bounds.double_loop.reuse.archive import Archive
from pfbox.bounds.double_loop.search.climb import FEW_COORDINATES, MANY_COORDINATES, Climber
from pfbox.bounds.double_loop.search.hidden_modes import find_hidden_modes
from pfbox.bounds.double_loop.search.pattern import pattern_search
from pfbox.bounds.double_loop.search.visits import Visit, Visits
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.inputs.box import Box
from pfbox.numerics.box_search import latin_hypercube, spread_points
from pfbox.sides import SIGN, Side

_TIE = 0.005  # in β
_NEGLIGIBLE = 7.5  # β of a lower bound, 3e-14, below which a smaller one would tell nothing more
# In β: an unsettled summit this far behind the best may yet overtake it. One in a thin mode, whose
# climb was cut short, may do so from three times as far. Valleys are seldom as sharp as peaks.
_CONTENDER = {"upper": 0.4, "lower": 0.1}
_SCATTERED = 0.3  # in log pF: in a large box, summits this far apart suggest higher ones unseen
_NEXT_HILL, _FAR_HILL = 0.1, 0.6  # in the cube: a summit worth finishing, and a start worth keeping


class SummitSearch:
    """One search of one box, for both bounds."""

    def __init__(self, problem: Problem, archive: Archive, box: Box) -> None:
        self.problem, self.box = problem, box
        self.visits = Visits(problem, archive, box)
        self.climber = Climber(self.visits)
        self._finished: dict[Visit, Visit] = {}

    def thorough(self, conjugates: dict[Side, Array]) -> dict[Side, Visit]:
        """Check the conjugate states, climb from some other points, and probe for other modes."""
        visits, climb, before = self.visits, self.climber.climb, self.problem.calls
        corners = {side: visits.at(cube) for side, cube in conjugates.items()}
        summits = {side: [climb(corner, side)] for side, corner in corners.items()}
        monotone = all(
            summits[side][0].settled and np.array_equal(summits[side][0].cube, corner.cube)
            for side, corner in corners.items()
        )
        for cube in self._other_points(monotone):
            visits.at(cube)
        chosen = {}
        for side, found in summits.items():
            found += [climb(visit, side) for visit in self._other_starts(found[0], side, monotone)]
            # A climb that leapt to another failure mode may have left a better summit behind.
            left = [v for v in visits.ranked(side)[:2] if all(_apart(v, s) for s in found)]
            found += [replace(visit, settled=True) for visit in left]
            if side == "upper":
                found += find_hidden_modes(self.climber, found, self.problem.calls - before)
            best = chosen[side] = self.best(found, side)
            gap = max(abs(log_ndtr(-best.beta) - log_ndtr(-v.beta)) for v in found)
            moved = not np.array_equal(best.cube, corners[side].cube)
            if self.box.dimension > FEW_COORDINATES and moved and gap > _SCATTERED:
                best.settled = False
        return chosen

    def from_starts(self, starts: Sequence[Visit], side: Side, probed: bool = False) -> Visit:
        """The best of the summits above `starts`, and if `probed` of those that probes find."""
        summits = [self.climber.climb(start, side) for start in starts]
        if probed and side == "upper":
            summits += find_hidden_modes(self.climber, summits, 0)
        return self.best(summits, side)

    def best(self, summits: Sequence[Visit], side: Side) -> Visit:
        """Choose among summits, having finished the climbs to those that could win."""
        ranked = sorted(dict.fromkeys(summits), key=lambda visit: SIGN[side] * visit.beta)
        # Of those that tie, one that is settled stands for all; or else the earliest in that mode.
        top = ranked[0]
        tied = [v for v in summits if abs(v.beta - top.beta) <= max(top.error / 2, _TIE)]
        if side == "upper":
            tied = [v for v in summits if v in tied or self.visits.stands_for(v, top)]
        first = [v for v in tied if v.settled] + [v for v in tied if v.fails_like(top)] + [top]
        leader = self._finish(first[0], side)
        for visit in ranked:
            behind = SIGN[side] * (visit.beta - leader.beta)
            if behind < _CONTENDER[side] * (1 + 2 * visit.thin) and _apart(
                visit, leader, _NEXT_HILL
            ):
                self._finish(visit, side)
                break
        candidates = [self._finished.get(visit, visit) for visit in summits]
        # An unfinished summit that ties with a finished one is most likely on its slope.
        return self.visits.choose(sorted(candidates, key=lambda visit: not visit.settled), side)

    def _finish(self, summit: Visit, side: Side) -> Visit:
        if summit not in self._finished:
            if side == "lower" and summit.beta > _NEGLIGIBLE:
                self._finished[summit] = replace(summit, settled=True)
            elif summit.unchecked is not None and summit.unchecked.any():
                self._finished[summit] = pattern_search(self.visits, summit, side)
        return self._finished.get(summit, summit)

    def _other_points(self, monotone: bool) -> Array:
        # Mixed corners show failure modes that are hidden at both conjugate states.
        m, rng = self.box.dimension, self.problem.rng(DESIGN)
        if self.problem.space.dimension > 30:
            return spread_points(m, 2, rng)[: 1 if monotone else 3]
        points = spread_points(m, 4, rng)
        return points[:3] if monotone else points

    def _other_starts(self, summit: Visit, side: Side, monotone: bool) -> list[Visit]:
        """The best visits that no climb has passed through."""
        others = [v for v in self.visits.ranked(side) if (v, side) not in self.climber.summits]
        if self.box.dimension > MANY_COORDINATES or (side == "lower" and summit.beta > _NEGLIGIBLE):
            others = [v for v in others if SIGN[side] * (v.beta - summit.beta) < 0]
        if monotone:  # the summit's own mode has shown no turn anywhere in the box
            others = [
                v
                for v in others[:1]
                if SIGN[side] * (v.beta - summit.beta) < 0 or not v.fails_like(summit)
            ]
        return others[:2]

    def latin_hypercube(self) -> None:
        """The naive double loop: estimates at scattered points, which seldom come near a corner."""
        m = self.box.dimension
        for cube in latin_hypercube(m, min(10 * m + 10, 60), self.problem.rng(DESIGN)):
            self.visits.at(cube)

    def divide(self, side: Side) -> Visit:
        """Jones's DIRECT over the whole box, and a climb, since DIRECT never reaches a face."""
        from scipy.optimize import direct

        m = self.box.dimension
        direct(
            lambda cube: SIGN[side] * self.visits.at(np.array(cube)).beta,
            [(0.0, 1.0)] * m,
            maxfun=min(15 * m + 15, 120),
            locally_biased=False,
        )
        return self.from_starts(self.visits.ranked(side)[:2], side)


def _apart(first: Visit, second: Visit, distance: float = _FAR_HILL) -> bool:
    """Whether two visits lie apart and fail in different directions."""
    return not first.fails_like(second) and first.gap(second) > distance
