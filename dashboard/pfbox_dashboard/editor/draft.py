"""A draft is the tables of a study file, which need not be valid yet. These functions edit one.

A required value that has not been given is the empty string.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations
from typing import Any

from pfbox import InputError
from pfbox.models.formula import names_in
from pfbox.models.parser import canonical, is_name
from pfbox.study.input_table import MAX_INPUTS
from pfbox_dashboard.editor.kinds import form_of, measure_of

Draft = dict[str, Any]
Path = tuple[str | int, ...]

# By the key that says which kind a model is: its formulas, and the variable that they run over.
MODELS = {
    "g": (("g",), ""),
    "damage": (("damage", "threshold"), "t"),
    "crack_growth": (("crack_growth", "initial", "threshold"), "a"),
}
LINKS = ("correlation", "ellipsoid")
_TABLES = ("model", "inputs", "constants", "inspection", "analysis")
_OPTIONAL = ("constants", "model.define", "inspection", "analysis", *LINKS)
_REQUIRED = (*((link, "between") for link in LINKS), ("inspection", "mission_time"))
_NAME = re.compile(r"(?<![\w.])[^\W\d²³][^\W²³]*+(?!\s*\()")


def blank() -> Draft:
    return {"format": 1, "model": {"g": ""}, "inputs": {}}


def blank_input() -> dict[str, Any]:
    return {"dist": "normal", "mean": "", "std": ""}


def is_editable(data: Mapping[str, Any]) -> bool:
    """Whether `data` has the outline of a study, so that every fault in it can be mended."""
    if not (
        set(data) <= {"format", "title", "description", *_TABLES, *LINKS}
        and data.get("format", 1) == 1
        and all(isinstance(data.get(key, {}), dict) for key in _TABLES)
        and all(isinstance(data.get(key, []), list) for key in LINKS)
        and isinstance(data.get("model", {}).get("define", {}), dict)
        and {"model", "inputs"} <= set(data)
    ):
        return False
    tables = [*data["inputs"].values(), *(item for key in LINKS for item in data.get(key, []))]
    others = [data["model"], data.get("inspection", {}), data.get("analysis", {})]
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


def section_of(draft: Draft, name: str) -> str | None:
    return next((section for section, table in named(draft).items() if name in table), None)


def model_kind(draft: Mapping[str, Any]) -> str | None:
    """One of `MODELS`, or None for a model that is not made of formulas."""
    return next((key for key in MODELS if isinstance(draft["model"].get(key), str)), None)


def path_of(field: str) -> Path:
    """`correlation[0].rho` as ("correlation", 0, "rho")."""
    head, *rest = field.split(".")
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
    """Whether `path` is an input, a constant, a named formula or a link of the draft."""
    if path and path[0] in LINKS:
        return len(path) == 2 and path[1] in range(len(draft.get(str(path[0]), [])))
    return bool(path) and path[-1] in named(draft).get(field_of(path[:-1]), ())


def is_field(draft: Draft, path: Path) -> bool:
    """Whether text may be typed at `path`. A model that is not a formula has no such place."""
    if path[0] in ("inputs", *LINKS):
        return is_item(draft, path[:-1]) and str(path[-1]).isidentifier()
    if path[0] in ("analysis", "inspection"):
        return len(path) == 2 and str(path[1]).isidentifier()
    if path[0] == "model" and len(path) == 2:
        kind = model_kind(draft)
        return kind is not None and path[1] in {*draft["model"], *MODELS[kind][0]} - {"define"}
    return path in (("title",), ("description",)) or is_item(draft, path)


def is_required(draft: Draft, path: Path) -> bool:
    if path[0] == "inputs":
        return path[2] in form_of(draft["inputs"][path[1]])
    if path[0] == "correlation" and path[2:] == (measure_of(draft["correlation"][path[1]]),):
        return True
    if path[0] == "model" and len(path) == 2:
        return path[1] in MODELS[str(model_kind(draft))][0]
    return is_item(draft, path) or (path[0], path[-1]) in _REQUIRED


def cells(draft: Draft) -> Iterator[tuple[Path, Any]]:
    """Every value that has a field of its own."""

    def walk(path: Path, value: Any) -> Iterator[tuple[Path, Any]]:
        if isinstance(value, dict) and (len(path) < 2 or path == ("model", "define")):
            for key, item in value.items():
                yield from walk((*path, key), item)
        elif len(path) == 1 and path[0] in LINKS:
            for number, item in enumerate(value):
                yield from walk((*path, number), item)
        elif len(path) == 2 and path[0] in ("inputs", *LINKS):
            yield from (((*path, key), item) for key, item in value.items())
        else:
            yield path, value

    return walk((), draft)


def formulas(draft: Draft) -> dict[Path, str]:
    kind = model_kind(draft)
    found: dict[Path, Any] = {}
    if kind is not None:
        found |= {("model", key): draft["model"].get(key) for key in MODELS[kind][0]}
        found |= {("model", "define", n): text for n, text in named(draft)["model.define"].items()}
    return {path: text for path, text in found.items() if isinstance(text, str)}


def used_names(draft: Draft) -> list[str] | None:
    """The names that the formulas need, in order; None if that cannot be told."""
    if (kind := model_kind(draft)) is None:
        return None
    try:
        names = [name for text in formulas(draft).values() if text for name in names_in(text)]
    except InputError:
        return None
    return [name for name in dict.fromkeys(names) if name != MODELS[kind][1]]


def follow_formulas(draft: Draft, before: list[str] | None) -> None:
    """Add an input for each unknown name, and drop the untouched ones that only `before` used."""
    if (used := used_names(draft)) is None:
        return
    inputs, needed = draft["inputs"], set(used)
    for name in list(inputs) if before is None else before:
        if name not in needed and inputs.get(name) == blank_input():
            del inputs[name]
    known = {canonical(name) for table in named(draft).values() for name in table}
    inputs.update({name: blank_input() for name in used if name not in known and is_name(name)})


def check_name(draft: Draft, name: str, field: str) -> None:
    if not is_name(name) or len(name) > 60:
        raise InputError(field, "a name is up to 60 letters, digits and _, starting with a letter")
    if canonical(name) in {canonical(n) for table in named(draft).values() for n in table}:
        raise InputError(field, f"'{name}' is already in use")
    if name in ("pi", "π", MODELS[model_kind(draft) or "g"][1]):
        raise InputError(field, f"'{name}' has a meaning of its own in a formula")


def free_name(draft: Draft, stem: str) -> str:
    taken = {name for table in named(draft).values() for name in table}
    return next(name for n in range(1, len(taken) + 2) if (name := f"{stem}{n}") not in taken)


def rename(draft: Draft, old: str, new: str) -> None:
    """Rename an input, a constant or a formula where it stands, and wherever it is used."""

    def renamed(text: str) -> str:
        return _NAME.sub(
            lambda name: new if canonical(name[0]) == canonical(old) else name[0], text
        )

    for path, text in formulas(draft).items():
        put(draft, path, renamed(text))
    for link in _links(draft):
        link["between"] = [renamed(str(label)) for label in link["between"]]
    for table in named(draft).values():
        items = list(table.items())
        table.clear()
        table.update({new if name == old else name: value for name, value in items})


def unlink(draft: Draft, name: str) -> None:
    """Take an input out of its correlations and ellipsoids."""
    for link in _links(draft):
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
    taken = [{*map(str, other["between"])} for other in _links(draft)]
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


def _links(draft: Draft) -> list[dict[str, Any]]:
    links = [link for key in LINKS for link in draft.get(key, [])]
    return [link for link in links if isinstance(link.get("between"), list)]


def carried_over(draft: Any, old: Any, new: Any) -> Any:
    """`draft` with the changes that turned `old` into `new`. Where both changed, the draft wins."""
    if not all(isinstance(table, dict) for table in (draft, old, new)):
        return new if draft == old else draft
    merged = {
        key: carried_over(draft.get(key), old.get(key), new.get(key)) for key in {**draft, **new}
    }
    return {key: value for key, value in merged.items() if value is not None}
