"""Synthetic data whose truth is known, for tests and benchmarks of fitting and updating."""

import numpy as np
from scipy import stats

from pfbox import Study
from pfbox.api.data import fit, update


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
}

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


def coverage(family, n, trials, confidence):
    """The share of samples whose fitted box holds all the true parameters."""
    law, truth = FAMILIES[family]
    samples = law.rvs((trials, n), random_state=np.random.default_rng(n))
    return np.mean(
        [holds(fit(x, dist=family, confidence=confidence).input, truth) for x in samples]
    )


def margin_trial(by, seed, n=50, **options):
    """Whether an update keeps a θ drawn from the box, and the share left of each range."""
    rng, box = np.random.default_rng(seed), MARGIN.space.box()
    truth = MARGIN.space.describe(box.theta(rng.random(3)), box.imprecise)
    g = rng.normal(truth["R.mean"], truth["R.std"], n) - rng.normal(100, truth["S.std"], n)
    result = update(MARGIN, g, by=by, bounds=False, seed=seed, **options)
    left = np.ptp(list(result.intervals.values()), axis=1) / (box.upper - box.lower)[box.imprecise]
    return result.fits and holds(result.intervals, truth), left
