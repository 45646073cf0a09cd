"""What the form shows of a draft: fields with their faults, and inputs in rows and groups."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr

from pfbox import InputError
from pfbox.inputs.toleranced import Toleranced
from pfbox.models.parser import canonical
from pfbox.study.input_table import read_input
from pfbox_dashboard.editor import cells, drawing, kinds, names
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor.draft import Draft
from pfbox_dashboard.editor.faults import NEEDED
from pfbox_dashboard.editor.resolved import Resolver
from pfbox_dashboard.editor.words import family_words

FEW = 12  # up to so many inputs need neither groups nor a search
_LEAST_GROUP = 3
_LEVELS = np.linspace(-2.6, 2.6, 27)


@dataclass(frozen=True)
class Cell:
    field: str
    text: str
    fault: str = ""
    varies: bool = False  # among the inputs of a group

    @property
    def key(self) -> str:
        return self.field.rpartition(".")[2]

    @property
    def error(self) -> str:
        """The fault, unless it is only that the value is still to come."""
        return "" if self.fault == NEEDED else self.fault


@dataclass
class Group:
    """Inputs whose names differ only in a number. An input alone is a group of one."""

    stem: str
    names: list[str] = field(default_factory=list)


class Layout:
    """`refusal` is a change that was turned down: its field, its text and the cause."""

    def __init__(
        self, draft: Draft, faults: Mapping[str, str], refusal: Cell | None = None, search: str = ""
    ) -> None:
        self.draft, self.refusal = draft, refusal
        self.faults = {**faults, **({refusal.field: refusal.fault} if refusal else {})}
        self._values = {drafts.field_of(path): (path, x) for path, x in drafts.cells(draft)}
        self._words = search.casefold().split()
        self._resolver = Resolver(draft)
        used = names.used(draft)
        self._used = None if used is None else set(used)
        self._by_item: dict[str, dict[str, str]] = {}
        for at, cause in self.faults.items():
            self._by_item.setdefault(".".join(at.split(".")[:2]), {})[at] = cause

    def cell(self, at: str, otherwise: Any = "") -> Cell:
        if self.refusal and self.refusal.field == at:
            return self.refusal
        path, value = self._values.get(at, (drafts.path_of(at), otherwise))
        if path[0] == "inputs" and path[2:] == ("tolerance",):
            causes = (self.faults.get(f"inputs.{path[1]}.{key}", "") for key in kinds.LIMITS)
            return Cell(at, drawing.show(self.draft["inputs"][path[1]]), max(causes))
        return Cell(at, cells.show(value, path), self.faults.get(at, ""))

    def sketch(self, name: str) -> "Sketch | None":
        try:
            table = self._resolver.table(self.draft["inputs"][name], f"inputs.{name}")
        except InputError:
            return None
        return None if table is None else sketch(table)

    def shared(self, group: Group, key: str) -> Cell:
        """One key of a group's inputs. Its text is empty unless they all have the same."""
        members = [self.cell(f"inputs.{name}.{key}") for name in group.names]
        varies = len({cell.text for cell in members}) > 1
        fault = next((cell.fault for cell in members if cell.fault), "")
        return Cell(f"group.{group.stem}.{key}", "" if varies else members[0].text, fault, varies)

    def faults_of(self, name: str) -> dict[str, str]:
        return self._by_item.get(f"inputs.{name}", {})

    def is_unused(self, name: str) -> bool:
        return self._used is not None and canonical(name) not in self._used

    def matches(self, name: str, value: Any = "") -> bool:
        """Whether an item has every word of the search in its name, kind, unit or description."""
        if isinstance(value, dict):
            words = [value.get(key, "") for key in ("unit", "description", "between")]
            value = [kinds.kind_of(value), *words, "unfinished" * bool(self.faults_of(name))]
        text = f"{name} {value}".casefold()
        return all(word in text for word in self._words)

    def groups(self) -> list[Group]:
        """The inputs that match the search. Only those of one kind and form share a group."""
        inputs = self.draft["inputs"]
        found: dict[tuple[Any, ...], Group] = {}
        for name, table in inputs.items():
            if self.matches(name, table):
                stem = re.sub(r"_?\d.*", "", name) or name if len(inputs) > FEW else name
                alike = stem, kinds.kind_of(table), kinds.boxes_of(table)
                found.setdefault(alike, Group(stem)).names.append(name)
        groups: list[Group] = []
        stems: dict[str, int] = {}
        for group in found.values():
            if len(group.names) < _LEAST_GROUP:
                groups += [Group(name, [name]) for name in group.names]
            else:
                stems[group.stem] = count = stems.get(group.stem, 0) + 1
                groups.append(Group(group.stem + f" ({count})" * (count > 1), group.names))
        return groups


def badges(table: Mapping[str, Any]) -> list[str]:
    """What an input has that its folded row would hide."""
    found = [f"or {family_words(family)}" for family in kinds.families(table)[1:]]
    if "nominal" in table:
        found = [family for family in kinds.families(table) if family != "normal"]
    if table.get("epsilon_of") == "std":
        found.append("ε moves its mean by deviations")
    for key, words in {
        "drift": "drift {}",
        "cp": "Cp {}",
        "size": "{} copies",
        "truncate": "truncated, {}",
        "free": "distribution-free",
        "epsilon_factor": "radius {} × ε",
        "location": "shifted by {}",
        "lower": "from {}",
        "upper": "up to {}",
    }.items():
        if table.get(key, False) is not False and key not in kinds.form_of(table):
            found.append(words.format(cells.show(table[key], ("inputs", "", key))[:40]))
    return found


@dataclass(frozen=True)
class Sketch:
    """The two bounding CDFs of an input, as SVG points in a box of 60 by 20."""

    left: str
    right: str
    words: str
    follows: str = ""  # from a drawing: the limits and the deviation


def sketch(table: Mapping[str, Any]) -> Sketch | None:
    text = json.dumps({k: x for k, x in table.items() if k not in kinds.COMMON}, default=str)
    return (_sketch if len(text) < 1000 else _sketch.__wrapped__)(text)


@lru_cache(maxsize=512)
@np.errstate(all="ignore")
def _sketch(text: str) -> Sketch | None:
    try:
        variable = read_input("x", json.loads(text))
    except InputError:
        return None
    low, high = variable.focal(_LEVELS, 0.0)
    span = high[-1] - low[0]
    if not np.isfinite([*low, *high, span]).all():
        return None

    def points(x: Any, order: int) -> str:
        across = 1 + 58 * (x - low[0]) / span if span else np.full_like(x, 30)
        pairs = zip(across[::order], (19 - 18 * ndtr(_LEVELS))[::order], strict=True)
        return " ".join(f"{a:.1f},{b:.1f}" for a, b in pairs)

    start, end = variable.focal(np.array([-1.645, 1.645]), 0.0)
    words = f"At least 90 % of it lies between {start[0]:.4g} and {end[1]:.4g}, before ε widens it."
    words = words if variable.aleatory else "An interval."
    follows = _follows(variable) if isinstance(variable, Toleranced) else ""
    return Sketch(points(low, 1), points(high, -1), words, follows)


def _follows(dimension: Toleranced) -> str:
    def span(ends: tuple[float, float], digits: int) -> str:
        return " to ".join(dict.fromkeys(f"{end:.{digits}g}" for end in ends))

    mean, std = (dimension.parameters[key] for key in ("mean", "std"))
    return f"Limits {span(dimension.limits, 10)}, mean {span(mean, 10)}, std {span(std, 3)}"
