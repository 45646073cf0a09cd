"""The one place that calls a model: it counts, caches, distributes and cancels the calls."""

import copy
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import numpy as np

from pfbox.arrays import Array
from pfbox.diagnostics import Diagnostic
from pfbox.errors import AnalysisError
from pfbox.execution.points import PaidPoint, unpacked
from pfbox.execution.supply import NOT_A_NUMBER, Supply
from pfbox.inputs.space import InputSpace
from pfbox.models.external import ExternalModel
from pfbox.models.model import Model, Values

# Told the number of model calls so far, also while waiting for one. It cancels by raising.
Progress = Callable[[int], None]

# A vectorised model that takes more in a call, or is asked for more at once, is too quick for a
# look at each point to pay, and its points would swell the cache.
_WIDEST_CALL, _LARGEST_BATCH = 1024, 2**15
_MOST_NAMED = 12  # inputs in the message about a point
_NO_MARGIN = "the model gave results whose margin is not a number"
_log = logging.getLogger("pfbox")


@dataclass(frozen=True)
class Undefined:
    """A point at which the model gave no value."""

    point: str
    reason: str

    def __str__(self) -> str:
        return f"g is undefined at {self.point}: {self.reason.rstrip('.')}."


class Evaluator:
    """Evaluates batches of physical points. Use it in a `with` block.

    With `strict`, the first undefined value ends the analysis, and the rest of its batch is
    not paid for.
    """

    def __init__(
        self,
        model: Model,
        space: InputSpace,
        *,
        workers: int = 1,
        scheduler: str | None = None,
        cache: Path | None = None,
        check_cache: bool = False,
        progress: Progress | None = None,
        strict: bool = False,
    ) -> None:
        self.model = model
        self.undefined = 0
        self.first_undefined: Undefined | None = None
        self._space, self._workers = space, workers
        self._progress, self._strict = progress, strict
        self._owner, self._calls = self, 0  # evaluators made by `of` share their owner's count
        self._supply = Supply(
            model, space.columns, self.report, workers, scheduler, cache, check_cache
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if self._owner is not self:
            return
        supply = self._supply
        if error is None:
            supply.check.conclude()
        if error is None and self._workers > 1 and self.model.vectorised and not supply.pool:
            _log.warning(
                "The workers had nothing to share, since every batch fitted in one call of the "
                "model. For a slow Python function, set vectorised = false or a small batch."
            )
        supply.close_pool()
        if supply.cache:
            supply.cache.close(finished=error is None)

    @property
    def calls(self) -> int:
        """Points asked for, repeats and stored ones included. Budgets and results count these."""
        return self._owner._calls

    @calls.setter
    def calls(self, count: int) -> None:
        self._owner._calls = count

    @property
    def paid(self) -> int:
        """Points at which the model really ran. It depends on the cache: steer nothing by it."""
        return self._supply.paid

    def __call__(self, x: Array, constants: Values) -> Array:
        """g at each row of `x`, and NaN where the model gave no value."""
        return self._evaluate(x, constants, each=False)[:, 0]

    def margins(self, x: Array, constants: Values) -> Array:
        """A column for each limit of each requirement, or the one column g. A row's least is g.

        These points are remembered for `known` even if the model is fast, unless they are many.
        """
        return self._evaluate(x, constants, each=True)

    def of(self, part: Model) -> "Evaluator":
        """The evaluator of a part of the model, such as one requirement. It needs no closing.

        It shares this one's `calls`, and its paid calls, workers and cache.
        """
        other = copy.copy(self)
        other.model, other.undefined, other.first_undefined = part, 0, None
        if other.model.simulator is not self.model.simulator:
            other._supply = Supply(other.model, self._space.columns, self.report)
        return other

    def begin(self, question: bytes) -> None:
        """So that a question which is asked again starts from what was `known` at first."""
        if self._supply.cache:
            self._supply.cache.begin(question)

    def known(
        self,
        constants: Values,
        runs: Literal["all", "earlier"] = "all",
        varying: Sequence[str] = (),
    ) -> tuple[Array, Array]:
        """The points that have been evaluated at these constants, and their `margins`.

        First come those of "earlier" runs, which are what the cache held when a run of this model
        last finished, and which stay the same throughout this run. Then come those of "this" run as
        they were asked, whatever the cache holds. The scalar constants in `varying` may have had
        any value, and each adds a last column to the points. One that the simulator does not read
        has its given value there.
        """
        supply = self._supply

        def fixed(text: str) -> dict[str, object]:
            return {name: name in varying or c for name, c in json.loads(text).items()}

        def wanted(text: str) -> bool:
            return text == given or (bool(varying) and fixed(text) == fixed(given))

        given = supply.keys.text(constants)
        points = supply.earlier(wanted)
        if runs != "earlier":
            stored = {(point.key, point.x) for point in points}
            asked = supply.memory.points.items()
            points += [each for key, each in asked if key not in stored and wanted(each.constants)]
        return self._with_margins(points, constants, varying)

    def remembered(self, constants: Values) -> list[PaidPoint]:
        """The calls with a value: a cache's at these constants, and then all of this run's."""
        supply = self._supply
        stored = supply.earlier(supply.keys.text(constants).__eq__)
        points = list({(p.key, p.x): p for p in [*stored, *supply.memory.points.values()]}.values())
        return [points[i] for i in np.flatnonzero(np.isfinite(self.unpack(points)[1]).all(axis=1))]

    def recall(self, points: Sequence[PaidPoint]) -> None:
        """Take what another run of this model `remembered` as calls of this one."""
        for point in points:
            self._supply.memory.add(point, None)

    def unpack(self, points: Sequence[PaidPoint]) -> tuple[Array, Array]:
        """Their inputs, and the simulator's outputs."""
        order = self._supply.keys.order
        x = unpacked((point.x for point in points), len(order))[:, np.argsort(order)]
        return x, unpacked((point.values for point in points), len(self.model.simulator.outputs))

    def cache_remarks(self) -> list[Diagnostic]:
        """What a result should say of the stored values that have been used so far."""
        return self._supply.check.remarks()

    def report(self) -> None:
        """Tell of the progress, which gives the caller a chance to cancel."""
        if self._progress:
            self._progress(self.calls)

    def _with_margins(
        self, points: list[PaidPoint], constants: Values, varying: Sequence[str]
    ) -> tuple[Array, Array]:
        x, values = self.unpack(points)
        margins = np.empty((len(x), self.model.limits))
        varied = np.empty((len(x), len(varying)))
        alike: dict[str, list[int]] = {}
        for row, point in enumerate(points):
            alike.setdefault(point.constants, []).append(row)
        for text, rows in alike.items():
            then = {**constants, **{name: np.array(c) for name, c in json.loads(text).items()}}
            margins[rows] = self._margins(x[rows], then, values[rows])
            varied[rows] = [float(then[name]) for name in varying]
        return np.hstack([x, varied]), margins

    def _margins(self, x: Array, constants: Values, values: Array) -> Array:
        inputs = {name: x[:, columns] for name, columns in self._space.columns.items()}
        return self.model.margins(inputs, constants, values)

    def _evaluate(self, x: Array, constants: Values, each: bool) -> Array:
        x = np.ascontiguousarray(x, dtype=float)
        cache, model = self._supply.cache, self.model
        if not (
            cache
            and isinstance(model.simulator, ExternalModel)
            and model.limits == 1
            and self._owner is self
        ):
            return self._supplied(x, constants, each)
        # A cache of format 1 holds a program's g, but not the outputs that it was made of.
        rows, g = self._supply.in_format_1(x, constants, self._margins)
        found, rest = np.empty((len(x), 1)), np.setdiff1d(np.arange(len(x)), rows)
        self.calls += len(rows)
        found[rows, 0], found[rest] = g, self._supplied(x[rest], constants, each)
        return found

    def _supplied(self, x: Array, constants: Values, each: bool) -> Array:
        model, supply = self.model, self._supply
        found = np.empty((len(x), model.limits if each else 1))
        few = min(supply.width, len(x)) <= _WIDEST_CALL and len(x) <= _LARGEST_BATCH
        by_point = not model.vectorised or (few and (each or model.slow))
        reasons: dict[int, str] = {}
        try:
            for rows, values, why in (supply.by_point if by_point else supply.whole)(x, constants):
                margins = values
                if each or model.simulator is not model:
                    margins = self._margins(x[rows], constants, values)
                found[rows] = margins if each or margins is values else margins.min(1)[:, None]
                self.calls += len(values)
                reasons |= why
                if self._strict and (missing := np.isnan(margins).any(axis=1)).any():
                    self._record(x, np.arange(len(x))[rows][missing], reasons)
                    raise AnalysisError(str(self.first_undefined))
                self.report()
        except BaseException:
            supply.close_pool()
            raise
        if (missing := np.isnan(found)).any():
            self._record(x, np.flatnonzero(missing.any(axis=1)), reasons)
        return found

    def _record(self, x: Array, rows: np.ndarray, reasons: dict[int, str]) -> None:
        self.undefined += len(rows)
        if len(rows) and self.first_undefined is None:
            row = min(reasons, default=rows[0])  # a crash says more than a NaN
            named = zip(self._space.labels[:_MOST_NAMED], x[row], strict=False)
            point = ", ".join(f"{label} = {value:.6g}" for label, value in named)
            point += ", ..." if x.shape[1] > _MOST_NAMED else ""
            plain = NOT_A_NUMBER if self.model.simulator is self.model else _NO_MARGIN
            self.first_undefined = Undefined(point, reasons.get(row, plain))
