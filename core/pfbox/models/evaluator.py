"""The one place that calls a model: it counts the calls, reports progress and records failures."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Model, Values

# Told the number of model calls so far. It cancels the analysis by raising.
Progress = Callable[[int], None]


@dataclass(frozen=True)
class Undefined:
    """A point at which the model gave no value."""

    point: str
    reason: str


class Evaluator:
    """Evaluates batches of physical points. Use it in a `with` block."""

    def __init__(
        self,
        model: Model,
        space: InputSpace,
        *,
        workers: int = 1,
        scheduler: str | None = None,
        cache: Path | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.model = model
        self.calls = 0  # points asked for, whether or not the cache had them
        self.undefined = 0
        self.first_undefined: Undefined | None = None
        self._space = space
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        pass

    def __call__(self, x: Array, constants: Values) -> Array:
        """g at each row of `x`, and NaN where the model gave no value."""
        g = np.empty(len(x))
        width = max(1, 2**20 // x.shape[1]) if self.model.vectorised else 1
        for start in range(0, len(x), width):
            g[start : start + width] = self._batch(x[start : start + width], constants)
            self.calls += len(g[start : start + width])
            if self._progress:
                self._progress(self.calls)
        return g

    def _batch(self, x: Array, constants: Values) -> Array:
        reason = "it is not a number"
        try:
            g = self.model(self._space.split(x), constants)
        except InputError:
            raise
        except Exception as error:
            if len(x) > 1:
                return np.concatenate([self._batch(point[None], constants) for point in x])
            g, reason = np.full(1, np.nan), f"{type(error).__name__}: {error}"
        missing = np.isnan(g)
        self.undefined += int(missing.sum())
        if missing.any() and self.first_undefined is None:
            named = zip(self._space.labels[:12], x[missing][0], strict=False)
            point = ", ".join(f"{label} = {value:.6g}" for label, value in named)
            self.first_undefined = Undefined(point + (", ..." if x.shape[1] > 12 else ""), reason)
        return g
