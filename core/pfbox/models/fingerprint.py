"""A digest of a Python function: its code, and whatever that code can reach.

It follows defaults, closures, the globals that the code names, and the user's own modules and
classes. An installed library counts by its name and version. A pickle would not do: it holds
file names and line numbers, orders sets by chance, and names a module without its content.

Stored caches are keyed on these digests, so the same function must keep its digest from one
release of pfbox to the next. Hence pfbox itself counts by its names alone.
"""

import dis
import functools
import hashlib
import inspect
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.models.neighbours import imported_files

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.dtype, Path)
# Python's own notes on a class or module, which vary while the model stays the same.
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__slotnames__", "__annotations__", "__dataclass_fields__"}
_LOOK_UP = ("LOAD_ATTR", "LOAD_METHOD")
_ADDS = ("append", "extend")


class Fingerprint:
    """`text` is the digest, and `modules` are the user's own modules that were met."""

    def __init__(self, function: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self.opaque: list[str] = []  # the types of objects whose state cannot be read
        self._hash = hashlib.sha256(sys.implementation.cache_tag.encode())
        self._seen: dict[int, tuple[int, Any]] = {}
        try:
            self._add(function)
        except RecursionError:
            self.opaque.append("deeply nested object")
            self._write(uuid.uuid4())
        self.text = self._hash.hexdigest()

    def _write(self, *words: Any) -> None:
        self._hash.update(ascii(words).encode())

    def _add(self, value: Any) -> None:
        if isinstance(value, _PLAIN):
            self._write(value)
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest())
            self._add(getattr(value, "__dict__", None))
        elif type(value) is tuple:
            self._add_all("tuple", value)
        elif type(value) in (set, frozenset):
            self._write(sorted(Fingerprint(item).text for item in value))
        elif id(value) in self._seen:
            self._write("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value  # held, so that its id is not reused
            self._add_all(type(value).__name__, self._parts(value))

    def _add_all(self, kind: str, parts: Any) -> None:
        self._write(kind)
        for part in parts:
            self._add(part)
        self._write("end")

    def _parts(self, value: Any) -> list[Any]:
        if type(value) is list:
            return value
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if isinstance(value, types.CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            return [value.co_code, value.co_consts, value.co_exceptiontable, names]
        if isinstance(value, types.ModuleType):
            return self._module(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, type):
            if not self._own(value.__module__):
                return [_release(value.__module__), value.__qualname__]
            members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
            return [value.__bases__, *members]
        if isinstance(value, staticmethod | classmethod) or (
            callable(value) and "__wrapped__" in getattr(value, "__dict__", ())
        ):
            return [type(value), value.__wrapped__]  # such as a compiled or memoised function
        return self._state(value)

    def _state(self, value: Any) -> list[Any]:
        if isinstance(value, np.ufunc):
            return [value.__name__]
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            if callable(value) or not type(value).__module__.startswith(("_io", "_thread")):
                self.opaque.append(type(value).__name__)
            return [type(value), getattr(value, "__name__", None)]
        if isinstance(reduced, str):
            return [_release(getattr(value, "__module__", None)), reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: types.FunctionType) -> list[Any]:
        if _is_pfbox(function.__globals__.get("__name__")):
            function = inspect.unwrap(function)  # from the check on its keywords
        code, scope = function.__code__, function.__globals__
        own = self._own(scope.get("__name__"))
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if cell != types.CellType():
                cells[name] = cell.cell_contents
        if not own:
            # A library's decorator holds the user's function in its closure.
            wrapped: list[Any] = [x for x in cells.values() if isinstance(x, types.FunctionType)]
            wrapped.append(getattr(function, "__wrapped__", None))
            if "<locals>" in function.__qualname__:
                wrapped += cells.values()
            return [_release(scope.get("__name__")), function.__qualname__, *wrapped]
        steps = list(_instructions(code))
        named = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        reached = {name: scope[name] for name in sorted(named) if name in scope} | cells
        reached = {name: value for name, value in reached.items() if _is_read(name, value, steps)}
        for step in steps:
            if step.opname == "IMPORT_NAME":
                folder = Path(scope.get("__file__") or "here").parent
                files = imported_files(f"import {step.argval or '_'}", folder)
                reached[f"import {step.argval}"] = tuple(files.values())
        attributes = sorted({step.argval for step in steps if step.opname.endswith(_LOOK_UP)})
        live = [
            tuple(vars(module).get(name) for name in attributes)
            for module in reached.values()
            if isinstance(module, types.ModuleType) and self._own(module.__name__, module)
        ]
        extras = function.__defaults__, function.__kwdefaults__, vars(function)
        return [code, *extras, *reached.items(), *live]

    def _module(self, module: types.ModuleType) -> list[Any]:
        if not self._own(module.__name__, module):
            return [_release(module.__name__)]
        file = Path(getattr(module, "__file__", None) or "")
        if not file.is_file():
            return [module.__name__]
        root = file.parents[module.__name__.count(".") + hasattr(module, "__path__")]
        return [file.read_bytes(), *imported_files(f"import {module.__name__}", root).values()]

    def _own(self, name: str | None, module: types.ModuleType | None = None) -> bool:
        """Whether a module is the user's: a script, a notebook, or a file that is not installed."""
        module = module or sys.modules.get(name or "")
        if name == "__main__" or name is None or module is None:
            return True
        file = getattr(module, "__file__", None)
        if file is None or _is_pfbox(name) or file.startswith(_installed()):
            return False
        self.modules[name] = module
        return True


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _is_read(name: str, value: Any, steps: list[dis.Instruction]) -> bool:
    """False for a list that is only appended to: a record of the calls cannot change g."""
    if type(value) is not list:
        return True
    loads = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
    uses = [steps[i + 1] for i, s in enumerate(steps) if s.opname in loads and s.argval == name]
    return not uses or any(u.opname not in _LOOK_UP or u.argval not in _ADDS for u in uses)


@functools.cache
def _installed() -> tuple[str, ...]:
    paths = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    return (*paths, *site.getsitepackages(), site.getusersitepackages())


def _is_pfbox(module: str | None) -> bool:
    return (module or "").partition(".")[0] == "pfbox"


def _release(module: str | None) -> tuple[str | None, str]:
    package = None if _is_pfbox(module) else sys.modules.get((module or "").partition(".")[0])
    return module, str(getattr(package, "__dict__", {}).get("__version__"))
