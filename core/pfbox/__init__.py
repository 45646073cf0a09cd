"""Bounds on the probability of failure under imprecise inputs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfbox.api.data import fit, update
    from pfbox.api.inspections import schedule
    from pfbox.api.questions import design, extremes, pinch, response, sweep, tolerance
    from pfbox.api.reliability import analyse, fuzzy, prove
    from pfbox.bounds.result import Bound, Result
    from pfbox.errors import AnalysisError, InputError
    from pfbox.study.files import examples, load, loads
    from pfbox.study.study import Study

__all__ = [
    "AnalysisError",
    "Bound",
    "InputError",
    "Result",
    "Study",
    "analyse",
    "design",
    "examples",
    "extremes",
    "fit",
    "fuzzy",
    "load",
    "loads",
    "pinch",
    "prove",
    "response",
    "schedule",
    "sweep",
    "tolerance",
    "update",
]

# Imported on first use, since every worker process imports this package but needs none of them.
_HOMES = {
    "api.data": ("fit", "update"),
    "api.inspections": ("schedule",),
    "api.questions": ("design", "extremes", "pinch", "response", "sweep", "tolerance"),
    "api.reliability": ("analyse", "fuzzy", "prove"),
    "bounds.result": ("Bound", "Result"),
    "errors": ("AnalysisError", "InputError"),
    "study.files": ("examples", "load", "loads"),
    "study.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module 'pfbox' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
