"""A first-order bound on pF that is cheap and smooth in the design, and learns from full bounds.

Under each of a few scenarios, every margin gets its design points, and pF is the probability of the
union of their half-spaces. It only steers: no answer rests on it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from pfbox.analyses.optimisation.margins import Margins
from pfbox.analyses.optimisation.rays import Rays, RayValues, nearest_failures, normals
from pfbox.analyses.optimisation.scenarios import ScenarioSpace
from pfbox.arrays import Array, Indices, Mask
from pfbox.bounds.learnt import guessed, has_stand_in
from pfbox.bounds.problem import Problem
from pfbox.bounds.result import Bound, index
from pfbox.errors import InputError
from pfbox.sides import Side

_MOST_SCENARIOS, _MOST_DIRECTIONS, _MOST_LEADS = 16, 6, 6
_MOST_AXES, _LEAST_TO_LOOK = 20, 5e3  # inputs, and model calls left, to look along every axis
_MOST_MODES = 12  # in a union
_SAME_MODE = 0.95  # the cosine between two directions
_SAME_SCENARIO = 1e-3
_LEVELS = np.linspace(0, 1, 5)  # at which each imprecise coordinate is tried
_STEP, _COARSE_STEP = 1e-3, 0.1  # in u; the second for solvers, which print few digits
_BEYOND = 4.0  # how far past the target's β a root is looked for
_CERTAIN = 1e-6  # a margin without scatter is measured in this share of its usual size
_TAIL = np.array([1, 3, 5, 7]) / 8  # quadrature over a mode's half-space
SAFE = 40.0  # a β that stands for a pF of 0


@dataclass(frozen=True)
class DesignModes:
    """The modes of one design. Arrays run over (margin, scenario, ray)."""

    space: ScenarioSpace
    shares: Array  # (scenario, coordinate)
    rays: Rays
    certain: Mask  # no random input matters, so `beta` is a scaled g that has to be positive

    @property
    def indices(self) -> Array:
        """β under each scenario, from the margins that have scatter."""
        beta = np.where(self.certain, SAFE, self.rays.beta)
        return union(*by_scenario(beta, self.rays.direction, self.space.by_sets))


def by_scenario(beta: Array, direction: Array, pooled: bool) -> tuple[Array, Array]:
    """The modes as (scenario, mode). A focal element fails if any scenario does: one pool."""
    *designs, margins, scenarios, rays = beta.shape
    shape = (*designs, 1 if pooled else scenarios, margins * rays * (scenarios if pooled else 1))
    return (
        beta.swapaxes(-3, -2).reshape(shape),
        direction.swapaxes(-4, -3).reshape(*shape, direction.shape[-1]),
    )


def union(beta: Array, direction: Array) -> Array:
    """β of the union of half-spaces along the last axis. Each adds what no likelier one holds."""
    order = np.argsort(beta, axis=-1)[..., :_MOST_MODES]
    beta = np.take_along_axis(beta, order, -1)
    direction = np.take_along_axis(direction, order[..., None], -2)
    # Far out, probabilities round to 0 or 1, so the likeliest mode's own β carries the slope.
    offset = beta[..., :1] - np.clip(beta[..., :1], -1.0, 12.0)
    beta = np.minimum(beta - offset, 30.0)
    p = ndtr(-beta)
    depth = -ndtri(p[..., None] * _TAIL)[..., :, None, :]
    rho = (direction @ direction.swapaxes(-1, -2))[..., None]
    outside = ndtr((beta[..., None, :, None] - rho * depth) / np.sqrt(np.maximum(1 - rho**2, 1e-9)))
    earlier = np.tri(beta.shape[-1], k=-1, dtype=bool)[..., None]
    inside = np.where(earlier, 1 - outside, 0.0)
    # A mode that was found twice takes its share from the later ones only once.
    distinct = np.minimum(4 * (1 - inside).prod(axis=-2).mean(axis=-1), 1)
    new = (1 - inside * distinct[..., None, :, None]).prod(axis=-2).mean(axis=-1)
    return offset[..., 0] - ndtri(np.minimum((p * new).sum(axis=-1), 1 - 1e-9))


class RoughBound:
    """Keeps the scenarios and the directions of modes that have mattered so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.epsilon = problem, problem.options.epsilon
        self.margins = Margins(problem)
        model = problem.evaluator.model
        self.coarse = model.slow or model.noisy
        self._reach = max(index(problem.options.allowable or 1e-4), 2.0) + _BEYOND
        space = ScenarioSpace(problem, 0.0)
        self.pooled = space.by_sets
        self.shares = np.full((1, len(space.box.lower)), 0.5)
        self._directions = np.empty((0, problem.space.dimension))
        self._sizes: dict[int, float] = {}  # of each margin

    def space_at(self, values: Mapping[str, float]) -> ScenarioSpace | None:
        try:
            return ScenarioSpace(self.problem.at(values), self.epsilon)
        except InputError:
            return None

    def at(self, values: Mapping[str, float]) -> DesignModes | None:
        """None where an input is invalid, or g has no value."""
        if space := self.space_at(values):
            with self.problem.if_defined():
                found = [self._modes(space, number) for number in range(len(self.margins))]
                rays = Rays(*map(np.array, zip(*(rays for rays, _ in found), strict=True)))
                return DesignModes(space, self.shares, rays, np.array([c for _, c in found]))
        return None

    def near(self, known: DesignModes, values: Mapping[str, float]) -> DesignModes | None:
        """At a design close to a known one. To first order, its design points stay put."""
        if space := self.space_at(values):
            rays, count = known.rays, known.rays.beta[0].size
            x = space.placer(np.repeat(known.shares, rays.beta.shape[2], axis=0))
            with self.problem.if_defined():
                g = [
                    self.margins.g(number, space.problem, x(u.reshape(count, u.shape[-1])))
                    for number, u in enumerate(rays.point)
                ]
                change = (np.reshape(g, rays.beta.shape) - rays.value) / rays.slope
                return replace(known, rays=rays._replace(beta=rays.beta + change))
        return None

    def survey(self, values: Mapping[str, float], side: Side = "upper") -> bool:
        """Add the modes at a design, and the extreme scenario of each. Says if any is new."""
        known = self.at(values)
        if has_new_mode := bool(known and len(self.margins) == 1 and self._look_around(known)):
            known = self.at(values)
        if known is None or not known.space.box.dimension:
            return has_new_mode
        box, beta, effects, bases = known.space.box, known.rays.beta, [], []
        leads = [(m, int(beta[m, :, r].argmin()), r) for m, r in np.ndindex(beta[:, 0].shape)]
        rows = np.arange(box.dimension * len(_LEVELS))
        with self.problem.if_defined():
            for lead in sorted(leads, key=lambda lead: beta[lead])[:_MOST_LEADS]:
                bases.append(np.where(box.lower < box.upper, known.shares[lead[1]], 0.5))
                bases[-1][box.imprecise[box.rounded]] = 0.5
                trials = np.tile(bases[-1], (len(rows), 1))
                trials[rows, np.repeat(box.imprecise, len(_LEVELS))] = np.resize(_LEVELS, len(rows))
                place = known.space.placer(known.space.within(trials))
                u = np.tile(known.rays.point[lead], (len(rows), 1))
                g = self.margins.g(lead[0], known.space.problem, place(u)).reshape(-1, len(_LEVELS))
                g = (g - g.mean(axis=1, keepdims=True)) * (1 if side == "upper" else -1)
                effects.append(g / (np.abs(g).max() or 1.0))
        added = has_new_mode
        for effect, base in zip(effects, bases, strict=False):
            # What a mode is blind to is left to the other modes.
            score = np.round(effect + 1e-3 * sum(e / 2**i for i, e in enumerate(effects)), 9)
            cube, tilt = _LEVELS[score.argmin(axis=1)], (score[:, 0] - score[:, -1])[box.rounded]
            cube[box.rounded] = 0.5 + 0.5 * tilt / (np.linalg.norm(tilt) or 1.0)
            base[box.imprecise] = cube
            added |= self.add(known.space.within(base))
        return added

    def teach(self, designs: Sequence[Mapping[str, float]]) -> None:
        """Give a stand-in real calls at each design. Without them it has no slope in a constant."""
        for values in designs:
            if has_stand_in(self.problem) and (space := self.space_at(values)):
                x = space.placer(self.shares[:1])(np.zeros((1, self.problem.space.dimension)))
                guessed(replace(space.problem, afresh=True), x)

    def learn(self, values: Mapping[str, float], bound: Bound) -> None:
        """Take in the scenario and the modes of a full bound at this design."""
        space = self.space_at(values)
        if space and bound.theta is not None and not space.by_sets:
            self.add(space.share(bound.theta))
        modes = bound.estimate.trace.modes if bound.estimate else ()
        if (known := self.at(values)) is None:
            return
        seen = known.rays.direction[np.abs(known.rays.beta) < self._reach]
        for mode in modes[:_MOST_DIRECTIONS]:
            if mode.distance < self._reach and not (seen @ mode.direction > _SAME_MODE).any():
                seen = np.vstack([seen, mode.direction])
                self._remember(mode.direction)

    def _remember(self, direction: Array) -> bool:
        if new := not (self._directions @ direction > _SAME_MODE).any():
            self._directions = np.vstack([self._directions, direction])[-_MOST_DIRECTIONS:]
        return new

    def _look_around(self, known: DesignModes) -> bool:
        """Look along every axis for modes that the slope at the origin does not point to."""
        dimension = self.problem.space.dimension
        if (
            not 1 < dimension <= _MOST_AXES
            or self.problem.remaining < _LEAST_TO_LOOK
            or self.coarse
        ):
            return False
        worst = known.shares[known.rays.beta[0].min(axis=1).argmin()]
        starts = np.vstack([np.eye(dimension), -np.eye(dimension)])
        g = self._values(known.space, 0, np.tile(worst, (len(starts), 1)))
        with self.problem.if_defined():
            origin = np.repeat(g(np.zeros(1, int), 0 * starts[:1]), len(starts))
            if origin[0] <= 0:
                return False
            rays = nearest_failures(g, origin, starts, 2 * self._reach, _STEP)
            near = [i for i in np.argsort(rays.beta) if 0 < rays.beta[i] < self._reach]
            seen, new = known.rays.direction[np.abs(known.rays.beta) < self._reach], False
            for direction in rays.direction[near]:
                if not (seen @ direction > _SAME_MODE).any():
                    # The mode that was in plain view may be the hidden one at another design.
                    for each in (*seen[:1], direction):
                        new |= self._remember(each)
            return new
        return False

    def add(self, share: Array) -> bool:
        """Keep a scenario, and say if it is new. The one longest out of use makes room."""
        others = np.abs(self.shares - share).max(axis=1, initial=0) > _SAME_SCENARIO
        if others.all() or len(self.shares) == _MOST_SCENARIOS:
            self.shares = np.vstack([self.shares[others], share])[-_MOST_SCENARIOS:]
        return bool(others.all())

    def _modes(self, space: ScenarioSpace, number: int) -> tuple[Rays, Mask]:
        """One margin's rays: down its slope at the origin, and along the directions learnt."""
        count, dimension = len(self.shares), self.problem.space.dimension
        step = _COARSE_STEP if self.coarse else _STEP
        g = self._values(space, number, self.shares)
        origin, downhill, size = normals(g, np.arange(count), np.zeros((count, dimension)), step)
        usual = self._sizes.setdefault(number, float(np.abs(origin).max()) or 1.0)
        # Where g is level at the origin, any direction is as good a start as another.
        downhill[size == 0] = max(dimension, 1) ** -0.5
        starts = [downhill, *(np.tile(known, (count, 1)) for known in self._directions)]
        if len(self.margins) == 1:  # a limit on the other side would be hidden
            starts.append(-downhill)
        directions = np.where((origin > 0)[:, None, None], np.stack(starts, 1), downhill[:, None])
        shape = count, len(starts)
        directions = directions.reshape(count * len(starts), dimension)
        origin, size = np.repeat(origin, len(starts)), np.repeat(size, len(starts))
        # Where the origin fails, its own tangent plane shows the way back to safety.
        certain = size == 0
        slope = np.where(certain, _CERTAIN * usual, size)
        rays = Rays(directions, origin / slope, 0 * directions, origin, slope)
        if dimension and len(safe := np.flatnonzero(origin > 0)):
            g = self._values(space, number, self.shares[safe // len(starts)])
            found = nearest_failures(g, origin[safe], directions[safe], self._reach, step)
            certain[safe] &= found.value == origin[safe]
            for field, cast in zip(rays, found, strict=True):
                field[safe[~certain[safe]]] = cast[~certain[safe]]
        rays.direction[certain] = 0
        return Rays(*(a.reshape(*shape, *a.shape[1:]) for a in rays)), certain.reshape(shape)

    def _values(self, space: ScenarioSpace, number: int, shares: Array) -> RayValues:
        def g(rows: Indices, u: Array) -> Array:
            return self.margins.g(number, space.problem, space.placer(shares[rows])(u))

        return g
