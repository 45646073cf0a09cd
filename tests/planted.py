"""Seeded problems with a planted worst case and a known upper bound.

    problem = planted(seed)  # any seed >= 0; its kind is KINDS[seed % len(KINDS)]
    result = pfbox.analyse(problem.study, approach=problem.approach)
    result.upper.pf / problem.upper  # should be near 1

Each formula is the `min` of an ordinary margin and a planted one that raises the upper bound 3 to
1000 times. The two share no inputs, so the bound is p + q - pq. It is right to 1 %, and comes from
closed forms and quadrature, never from pfbox. Tune on one range of seeds and measure on another.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

import pfbox


class Planted(NamedTuple):
    kind: str
    study: pfbox.Study
    approach: str
    upper: float
    visible: float  # the upper bound of the ordinary margin alone
    # The worst θ by label. Where a random set's differs from sample to sample, it is a function
    # of the inputs' (correlated) standard normal scores, given as a dict by name.
    worst: dict


class _Variable(NamedTuple):
    dist: str
    mean: float
    cov: float

    def x(self, u):
        if self.dist == "lognormal":
            s = np.sqrt(np.log1p(self.cov**2))
            return self.mean * np.exp(s * u - s * s / 2)
        if self.dist == "gumbel":
            u = -(np.log(-log_ndtr(u)) + np.euler_gamma) * np.sqrt(6) / np.pi
        return self.mean * (1 + self.cov * u)

    def u(self, x):
        if self.dist == "lognormal":
            s = np.sqrt(np.log1p(self.cov**2))
            return np.log(np.maximum(x / self.mean, 1e-30)) / s + s / 2
        z = (x / self.mean - 1) / self.cov
        if self.dist == "gumbel":
            return ndtri_exp(-np.exp(-np.clip(z * np.pi / np.sqrt(6) + np.euler_gamma, -6, 200)))
        return z


def _round(x, digits=4):
    return float(f"{x:.{digits}g}")


def _normal_rule(points):
    u = np.linspace(-8, 8, points)
    return u, _density(u) * (u[1] - u[0])


def _density(u):
    return np.exp(-u * u / 2) / np.sqrt(2 * np.pi)


def _below(variable, x, rho=0.0, other=0.0):
    """P(variable <= x), given the score of another input that has correlation rho with it."""
    return ndtr((variable.u(x) - rho * other) / np.sqrt(1 - rho**2))


def _solve(probability, target, low, high):
    """The constant, to four digits, at which a rising probability reaches the target."""

    def excess(t):
        return np.log(max(probability(np.exp(t)), 1e-300) / target)

    return _round(np.exp(brentq(excess, np.log(low), np.log(high), xtol=1e-4)))


def _argmax(f, low, high):
    for points in (41, 11, 11):
        grid = np.linspace(low, high, points)
        best = int(np.argmax([f(t) for t in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, points - 1)]
    return float(grid[best])


class _Draft:
    """A study being drawn. Each mode below adds its inputs, and returns its margin and bound."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.random_set = self.chance(0.25)
        self.inputs, self.correlation, self.worst = {}, [], {}

    def chance(self, p):
        return self.rng.random() < p

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, low, high):
        return _round(np.exp(self.rng.uniform(np.log(low), np.log(high))), 3)

    def variable(self, name, cov=(0.05, 0.15), gumbel=True):
        dist = self.pick("normal", "lognormal", *["gumbel"] * gumbel)
        variable = _Variable(dist, self.number(2, 500), self.number(*cov))
        self.inputs[name] = variable._asdict()
        return variable

    def interval(self, name):
        """An interval, a point inside it, and its width."""
        low = self.number(1, 50)
        high = _round(low * self.number(1.5, 5))
        self.inputs[name] = {"interval": [low, high]}
        return _round(low + self.rng.uniform(0.08, 0.92) * (high - low)), high - low

    def correlate(self, *names):
        if len(names) < 2 or not self.chance(0.25):
            return 0.0
        rho = self.pick(-1, 1) * self.number(0.2, 0.6)
        self.correlation.append({"between": list(names), "rho": rho})
        return rho


def _overload(d, target, names):
    """A capacity against up to two loads: the demand's formula, its factor, and pF."""
    capacity = d.variable(names[0], (0.06, 0.14), gumbel=False)
    loads = [d.variable(name, (0.08, 0.2)) for name in names[1:]]
    rho = d.correlate(*names[:2])
    u, weight = _normal_rule(101)
    demand, text = np.ones_like(u), "".join(f"*{name}" for name in names[1:])
    if loads:
        demand = loads[0].x(u)
    if len(loads) == 2:
        share, other = _round(loads[0].mean / loads[1].mean, 2), loads[1].x(u)[:, None]
        total = (demand + share * other, f"*({names[1]} + {share}*{names[2]})")
        demand, text = d.pick((demand * other, text), total)
        weight = np.outer(weight, weight)

    def probability(a):
        return np.sum(weight * _below(capacity, a * demand, rho, u))

    even = capacity.mean / np.sum(weight * demand)
    a = _solve(probability, target, even / 100, even)
    return text, a, probability(a)


def _visible(d, target):
    names = ["R", "S", "T"][: d.pick(1, 2, 2, 3, 3)]
    text, a, p = _overload(d, target, names)
    for name in names:
        # A mean scales its input at every score, so the same end is worst under both approaches.
        if d.chance(0.5):
            mean = d.worst[f"{name}.mean"] = d.inputs[name]["mean"]
            other = mean * (1 + d.number(0.02, 0.12)) ** (1 if name == "R" else -1)
            d.inputs[name]["mean"] = sorted([mean, _round(other)])
    if len(names) == 1 and d.chance(0.5):  # alone, R fails only in its lower tail
        cov = d.worst["R.cov"] = d.inputs["R"]["cov"]
        d.inputs["R"]["cov"] = [_round(0.8 * cov), cov]
    return f"R - {a}{text}", p


def _resonance(d, target, scatter=None):
    """A damped oscillator. `scatter` names the frequency that is random: "wn", "w" or neither."""
    zeta = d.number(0.01, 0.15)
    peak = np.sqrt(1 - 2 * zeta**2)
    formula = f"sqrt((1 - (w/wn)^2)^2 + ({2 * zeta:g}*w/wn)^2)"

    def gain(r):
        return 1 / np.hypot(1 - r * r, 2 * zeta * r)

    wn = d.number(5, 200)
    low, high = _round(wn * d.number(0.2, 0.8)), _round(wn * d.number(1.25, 3))
    d.inputs["w"] = {"interval": [low, high]}
    if scatter != "wn":
        formula = formula.replace("wn", str(wn))
    if scatter is None:
        text, a, q = _overload(d, target, ["C", "F"][: d.pick(1, 2)])
        d.worst["w"] = wn * peak
        return f"C - {a / gain(peak):.6g}{text}/{formula}", q

    capacity = d.variable("C", (0.08, 0.14), gumbel=False)
    unit = _Variable(d.pick("normal", "lognormal"), 1.0, d.number(0.015, 0.06))
    d.inputs[scatter] = unit._asdict() | {"mean": wn if scatter == "wn" else [low, high]}
    label, power = ("w", -1) if scatter == "wn" else ("w.mean", 1)
    u, weight = _normal_rule(1201)
    ratio = unit.x(u) ** power / wn  # of the frequencies, for each unit of θ

    def tuned(scores):
        return np.clip(peak * wn / unit.x(scores[scatter]) ** power, low, high)

    def probability(a, theta):
        return weight @ _below(capacity, a * gain(theta * ratio))

    theta = tuned({scatter: u}) if d.random_set else wn * peak
    even = capacity.mean / gain(peak)
    a = _solve(partial(probability, theta=theta), target, even / 100, even * 10)
    if not d.random_set:
        theta = _argmax(partial(probability, a), 0.8 * wn, 1.2 * wn)
    d.worst[label] = tuned if d.random_set else theta
    return f"C - {a}/{formula}", probability(a, theta)


def _bump(d, names):
    """A formula in one or two new intervals that is 1 at the worst θ and falls away to 0."""
    offsets = []
    for name in names:
        d.worst[name], span = d.interval(name)
        offsets.append(f"({name} - {d.worst[name]})/{span:.3g}")
    if len(names) == 1:
        square = f"({offsets[0]}/{d.number(0.01, 0.25)})^2"
    else:
        (s, t), slope = offsets, d.number(0.4, 2.5)
        across, along = d.number(0.04, 0.3), d.number(0.15, 0.6)
        one, two = d.pick("+-", "-+")
        square = f"(({s} {one} {slope}*{t})/{across})^2 + (({slope}*{s} {two} {t})/{along})^2"
    return d.pick(f"exp(-({square}))", f"1/(1 + {square})", f"max(0, 1 - ({square}))")


def _band(d, target, names):
    text, a, q = _overload(d, target, ["C", "F"][: d.pick(1, 2)])
    base = d.number(0.1, 0.6)
    return f"C - {a}{text}*({base} + {1 - base:g}*{_bump(d, names)})", q


def _island(d, target, change=None):
    """An ellipse in two inputs, which an interval t may move or grow."""
    x, y, rho = d.variable("x"), d.variable("y"), d.correlate("x", "y")
    distance = -ndtri(target) * d.rng.uniform(0.6, 1.1)
    angle = d.rng.uniform(0, 2 * np.pi)
    if change == "moves":  # along x, and most likely near the middle of its path
        angle = d.pick(-1, 1) * d.rng.uniform(1.2, 1.9)
    uy = distance * np.sin(angle)
    ux = rho * uy + np.sqrt(1 - rho**2) * distance * np.cos(angle)
    cx, cy = _round(x.x(ux)), _round(y.x(uy))
    sx, sy = x.mean * x.cov * d.number(0.5, 2), y.mean * y.cov
    turn = (np.arange(96) + 0.5) * np.pi / 96

    def probability(r, left=cx, right=cx):
        """Of the ellipse swept from one centre to another, with nodes dense at its tips."""
        low, high = np.clip(y.u(cy + r * sy * np.array([-1, 1])), -8, 8)
        u = (low + high) / 2 + (high - low) / 2 * np.cos(turn)
        half = sx * np.sqrt(np.maximum(r * r - ((y.x(u) - cy) / sy) ** 2, 0))
        chord = _below(x, right + half, rho, u) - _below(x, left - half, rho, u)
        return (chord * _density(u)) @ np.sin(turn) * (high - low) / 2 * np.pi / len(turn)

    centre, size = str(cx), "1"
    if change == "grows":
        size = f"1.5*{_bump(d, ['t'])} - 0.5"
    if change != "moves":
        r = _solve(probability, target, 1e-6, 30)
        q = probability(r)
    else:
        t0, span = d.interval("t")
        speed = _round(x.mean * x.cov * d.number(3, 10) / span)
        centre, ends = f"{cx} - {speed}*(t - {t0})", np.array(d.inputs["t"]["interval"])
        path = cx + speed * (ends - t0)

        def best(r):
            return _argmax(lambda c: probability(r, c, c), *path)

        if d.random_set:
            r = _solve(lambda r: probability(r, *path), target, 1e-9, 30)
            q = probability(r, *path)
            d.worst["t"] = lambda scores: np.clip(t0 + (x.x(scores["x"]) - cx) / speed, *ends)
        else:
            c = best(_solve(probability, target, 1e-6, 30))
            r = _solve(lambda r: probability(r, c, c), target, 1e-6, 30)
            c = best(r)
            q, d.worst["t"] = probability(r, c, c), t0 + (c - cx) / speed
    return f"((x - {centre})/{r * sx:.6g})^2 + ((y - {cy})/{r * sy:.6g})^2 - ({size})", q


def _sheet(d, target, oblique=False):
    """A thin layer, safe on both sides, across one input or a combination of two."""
    x = d.variable("x")
    u, weight = _normal_rule(321)
    text, shift, rho = "x", np.zeros_like(u), 0.0
    if oblique:
        y, rho = d.variable("y"), d.correlate("x", "y")
        b = _round(d.pick(-1, 1) * d.number(0.5, 2) * x.mean * x.cov / (y.mean * y.cov))
        text, shift = f"x {'-+'[b > 0]} {abs(b)}*y", b * y.x(u)

    def below(level):
        return weight @ _below(x, level - shift, rho, u)

    tail = ndtr(d.pick(-1, 1) * ndtri(target) * d.rng.uniform(0.55, 0.95))
    middle, std = x.mean + weight @ shift, x.mean * x.cov
    c = _round(brentq(lambda c: below(c) - tail, middle - 60 * std, middle + 60 * std), 5)
    half = _solve(lambda h: below(c + h) - below(c - h), target, 1e-8 * std, 30 * std)
    offset = f"({text} {'+-'[c > 0]} {abs(c)})"
    margin = d.pick(f"abs{offset} - {half}", f"1 - 2*exp(-{np.log(2):.6f}*({offset}/{half})^2)")
    return margin, below(c + half) - below(c - half)


_MODES = {
    "resonance": _resonance,
    "resonance-random": partial(_resonance, scatter="wn"),
    "resonance-mean": partial(_resonance, scatter="w"),
    "band": partial(_band, names=["v"]),
    "band-oblique": partial(_band, names=["v", "h"]),
    "island": _island,
    "island-moving": partial(_island, change="moves"),
    "island-growing": partial(_island, change="grows"),
    "sheet": _sheet,
    "sheet-oblique": partial(_sheet, oblique=True),
}
KINDS = (*_MODES, "rescaled")  # the last is any of the others, always with rescaled margins


def planted(seed: int) -> Planted:
    kind, d = KINDS[seed % len(KINDS)], _Draft(seed)
    ordinary, p = _visible(d, d.number(1e-7, 1e-4))
    target = d.number(max(2.2 * p, 1e-6), min(800 * p, 2.5e-2))
    hidden, q = (_MODES.get(kind) or d.pick(*_MODES.values()))(d, target)
    margins = [ordinary, hidden]
    if kind == "rescaled" or d.chance(0.3):
        margins = [f"{d.number(1e-3, 1e3)}*({margin})" for margin in margins]
    for index in range(d.pick(0, 0, 0, 0, 0, 1, 2, 3)):
        d.variable(f"idle{index}")
    d.rng.shuffle(margins)
    inputs = {name: d.inputs[name] for name in d.rng.permutation(list(d.inputs)).tolist()}
    title = f"{kind}, seed {seed}"
    study = pfbox.Study(
        f"min({', '.join(margins)})", inputs, correlation=d.correlation, title=title
    )
    approach = "random-set" if d.random_set else "double-loop"
    return Planted(kind, study, approach, float(p + q - p * q), float(p), d.worst)
