"""From a study and keyword options to a problem that is ready to evaluate."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pfbox.bounds.learnt import has_stand_in
from pfbox.bounds.options import combine
from pfbox.bounds.problem import Problem
from pfbox.errors import InputError
from pfbox.execution.evaluator import Evaluator, Progress
from pfbox.study.study import Study
from pfbox.surrogate.recalled import Recalled

_log = logging.getLogger("pfbox")


@contextmanager
def prepare(
    study: Study,
    given: Mapping[str, Any],
    progress: Progress | None = None,
    unused: Collection[str] = (),
) -> Iterator[Problem]:
    """Check the options, refusing those in `unused`, and open the model's evaluator."""
    if not isinstance(study, Study):
        raise InputError("study", "must be a Study; read a file with pfbox.load first")
    for key in unused:
        if given.get(key) is not None:
            raise InputError(key, "does not apply to this analysis")
    defaults = {key: value for key, value in study.analysis.items() if key not in unused}
    options = combine(defaults, given)
    if "surrogate" in unused:
        options = options.but(surrogate="off")
    if isinstance(study.model, Recalled):  # these are about real calls, of which it makes none
        options = options.but(max_evaluations=None, workers=1, scheduler=None, cache=None)
    space = study.space
    if options.direction is not None:
        if len(options.direction) != space.dimension:
            raise InputError(
                "direction",
                f"needs {space.dimension} components, one for each input that is not an interval, "
                f"but has {len(options.direction)}",
            )
        if not any(options.direction):
            raise InputError("direction", "must not be all zeros")
    with Evaluator(
        study.model,
        space,
        workers=options.workers,
        scheduler=options.scheduler,
        cache=options.cache,
        check_cache=options.check_cache,
        progress=progress,
        strict=options.on_undefined == "stop",
    ) as evaluator:
        yield (problem := Problem(space, study.constants, evaluator, options, study.space_at))
        # This stays out of the result, which a resumed run has to repeat to the letter.
        if options.cache and has_stand_in(problem) and evaluator.paid < evaluator.calls:
            counts = f"{evaluator.paid:,}", f"{evaluator.calls:,}"
            _log.warning("The model ran for %s of %s calls; the rest were already known.", *counts)
