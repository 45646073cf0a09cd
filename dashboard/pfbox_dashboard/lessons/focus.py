"""Which plots a step may show, and which controls its action needs. focus.js acts on the names."""

from collections.abc import Iterator, Mapping
from typing import Any

from pfbox_dashboard.model.inputs import chosen, dials
from pfbox_dashboard.model.state import State

# By view: the CSS classes of its cards. The other views are shown whole.
PLOTS = {
    "explore": ("answer", "lines", "along", "fuzzy", "input", "response"),
    "study": ("answer", "form"),
    "tolerance": ("bounds", "pinching", "design", "cheapest"),
    "inspections": ("answer", "damage", "history", "repair", "costs", "ranks"),
}


def controls_for(action: Mapping[str, Any], state: State) -> list[str]:
    """The way to each control that the action changes, from where the visitor is now."""
    return list(dict.fromkeys(_controls(action, state)))


def _controls(action: Mapping[str, Any], state: State) -> Iterator[str]:
    # An option that is taken away goes by itself with the change that it does not suit.
    given = {key: value for key, value in action.items() if value != "default"}
    for key, value in (given or action).items():
        if key == "view":
            yield f"tab:{value}"
        elif key == "inspection":
            yield from value
        elif key in ("inputs", "constants") and state.view == "study":
            yield from (f"field:{key}.{name}" for name in value)
        elif key in ("inputs", "constants"):
            yield from (x for name in value for x in _dials(state, name, value[name]))
        else:
            yield "chooser" if key == "input" else key


def _dials(state: State, name: str, change: Any) -> Iterator[str]:
    rows = dials(state.study, shown := chosen(state))
    if places := [place for place, row in enumerate(rows) if row.constant == name]:
        yield from (f"dial:{place}" for place in places)
    elif name != shown or not isinstance(change, Mapping):
        yield "chooser"
    else:
        ways = {row.key: f"dial:{place}" for place, row in enumerate(rows) if not row.formula}
        ways["epsilon_factor"] = "factor"
        yield from (ways.get(key, "tab:study") for key in change)
