"""From observations of an output to a narrower study."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.analyses.grouping import grouped, tied
from pfbox.analyses.updating import extreme_cases as cases
from pfbox.analyses.updating.extreme_cases import ExtremeCases
from pfbox.analyses.updating.narrowing import (
    Narrowing,
    OutputSampler,
    UpdateSettings,
    check,
    effort,
    narrow,
)
from pfbox.api.data import fit
from pfbox.api.keywords import analysis, inapplicable, options_among, stopping_if_undefined
from pfbox.api.prepare import prepare
from pfbox.api.reliability import analyse
from pfbox.api.update_result import Update
from pfbox.arrays import Array
from pfbox.bounds.call_remarks import call_remarks
from pfbox.bounds.options import combine
from pfbox.bounds.problem import Problem
from pfbox.data.columns import name_key
from pfbox.data.measurements import Measurements
from pfbox.data.source import read_measurements
from pfbox.errors import InputError
from pfbox.execution.evaluator import Progress
from pfbox.inputs.box import Box
from pfbox.inputs.space import InputSpace
from pfbox.inputs.toleranced import Toleranced
from pfbox.models.with_outputs import requirements_of
from pfbox.study import revision
from pfbox.study.study import Study

# Options that concern the failure probability alone.
_FOR_BOUNDS = ("method", "approach", "search", "direction", "lines", "cov", "on_undefined")
_BARELY_FITS = 0.8  # of the Kolmogorov limit: a best θ further out hints at a wrong model
_NARROWING_SHARE = 0.5  # of `max_evaluations`, so that the bounds have the rest
_NOTICEABLE = 0.05  # the least relative change in a range that is not put down to rounding
_SEARCH_ERROR = 0.01  # by which a bound may move outwards before the search is blamed


@analysis(analyse, fit)
def update(
    study: Study,
    data: Any,
    *,
    output: str | None = None,
    by: str = "ks",
    confidence: float = 0.95,
    bounds: bool = True,
    samples: int | None = None,
    realisations: int | None = None,
    column: str | int | None = None,
    upper_column: str | int | None = None,
    count_column: str | int | None = None,
    status_column: str | int | None = None,
    decimal: str | None = None,
    method: str | None = None,
    approach: str | None = None,
    search: str | None = None,
    epsilon: float | None = None,
    direction: Sequence[float] | None = None,
    lines: int | None = None,
    cov: float | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    on_undefined: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: str | Path | None = None,
    check_cache: bool | None = None,
    progress: Progress | None = None,
) -> Update:
    """Narrow the imprecise parameters to those that agree with observations of an output.

    The data are read as by `fit`. The options are those of `analyse`: `max_evaluations` caps the
    whole update, and those that concern the failure probability need `bounds`.

    Parameters
    ----------
    output : str, optional
        What was observed: "g", a named formula or a scalar input. The default is the one that the
        column is named after, or else g.
    by : str, default "ks"
        How: by Kolmogorov-Smirnov screening, "ks" or "ks-kernel", or by transitional Markov chain
        Monte Carlo, "tmcmc" or "tmcmc-approximate".
    confidence : float, default 0.95
        With which the true parameters are to be kept, from 0.5 to 0.999.
    bounds : bool, default True
        Whether to bound the failure probability and the mean of g, before and after.
    samples : int, optional
        Simulated outputs for each set of parameters. The default grows with the data from 256, and
        starts at 64 for a slow model.
    realisations : int, optional
        How many sets of parameters are carried along. The default is 256 for screening and 400
        for the Markov chains, and starts at 64 for a slow model.

    Returns
    -------
    Update
        The narrower `study`, its `intervals`, and whether anything `fits` the data.

    Raises
    ------
    InputError
        If the study or a keyword is wrong, or the data cannot be read.
    AnalysisError
        If the model or the analysis can give no answer.

    Examples
    --------
    >>> import pfbox
    >>> study = pfbox.Study("x", {"x": {"dist": "normal", "mean": [0, 20], "std": 1}})
    >>> result = pfbox.update(study, [9.1, 10.4, 11.2, 9.8, 10.1, 9.4], bounds=False)
    >>> low, high = result.intervals["x.mean"]
    >>> result.fits, 8 < low < 10 < high < 12
    (True, True)
    """
    options = options_among(locals())
    given = {"by": by, "confidence": confidence, "samples": samples, "realisations": realisations}
    settings = UpdateSettings.read(given, "")
    settings = settings.model_copy(update={"by": settings.by.lower()})
    with prepare(study, options, None, NOT_FOR_UPDATE + _FOR_BOUNDS * (not bounds)):
        pass  # a bad option is refused before any work
    known = revision.outputs(study)
    observations = read_measurements(
        data,
        column=column,
        upper_column=upper_column,
        count_column=count_column,
        status_column=status_column,
        decimal=decimal,
        wanted=[output] if output else known,
    )
    output, doubts = _output(study, output, observations)
    grouping = grouped(observations)
    with _observing(study, output, options, progress) as problem:
        check(problem, observations, settings, output)
        share = _NARROWING_SHARE if bounds else 1.0
        samples, count = effort(problem, len(observations), settings, share)
        simulator = OutputSampler(problem, samples)
        narrowing = narrow(problem, simulator, grouping, settings, count)
        epsilon, space, fits = problem.options.epsilon, problem.space, bool(len(narrowing.kept))
        narrower = revision.with_ranges(study, epsilon, space, narrowing.after) if fits else study
        box = _as_written(narrower, space, narrowing) if fits else narrowing.before
        # The p-boxes are only drawn, so a thinned sample of the last θ kept will do.
        after = simulator.band(box, narrowing.kept[-2 * count :: 8], count // 4)
        before = simulator.band(narrowing.before, narrowing.kept[:0], count // 4)
        before = np.array([np.minimum(before[0], after[0]), np.maximum(before[1], after[1])])
        calls, seed = problem.calls, problem.options.seed
        remarks = list(call_remarks(problem))
    doubts += _doubts(narrowing, box, space, output, len(observations))
    doubts += _fixed_formulas(study, narrower) + tied(grouping)
    stages: list[ExtremeCases | None] = [None, None]
    for i, stage in enumerate([study, narrower][: (1 + fits) * bounds]):
        changes: dict[str, Any] = {"epsilon": 0.0 if i else epsilon}
        if limit := combine(study.analysis, options).max_evaluations:
            changes["max_evaluations"] = max(1, (limit - calls) // (1 + fits - i))
        with prepare(stage, options | changes, _after(calls, progress), NOT_FOR_UPDATE) as problem:
            stages[i] = found = cases.extreme_cases(problem)
            calls += problem.calls
        doubts += [f"{('Before', 'After')[i]} the update: {text}" for text in found.warnings]
    doubts += _widened(*stages)
    doubts += [text for text in remarks if not any(said.endswith(text) for said in doubts)]
    return Update(
        narrower,
        output,
        calls,
        tuple(dict.fromkeys([*observations.warnings, *doubts])),
        observations,
        grouping,
        settings,
        epsilon,
        seed,
        space,
        narrowing,
        box,
        (before, after),
        *stages,
    )


NOT_FOR_UPDATE = inapplicable(update)


def extreme_cases(
    study: Study, *, progress: Progress | None = None, **options: Any
) -> ExtremeCases:
    """The θ behind the bounds on pF and on the mean of g."""
    with prepare(study, options, progress) as problem:
        return cases.extreme_cases(problem)


def synthetic(
    study: Study, output: str, count: int, *, progress: Progress | None = None, **options: Any
) -> Array:
    """Values of `output` at one random θ of the box, to try fitting and updating on."""
    with _observing(study, output, options, progress) as problem:
        space, rng = problem.space, np.random.default_rng(problem.options.seed)
        box = space.box(problem.options.epsilon)
        theta = box.theta(rng.random(box.dimension))
        return problem.limit_state(theta)(rng.standard_normal((count, space.dimension)))


def output_named(study: Study, column: str) -> str | None:
    """The output that a column of this name holds, if its name says."""
    known = revision.outputs(study)
    alike = [name for name in known if name_key(name) == name_key(column)]
    return column if column in known else alike[0] if len(alike) == 1 else None


def unit_warnings(study: Study, name: str, data: Measurements) -> list[str]:
    unit = study.to_dict()["inputs"].get(name, {}).get("unit")
    if not unit or not data.unit or unit.split() == data.unit.split():
        return []
    return [f"The data are in {data.unit} but {name} is in {unit}, and pfbox converts no units."]


@contextmanager
def _observing(
    study: Study, output: str, options: Mapping[str, Any], progress: Progress | None
) -> Iterator[Problem]:
    """The problem whose g is `output`."""
    unused = NOT_FOR_UPDATE + _FOR_BOUNDS
    own = {key: value for key, value in options.items() if key not in unused}
    with prepare(revision.observing(study, output), own, progress, unused) as problem:
        yield stopping_if_undefined(problem)


def _output(study: Study, output: str | None, data: Measurements) -> tuple[str, list[str]]:
    if output is not None and not isinstance(output, str):
        raise InputError("output", "must be a name")
    chosen = output or output_named(study, data.name)
    if chosen is None and requirements_of(study.model):
        named = ", ".join(revision.outputs(study)[1:9])
        cause = f"say what was measured, such as {named}; g is the least margin of the requirements"
        raise InputError("output", cause)
    if chosen is None and data.name and len(revision.outputs(study)) > 1 + len(study.space.slots):
        return "g", [f"'{data.name}' was taken to be g. If it is a named formula, set output."]
    return chosen or "g", unit_warnings(study, chosen or "g", data)


def _as_written(study: Study, space: InputSpace, narrowing: Narrowing) -> Box:
    """The updated box as `study` has it: rounded, and with one range for an input's copies."""
    box, whole = narrowing.after, study.space.box()
    lower, upper = box.lower.copy(), box.upper.copy()
    index = {label: i for i, label in enumerate(study.space.theta_labels)}
    added = {slot.variable.name for slot in space.slots} - set(study.to_dict()["inputs"])
    for i, label in enumerate(space.theta_labels):
        if not box.discrete[i] and label.split(".")[0].split("[")[0] not in added:
            lower[i], upper[i] = whole.lower[index[label]], whole.upper[index[label]]
    return replace(box, lower=lower, upper=upper)


def _doubts(found: Narrowing, box: Box, space: InputSpace, output: str, n: int) -> list[str]:
    if not len(found.kept):
        return [
            f"No θ in the box fits the data, so nothing was narrowed: the closest CDF of {output} "
            f"is {min(found.distance, 1):.2f} from theirs, and chance explains {found.limit:.2f}. "
            "Check the output and its unit, or widen the ranges."
        ]
    doubts = []
    if found.distance > _BARELY_FITS * found.limit:
        doubts.append(
            "Even the best θ barely fits the data. The box may be narrow because the model or "
            "the old ranges are wrong, rather than because the data are precise."
        )
    old, new = found.before, found.after
    wider = box.upper - box.lower > (1 + _NOTICEABLE) * (new.upper - new.lower)
    for slot in (slot for slot in space.slots if isinstance(slot.variable, Toleranced)):
        if wider[where := slot.coordinates["mean"]].any():
            doubts.append(
                f"The data put the mean of {slot.variable.name} between "
                f"{new.lower[where].min():.8g} and {new.upper[where].max():.8g}. It keeps its "
                "drawing, whose drift reaches as far to either side, so the box is wider than that."
            )
            wider[where] = False
    if wider.any():
        doubts.append(
            "The copies of an input share one range, which must hold them all, so the box is wider "
            "than the data allow for some. Give each copy a name of its own to narrow it."
        )
    elif (new.upper - new.lower >= (1 - _NOTICEABLE) * (old.upper - old.lower)).all():
        doubts.append(
            f"These {n:,} observations narrow no range noticeably: they are too few, or the "
            "parameters can make up for one another."
        )
    if space.ellipsoids:
        doubts.append("Intervals in an ellipsoid keep their ranges, which define its shape.")
    return doubts


def _fixed_formulas(before: Study, after: Study) -> list[str]:
    kept = revision.formulas(after)
    lost = [field for field in revision.formulas(before) if field not in kept]
    text = (
        f"The updated study has numbers in place of the formula in {', '.join(lost[:8])}"
        f"{', ...' * (len(lost) > 8)}. They hold for the present constants, and do not follow them."
    )
    return [text] * bool(lost)


def _widened(before: ExtremeCases | None, after: ExtremeCases | None) -> list[str]:
    if before is None or after is None:
        return []
    low, high = before.pf.lower.span[0], before.pf.upper.span[1]
    below = after.pf.lower.span[1] < (1 - _SEARCH_ERROR) * low
    if below or after.pf.upper.span[0] > (1 + _SEARCH_ERROR) * high:
        return [
            "A bound on pF lies further out after the update than before, which a smaller box "
            "cannot cause: the search before it missed an extreme."
        ]
    return []


def _after(calls: int, progress: Progress | None) -> Progress | None:
    """Progress that goes on counting from `calls`."""
    return None if progress is None else lambda more: progress(calls + more)
