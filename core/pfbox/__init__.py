"""Bounds on the probability of failure under imprecise inputs."""

from pfbox.api.questions import design, extremes, pinch, response, sweep, tolerance
from pfbox.api.reliability import analyse, fuzzy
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
    "fuzzy",
    "load",
    "loads",
    "pinch",
    "response",
    "sweep",
    "tolerance",
]
