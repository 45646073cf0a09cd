"""What each edit does to a draft. `Editor` checks the result, and keeps the history."""

from collections.abc import Mapping
from typing import Any

from pfbox import InputError
from pfbox.study.input_table import NUMBERS
from pfbox.validation import plain
from pfbox_dashboard.editor import cells, drawing, kinds, names
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import Draft, Path

Spare = dict[str, dict[str, Any]]  # what a change of kind set aside, by name; "" is the model
SECTIONS = {"constant": "constants", "formula": "model.define"}
_STEMS = {"input": "x", "constant": "c", "formula": "f"}
_FORMULAS = {*NUMBERS, *drafts.MODELS, "formula", "initial", "threshold"}  # keys of a `Spare`


def write(draft: Draft, path: Path, text: str, spare: Spare) -> None:
    """Put typed text in a field."""
    if path[0] == "inputs" and _write_dimension(draft, path, text):
        return
    value = cells.read(text, path)
    if value in ("", []) or value is False or (path[-1], value) == ("epsilon_of", "value"):
        value = "" if drafts.is_required(draft, path) else None
    if path[0] == "constants":
        table = drafts.constant(draft, str(path[1])) | {(*path, "value")[2]: value}
        table = {key: x for key, x in table.items() if x is not None}
        path, value = path[:2], table["value"] if list(table) == ["value"] else table
    drafts.put(draft, path, value)
    if path[0] == "design":
        drafts.tidy_design(draft)
    # One sign alone may state the failure, as R - S <= 0 does, so the form asks about that.
    if path == ("model", "g") and names.signs_in(text) > 1:
        choose_model(draft, "require", spare)


def _write_dimension(draft: Draft, path: Path, text: str) -> bool:
    """Deal with what a drawing gives. False if this is a value like any other."""
    name, key, field = str(path[1]), str(path[2]), drafts.field_of(path)
    table = draft["inputs"][name]
    if "nominal" not in table:
        if key not in NUMBERS or "plus" not in drawing.tolerance_in(text):
            return False
        if key != "mean" or any(table.get(k, "") != "" for k in kinds.form_of(table) if k != key):
            raise InputError(field, "two deviations are a tolerance; write a range as 18 to 22")
        table = draft["inputs"][name] = kinds.retyped(table, "nominal", {})
        key = "nominal"
    if key == "dist":
        table["dist"] = text.strip()
        if text.strip() in ("", "normal"):
            del table["dist"]
        else:
            table.pop("cp", None)
        return True
    if key not in ("nominal", "tolerance"):
        return False
    try:
        keys = drawing.read(text, key) if text.strip() else {key: ""}
    except ValueError as error:
        if cells.is_formula(text):  # left in the draft, it would pass for arithmetic
            raise InputError(field, str(error)) from None
        keys = {key: text.strip()}
    if "unit" in keys and table.get("unit", keys["unit"]) != keys["unit"]:
        raise InputError(field, f"{name} is in {table['unit']}, and units are not converted")
    if keys.keys() & set(kinds.LIMITS):
        table = {k: x for k, x in table.items() if k in keys or k not in kinds.LIMITS}
    table |= keys
    draft["inputs"][name] = {k: table[k] for k in kinds.DIMENSIONS if k in table} | table
    return True


def add(draft: Draft, what: str) -> str:
    kind = drafts.model_kind(draft)
    if what in drafts.LINKS:
        link = drafts.new_link(draft, what)
        draft.setdefault(what, []).append(link)
        return f"{what}[{len(draft[what]) - 1}]"
    if what == "requirement" and kind == "require":
        field = f"model.require.{names.free(draft['model']['require'], 'r')}"
    elif what in _STEMS and (kind or what != "formula"):
        taken = (name for table in drafts.named(draft).values() for name in table)
        field = f"{SECTIONS.get(what, 'inputs')}.{names.free(taken, _STEMS[what])}"
    else:
        raise InputError("study", f"this study takes no {what[:60]}")
    drafts.put(draft, drafts.path_of(field), names.new_input(draft) if what == "input" else "")
    return field


def remove(draft: Draft, path: Path) -> None:
    if not (drafts.is_item(draft, path) or path == ("design",)):
        raise InputError(drafts.field_of(path), "is not in the study")
    before = names.used(draft)
    if path[0] == "constants":
        drafts.remove_constant(draft, str(path[1]))
        return
    drafts.put(draft, path, None)
    if path[0] == "inputs":
        drafts.unlink(draft, str(path[1]))
    elif path[:2] in (("model", "require"), ("design",)):
        names.follow(draft, before)


def rename_requirement(draft: Draft, path: Path, new: str) -> None:
    field = drafts.field_of(path)
    if not drafts.is_item(draft, path):
        raise InputError(field, "is not in the study")
    if not 0 < len(new) <= 60 or not new.isprintable():
        raise InputError(field, "a requirement's name is from 1 to 60 characters")
    if new != path[2] and new in draft["model"]["require"]:
        raise InputError(field, f"'{new}' is already in use")
    names.rename_key(draft["model"]["require"], str(path[2]), new)


def retype(
    draft: Draft, name: str, kind: str, form: tuple[str, ...], spare: dict[str, Any]
) -> None:
    table = draft["inputs"].get(name, {})
    spare |= {key: value for key, value in table.items() if value != ""}
    if "nominal" in table:
        spare["drawing"] = dict(table)
    if name in draft.get("constants", {}):
        if kind == "constant":
            return
        spare["constant"] = draft["constants"][name]
        spare |= {k: x for k, x in drafts.constant(draft, name).items() if k in kinds.COMMON}
        drafts.remove_constant(draft, name)
    elif name in drafts.named(draft)["model.define"]:
        spare["formula"] = draft["model"]["define"][name]
        drafts.put(draft, ("model", "define", name), None)
    if kind not in SECTIONS:
        draft["inputs"][name] = kinds.retyped(table, kind, spare, form)
        return
    draft["inputs"].pop(name, None)
    drafts.unlink(draft, name)
    labels = {key: table[key] for key in ("unit", "description") if key in table}
    blank = {"value": "", **labels} if labels and kind == "constant" else ""
    drafts.put(draft, (*SECTIONS[kind].split("."), name), spare.get(kind, blank))


def choose_model(draft: Draft, kind: str, set_aside: Spare, margin: str = "") -> None:
    """`margin` is the g that the present requirements amount to, if that is known."""
    old, spare = draft["model"], set_aside.setdefault("", {})
    spare |= old | {key: draft[key] for key in draft if key == "inspection"}
    model: dict[str, Any] = {key: spare.get(key, "") for key in drafts.MODELS[kind][0]}
    if kind == "require":
        model = {"require": _requirements(old.get("g", ""), spare)}
    elif kind == "g":
        model["g"] = model["g"] or margin
    draft["model"] = model | {key: old[key] for key in old if key == "define"}
    plan = plain(spare.get("inspection", {"mission_time": ""}))
    drafts.put(draft, ("inspection",), plan if drafts.MODELS[kind][1] else None)
    for name, table in draft["inputs"].items():
        if table in kinds.BLANKS.values():
            draft["inputs"][name] = names.new_input(draft)
    names.follow(draft, None)


def _requirements(g: str, spare: dict[str, Any]) -> Mapping[str, str]:
    if names.signs_in(g):
        return {"r1": spare.pop("g")}
    if any(spare.get("require", {}).values()):
        return dict(spare["require"])
    return {"r1": g and f"{g} > 0"}


def rename_spare(set_aside: Spare, old: str, new: str) -> None:
    """So that what comes back with an old kind uses the new name."""

    def rename(table: Mapping[str, Any], all_formulas: bool = False) -> dict[str, Any]:
        found = dict(table)
        for key, value in table.items():
            if key in ("require", "drawing"):
                found[key] = rename(value, key == "require")
            elif all_formulas or key in _FORMULAS:
                found[key] = names.renamed(value, old, new)
        return found

    set_aside.update({name: rename(table) for name, table in set_aside.items()})
    if old in set_aside:
        set_aside[new] = set_aside.pop(old)
