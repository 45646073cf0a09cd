"""Estimators of a precise failure probability on standard normal space.

To add one, write a module with `estimate(g, dimension, rng, settings) -> Estimate`, and name it
below. The command line, the dashboard and the shared statistical tests then offer and cover it.
A variant of line sampling is a subclass of `lines.ls.LineSampling`.
"""

from importlib import import_module

from pfbox.estimators.estimate import Estimator

_MODULES = {
    "auto": "auto",
    "ls": "lines.ls",
    "als": "lines.als",
    "cls": "lines.cls",
    "arbis": "radial.arbis",
    "rbis": "radial.rbis",
    "mc": "baselines.monte_carlo",
    "is": "baselines.importance",
    "subset": "baselines.subset",
    "directional": "baselines.directional",
    "form": "baselines.form",
    "sorm": "baselines.sorm",
}
METHODS = tuple(_MODULES)
LINE_METHODS = ("auto", "ls", "als", "cls")  # these take `direction` and `lines`
APPROXIMATIONS = ("form", "sorm")  # these do not sample, so they take no `cov`


def estimator(method: str) -> Estimator:
    """The estimator of that name, imported on first use to keep start-up short."""
    return import_module(f"{__name__}.{_MODULES[method]}").estimate
