"""Every fault of a draft, by field. A study itself reports only the first."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pfbox import InputError
from pfbox.bounds.options import StudyOptions
from pfbox.models.parser import parse
from pfbox.models.requirements import MAX_REQUIREMENTS
from pfbox.study.constants import read_constant
from pfbox.study.dependence_tables import read_correlation, read_ellipsoid
from pfbox.study.input_table import InputTable, read_input
from pfbox_dashboard.editor import cells, drawing, kinds, names
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import Draft, Path
from pfbox_dashboard.editor.resolved import Resolver

NEEDED = "needs a value"
_OPTIONAL_TEXT = ("title", "description", "unit", "time_unit", "damage_unit")


def faults(draft: Draft, first: InputError, check: Callable[[Draft], Any]) -> dict[str, str]:
    """`check` reads a whole draft as a study, and raised `first` for this one."""
    found = {}
    for path, value in drafts.cells(draft):
        if path[0] == "inputs" and path[-1] not in InputTable.model_fields:
            continue  # reading the input will name the key that was meant
        optional = path[-1] in _OPTIONAL_TEXT and not drafts.is_item(draft, path)
        if value in ("", []) and not optional:
            found[drafts.field_of(path)] = NEEDED
        elif cause := _unreadable(value, path):
            found[drafts.field_of(path)] = cause
    if "design" in draft and not draft["design"].get("vary"):
        found["design.vary"] = "give at least one constant a range in which it may vary"
    unread = {field.rpartition(".")[0] for field in found} | set(found)
    for field, read in _parts(draft).items():
        try:
            if field not in unread:
                read()
        except InputError as error:
            is_value = field.startswith("constants.") and error.field == f"{field}.value"
            found.setdefault(field if is_value else error.field, error.cause)
    if drafts.model_kind(draft) == "require":
        found = _in_requirements(draft, check) | found
    elif found and not any(field.startswith("model") for field in found):
        found |= _in_formulas(draft, check)
    return found or {first.field: first.cause}


def _unreadable(value: Any, path: Path) -> str | None:
    if path[0] == "inputs" and path[-1] in ("nominal", "tolerance") and isinstance(value, str):
        try:
            if not cells.is_formula(value):
                drawing.read(value, str(path[-1]))
        except ValueError as error:
            return str(error)
    return cells.fault(value, path)


def _parts(draft: Draft) -> dict[str, Callable[[], Any]]:
    """The parts that can be checked without the rest."""
    resolver = Resolver(draft)

    def check(read: Callable[[Any, Any], Any], key: str | int, table: Any, field: str) -> None:
        if (numbers := resolver.table(table, field)) is not None:
            read(key, numbers)

    parts: dict[str, Callable[[], Any]] = {}
    for path, text in names.formulas(draft).items():
        if path[1] != "require":
            parts[drafts.field_of(path)] = partial(parse, text, drafts.field_of(path))
    for name, data in draft.get("constants", {}).items():
        parts[f"constants.{name}"] = partial(read_constant, name, data)
    for name, table in draft["inputs"].items():
        parts[f"inputs.{name}"] = partial(check, read_input, name, table, f"inputs.{name}")
    for key, read in zip(drafts.LINKS, (read_correlation, read_ellipsoid), strict=True):
        for number, table in enumerate(draft.get(key, [])):
            parts[f"{key}[{number}]"] = partial(check, read, number, table, f"{key}[{number}]")
    if "design" in draft:
        parts["design"] = resolver.check_design
    return parts | {"analysis": partial(StudyOptions.read, draft.get("analysis", {}), "analysis")}


def _in_requirements(draft: Draft, check: Callable[[Draft], Any]) -> dict[str, str]:
    """Each alone, so that each has its fault."""
    model = draft["model"]
    found: dict[str, str] = {}
    for name, text in list(model["require"].items())[:MAX_REQUIREMENTS]:
        found |= _in_formulas(draft | {"model": model | {"require": {name: text}}}, check)
    return found


def _in_formulas(draft: Draft, check: Callable[[Draft], Any]) -> dict[str, str]:
    """Check the formulas against stand-ins for the inputs, which may not be filled in yet."""
    if drafts.model_kind(draft) is None:
        return {}
    inputs = {
        name: {"interval": [0, 1]} | {key: table[key] for key in kinds.COMMON if key in table}
        for name, table in draft["inputs"].items()
    }
    values = {
        name: drafts.constant(draft, name).get("value") for name in draft.get("constants", {})
    }
    constants = {name: [1] * len(x) if isinstance(x, list) else 1 for name, x in values.items()}
    trial = {key: draft[key] for key in ("model", "inspection") if key in draft}
    try:
        check(trial | {"inputs": inputs, "constants": constants})
    except InputError as error:
        if error.field.startswith("model"):
            return {error.field: error.cause}
    return {}
