"""What a report opens with: the answers to the design questions, and every warning."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pfbox import Design, OptimalDesign, Pinching, Result, Study, Tolerance
from pfbox.analyses.fuzzy import FuzzyProbability
from pfbox.bounds.result import BASES, Bound
from pfbox.display import Summary, digits_for, in_unit
from pfbox.targets import unit_of
from pfbox_dashboard.components.basis import WORDS, limits
from pfbox_dashboard.export.further import Omission
from pfbox_dashboard.plots.units import answer_text, figure

_MOST_DRIFTS = 8  # the table further down has them all
_TITLES: dict[type[Summary], str] = {
    Result: "Bounds",
    FuzzyProbability: "Bounds against ε",
    Tolerance: "Tolerable ε",
    Pinching: "What to measure",
    OptimalDesign: "Cheapest design",
}
_CONTEXT = re.compile(r"(?:(At ε = [^\s:]+|With \S+ pinched): )?(.*)", re.DOTALL)


class Conclusion(NamedTuple):
    question: str
    words: str
    support: str = ""  # its error, and what it rests on


def title_of(summary: Summary) -> str:
    if isinstance(summary, Design):
        return f"{summary.constant} at ε = {summary.epsilon:g}"
    return _TITLES.get(type(summary), type(summary).__name__)


def with_error(bound: Bound, allowable: float | None) -> str:
    """A bound and its interval, in the unit of the target."""
    unit, value = unit_of(allowable), answer_text(bound.pf, allowable)
    if bound.ci is None:
        return f"{value} (an approximation, with no interval)"
    ends = [figure(end, unit) for end in bound.ci][:: -1 if unit == "β" else 1]
    return f"{value} (95 % interval {' to '.join(ends)})"


def enclosed(result: Result) -> str:
    """The enclosure as a sentence, in the unit of the target."""
    found, unit = result.enclosure, unit_of(result.allowable)
    if found is None:
        return ""
    if not (unit and found.high):
        return limits(found)
    ends = in_unit(found.low, unit, "down"), in_unit(found.high, unit, "up")
    return f"Every pF that the inputs allow lies between {' and '.join(ends)} ({found.level()})."


def answers(
    study: Study, result: Result, others: Sequence[Summary], omissions: Sequence[Omission]
) -> list[Conclusion]:
    found = list(_causes(study, result))
    for kind in (Tolerance, Pinching, Design, OptimalDesign):
        for other in (other for other in others if type(other) is kind):
            found += _answered(study, other)
        for omission in (omission for omission in omissions if omission.kind is kind):
            cause = "Not found: see the warnings." if omission.failed else omission.cause
            found.append(Conclusion(_TITLES[kind], cause))
    return found


def _causes(study: Study, result: Result) -> Iterator[Conclusion]:
    advice = list(result.advice())
    if name := result.governing:
        own = result.requirements[name]
        passed = f"Where it is broken, {own.passed}." if own.passed else ""
        if len(result.requirements) > 1:
            bound = f"At worst, {name} alone has {with_error(own.upper, result.allowable)}."
            yield Conclusion("What governs", advice.pop(0), f"{bound} {passed}")
        else:
            text = study.to_dict()["model"]["require"][name]
            yield Conclusion("Requirement", f"{name}: {text}", passed)
    for words in advice:
        gain = max(result.upper.tightening.values())
        rough = " This is only a rough guide." * result.upper.rough
        support = f"1 % off the tolerance takes about {gain:.2g} % off that bound.{rough}"
        yield Conclusion("What to tighten", words, support)


def _answered(study: Study, summary: Summary) -> Iterator[Conclusion]:
    title = title_of(summary)
    if isinstance(summary, Tolerance):
        yield from _tolerable(summary)
    elif isinstance(summary, Pinching):
        yield Conclusion(title, summary.notes()[0])
    elif isinstance(summary, Design):
        yield Conclusion(title, *_window(summary))
    elif isinstance(summary, OptimalDesign):
        yield Conclusion(title, *_cheapest(study, summary))


def _tolerable(found: Tolerance) -> Iterator[Conclusion]:
    if found.epsilon is None:
        yield Conclusion(title_of(found), "None: the target is not sure to be met even at ε = 0.")
        return
    error = " (95 % interval {:.3g} to {:.3g})".format(*found.ci) if found.ci else ""
    words = f"The target is met up to ε = {found.epsilon:.3g}{error}."
    support = f"The upper bound there is {WORDS[found.verdict_basis]}."
    if found.enclosure:
        top = in_unit(found.enclosure.high, unit_of(found.allowable), "up")
        support += f" No worst case takes it beyond {top} ({found.enclosure.level()})."
    yield Conclusion(title_of(found), words, support)
    if rows := [(name, *drift.cells()) for name, drift in found.drift.items()]:
        shown, rest = rows[:_MOST_DRIFTS], rows[_MOST_DRIFTS:]
        means = ", ".join(f"{name} {mean}" for name, mean, *_ in shown)
        more = f" and {len(rest):,} more" * bool(rest)
        origins = " or ".join(dict.fromkeys(origin for _, _, origin, _ in shown))
        support = f"All the means may move so far at once, each from {origins}."
        yield Conclusion("Tolerable drift", f"{means}{more}.", support)


def _window(found: Design) -> tuple[str, str]:
    unit, digits = f" {found.unit}".rstrip(), digits_for(found.scanned, 4)
    best = "" if found.best is None else f", and is best near {found.best:.{digits}g}{unit}"
    low, high = (f"{end:.{digits}g}" for end in found.scanned)
    return (
        f"{found.constant} must be {found.in_words(4)}{unit}{best}.",
        f"Scanned from {low} to {high}{unit}. The upper bound is {WORDS[found.verdict_basis]}.",
    )


def _cheapest(study: Study, found: OptimalDesign) -> tuple[str, str]:
    values = ", ".join(
        f"{name} = {x:.12g} {study.units[name]}".rstrip() for name, x in found.values.items()
    )
    bound = f"At worst it has {with_error(found.upper, found.allowable)}."
    if found.verdict != "meets":
        return found.headline(), f"{values}. {bound}"
    present = found.present_objective
    against = "" if present is None else f", against {present:.4g} at present"
    return (
        f"{values}. Cost {found.objective:.4g}{against}.",
        f"{bound} It meets the target. {BASES[found.verdict_basis]} A cheaper design may exist.",
    )


def warnings(summaries: Sequence[Summary], omissions: Sequence[Omission]) -> dict[str, list[str]]:
    """Each warning once, with every place where it arose."""
    arisen = [pair for summary in summaries for pair in _arisen(summary)]
    arisen += [(_TITLES[x.kind], x.cause) for x in omissions if x.failed]
    found: dict[str, dict[str, None]] = {}
    for place, warning in arisen:
        context, text = _CONTEXT.findall(warning)[0]
        within = f", {context[0].lower()}{context[1:]}" if context else ""
        found.setdefault(text, {})[place + within] = None
    return {text: list(places) for text, places in found.items()}


def _arisen(summary: Summary) -> Iterator[tuple[str, str]]:
    title = title_of(summary)
    yield from ((title, warning) for warning in summary.warnings)
    if run := _run_of(summary):
        radius = f" at ε = {run.epsilon:g}" * isinstance(summary, FuzzyProbability)
        for name, own in run.requirements.items():
            news = (warning for warning in own.warnings if warning not in run.warnings)
            yield from ((f"{title}, requirement {name}{radius}", warning) for warning in news)


def _run_of(summary: Summary) -> Result | None:
    """The analysis inside a result, whose requirements have warnings of their own."""
    if isinstance(summary, FuzzyProbability):
        return summary.widest
    if isinstance(summary, Pinching):
        return summary.base
    if isinstance(summary, OptimalDesign):
        return summary.analysis
    return summary if isinstance(summary, Result) else None
