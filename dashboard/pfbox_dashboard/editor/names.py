"""The names in a draft's formulas: which are needed, making them, and renaming them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from pfbox import InputError
from pfbox.models.formula import names_in
from pfbox.models.parser import canonical, is_name
from pfbox_dashboard.editor import cells, kinds
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import MODELS, Draft, Path

_NAME = re.compile(r"(?<![\w.])[^\W\d²³][^\W²³]*+(?!\s*\()")
_SIGN = re.compile(r"[<>]=?|[≤≥]")


def signs_in(text: str) -> int:
    """How many comparisons a formula makes outside its brackets; none if it cannot be read."""
    if not cells.is_formula(_SIGN.sub(" + ", text)):
        return 0
    return len(_SIGN.findall(cells.outside_brackets(text)))


def formulas(draft: Draft) -> dict[Path, str]:
    """Those of the model, with its requirements."""
    kind = drafts.model_kind(draft)
    found: dict[Path, Any] = {}
    if kind is not None:
        model = draft["model"]
        found |= {("model", key): model.get(key) for key in MODELS[kind][0]}
        for key in ("require", "define"):
            found |= {("model", key, name): text for name, text in model.get(key, {}).items()}
    return {path: text for path, text in found.items() if isinstance(text, str)}


def of_constants(draft: Draft) -> dict[Path, Any]:
    """The values that may hold formulas of the constants: parameters, and the cost."""
    return {
        path: value
        for path, value in drafts.cells(draft)
        if cells.takes_formulas(path) or path == ("design", "minimise")
    }


def constants_behind(draft: Draft, values: Iterable[Any]) -> list[str]:
    """The names in these values and in the named formulas behind them. All must be constants."""
    define = {canonical(name): x for name, x in drafts.named(draft)["model.define"].items()}
    found: dict[str, None] = {}
    waiting = [text for value in values for text in _texts(value)]
    for text in waiting:
        with suppress(InputError):
            new = [name for name in names_in(text) if name not in found]
            found |= dict.fromkeys(new)
            waiting += [define[name] for name in new if isinstance(define.get(name), str)]
    return list(found)


def used(draft: Draft) -> list[str] | None:
    """The names that the study needs, in order; None if that cannot be told."""
    if (kind := drafts.model_kind(draft)) is None:
        return None
    try:
        texts = [_SIGN.sub(" + ", text) for text in formulas(draft).values() if text]
        names = [name for text in texts for name in names_in(text) if name != MODELS[kind][1]]
    except InputError:
        return None
    return list(dict.fromkeys(names + constants_behind(draft, of_constants(draft).values())))


def new_input(draft: Draft) -> dict[str, Any]:
    """Toleranced after an input that is, and at first for requirements."""
    given = [table for table in draft["inputs"].values() if table not in kinds.BLANKS.values()]
    drawn = "nominal" in given[-1] if given else drafts.model_kind(draft) == "require"
    return dict(kinds.BLANKS["nominal" if drawn else "normal"])


def follow(draft: Draft, before: list[str] | None) -> None:
    """Make each unknown name an input, or a constant where only that will do.

    The untouched ones that only `before` used are dropped.
    """
    inputs, values = draft["inputs"], of_constants(draft)
    fixed, needed = constants_behind(draft, values.values()), used(draft)
    unused = set(inputs if before is None else before) - set(needed) if needed is not None else ()
    for name in [*unused, *fixed]:
        if inputs.get(name) in kinds.BLANKS.values():
            del inputs[name]
    for name in unused:
        if drafts.constant(draft, name).get("value") == "":
            drafts.remove_constant(draft, name)
    known = {canonical(name) for table in drafts.named(draft).values() for name in table}
    for name in fixed:
        if name not in known and is_name(name):
            known.add(name)
            # A constant that is a whole dimension has that dimension's unit.
            owners = (p[1] for p, x in values.items() if x == name and p[-1] in kinds.DIMENSIONS)
            unit = inputs.get(next(owners, ""), {}).get("unit")
            drafts.put(draft, ("constants", name), {"value": "", "unit": unit} if unit else "")
    blank = new_input(draft)
    inputs.update({n: dict(blank) for n in needed or () if n not in known and is_name(n)})


def check(draft: Draft, name: str, field: str) -> None:
    if not is_name(name) or len(name) > 60:
        raise InputError(field, "a name is up to 60 letters, digits and _, starting with a letter")
    if canonical(name) in {canonical(n) for table in drafts.named(draft).values() for n in table}:
        raise InputError(field, f"'{name}' is already in use")
    if name in ("pi", "π", MODELS[drafts.model_kind(draft) or "g"][1]):
        raise InputError(field, f"'{name}' has a meaning of its own in a formula")


def free(taken: Iterable[str], stem: str) -> str:
    taken = set(taken)
    return next(name for n in range(1, len(taken) + 2) if (name := f"{stem}{n}") not in taken)


def rename(draft: Draft, old: str, new: str) -> None:
    """Rename an input, a constant or a formula where it stands, and wherever it is used."""
    for path, value in (formulas(draft) | of_constants(draft)).items():
        drafts.put(draft, path, renamed(value, old, new))
    for link in drafts.links(draft):
        link["between"] = [renamed(str(label), old, new) for label in link["between"]]
    for table in (*drafts.named(draft).values(), draft.get("design", {}).get("vary", {})):
        rename_key(table, old, new)


def renamed(value: Any, old: str, new: str) -> Any:
    if isinstance(value, list):
        return [renamed(item, old, new) for item in value]
    if not isinstance(value, str):
        return value
    return _NAME.sub(lambda name: new if canonical(name[0]) == canonical(old) else name[0], value)


def rename_key(table: dict[str, Any], old: str, new: str) -> None:
    items = list(table.items())
    table.clear()
    table.update({new if name == old else name: value for name, value in items})


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, str) and value.strip(" +-").lower() not in cells.NOT_NAMES:
        yield value
