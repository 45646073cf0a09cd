"""From observations of a model's output to the part of the epistemic box that agrees with them."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from pfbox.analyses.grouping import Grouping, is_open, rows_named
from pfbox.analyses.updating import misfits
from pfbox.analyses.updating.region import bounding_box, descend, stretch
from pfbox.analyses.updating.tmcmc import tmcmc
from pfbox.arrays import Array
from pfbox.bounds.problem import DESIGN, FINAL, SEARCH, Problem
from pfbox.data.measurements import Measurements
from pfbox.errors import InputError, suggest
from pfbox.inputs.box import Box
from pfbox.numerics.box_search import latin_hypercube, spread_points
from pfbox.validation import Number, Table, Whole

WAYS = {
    "ks": "Kolmogorov-Smirnov screening",
    "ks-kernel": "Kolmogorov-Smirnov screening of kernel CDFs",
    "tmcmc": "TMCMC with a kernel likelihood",
    "tmcmc-approximate": "TMCMC with the approximate likelihood",
}
BAND_LEVELS = np.linspace(0.01, 0.99, 50)  # of the output's p-box
MAX_PARAMETERS = 100
_SWEEPS = 30  # about the most times that an update evaluates its population

Confidence = Annotated[Number, Field(ge=0.5, le=0.999)]


class UpdateSettings(Table):
    by: str = "ks"
    confidence: Confidence = 0.95
    samples: Annotated[Whole, Field(ge=32, le=65_536)] | None = None  # outputs for each θ
    realisations: Annotated[Whole, Field(ge=32, le=20_000)] | None = None  # θ in the population


@dataclass(frozen=True, eq=False)
class Narrowing:
    """`tried` and `kept` have a θ in each row. If none fits, `after` is `before`."""

    before: Box
    after: Box
    tried: Array
    kept: Array
    distance: float  # the least found between the two CDFs
    limit: float  # the most that a θ which fits may have
    log_evidence: float | None
    assumes: bool  # that censoring is independent of the values


class OutputSampler:
    """Sorted outputs at each θ, always from the same points, so that misfits vary smoothly."""

    def __init__(self, problem: Problem, samples: int) -> None:
        from scipy.stats import qmc

        self._problem, self.samples = problem, samples
        sobol = qmc.Sobol(problem.space.dimension + 1, rng=problem.rng(FINAL))
        levels = sobol.random_base2((samples - 1).bit_length())[:samples]
        z = ndtri(levels.clip(1e-12, 1 - 1e-12))
        self._u, self._noise = z[:, :-1], z[:, -1]

    def measure(self, measure: misfits.Measure, thetas: Array, bandwidth: float = 0.0) -> Array:
        rows = max(1, 2**15 // self.samples)  # little memory, and progress at short intervals
        blocks = (
            self._problem.grid(self._u, thetas[i : i + rows]) for i in range(0, len(thetas), rows)
        )
        return np.concatenate([measure(np.sort(g + bandwidth * self._noise)) for g in blocks])

    def band(self, box: Box, known: Array, count: int) -> Array:
        """The extreme quantiles at `BAND_LEVELS`, over `known` θ and a sample of `box`."""
        cube = spread_points(box.dimension, count, self._problem.rng(DESIGN))
        thetas = np.concatenate([box.theta(cube), known])
        quantiles = self.measure(
            lambda outputs: np.quantile(outputs, BAND_LEVELS, axis=1).T, thetas
        )
        return np.array([quantiles.min(axis=0), quantiles.max(axis=0)])


def check(problem: Problem, data: Measurements, settings: UpdateSettings, output: str) -> None:
    """Refuse what cannot be updated, and say why."""
    space = problem.space
    if settings.by not in WAYS:
        raise InputError("by", f"'{settings.by[:60]}' is unknown. {suggest(settings.by, WAYS)}")
    if len(data) < 3:
        rows = f" ({rows_named(data)})" if len(data) else ""
        cause = f"updating needs at least 3 observations, not {len(data)}{rows}. Add some."
        raise InputError("data", f"{cause} {data.account()}")
    for variable in space.variables:
        if not variable.parametric:
            kind = "distribution-free p-box" if variable.kind == "distribution" else variable.kind
            raise InputError(
                f"inputs.{variable.name}",
                f"is a {kind}, so no choice of parameters fixes the distribution of {output}, "
                "which updating compares with the data; give it as a distribution or an interval",
            )
    if not space.dimension:
        raise InputError(
            "output",
            f"{output} depends on intervals alone, so it has no scatter to compare with the data; "
            "add the error of measurement as a random input",
        )
    count = space.box(problem.options.epsilon).dimension
    if not count:
        raise InputError(
            "inputs",
            f"nothing that {output} depends on is imprecise, so there is nothing to narrow; "
            "give a parameter as [low, high], or set epsilon",
        )
    if count > MAX_PARAMETERS:
        raise InputError(
            "inputs",
            f"{output} depends on {count:,} imprecise parameters; updating takes {MAX_PARAMETERS}",
        )


def effort(
    problem: Problem, observations: int, settings: UpdateSettings, share: float
) -> tuple[int, int]:
    """Outputs for each θ, and θ in the population. By default they fit `share` of the calls."""
    quick = not problem.evaluator.model.slow
    samples = 1 << (min(max(4 * observations, 256 if quick else 64), 4096) - 1).bit_length()
    realisations = (256 if settings.by.startswith("ks") else 400) if quick else 64
    while _SWEEPS * samples * realisations > share * problem.remaining and samples > 32:
        if realisations > 64:
            realisations //= 2
        else:
            samples //= 2
    return settings.samples or samples, settings.realisations or realisations


def narrow(
    problem: Problem,
    sampler: OutputSampler,
    grouping: Grouping,
    settings: UpdateSettings,
    count: int,
) -> Narrowing:
    box, rng = problem.space.box(problem.options.epsilon), problem.rng(SEARCH)
    start, samples = latin_hypercube(box.dimension, count, rng), sampler.samples
    data, evidence = grouping.data, None
    if settings.by.startswith("ks"):
        screen = (
            misfits.empirical_screen(data, samples, settings.confidence)
            if settings.by == "ks"
            else misfits.kernel_screen(grouping, samples, settings.confidence, rng)
        )

        def misfit(cube: Array) -> Array:
            return sampler.measure(screen.distance, box.theta(cube), screen.bandwidth)

        limit, assumes = screen.limit, screen.assumes
        points, values = descend(misfit, limit, start, rng)
        distance = values.min()
    else:
        kernel = settings.by == "tmcmc"
        likelihood = (misfits.kernel_likelihood if kernel else misfits.approximate_likelihood)(data)

        def misfit(cube: Array) -> Array:
            return -sampler.measure(likelihood, box.theta(cube))

        posterior = tmcmc(lambda cube: -misfit(cube), start, rng)
        points, values = posterior.points, -posterior.log_likelihood
        evidence = posterior.log_evidence if kernel and len(data) <= misfits.MOST_WEIGHED else None
        assumes = kernel and bool(is_open(data).any() or (data.intervals and not grouping.classes))
        # The region of highest posterior density. Unlike a cut through each marginal, it leaves
        # whole the range of a parameter that the data say nothing about.
        limit = np.quantile(values, settings.confidence, method="higher")
        # A posterior exists however wrong the model is, so its fit is tested apart.
        screen = misfits.empirical_screen(data, samples, max(settings.confidence, 0.99))
        distance = sampler.measure(screen.distance, box.theta(points[values <= limit])).min()
    unchanged = Narrowing(
        box, box, box.theta(start), box.theta(start[:0]), distance, screen.limit, evidence, assumes
    )
    if distance > screen.limit:
        return unchanged
    kept = stretch(misfit, limit, points, values, rng)
    return replace(unchanged, after=_round(box, kept), kept=box.theta(kept))


def _round(box: Box, kept: Array) -> Box:
    """The part of `box` round some points of its cube.

    An ellipsoid keeps its box, since the one inscribed in a smaller box would lose points that fit.
    """
    plain, (low, high) = (
        replace(box, ellipsoids=()),
        bounding_box(kept, box.discrete[box.imprecise]),
    )
    lower, upper = np.where(box.rounded, 0.0, low), np.where(box.rounded, 1.0, high)
    ends = np.where(box.upper > box.lower, plain.theta(np.array([lower, upper])), box.lower)
    return replace(box, lower=ends[0], upper=ends[1])
