"""Precise problems that the stand-in was not tuned on. Tuning on them would end their use.

The formulas are standard or made up, and the numbers are made up. Each answer comes from a large
quasi-random sample, drawn wide and weighted, which uses none of the estimators.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

import pfbox
from tests.problems import limit_state

_SPREAD, _REPLICATES, _POINTS = 1.5, 8, 2**17
_FAMILIES = {"N": "normal", "L": "lognormal", "G": "gumbel", "W": "weibull", "A": "gamma"}
# g, and each input's name, family, mean and deviation
_PROBLEMS = {
    "pulse": (
        "3*r - abs(2*F/(c1 + c2)*sin(sqrt((c1 + c2)/m)*t/2))",
        "m N 1 0.05, c1 N 1 0.1, c2 N 0.1 0.01, r N 0.5 0.05, F N 0.8 0.16, t N 1 0.2",
    ),
    "portal": (
        "min(a + 2*c + 2*d + e - 5*H - 5*V, b + 2*c + d - 5*V, a + b + d + e - 5*H)",
        "a L 135 14, b L 135 14, c L 135 14, d L 135 14, e L 135 14, H G 45 13, V G 45 11",
    ),
    "short-column": (
        "1 - 4*M/(b*h^2*Y) - (P/(b*h*Y))^2",
        "M G 2000 400, P N 500 100, Y L 5 0.5, b N 10 0.3, h N 24 0.6",
    ),
    "biaxial": (
        "2.6 - 4e6/(E*9.4)*sqrt((Y/15.2)^2 + (X/5.8)^2)",
        "E L 2.9e7 1.45e6, X N 500 100, Y N 1000 100",
    ),
    "footing": (
        "9*exp(pi*tan(p))*tan(pi/4 + p/2)^2 + 20*c - Q",
        "p L 0.55 0.04, c A 10 3, Q G 180 35",
    ),
    "miner": (
        "D - 2e7*(B*S)^3/K",
        "D L 1 0.3, B L 1 0.15, S W 20 3, K L 1.6e12 7e11",
    ),
    "pipe": (
        "2.2*s*t/600*(1 - d/t)/(1 - d/t/sqrt(1 + 0.31*l^2/(600*t))) - p",
        "s L 520 30, t N 10 0.4, d W 3.5 0.9, l L 200 50, p G 9 0.7",
    ),
    "borehole": (
        "165 - 2*pi*T*(H - h)/(log(r/w)*(1 + 2*L*T/(log(r/w)*w^2*K) + T/90))",
        "w N 0.1 0.014, r L 3700 2500, T N 89000 9000, H N 1050 30, h N 760 30, L N 1400 140, "
        "K N 11000 600",
    ),
    "dyke": (
        "58.5 - z - (Q/(K*300*sqrt((m - z)/5000)))^0.6 - 2",
        "Q G 1300 600, K L 30 6, z N 50 0.3, m N 55 0.3",
    ),
    "detuned": (
        "9 - F/sqrt((1 - w^2*m/k)^2 + 0.01*w^2*m/k)",
        "F L 1.6 0.25, w N 0.75 0.04, m L 1 0.05, k L 1 0.08",
    ),
    "position": (
        "0.2 - sqrt((a - b + 0.03)^2 + (c - d)^2)",
        "a N 5 0.04, b N 5 0.03, c N 8 0.04, d N 8 0.02",
    ),
    "two-piles": (
        "max(a - 0.5*S, min(a + b - S, 1.6*b - 0.7*S))",
        "a W 100 14, b W 100 14, S G 95 18",
    ),
    "three-lobes": (
        "3.4 + 0.5*cos(3*atan2(y, x) + 0.4) - sqrt(x^2 + y^2) + 0.1*z",
        "x N 0.2 1, y N -0.1 0.9, z N 0 1",
    ),
    "slip": (
        "R - S*where(v > 1.25, 1.3, 1)",
        "R L 200 18, S G 100 12, v L 1 0.15",
    ),
    "chain": (
        "21 - (a*b + c*d + e*f + i*j + k*l + m*n)",
        ", ".join(f"{x} L 1.5 0.25" for x in "abcdefijklmn"),
    ),
}
UNSEEN = tuple(_PROBLEMS)


def unseen(name: str) -> pfbox.Study:
    g, inputs = _PROBLEMS[name]
    tables = {
        label: {"dist": _FAMILIES[family], "mean": float(mean), "std": float(std)}
        for label, family, mean, std in map(str.split, inputs.split(", "))
    }
    return pfbox.Study(g, tables)


@cache
def answer(name: str) -> tuple[float, float]:
    """pF, and its relative standard error. As in an upper bound, an undefined point fails."""
    g, dimension = limit_state(unseen(name))
    means = []
    for seed in range(_REPLICATES):
        u = _SPREAD * ndtri(qmc.Sobol(dimension, rng=seed).random(_POINTS).clip(1e-12))
        weights = _SPREAD**dimension * np.exp((u * u).sum(axis=1) * (_SPREAD**-2 - 1) / 2)
        means.append(np.mean(weights * ~(g(u) > 0)))
    return float(np.mean(means)), float(np.std(means, ddof=1) / np.mean(means) / _REPLICATES**0.5)
