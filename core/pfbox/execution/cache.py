"""A durable store of model calls: one SQLite file, keyed on everything that a value depends on.

Format 1 is the table `calls(key, g)` with `PRAGMA user_version = 1`. The key is the SHA-256 of
the model's fingerprint and files, the inputs' names and columns, the constants and the call's
points. `g` holds the call's values as little-endian doubles.

The name of the model's class is in the key too, as is the `repr` of a program's `Reading`.
Renaming either would lose every stored call, so a class with a new name goes in `_STORED_AS`.
"""

import hashlib
import sqlite3
from pathlib import Path

import numpy as np

from pfbox.errors import AnalysisError, InputError
from pfbox.execution.calls import Call, Caller, CallOutcome

FORMAT = 1
FILE = "calls.sqlite"
_STORED_AS = {"InspectedModel": "DamageModel"}


class Cache:
    def __init__(self, folder: Path, caller: Caller) -> None:
        self._stamps = {path: _stamp(path) for path in caller.model.files()}
        columns = {
            k: (c.start, c.stop) if isinstance(c, slice) else c for k, c in caller.columns.items()
        }
        kind = type(caller.model).__name__
        content = [_STORED_AS.get(kind, kind), caller.model.fingerprint(), columns]
        self._model = hashlib.sha256(ascii([*content, *map(_digest, self._stamps)]).encode())
        # A crash may have passed by the next run (a licence, a full disk), so it is not stored.
        self._crashes: dict[bytes, CallOutcome] = {}
        self._path = folder.expanduser() / FILE
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._store = _connect(self._path)
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError("cache", f"cannot use {self._path}: {cause}") from None

    def get(self, call: Call) -> CallOutcome | None:
        key = self._key(call)
        row = self._execute("SELECT g FROM calls WHERE key = ?", key).fetchone()
        return CallOutcome(np.frombuffer(row[0], "<f8")) if row else self._crashes.get(key)

    def put(self, call: Call, outcome: CallOutcome) -> None:
        """Store a finished call. It is on the disk when this returns."""
        for path, stamp in self._stamps.items():
            if _stamp(path) != stamp:
                raise AnalysisError(
                    f"{path} is part of the model and changed during the analysis. "
                    "Run the analysis again."
                )
        if outcome.reason:
            self._crashes[self._key(call)] = outcome
        else:
            values = outcome.g.astype("<f8").tobytes()
            self._execute("INSERT OR IGNORE INTO calls VALUES (?, ?)", self._key(call), values)

    def close(self) -> None:
        self._store.close()

    def _key(self, call: Call) -> bytes:
        key = self._model.copy()
        constants = sorted((name, np.asarray(c).tolist()) for name, c in call.constants.items())
        key.update(ascii(constants).encode())
        key.update(call.x.astype("<f8", copy=False).data)
        return key.digest()

    def _execute(self, statement: str, *values: bytes) -> sqlite3.Cursor:
        try:
            return self._store.execute(statement, values)
        except sqlite3.Error as error:
            raise AnalysisError(f"The cache {self._path} cannot be used: {error}.") from None


def _connect(path: Path) -> sqlite3.Connection:
    store = sqlite3.connect(path, timeout=60, isolation_level=None, check_same_thread=False)
    try:
        # A rollback journal, since a write-ahead log does not work on a network drive.
        store.execute("PRAGMA journal_mode = PERSIST")
        store.execute("PRAGMA synchronous = FULL")
        store.execute("BEGIN IMMEDIATE")
        (version,) = store.execute("PRAGMA user_version").fetchone()
        if version == 0:
            store.execute("CREATE TABLE calls (key BLOB PRIMARY KEY, g BLOB NOT NULL)")
            store.execute(f"PRAGMA user_version = {FORMAT}")
        elif version != FORMAT:
            raise InputError(
                "cache",
                f"{path} has format {version}, but this version of pfbox reads format {FORMAT}; "
                "name another folder",
            )
        store.execute("COMMIT")
    except BaseException:
        store.close()
        raise
    return store


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError("model", f"cannot read {path}: {error.strerror}") from None
