"""Estimators of a precise failure probability on standard normal space.

To add one, write a module with `estimate(g, dimension, rng, settings) -> Estimate`, and give it a
row below. The command line, the dashboard and the shared statistical tests then offer and cover it.
Name it in the docstring of `pfbox.analyse` too. A variant of line sampling is a subclass of
`lines.ls.LineSampling`.
"""

from importlib import import_module
from typing import NamedTuple

from pfbox.estimators.estimate import Estimator


class Method(NamedTuple):
    module: str
    title: str
    lines: bool = False  # it takes `direction` and `lines`
    samples: bool = True  # it takes `cov`, and states its error
    everywhere: bool = False  # it looks in every direction, and so meets any undefined region
    counts: bool = False  # it counts failures among single points, and may need millions


REGISTRY = {
    "auto": Method("auto", "Automatic", lines=True, everywhere=True),
    "ls": Method("lines.ls", "Line Sampling (LS)", lines=True),
    "als": Method("lines.als", "Advanced LS (ALS)", lines=True),
    "cls": Method("lines.cls", "Combination LS (CLS)", lines=True),
    "arbis": Method("radial.arbis", "ARBIS", everywhere=True, counts=True),
    "rbis": Method("radial.rbis", "RBIS", everywhere=True, counts=True),
    "mc": Method("baselines.monte_carlo", "Monte Carlo", everywhere=True, counts=True),
    "is": Method("baselines.importance", "Importance sampling"),
    "subset": Method("baselines.subset", "Subset simulation"),
    "directional": Method("baselines.directional", "Directional sampling", everywhere=True),
    "form": Method("baselines.form", "FORM", samples=False),
    "sorm": Method("baselines.sorm", "SORM", samples=False),
}
METHODS = tuple(REGISTRY)
LINE_METHODS = tuple(name for name, method in REGISTRY.items() if method.lines)
APPROXIMATIONS = tuple(name for name, method in REGISTRY.items() if not method.samples)


def estimator(method: str) -> Estimator:
    """The estimator of that name, imported on first use to keep start-up short."""
    return import_module(f"{__name__}.{REGISTRY[method].module}").estimate
