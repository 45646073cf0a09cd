"""Python functions as models."""

import contextlib
import inspect
import logging
import pickle
import threading
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pfbox.arrays import Array
from pfbox.errors import InputError, suggest
from pfbox.models.fingerprint import Fingerprint
from pfbox.models.model import RESULT, Dependencies, Model, Values
from pfbox.models.parser import canonical
from pfbox.models.script import Script

_REGISTRY = threading.RLock()  # cloudpickle's list of modules to send whole is process-wide
_PACKING: set[int] = set()  # the models that the holder of that lock is pickling
_log = logging.getLogger("pfbox")


class FunctionModel(Model):
    """Called with one keyword for each input, and for each constant that it names.

    It returns one value, or a mapping that has the `outputs`. The names in `taken` mean something
    else in the formulas of those outputs.
    """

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
        outputs: tuple[str, ...] = (RESULT,),
        taken: Collection[str] = (),
    ) -> None:
        self.function, self.vectorised, self.noisy = function, vectorised, noisy
        self.batch = batch or Model.batch
        self.slow = not vectorised or batch is not None
        self._files, self.outputs, self._taken = files, outputs, frozenset(taken)
        self._names = [*inputs, *constants]
        try:
            signature = inspect.signature(function)
            self._constants = [name for name in constants if name in signature.parameters]
            signature.bind(**dict.fromkeys([*inputs, *self._constants]))
        except (TypeError, ValueError) as error:
            raise InputError(
                "model.python", f"the function must take one keyword for each input: {error}"
            ) from None
        self.unread = set(constants) - set(self._constants)
        self.by_name = all(name in signature.parameters for name in inputs)  # not as **keywords

    def __call__(self, inputs: Values, constants: Values) -> Array:
        return self.solve(inputs, constants)[self.outputs[0]]

    def served_by(self, names: Collection[str]) -> bool:
        return super().served_by(names) and self._taken.isdisjoint(names)

    def solve(self, inputs: Values, constants: Values) -> Values:
        points = len(next(iter(inputs.values())))
        # Copies, since a function may write to its arguments.
        arguments = {
            name: (x if self.vectorised else x[0]).copy() for name, x in inputs.items()
        } | {name: constants[name].copy()[()] for name in self._constants}
        with np.errstate(all="ignore"):
            returned = self.function(**arguments)
        if not isinstance(returned, Mapping):
            g = self._column(returned, points, "")
            if self.outputs == (RESULT,) or np.isnan(g).all():
                return dict.fromkeys(self.outputs, g)
            returned = {RESULT: g}
        named = {canonical(name): x for name, x in returned.items() if isinstance(name, str)}
        self._check(named)
        solved = {name: self._column(named[name], points, f" as '{name}'") for name in self.outputs}
        for name in named.keys() - solved.keys():  # another study may want these from the cache
            with contextlib.suppress(InputError, TypeError, ValueError, OverflowError):
                solved[name] = self._column(named[name], points, name)
        return dict(sorted(solved.items()))

    def _check(self, names: Collection[str]) -> None:
        if clash := sorted(self._taken.intersection(names)):
            raise InputError(
                "model.python",
                f"returned '{clash[0]}', but an input, a constant or a definition has this name",
            )
        if missing := [name for name in self.outputs if name not in names]:
            listed = ", ".join(names)[:200] or "nothing"
            if self.outputs == (RESULT,):
                cause = f"returned {listed} by name; make g of them with require or margin"
            else:
                cause = (
                    f"returned {listed}, but the formulas need '{missing[0][:60]}', which is no "
                    f"input or constant either. {suggest(missing[0], [*names, *self._names])}"
                )
            raise InputError("model.python", cause)

    def _column(self, returned: Any, points: int, named: str) -> Array:
        g = np.asarray(returned)
        if g.dtype == bool:
            advice = "a number" if named else "a margin, at most 0 on failure"
            raise InputError("model.python", f"returned true or false{named}; return {advice}")
        if returned is None:
            raise TypeError(f"the function returned None{named}")
        if g.size != points:
            hint = "each point, or set vectorised = false" if self.vectorised else "the point"
            raise InputError(
                "model.python",
                f"returned shape {g.shape}{named} for {points} points; return one value for {hint}",
            )
        if np.iscomplexobj(g):
            g = np.where(g.imag == 0, g.real, np.nan)
        if np.ma.isMaskedArray(returned):
            g = np.where(np.ma.getmaskarray(returned), np.nan, g)
        return g.astype(float).reshape(points)

    def fingerprint(self) -> str:
        return f"{self._content().text} {self.vectorised}"

    def dependencies(self) -> Dependencies:
        return self._content().dependencies()

    def _content(self) -> Fingerprint:
        function = self.function
        return function.fingerprint if isinstance(function, Script) else Fingerprint(function)

    def as_loaded(self) -> str:
        return self.function.fingerprint.whole if isinstance(self.function, Script) else ""

    def files(self) -> tuple[Path, ...]:
        return self._files

    def __getstate__(self) -> dict[str, Any]:
        with _REGISTRY:
            if id(self) in _PACKING:  # the function reaches its own study, as a method may
                return vars(self)
            _PACKING.add(id(self))
            try:
                return vars(self) | {"function": _with_own_modules(self.function)}
            finally:
                _PACKING.remove(id(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(state["function"], bytes):
            self.function = pickle.loads(state["function"])


def _with_own_modules(function: Callable[..., Any]) -> bytes:
    """A pickle that carries the user's modules as they are in memory, where that is possible.

    A worker may not have their files, or may find them edited since they were imported.
    """
    import cloudpickle

    if isinstance(function, Script):
        return pickle.dumps(function)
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
