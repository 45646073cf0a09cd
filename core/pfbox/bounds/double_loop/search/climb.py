"""Climbs towards an extreme of pF: local models propose each step, and an estimate checks it."""

import numpy as np
from scipy.special import log_ndtr

from pfbox.arrays import Array, Indices
from pfbox.bounds.double_loop.search.local_model import ROUGH_CALLS, LocalModel
from pfbox.bounds.double_loop.search.visits import SAME, Visit, Visits
from pfbox.bounds.problem import DESIGN
from pfbox.diagnostics import Code, Diagnostic
from pfbox.numerics.box_search import Comb, Minimum, best_of, minimise, most_calls, spread_points
from pfbox.sides import SIGN, Side

_SETTLED = 0.004  # a promised gain in log pF that is not worth a move
_TRUSTED = 0.04  # one that is taken without another estimate
_STEPS = 10
_REFUTATIONS = 2  # after which a local model's advice costs more than it is worth
_FIRST_CHECK = 0.06  # length of a checking step where no refuted one gives the scale
_LEAP = 0.25  # a step in the cube that may have reached another mode
_BELIEVED = 0.5  # the longest step that is taken unchecked, on the promise of a small gain
_RETREAT = 2.5  # how many times shorter the step after a refuted one is
_HEADING = 0.3  # share of a step, and of its gain, within which a known summit is where it leads
_VALLEY = 0.25  # how far from a corner a valley between two modes is looked for
_SHARP = 0.5  # in β: a peak this far above the finest scan was all but stepped over
FEW_COORDINATES = 8  # coordinates up to which each can be searched with real estimates
MANY_COORDINATES = 40  # coordinates beyond which a scan costs more than an estimate
_NARROW_PEAK = (
    "pF has a very narrow peak along an interval. It was followed to its top, but a second peak "
    "as narrow could have been missed: split the interval to check."
)


class Climber:
    """Climbs in one box. A climb that meets the path of an earlier one ends where that did."""

    def __init__(self, visits: Visits) -> None:
        self.visits, self.problem, self.box = visits, visits.problem, visits.box
        self.summits: dict[tuple[Visit, Side], Visit] = {}
        self.warnings: list[Diagnostic] = []
        self._models: dict[Visit, LocalModel] = {}

    def climb(self, start: Visit, side: Side) -> Visit:
        """The summit above `start`. Where the local models proved wrong, it is left unsettled."""
        m = self.box.dimension
        path: list[Visit] = []
        refuted: list[Array] = []
        here, radius, last = start, 1.0, np.zeros(m)
        ended = False
        for _ in range(_STEPS):
            if (here, side) in self.summits:
                summit = self.summits[here, side]
                self.summits |= {(visit, side): summit for visit in path}
                return summit
            # Roots held still soon slip out of a thin mode, so its local models only ever creep.
            if m <= FEW_COORDINATES and here.thin and any(visit.thin for visit in path):
                break
            # One comb shows a mode's peaks. Only a leap is likely to have reached another mode.
            combed = radius == 1 and (here is start or np.abs(last).max() > _LEAP)
            cube, promised = self._propose(here, side, radius, combed)
            gain, step = self._gain(here, promised), cube - here.cube
            length = float(np.abs(step).max())
            # A gain is worth checking only if an estimate could see it.
            if ended := gain < np.clip(here.estimate.cov or 0, 2 * _SETTLED, _TRUSTED):
                back = any(np.array_equal(cube, visit.cube) for visit in path)  # estimates said no
                if gain > _SETTLED and not back and (m > FEW_COORDINATES or length <= _BELIEVED):
                    path.append(here)
                    here = Visit(cube, here.beta + promised, here.error, here.estimate)
                break
            expected = here.beta + promised
            there = self._known(cube, here, side, promised) or self.visits.at(cube, expected)
            noise = float(np.hypot(here.error, there.error))
            if there not in (*path, here) and _improves(here, there, SIGN[side], abs(promised)):
                radius = length / 2 if step @ last < 0 else min(max(radius, 2 * length), 1)
                path.append(here)
                here, last = there, step
                best = min(*path, here, key=lambda visit: SIGN[side] * visit.beta)
                if best in path[:-1]:  # two moves have shown no gain: the rest is noise
                    path.append(here)
                    here, ended = best, gain < 5 * _TRUSTED
                    refuted += [] if ended else [step]
                    break
            else:
                refuted.append(step)
                radius = length / _RETREAT
                # Among many coordinates, ever shorter steps are the only affordable line search.
                ended = radius < SAME and abs(there.beta - here.beta) < 0.1 + 2 * noise
                if (
                    ended
                    or radius < SAME / 10
                    or (m <= FEW_COORDINATES and len(refuted) == _REFUTATIONS)
                ):
                    break
        unchecked = self._unchecked(here, refuted if ended else [*refuted, last])
        # A visit may be a summit for both bounds, so each gets its own record of it.
        settled = ended and not unchecked.any()
        summit = Visit(here.cube, here.beta, here.error, here.estimate, settled, unchecked)
        self.summits |= {(visit, side): summit for visit in (*path, here, summit)}
        return summit

    def _unchecked(self, here: Visit, doubted: list[Array]) -> Array:
        """Steps along the coordinates on which the local models cannot be taken at their word.

        Inside the box they never can: they peak where their few roots fail most, not where pF does.
        In a thin mode they cannot even tell whether to leave a face.
        """
        steps = np.where(((here.cube > 0) & (here.cube < 1)) | here.thin, _FIRST_CHECK, 0.0)
        for step in np.abs(doubted):
            moved = step > 0.1 * step.max()
            steps[moved] = np.clip(step[moved] / 2, SAME, 2.5 * _FIRST_CHECK)
        steps[self.box.discrete[self.box.imprecise]] = 0
        if np.count_nonzero(steps) > FEW_COORDINATES or len(steps) > MANY_COORDINATES:
            steps[np.setdiff1d(np.arange(len(steps)), self.visits.intervals)] = 0
        return steps if np.count_nonzero(steps) <= FEW_COORDINATES else 0 * steps

    def _gain(self, here: Visit, promised: float) -> float:
        """A promised change in β as a change in log pF."""
        gain = abs(log_ndtr(-here.beta - promised) - log_ndtr(-here.beta))
        if not self._models[here].on_limit_state:
            gain = max(gain, abs(promised))
        # Summed over hundreds of coordinates, the local model's own noise looks like a gain.
        return float(gain / np.sqrt(max(1, self.box.dimension / MANY_COORDINATES)))

    def _known(self, cube: Array, here: Visit, side: Side, promised: float) -> Visit | None:
        """A summit that this step is heading for and does not promise to beat."""
        for (_, climbed), summit in self.summits.items():
            near = np.abs(summit.cube - cube).max() <= _HEADING * np.abs(here.cube - cube).max()
            lead = SIGN[side] * (summit.beta - here.beta - promised)
            if climbed == side and near and lead <= _HEADING * abs(promised):
                return summit
        return None

    def _propose(self, here: Visit, side: Side, radius: float, combed: bool) -> tuple[Array, float]:
        """The best point within `radius` by the local model, and the change in β it promises."""
        box, m, intervals = self.box, self.box.dimension, len(self.visits.intervals)
        if here not in self._models:
            self.visits.budget.afford(32)
            self._models[here] = LocalModel(self.problem, box.theta(here.cube), here.estimate, m)
        model = self._models[here]
        levels = self._levels(model) if radius == 1 else 3
        rounds = 4 if intervals else 2 if m <= 3 else 1
        rounds = 1 if m > MANY_COORDINATES else rounds
        starts = here.cube[None]
        if intervals and radius == 1 and 1 < m <= MANY_COORDINATES:
            starts = np.vstack([starts, spread_points(m, 8, self.problem.rng(DESIGN))])
        self.visits.budget.afford(model.calls * (1 + len(starts) + most_calls(m, levels, rounds)))

        def objective(rows: Indices, cubes: Array) -> Array:
            return SIGN[side] * model.indices(box.theta(cubes))

        before = best_of(objective, starts[None, :1])
        start = best_of(objective, starts[None]) if len(starts) > 1 else before
        start = self._comb(model, start, side) if combed else start
        found = minimise(
            objective, start, levels=levels, rounds=rounds, tolerance=2e-3, radius=radius
        )
        stays = np.array_equal(found.point[0], here.cube) and radius > _VALLEY
        if stays and side == "lower" and m <= FEW_COORDINATES and here.has_rival_mode:
            # pF is least where two modes balance, which may be nearer than the scan's first step.
            self.visits.budget.afford(model.calls * most_calls(m, 3, 1))
            found = minimise(objective, found, levels=3, rounds=1, tolerance=2e-3, radius=_VALLEY)
        return found.point[0], SIGN[side] * float(found.value[0] - before.value[0])

    def _comb(self, model: LocalModel, start: Minimum, side: Side) -> Minimum:
        """Look along each interval for a narrow peak, such as a resonance."""
        comb = Comb(self.visits.intervals, self.problem.evaluator.model.slow)
        calls = ROUGH_CALLS * (1 + comb.calls) + model.calls
        if not comb.calls or 2 * calls > self.visits.budget.left:
            return start

        def objective(rows: Indices, cubes: Array, rough: bool = True) -> Array:
            return SIGN[side] * model.indices(self.box.theta(cubes), rough)

        found, hidden = comb(objective, best_of(objective, start.point[None]))
        if side == "upper" and hidden > _SHARP:
            self.warnings.append(Diagnostic(Code.NARROW_PEAK, _NARROW_PEAK, side))
        if np.array_equal(found.point, start.point):
            return start
        value = objective(np.zeros(1, int), found.point, rough=False)
        return Minimum(found.point, value) if value[0] < start.value[0] else start

    def _levels(self, model: LocalModel) -> int:
        """How finely to scan each coordinate: as finely as a few hundred calls allow."""
        calls = self.box.dimension * min(model.calls, 16)
        most = 17 if len(self.visits.intervals) else 9
        fitting = [n for n in (3, 5, 9, 17) if n <= most and (n - 1) * calls <= 9 * (most + 7)]
        families = int(self.box.upper[self.box.discrete].max(initial=0)) + 1
        return max(3, families, *fitting)


def _improves(here: Visit, there: Visit, sign: float, promised: float) -> bool:
    """Weigh the gain that was seen, which is noisy, against the one that was promised."""
    noise = float(np.hypot(here.error, there.error))
    return sign * (here.beta - there.beta) >= -min(2 * noise, 4 * noise**2 / promised)
