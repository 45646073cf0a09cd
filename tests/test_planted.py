"""The planted problems' stated bounds, against Monte Carlo that shares no numerics with them."""

import numpy as np
import pytest
from scipy.special import ndtr

from tests.planted import KINDS, planted

FUNCTIONS = {"min": np.minimum, "max": np.maximum, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs}


def scores(tables, samples, seed):
    rng = np.random.default_rng(seed)
    u = {name: rng.standard_normal(samples) for name in tables["inputs"]}
    for pair in tables.get("correlation", ()):
        (a, b), rho = pair["between"], pair["rho"]
        u[b] = rho * u[a] + np.sqrt(1 - rho**2) * u[b]
    return u


def failures(tables, u, theta):
    def value(label, given):
        if np.ndim(given) == 0:
            return given
        chosen = theta[label](u) if callable(theta[label]) else theta[label]
        assert np.all((given[0] <= chosen) & (chosen <= given[1])), label
        return chosen

    x = {}
    for name, table in tables["inputs"].items():
        if "interval" in table:
            x[name] = value(name, table["interval"])
            continue
        mean, cov = (value(f"{name}.{key}", table[key]) for key in ("mean", "cov"))
        if table["dist"] == "lognormal":
            x[name] = mean / np.sqrt(1 + cov**2) * np.exp(np.sqrt(np.log(1 + cov**2)) * u[name])
        elif table["dist"] == "gumbel":
            z = -np.log(-np.log(ndtr(u[name])))
            x[name] = mean * (1 + cov * (z - 0.5772157) / 1.2825498)
        else:
            x[name] = mean * (1 + cov * u[name])
    return eval(tables["model"]["g"].replace("^", "**"), FUNCTIONS | x) <= 0


# The first seeds of each kind with an upper bound over 4e-3: two double loops and a random set.
SEEDS = [
    *(132, 330, 363),  # resonance
    *(12, 34, 155),  # resonance-random
    *(68, 673, 1223),  # resonance-mean
    *(58, 91, 388),  # band
    *(15, 191, 1489),  # band-oblique
    *(5, 170, 1534),  # island
    *(50, 94, 468),  # island-moving
    *(95, 194, 403),  # island-growing
    *(41, 118, 1372),  # sheet
    *(53, 427, 438),  # sheet-oblique
    *(21, 197, 1022),  # rescaled
]


@pytest.mark.parametrize("seed", SEEDS)
def test_upper_bound_agrees_with_monte_carlo(seed):
    problem = planted(seed)
    assert problem.upper > 4e-3, "the generator has changed: choose SEEDS again"
    tables, samples = problem.study.to_dict(), round(2000 / problem.upper)
    failed = failures(tables, scores(tables, samples, 1), problem.worst)
    assert failed.mean() == pytest.approx(problem.upper, rel=0.08)  # 3.6 standard errors


@pytest.mark.parametrize("seed", [*range(2 * len(KINDS)), 2**70])
def test_problem_is_repeatable_and_in_range(seed):
    problem, again = planted(seed), planted(seed)
    assert (problem.study.to_dict(), problem.upper) == (again.study.to_dict(), again.upper)
    assert problem.kind == KINDS[seed % len(KINDS)]
    assert 1e-6 <= problem.upper <= 3e-2
    assert 3 <= problem.upper / problem.visible <= 1000
