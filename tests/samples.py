"""Synthetic data whose truth is known, for tests and benchmarks of fitting and updating."""

from contextlib import suppress

import numpy as np
from scipy import stats

from pfbox import InputError, Study, fit, update
from pfbox.data.measurements import Measurements


def _moments(law, spread):
    scale = law.mean() if spread == "cov" else 1
    return law, {"mean": law.mean(), spread: law.std() / scale}


FAMILIES = {
    "normal": _moments(stats.norm(200, 20), "std"),
    "lognormal": _moments(stats.lognorm(0.5, scale=30), "cov"),
    "gumbel": _moments(stats.gumbel_r(60, 6), "std"),
    "weibull": _moments(stats.weibull_min(1.8, scale=12), "cov"),
    "gamma": _moments(stats.gamma(2.5, scale=4), "cov"),
    "exponential": (stats.expon(scale=7), {"mean": 7}),
    "uniform": (stats.uniform(10, 4), {"lower": 10, "upper": 14}),
    "beta": (stats.beta(2, 5), {"alpha": 2, "beta": 5}),
    "triangular": (stats.triang(0.3, 10, 10), {"lower": 10, "mode": 13, "upper": 20}),
    "pert": (stats.beta(2.2, 3.8, 10, 10), {"lower": 10, "mode": 13, "upper": 20}),
    "log_uniform": (stats.loguniform(2, 50), {"lower": 2, "upper": 50}),
    "gumbel_min": _moments(stats.gumbel_l(60, 6), "std"),
    "gev": (stats.genextreme(-0.2, 60, 6), {"location": 60, "scale": 6, "shape": 0.2}),
    "frechet": (stats.invweibull(4, scale=9), {"shape": 4, "scale": 9}),
    "pareto": (stats.pareto(3, scale=5), {"shape": 3, "scale": 5}),
    "rayleigh": (stats.rayleigh(scale=3), {"mean": 3 * np.sqrt(np.pi / 2)}),
    "logistic": _moments(stats.logistic(50, 4), "std"),
    "student_t": (stats.t(2, 50, 4), {"location": 50, "scale": 4, "shape": 2}),
    "shifted_weibull": (stats.weibull_min(1.5, 20, 8), {"shape": 1.5, "scale": 8, "location": 20}),
    "shifted_lognormal": (
        stats.lognorm(0.8, 20, np.e),
        {"log_mean": 1, "log_std": 0.8, "location": 20},
    ),
    "shifted_gamma": (stats.gamma(2, 20, 3), {"shape": 2, "scale": 3, "location": 20}),
    "shifted_exponential": (stats.expon(20, 4), {"rate": 0.25, "location": 20}),
}
# Members whose density is infinite or jumps at an end that is to be fitted.
IRREGULAR = {
    "shifted_weibull, shape 0.6": (
        stats.weibull_min(0.6, 20, 8),
        {"shape": 0.6, "scale": 8, "location": 20},
    ),
    "shifted_gamma, shape 1": (stats.gamma(1, 20, 3), {"shape": 1, "scale": 3, "location": 20}),
    "gev, shape −0.8": (stats.genextreme(0.8, 60, 6), {"location": 60, "scale": 6, "shape": -0.8}),
    "triangular, mode at an end": (stats.triang(0, 10, 10), {"lower": 10, "mode": 10, "upper": 20}),
}


# Each way of observing takes a distribution, a size and a generator.
def complete(law, n, rng):
    return Measurements.of(law.rvs(n, random_state=rng))


def _stopped(x, limits):
    return Measurements(np.minimum(x, limits), np.where(x > limits, np.inf, x))


def type_one(share):
    """A test that stops at the time by which this share is expected to fail."""

    def observe(law, n, rng):
        failures = rng.binomial(n, share)
        x, survivors = law.ppf(share * rng.random(failures)), int(failures < n)
        return Measurements(
            np.r_[x, [law.ppf(share)] * survivors],
            np.r_[x, [np.inf] * survivors],
            counts=np.r_[np.ones(failures), [n - failures] * survivors],
        )

    return observe


def type_two(failures):
    """A test that stops at this failure."""

    def observe(law, n, rng):
        x = law.rvs(n, random_state=rng)
        return _stopped(x, np.sort(x)[failures - 1])

    return observe


def suspended(share):
    """Units that are withdrawn at random times, so that this share is expected to fail."""

    def observe(law, n, rng):
        times = law.ppf(rng.beta(1, 1 / share - 1, n))
        return _stopped(law.rvs(n, random_state=rng), times)

    return observe


def detected(*shares):
    """Instruments, chosen at random, that cannot see these shares of the values."""

    def observe(law, n, rng):
        x, limits = law.rvs(n, random_state=rng), law.ppf(rng.choice(shares, n))
        return Measurements(np.where(x < limits, -np.inf, x), np.maximum(x, limits))

    return observe


def binned(classes):
    """Equal classes over the middle 80 %, and an open one on each side."""

    def observe(law, n, rng):
        edges = np.r_[-np.inf, np.linspace(*law.ppf([0.1, 0.9]), classes - 1), np.inf]
        counts = rng.multinomial(n, np.diff(law.cdf(edges))).astype(float)
        return Measurements(
            edges[:-1][counts > 0], edges[1:][counts > 0], counts=counts[counts > 0]
        )

    return observe


def middles(law, n, rng):
    """Counts at the middles of classes that are half a deviation wide."""
    step = law.std() / 2
    edges = step * np.arange(law.ppf(1e-12) // step, law.isf(1e-12) // step + 2)
    counts = rng.multinomial(n, np.diff(law.cdf(edges))).astype(float)
    x = (edges[1:] - step / 2)[counts > 0]
    return Measurements(x, x, counts=counts[counts > 0])


def inspected(law, n, rng):
    """Units that are each inspected at four random times."""
    times = np.c_[
        np.full(n, -np.inf), np.sort(law.rvs((n, 4), random_state=rng)), np.full(n, np.inf)
    ]
    after = (times < law.rvs((n, 1), random_state=rng)).sum(axis=1)
    return Measurements(times[np.arange(n), after - 1], times[np.arange(n), after])


def biased(law, n, rng):
    """Error bounds whose lower end is always the value, in a test that stops with 30 % running."""
    data = _stopped(law.rvs(n, random_state=rng), law.ppf(0.7))
    return Measurements(data.low, data.high + law.std() / 2)


# The data can tell R.mean and R.std, but hardly S.std.
MARGIN = Study(
    "R - S",
    {
        "R": {"dist": "normal", "mean": [150, 250], "std": [5, 50]},
        "S": {"dist": "normal", "mean": 100, "std": [1, 3]},
    },
)


def holds(ranges, truth):
    return all(ranges[key][0] <= value <= ranges[key][1] for key, value in truth.items())


def fits(case, n, trials, observe=complete, **options):
    """The fits of so many samples, less those that are refused."""
    law, rng = (FAMILIES | IRREGULAR)[case][0], np.random.default_rng(n)
    for _ in range(trials):
        with suppress(InputError):
            yield fit(observe(law, n, rng), **{"dist": case.split(",")[0]} | options)


def coverage(case, n, trials, observe=complete, **options):
    """For each sample that gives a box, whether that holds all the true parameters."""
    truth = (FAMILIES | IRREGULAR)[case][1]
    return [holds(found.input, truth) for found in fits(case, n, trials, observe, **options)]


def band_coverage(case, n, trials, observe, **options):
    """For each sample, whether the free band holds the true CDF at every x."""
    law, held = FAMILIES[case][0], []
    for found in fits(case, n, trials, observe, dist="free", support=(-1e6, 1e6), **options):
        x, lower, upper = np.array(found.input["cdf"]).T  # a staircase is nearest at its corners
        held.append(((lower <= law.cdf(x)) & (law.cdf(x) <= upper)).all())
    return held


def margin_trial(by, seed, n=50, observe=None, **options):
    """Whether an update keeps a θ drawn from the box, and the share left of each range."""
    rng, box = np.random.default_rng(seed), MARGIN.space.box()
    truth = MARGIN.space.describe(box.theta(rng.random(3)), box.imprecise)
    g = rng.normal(truth["R.mean"], truth["R.std"], n) - rng.normal(100, truth["S.std"], n)
    if observe:
        g = observe(
            stats.norm(truth["R.mean"] - 100, np.hypot(truth["R.std"], truth["S.std"])), n, rng
        )
    result = update(MARGIN, g, by=by, bounds=False, seed=seed, **options)
    left = np.ptp(list(result.intervals.values()), axis=1) / (box.upper - box.lower)[box.imprecise]
    return result.fits and holds(result.intervals, truth), left
