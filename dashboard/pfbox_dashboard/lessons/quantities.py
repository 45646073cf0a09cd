"""The numbers that a lesson may quote, and the results that they are read from."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from pfbox import Study, analyse, optimise, pinch, schedule, tolerance
from pfbox.api.inspections import UNUSED
from pfbox.api.keywords import inapplicable
from pfbox.api.questions import NOT_FOR_PINCH
from pfbox.geometry.cases import cases, trace_of
from pfbox.geometry.paving import pave
from pfbox_dashboard.model import exhibits
from pfbox_dashboard.model.scene import Scene
from pfbox_dashboard.model.state import State

Findings = Mapping[str, Any]  # exact results, by source
DRAWN = frozenset(["paving", "stack"])  # sources that only a plot works out, from the bounds
# The plots that have the page work out each source. The bounds are always worked out.
PLOTS_OF = {
    "tolerance": ("fuzzy", "bounds"),
    "pinch": ("pinching", "ranks"),
    "optimise": ("cheapest",),
    "schedule": ("damage", "history", "repair", "costs"),
    "paving": ("lines",),
    "stack": ("response",),
}
_CALLS: dict[str, tuple[Callable[..., Any], Collection[str]]] = {
    "bounds": (analyse, ()),
    "schedule": (schedule, UNUSED),
    "tolerance": (tolerance, ["epsilon"]),
    "pinch": (pinch, NOT_FOR_PINCH),
    "optimise": (optimise, inapplicable(optimise)),
}


class Quotable(NamedTuple):
    source: str
    kind: str  # how it is printed
    read: Callable[..., Any]  # of the source's result, and of an input's name if it takes one


def _failures(result: Any) -> int | None:
    estimate = result.upper.estimate
    return round(estimate.pf * estimate.evaluations) if estimate.method == "mc" else None


def _lines(result: Any) -> int | None:
    lines = trace_of(result, "upper").lines
    return None if lines is None else len(lines.feet)


def _radii(result: Any) -> tuple[float, ...]:
    return trace_of(result, "upper").radii


QUANTITIES = {
    "lower": Quotable("bounds", "probability", lambda x: x.lower.pf),
    "upper": Quotable("bounds", "probability", lambda x: x.upper.pf),
    "error": Quotable("bounds", "error", lambda x: x.upper.ci[1] / x.upper.pf - 1),
    "verdict": Quotable("bounds", "verdict", lambda x: x.verdict),
    "allowable": Quotable("bounds", "target", lambda x: x.allowable),
    "epsilon": Quotable("bounds", "number", lambda x: x.epsilon),
    "calls": Quotable("bounds", "count", lambda x: x.evaluations),
    "failures": Quotable("bounds", "count", _failures),
    "lines": Quotable("bounds", "count", _lines),
    "radius": Quotable("bounds", "radius", lambda x: _radii(x)[-1]),
    "first_radius": Quotable("bounds", "radius", lambda x: _radii(x)[0]),
    "enclosure": Quotable("bounds", "at most", lambda x: x.enclosure.high),
    "proved": Quotable("paving", "at least", lambda x: x.limits[0]),
    "worst_case": Quotable("stack", "range", lambda x: x.worst_case),
    "rss": Quotable("stack", "range", lambda x: x.rss),
    "tolerable": Quotable("tolerance", "number", lambda x: x.epsilon),
    "cheapest": Quotable(
        "optimise", "cost", lambda x: x.objective if x.verdict == "meets" else None
    ),
    "cost": Quotable("schedule", "cost", lambda x: x.cost["total"].upper),
    "share.": Quotable("pinch", "share", lambda x, name: x.sensitivity[name]),
}


def quantity_of(name: str) -> Quotable | None:
    """`name` is a key of `QUANTITIES`, and then an input's name if that key ends in a dot."""
    return QUANTITIES.get("".join(name.partition(".")[:2]))


def source_of(name: str, scene: Scene) -> str:
    quantity = quantity_of(name)
    assert quantity is not None
    planned = quantity.source == "bounds" and scene.view == "inspections"
    return "schedule" if planned else quantity.source


def read(name: str, result: Any) -> Any:
    """None if the result has no such number, as Monte Carlo has no lines."""
    quantity = quantity_of(name)
    assert quantity is not None
    try:
        return quantity.read(result, *name.split(".", 1)[1:])
    except (AttributeError, LookupError, TypeError, ZeroDivisionError):
        return None


def on_screen(state: State) -> dict[str, Any]:
    """What the page has for the controls as they are. A preview or a stand-in's is left out."""
    shown = exhibits.current(state).items()
    found = {name: x.summary for name, x in shown if name in _CALLS and x.episodes is None}
    if state.status != "exact":
        found.pop("bounds", None)
    return found


def worked_out(
    study: Study,
    options: Mapping[str, Any],
    sources: Collection[str],
    progress: Callable[[int], None] | None = None,
    known: Findings | None = None,
) -> dict[str, Any]:
    """`known` with the other `sources`, by the same calls that the page makes."""
    found = dict(known or {})
    drawn = DRAWN.intersection(sources) - found.keys()
    for source, (call, unused) in _CALLS.items():
        if source not in found and (source in sources or (drawn and source == "bounds")):
            given = {key: value for key, value in options.items() if key not in unused}
            found[source] = call(study, progress=progress, **given)
    if drawn:
        with cases(study, found["bounds"], progress) as both:
            if "paving" in drawn:
                found["paving"] = next(iter(pave(both, "upper")[-1:]), None)
            if "stack" in drawn:
                found["stack"] = both.stack(both.held()[0]) if both.requirements else None
    return found
