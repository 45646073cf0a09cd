"""The results that views have on screen, kept so that they can be exported."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from pfbox import Study
from pfbox.display import Summary
from pfbox_dashboard.model.state import State


@dataclass(frozen=True, eq=False)
class Exhibit:
    """`summary` is what `pfbox.<function>(study, **keywords)` returned."""

    function: str
    keywords: Mapping[str, Any]
    summary: Summary
    study: Study
    controls: Mapping[str, Any]


_offered: WeakKeyDictionary[State, dict[str, Exhibit]] = WeakKeyDictionary()


def offer(
    state: State, function: str, summary: Summary, keywords: Mapping[str, Any], name: str = ""
) -> None:
    """Put a result of the current study and controls among the exports.

    It replaces the last one of that `name`, by default the function's. With `function` empty,
    its tables are exported but no Python for it.
    """
    exhibit = Exhibit(function, dict(keywords), summary, state.study, state.options)
    _offered.setdefault(state, {})[name or function] = exhibit


def current(state: State) -> dict[str, Exhibit]:
    """The exact results, by name, that belong to the study and the controls as they now stand."""
    found = {}
    if state.status == "exact":
        found["bounds"] = Exhibit("analyse", state.options, state.result, state.study, {})
    for name, exhibit in _offered.get(state, {}).items():
        if exhibit.study == state.study and exhibit.controls == state.options:
            found[name] = exhibit
    return found
