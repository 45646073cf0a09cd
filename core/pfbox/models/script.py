"""A function in a Python file, which every worker loads for itself."""

import hashlib
import inspect
import sys
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pfbox.errors import InputError, suggest
from pfbox.models.fingerprint import Fingerprint
from pfbox.models.model import describe
from pfbox.models.neighbours import beside, forget, imported_files, top_level


class Script:
    """The function `name` of the file at `path`, as the file was when the study was read."""

    def __init__(self, path: Path, name: str, source: bytes, expected: str | None = None) -> None:
        self._path, self._name, self._source = path, name, source
        files = imported_files(source, path.parent)
        self._neighbours = top_level(files)
        self._text = hashlib.sha256(ascii([name, source, files]).encode()).hexdigest()
        if expected not in (None, self._text):
            raise InputError(
                "model.python",
                f"the modules beside {path} are missing or have changed since the study was read",
            )
        if expected is None:
            forget(path.parent, files)
        self._function = self._load()
        self.__signature__ = inspect.signature(self._function)
        # Taken before any call, for the data that the file read as it loaded.
        self.fingerprint = Fingerprint((self._text, self._function))

    def __call__(self, /, **arguments: Any) -> Any:
        with beside(self._path.parent, self._neighbours):
            return self._function(**arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Script, (self._path, self._name, self._source, self._text)

    def _load(self) -> Callable[..., Any]:
        # Registered, as dataclasses and pickle expect, under a name that hides no other module.
        module = types.ModuleType(f"_pfbox_model_{self._path.stem}")
        module.__file__ = str(self._path)
        sys.modules[module.__name__] = module
        try:
            with beside(self._path.parent, self._neighbours):
                exec(compile(self._source, self._path, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                "model.python", f"cannot load {self._path.name}: {describe(error)}"
            ) from None
        function = vars(module).get(self._name)
        if not callable(function):
            functions = [key for key, value in vars(module).items() if callable(value)]
            raise InputError(
                "model.python",
                f"{self._path.name} has no function '{self._name[:60]}'. "
                f"{suggest(self._name, functions)}",
            )
        return function
