"""Imprecise problems whose pF has a closed form in θ, so that a dense grid gives their bounds."""

import numpy as np
from scipy import special, stats

import pfbox

Φ = special.ndtr
STANDARD = {"dist": "normal", "mean": 0, "std": 1}


def normal(mean, std=1):
    return {"dist": "normal", "mean": mean, "std": std}


def case(g, inputs, pf, *ranges, **tables):
    """A study, and the least and greatest of `pf` over a grid on `ranges`."""
    points = {1: 4001, 2: 301, 3: 61, 4: 25}[len(ranges)]
    values = pf(*np.meshgrid(*(np.linspace(*ends, points) for ends in ranges)))
    return pfbox.Study(g, inputs, **tables), (np.nanmin(values), np.nanmax(values))


def lognormal_cdf(x, mean, std):
    variance = np.log1p((std / mean) ** 2)
    return Φ((np.log(x / mean) + variance / 2) / np.sqrt(variance))


def weibull_cdf(x, mean, std):
    shapes = np.geomspace(200, 0.3, 20_000)
    covs = np.sqrt(special.gamma(1 + 2 / shapes) / special.gamma(1 + 1 / shapes) ** 2 - 1)
    shape = np.interp(std / mean, covs, shapes)
    return stats.weibull_min.cdf(x, shape, scale=mean / special.gamma(1 + 1 / shape))


def either(p, q):
    return p + q - p * q


def resonating(share):
    """pF over frequencies crowded round the narrow peak, at the best and the worst x."""
    w = np.r_[0.5 + 11.5 * share, 7.2 + 0.2 * share]
    gain = sum(
        a / np.hypot(1 - (w / n) ** 2, d * w / n) for a, n, d in ((1, 7.3, 0.01), (6, 2, 0.1))
    )
    return np.array(
        [Φ((10 * gain - 1400 - m) / np.hypot(s, 1.5 * gain)) for m, s in ((10, 90), (-10, 100))]
    )


NOT_MONOTONE = {
    "two-sided": case(
        "8 - x^2",
        {"x": normal([-1, 1.5])},
        lambda m: Φ(m - 8**0.5) + Φ(-m - 8**0.5),
        (-1, 1.5),
    ),
    "sine of an interval": case(
        "3 + (1 + a/8) * sin(4*a) - x",
        {"x": STANDARD, "a": {"interval": [0, 4]}},
        lambda a: Φ(-3 - (1 + a / 8) * np.sin(4 * a)),
        (0, 4),
    ),
    "tilted bowl": case(
        "3 + (a - 0.3)^2 + (b + 0.4)^2 + (a - 0.3)*(b + 0.4) - x",
        {"x": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-1, 1]}},
        lambda a, b: Φ(-3 - (a - 0.3) ** 2 - (b + 0.4) ** 2 - (a - 0.3) * (b + 0.4)),
        (-1, 1),
        (-1, 1),
    ),
    "resonance": case(
        "5 - x - 0.3/sqrt((1 - w^2)^2 + 0.02*w^2)",
        {"x": STANDARD, "w": {"interval": [0.3, 2.5]}},
        lambda w: Φ(0.3 / np.sqrt((1 - w**2) ** 2 + 0.02 * w**2) - 5),
        (0.3, 2.5),
    ),
    "two resonances, the narrow one higher": case(
        "1400 + 100*x - (10 + 1.5*y) * (1/sqrt((1 - (w/7.3)^2)^2 + (0.01*w/7.3)^2)"
        " + 6/sqrt((1 - (w/2)^2)^2 + (0.1*w/2)^2))",
        {"x": normal([-0.1, 0.1], [0.9, 1]), "y": STANDARD, "w": {"interval": [0.5, 12]}},
        resonating,
        (0, 1),
    ),
    "band, mean inside": case(
        "(x - 3)^2 - 0.25",
        {"x": normal([1, 4], [0.5, 1])},
        lambda m, s: Φ((3.5 - m) / s) - Φ((2.5 - m) / s),
        (1, 4),
        (0.5, 1),
    ),
    "band, deviation inside": case(
        "(x - 3)^2 - 0.25",
        {"x": normal(0, [1, 8])},
        lambda s: Φ(3.5 / s) - Φ(2.5 / s),
        (1, 8),
    ),
    "ring": case(
        "12 - x^2 - y^2",
        {"x": normal([-1, 1.5]), "y": normal([-0.5, 1])},
        lambda a, b: stats.ncx2.sf(12, 2, a**2 + b**2 + 1e-12),
        (-1, 1.5),
        (-0.5, 1),
    ),
    "ball in six inputs": case(
        "25 - x^2 - y^2 - sum(z^2)",
        {"x": normal([-1, 2]), "y": normal([-1.5, 1]), "z": STANDARD | {"size": 4}},
        lambda a, b: stats.ncx2.sf(25, 6, a**2 + b**2 + 1e-12),
        (-1, 2),
        (-1.5, 1),
    ),
    "mode asleep at both conjugate states": case(
        "min(3.5 - 0.3*a - 0.3*b - x, 6 - 2*a + 2*b - y)",
        {"x": STANDARD, "y": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-1, 1]}},
        lambda a, b: either(Φ(0.3 * a + 0.3 * b - 3.5), Φ(2 * a - 2 * b - 6)),
        (-1, 1),
        (-1, 1),
    ),
    "opposed modes": case(
        "min(4 - a - x, 3.5 + a - y)",
        {"x": STANDARD, "y": STANDARD, "a": {"interval": [-1, 2]}},
        lambda a: either(Φ(a - 4), Φ(-3.5 - a)),
        (-1, 2),
    ),
    "load direction": case(
        "7 - (2 + x)*cos(t) - (1 + 2*y)*sin(t)",
        {"x": STANDARD, "y": STANDARD, "t": {"interval": [-0.5, 2.5]}},
        lambda t: Φ((2 * np.cos(t) + np.sin(t) - 7) / np.hypot(np.cos(t), 2 * np.sin(t))),
        (-0.5, 2.5),
    ),
    "periodic in a mean": case(
        "0.5 + cos(x)",
        {"x": normal([0.5, 8], 0.6)},
        lambda m: sum(
            Φ((np.pi * (2 * k + 4 / 3) - m) / 0.6) - Φ((np.pi * (2 * k + 2 / 3) - m) / 0.6)
            for k in range(-2, 3)
        ),
        (0.5, 8),
    ),
    "lognormal, deviation inside": case(
        "3 - x",
        {"x": {"dist": "lognormal", "mean": [1, 1.2], "std": [0.5, 8]}},
        lambda m, s: 1 - lognormal_cdf(3, m, s),
        (1, 1.2),
        (0.5, 8),
    ),
}

MONOTONE = {
    "jump": case(
        "where(x1 > 3.5, -1, 4.5 - x2)",
        {"x1": normal([-0.4, 0.4], [0.9, 1.1]), "x2": normal([-0.5, 0.5])},
        lambda m, s, n: either(Φ((m - 3.5) / s), Φ(n - 4.5)),
        (-0.4, 0.4),
        (0.9, 1.1),
        (-0.5, 0.5),
    ),
    "weibull moments": case(
        "x - 4",
        {"x": {"dist": "weibull", "mean": [9, 11], "std": [1, 2]}},
        lambda m, s: weibull_cdf(4, m, s),
        (9, 11),
        (1, 2),
    ),
    "failing more often than not": case(
        "x - y",
        {"x": normal([-2, -1], [0.5, 2]), "y": STANDARD},
        lambda m, s: Φ(-m / np.hypot(s, 1)),
        (-2, -1),
        (0.5, 2),
    ),
    "moving supports": case(
        "x - 11.5",
        {"x": {"dist": "uniform", "lower": [10, 11], "upper": [14, 15]}},
        lambda a, b: (11.5 - a) / (b - a),
        (10, 11),
        (14, 15),
    ),
    "supports that may miss the limit": case(
        "x - 10.2",
        {"x": {"dist": "uniform", "lower": [10, 11], "upper": [14, 15]}},
        lambda a, b: np.maximum(10.2 - a, 0) / (b - a),
        (10, 11),
        (14, 15),
    ),
    "correlation": case(
        "6 - x - 2*y",
        {"x": STANDARD, "y": STANDARD},
        lambda r: Φ(-6 / np.sqrt(5 + 4 * r)),
        (-1, 1),
        correlation=[{"between": ["x", "y"], "rho": [-1, 1]}],
    ),
    "ellipse": case(
        "4 - x - a - 0.5*b",
        {"x": STANDARD, "a": {"interval": [-1, 1]}, "b": {"interval": [-2, 2]}},
        lambda t: Φ(np.cos(t) + np.sin(t) - 4),
        (0, 2 * np.pi),
        ellipsoid=[{"between": ["a", "b"]}],
    ),
    "deviations of squared inputs": case(
        "30 - sum(x^2)",
        {"x": normal(0, [0.9, 1.1]) | {"size": 8}},
        lambda s: stats.chi2.sf(30 / s**2, 8),
        (0.9, 1.1),
    ),
    "candidate families": case(
        "17 - x",
        {"x": {"dist": ["lognormal", "normal", "gumbel"], "mean": 10, "std": 2}},
        lambda k: np.where(
            k < 0.5, Φ(-3.5), stats.gumbel_r.sf(3.5 * np.pi / 6**0.5 + np.euler_gamma)
        ),
        (0, 1),
    ),
}
