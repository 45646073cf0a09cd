"""The top level of a study file, and the names that its tables give."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from pfbox.errors import InputError
from pfbox.models.parser import canonical, is_name
from pfbox.study.input_table import MAX_INPUTS
from pfbox.validation import Table, Whole

FORMAT = 1


class StudyTable(Table):
    format: Whole = FORMAT
    title: str = ""
    description: str = ""
    model: dict[str, Any]
    constants: dict[str, Any] = Field(default_factory=dict)
    inputs: dict[str, Any]
    correlation: tuple[Any, ...] = ()
    ellipsoid: tuple[Any, ...] = ()
    inspection: dict[str, Any] | None = None
    design: dict[str, Any] | None = None
    analysis: dict[str, Any] = Field(default_factory=dict)

    @property
    def definitions(self) -> dict[str, str]:
        """The named formulas, before the model's own table has been checked."""
        define = self.model.get("define")
        items = define.items() if isinstance(define, dict) else ()
        return {name: x for name, x in items if isinstance(name, str) and isinstance(x, str)}


def read_outline(data: Mapping[str, Any]) -> StudyTable:
    """Check the keys and the names. The tables inside are left to their own readers."""
    if isinstance(version := data.get("format", FORMAT), int | float) and version != FORMAT:
        raise InputError("format", f"this version of pfbox reads format 1, not {version}")
    for key in ("correlation", "ellipsoid"):
        if isinstance(data.get(key), Mapping):
            raise InputError(key, f"must be a list of tables: write [[{key}]], not [{key}]")
    table = StudyTable.read(data, "")
    if not table.inputs:
        raise InputError("inputs", "the study needs at least one input")
    if len(table.inputs) > MAX_INPUTS:
        raise InputError("inputs", f"has {len(table.inputs):,} inputs; the limit is {MAX_INPUTS:,}")
    seen = set()
    for section, names in (("inputs", table.inputs), ("constants", table.constants)):
        for name in names:
            field = f"{section}.{name[:60]}"
            if not is_name(name):
                raise InputError(field, "a name is letters, digits and _, and starts with a letter")
            if canonical(name) in seen:
                raise InputError(field, "an input or a constant already has this name")
            seen.add(canonical(name))
    return table
