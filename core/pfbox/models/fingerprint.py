"""A digest of a Python function: its code, and whatever that code can reach.

It follows defaults, closures, the globals that the code names, and the user's own modules and
classes. A pickle would not do: it holds file names and line numbers, orders sets by chance, and
names a module without its content.

Stored caches are keyed on `text`, so the same function must keep it from one release of pfbox to
the next. Hence pfbox itself counts by its names alone, and whatever `text` has never covered is
gathered apart, as `dependencies`.
"""

import copyreg
import ctypes
import dis
import functools
import gc
import hashlib
import inspect
import io
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.models.installed import FOUNDATION
from pfbox.models.model import Dependencies
from pfbox.models.neighbours import imported_files
from pfbox.models.trail import FILES, Trail

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.dtype, Path)
# Python's own notes on a class or module, which vary while the model stays the same.
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__slotnames__", "__annotations__", "__dataclass_fields__"}
_LOOK_UP = ("LOAD_ATTR", "LOAD_METHOD")
_OWN_PICKLING = ("__getstate__", "__reduce__", "__reduce_ex__")
_ADDS = ("append", "extend")


class Fingerprint:
    """`text` is the digest, and `modules` are the user's own modules that were met."""

    def __init__(self, function: Any) -> None:
        self.modules: dict[str, types.ModuleType] = {}
        self._trail = Trail()
        self._later: list[Any] = []  # objects that are no part of `text`
        self._hash = hashlib.sha256(sys.implementation.cache_tag.encode())
        self._seen: dict[int, tuple[int, Any]] = {}
        self.text = self._walk([function])
        self.whole = self._walk(self._later)  # of all the objects that it reaches

    def dependencies(self) -> Dependencies:
        """It reads the files of libraries, which takes a while."""
        return Dependencies(self.whole * (self.whole != self.text)) | self._trail.dependencies()

    def _walk(self, values: list[Any]) -> str:
        try:
            for value in values:  # which may grow meanwhile
                self._add(value)
        except RecursionError:
            self._trail.opaque.add("deeply nested object")
            self._write(uuid.uuid4())
        return self._hash.hexdigest()

    def _also(self, name: str, *parts: Any) -> None:
        self._trail.new.add(name)
        self._later.append(parts)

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
            items = [Fingerprint(item) for item in value]
            self._write(sorted(item.text for item in items))
            self._later += sorted(item.whole for item in items if item.whole != item.text)
            for item in items:
                self._trail.join(item._trail)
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
                return [self._release(value.__module__), value.__qualname__]
            members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
            return [value.__bases__, *members]
        if isinstance(value, staticmethod | classmethod) or (
            callable(value) and "__wrapped__" in getattr(value, "__dict__", ())
        ):
            self._note_wrapper(value)
            return [type(value), value.__wrapped__]  # such as a compiled or memoised function
        if isinstance(value, np.ufunc):
            self._note_ufunc(value)
            return [value.__name__]
        if isinstance(value, ctypes.CDLL):
            self._trail.compiled.add(str(value._name))
            return []
        if isinstance(value, ctypes._CFuncPtr):  # type: ignore[attr-defined]
            held = getattr(value, "_objects", None) or {}
            if isinstance(source := held.get("0"), ctypes.CDLL):
                self._later.append((source, repr(value.restype), repr(value.argtypes)))
                return [type(value), getattr(value, "__name__", None)]
        return self._state(value)

    def _note_wrapper(self, value: Any) -> None:
        """What an object that goes by the name of a function adds to that function."""
        kind, name = type(value), f"what {type(value).__name__} holds"
        copied = (*functools.WRAPPER_ASSIGNMENTS, "__wrapped__")
        held = {key: x for key, x in getattr(value, "__dict__", {}).items() if key not in copied}
        if isinstance(value, functools.partial):
            self._also(name, value.func, value.args, value.keywords)
        if isinstance(value, np.vectorize):
            if value.otypes or value.signature or value.pyfunc is not vars(value)["__wrapped__"]:
                self._also(name, value.otypes, value.signature, value.pyfunc)
        elif self._own(kind.__module__):
            slots = (getattr(value, slot, None) for slot in getattr(kind, "__slots__", ()))
            self._also(name, held, *slots)
        elif _top(kind.__module__) not in FOUNDATION:  # it may hold counters and compiled code
            self._trail.outside.add(f"the settings of {kind.__name__}")

    def _note_ufunc(self, ufunc: np.ufunc) -> None:
        name = ufunc.__name__
        if any(vars(sys.modules.get(x, np)).get(name) is ufunc for x in ("numpy", "scipy.special")):
            return
        # np.frompyfunc shows its function to the garbage collector alone.
        functions = [x for x in gc.get_referents(ufunc) if callable(x)]
        homes = (
            module
            for module in list(sys.modules.values())
            if _is_compiled(module) and any(x is ufunc for x in vars(module).values())
        )
        if functions and name.endswith("(vectorized)"):
            self._also("the function in np.frompyfunc", *functions)
        elif home := next(homes, None):
            self._trail.meet(home.__name__)
        else:
            self._trail.opaque.add(f"ufunc {name}")

    def _state(self, value: Any) -> list[Any]:
        kind = type(value)
        if callable(value) and _is_compiled(sys.modules.get(getattr(value, "__module__", ""))):
            self._trail.meet(value.__module__)
        if isinstance(value, io.IOBase) and "r" in str(getattr(value, "mode", "")):
            self._trail.outside.add(FILES)
        is_custom = any(inspect.isfunction(vars(kind).get(name)) for name in _OWN_PICKLING)
        if is_custom and self._own(kind.__module__):
            self._trail.outside.add(f"what {kind.__name__} leaves out of its pickle")
        try:
            reduced = value.__reduce_ex__(4)
        except Exception:
            is_idle = kind.__module__.startswith(("_io", "_thread")) and kind.__name__ != "_local"
            if reducer := copyreg.dispatch_table.get(kind):  # such as a regular expression
                self._also(f"what {kind.__name__} holds", reducer(value))
            elif callable(value) or not is_idle:  # g depends on nothing in a lock or a log
                self._trail.opaque.add(kind.__name__)
            return [kind, getattr(value, "__name__", None)]
        if isinstance(reduced, str):
            return [self._release(getattr(value, "__module__", None)), reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: types.FunctionType) -> list[Any]:
        if _is_pfbox(function.__globals__.get("__name__")):
            function = inspect.unwrap(function)  # from the check on its keywords
        code, scope = function.__code__, function.__globals__
        home = scope.get("__name__")
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            if cell != types.CellType():
                cells[name] = cell.cell_contents
        if not self._own(home):
            # A library's decorator holds the user's function in its closure.
            wrapped: list[Any] = [x for x in cells.values() if isinstance(x, types.FunctionType)]
            wrapped.append(getattr(function, "__wrapped__", None))
            if "<locals>" in function.__qualname__:
                wrapped += cells.values()
            elif cells and _top(home) not in {*FOUNDATION, _top(function.__module__)}:
                self._also(f"the settings of {_top(code.co_qualname)}", cells)
            return [self._release(home), function.__qualname__, *wrapped]
        steps = list(_instructions(code))
        named = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        reached = {name: scope[name] for name in sorted(named) if name in scope} | cells
        reached = {name: value for name, value in reached.items() if _is_read(name, value, steps)}
        reached |= self._imports(steps, scope)
        self._trail.note_reads(code)
        attributes = sorted({step.argval for step in steps if step.opname.endswith(_LOOK_UP)})
        live = []
        for module in (x for x in reached.values() if isinstance(x, types.ModuleType)):
            found = tuple(vars(module).get(name) for name in attributes)
            if self._own(module.__name__, module):
                live.append(found)
            elif _top(module.__name__) not in FOUNDATION:  # as after `library.TOLERANCE = 1e-3`
                for setting in (x for x in found if isinstance(x, int | float | str)):
                    self._also(f"the settings of {module.__name__}", setting)
        extras = function.__defaults__, function.__kwdefaults__, vars(function)
        return [code, *extras, *reached.items(), *live]

    def _imports(self, steps: list[dis.Instruction], scope: dict[str, Any]) -> dict[str, Any]:
        """The user's own files that a function imports as it runs."""
        found, folder = {}, Path(scope.get("__file__") or "here").parent
        steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
        for number, step in enumerate(steps):
            if step.opname == "IMPORT_NAME":
                files = imported_files(f"import {step.argval or '_'}", folder)
                found[f"import {step.argval}"] = tuple(files.values())
                self._trail.sources |= files
                if steps[number - 2].argval:  # the level of a relative import
                    self._trail.imported.add(_top(scope.get("__name__")))
                elif not files:
                    self._trail.imported.add(_top(step.argval))
        return found

    def _module(self, module: types.ModuleType) -> list[Any]:
        if not self._own(module.__name__, module):
            return [self._release(module.__name__)]
        file = Path(getattr(module, "__file__", None) or "")
        if not file.is_file():
            return [module.__name__]
        root = file.parents[module.__name__.count(".") + hasattr(module, "__path__")]
        files = imported_files(f"import {module.__name__}", root)
        self._trail.sources |= files
        return [file.read_bytes(), *files.values()]

    def _release(self, module: str | None) -> tuple[str | None, str]:
        self._trail.meet(module or "")
        package = None if _is_pfbox(module) else sys.modules.get(_top(module))
        return module, str(getattr(package, "__dict__", {}).get("__version__"))

    def _own(self, name: str | None, module: types.ModuleType | None = None) -> bool:
        """Whether a module is the user's: a script, a notebook, or a file that is not installed."""
        module = module or sys.modules.get(name or "")
        if name == "__main__" or name is None or module is None:
            return True
        file = getattr(module, "__file__", None)
        if file is None or _is_pfbox(name) or file.startswith(_installed()):
            return False
        self.modules[name] = module
        if _is_compiled(module):
            self._trail.compiled.add(file)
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


def _top(module: str | None) -> str:
    return (module or "").partition(".")[0]


def _is_pfbox(module: str | None) -> bool:
    return _top(module) == "pfbox"


def _is_compiled(module: types.ModuleType | None) -> bool:
    file = getattr(module, "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(tuple(EXTENSION_SUFFIXES))
