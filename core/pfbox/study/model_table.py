"""What every kind of `[model]` table is read against."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfbox.models.model import Sizes, Values


@dataclass(frozen=True)
class Context:
    inputs: Sizes
    constants: Values
    folder: Path | None  # of the study file; None when the study is not trusted
    inspection: Mapping[str, Any] | None

    @property
    def sizes(self) -> Sizes:
        """Of the inputs and the constants together."""
        constants = {name: len(c) if c.ndim else None for name, c in self.constants.items()}
        return {**constants, **self.inputs}
