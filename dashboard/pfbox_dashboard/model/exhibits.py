"""The results that views have on screen, kept so that they can be exported."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from pfbox import OptimalDesign, Study
from pfbox.analyses.crossing import Supported
from pfbox.api.learning import is_on_stand_in, is_unchecked, without_calls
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
    episodes: tuple | None = None  # those of the stand-in, if it was worked out on one


_offered: WeakKeyDictionary[State, dict[str, Exhibit]] = WeakKeyDictionary()


def offer(
    state: State,
    function: str,
    summary: Summary,
    keywords: Mapping[str, Any],
    name: str = "",
    subject: Study | None = None,
) -> None:
    """Put a result of the current study and controls among the exports.

    It replaces the last one of that `name`, by default the function's. With `function` empty,
    its tables are exported but no Python for it. `subject` is the study that was analysed.
    """
    episodes = None
    if subject and is_on_stand_in(subject):
        # Such a result is a claim that the target is met, which nothing has checked.
        if isinstance(summary, Supported | OptimalDesign) and is_unchecked(summary.warnings):
            return
        summary, episodes = without_calls(summary), state.episodes
    exhibit = Exhibit(function, dict(keywords), summary, state.study, state.options, episodes)
    _offered.setdefault(state, {})[name or function] = exhibit
    state.param.trigger("exhibited")


def current(state: State) -> dict[str, Exhibit]:
    """The full results, by name, that belong to the study and the controls as they now stand."""
    found = {}
    if state.settled:
        found["bounds"] = Exhibit("analyse", state.options, state.result, state.study, {})
    for name, exhibit in _offered.get(state, {}).items():
        same = exhibit.study == state.study and exhibit.controls == state.options
        if same and exhibit.episodes in (None, state.episodes):
            found[name] = exhibit
    return found
