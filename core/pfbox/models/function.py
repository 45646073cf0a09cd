"""Python functions as models."""

import inspect
import logging
import pickle
import threading
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError
from pfbox.models.fingerprint import Fingerprint
from pfbox.models.model import Model, Values
from pfbox.models.script import Script

_REGISTRY = threading.Lock()  # cloudpickle's list of modules to send whole is process-wide
_log = logging.getLogger("pfbox")


class FunctionModel(Model):
    """Called with one keyword for each input, and for each constant that it names."""

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Collection[str],
        constants: Collection[str],
        *,
        vectorised: bool = True,
        batch: int | None = None,
        noisy: bool = False,
        files: tuple[Path, ...] = (),
    ) -> None:
        self.function, self.vectorised, self.noisy = function, vectorised, noisy
        self.batch = batch or Model.batch
        self.slow = not vectorised or batch is not None
        self._files = files
        try:
            signature = inspect.signature(function)
            self._constants = [name for name in constants if name in signature.parameters]
            signature.bind(**dict.fromkeys([*inputs, *self._constants]))
        except (TypeError, ValueError) as error:
            raise InputError(
                "model.python", f"the function must take one keyword for each input: {error}"
            ) from None

    def __call__(self, inputs: Values, constants: Values) -> Array:
        points = len(next(iter(inputs.values())))
        # Copies, since a function may write to its arguments.
        arguments = {
            name: (x if self.vectorised else x[0]).copy() for name, x in inputs.items()
        } | {name: constants[name].copy()[()] for name in self._constants}
        with np.errstate(all="ignore"):
            returned = self.function(**arguments)
        g = np.asarray(returned)
        if g.dtype == bool:
            raise InputError(
                "model.python", "returned true or false; return a margin, at most 0 on failure"
            )
        if returned is None:
            raise TypeError("the function returned None")
        if g.size != points:
            hint = "each point, or set vectorised = false" if self.vectorised else "the point"
            raise InputError(
                "model.python",
                f"returned shape {g.shape} for {points} points; return one value for {hint}",
            )
        if np.iscomplexobj(g):
            g = np.where(g.imag == 0, g.real, np.nan)
        if np.ma.isMaskedArray(returned):
            g = np.where(np.ma.getmaskarray(returned), np.nan, g)
        return g.astype(float).reshape(points)

    def fingerprint(self) -> str:
        function = self.function
        found = function.fingerprint if isinstance(function, Script) else Fingerprint(function)
        if found.opaque:
            _log.warning(
                "The cache cannot see inside the model's %s. If that changes, use a new cache "
                "folder, or list the files behind it under `files`.",
                ", ".join(sorted(set(found.opaque))),
            )
        return f"{found.text} {self.vectorised}"

    def files(self) -> tuple[Path, ...]:
        return self._files

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": _with_own_modules(self.function)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, function=pickle.loads(state["function"]))


def _with_own_modules(function: Callable[..., Any]) -> bytes:
    """A pickle that carries the user's modules as they are in memory, where that is possible.

    A worker may not have their files, or may find them edited since they were imported.
    """
    import cloudpickle

    if isinstance(function, Script):
        return pickle.dumps(function)
    with _REGISTRY:
        already = cloudpickle.list_registry_pickle_by_value()
        registered = []
        try:
            for name, module in Fingerprint(function).modules.items():
                if name not in already:
                    cloudpickle.register_pickle_by_value(module)
                    registered.append(module)
            return cloudpickle.dumps(function)
        except Exception:
            _log.debug("Workers will import the model's modules for themselves.", exc_info=True)
        finally:
            for module in registered:
                cloudpickle.unregister_pickle_by_value(module)
        return cloudpickle.dumps(function)
