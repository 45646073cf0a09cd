"""The failure probability and its bounds."""

from typing import Any

from pfbox.analyses.fuzzy import FuzzyProbability, fuzzy_probability
from pfbox.analyses.proof import Proof, prove_bounds
from pfbox.api.prepare import prepare
from pfbox.bounds.double_loop import preview as previews
from pfbox.bounds.options import Options, combine
from pfbox.bounds.propagation import Propagation
from pfbox.bounds.result import Result
from pfbox.execution.evaluator import Progress
from pfbox.study.study import Study

NOT_FOR_PROOF = tuple(
    key for key in Options.model_fields if key not in ("approach", "epsilon", "allowable")
)


def analyse(study: Study, *, progress: Progress | None = None, **options: Any) -> Result:
    """The failure probability, or its bounds. Keywords are the command line's options.

    `progress` is told the number of model calls so far, and may cancel the run by raising.

    >>> import pfbox
    >>> result = pfbox.analyse(pfbox.load("margin"), epsilon=0.05)
    >>> print(f"{result.lower.pf:.1e} to {result.upper.pf:.1e}")
    6.4e-07 to 6.0e-04
    """
    with prepare(study, options, progress) as problem:
        return Propagation(problem).result(problem.options.epsilon)


def prove(
    study: Study,
    *,
    gap: float = 0.05,
    max_boxes: int | None = None,
    epsilon: float | None = None,
    approach: str | None = None,
    allowable: float | None = None,
    progress: Progress | None = None,
) -> Proof:
    """Limits on a formula's failure probability that hold with certainty.

    It stops when each limit is within `gap` of a value that the inputs are proved to reach, or
    after `max_boxes` boxes, which by default take seconds.

    >>> import pfbox
    >>> proof = pfbox.prove(pfbox.load("margin"), allowable=1e-4)
    >>> proof.low < 3.167e-5 < proof.high < 1.05 * proof.low, proof.verdict
    (True, 'meets')
    """
    options = {"epsilon": epsilon, "approach": approach, "allowable": allowable}
    with prepare(study, options, progress, NOT_FOR_PROOF) as problem:
        return prove_bounds(problem, gap, max_boxes)


def fuzzy(
    study: Study, *, levels: int = 6, progress: Progress | None = None, **options: Any
) -> FuzzyProbability:
    """Nested bounds at `levels` evenly spaced radii, from 0 to `epsilon`.

    >>> import pfbox
    >>> result = pfbox.fuzzy(pfbox.load("margin"), epsilon=0.05, levels=3)
    >>> [f"{level.upper.pf:.1e}" for level in result.levels]
    ['3.2e-05', '1.5e-04', '6.0e-04']
    """
    with prepare(study, options, progress) as problem:
        return fuzzy_probability(problem, levels)


def sketch(study: Study, *, progress: Progress | None = None, **options: Any) -> Result:
    """As `analyse` but with no enclosure, for a preview that must come within milliseconds."""
    with prepare(study, options, progress) as problem:
        return Propagation(problem, enclosed=False).result(problem.options.epsilon)


def preview(study: Study, earlier: Result, **options: Any) -> Result | None:
    """Rough bounds with no model call, or None if `earlier` cannot give them.

    `earlier` must come from the same model and constants; parameters, intervals and ε may differ.
    """
    return previews.preview(study.space, earlier, combine(study.analysis, options).epsilon)
