"""A draft is the tables of a study file, which need not be valid yet. These functions edit one.

A required value that has not been given is the empty string.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from typing import Any

from pfbox import InputError
from pfbox.models.parser import canonical, is_name
from pfbox.study.input_table import MAX_INPUTS
from pfbox_dashboard.editor.kinds import form_of, measure_of

Draft = dict[str, Any]
Path = tuple[str | int, ...]

# By the key that says which kind a model is: its formulas, and the variable that they run over.
MODELS = {
    "g": (("g",), ""),
    "require": ((), ""),
    "damage": (("damage", "threshold"), "t"),
    "crack_growth": (("crack_growth", "initial", "threshold"), "a"),
}
LINKS = ("correlation", "ellipsoid")
_TABLES = ("model", "inputs", "constants", "inspection", "design", "analysis")
_NESTED = (("model", "define"), ("model", "require"), ("design", "vary"))
_OPTIONAL = ("constants", "model.define", "inspection", "analysis", *LINKS)
_REQUIRED = (*((link, "between") for link in LINKS), ("inspection", "mission_time"))


def blank() -> Draft:
    return {"format": 1, "model": {"g": ""}, "inputs": {}}


def is_editable(data: Mapping[str, Any]) -> bool:
    """Whether `data` has the outline of a study, so that every fault in it can be mended."""
    if not (
        set(data) <= {"format", "title", "description", *_TABLES, *LINKS}
        and data.get("format", 1) == 1
        and all(isinstance(data.get(key, {}), dict) for key in _TABLES)
        and all(isinstance(data.get(key, []), list) for key in LINKS)
        and all(isinstance(data.get(key, {}).get(inner, {}), dict) for key, inner in _NESTED)
        and {"model", "inputs"} <= set(data)
    ):
        return False
    tables = [*data["inputs"].values(), *(item for key in LINKS for item in data.get(key, []))]
    others = [data["model"], *(data.get(key, {}) for key in ("inspection", "design", "analysis"))]
    others += [x for x in data.get("constants", {}).values() if isinstance(x, dict)]
    others += [data.get("design", {}).get("vary", {})]
    names = [name for section in named(data).values() for name in section]
    return (
        all(isinstance(table, dict) for table in tables)
        and all(key.isidentifier() for table in tables + others for key in table)
        and all(map(is_name, names))
        and len(set(map(canonical, names))) == len(names)
        and len(tables) + len(names) <= 3 * MAX_INPUTS
    )


def named(draft: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The tables that give meaning to names, by their dotted path."""
    return {
        "inputs": draft["inputs"],
        "constants": draft.get("constants", {}),
        "model.define": draft["model"].get("define", {}),
    }


def has_lost_an_item(old: Draft, new: Draft) -> bool:
    """Whether a name, a requirement or a link is gone. A change of kind loses nothing."""
    before, after = (set().union(*named(draft).values()) for draft in (old, new))
    required = old["model"].get("require", {})
    return (
        not before <= after
        or not set(required) <= set(new["model"].get("require", required))
        or len(links(new)) < len(links(old))
    )


def section_of(draft: Draft, name: str) -> str | None:
    return next((section for section, table in named(draft).items() if name in table), None)


def model_kind(draft: Mapping[str, Any]) -> str | None:
    """One of `MODELS`, or None for a model that is not made of formulas."""
    model = draft["model"]
    if "python" in model or "command" in model:  # whose requirements are about its outputs
        return None
    kinds = (key for key in MODELS if isinstance(model.get(key), str if MODELS[key][0] else dict))
    return next(kinds, None)


def path_of(field: str) -> Path:
    """`correlation[0].rho` as ("correlation", 0, "rho")."""
    head, *rest = field.split(".", 2 if field.startswith("model.require.") else -1)
    if found := re.fullmatch(r"(correlation|ellipsoid)\[([0-9]{1,6})\]", head):
        return (found[1], int(found[2]), *rest)
    return (head, *rest)


def field_of(path: Path) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)[1:]


def put(draft: Draft, path: Path, value: Any) -> None:
    """Set the value at `path`; None removes it, and then any table that this leaves empty."""
    table: Any = draft
    for key in path[:-1]:
        table = table[key] if isinstance(key, int) else table.setdefault(key, {})
    if value is not None:
        table[path[-1]] = value
        return
    with suppress(KeyError):
        del table[path[-1]]
    if not table and field_of(path[:-1]) in _OPTIONAL:
        put(draft, path[:-1], None)


def is_item(draft: Draft, path: Path) -> bool:
    """Whether `path` is an input, a constant, a named formula, a requirement or a link."""
    if path[:2] == ("model", "require"):
        return len(path) == 3 and path[2] in draft["model"].get("require", ())
    if path and path[0] in LINKS:
        return len(path) == 2 and path[1] in range(len(draft.get(str(path[0]), [])))
    return bool(path) and path[-1] in named(draft).get(field_of(path[:-1]), ())


def is_field(draft: Draft, path: Path) -> bool:
    """Whether text may be typed at `path`. A model that is not a formula has no such place."""
    if path[0] in ("inputs", *LINKS):
        return is_item(draft, path[:-1]) and str(path[-1]).isidentifier()
    if path[0] == "constants" and len(path) == 3:
        return is_item(draft, path[:2]) and str(path[2]).isidentifier()
    if path[:2] == ("design", "vary"):
        known = {*draft.get("constants", ()), *draft.get("design", {}).get("vary", ())}
        return len(path) == 3 and path[2] in known
    if path[0] in ("analysis", "inspection", "design"):
        return len(path) == 2 and str(path[1]).isidentifier()
    if path[0] == "model" and len(path) == 2:
        kind = model_kind(draft)
        keys = {*draft["model"], *MODELS[kind][0]} if kind else set()
        return path[1] in keys and path not in _NESTED
    return path in (("title",), ("description",)) or is_item(draft, path)


def is_required(draft: Draft, path: Path) -> bool:
    if path[0] == "inputs":
        return path[2] in form_of(draft["inputs"][path[1]])
    if path[0] == "constants" and path[2:] == ("value",):
        return True
    if path[0] == "correlation" and path[2:] == (measure_of(draft["correlation"][path[1]]),):
        return True
    if path[0] == "model" and len(path) == 2:
        return path[1] in MODELS[str(model_kind(draft))][0]
    return is_item(draft, path) or (path[0], path[-1]) in _REQUIRED


def cells(draft: Draft) -> Iterator[tuple[Path, Any]]:
    """Every value that has a field of its own."""

    def walk(path: Path, value: Any) -> Iterator[tuple[Path, Any]]:
        if isinstance(value, dict) and (len(path) < 2 or path in _NESTED):
            for key, item in value.items():
                yield from walk((*path, key), item)
        elif len(path) == 1 and path[0] in LINKS:
            for number, item in enumerate(value):
                yield from walk((*path, number), item)
        elif len(path) == 2 and path[0] in ("inputs", *LINKS):
            yield from (((*path, key), item) for key, item in value.items())
        elif path[0] == "constants" and isinstance(value, dict):
            for key, item in ({"value": ""} | value).items():
                yield path if key == "value" else (*path, key), item
        else:
            yield path, value

    return walk((), draft)


def constant(draft: Draft, name: str) -> dict[str, Any]:
    """As a table with `value`, however it is written. Empty if there is none."""
    if name not in (constants := draft.get("constants", {})):
        return {}
    return constants[name] if isinstance(constants[name], dict) else {"value": constants[name]}


def remove_constant(draft: Draft, name: str) -> None:
    put(draft, ("constants", name), None)
    if name in draft.get("design", {}).get("vary", {}):
        del draft["design"]["vary"][name]
        tidy_design(draft)


def tidy_design(draft: Draft) -> None:
    """`[design]` has both its keys while either says anything."""
    design = {"minimise": "", "vary": {}} | draft.get("design", {})
    put(draft, ("design",), design if any(design.values()) else None)


def unlink(draft: Draft, name: str) -> None:
    """Take an input out of its correlations and ellipsoids."""
    for link in links(draft):
        kept = [label for label in link["between"] if str(label).partition("[")[0] != name]
        if kept != link["between"]:
            link["between"] = kept if len(kept) > 1 else None
    for key in set(LINKS) & set(draft):
        put(draft, (key,), [x for x in draft[key] if x.get("between", "") is not None] or None)


def labels(draft: Draft, link: str) -> list[str]:
    """The scalar inputs that a correlation, or an ellipsoid, may name."""
    found: list[str] = []
    for name, table in draft["inputs"].items():
        if ("interval" in table) == (link == "ellipsoid") and len(found) < MAX_INPUTS:
            size = table.get("size")
            is_vector = isinstance(size, int) and size <= MAX_INPUTS
            found += [f"{name}[{i}]" for i in range(size)] if is_vector else [name]
    return found


def new_link(draft: Draft, link: str) -> dict[str, Any]:
    """A correlation or an ellipsoid between the first two inputs that have none yet."""
    taken = [{*map(str, other["between"])} for other in links(draft)]
    free = labels(draft, link)
    if link == "ellipsoid":
        used = set().union(*taken)
        free = [label for label in free if label not in used]
    pairs = {frozenset(between) for between in taken}
    pair = next((p for p in combinations(free, 2) if frozenset(p) not in pairs), None)
    if pair is None:
        needs = "interval inputs" if link == "ellipsoid" else "random inputs"
        raise InputError(link, f"needs two {needs} that are not linked yet")
    return {"between": list(pair)} | ({"rho": ""} if link == "correlation" else {})


def links(draft: Draft) -> list[dict[str, Any]]:
    found = [link for key in LINKS for link in draft.get(key, [])]
    return [link for link in found if isinstance(link.get("between"), list)]


def carried_over(draft: Any, old: Any, new: Any) -> Any:
    """`draft` with the changes that turned `old` into `new`. Where both changed, the draft wins."""
    if not all(isinstance(table, dict) for table in (draft, old, new)):
        return new if draft == old else draft
    merged = {
        key: carried_over(draft.get(key), old.get(key), new.get(key)) for key in {**draft, **new}
    }
    return {key: value for key, value in merged.items() if value is not None}
