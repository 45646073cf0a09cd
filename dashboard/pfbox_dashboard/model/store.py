"""Finished work, kept for whoever asks the same, within a limit on memory."""

import hashlib
import threading
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from pfbox import Study
from pfbox.api.learning import is_on_stand_in

LIMIT = 64 * 2**20  # bytes, as pickled


@dataclass
class _Shelved:
    value: Any
    size: int
    lasting: bool


class Store:
    def __init__(self, limit: int = LIMIT) -> None:
        self._limit, self.size = limit, 0
        self._lock = threading.Lock()
        self._entries: dict[Hashable, _Shelved] = {}  # least recently used first

    def get(self, key: Hashable | None) -> Any:
        """What is kept under this key, or None."""
        with self._lock:
            if (entry := self._entries.pop(key, None)) is None:
                return None
            self._entries[key] = entry
            return entry.value

    def put(self, key: Hashable, value: Any, size: int, lasting: bool = False) -> None:
        """One that is `lasting` outlives `sweep`, and is the last to make room."""
        if size > self._limit // 2:  # it would push out the work of a whole class
            return
        with self._lock:
            self._drop(key)
            self._entries[key] = _Shelved(value, size, lasting)
            self.size += size
            if self.size > self._limit:
                for oldest in sorted(self._entries, key=lambda each: self._entries[each].lasting):
                    if self.size > self._limit and oldest != key:
                        self._drop(oldest)

    def keep_all(self) -> None:
        """Make what is here now lasting."""
        with self._lock:
            for entry in self._entries.values():
                entry.lasting = True

    def sweep(self) -> None:
        with self._lock:
            for key in [key for key, entry in self._entries.items() if not entry.lasting]:
                self._drop(key)

    def _drop(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self.size -= entry.size


store = Store()


def key_of(value: Any) -> bytes | None:
    """A digest of plain data, studies, and partial calls of a module's functions with them.

    None if anything else has a bearing: a closure, a stand-in, or a model whose code is the
    host's, and may have been edited since.
    """
    try:
        return hashlib.sha256(ascii(_plain(value)).encode()).digest()
    except TypeError:
        return None


def _plain(value: Any) -> Any:
    if value is None or type(value) in (str, bytes, bool, int, float, np.float64):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):  # in order, since that of the inputs bears on the digits
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, partial):
        return "call", _plain([value.func, value.args, sorted(value.keywords.items())])
    if isinstance(value, FunctionType) and "<" not in value.__qualname__:
        return "function", value.__module__, value.__qualname__
    if isinstance(value, Study) and not is_on_stand_in(value):
        tables = value.to_dict()
        if not {"python", "command"} & tables["model"].keys():
            return "study", _plain(tables)
    raise TypeError
