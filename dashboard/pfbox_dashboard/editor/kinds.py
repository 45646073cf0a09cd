"""The kinds of input that the editor offers, and the keys that each one takes."""

from collections.abc import Mapping
from typing import Any

from pfbox.inputs.families import FAMILIES
from pfbox.study.input_table import KINDS, forms

COMMON = ("size", "unit", "description")
WITH_DISTRIBUTION = ("truncate", "free", "epsilon_factor")
OTHERS = tuple(kind for kind in KINDS if kind != "dist")


def families(table: Mapping[str, Any]) -> list[str]:
    """The candidate families that pfbox knows, however they were spelt."""
    names = table.get("dist", [])
    names = names if isinstance(names, list) else [names]
    plain = ("".join(filter(str.isalpha, str(name).lower())) for name in names)
    return [name for name in dict.fromkeys(plain) if name in FAMILIES]


def kind_of(table: Mapping[str, Any]) -> str:
    """The first family, one of `OTHERS`, or "" if the table names neither."""
    return next(iter([*families(table), *(kind for kind in OTHERS if kind in table)]), "")


def form_of(table: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys that this input must have: of a family's forms, the nearest to those it has."""
    kind = kind_of(table)
    if kind not in FAMILIES:
        return (kind,) if kind else ()
    return max(forms(kind), key=lambda form: sum(key in table for key in form))


def allowed(kind: str) -> tuple[str, ...]:
    """The keys that an input of this kind may have, besides its form."""
    if kind not in FAMILIES:
        return COMMON
    return (*FAMILIES[kind].optional, *WITH_DISTRIBUTION, *COMMON)


def retyped(
    table: Mapping[str, Any], kind: str, spare: Mapping[str, Any], form: tuple[str, ...] = ()
) -> dict[str, Any]:
    """An input of another kind or form. It keeps the values that still apply, or once did."""
    known = {**spare, **table}
    head: dict[str, Any] = {}
    if kind in FAMILIES:
        head = {"dist": table["dist"] if kind == kind_of(table) else kind}

        def filled(keys: tuple[str, ...]) -> tuple[int, int]:
            present = [key for key in keys if known.get(key, "") != ""]
            return sum(key in table for key in present), len(present)

        form = form or max(forms(kind), key=filled)
    # The same two keys are a uniform's whole form, and only a beta's optional support.
    kept = [key for key in allowed(kind) if key in (table if "dist" in table else known)]
    extras = {key: known[key] for key in kept if known[key] != ""}
    return head | {key: known.get(key, "") for key in form or (kind,)} | extras
