"""The Python that reproduces what is on screen."""

import json
import keyword
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pfbox import InputError, Study
from pfbox.bounds.options import Options
from pfbox.study.files import example
from pfbox.validation import plain
from pfbox_dashboard.model.scene import is_private
from pfbox_dashboard.model.settings import SETTINGS

_MACHINE = Options.model_fields.keys() - set(SETTINGS)
_WIDTH = 88


def python(
    study: Study, calls: Mapping[str, tuple[str, Mapping[str, Any]]], source: str = ""
) -> str:
    """A script that prints each of `calls`: by name, a function of pfbox and its keywords.

    `source` names the example that the study began as.
    """
    lines = ["import pfbox", "", *_study(study, source)]
    for name, (function, keywords) in calls.items():
        if function:
            variable = re.sub(r"[^a-z0-9]+|^(?=\d)", "_", name.lower())
            variable += "_" * (keyword.iskeyword(variable) or variable in ("study", "print"))
            given = {key: value for key, value in keywords.items() if key not in _MACHINE}
            lines += ["", _call(f"{variable} = pfbox.{function}", ["study"], given)]
            lines.append(f"print({variable})")
    return "\n".join(lines) + "\n"


def _study(study: Study, source: str) -> list[str]:
    tables = study.to_dict()
    del tables["format"]
    if any(map(callable, tables["model"].values())):
        raise InputError("model", "is a function, which cannot be written out")
    if source and is_private(base := example(source)) and is_private(study):
        removed = dict.fromkeys(base.to_dict().keys() - {"format"})
        changes = {key: value for key, value in (removed | tables).items() if key != "model"}
        return [_call(f"study = pfbox.load({_literal(source)}).replace", [], changes)]
    remark = ["# Run this in the folder of the study file, where the model's files are."]
    return [*remark * is_private(study), _call("study = pfbox.Study", [], tables)]


def _call(head: str, arguments: list[str], keywords: Mapping[str, Any]) -> str:
    given = [f"{key}={_literal(plain(x), 1, len(key))}" for key, x in keywords.items()]
    return _enclosed(f"{head}(", [*arguments, *given], ")", 0, 0)


def _literal(value: Any, depth: int = 0, taken: int = 0) -> str:
    if isinstance(value, dict):
        items = (f"{_literal(k)}: {_literal(x, depth + 1, len(k) + 4)}" for k, x in value.items())
        return _enclosed("{", items, "}", depth, taken)
    if isinstance(value, list):
        return _enclosed("[", (_literal(item, depth + 1) for item in value), "]", depth, taken)
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False) if value.isprintable() else repr(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    return repr(value)


def _enclosed(opening: str, items: Iterable[str], closing: str, depth: int, taken: int) -> str:
    items = list(items)
    flat = opening + ", ".join(items) + closing
    if "\n" not in flat and 4 * depth + taken + len(flat) < _WIDTH:
        return flat
    margin = "    " * depth
    return "".join([f"{opening}\n", *(f"{margin}    {item},\n" for item in items), margin, closing])
