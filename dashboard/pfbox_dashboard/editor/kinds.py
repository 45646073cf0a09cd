"""The kinds of input that the editor offers, and the keys that each one takes."""

from collections.abc import Mapping
from typing import Any

from pfbox.inputs.families import ANY, FAMILIES, family_named
from pfbox.study.dependence_tables import MEASURES
from pfbox.study.input_table import DRAWING, KINDS, forms, optional_keys

COMMON = ("size", "unit", "description")
WITH_DISTRIBUTION = ("truncate", "free", "epsilon_factor")
DISTS = (*FAMILIES, ANY)
OTHERS = tuple(kind for kind in KINDS if kind != "dist")
LIMITS = ("tolerance", "plus", "minus")
DIMENSIONS = ("nominal", *LIMITS)
BLANKS = {
    "normal": {"dist": "normal", "mean": "", "std": ""},
    "nominal": {"nominal": "", "tolerance": ""},
}


def families(table: Mapping[str, Any]) -> list[str]:
    """The candidate families that pfbox knows, however they were spelt."""
    names = table.get("dist", [])
    names = names if isinstance(names, list) else [names]
    return list(filter(None, dict.fromkeys(family_named(str(name)) for name in names)))


def rivals(table: Mapping[str, Any]) -> list[str]:
    """The other families that its parameters describe too, and any that are chosen already."""
    form, chosen = form_of(table), families(table)
    shared = "shape" not in form and bool({"mean", "lower"} & {*form}) and kind_of(table) != ANY
    alike = [name for name in FAMILIES if name in chosen or (shared and form in forms(name))]
    return [name for name in alike if name != kind_of(table)]


def measure_of(link: Mapping[str, Any]) -> str:
    """The key by which a correlation is given."""
    return next((key for key in MEASURES if key in link), "rho")


def kind_of(table: Mapping[str, Any]) -> str:
    """The first family, one of `OTHERS`, "nominal", or "" if the table names none."""
    if "nominal" in table:
        return "nominal"
    return next(iter([*families(table), *(kind for kind in OTHERS if kind in table)]), "")


def form_of(table: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys that this input must have: of a family's forms, the nearest to those it has."""
    kind = kind_of(table)
    if kind == "nominal":
        apart = "tolerance" not in table and {"plus", "minus"} <= table.keys()
        return (kind, "plus", "minus") if apart else (kind, "tolerance")
    if kind not in DISTS:
        return (kind,) if kind else ()
    return max(forms(kind), key=lambda form: sum(key in table for key in form))


def boxes_of(table: Mapping[str, Any]) -> tuple[str, ...]:
    """The fields of its row. One field holds a tolerance, however that is given."""
    return ("nominal", "tolerance") if "nominal" in table else form_of(table)


def has_mean_and_spread(form: tuple[str, ...]) -> bool:
    return "mean" in form and bool({"std", "cov", "variance"} & {*form})


def allowed(kind: str) -> tuple[str, ...]:
    """The keys that an input of this kind may have, besides its form."""
    if kind == "nominal":
        return ("drift", "cp", "dist", *WITH_DISTRIBUTION, *COMMON)
    if kind not in DISTS:
        return COMMON
    settings = ("epsilon_factor",) if kind == ANY else WITH_DISTRIBUTION
    return (*optional_keys(kind, by_moments=False), *settings, "epsilon_of", *COMMON)


def retyped(
    table: Mapping[str, Any], kind: str, spare: Mapping[str, Any], form: tuple[str, ...] = ()
) -> dict[str, Any]:
    """An input of another kind or form. It keeps the values that still apply, or once did."""
    known = {**spare, **table}
    head: dict[str, Any] = {}
    if kind == "nominal":
        drawn = table if kind in table else spare.get("drawing", {})
        head = {key: x for key, x in drawn.items() if key in (*DRAWING, "dist")}
        mean = "" if isinstance(known.get("mean"), list) else known.get("mean", "")
        extras = {key: known[key] for key in (*WITH_DISTRIBUTION, *COMMON) if key in table}
        labels = {key: known[key] for key in COMMON if key in known and not table}
        return (head or {"nominal": mean, "tolerance": ""}) | extras | labels
    if kind in DISTS:
        head = {"dist": table["dist"] if kind == kind_of(table) else kind}

        def filled(keys: tuple[str, ...]) -> tuple[int, int]:
            present = [key for key in keys if known.get(key, "") != ""]
            return sum(key in table for key in present), len(present)

        form = form or max(forms(kind), key=filled)
    # The same two keys are a uniform's whole form, and only a beta's optional support.
    kept = [key for key in allowed(kind) if key in (table if "dist" in table else known)]
    if "mean" in form or "location" in form_of(table):  # no shift was meant, or none applies
        kept = [key for key in kept if key != "location"]
    if not has_mean_and_spread(form):
        kept = [key for key in kept if key != "epsilon_of"]
    extras = {key: known[key] for key in kept if known[key] != ""}
    return head | {key: known.get(key, "") for key in form or (kind,)} | extras
