"""A simulator's outputs at a batch of points: from memory, from the cache, or by paying for them.

A batch is cut into calls in a way that depends on the model and on what the run has asked before.
So the numbers are the same to the last bit on any number of workers, even if a row's value depends
on its place in an array.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.execution.cache import Cache
from pfbox.execution.cache_check import CacheCheck, Reduction
from pfbox.execution.calls import PROBES, Call, Caller, CallOutcome, broken_model, probe_rows
from pfbox.execution.points import Memory, PaidPoint, PointKeys, packed, unpacked
from pfbox.execution.processes import LocalPool
from pfbox.models.model import RESULT, Dependencies, Model, Values

if TYPE_CHECKING:
    from pfbox.execution.cluster import ClusterPool

NOT_A_NUMBER = "it is not a number"
_MOST_VALUES = 2**20  # in one call, which bounds its memory. It decides the cache's keys too
_POLL = 0.1  # s between chances to cancel while a call runs


class Delivery(NamedTuple):
    """Some rows of a batch, with a column for each of the simulator's outputs."""

    rows: slice | Indices
    values: Array
    reasons: dict[int, str]  # why a call crashed, by row of the batch


class Supply:
    def __init__(
        self,
        model: Model,
        columns: dict[str, slice | int],
        report: Callable[[], None],
        workers: int = 1,
        scheduler: str | None = None,
        cache: Path | None = None,
        check_cache: bool = False,
    ) -> None:
        self._simulator, self._caller = model.simulator, Caller(model.simulator, columns)
        self._report, self._workers, self._scheduler = report, workers, scheduler
        self.keys = PointKeys(self._caller)
        most = model.batch if model.vectorised else 1
        self.width = max(1, min(most, _MOST_VALUES // len(self.keys.order)))  # points in a call
        self.memory = Memory(self.keys.most)
        self.paid = 0  # points at which the simulator has run
        self.pool: LocalPool | ClusterPool | None = None
        self.cache = None if cache is None else Cache(Path(cache), model, self._caller, self.keys)
        dependencies = self.cache.dependencies if self.cache else Dependencies()
        self.check = CacheCheck(self._simulator, dependencies, check_cache, self._afresh)
        self._has_answered = False
        self._looked_at: set[bytes] = set()  # earlier points that the check has been shown

    def whole(self, x: Array, constants: Values) -> Iterator[Delivery]:
        """With no look at single points, which would cost a fast model more than it saves."""
        for start, values, reasons in self._cut(x, constants, []):
            yield Delivery(slice(start, start + len(values)), values, reasons)

    def by_point(self, x: Array, constants: Values) -> Iterator[Delivery]:
        """No point is run that this run has met before, or that the cache holds."""
        simulator, memory = self._simulator, self.memory
        keys = self.keys.of_points(x, constants)
        if simulator.noisy and not simulator.seeded:
            keys = [memory.numbered(key) for key in keys]
        answers = {key: memory.answers[key] for key in keys if key in memory.answers}
        alike: dict[bytes, list[int]] = {}
        for row, key in enumerate(keys):
            alike.setdefault(key, []).append(row)

        def delivery(some: Iterable[bytes]) -> Delivery:
            rows = sorted(row for key in some for row in alike[key])
            values = unpacked((answers[keys[row]][0] for row in rows), len(simulator.outputs))
            reasons = {row: reason for row in rows if (reason := answers[keys[row]][1])}
            return Delivery(np.array(rows), values, reasons)

        try:
            if answers:
                yield delivery(answers)
            if new := [key for key in alike if key not in answers]:
                old = {keys[row]: value for row, value in self._inherited(x, constants)}
                if inherited := [key for key in new if key in old]:
                    answers |= {key: (old[key], None) for key in inherited}
                    yield delivery(inherited)
                new = [key for key in new if key not in old]
                first = x[[alike[key][0] for key in new]]
                for start, values, reasons in self._cut(first, self.keys.read(constants), new):
                    for i, answer in enumerate(packed(values), start):
                        answers[new[i]] = answer, reasons.get(i)
                    yield delivery(new[start : start + len(values)])
        finally:  # a cancelled batch keeps what it has paid for
            text = self.keys.text(constants)
            for key, point in zip(keys, packed(x[:, self.keys.order]), strict=True):
                if key in answers:
                    memory.add(PaidPoint(key, text, point, answers[key][0]), answers[key][1])

    def in_format_1(
        self, x: Array, constants: Values, reduction: Reduction | None = None
    ) -> tuple[Indices, Array]:
        """The rows whose g a cache of format 1 holds, and that g.

        `reduction` makes g of the simulator's outputs, unless its only output is g.
        """
        if self.cache and (reduction or self._simulator.outputs == (RESULT,)):
            found = self.cache.in_format_1(x, constants, self.width)
            calls = ((Call(x[rows], constants, True), g[:, None]) for rows, g in found)
            if not all(self.check.admits_old(call, g, reduction) for call, g in calls):
                self.cache.leave_format_1()
            elif found:
                rows, g = map(np.concatenate, zip(*found, strict=True))
                return rows, g
        return np.empty(0, np.intp), np.empty(0)

    def earlier(self, wanted: Callable[[str], bool]) -> list[PaidPoint]:
        """As `Cache.earlier`."""
        points = self.cache.earlier(wanted) if self.cache else []
        for point in points:
            if point.key not in self._looked_at:
                self._looked_at.add(point.key)
                x = np.frombuffer(point.x, "<f8")[None, np.argsort(self.keys.order)]
                constants = {name: np.array(c) for name, c in json.loads(point.constants).items()}
                self.check.admit(Call(x, constants, True), np.frombuffer(point.values, "<f8")[None])
        return points

    def close_pool(self) -> None:
        pool, self.pool = self.pool, None
        if pool:
            pool.close()

    def _inherited(self, x: Array, constants: Values) -> Iterator[tuple[int, bytes]]:
        """Rows that a cache of format 1 holds. They move to format 2, or else are given here."""
        rows, g = self.in_format_1(x, constants)
        if not (self.cache and len(rows)):
            return
        if self.cache.dependencies.new:  # they cannot go under a key that vouches for more
            self._has_answered = True
            yield from zip(rows.tolist(), packed(g[:, None]), strict=True)
        else:
            self.cache.adopt(x[rows], constants, g)

    def _cut(
        self, x: Array, constants: Values, keys: list[bytes]
    ) -> Iterator[tuple[int, Array, dict[int, str]]]:
        """Each call's first row, values and reasons. A broken model is found out early."""
        width, has_answered = self.width, self._has_answered
        starts: Iterable[int] = range(0, len(x), width)
        probes: set[int] = set()
        if not has_answered and width < PROBES <= len(x) // width:
            probes = set((probe_rows(len(x) // width) * width).tolist())
            starts = [*sorted(probes), *(start for start in starts if start not in probes)]
        calls = (
            (i, Call(x[i : i + width], constants, has_answered, keys[i : i + width]))
            for i in starts
        )
        failures: dict[int, str] = {}
        for start, outcome in self._outcomes(calls, several=len(x) > width):
            values = outcome.of(self._simulator.outputs)
            reasons = {start + outcome.row: outcome.reason} if outcome.reason else {}
            yield start, values, reasons
            if self._has_answered or not np.isnan(values).all():
                self._has_answered = True
            elif start in probes:
                probes.remove(start)
                failures |= reasons
                if not probes:
                    raise broken_model(failures[min(failures)] if failures else NOT_A_NUMBER)

    def _outcomes(
        self, calls: Iterable[tuple[int, Call]], several: bool
    ) -> Iterator[tuple[int, CallOutcome]]:
        """Each call's outcome as it finishes, by then safe in the cache."""
        elsewhere = self._runs_elsewhere(several)
        running: dict[Future[CallOutcome], tuple[int, Call, list[bytes | None]]] = {}
        finished: SimpleQueue[Future[CallOutcome]] = SimpleQueue()

        def collect() -> tuple[int, CallOutcome]:
            while True:
                try:
                    future = finished.get(timeout=_POLL)
                except Empty:
                    self._idle()
                else:
                    start, call, stored = running.pop(future)
                    return start, self._keep(call, self._opened_pool().result(future), stored)

        outputs = self._simulator.outputs
        for start, asked in calls:
            stored = self._stored_points(asked)
            call = _without(asked, stored)
            if stored and all(stored):
                yield start, CallOutcome(outputs, unpacked(filter(None, stored), len(outputs)))
            elif not call.keys and (known := self._stored_batch(call)):
                yield start, known
            elif elsewhere:
                pool = self._opened_pool()
                running[future := pool.submit(call)] = start, call, stored
                future.add_done_callback(finished.put)
                while len(running) >= pool.capacity or not finished.empty():
                    yield collect()
            else:
                yield start, self._keep(call, self._caller.run(call), stored)
        while running:
            yield collect()

    def _stored_points(self, call: Call) -> list[bytes | None]:
        stored = self.cache.points(call) if self.cache and call.keys else []
        if rows := [row for row, values in enumerate(stored) if values]:
            values = unpacked(filter(None, stored), len(self._simulator.outputs))
            self.check.admit(Call(call.x[rows], call.constants, True), values)
        return stored

    def _stored_batch(self, call: Call) -> CallOutcome | None:
        if self.cache is None:
            return None
        if known := self.cache.batch(call):
            if not (known.reason or self.cache.is_own(call)):  # a crash is one of this run
                self.check.admit(call, known.of(self._simulator.outputs))
            return known
        rows, g = self.in_format_1(call.x, call.constants)
        return CallOutcome((RESULT,), g[:, None]) if len(rows) else None

    def _afresh(self, call: Call) -> CallOutcome:
        """One call, which the cache neither answers nor keeps."""
        self.paid += len(call.x)
        if not self._runs_elsewhere(several=False):
            return self._caller.run(call)
        pool = self._opened_pool()
        future = pool.submit(call)
        while wait([future], _POLL).not_done:
            self._idle()
        return pool.result(future)

    def _runs_elsewhere(self, several: bool) -> bool:
        shared = self._workers > 1 and (several or not self._simulator.vectorised)
        return shared or self._simulator.isolated or self._scheduler is not None

    def _idle(self) -> None:
        self._opened_pool().watch()
        self._report()

    def _keep(self, call: Call, outcome: CallOutcome, stored: list[bytes | None]) -> CallOutcome:
        """Store a call's outcome, and put back among it the points that were `stored` already."""
        self.paid += len(call.x)
        if self.cache:
            self.cache.put(call, outcome)
        if not any(stored):
            return outcome
        outputs, rows = self._simulator.outputs, [i for i, row in enumerate(stored) if not row]
        new = iter(packed(outcome.of(outputs)))
        values = unpacked((row or next(new) for row in stored), len(outputs))
        return CallOutcome(outputs, values, outcome.reason, rows[outcome.row])

    def _opened_pool(self) -> "LocalPool | ClusterPool":
        if self.pool is None:
            if self._scheduler is None:
                self.pool = LocalPool(self._caller, self._workers)
            else:
                from pfbox.execution.cluster import ClusterPool

                self.pool = ClusterPool(self._caller, self._scheduler)
        return self.pool


def _without(call: Call, stored: list[bytes | None]) -> Call:
    if not any(stored):
        return call
    rows = [i for i, row in enumerate(stored) if not row]
    return Call(call.x[rows], call.constants, True, [call.keys[i] for i in rows])
