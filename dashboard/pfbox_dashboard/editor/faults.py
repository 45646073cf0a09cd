"""Every fault of a draft, by field. A study itself reports only the first."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pfbox import InputError
from pfbox.bounds.options import StudyOptions
from pfbox.models.parser import parse
from pfbox.study.dependence_tables import read_correlation, read_ellipsoid
from pfbox.study.input_table import InputTable, read_input
from pfbox_dashboard.editor import cells, kinds
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import Draft

NEEDED = "needs a value"
_OPTIONAL_TEXT = ("title", "description", "unit", "time_unit", "damage_unit")


def faults(draft: Draft, first: InputError, check: Callable[[Draft], Any]) -> dict[str, str]:
    """`check` reads a whole draft as a study, and raised `first` for this one."""
    found = {}
    for path, value in drafts.cells(draft):
        if path[0] == "inputs" and path[-1] not in InputTable.model_fields:
            continue  # reading the input will name the key that was meant
        optional = path[-1] in _OPTIONAL_TEXT and path[-2:-1] not in (("constants",), ("define",))
        if value in ("", []) and not optional:
            found[drafts.field_of(path)] = NEEDED
        elif cause := cells.fault(value, path):
            found[drafts.field_of(path)] = cause
    unread = {field.rpartition(".")[0] for field in found} | set(found)
    for field, read in _parts(draft).items():
        try:
            if field not in unread:
                read()
        except InputError as error:
            found.setdefault(error.field, error.cause)
    if found and not any(field.startswith("model") for field in found):
        found |= _in_formulas(draft, check)
    return found or {first.field: first.cause}


def _parts(draft: Draft) -> dict[str, Callable[[], Any]]:
    """The parts that can be checked without the rest."""
    parts: dict[str, Callable[[], Any]] = {}
    for path, text in drafts.formulas(draft).items():
        parts[drafts.field_of(path)] = partial(parse, text, drafts.field_of(path))
    for name, table in draft["inputs"].items():
        parts[f"inputs.{name}"] = partial(read_input, name, table)
    for key, read in zip(drafts.LINKS, (read_correlation, read_ellipsoid), strict=True):
        for number, table in enumerate(draft.get(key, [])):
            parts[f"{key}[{number}]"] = partial(read, number, table)
    return parts | {"analysis": partial(StudyOptions.read, draft.get("analysis", {}), "analysis")}


def _in_formulas(draft: Draft, check: Callable[[Draft], Any]) -> dict[str, str]:
    """Check the formulas against stand-ins for the inputs, which may not be filled in yet."""
    if drafts.model_kind(draft) is None:
        return {}
    inputs = {
        name: {"interval": [0, 1]} | {key: table[key] for key in kinds.COMMON if key in table}
        for name, table in draft["inputs"].items()
    }
    constants = {
        name: [1] * len(value) if isinstance(value, list) else 1
        for name, value in draft.get("constants", {}).items()
    }
    trial = {key: draft[key] for key in ("model", "inspection") if key in draft}
    try:
        check(trial | {"inputs": inputs, "constants": constants})
    except InputError as error:
        if error.field.startswith("model"):
            return {error.field: error.cause}
    return {}
