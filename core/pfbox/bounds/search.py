"""Searches of the epistemic box for the extreme failure probabilities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from pfbox.arrays import Array
from pfbox.bounds.archive import Archive, Run
from pfbox.bounds.cube_search import (
    MOST_COMBED,
    Minimum,
    best_of,
    comb,
    comb_calls,
    comb_levels,
    latin_hypercube,
    minimise,
    most_calls,
    spread_points,
)
from pfbox.bounds.local_model import ROUGH_CALLS, LocalModel
from pfbox.bounds.problem import DESIGN, Problem
from pfbox.bounds.result import SIGN, Side, index
from pfbox.estimators.estimate import Estimate, Mode
from pfbox.inputs.box import Box

_ROUGH = 0.15  # coefficient of variation of the estimates that steer a search
_SETTLED = 0.004  # a promised gain in log pF that is not worth a move
_TRUSTED = 0.04  # one that is taken without another estimate
_SAME = 0.02  # distance in the cube
_STEPS = 10
_FEW = 8  # coordinates up to which a handful of starts covers the box
MANY = 40  # coordinates beyond which a scan costs more than an estimate


class OutOfCallsError(Exception):
    """The search has spent its share of the model calls."""


@dataclass(eq=False)
class Visit:
    """A point of the cube with a rough reliability index."""

    cube: Array
    beta: float
    error: float  # of beta
    estimate: Estimate
    settled: bool = False  # no move from here promises a gain


class Search:
    """One search of one box. Its visits serve both bounds."""

    def __init__(self, problem: Problem, archive: Archive, box: Box, budget: float) -> None:
        self.problem, self.archive, self.box = problem, archive, box
        self.visits: list[Visit] = []
        self._limit = problem.calls + budget
        self._models: dict[Visit, LocalModel] = {}
        self._refined: dict[Visit, Visit] = {}
        self._summits: dict[tuple[Visit, Side], Visit] = {}
        # Intervals enter g directly, where a narrow peak is far likelier than in a parameter.
        self._values = problem.space.intervals_in(box)
        self._intervals = bool(len(self._values))
        self.sharp = False  # a peak was found that the finest scan all but stepped over

    def visit(self, cube: Array, expected: float | None = None) -> Visit:
        """Estimate at `cube`, unexplored if the one known mode gives the `expected` β."""
        theta = self.box.theta(cube)
        for visit in self.visits:
            if np.array_equal(self.box.theta(visit.cube), theta):
                return visit
        if expected is not None and self.archive.one_mode:
            visit = self._scout(cube, _ROUGH, explore=False)
            if visit.beta < expected + 0.1 + 3 * visit.error:
                self.visits.append(visit)
                return visit
            self.archive.runs.pop()  # it may have lost its mode, and must not mislead the next
        self.visits.append(self._scout(cube, _ROUGH, explore=True))
        return self.visits[-1]

    def visit_failure(self, cube: Array, u: Array) -> Visit:
        """Estimate at `cube`, where `u` is known to fail, even if it was visited without that."""
        distance = float(np.linalg.norm(u))
        if distance == 0:
            return self.visit(cube)
        visit = self._scout(cube, _ROUGH, explore=True, known=(Mode(u / distance, distance),))
        self.visits = [*(v for v in self.visits if not np.array_equal(v.cube, cube)), visit]
        return visit

    def allow(self, budget: float) -> None:
        """Let the search make `budget` more model calls from now."""
        self._limit = self.problem.calls + budget

    def ranked(self, side: Side) -> list[Visit]:
        return sorted(self.visits, key=lambda visit: SIGN[side] * visit.beta)

    def thorough(self, conjugates: dict[Side, Array]) -> dict[Side, Visit]:
        """Check the conjugate states, then climb from the best of some other points."""
        corners = {side: self.visit(cube) for side, cube in conjugates.items()}
        summits = {side: [self.climb(corner, side)] for side, corner in corners.items()}
        monotone = all(summits[side][0] is corner for side, corner in corners.items())
        for cube in self._other_points(monotone):
            self.visit(cube)
        for side, found in summits.items():
            others = [visit for visit in self.ranked(side) if (visit, side) not in self._summits]
            if self.box.dimension > MANY:
                others = [v for v in others if SIGN[side] * (v.beta - found[0].beta) < 0]
            found += [self.climb(visit, side) for visit in others[: 1 if monotone else 2]]
            # A climb that leapt to another failure mode may have left a better summit behind.
            left = [v for v in self.ranked(side)[:2] if all(_apart(v, s) for s in found)]
            found += [replace(visit, settled=True) for visit in left]
        chosen = {side: self.choose(found, side) for side, found in summits.items()}
        for side, best in chosen.items():
            # In a large box, climbs that end far apart have likely left higher summits unseen.
            gaps = [abs(log_ndtr(-best.beta) - log_ndtr(-v.beta)) for v in summits[side]]
            if self.box.dimension > _FEW and best is not corners[side] and max(gaps) > 0.3:
                best.settled = False
        return chosen

    def _other_points(self, monotone: bool) -> Array:
        # Mixed corners wake failure modes that sleep at both conjugate states.
        m, rng = self.box.dimension, self.problem.rng(DESIGN)
        if self.problem.space.dimension > 30:
            return spread_points(m, 2, rng)[: 1 if monotone else 3]
        points = spread_points(m, 4, rng)
        return points[:5] if monotone else points

    def climb(self, start: Visit, side: Side) -> Visit:
        """Follow local models from `start`, each step checked by a new estimate."""
        path, here, radius, last = [], start, 1.0, np.zeros(self.box.dimension)
        for _ in range(_STEPS):
            if (here, side) in self._summits:
                here = self._summits[here, side]
                break
            path.append(here)
            cube, promised = self._propose(here, side, radius)
            gain = abs(log_ndtr(-here.beta - promised) - log_ndtr(-here.beta))
            if not self._models[here].on_limit_state:
                gain = max(gain, abs(promised))
            # Summed over hundreds of coordinates, the local model's own noise looks like a gain.
            gain /= np.sqrt(max(1, self.box.dimension / MANY))
            step = cube - here.cube
            # A gain is worth checking only if an estimate could see it.
            if gain < np.clip(here.estimate.cov or 0, 2 * _SETTLED, _TRUSTED):
                # A local model that promises little from a long way off is not to be believed.
                if gain > _SETTLED and (self.box.dimension > _FEW or np.abs(step).max() <= 0.5):
                    here = Visit(cube, here.beta + promised, here.error, here.estimate)
                here.settled = True
                break
            there = self._known(cube, here, side, promised) or self.visit(
                cube, here.beta + promised
            )
            if there not in path and _improves(here, there, SIGN[side], abs(promised)):
                if step @ last < 0:
                    radius = float(np.abs(step).max()) / 2
                here, last = there, step
                best = min(*path, here, key=lambda visit: SIGN[side] * visit.beta)
                if best in path[:-1]:  # two moves have shown no gain: the rest is noise
                    here, best.settled = best, gain < 5 * _TRUSTED
                    break
            elif (radius := float(np.abs(step).max()) / 2.5) < _SAME:
                here.settled = True
                break
        self._summits |= {(visit, side): here for visit in (*path, here)}
        return here

    def choose(self, candidates: Sequence[Visit], side: Side) -> Visit:
        """The best candidate, the earlier of equals. A close call is estimated more finely."""
        best = candidates[0]
        for rival in candidates[1:]:
            near = np.abs(rival.cube - best.cube).max(initial=0) <= _SAME
            noise = 2 * np.hypot(best.error, rival.error)
            if near and abs(best.beta - rival.beta) <= noise:
                continue
            first, second = best, rival
            if abs(best.beta - rival.beta) < noise:
                if np.abs(rival.cube - best.cube).max() <= 0.5 and not self._intervals:
                    continue  # two points on one flat summit
                first, second = (self._sharpened(visit) for visit in (best, rival))
            lead = SIGN[side] * (first.beta - second.beta)
            if lead > max(1e-3, 0.5 * np.hypot(first.error, second.error)):
                best = rival
        return best

    def _sharpened(self, visit: Visit) -> Visit:
        cov = self.problem.options.cov
        if (visit.estimate.cov or 0) > cov and visit not in self._refined:
            self._refined[visit] = self._scout(visit.cube, cov, explore=False)
        return self._refined.get(visit, visit)

    def _known(self, cube: Array, here: Visit, side: Side, promised: float) -> Visit | None:
        """A summit that this step is heading for and does not promise to beat."""
        for (_, climbed), summit in self._summits.items():
            near = np.abs(summit.cube - cube).max() <= 0.3 * np.abs(here.cube - cube).max()
            lead = SIGN[side] * (summit.beta - here.beta - promised)
            if climbed == side and near and lead <= 0.3 * abs(promised):
                return summit
        return None

    def _scout(self, cube: Array, cov: float, explore: bool, known: tuple[Mode, ...] = ()) -> Visit:
        problem, theta = self.problem, self.box.theta(cube)
        self._afford(40 + 2 * problem.space.dimension)
        start = known + self.archive.start(theta)
        estimate = problem.scout(
            problem.limit_state(theta), self._limit - problem.calls, start, cov, explore
        )
        self.archive.runs.append(Run(theta, estimate, final=False))
        beta = index(estimate.pf)
        spread = 1 + min(estimate.cov or 0.0, 3.0)
        return Visit(cube, beta, index(estimate.pf / spread) - beta, estimate)

    def _propose(self, here: Visit, side: Side, radius: float) -> tuple[Array, float]:
        """The best point within `radius` by the local model, and the change in β it promises."""
        box, m = self.box, self.box.dimension
        if here not in self._models:
            self._afford(32)
            self._models[here] = LocalModel(self.problem, box.theta(here.cube), here.estimate, m)
        model = self._models[here]
        levels = self._levels(model) if radius == 1 else 3
        rounds = 4 if self._intervals else 2 if m <= 3 else 1
        rounds = 1 if m > MANY else rounds
        starts = here.cube[None]
        if self._intervals and radius == 1 and 1 < m <= MANY:
            starts = np.vstack([starts, spread_points(m, 8, self.problem.rng(DESIGN))])
        self._afford(model.calls * (1 + len(starts) + most_calls(m, levels, rounds)))

        def objective(rows: np.ndarray, cubes: Array) -> Array:
            return SIGN[side] * model.indices(box.theta(cubes))

        before = best_of(objective, starts[None, :1])
        start = best_of(objective, starts[None]) if len(starts) > 1 else before
        start = self._comb(model, start, side, radius)
        found = minimise(
            objective, start, levels=levels, rounds=rounds, tolerance=2e-3, radius=radius
        )
        return found.point[0], SIGN[side] * float(found.value[0] - before.value[0])

    def _comb(self, model: LocalModel, start: Minimum, side: Side, radius: float) -> Minimum:
        """Look along each interval for a narrow peak, such as a resonance."""
        levels = comb_levels(self.problem.evaluator.model.slow)
        calls = ROUGH_CALLS * (1 + comb_calls(len(self._values), levels)) + model.calls
        if not 0 < len(self._values) <= MOST_COMBED or self.problem.calls + 2 * calls > self._limit:
            return start

        def objective(rows: np.ndarray, cubes: Array, rough: bool = True) -> Array:
            return SIGN[side] * model.indices(self.box.theta(cubes), rough)

        first = best_of(objective, start.point[None])
        found, hidden = comb(objective, first, self._values, levels, radius)
        self.sharp |= side == "upper" and hidden > 0.5
        if np.array_equal(found.point, start.point):
            return start
        value = objective(np.zeros(1), found.point, rough=False)
        return Minimum(found.point, value) if value[0] < start.value[0] else start

    def _levels(self, model: LocalModel) -> int:
        """How finely to scan each coordinate: as finely as a few hundred calls allow."""
        calls = self.box.dimension * min(model.calls, 16)
        most = 17 if self._intervals else 9
        fitting = [n for n in (3, 5, 9, 17) if n <= most and (n - 1) * calls <= 9 * (most + 7)]
        families = int(self.box.upper[self.box.discrete].max(initial=0)) + 1
        return max(3, families, *fitting)

    def _afford(self, calls: int) -> None:
        if self.problem.calls + calls > self._limit:
            raise OutOfCallsError

    def latin_hypercube(self) -> None:
        """The naive double loop: estimates at scattered points, which seldom come near a corner."""
        m = self.box.dimension
        for cube in latin_hypercube(m, min(10 * m + 10, 60), self.problem.rng(DESIGN)):
            self.visit(cube)

    def divide(self, side: Side) -> Visit:
        """Jones's DIRECT over the whole box, and a climb, since DIRECT never reaches a face."""
        from scipy.optimize import direct

        m = self.box.dimension
        direct(
            lambda cube: SIGN[side] * self.visit(np.array(cube)).beta,
            [(0.0, 1.0)] * m,
            maxfun=min(15 * m + 15, 120),
            locally_biased=False,
        )
        return self.choose([self.climb(visit, side) for visit in self.ranked(side)[:2]], side)


def _apart(first: Visit, second: Visit) -> bool:
    """Whether two visits lie far apart and fail in different directions."""
    modes = [visit.estimate.trace.modes for visit in (first, second)]
    alike = all(modes) and modes[0][0].direction @ modes[1][0].direction > 0.93
    return not alike and bool(np.abs(first.cube - second.cube).max() > 0.6)


def _improves(here: Visit, there: Visit, sign: float, promised: float) -> bool:
    """Weigh the gain that was seen, which is noisy, against the one that was promised."""
    noise = float(np.hypot(here.error, there.error))
    return sign * (here.beta - there.beta) >= -min(2 * noise, 4 * noise**2 / promised)
