"""A durable store of model calls: a SQLite file, keyed on everything that a value depends on.

Format 2 has `PRAGMA user_version = 2` and the tables below. Numbers are little-endian doubles.
`model` is the SHA-256 of the simulator's class, fingerprint, files and dependencies, and of the
inputs' names. Renaming a class would lose its stored calls, so a new name goes in `_STORED_AS`.

Format 1 is the table `calls(key, g)` in a file of its own. No point can be won back from its keys,
so it is read alongside and never written: the release that made it can still share the folder.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.arrays import Array, Indices
from pfbox.errors import AnalysisError, InputError
from pfbox.execution.calls import Call, Caller, CallOutcome
from pfbox.execution.points import PaidPoint, PointKeys, packed
from pfbox.models.external import ExternalModel
from pfbox.models.installed import stamp
from pfbox.models.model import RESULT, Model, Values
from pfbox.models.with_outputs import OutputModel

FORMAT = 2
FILE, FILE_1 = "calls-2.sqlite", "calls.sqlite"
_STORED_AS = {"InspectedModel": "DamageModel"}
_TABLES = (
    # What points have in common. The constants and the outputs' names are JSON.
    "TABLE series (id INTEGER PRIMARY KEY, model BLOB, constants TEXT, names TEXT,"
    " UNIQUE (model, constants, names))",
    "TABLE points (id INTEGER PRIMARY KEY, series INTEGER, key BLOB, x BLOB, outputs BLOB,"
    " UNIQUE (series, key))",
    # Calls on many points at once, which are found only whole.
    "TABLE batches (key BLOB, names TEXT, outputs BLOB, PRIMARY KEY (key, names))",
    # The newest of all points when a run of this model last came to its end.
    "TABLE finished (model BLOB PRIMARY KEY, point INTEGER)",
    # What that was when a question was first put to a stand-in.
    "TABLE starts (model BLOB, question BLOB, point INTEGER, PRIMARY KEY (model, question))",
)
_JOINED = "FROM series JOIN points ON points.series = series.id WHERE model = ?"


class Cache:
    def __init__(self, folder: Path, model: Model, caller: Caller, keys: PointKeys) -> None:
        self._simulator, self._keys = caller.model, keys
        self._stamps = {path: stamp(path) for path in model.files()}
        kind, fingerprint = type(self._simulator).__name__, self._simulator.fingerprint()
        kind, files = _STORED_AS.get(kind, kind), [_digest(path) for path in self._stamps]
        self.dependencies = self._simulator.dependencies()
        content = ascii([kind, fingerprint, keys.inputs, files]) + self.dependencies.digest
        self._model = hashlib.sha256(content.encode()).digest()
        self._columns = caller.columns
        # A crash may have passed by the next run (a licence, a full disk), so it is not stored.
        self._crashes: dict[bytes, CallOutcome] = {}
        self._own: set[bytes] = set()  # the batches that this run has stored
        self._has_points = False
        self._folder = folder.expanduser()
        with ExitStack() as opened:
            self._store_1 = None
            if os.path.isfile(path := self._folder / FILE_1):  # noqa: PTH113
                store, version = opened.enter_context(_connect(path, 1, ()))
                self._store_1 = store if version else None
            self._store, _ = opened.enter_context(_connect(self._folder / FILE, FORMAT, _TABLES))
            finished = self._execute("SELECT point FROM finished WHERE model = ?", self._model)
            self._opened = opened.pop_all()
        self._finished = finished[0][0] if finished else 0
        self._model_1 = _start_of_key(model, caller, kind, fingerprint, files)

    def batch(self, call: Call) -> CallOutcome | None:
        key = self._batch_key(call)
        for names, values in self._execute("SELECT names, outputs FROM batches WHERE key = ?", key):
            if found := self._outcome(names, values):
                return found
        return self._crashes.get(key)

    def is_own(self, call: Call) -> bool:
        """Whether this run made the batch, so that it cannot be stale."""
        return bool(self._own) and self._batch_key(call) in self._own

    def points(self, call: Call) -> list[bytes | None]:
        """The simulator's outputs at each point, where they are stored."""
        self._has_points = True
        query = f"SELECT names, outputs {_JOINED} AND constants = ? AND key = ? ORDER BY points.id"
        constants, found = self._keys.text(call.constants), []
        for key in call.keys:
            rows = (self._values(*row) for row in self._execute(query, self._model, constants, key))
            found.append(next(filter(None, rows), None))
        return found

    def begin(self, question: bytes) -> None:
        """From now on, the `earlier` points are those that this question first started from."""
        key = self._model, hashlib.sha256(question).digest()
        self._execute("INSERT OR IGNORE INTO starts VALUES (?, ?, ?)", *key, self._finished)
        query = "SELECT point FROM starts WHERE model = ? AND question = ?"
        ((self._finished,),) = self._execute(query, *key)

    def earlier(self, wanted: Callable[[str], bool]) -> list[PaidPoint]:
        """The points that were there when a run last finished, at the constants `wanted` accepts.

        Those of a killed run are left out, so that it resumes from what it started from. They come
        in the order of their keys, since the order of arrival depends on the workers.
        """
        found: dict[bytes, PaidPoint] = {}
        query = (
            "SELECT key, x, outputs FROM points WHERE series = ? AND id <= ? ORDER BY key LIMIT ?"
        )
        for series, constants, names in self._execute(
            "SELECT id, constants, names FROM series WHERE model = ? ORDER BY id", self._model
        ):
            if wanted(constants) and self._simulator.served_by(json.loads(names)):
                room = self._keys.most - len(found)
                for key, x, stored in self._execute(query, series, self._finished, room):
                    values = self._values(names, stored) or b""
                    found.setdefault(key, PaidPoint(key, constants, x, values))
        return sorted(found.values())

    def in_format_1(self, x: Array, constants: Values, width: int) -> list[tuple[Indices, Array]]:
        """The calls of `width` points that a file of format 1 holds: their rows, and their g."""
        found = []
        for start in range(0, len(x), width) if self._store_1 else ():
            rows = np.arange(start, min(start + width, len(x)))
            if (g := self._old(x[rows], constants)) and not self._was_misread(x[rows], constants):
                found.append((rows, np.frombuffer(g, "<f8")))
        return found

    def adopt(self, x: Array, constants: Values, g: Array) -> None:
        """Store calls of format 1 with their points."""
        call = Call(x, constants, True, self._keys.of_points(x, constants))
        self._put_points(call, CallOutcome((RESULT,), g[:, None]))

    def leave_format_1(self) -> None:
        self._store_1 = None

    def put(self, call: Call, outcome: CallOutcome) -> None:
        """Store a finished call. It is on the disk when this returns."""
        for path, first in self._stamps.items():
            if stamp(path) != first:
                raise AnalysisError(
                    f"{path} is part of the model and changed during the analysis. "
                    "Run the analysis again."
                )
        if call.keys:
            self._put_points(call, outcome)
        elif outcome.reason:
            self._crashes[self._batch_key(call)] = outcome
        else:
            row = json.dumps(outcome.names), outcome.values.astype("<f8").tobytes()
            self._own.add(key := self._batch_key(call))
            self._execute("INSERT OR IGNORE INTO batches VALUES (?, ?, ?)", key, *row)

    def close(self, finished: bool) -> None:
        try:
            if finished and self._has_points:
                newest = "SELECT ?, coalesce(max(id), 0) FROM points"
                self._execute(f"INSERT OR REPLACE INTO finished {newest}", self._model)
        finally:
            self._opened.close()

    def _put_points(self, call: Call, outcome: CallOutcome) -> None:
        series = self._model, self._keys.text(call.constants), json.dumps(outcome.names)
        x, values = packed(call.x[:, self._keys.order]), packed(outcome.values)
        if not (rows := np.flatnonzero(~outcome.crashes).tolist()):
            return
        with self._transaction():
            self._execute("INSERT OR IGNORE INTO series VALUES (NULL, ?, ?, ?)", *series)
            query = "SELECT id FROM series WHERE model = ? AND constants = ? AND names = ?"
            ((number,),) = self._execute(query, *series)
            for i in rows:
                point = number, call.keys[i], x[i], values[i]
                self._execute("INSERT OR IGNORE INTO points VALUES (NULL, ?, ?, ?, ?)", *point)

    def _outcome(self, stored: str, values: bytes) -> CallOutcome | None:
        if not self._simulator.served_by(names := tuple(json.loads(stored))):
            return None
        return CallOutcome(names, np.frombuffer(values, "<f8").reshape(-1, len(names)))

    def _values(self, names: str, values: bytes) -> bytes | None:
        found = self._outcome(names, values)
        return packed(found.of(self._simulator.outputs))[0] if found else None

    def _batch_key(self, call: Call) -> bytes:
        return hashlib.sha256(self._model + self._keys.of_batch(call.x, call.constants)).digest()

    def _was_misread(self, x: Array, constants: Values) -> bool:
        inputs = {name: x[:, columns] for name, columns in self._columns.items()}
        simulator = self._simulator
        return isinstance(simulator, ExternalModel) and simulator.was_misread(inputs, constants)

    def _old(self, x: Array, constants: Values) -> bytes | None:
        key = hashlib.sha256(self._model_1)
        key.update(
            ascii(sorted((k, np.asarray(c).tolist()) for k, c in constants.items())).encode()
        )
        key.update(x.astype("<f8", copy=False).data)
        rows = self._execute("SELECT g FROM calls WHERE key = ?", key.digest(), old=True)
        return rows[0][0] if rows else None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._execute("BEGIN IMMEDIATE")
        try:
            yield
            self._execute("COMMIT")
        finally:
            self._store.rollback()

    def _execute(self, statement: str, *values: object, old: bool = False) -> list[Any]:
        store = self._store_1 if old and self._store_1 else self._store
        try:
            return store.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            raise AnalysisError(f"The cache in {self._folder} cannot be used: {error}.") from None


def _start_of_key(
    model: Model, caller: Caller, kind: str, fingerprint: str, files: Sequence[str]
) -> bytes:
    """Of format 1, which holds a program's g, and so the rules for reading and the margin too."""
    if isinstance(model, OutputModel) and isinstance(model.simulator, ExternalModel):
        reading = model.simulator.readings, model.formula.fingerprint()
        fingerprint = f"{fingerprint[:-1]}, {reading!a}]"
    columns = {
        k: (c.start, c.stop) if isinstance(c, slice) else c for k, c in caller.columns.items()
    }
    return ascii([kind, fingerprint, columns, *files]).encode()


@contextmanager
def _connect(
    path: Path, expected: int, tables: Sequence[str]
) -> Iterator[tuple[sqlite3.Connection, int]]:
    """The open file and the format that it had. A new one, of format 0, gets the `tables`."""
    with ExitStack() as opened:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            store = sqlite3.connect(path, timeout=60, isolation_level=None, check_same_thread=False)
            opened.enter_context(closing(store))
            # A rollback journal, since a write-ahead log does not work on a network drive.
            store.execute("PRAGMA journal_mode = PERSIST")
            store.execute("PRAGMA synchronous = FULL")
            store.execute("BEGIN IMMEDIATE" if tables else "BEGIN")
            (version,) = store.execute("PRAGMA user_version").fetchone()
            if version == 0 and tables:
                for table in tables:
                    store.execute(f"CREATE {table}")
                store.execute(f"PRAGMA user_version = {expected}")
            store.execute("COMMIT")
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError("cache", f"cannot use {path}: {cause}") from None
        if version not in (0, expected):
            raise InputError(
                "cache",
                f"{path} has format {version}, but this version of pfbox reads format {expected} "
                "there; name another folder",
            )
        yield store, version


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError("model", f"cannot read {path}: {error.strerror}") from None
