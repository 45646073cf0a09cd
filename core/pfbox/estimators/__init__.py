"""Estimators of a precise failure probability on standard normal space, one module each."""

from importlib import import_module

from pfbox.estimators.estimate import Estimator

_MODULES = {
    "auto": "auto",
    "ls": "ls",
    "als": "als",
    "cls": "cls",
    "arbis": "arbis",
    "rbis": "rbis",
    "mc": "monte_carlo",
    "is": "importance",
    "subset": "subset",
    "directional": "directional",
    "form": "form",
    "sorm": "sorm",
}
METHODS = tuple(_MODULES)
LINE_METHODS = ("auto", "ls", "als", "cls")  # these take `direction` and `lines`
APPROXIMATIONS = ("form", "sorm")  # these do not sample, so they take no `cov`


def estimator(method: str) -> Estimator:
    """The estimator of that name, imported on first use to keep start-up short."""
    return import_module(f"{__name__}.{_MODULES[method]}").estimate
