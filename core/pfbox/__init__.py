"""Bounds on the probability of failure under imprecise inputs.

Build a `Study`, or `load` one, and pass it to `analyse` or to another of the analyses. The names
here are public, and the submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pfbox.analyses.back_propagation import Extremes
    from pfbox.analyses.design.result import Design
    from pfbox.analyses.fit import Fit
    from pfbox.analyses.fuzzy import FuzzyProbability
    from pfbox.analyses.optimisation.result import OptimalDesign
    from pfbox.analyses.pinching import Pinching
    from pfbox.analyses.proof import Proof
    from pfbox.analyses.response.result import Response
    from pfbox.analyses.sweep import Sweep
    from pfbox.analyses.tolerance import Tolerance
    from pfbox.api.data import fit
    from pfbox.api.design import design, optimise
    from pfbox.api.inspections import schedule
    from pfbox.api.questions import pinch, sweep, tolerance
    from pfbox.api.reliability import analyse, fuzzy, prove
    from pfbox.api.response import extremes, response
    from pfbox.api.update import update
    from pfbox.api.update_result import Update
    from pfbox.bounds.bound import Bound
    from pfbox.bounds.result import Result
    from pfbox.diagnostics import Diagnostic
    from pfbox.enclosure.result import Enclosure
    from pfbox.errors import AnalysisError, InputError
    from pfbox.inspection.result import Schedule
    from pfbox.study.files import examples, load, loads
    from pfbox.study.study import Study

__version__ = "0.1.0"
__all__ = [  # noqa: RUF022
    "Study", "load", "loads", "examples",
    "analyse", "prove", "fuzzy", "tolerance", "pinch", "design", "sweep", "response", "extremes",
    "fit", "update", "schedule", "optimise",
    "Result", "Proof", "FuzzyProbability", "Tolerance", "Pinching", "Design", "Sweep", "Response",
    "Extremes", "Fit", "Update", "Schedule", "OptimalDesign",
    "Bound", "Enclosure", "Diagnostic", "InputError", "AnalysisError",
]  # fmt: skip

# Imported on first use, since every worker process imports this package but needs none of them.
# A name is looked for in these modules in turn, the lightest first.
_MODULES = ("errors", "diagnostics", "study.files", "enclosure.result", "bounds.result")
_ANALYSES = (
    *("api.reliability", "api.questions", "api.response", "api.design"),
    *("api.data", "api.update", "api.inspections"),
)


def __getattr__(name: str) -> Any:
    for path in _MODULES + _ANALYSES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{path}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'pfbox' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
