"""Where to sample, so that one set of paths serves every plan and every time.

Repairs come from ordinary paths, so a part of the sample is drawn as it is. Early failures come
from far along each failure mode, so a ladder of components climbs it. What inspections leave
behind is the damage that starts small and grows fast, so a last part is fitted to the plan.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from pfbox.arrays import Array
from pfbox.estimators import estimator
from pfbox.estimators.estimate import Estimate, Settings
from pfbox.inspection.damage import inspected_margin
from pfbox.inspection.plan import Plan
from pfbox.inspection.simulator import Simulator
from pfbox.numerics.counter import LimitState
from pfbox.numerics.mixture import Mixture, draws

PLAIN_SHARE = 1 / 4
_WIDE_SHARE, _WIDE_SCALE = 1 / 16, 2.0  # a net for whatever the scouts missed
_FITTED, _LADDER = 7 / 16, 1 / 4  # the other shares: for this plan, and for any other
_RUNGS = np.array([0.4, 1.5, 2.8])  # beyond a mode's design point
_MAX_MODES = 8
_PILOT_SIZE = 1024
_SCOUT_CALLS, _SCOUT_CALLS_AN_AXIS = 600, 20  # a scout needs only the modes, and a rough pF
_SUBSET_CALLS = 3000
_ROOM_SHARE = 1 / 16  # of what is left of the user's budget, for one scout or one pilot


@dataclass(frozen=True, eq=False)
class Proposal:
    """A mixture fitted at one θ."""

    mixture: Mixture
    theta: Array
    scouted: Estimate | None  # the plan's upper failure probability, by another method

    def moved(self, simulator: Simulator, plan: Plan, thetas: Array) -> list[Mixture]:
        """For each θ, the mixture with its centres slid along their rays to keep their margins.

        Samples then keep their place beside the limit state, so estimates vary smoothly with θ.
        """
        radius = np.linalg.norm(self.mixture.centres, axis=1)
        away = radius > 0
        if not away.any():
            return [self.mixture] * len(thetas)
        rays, radius = self.mixture.centres[away] / radius[away, None], radius[away]

        def margins(radii: Array, at: Array) -> Array:
            u = (radii[..., None] * rays).reshape(-1, rays.shape[1])
            pair = simulator(u, np.repeat(at, len(rays), axis=0), plan)
            return pair.worst.margin.reshape(radii.shape)

        near, target, far = margins(radius + np.c_[[-0.5, 0, 0.5]], np.tile(self.theta, (3, 1)))
        slope = np.where(near > far, near - far, np.inf)
        radii = np.tile(radius, (len(thetas), 1))
        for _ in range(3):
            radii = (radii + ((margins(radii, thetas) - target) / slope).clip(-3, 3)).clip(0)
        centres = np.tile(self.mixture.centres, (len(thetas), 1, 1))
        centres[:, away] = radii[..., None] * rays
        return [replace(self.mixture, centres=moved) for moved in centres]


def fit_proposal(
    simulator: Simulator, plan: Plan, theta: Array, rng: np.random.Generator
) -> Proposal:
    """Scout for the failure modes at `theta`, then fit a mixture to the plan's failures."""
    dimension = simulator.space.dimension
    if not dimension:
        return Proposal(Mixture.even(np.zeros((1, 0))), theta, None)

    def inspected(u: Array) -> Array:
        worst = simulator(u[:, :-1], theta, plan).worst
        damage = worst.damage_at(np.array(plan.times))
        return inspected_margin(plan, damage, worst.failure_time, worst.margin, u[:, -1])

    def scout(method: str, g: LimitState, axes: int, most: int) -> Estimate:
        budget = int(np.clip(_ROOM_SHARE * simulator.room, 1, most))
        return estimator(method)(g, axes, rng, Settings(cov=0.3, max_evaluations=budget))

    most = _SCOUT_CALLS + _SCOUT_CALLS_AN_AXIS * dimension
    scouts = [scout("auto", lambda u: simulator(u, theta, plan).worst.margin, dimension, most)]
    if simulator.encloses:
        best = scout("auto", lambda u: simulator(u, theta, plan).best.margin, dimension, most)
        scouts.insert(0, best)
    if plan.times:
        # Inspections can make a minor mode, one that gives no warning, the one that matters.
        scouts.append(scout("subset", inspected, dimension + 1, _SUBSET_CALLS))
    seeds = np.vstack([_seeds(found, dimension, rng) for found in scouts])
    ladder = _ladder(seeds)
    return Proposal(_adapted(simulator, plan, theta, ladder, rng), theta, scouts[-1])


def refit_proposal(
    simulator: Simulator, plan: Plan, theta: Array, known: Proposal, rng: np.random.Generator
) -> Proposal:
    """A cheaper `fit_proposal`, which takes the failure modes to be those `known` at another θ."""
    if not simulator.space.dimension:
        return replace(known, theta=theta)
    moved = known.moved(simulator, plan, theta[None])[0]
    shares = moved.shares[2:]
    start = Mixture(moved.centres[2:], moved.scales[2:], shares / shares.sum(), moved.axis)
    return Proposal(_adapted(simulator, plan, theta, start, rng, 1), theta, None)


def _adapted(
    simulator: Simulator,
    plan: Plan,
    theta: Array,
    ladder: Mixture,
    rng: np.random.Generator,
    pilots: int = 3,
) -> Mixture:
    mixture = _blend(ladder, ladder)
    size = 2 ** int(np.log2(np.clip(_ROOM_SHARE * simulator.room, 16, _PILOT_SIZE)))
    for _ in range(pilots):
        u, weights = mixture.sample(draws(simulator.space.dimension, size, rng))
        low, high = (weights * growth.risk(plan) for growth in simulator(u, theta, plan))
        if high.any():
            mass = low / (low.sum() or 1) + 2 * high / high.sum()
            mixture = _blend(ladder, _cluster(u, mass, ladder.axis, rng))
    return mixture


def _seeds(found: Estimate, dimension: int, rng: np.random.Generator) -> Array:
    """Roughly the design point of each failure mode that a scout saw."""
    seeds = np.zeros((0, dimension))
    if modes := found.trace.modes[:_MAX_MODES]:
        seeds = np.array([max(mode.distance, 0.01) * mode.direction[:dimension] for mode in modes])
    elif (points := found.trace.points) is not None:
        mass = points.weights * (points.values <= 0)
        if mass.any():
            u = points.u[:, :dimension]
            mean = mass @ u / mass.sum()
            seeds = _cluster(u, mass, mean / (np.linalg.norm(mean) or 1), rng).centres
    distance = np.linalg.norm(seeds, axis=1)
    return seeds[(distance > 0) & (distance < 38)]  # Φ(−38) underflows


def _ladder(seeds: Array) -> Mixture:
    if not len(seeds):
        return Mixture.even(np.zeros((1, seeds.shape[1])))
    distance = np.linalg.norm(seeds, axis=1, keepdims=True)
    centres = np.vstack([seeds * (1 + rung / distance) for rung in _RUNGS])
    return Mixture.even(centres, axis=seeds[0] / distance[0])


def _blend(ladder: Mixture, fitted: Mixture) -> Mixture:
    return Mixture(
        np.vstack([np.zeros((2, len(ladder.axis))), fitted.centres, ladder.centres]),
        np.r_[1, _WIDE_SCALE, fitted.scales, ladder.scales],
        np.r_[PLAIN_SHARE, _WIDE_SHARE, _FITTED * fitted.shares, _LADDER * ladder.shares],
        fitted.axis,
    )


def _cluster(u: Array, mass: Array, axis: Array, rng: np.random.Generator) -> Mixture:
    """Unit Gaussians fitted to weighted points, by expectation and maximisation."""
    u, mass = u[mass > 0], mass[mass > 0] / mass.sum()
    effective = 1 / (mass @ mass)
    # Each centre has a coordinate to learn for every input, so few samples support few centres.
    count = int(np.clip(effective / (2 * u.shape[1]), 2 if u.shape[1] < 20 else 1, 6))
    fitted = Mixture.even(u[rng.choice(len(u), count, p=mass)], axis=axis)
    for _ in range(8):
        owned = softmax(fitted.log_ratios(u), axis=1) * mass[:, None] + 1e-300
        shares = owned.sum(axis=0)
        fitted = replace(fitted, centres=(owned / shares).T @ u, shares=shares)
    # James and Stein: keep what lies off the known direction only as far as it is not noise.
    along = np.outer(fitted.centres @ axis, axis)
    across = fitted.centres - along
    noise = max(u.shape[1] - 3, 0) * ((owned / shares) ** 2).sum(axis=0)
    kept = (1 - noise / np.maximum((across**2).sum(axis=1), 1e-12)).clip(0)
    centres = along + kept[:, None] * across
    mean = shares @ centres
    length = np.linalg.norm(mean)
    return Mixture(centres, fitted.scales, shares, mean / length if length > 0.5 else axis)
