"""A draft's tables with a number for each formula, as far as its constants are filled in."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pfbox import InputError
from pfbox.models.parser import canonical
from pfbox.study.constants import ConstantFormulas, read_constant
from pfbox.study.design_table import read_design
from pfbox.study.spaces import SpaceTables
from pfbox_dashboard.editor import draft as drafts
from pfbox_dashboard.editor import names
from pfbox_dashboard.editor.draft import Draft


class Resolver:
    def __init__(self, draft: Draft) -> None:
        self._draft, self._constants, self._unfinished = draft, {}, set()
        for name, data in draft.get("constants", {}).items():
            try:
                self._constants[name] = read_constant(name, data)["value"]
            except InputError:
                self._constants[name] = np.array(np.nan)
                self._unfinished.add(canonical(name))
        define = drafts.named(draft)["model.define"]
        texts = {name: text for name, text in define.items() if isinstance(text, str)}
        self._formulas = ConstantFormulas(self._constants, texts, draft["inputs"])
        self._tables = SpaceTables({}, (), (), self._formulas, self._constants)

    def table(self, table: Mapping[str, Any], field: str) -> dict[str, Any] | None:
        """None while it waits for a constant. A fault of its own raises `InputError`."""
        try:
            return self._tables.resolved(table, field, self._constants)
        except InputError as error:
            value = table.get(error.field.rpartition(".")[2])
            if self._unfinished & set(names.constants_behind(self._draft, [value])):
                return None
            raise

    def check_design(self) -> None:
        design = self._draft["design"]
        if isinstance(cost := design.get("minimise"), str):
            self._formulas.model(cost, "design.minimise")
        # Only the whole study can tell whether a constant matters.
        read_design(design, self._formulas, self._constants, matters=lambda _: True)
