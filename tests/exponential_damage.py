"""The study `inspected` and its variants, with answers by quadrature."""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from pfbox.study.files import example

COSTS = {
    "visit_cost": 1.0,
    "inspection_cost": 0.1,
    "repair_cost": 5.0,
    "failure_cost": 2000.0,
    "discount_rate": 0.02,
}
_K = np.linspace(-8, 8, 161)[:, None]
_K_WEIGHTS = np.exp(-(_K**2) / 2) / np.exp(-(_K**2) / 2).sum()
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


def variant(inputs=None, model=None, **inspection):
    study = example("inspected")
    tables = study.to_dict()
    return study.replace(
        model=tables["model"] | (model or {}),
        inputs=tables["inputs"] | (inputs or {}),
        inspection=tables["inspection"] | inspection,
    )


def lognormal(mean, std):
    return {"dist": "lognormal", "mean": mean, "std": std}


def exact(times, quality=20, a0=1.0, k=0.04, until=50):
    """pF(until) and the probability of each repair. `a0` and `k` are the inputs' means."""
    return _exact(tuple(times), quality, a0, k, until)


@cache
def _exact(times, quality, a0, k, until):
    (mu, sigma), (mu_k, sigma_k) = _logs(a0, 0.3), _logs(k, 0.008)
    rate = np.exp(mu_k + sigma_k * _K)

    def beyond(time):
        """For each k, the probability that a0 is large enough to fail by `time`."""
        return ndtr((mu + rate * time - np.log(20)) / sigma)

    def missed(low, high, times):
        """The probability that a0 lies between two such levels and is missed at all `times`."""
        level = (low + (high - low) * (_NODES + 1) / 2).clip(1e-300, 1 - 1e-16)
        start = np.exp(mu - sigma * ndtri(level))
        chance = np.ones_like(start)
        for time in times:
            chance *= 0.02 + 0.98 * np.exp(-quality * 0.01 * start * np.exp(rate * time))
        return float((_K_WEIGHTS * (high - low) * chance * _WEIGHTS / 2).sum())

    times = sorted(time for time in times if time < until)
    levels = [0 * rate, *map(beyond, [*times, until])]
    pf = sum(missed(levels[i], levels[i + 1], times[:i]) for i in range(len(times) + 1))
    repair = [
        missed(levels[i + 1], 1, times[:i]) - missed(levels[i + 1], 1, times[: i + 1])
        for i in range(len(times))
    ]
    return pf, repair


def exact_cost(times, quality=20, **means):
    pf, repair = exact(times, quality, **means)
    each = COSTS["visit_cost"] + COSTS["inspection_cost"] * quality
    spent = each + COSTS["repair_cost"] * np.array(repair)
    discount = (1 + COSTS["discount_rate"]) ** -np.sort(np.array(times, float))
    return float(spent @ discount + COSTS["failure_cost"] * pf)


def _logs(mean, std):
    variance = np.log1p((std / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)
