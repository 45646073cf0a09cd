"""The one place that calls a model: it counts, caches, distributes and cancels the calls.

A batch is cut into calls in a way that depends on the model alone. So the numbers are the same
to the last bit on any number of workers, even if a row's value depends on its place in an array.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Self

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import AnalysisError
from pfbox.execution.cache import Cache
from pfbox.execution.calls import PROBES, Call, Caller, CallOutcome, broken_model, probe_rows
from pfbox.execution.processes import LocalPool
from pfbox.inputs.space import InputSpace
from pfbox.models.model import Model, Values

if TYPE_CHECKING:
    from pfbox.execution.cluster import ClusterPool

# Told the number of model calls so far, also while waiting for one. It cancels by raising.
Progress = Callable[[int], None]

_MOST_VALUES = 2**20  # in one call, which bounds its memory. It decides the cache's keys too
_POLL = 0.1  # s between chances to cancel while a call runs
_MOST_NAMED = 12  # inputs in the message about a point
_NOT_A_NUMBER = "it is not a number"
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
        progress: Progress | None = None,
        strict: bool = False,
    ) -> None:
        self.model = model
        self.calls = 0  # points asked for, whether or not the cache had them
        self.undefined = 0
        self.first_undefined: Undefined | None = None
        self._labels = space.labels
        self._caller = Caller(model, space.columns)
        most = model.batch if model.vectorised else 1
        self._width = max(1, min(most, _MOST_VALUES // len(space.labels)))  # points in a call
        self._workers, self._scheduler = workers, scheduler
        self._progress, self._strict = progress, strict
        self._has_answered = False
        self._pool: LocalPool | ClusterPool | None = None
        self._cache = None if cache is None else Cache(Path(cache), self._caller)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None and self._workers > 1 and self.model.vectorised and not self._pool:
            _log.warning(
                "The workers had nothing to share, since every batch fitted in one call of the "
                "model. For a slow Python function, set vectorised = false or a small batch."
            )
        self._close_pool()
        if self._cache:
            self._cache.close()

    def __call__(self, x: Array, constants: Values) -> Array:
        """g at each row of `x`, and NaN where the model gave no value."""
        x = np.ascontiguousarray(x, dtype=float)
        g = np.empty(len(x))
        starts: Iterable[int] = range(0, len(x), self._width)
        probes: set[int] = set()
        if not self._has_answered and self._width < PROBES <= len(x) // self._width:
            probes = set((probe_rows(len(x) // self._width) * self._width).tolist())
            starts = [*sorted(probes), *(start for start in starts if start not in probes)]
        has_answered = self._has_answered
        calls = ((i, Call(x[i : i + self._width], constants, has_answered)) for i in starts)
        reasons: dict[int, str] = {}
        try:
            for start, outcome in self._outcomes(calls, several=len(x) > self._width):
                g[start : start + len(outcome.g)] = outcome.g
                self.calls += len(outcome.g)
                if outcome.reason:
                    reasons[start + outcome.row] = outcome.reason
                missing = np.isnan(outcome.g)
                if self._strict and missing.any():
                    self._record(x, start + np.flatnonzero(missing), reasons)
                    raise AnalysisError(str(self.first_undefined))
                if not missing.all():
                    self._has_answered = True
                elif start in probes and not self._has_answered:
                    probes.remove(start)
                    if not probes:
                        raise broken_model(reasons[min(reasons)] if reasons else _NOT_A_NUMBER)
                self.report()
        except BaseException:
            self._close_pool()
            raise
        self._record(x, np.flatnonzero(np.isnan(g)), reasons)
        return g

    def _outcomes(
        self, calls: Iterable[tuple[int, Call]], several: bool
    ) -> Iterator[tuple[int, CallOutcome]]:
        """Each call's outcome as it finishes, by then safe in the cache."""
        shared = self._workers > 1 and (several or not self.model.vectorised)
        elsewhere = shared or self.model.isolated or self._scheduler is not None
        running: dict[Future[CallOutcome], tuple[int, Call]] = {}
        finished: SimpleQueue[Future[CallOutcome]] = SimpleQueue()

        def collect() -> tuple[int, CallOutcome]:
            while True:
                try:
                    future = finished.get(timeout=_POLL)
                except Empty:
                    self.report()
                else:
                    start, call = running.pop(future)
                    return start, self._keep(call, self._opened_pool().result(future))

        for start, call in calls:
            if self._cache and (known := self._cache.get(call)):
                yield start, known
            elif elsewhere:
                pool = self._opened_pool()
                running[future := pool.submit(call)] = start, call
                future.add_done_callback(finished.put)
                while len(running) >= pool.capacity or not finished.empty():
                    yield collect()
            else:
                yield start, self._keep(call, self._caller.run(call))
        while running:
            yield collect()

    def _keep(self, call: Call, outcome: CallOutcome) -> CallOutcome:
        if self._cache:
            self._cache.put(call, outcome)
        return outcome

    def _opened_pool(self) -> "LocalPool | ClusterPool":
        if self._pool is None:
            if self._scheduler is None:
                self._pool = LocalPool(self._caller, self._workers)
            else:
                from pfbox.execution.cluster import ClusterPool

                self._pool = ClusterPool(self._caller, self._scheduler)
        return self._pool

    def _close_pool(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.close()

    def report(self) -> None:
        """Tell of the progress, which gives the caller a chance to cancel."""
        if self._progress:
            self._progress(self.calls)

    def _record(self, x: Array, rows: np.ndarray, reasons: dict[int, str]) -> None:
        self.undefined += len(rows)
        if len(rows) and self.first_undefined is None:
            row = min(reasons, default=rows[0])  # a crash says more than a NaN
            named = zip(self._labels[:_MOST_NAMED], x[row], strict=False)
            point = ", ".join(f"{label} = {value:.6g}" for label, value in named)
            point += ", ..." if x.shape[1] > _MOST_NAMED else ""
            self.first_undefined = Undefined(point, reasons.get(row, _NOT_A_NUMBER))
