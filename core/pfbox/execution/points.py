"""What makes two calls the same call, and the points that a run remembers."""

import hashlib
import json
from collections import OrderedDict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pfbox.arrays import Array
from pfbox.execution.calls import Caller
from pfbox.models.model import Values

# Together they hold the memory of a run to about 100 MB. The oldest points go first.
_MOST_POINTS, _MOST_NUMBERS = 100_000, 2**22


class PaidPoint(NamedTuple):
    key: bytes
    constants: str  # those that the simulator reads, as JSON
    x: bytes  # little-endian doubles, in the order of `PointKeys.order`
    values: bytes  # of the simulator's outputs


class PointKeys:
    """A key holds what the simulator reads, and no other input or constant."""

    def __init__(self, caller: Caller) -> None:
        self._simulator = simulator = caller.model
        spans = {
            name: list(range(c.start, c.stop)) if isinstance(c, slice) else [c]
            for name, c in caller.columns.items()
        }
        names = sorted(spans) if simulator.by_name else list(spans)
        self.inputs = [(n, len(spans[n]), isinstance(caller.columns[n], slice)) for n in names]
        self.order = [column for name in names for column in spans[name]]
        self._read = [column for name in names if simulator.reads(name) for column in spans[name]]
        self.most = min(_MOST_POINTS, _MOST_NUMBERS // (len(self.order) + len(simulator.outputs)))

    def read(self, constants: Values) -> dict[str, Array]:
        return {name: c for name, c in constants.items() if self._simulator.reads(name)}

    def text(self, constants: Values) -> str:
        read = {name: np.asarray(c, float).tolist() for name, c in self.read(constants).items()}
        return json.dumps(read, sort_keys=True)

    def of_points(self, x: Array, constants: Values) -> list[bytes]:
        start = hashlib.sha256(self.text(constants).encode()).digest()
        return [hashlib.sha256(start + row).digest() for row in packed(x[:, self._read])]

    def of_batch(self, x: Array, constants: Values) -> bytes:
        key = hashlib.sha256(f"{len(x)} {self.text(constants)}".encode())
        in_order = self._read == list(range(x.shape[1]))
        key.update(np.ascontiguousarray(x if in_order else x[:, self._read], "<f8").data)
        return key.digest()


class Memory:
    """The points of this run. What it holds depends on what was asked, and on nothing else."""

    def __init__(self, most: int) -> None:
        self._most = most
        self.answers: OrderedDict[bytes, tuple[bytes, str | None]] = OrderedDict()  # with reasons
        self.points: OrderedDict[tuple[bytes, bytes], PaidPoint] = OrderedDict()
        self._repeats: OrderedDict[bytes, int] = OrderedDict()

    def add(self, point: PaidPoint, reason: str | None) -> None:
        self._keep(self.answers, point.key, (point.values, reason))
        self._keep(self.points, (point.key, point.x), point)

    def numbered(self, key: bytes) -> bytes:
        """A key of its own for each repeat of a noisy call, the same one in every run."""
        before = self._repeats.get(key, 0)
        self._keep(self._repeats, key, before + 1)
        return hashlib.sha256(b"%b %d" % (key, before)).digest() if before else key

    def _keep(self, table: OrderedDict[Any, Any], key: Any, value: Any) -> None:
        table[key] = value
        if len(table) > self._most:
            table.popitem(last=False)


def packed(rows: Array) -> list[bytes]:
    return [row.tobytes() for row in rows.astype("<f8", copy=False)]


def unpacked(rows: Iterable[bytes], width: int) -> Array:
    return np.frombuffer(b"".join(rows), "<f8").reshape(-1, width).astype(float)
