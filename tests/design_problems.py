"""Design problems whose upper bound is known in closed form or by quadrature, apart from pfbox."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import factorial

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

import pfbox


@dataclass
class Case:
    study: pfbox.Study
    upper: Callable  # the true upper bound, from the values in the order of `vary`
    near: list  # a design from which the true optimum is reached
    step: float | None = None  # the scale on which it is sought, if not that of `near`

    @property
    def allowable(self):
        return self.study.analysis["allowable"]

    def cost(self, x):
        values = dict(zip(self.study.goal.vary, map(np.array, x), strict=True))
        return self.study.goal.cost(self.study.constants | values)

    def best(self):
        near, ends = np.array(self.near), np.array(list(self.study.goal.vary.values()))
        scale = np.full(len(near), self.step) if self.step else 0.2 * near

        def slack(y):
            return ndtri(self.allowable) - ndtri(
                np.clip(self.upper(near + y * scale), 1e-300, 0.999)
            )

        found = minimize(
            lambda y: self.cost(near + y * scale) / self.cost(near),
            np.zeros(len(near)),
            method="SLSQP",
            bounds=(ends - near[:, None]) / scale[:, None],
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-9, "maxiter": 300},
        )
        assert abs(slack(found.x)) < 1e-4
        return self.cost(near + found.x * scale)


def study(model, inputs, constants, minimise, vary, allowable=1e-3, **analysis):
    return pfbox.Study(
        model,
        inputs,
        constants=constants,
        design={"minimise": minimise, "vary": vary},
        analysis={"allowable": allowable, **analysis},
    )


def normal(mean, std):
    return {"dist": "normal", "mean": mean, "std": std}


def window(middle, drift, std, low, high):
    means = np.array([middle - drift, middle + drift])
    return (ndtr((low - means) / std) + ndtr((means - high) / std)).max()


def stack(count):
    """Parts that drift, and a gap with two limits."""
    names = [f"t{i}" for i in range(count)]
    inputs = {f"x{i}": {"nominal": 10, "tolerance": t, "drift": 0.2} for i, t in enumerate(names)}
    model = {"require": {"gap": f"0.1 <= {10 * count + 0.4} - {' - '.join(inputs)} <= 0.7"}}
    cost = " + ".join(f"{(i + 1) ** 1.5:.3f} / {t}" for i, t in enumerate(names))
    vary = dict.fromkeys(names, (0.005, 0.5))
    return Case(
        study(model, inputs, dict.fromkeys(names, 0.2), cost, vary),
        lambda t: window(0.4, 0.2 * sum(t), np.linalg.norm(t) / 3, 0.1, 0.7),
        [0.06] * count,
    )


def centring(function=False, unit=1.0):
    """A nominal that costs nothing has to find a window of a few thousandths of its range."""
    inputs = {
        "a": {"nominal": 50 * unit, "tolerance": "ta", "drift": 0.1},
        "b": {"nominal": "size", "tolerance": "tb", "drift": 0.1},
    }

    def g(a, b):
        return np.minimum(a - b - 0.02 * unit, 1000 * (0.08 * unit - a + b))

    model = g if function else {"require": {"fit": f"{0.02 * unit} <= a - b <= {0.08 * unit}"}}
    start = {"size": 45 * unit, "ta": 0.1 * unit, "tb": 0.1 * unit}
    vary = {"size": [40 * unit, 60 * unit]} | dict.fromkeys(["ta", "tb"], (unit / 1e3, unit / 5))

    def upper(x):
        size, ta, tb = np.array(x) / unit
        return window(50 - size, 0.1 * (ta + tb), np.hypot(ta, tb) / 3, 0.02, 0.08)

    near = [49.95 * unit, 0.02 * unit, 0.012 * unit]
    return Case(study(model, inputs, start, "3 / ta + 1 / tb", vary), upper, near, 0.003 * unit)


def clutch():
    """The pressure angle of a one-way clutch. Given the ball, its limits are linear in the rest."""
    means = {"hub": 27.645, "ball": 11.43, "ring": 50.8}
    inputs = {x: {"nominal": m, "tolerance": f"t_{x}", "drift": 0.15} for x, m in means.items()}
    model = {"require": {"angle": "6 <= degrees(acos((hub + ball) / (ring - ball))) <= 8"}}
    vary = {f"t_{x}": [0.002, 0.1] for x in means}

    def upper(t):
        worst = 0
        for signs in product((-0.15, 0.15), repeat=3):
            middle, pf = np.array(list(means.values())) + np.array(signs) * t, 0
            for limit, sign in ((6, 1), (8, -1)):
                c = np.cos(np.radians(limit))
                weights = np.array([1, 1 + c, -c])
                pf += ndtr(sign * weights @ middle / np.linalg.norm(weights * t / 3))
            worst = max(worst, pf)
        return worst

    cost = "2 / t_hub + 0.5 / t_ball + 3 / t_ring"
    return Case(study(model, inputs, dict.fromkeys(vary, 0.02), cost, vary), upper, [0.03] * 3)


def two_bars(function=False, **analysis):
    """Two requirements, both active, on scales far apart."""
    inputs = {
        "r1": normal([290, 310], 25),
        "r2": normal([195, 205], 12),
        "s1": normal([0.9e5, 1e5], 1.5e4),
        "s2": normal([0.7e5, 0.8e5], 2e4),
    }

    def g(r1, r2, s1, s2, a1, a2):
        return np.minimum(r1 - s1 / a1, 1e-3 * (r2 * a2 - s2))

    def upper(a):
        first = ndtr((1e5 - 290 * a[0]) / np.hypot(25 * a[0], 1.5e4))
        second = ndtr((0.8e5 - 195 * a[1]) / np.hypot(12 * a[1], 2e4))
        return first + second - first * second

    model = g if function else {"require": {"tie": "s1 / a1 <= r1", "strut": "s2 <= r2 * a2"}}
    vary = {"a1": [100, 3000], "a2": [100, 3000]}
    made = study(model, inputs, {"a1": 2000, "a2": 300}, "4 * a1 + a2", vary, 1e-4, **analysis)
    return Case(made, upper, [650, 900])


def uniform_stack():
    """Bounded parts: pF is exactly 0 over much of the ranges."""
    inputs = {x: {"nominal": 10, "tolerance": f"t{x}", "dist": "uniform"} for x in "abc"}
    vary = {f"t{x}": [0.01, 0.5] for x in "abc"}

    def upper(t):
        corners = np.array(list(product((1, -1), repeat=3)))
        volumes = corners.prod(axis=1) * np.maximum(corners @ t - 0.3, 0) ** 3
        return volumes.sum() / factorial(3) / np.prod(2 * np.array(t))

    cost, start = "1 / ta + 4 / tb + 9 / tc", dict.fromkeys(vary, 0.05)
    return Case(study("30.3 - a - b - c", inputs, start, cost, vary), upper, [0.06, 0.12, 0.18])


def two_valleys():
    """Either side of a resonance is safe, and the study starts on the dear side."""
    inputs = {"load": normal([0.9, 1.0], 0.1)}
    g = "size - load * (1 + 4 * exp(-((k - 5) / 1.5)^2))"
    vary = {"k": [1, 9], "size": [1, 10]}
    return Case(
        study(g, inputs, {"k": 8, "size": 5}, "size + 0.02 * (k - 4.5)^2", vary),
        lambda x: ndtr((1 - x[1] / (1 + 4 * np.exp(-(((x[0] - 5) / 1.5) ** 2)))) / 0.1),
        [2, 1.5],
    )


CASES = {
    "stack of five": lambda: stack(5),
    "stack of ten": lambda: stack(10),
    "one-way clutch": clutch,
    "two bars": two_bars,
    "two bars, Python function": lambda: two_bars(function=True),
    "two bars, random set": lambda: two_bars(approach="random-set"),
    "narrow window": centring,
    "narrow window, Python function": lambda: centring(function=True),
    "uniform stack": uniform_stack,
    "two valleys": two_valleys,
}
